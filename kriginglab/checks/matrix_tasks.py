"""Inputs and slips for the correlation matrices, on a line and in the plane."""

from collections.abc import Callable
from types import SimpleNamespace as Arguments
from typing import Any

import numpy as np
from numpy.random import Generator

from kriginglab.checks import laws
from kriginglab.checks.cases import Case
from kriginglab.checks.correlation_tasks import correlation_task, numbers
from kriginglab.checks.inputs import long_length, short_length
from kriginglab.checks.slips import SCALED_TWICE, Slip
from kriginglab.checks.system import System
from kriginglab.checks.verdict import Array

ROUNDING_AND_JITTER = 3e-6


def _two_sets(rng: Generator, axes: tuple[int, ...], lengths: Callable[[], Any]) -> list[Case]:
    def case(n1: int, n2: int, law: laws.Law) -> Case:
        theta = lengths()
        x1, x2 = (np.round(numbers(rng, (n, *axes), 1.5) * theta, 2) for n in (n1, n2))
        x2[-1] = x1[0]
        return Case({"x1": x1, "x2": x2, "law": law, "theta": theta})

    same = case(6, 6, laws.gaussian)
    return [
        case(3, 4, laws.matern32),
        case(4, 4, laws.exponential),
        case(9, 2, laws.cauchy),
        same.but(x2=same["x1"]),
        case(5, 12, laws.oscillating),
    ]


def _lag(p: Arguments) -> Array:
    return p.x1[:, None] - p.x2[None, :]


MATRIX = (
    Slip(
        "lags_added",
        lambda p: p.law(p.x1[:, None] + p.x2, p.theta),
        "The points are added, where they should be subtracted to make the lags.",
    ),
    Slip("law_not_applied", _lag, "This is the matrix of lags: the law has not been applied."),
    Slip(
        "squared_lag",
        lambda p: p.law(_lag(p) ** 2, p.theta),
        "The law is given the squared lag.",
        "`law(h, theta)` takes the lag itself, and does any squaring that it needs.",
    ),
    SCALED_TWICE._replace(make=lambda p: p.law(_lag(p), p.theta**2)),
    Slip(
        "lag_between_positions",
        lambda p: p.law(np.subtract.outer(np.arange(len(p.x1)), np.arange(len(p.x2))), p.theta),
        "The lags are taken between the indices i and j, not between the points.",
    ),
    Slip(
        "diagonal_forced",
        lambda p: np.where(np.eye(len(p.x1), len(p.x2)), 1, p.law(_lag(p), p.theta)),
        "The diagonal is set to 1, although x1 and x2 are different points.",
        "Only the matrix of a set of points with itself is symmetric, with ones on its diagonal.",
    ),
)


def plane_lengths(rng: Generator) -> Array:
    return rng.permutation([short_length(rng), long_length(rng)])


def _plane_slip(label: str, law_of_lag: Callable[[Any, Array], Array], *words: str) -> Slip:
    """One slip serves the matrix, and the kriging that is built on it."""

    def make(subject: Any) -> Any:
        if isinstance(subject, System):
            return subject.with_correlations(lambda a, b: law_of_lag(subject, a[:, None] - b))
        return law_of_lag(subject, _lag(subject))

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


TASKS = (
    correlation_task(
        "correlation_matrix",
        lambda rng: _two_sets(rng, (), lambda: long_length(rng)),
        MATRIX,
        ROUNDING_AND_JITTER,
    ),
    correlation_task(
        "correlation_matrix_2d",
        lambda rng: _two_sets(rng, (2,), lambda: plane_lengths(rng)),
        PLANE,
        ROUNDING_AND_JITTER,
    ),
)
