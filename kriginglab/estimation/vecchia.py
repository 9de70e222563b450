"""Vecchia's likelihood (1988): each value is predicted from a few of those before it.

Any density is a product of conditional ones, p(y) = Π p(y_i | y_1, ..., y_{i-1}). Keep only the
nearest of the earlier points in each, and every factor is a small simple kriging, with an error
e_i and a variance v_i:

    log p(y) ≈ -½ Σ (log 2π + log v_i + e_i² / v_i)

The order is random, so that the first points are far apart and tell of the long lags.
"""

from typing import NamedTuple

import numpy as np

from kriginglab.core.inputs import Array
from kriginglab.core.linalg import relative_jitters
from kriginglab.core.threads import in_threads
from kriginglab.equations.cross_validation import Rows
from kriginglab.equations.neighbours import Metric, nearest_earlier, side_by_side
from kriginglab.equations.observations import Observations
from kriginglab.equations.stacks import covariances, dot, stacks_of, whitened
from kriginglab.kernels import Kernel

# An observation with this many times the variance as its noise tells nothing.
USELESS = 1e40


class Terms(NamedTuple):
    errors: Array
    variances: Array

    @property
    def log_likelihood(self) -> float:
        return -float(np.sum(np.log(2 * np.pi * self.variances) + self.misfits)) / 2

    @property
    def misfits(self) -> Array:
        return self.errors**2 / self.variances


class Vecchia:
    """The neighbours are those of `kernel`'s metric, whatever kernel is scored afterwards.

    With `most`, only that many of the terms are kept, each still with its neighbours among all
    the points: a quick estimate of the same criterion.
    """

    def __init__(
        self, data: Observations, kernel: Kernel, neighbours: int, most: int | None = None
    ) -> None:
        count = len(data.y)
        self._order = np.random.default_rng(0).permutation(count)
        x = data.x[self._order]
        self._x, self._y = np.ascontiguousarray(x.T), data.y[self._order] - data.y.mean()
        places, kept = Metric(kernel, x)(x), min(most or count, count)
        rows = np.arange(kept) * count // kept
        self._rows = rows[side_by_side(places[rows])]
        self._earlier = nearest_earlier(places, self._rows, max(min(neighbours, count - 1), 1))
        lags = places[self._rows] - places[self._earlier[:, 0]]
        closest = np.where(self._rows > 0, (lags**2).sum(axis=1), np.inf).argmin()
        self.closest_pair = x[[self._rows[closest], self._earlier[closest, 0]]]

    def terms(self, kernel: Kernel, noise: float | Array) -> Terms:
        """With the constant mean at its generalised least squares estimate."""
        noises = np.broadcast_to(noise, len(self._y))[self._order]
        stacks = stacks_of(np.arange(len(self._rows)), self._earlier.shape[1])
        found = np.empty((3, len(self._rows)))

        def krige(stack: Rows) -> None:
            found[:, stack] = self._simple_kriging(kernel, noises, stack)

        list(in_threads(krige, stacks))
        # The errors are linear in the data, so a mean β takes β times those of a constant 1.
        of_y, of_one, variances = found
        mean = np.sum(of_one * of_y / variances) / np.sum(of_one**2 / variances)
        return Terms(of_y - mean * of_one, variances)

    def _simple_kriging(self, kernel: Kernel, noises: Array, stack: Rows) -> list[Array]:
        """The errors in predicting y and a constant 1, and their variance."""
        rows = np.ascontiguousarray(np.column_stack([self._earlier[stack], self._rows[stack]]).T)
        matrices, y = covariances(kernel, self._x.take(rows, axis=1)), self._y[rows]
        prior, cross = matrices[-1, -1], matrices[:-1, -1]
        largest = np.einsum("iis->is", matrices).max(axis=0)
        # As in the exact search, the least jitter is always there, so the criterion has no jumps.
        floor = next(relative_jitters(len(rows))) * largest
        noise = np.where(rows < 0, USELESS * largest, noises[rows] + floor)
        columns = [cross, y[:-1], np.ones_like(cross)]
        k0, values, one = whitened(matrices[:-1, :-1], noise[:-1], columns).columns
        variance = np.maximum(prior + noise[-1] - dot(k0, k0), floor)
        return [y[-1] - dot(k0, values), 1 - dot(k0, one), variance]
