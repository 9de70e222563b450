"""The estimated mean μ̂ and the kriging mean."""

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.checks.trials import Quantity
from kriginglab.checks.verdict import Slip
from kriginglab.core.inputs import Array
from kriginglab.course.shared import inputs, models, pieces, quantities, slips
from kriginglab.course.shared.laws import Law

MU_HAT = Quantity(
    "estimate",
    lambda s: s.beta[0],
    lambda s: quantities.slack(s) * s.sigma2**0.5,
    (*slips.GLS, *slips.MATRIX),
)

CLIPPED_MEAN = Slip(
    "clipped_mean",
    lambda s: s.but(mean=np.clip(s.mean, s.y.min(), s.y.max())),
    "The prediction is clipped to the range of y.",
    "Kriging weights can be negative, so the mean may rightly overshoot the data.",
)


@quantities.kriging_task(
    points=4,
    cases=inputs.data_sets,
    quantities=[MU_HAT],
    pieces=pieces.of(pieces.matrix, pieces.trend),
    hints=(
        "μ̂ is a weighted average of y, in which points that crowd together share their weight.",
        "The weights are proportional to R⁻¹1, and must sum to 1.",
        "np.linalg.solve(R, v) gives R⁻¹v. With 1-D arrays, `@` then gives a plain number.",
    ),
)
def estimate_mean(x: ArrayLike, y: ArrayLike, law: Law, theta: float) -> float:
    """Step 5: the generalised least-squares mean μ̂."""
    return float(models.ordinary(x, y, law, theta).trend_coefficients[0])


@quantities.kriging_task(
    points=5,
    result=quantities.AT_X0,
    cases=inputs.predictions,
    quantities=[quantities.mean((*slips.ORDINARY_MEAN, CLIPPED_MEAN))],
    pieces=pieces.MEAN,
    hints=(
        "Start from μ̂, and correct it by what the nearby residuals y − μ̂ say.",
        "R⁻¹ applied to the residuals does not depend on the new point: solve for it once.",
        "The correlation matrix of x0 with x has one r₀ in each row, so one product predicts "
        "everywhere. Test it: with x0 = x you should get y back.",
    ),
)
def kriging_mean(x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: float) -> Array:
    """Step 5: the ordinary-kriging mean, shape (n0,)."""
    return models.ordinary(x, y, law, theta)(x0)
