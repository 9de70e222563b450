"""Correlations and kriging in the plane."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from kriginglab.checks.cases import Case
from kriginglab.checks.numeric import NumericTask
from kriginglab.checks.verdict import Slip
from kriginglab.core.inputs import Array, as_points
from kriginglab.course.shared import inputs, laws, models, pieces, quantities, rules, slips
from kriginglab.course.shared.laws import Law
from kriginglab.course.shared.system import System
from kriginglab.models import OrdinaryKriging


def plane_lengths(rng: Generator) -> Array:
    return rng.permutation([inputs.short_length(rng), inputs.long_length(rng)])


def _plane_slip(label: str, law_of_lag: Callable[[Any, Array], Array], *words: str) -> Slip:
    """One slip serves the matrix, and the kriging that is built on it."""

    def make(subject: Any) -> Any:
        if isinstance(subject, System):
            return subject.but(between=lambda a, b: law_of_lag(subject, a[:, None] - b))
        return law_of_lag(subject, inputs.lags(subject))

    return Slip(label, make, *words)


def _one_length(index: int) -> Slip:
    return _plane_slip(
        "one_length",
        lambda p, h: p.law(h, p.theta[index]).prod(axis=-1),
        "The same length is used on both axes.",
        "theta[0] goes with the first column of the points, and theta[1] with the second.",
    )


PLANE = (
    _plane_slip(
        "radial_form",
        lambda p, h: p.law(np.linalg.norm(h / p.theta, axis=-1), 1.0),
        "This is the radial form: the law is applied once, to a distance.",
        "The lab asks for the product form, with one factor for each axis. The two agree for the "
        "Gaussian law, but not for the others.",
    ),
    _plane_slip(
        "swapped_lengths",
        lambda p, h: p.law(h, p.theta[::-1]).prod(axis=-1),
        "The two lengths are swapped.",
        "theta[0] goes with the first column of the points, and theta[1] with the second.",
    ),
    _one_length(0),
    _one_length(1),
    _plane_slip(
        "axes_added",
        lambda p, h: p.law(h, p.theta).sum(axis=-1),
        "The correlations along the two axes are added, where they should be multiplied.",
        "Two points are strongly correlated only if they are close along both axes.",
    ),
    _plane_slip(
        "first_axis_only",
        lambda p, h: p.law(h[..., 0], p.theta[0]),
        "Only the first coordinate of the points is used.",
    ),
    _plane_slip(
        "lags_summed",
        lambda p, h: p.law(abs(h / p.theta).sum(axis=-1), 1.0),
        "The law is applied once, to the sum of the scaled lags.",
        "That equals the product form for the exponential law alone. Apply it to each axis.",
    ),
)


def _plane_kernel(law: Law, theta: ArrayLike) -> models.LawKernel:
    if np.shape(theta) != (2,):
        raise ValueError(f"theta must be a pair of lengths, one for each axis; got {theta!r}.")
    return models.LawKernel(law, *np.ravel(theta))


@NumericTask(
    points=4,
    result=quantities.MATRIX,
    cases=lambda rng: inputs.two_sets(rng, (2,), lambda: plane_lengths(rng)),
    quantities=[quantities.correlation(PLANE, quantities.JITTER_ALLOWANCE)],
    pieces=pieces.lags,
    may_not_call=(rules.KERNELS,),
    hints=(
        "Points are correlated only if they are close along both axes, each with its own length.",
        "`x1[:, 0]` holds the first coordinates. Build one 1-D correlation matrix for each axis, "
        "and multiply the two entry by entry.",
    ),
)
def correlation_matrix_2d(x1: ArrayLike, x2: ArrayLike, law: Law, theta: ArrayLike) -> Array:
    """Step 15: product-form correlations between points of the plane; `theta` is a pair."""
    return _plane_kernel(law, theta)(as_points(x1, "x1", 2), as_points(x2, "x2", 2))


COORDINATES_COUNTED = Slip(
    "coordinates_counted",
    lambda s: s.but(sigma2=s.sigma2 / 2),
    "σ̂² is half of what it should be, as if it were divided by 2n.",
    "x has shape (n, 2), so x.size counts coordinates. The number of observations is len(x).",
)


def _plane_cases(rng: Generator) -> list[Case]:
    def case(n: int, count: int, law: Law, floor: float, sign: int) -> Case:
        data = inputs.observations(rng, n, law, plane_lengths(rng), floor, sign)
        return inputs.with_new_points(rng, Case(data), count)

    return [
        case(4, 3, laws.matern32, inputs.SPREAD, 1),
        case(8, 8, laws.exponential, inputs.SPREAD, -1),
        case(18, 7, laws.matern52, inputs.CLUSTERED, 1),
        case(7, 20, laws.cauchy, inputs.CLUSTERED, -1),
    ]


@quantities.pair_task(
    points=7,
    cases=_plane_cases,
    quantities=[
        quantities.mean((*PLANE, *slips.GLS, *slips.PREDICTION, slips.R_NOT_INVERTED)),
        quantities.variance((*slips.ORDINARY_VARIANCE, COORDINATES_COUNTED)),
    ],
    hints=(
        "The kriging formulas never look at the points, only at R and r₀. Nothing else changes.",
        "Build both with correlation_matrix_2d. The 1-D functions for μ̂ and σ̂² build their own R, "
        "so compute those two again here.",
        "n is len(x), not x.size. Never form an (n0, n0) matrix: the terrain has too many points.",
    ),
)
def kriging_2d(
    x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: ArrayLike
) -> tuple[Array, Array]:
    """Step 15: the mean and variance of ordinary kriging in the plane, in the product form."""
    model = OrdinaryKriging(as_points(x, "x", 2), y, _plane_kernel(law, theta))
    return models.mean_and_variance(model, x0)
