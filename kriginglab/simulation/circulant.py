"""Circulant embedding: the fast path of `sample_grid`.

On a periodic grid a stationary covariance matrix is circulant, so the FFT diagonalises it. We
look for a periodic covariance that equals the kernel at every lag of the user's grid and has no
negative eigenvalue. What it does at other lags is free: it fades out smoothly across a gap, which
needs a far shorter period than letting the kernel decay by itself (this is known as smooth
periodisation).
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from kriginglab.core.axes import grid_points
from kriginglab.core.inputs import Array
from kriginglab.kernels import Kernel

# The largest error allowed in any covariance, as a share of the variance: that of rounding.
ROUNDING = 1e-12

_LAGS_AT_ONCE = 2**16
_FADE_SMOOTHNESS = 5
_FIRST_GAP = 2.0
_GAP_GROWTH = 1.5


class Embedding(NamedTuple):
    """The symmetric square root of a circulant covariance matrix."""

    shape: tuple[int, ...]
    noise_shape: tuple[int, ...]
    amplitudes: Array

    def colour(self, noise: Array) -> Array:
        """Fields of `shape`, from a stack of white noises of `noise_shape`."""
        axes = tuple(range(1, noise.ndim))
        spectrum = fft.rfftn(noise, axes=axes)
        spectrum *= self.amplitudes
        periodic = fft.irfftn(spectrum, self.noise_shape, axes=axes, overwrite_x=True)
        return periodic[:, *(slice(n) for n in self.shape)]


def embed(
    kernel: Kernel, shape: tuple[int, ...], steps: Array, period: tuple[int, ...]
) -> Embedding | None:
    """The embedding with this period, or None if it is not a covariance."""
    half = _half_covariance(kernel, shape, steps, period)
    variance = 2 * half.flat[0]
    # Adding the opposite lags would add the complex conjugate.
    eigenvalues = 2 * fft.rfftn(half).real
    # Setting the negative eigenvalues to zero moves no covariance by more than their sum over
    # the number of nodes. rfftn lists half of them.
    if -2 * eigenvalues.sum(where=eigenvalues < 0) / half.size > ROUNDING * variance:
        return None
    return Embedding(shape, period, np.sqrt(np.maximum(eigenvalues, 0.0)))


def periods(kernel: Kernel, shape: tuple[int, ...], steps: Array) -> Iterator[tuple[int, ...]]:
    """Periods to try: the shortest, then ever longer gaps, in proportion to the kernel's reach."""

    def with_gaps(gaps: Array) -> tuple[int, ...]:
        return tuple(
            fft.next_fast_len(2 * n - 1 + math.ceil(gap), real=True)
            for n, gap in zip(shape, gaps, strict=True)
        )

    yield (period := with_gaps(np.zeros(len(shape))))
    gaps = _FIRST_GAP * _reach(kernel, shape, steps)
    while gaps.any():
        if with_gaps(gaps) != period:
            yield (period := with_gaps(gaps))
        gaps *= _GAP_GROWTH


def _reach(kernel: Kernel, shape: tuple[int, ...], steps: Array) -> Array:
    """For each axis, the number of cells beyond which the correlation stays below a half.

    It is zero where a gap cannot help: the axis has one node, or the kernel never decays along it.
    """
    cells = np.geomspace(1, 1e9, 400)
    origin = np.zeros((1, len(shape)))
    variance = kernel.diagonal(origin)[0]
    reach = np.zeros(len(shape))
    for axis, step in enumerate(np.diag(steps)):
        strong = np.abs(kernel(np.outer(cells, step), origin)[:, 0]) > variance / 2
        if shape[axis] > 1 and not strong[cells > 1e8].any():
            reach[axis] = cells[strong].max(initial=1.0)
    return reach


def _half_covariance(
    kernel: Kernel, shape: tuple[int, ...], steps: Array, period: tuple[int, ...]
) -> Array:
    """The faded kernel wrapped round the period, at one lag of each pair h and -h."""
    covariance = np.zeros(period)
    origin = np.zeros((1, len(shape)))
    # Lags keep their signs, since k(h1, -h2) need not equal k(h1, h2).
    sides = [
        (np.arange(p - n + 1), np.arange(n - p, 0)) for n, p in zip(shape, period, strict=True)
    ]
    for orthant in itertools.product(sides[0][:1], *sides[1:]):
        for cells in _slabs(orthant):
            lags = grid_points([c * step for c, step in zip(cells, steps, strict=True)])
            block = kernel(origin, lags).reshape([len(c) for c in cells])
            for c, n, p in zip(np.ix_(*cells), shape, period, strict=True):
                block *= _fade(c, n, p)
            starts = [c[0] % p for c, p in zip(cells, period, strict=True)]
            covariance[*map(slice, starts, np.add(starts, block.shape))] += block
    covariance[0] /= 2  # This slice holds both lags of its pairs.
    return covariance


def _fade(cells: np.ndarray, nodes: int, period: int) -> Array:
    """One at the grid's own lags, falling smoothly to zero where their periodic image starts."""
    longest = nodes - 1
    remaining = (period - longest - np.abs(cells)) / (period - 2 * longest)
    return special.betainc(_FADE_SMOOTHNESS, _FADE_SMOOTHNESS, np.minimum(remaining, 1.0))


def _slabs(cells: tuple[np.ndarray, ...]) -> Iterator[list[np.ndarray]]:
    """Cut a box of lags across its longest side, into pieces that fit in the processor's cache."""
    sizes = [len(c) for c in cells]
    if 0 in sizes:
        return
    axis = int(np.argmax(sizes))
    thickness = max(1, _LAGS_AT_ONCE * sizes[axis] // math.prod(sizes))
    for start in range(0, sizes[axis], thickness):
        yield [*cells[:axis], cells[axis][start : start + thickness], *cells[axis + 1 :]]
