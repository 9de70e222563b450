"""The kriging equations at new points, or sets of them, taken a chunk at a time."""

from collections.abc import Iterator

import numpy as np

from kriginglab.core.inputs import Array, check_matrix_size, describe_rows
from kriginglab.core.linalg import ROUNDING_ALLOWANCE, blocks
from kriginglab.core.warnings import warn
from kriginglab.equations.solving import MapWhitener
from kriginglab.kernels.base import Kernel
from kriginglab.models.conditioning import Conditioned
from kriginglab.models.prediction import Prediction

# Covariances held at a time while predicting: 8 MB, whatever the number of new points.
CHUNK_ENTRIES = 2**20


class Predicting(Conditioned):
    def _predict(self, sets: Array, kernel: Kernel, with_trend: bool = True) -> Prediction:
        """The Gaussian law of the average over each set. A point is a set of one."""
        count, size, dimension = sets.shape
        mean, variance = np.empty(count), np.empty(count)
        prior = _variance_of_averages(kernel, sets)
        whiten = MapWhitener(self._system.factor, count)
        for rows in self._chunks(count, size):
            points = sets[rows].reshape(-1, dimension)
            cross = _averaged(self._cross(kernel, points).T, size).T
            if with_trend:
                known = _averaged(self._trend.known(points), size)
                basis = _averaged(self._trend.basis(points), size)
            else:
                known = np.zeros(cross.shape[1])
                basis = np.zeros((cross.shape[1], self._basis.shape[1]))
            mean[rows] = self._mean(known, cross, basis)
            white = whiten(cross)
            variance[rows] = self._system.variance(prior[rows], white, basis)
            if self._spread is not None:
                variance[rows] += self._spread @ self._system.weights(white, basis) ** 2
        return Prediction(mean, clip_variance(variance, prior))

    def _chunks(self, count: int, size: int = 1) -> Iterator[slice]:
        return blocks(count, max(CHUNK_ENTRIES // len(self._basis), 256) // size)

    def _whitened(self, points: Array) -> tuple[Array, Array]:
        check_matrix_size(len(points), len(self._basis), "The kernel")
        cross = self._cross(self._kernel, points)
        return self._system.factor.whiten(cross), self._trend.basis(points)

    def _restored(self, values: Array) -> Array:
        return self.transform.inverse(values) if self.transform else values


def _averaged(rows: Array, size: int) -> Array:
    """The mean of each run of `size` rows."""
    if size == 1:
        return rows
    return rows.reshape(len(rows) // size, size, *rows.shape[1:]).mean(axis=1)


def _variance_of_averages(kernel: Kernel, sets: Array) -> Array:
    if sets.shape[1] == 1:
        return kernel.diagonal(sets[:, 0])
    return np.array([kernel._evaluate(points, points).mean() for points in sets])


def clip_variance(variance: Array, prior: Array) -> Array:
    if not np.isfinite(variance).all():
        rows = describe_rows(np.flatnonzero(~np.isfinite(variance)))
        raise ValueError(f"The variance overflows at x0, {rows}. Rescale x or y.")
    if len(negative := np.flatnonzero(variance < -ROUNDING_ALLOWANCE * prior.max(initial=0))):
        warn(
            f"The variance at x0 came out as low as {variance.min():.2g} in "
            f"{describe_rows(negative)}, and was set to 0. The kernel may not be a valid "
            "covariance, or the matrix is nearly singular."
        )
    return variance.clip(min=0)
