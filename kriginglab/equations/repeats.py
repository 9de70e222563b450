"""Distribution-wise kriging: the values at a repeated point stand for a law, not for a number.

Mohammadi, Le Riche, Durrande, Touboul and Bay (2016) condition on a value drawn from each point's
law. With weights λ, the mean is then λᵀȳ, and by the law of total variance the kriging variance
gains Σ λᵢ² sᵢ². At a point of the data λ picks that point, which leaves its own ȳ and s².
"""

import numpy as np

from kriginglab.core.inputs import Array
from kriginglab.equations.observations import Observations

DISTRIBUTION_WISE = "distribution-wise"


def as_distributions(data: Observations) -> tuple[Observations, Array]:
    """Each point once, in order of appearance, with the mean of its values; and their variance."""
    _, first, group = np.unique(data.x, axis=0, return_index=True, return_inverse=True)
    first, group = np.unique(first[group.ravel()], return_inverse=True)
    counts = np.bincount(group)
    means = np.bincount(group, data.y) / counts
    spread = np.bincount(group, (data.y - means[group]) ** 2) / counts
    x = data.x[first]
    x.flags.writeable = False
    return Observations(x, means, 0.0, data.columns), spread
