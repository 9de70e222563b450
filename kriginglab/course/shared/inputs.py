"""Random inputs that are well conditioned by construction, and on which slips show."""

from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace as Arguments
from typing import Any

import numpy as np
from numpy.random import Generator

from kriginglab.checks.cases import Case, draw_until
from kriginglab.core.inputs import Array
from kriginglab.course.shared import laws
from kriginglab.course.shared.laws import Law
from kriginglab.course.shared.system import System, correlations

# Floors on the smallest eigenvalue of R.
SPREAD = 0.1
CLUSTERED = 0.003


def number(rng: Generator, low: float, high: float) -> float:
    """Two decimals, so that the student can type a failing input again."""
    return round(float(rng.uniform(low, high)), 2)


def numbers(rng: Generator, shape: Any, reach: float) -> Array:
    return np.round(rng.uniform(-reach, reach, shape), 2)


def short_length(rng: Generator) -> float:
    """Lengths keep away from 1, where dividing by θ, by θ² or not at all would agree."""
    return number(rng, 0.4, 0.65)


def long_length(rng: Generator) -> float:
    return number(rng, 1.6, 2.6)


def shuffled(rng: Generator, values: Any) -> Any:
    """Three or more values, in an order that neither rises nor falls throughout."""
    return draw_until(
        lambda: rng.permutation(values), lambda v: np.diff(v).min() < 0 < np.diff(v).max()
    )


def smallest_eigenvalue(x: Array, law: Law, theta: Any) -> float:
    return float(np.linalg.eigvalsh(correlations(x, x, law, theta))[0])


def points(rng: Generator, n: int, law: Law, theta: Any, floor: float = SPREAD) -> Array:
    """Unsorted points, a cluster and some loners, moved apart until R is safely invertible."""
    gaps = rng.uniform(0.7, 1.5, n)
    gaps[1 : 1 + max(1, n // 3)] *= 0.25
    layout = shuffled(rng, np.cumsum(gaps) - gaps.sum() * rng.uniform(0.3, 0.5))
    if np.ndim(theta):
        layout = np.column_stack([layout, rng.normal(0, 1.5, n)]) / 2
    while smallest_eigenvalue(x := np.round(layout * theta, 2), law, theta) < floor:
        layout = layout * 1.1
    return x


def values(rng: Generator, x: Array, law: Law, theta: Any, sign: int = 1) -> Array:
    """A path of the process, with a mean far from 0 and with σ̂² far from 1."""
    path = np.linalg.cholesky(correlations(x, x, law, theta)) @ rng.standard_normal(len(x))
    system = System.of(x=x, y=path, law=law, theta=theta)
    residual = system.residual / np.sqrt(system.sigma2)
    return np.round(sign * rng.uniform(4, 8) + rng.uniform(1.5, 2.2) * residual, 2)


def observations(
    rng: Generator, n: int, law: Law, theta: Any, floor: float = SPREAD, sign: int = 1
) -> dict[str, Any]:
    """The arguments x, y, law, theta."""
    x = points(rng, n, law, theta, floor)
    return {"x": x, "y": values(rng, x, law, theta, sign), "law": law, "theta": theta}


def new_points(rng: Generator, x: Array, theta: Any, count: int) -> Array:
    """Unsorted: an observed point, one beyond each end of the data, and others in between."""
    low, high = x.min(axis=0), x.max(axis=0)
    beyond = [high + rng.uniform(1.5, 2.5) * theta, x[0], low - rng.uniform(0.4, 0.9) * theta]
    between = rng.uniform(low, high, (count - 3, *x.shape[1:]))
    x0 = np.round(np.concatenate([np.array(beyond), between]), 2)
    return x0[shuffled(rng, np.arange(count))]


def grid(x: Array, theta: float, count: int) -> Array:
    """A sorted grid that reaches beyond the data on both sides."""
    return np.linspace(x.min() - 1.5 * theta, x.max() + 2 * theta, count)


def data_sets(rng: Generator) -> list[Case]:
    """The last keeps the data of the one before, to catch a result remembered between calls."""
    clustered = observations(rng, 9, laws.matern52, short_length(rng), CLUSTERED, sign=-1)
    return [
        Case(observations(rng, 4, laws.matern32, long_length(rng))),
        Case(observations(rng, 6, laws.gaussian, short_length(rng), 0.03, sign=-1)),
        Case(observations(rng, 17, laws.cauchy, long_length(rng), CLUSTERED)),
        Case(clustered),
        Case(clustered | {"law": laws.exponential, "theta": long_length(rng)}),
    ]


def with_new_points(rng: Generator, case: Case, count: int) -> Case:
    if count < 50:
        x0 = new_points(rng, case["x"], case["theta"], count)
    else:
        x0 = shuffled(rng, grid(case["x"], case["theta"], count))
    return replace(case, arguments={"x0": x0} | case.arguments)


def predictions(rng: Generator) -> list[Case]:
    """With fewer new points than observations, as many, and enough to draw a curve."""
    counts = (3, 70, 7, 9, 9)
    return [with_new_points(rng, *pair) for pair in zip(data_sets(rng), counts, strict=True)]


def two_sets(rng: Generator, axes: tuple[int, ...], lengths: Callable[[], Any]) -> list[Case]:
    def case(n1: int, n2: int, law: Law) -> Case:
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


def lags(p: Arguments) -> Array:
    """Between the two sets of points of a case."""
    return p.x1[:, None] - p.x2[None, :]
