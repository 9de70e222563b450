"""The covariance matrix of fixed points under changing parameters, and the chain rule back."""

from collections.abc import Sequence

import numpy as np

from kriginglab.core.inputs import Array, check_matrix_size
from kriginglab.core.linalg import blocks
from kriginglab.kernels import Kernel, Stationary
from kriginglab.kernels.stationary import pair_lags

# Lags handled at a time, so that a law's temporary arrays stay in the processor's cache.
BLOCK_LAGS = 60_000


class Matrices:
    """For any kernel. Of each symmetric matrix, only the upper triangle is meaningful."""

    def __init__(self, x: Array) -> None:
        self.x = x

    def covariance(self, kernel: Kernel) -> Array:
        return kernel._evaluate(self.x, self.x)

    def slopes(
        self, kernel: Kernel, covariance: Array, sensitivity: Array, names: Sequence[str]
    ) -> dict[str, Array]:
        """Σ S_ij ∂K_ij / ∂ log parameter, for each name. The diagonal of `covariance` is unused."""
        weights = np.triu(sensitivity) + np.triu(sensitivity, 1)
        return {n: np.einsum("pij,ij->p", kernel._gradient(self.x, n), weights) for n in names}


class PairMatrices(Matrices):
    """The fast path for one stationary law: keeps the lags, and visits each pair once."""

    def __init__(self, x: Array) -> None:
        super().__init__(x)
        count, dimension = x.shape
        self._upper = np.triu(np.ones((count, count), dtype=bool), 1)
        lags = pair_lags(x)
        self._blocks = [
            (pairs, np.ascontiguousarray(lags[:, pairs]))
            for pairs in blocks(lags.shape[1], max(BLOCK_LAGS // dimension, 500))
        ]

    def covariance(self, kernel: Kernel) -> Array:
        assert isinstance(kernel, Stationary)
        matrix = np.diag(kernel._diagonal(self.x))
        matrix[self._upper] = np.concatenate([kernel._at_lags(lags) for _, lags in self._blocks])
        return matrix

    def slopes(
        self, kernel: Kernel, covariance: Array, sensitivity: Array, names: Sequence[str]
    ) -> dict[str, Array]:
        assert isinstance(kernel, Stationary)
        weights = 2 * sensitivity[self._upper] * covariance[self._upper]
        slopes = {
            name: np.sum(
                [
                    np.einsum("jp,p->j", kernel._log_slopes(lags, name), weights[pairs])
                    for pairs, lags in self._blocks
                ],
                axis=0,
            )
            for name in names
        }
        if "variance" in slopes:
            slopes["variance"] += np.diag(sensitivity) @ kernel._diagonal(self.x)
        return slopes


def matrices_for(kernel: Kernel, x: Array) -> Matrices:
    check_matrix_size(x.size // 2, len(x), "Fitting to x", "Fit on a subset of the points")
    plain_law = type(kernel).matrix is Stationary.matrix
    return PairMatrices(x) if plain_law and len(x) > 1 else Matrices(x)
