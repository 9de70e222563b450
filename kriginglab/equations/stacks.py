"""The fast path for many small kriging systems: a stack of them is solved at once.

The last axis of every array counts the systems, so each numpy call runs along all of them. No
number in one system depends on which others share its stack.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kriginglab.core.inputs import Array
from kriginglab.core.linalg import NOT_A_COVARIANCE, Cholesky, blocks, relative_jitters
from kriginglab.equations.cross_validation import Rows
from kriginglab.kernels.base import Constant, Kernel, Product, Scaled, Sum, Warped
from kriginglab.kernels.elementary import White
from kriginglab.kernels.stationary import Stationary
from kriginglab.kernels.unbounded import PowerVariogram

STACK_ENTRIES = 10**6
# Beyond this many points, LAPACK on one system at a time is faster than numpy on the stack.
LARGEST_STACKED = 80
# A system is singular if the other points leave less than this share of some point's variance.
LEAST_PIVOT = 1e-13


class Whitened(NamedTuple):
    """With K = LLᵀ, so that aᵀK⁻¹b is `dot` of L⁻¹a and L⁻¹b."""

    columns: Array  # L⁻¹ times each column, shape (columns, k, systems)
    jitter: Array  # the share of the variance that was added to each diagonal; normally 0


def stacks_of(rows: Rows, size: int) -> list[Rows]:
    """`rows` cut into stacks that suit systems of `size` points."""
    return [at_least_two(rows[s]) for s in blocks(len(rows), STACK_ENTRIES // max(size, 16) ** 2)]


def at_least_two(rows: Rows) -> Rows:
    """numpy would add up a lone system in another order, and so round it differently."""
    return rows.repeat(2) if len(rows) == 1 else rows


def dot(a: Array, b: Array) -> Array:
    return np.einsum("ks,ks->s", a, b)


def covariances(kernel: Kernel, points: Array) -> Array:
    """From points of shape (d, k, systems), the upper triangles of (k, k, systems)."""
    formula = type(kernel).matrix
    if isinstance(kernel, Stationary) and formula is Stationary.matrix:
        is_radial = kernel.form == "radial"
        return _radial(kernel, points) if is_radial else _of_the_lags(kernel._at_lags, points)
    if isinstance(kernel, White) and formula is White.matrix:
        return _of_the_lags(lambda lags: kernel.variance * (lags == 0).all(axis=0), points)
    if isinstance(kernel, Constant) and formula is Constant.matrix:
        return np.full((points.shape[1], *points.shape[1:]), kernel.variance)
    if isinstance(kernel, PowerVariogram) and formula is PowerVariogram.matrix:
        own = _at_each(kernel._own_share, points)[0]
        rise = _of_the_lags(lambda lags: kernel._rise(np.sqrt(dot(lags, lags))), points)
        return own[:, None] + own - rise
    if isinstance(kernel, Sum | Product):
        total, *others = (covariances(part, points) for part in kernel.parts)
        for other in others:
            (np.add if isinstance(kernel, Sum) else np.multiply)(total, other, out=total)
        return total
    if isinstance(kernel, Warped) and formula is Warped.matrix:
        return covariances(kernel.kernel, _at_each(kernel._moved, points))
    if isinstance(kernel, Scaled):
        factors = _at_each(kernel._factors, points)[0]
        return factors[:, None] * factors * covariances(kernel.kernel, points)
    return np.stack([kernel._evaluate(each, each) for each in points.T], axis=-1)


def _of_the_lags(law: Callable[[Array], Array], points: Array) -> Array:
    dimension, size, systems = points.shape
    matrices = np.zeros((size, size, systems))
    for i in range(size):
        lags = points[:, i:] - points[:, i, None]
        matrices[i, i:] = law(lags.reshape(dimension, -1)).reshape(-1, systems)
    return matrices


def _radial(kernel: Stationary, points: Array) -> Array:
    """Faster still: turn and scale the k points, rather than their k²/2 lags."""
    dimension, size, systems = points.shape
    # Subtracting a point before scaling keeps the digits of map coordinates.
    places = kernel._turned(points - points[:, :1]) / kernel._lengths(dimension)[:, None, None]
    matrices = np.zeros((size, size, systems))
    np.einsum("iis->is", matrices)[:] = kernel.variance * kernel.correlation(np.zeros(1))
    for i in range(size - 1):
        lags = places[:, i + 1 :] - places[:, i, None]
        squares = np.einsum("dks,dks->ks", lags, lags)
        correlations = kernel.correlation(np.sqrt(squares, out=squares))
        np.multiply(kernel.variance, correlations, out=matrices[i, i + 1 :])
    return matrices


def _at_each(function: Callable[[Array], Array], points: Array) -> Array:
    """A function of (n, d) points, applied to a stack."""
    results = function(points.reshape(len(points), -1).T)
    return np.ascontiguousarray(results.T).reshape(-1, *points.shape[1:])


def whitened(matrices: Array, noise: float | Array, columns: list[Array]) -> Whitened:
    """For K = `matrices` + `noise` I. A singular system gets the least jitter that works.

    K is read from the upper triangles, and the space below them is overwritten.
    """
    size, _, systems = matrices.shape
    variances = np.einsum("iis->is", matrices)
    diagonals, given = variances + noise, np.stack(columns, axis=1)
    attempt = _together if size <= LARGEST_STACKED else _one_by_one
    white, failed = attempt(matrices, diagonals, given)
    jitter, fractions = np.zeros(systems), relative_jitters(size)
    while failed.any():
        again = at_least_two(np.flatnonzero(failed))
        if (fraction := next(fractions, None)) is None:
            raise ValueError(_cause(np.triu(matrices.transpose(2, 0, 1)[again])))
        raised = (diagonals + fraction * variances.max(axis=0)).take(again, axis=-1)
        retried = attempt(matrices.take(again, axis=-1), raised, given.take(again, axis=-1))
        white[..., again], failed[again], jitter[again] = *retried, fraction
    return Whitened(white.swapaxes(0, 1), jitter)


def _together(matrices: Array, diagonals: Array, columns: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Cholesky's method, a column at a time, with the forward substitution beside it."""
    lower, white, pivots = matrices, np.empty_like(columns), np.empty_like(diagonals)
    with np.errstate(all="ignore"):
        for i in range(len(matrices)):
            row, below = lower[i, :i], lower[i + 1 :, :i]
            pivots[i] = diagonals[i] - dot(row, row)
            scale = 1 / np.sqrt(pivots[i])
            rest = matrices[i, i + 1 :] - np.einsum("ks,jks->js", row, below)
            np.multiply(rest, scale, out=lower[i + 1 :, i])
            white[i] = (columns[i] - np.einsum("ks,kcs->cs", row, white[:i])) * scale
    return white, np.asarray(~(pivots > LEAST_PIVOT * diagonals).all(axis=0))


def _one_by_one(
    matrices: Array, diagonals: Array, columns: Array
) -> tuple[Array, NDArray[np.bool_]]:
    white, failed = np.empty_like(columns), np.ones(columns.shape[-1], dtype=bool)
    for system, diagonal in enumerate(diagonals.T):
        factor = Cholesky.attempt(np.triu(matrices[..., system], 1), diagonal)
        if factor and (np.diag(factor.lower) ** 2 > LEAST_PIVOT * diagonal).all():
            white[..., system], failed[system] = factor.whiten(columns[..., system]), False
    return white, failed


def _cause(matrices: Array) -> str:
    if not math.isfinite(matrices.sum()):
        return "kernel gives NaN or infinity between some neighbours. Check its formula."
    if not matrices.any(axis=(1, 2)).all():
        return "kernel is 0 at all the neighbours of a point. Give some noise, or another kernel."
    return NOT_A_COVARIANCE
