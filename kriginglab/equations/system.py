"""The one linear system behind simple, ordinary and universal kriging.

Write WᵀW = K⁻¹. Multiplying by W ("whitening") turns generalised least squares into ordinary
least squares, and every quadratic form aᵀK⁻¹b into a plain dot product. With WF = QT (a QR
factorisation), FᵀK⁻¹F = TᵀT. Simple kriging is the case where F has no column.
"""

import numpy as np
from scipy import linalg

from kriginglab.core.inputs import Array
from kriginglab.core.linalg import Factor, column_squares, product


class KrigingSystem:
    def __init__(self, factor: Factor, basis: Array, values: Array) -> None:
        self.factor = factor
        self.orthonormal, self.triangle = linalg.qr(
            factor.whiten(basis), mode="economic", check_finite=False
        )
        white_values = factor.whiten(values)
        projection = self.orthonormal.T @ white_values
        # β = (FᵀK⁻¹F)⁻¹ FᵀK⁻¹y
        self.coefficients = linalg.solve_triangular(self.triangle, projection, check_finite=False)
        # W(y - Fβ), and α = K⁻¹(y - Fβ)
        self.white_residuals = white_values - self.orthonormal @ projection
        self.alpha = factor.whiten_transposed(self.white_residuals)

    # Below, `cross` has a column k₀ for each new point, and `basis` a row f(x₀)ᵀ.

    def mean(self, cross: Array, basis: Array) -> Array:
        """f₀ᵀβ + k₀ᵀK⁻¹(y - Fβ)"""
        trend = product(self.coefficients[None], basis.T)
        return (trend + product(self.alpha[None], cross))[0]

    def variance(self, prior: Array, white_cross: Array, basis: Array) -> Array:
        """k(x₀, x₀) - k₀ᵀK⁻¹k₀ + u₀ᵀ(FᵀK⁻¹F)⁻¹u₀"""
        trend_error = self._trend_error(white_cross, basis)
        return prior - column_squares(white_cross) + column_squares(trend_error)

    def covariance(self, prior: Array, white_cross: Array, basis: Array) -> Array:
        """The same expression between two new points."""
        trend_error = self._trend_error(white_cross, basis)
        return prior - product(white_cross.T, white_cross) + product(trend_error.T, trend_error)

    def weights(self, white_cross: Array, basis: Array) -> Array:
        """λ = K⁻¹(k₀ - F(FᵀK⁻¹F)⁻¹u₀), in a column for each new point."""
        correction = product(self.orthonormal, self._trend_error(white_cross, basis))
        return self.factor.whiten_transposed(white_cross - correction)

    def precision_root(self) -> Array:
        """A matrix A with AᵀA = P = K⁻¹ - K⁻¹F(FᵀK⁻¹F)⁻¹FᵀK⁻¹, for which α = Py."""
        whitener = self.factor.whiten(np.eye(len(self.alpha)))
        return whitener - product(self.orthonormal, product(self.orthonormal.T, whitener))

    def _trend_error(self, white_cross: Array, basis: Array) -> Array:
        """T⁻ᵀu₀, where u₀ = FᵀK⁻¹k₀ - f₀ is the part of the trend that the weights K⁻¹k₀ miss."""
        wanted = linalg.solve_triangular(self.triangle, basis.T, trans=1, check_finite=False)
        return product(self.orthonormal.T, white_cross) - wanted
