"""Random inputs that are well conditioned by construction, and on which slips show."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from kriginglab.checks.laws import Law
from kriginglab.checks.system import System, correlations
from kriginglab.checks.verdict import Array

T = TypeVar("T")

# Floors on the smallest eigenvalue of R.
SPREAD = 0.1
CLUSTERED = 0.003


def draw_until(draw: Callable[[], T], is_good: Callable[[T], bool]) -> T:
    for _ in range(1000):
        if is_good(candidate := draw()):
            return candidate
    raise RuntimeError("No suitable input was found for this check: try another KRIGINGLAB_SEED.")


def number(rng: Generator, low: float, high: float) -> float:
    """Two decimals, so that the student can type a failing input again."""
    return round(float(rng.uniform(low, high)), 2)


def short_length(rng: Generator) -> float:
    """Lengths keep away from 1, where dividing by θ, by θ² or not at all would agree."""
    return number(rng, 0.4, 0.65)


def long_length(rng: Generator) -> float:
    return number(rng, 1.6, 2.6)


def shuffled(rng: Generator, values: Array) -> Array:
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
