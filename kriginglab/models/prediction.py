"""What a model says about each of several points."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from kriginglab.core.inputs import Array, as_level


@dataclass(frozen=True, eq=False)
class Prediction:
    """A Gaussian law at each of n points.

    Attributes
    ----------
    mean, variance : ndarray of shape (n,)
        The variance is never negative.
    """

    mean: Array
    variance: Array

    @property
    def std(self) -> Array:
        """The standard deviation."""
        return np.sqrt(self.variance)

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """The lower and upper ends of the central interval of probability `level` at each point."""
        half_width = ndtri((1 + as_level(level)) / 2) * self.std
        return self.mean - half_width, self.mean + half_width
