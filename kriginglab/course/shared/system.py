"""The kriging formulas in named pieces, so that a slip can be stated as one piece replaced."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from kriginglab.checks.verdict import Array
from kriginglab.course.shared.laws import Law


def correlations(x1: Array, x2: Array, law: Law, theta: Any) -> Array:
    """In two dimensions, the product over the axes."""
    matrix = np.asarray(law(x1[:, None] - x2[None, :], theta))
    return matrix if x1.ndim == 1 else matrix.prod(axis=-1)


class System:
    """Every piece is computed on demand from the others, unless `but` has replaced it."""

    x0: Array
    x: Array
    y: Array
    law: Law
    theta: Any
    nugget: float = 0.0
    known_mean: float | None = None
    basis: Callable[[Array], Array] | None = None

    def __init__(self, **given: Any) -> None:
        self._given = given
        self.__dict__.update(given)

    @classmethod
    def of(cls, mean: float | None = None, **arguments: Any) -> "System":
        """From the arguments of a task."""
        return cls(known_mean=mean, **arguments)

    def but(self, **pieces: Any) -> "System":
        return System(**(self._given | pieces))

    @cached_property
    def between(self) -> Callable[[Array, Array], Array]:
        return lambda x1, x2: correlations(x1, x2, self.law, self.theta)

    def _basis(self, x: Array) -> Array:
        return np.ones((len(x), 1)) if self.basis is None else self.basis(x)

    @property
    def n(self) -> int:
        return len(self.x)

    @cached_property
    def R(self) -> Array:
        return self.between(self.x, self.x) + self.nugget * np.eye(self.n)

    @cached_property
    def inverse(self) -> Array:
        return np.linalg.inv(self.R)

    @cached_property
    def r0(self) -> Array:
        return self.between(self.x, self.x0)

    @cached_property
    def prior(self) -> Array:
        return self.between(self.x0, self.x0)

    @cached_property
    def F(self) -> Array:
        return self._basis(self.x)

    @cached_property
    def f0(self) -> Array:
        return self._basis(self.x0)

    @cached_property
    def information(self) -> Array:
        return self.F.T @ self.inverse @ self.F

    @cached_property
    def beta(self) -> Array:
        if self.known_mean is not None:
            return np.array([self.known_mean])
        return np.linalg.solve(self.information, self.F.T @ self.inverse @ self.y)

    @cached_property
    def residual(self) -> Array:
        return self.y - self.F @ self.beta

    @cached_property
    def trend(self) -> Array:
        return self.f0 @ self.beta

    @cached_property
    def update(self) -> Array:
        return self.r0.T @ self.inverse @ self.residual

    @cached_property
    def mean(self) -> Array:
        return self.trend + self.update

    @cached_property
    def sigma2(self) -> float:
        return float(self.residual @ self.inverse @ self.residual) / self.n

    @cached_property
    def explained(self) -> Array:
        return self.r0.T @ self.inverse @ self.r0

    @cached_property
    def u(self) -> Array:
        return self.F.T @ self.inverse @ self.r0 - self.f0.T

    @cached_property
    def trend_term(self) -> Array:
        if self.known_mean is not None:
            return np.zeros_like(self.prior)
        return self.u.T @ np.linalg.solve(self.information, self.u)

    @cached_property
    def covariance(self) -> Array:
        return self.sigma2 * (self.prior - self.explained + self.trend_term)

    @cached_property
    def variance(self) -> Array:
        return np.diag(self.covariance)

    @cached_property
    def std(self) -> Array:
        return np.sqrt(np.maximum(self.variance, 0))

    @cached_property
    def eigenvalues(self) -> Array:
        return np.linalg.eigvalsh(self.R)

    @cached_property
    def log_det(self) -> float:
        return float(np.log(self.eigenvalues).sum())

    @cached_property
    def psi(self) -> float:
        return self.sigma2 * float(np.exp(self.log_det / self.n))
