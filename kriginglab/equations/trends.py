"""The trend of a model: a known part, plus basis functions with unknown coefficients."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from kriginglab.core.columns import read_columns
from kriginglab.core.functions import apply_for_values, apply_to_points
from kriginglab.core.inputs import (
    Array,
    PointFunction,
    as_number,
)
from kriginglab.core.linalg import EPSILON

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}


class Trend:
    """No trend at all; the subclasses add a known part or a basis."""

    # Basis columns that are dependent to this relative accuracy count as dependent.
    tolerance = 1e-13
    arguments: dict[str, Any]  # of a model, that make this trend
    # The columns of x that are terms of the trend as they stand, and that the kernel does not see.
    drift: tuple[int, ...] = ()

    def kernel_axes(self, x: Array) -> list[int]:
        return [axis for axis in range(x.shape[1]) if axis not in self.drift]

    def kernel_inputs(self, x: Array) -> Array:
        return x[:, self.kernel_axes(x)] if self.drift else x

    def known(self, x: Array) -> Array:
        return np.zeros(len(x))

    def basis(self, x: Array) -> Array:
        return np.empty((len(x), 0))

    def in_user_units(self, coefficients: Array) -> Array:
        return coefficients

    def has_constant(self, basis: Array) -> bool:
        orthonormal = linalg.qr(basis, mode="economic")[0]
        return bool(np.abs(orthonormal @ orthonormal.sum(axis=0) - 1).max() < 1e-8)

    def shares_in_the_constant(self, basis: Array) -> NDArray[np.bool_]:
        """Which coefficients change when a constant is added to the trend."""
        coefficients = least_squares(basis, np.ones(len(basis)))[0]
        return np.abs(coefficients * basis).max(axis=0) > 1e-8

    def is_determined_by(self, basis: Array) -> bool:
        count, size = basis.shape
        if size == 0:
            return True
        if count < size or not basis.any(axis=0).all():
            return False
        singular_values = linalg.svdvals(basis / np.abs(basis).max(axis=0))
        return bool(singular_values[-1] > self.tolerance * singular_values[0])

    def determined_basis(self, x: Array) -> Array:
        basis = self.basis(x)
        if not self.is_determined_by(basis):
            count, size = basis.shape
            cause = (
                f"it has {size} coefficients and x has {count} point{'s' if count > 1 else ''}"
                if count < size
                else f"its {size} basis functions are linearly dependent on x, as happens when an "
                "input is constant, takes too few values, or the points lie on a line"
                + (", or when a drift column repeats other terms" if self.drift else "")
            )
            raise ValueError(
                f"The points cannot determine the trend: {cause}. "
                "Choose a simpler trend, or add points."
            )
        return basis


class KnownMean(Trend):
    def __init__(self, mean: float | PointFunction) -> None:
        self.mean = mean if callable(mean) else as_number(mean, "mean")
        self.arguments = {"mean": self.mean}

    def known(self, x: Array) -> Array:
        if callable(self.mean):
            return apply_for_values(self.mean, x, "mean")
        return np.full(len(x), self.mean)


class FunctionBasis(Trend):
    def __init__(self, function: PointFunction, x: Array, drift: tuple[int, ...] = ()) -> None:
        self.function, self.drift = function, drift
        self.arguments = {"trend": function, "drift": drift}
        self.size = apply_to_points(function, self.kernel_inputs(x), "trend").shape[1]

    def basis(self, x: Array) -> Array:
        basis = apply_to_points(self.function, self.kernel_inputs(x), "trend")
        if basis.shape[1] != self.size:
            raise ValueError(
                f"trend returned {basis.shape[1]} columns here but {self.size} on the data. "
                "It must return shape (n, p), with the same p for any points."
            )
        return np.hstack([basis, x[:, list(self.drift)]])


class Polynomial(Trend):
    """Monomials of the inputs mapped to [-1, 1], which span the same space as the raw ones.

    Raw squares of map coordinates differ only in their last digits, and could not be told apart.
    """

    def __init__(self, degree: int, x: Array, drift: tuple[int, ...] = ()) -> None:
        self.degree, self.drift = degree, drift
        self.arguments = {"trend": list(DEGREES)[degree], "drift": drift}
        low, high = x.min(axis=0), x.max(axis=0)
        self.centre = (low + high) / 2
        self.half_range = np.where(high > low, (high - low) / 2, np.inf)
        self.monomials = [
            axes
            for order in range(degree + 1)
            for axes in combinations_with_replacement(self.kernel_axes(x), order)
        ] + [(axis,) for axis in drift]
        if used := [axis for axes in self.monomials for axis in axes]:
            # Far from the origin, rounding alone moves points off the line that they lie on.
            rounding = EPSILON * (np.abs(self.centre) / self.half_range)[used].max()
            self.tolerance = max(self.tolerance, 4 * rounding)

    def basis(self, x: Array) -> Array:
        unit = (x - self.centre) / self.half_range
        return np.column_stack([unit[:, list(axes)].prod(axis=1) for axes in self.monomials])

    def in_user_units(self, coefficients: Array) -> Array:
        raw = dict.fromkeys(self.monomials, 0.0)
        for axes, coefficient in zip(self.monomials, coefficients, strict=True):
            expansion: list[tuple[tuple[int, ...], float]] = [((), coefficient)]
            for axis in axes:
                slope = 1 / self.half_range[axis]
                expansion = [((*m, axis), c * slope) for m, c in expansion] + [
                    (m, -c * slope * self.centre[axis]) for m, c in expansion
                ]
            for monomial, share in expansion:
                raw[monomial] += share
        return np.array(list(raw.values()))


def read_trend(trend: str | PointFunction, x: Array, drift: tuple[int, ...] = ()) -> Trend:
    if callable(trend):
        return FunctionBasis(trend, x, drift)
    if isinstance(trend, str) and trend in DEGREES:
        return Polynomial(DEGREES[trend], x, drift)
    raise ValueError(
        f"trend must be 'constant', 'linear', 'quadratic' or a function x -> (n, p); got {trend!r}."
    )


def read_drift(drift: Any, x: Array, names: tuple[str, ...]) -> tuple[int, ...]:
    columns = () if drift is None else read_columns(drift, "drift", x.shape[1], names)
    if len(columns) == x.shape[1]:
        raise ValueError(
            "drift names every column of x, which leaves none for the kernel. "
            "x holds the coordinates and the drift variables side by side."
        )
    return columns


def trend_from(x: Array, mean: Any = None, trend: Any = None, drift: tuple[int, ...] = ()) -> Trend:
    """The trend that has these `arguments`, on the points `x`."""
    return KnownMean(mean) if trend is None else read_trend(trend, x, drift)


def least_squares(basis: Array, values: Array) -> tuple[Array, Array]:
    """Ordinary least squares: the coefficients and the residuals."""
    orthonormal, triangle = linalg.qr(basis, mode="economic")
    coefficients = linalg.solve_triangular(triangle, orthonormal.T @ values)
    return coefficients, values - basis @ coefficients
