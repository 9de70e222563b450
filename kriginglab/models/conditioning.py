"""From data and a kernel to a solved kriging system: at first, with more data, or from a pickle."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from kriginglab.core.columns import check_columns
from kriginglab.core.functions import check_pointwise
from kriginglab.core.inputs import Array, as_points, as_values, check_choice
from kriginglab.core.linalg import Cholesky, Factor, PseudoInverse
from kriginglab.equations.observations import (
    Observations,
    joined,
    merge_repeats,
    read_noise,
    read_observations,
)
from kriginglab.equations.solving import KEEP_JITTER, SINGULAR_CHOICES, factorise
from kriginglab.equations.system import KrigingSystem
from kriginglab.equations.transforms import Transform, check_keeps_digits, read_transform
from kriginglab.equations.trends import Trend, least_squares, trend_from
from kriginglab.kernels.base import Kernel, check_kernel
from kriginglab.kernels.unbounded import anchored, is_unbounded
from kriginglab.models.alerts import report_jitter, report_overshoot
from kriginglab.models.pairing import check_pairing, with_one_name_for_each_place
from kriginglab.models.pickling import PickledByArguments


class Conditioned(PickledByArguments):
    """The state of a `Kriging` model.

    `kernel` and `y` are the user's. The equations use `_kernel`, which is a covariance on all the
    columns of x, and `_values`, which are y after any transform.
    """

    _own: tuple[str, ...] = ("x", "y", "kernel", "noise", "jitter", "trend_coefficients")
    _own += ("transform", "drift", "_columns", "_singular", "_kernel", "_values")
    _own += ("_trend", "_basis", "_rough", "_system")

    def __init__(
        self,
        data: Observations,
        kernel: Kernel,
        trend: Trend,
        singular: str,
        transform: Transform = None,
    ) -> None:
        self._condition(data, kernel, trend, singular, transform)

    def update(self, x_new: ArrayLike, y_new: ArrayLike, noise: ArrayLike | None = None) -> Self:
        r"""A new model with more data, and the same kernel, kind of trend and transform.

        The Cholesky factor gains a row for each point, which costs :math:`O(n^2)` rather than the
        :math:`O(n^3)` of a new one. Only a singular matrix is factored anew.

        Parameters
        ----------
        x_new, y_new : arrays of shapes (m,) or (m, d), and (m,)
            They follow the model's own rows, and messages count them so.
        noise : float or array of shape (m,), optional
            The variance of their measurement error. The default is the model's.

        Returns
        -------
        Kriging
            What the constructor would give on all the data. This model does not change.

        Examples
        --------
        >>> import kriginglab as kl
        >>> model = kl.OrdinaryKriging([0.0, 1.0], [2.0, 4.0], kl.Matern52(length=0.5))
        >>> model.update([0.5], [9.0])([0.5]).round(6)
        array([9.])
        """
        points, values, errors = self._new_data(x_new, y_new, noise, "x_new", "y_new")
        self._transformed(values, "y_new")
        own = Observations(self.x, self.y, self.noise, self._columns)
        data = joined(own, Observations(points, values, errors))
        trend = trend_from(data.x, **self._trend.arguments)
        model = self._blank()
        model._condition(data, self.kernel, trend, self._singular, self.transform, earlier=self)
        return model

    @property
    def gaussian(self) -> Self:
        """The model of the transformed values, such as log y. Without a transform, this one."""
        if self.transform is None:
            return self
        model = self._blank()
        state = {name: getattr(self, name) for name in self._own if hasattr(self, name)}
        vars(model).update(state, y=self._values, transform=None)
        return model

    def _condition(
        self,
        data: Observations,
        kernel: Kernel,
        trend: Trend,
        singular: str,
        transform: Transform,
        earlier: "Conditioned | None" = None,
    ) -> None:
        check_kernel(kernel)
        if singular != KEEP_JITTER:
            check_choice(singular, "singular", SINGULAR_CHOICES)
        self.kernel, self.transform = kernel, read_transform(transform)
        self.drift, self._trend, self._singular = trend.drift, trend, singular
        # Before any merging, so that an error counts the rows as the user does.
        self._transformed(data.y)
        data = data._replace(x=with_one_name_for_each_place(data.x, kernel, trend))
        data = data if singular == "pseudo-inverse" else merge_repeats(data)
        self.x, self.y, self.noise, self._columns = data
        self._values = self._transformed(self.y)
        if self.transform:
            check_keeps_digits(self.transform, self.y)
        self._basis = trend.determined_basis(self.x)
        check_pairing(kernel, trend, self.x)

        if earlier and (extended := earlier._extended_factor(data)):
            self._kernel: Kernel = earlier._kernel
            self.jitter: float = 0.0
            self._solve(extended)
        else:
            seen = kernel.on(trend.kernel_axes(self.x)) if trend.drift else kernel
            self._kernel = anchored(seen, self.x)
            factor, self.jitter = self._new_factor()
            self._solve(factor)

    def _new_factor(self) -> tuple[Factor, float]:
        covariance = self._kernel(self.x)
        check_pointwise(self._trend.known, self.x, self._trend.known(self.x), "mean")
        check_pointwise(self._trend.basis, self.x, self._basis, "trend")
        check_pointwise(lambda some: self._kernel(some, self.x), self.x, covariance, "kernel")
        factor, jitter = factorise(covariance, self.noise, self._singular)
        if isinstance(factor, PseudoInverse):
            self._check_trend_survives(factor)
        return factor, jitter

    def _extended_factor(self, data: Observations) -> Cholesky | None:
        """The factor for `data`, which begin with this model's; None if it may be singular."""
        factor, count = self._system.factor, len(self.x)
        if self.jitter or not isinstance(factor, Cholesky):
            return None
        if not np.array_equal(data.x[:count], self.x):
            return None
        rows = self._kernel(data.x[count:], data.x)
        noise = np.broadcast_to(data.noise, len(data.x))[count:]
        return factor.extended(rows[:, :count].T, rows[:, count:] + np.diag(noise))

    def _solve(self, factor: Factor) -> None:
        # Taking out a rough trend first changes no result, but keeps a large offset in y from
        # swamping its variations.
        departures = self._values - self._trend.known(self.x)
        self._rough, residuals = least_squares(self._basis, departures)
        self._system = KrigingSystem(factor, self._basis, residuals)
        coefficients = self._trend.in_user_units(self._rough + self._system.coefficients)
        if is_unbounded(self.kernel):
            coefficients[self._trend.shares_in_the_constant(self._basis)] = np.nan
        coefficients.flags.writeable = False
        self.trend_coefficients = coefficients
        scale = " (on the transformed scale)" if self.transform else ""
        if self.jitter:
            report_jitter(self.jitter, self._system.alpha, self._values, scale)
        else:
            report_overshoot(self._mean_at, self._system.alpha, self.x, self._values, scale)

    def _mean_at(self, points: Array) -> Array:
        cross = self._kernel._evaluate(points, self.x).T
        return self._mean(self._trend.known(points), cross, self._trend.basis(points))

    def _mean(self, known: Array, cross: Array, basis: Array) -> Array:
        return known + np.einsum("ij,j->i", basis, self._rough) + self._system.mean(cross, basis)

    def _transformed(self, y: Array, name: str = "y") -> Array:
        values = self.transform.forward(y, name) if self.transform else y
        values.flags.writeable = False
        return values

    def _new_points(self, x0: ArrayLike, name: str = "x0", allow_empty: bool = True) -> Array:
        check_columns(x0, name, self._columns)
        return as_points(x0, name, self.x.shape[1], allow_empty)

    def _new_data(
        self, x: ArrayLike, y: ArrayLike, noise: ArrayLike | None, x_name: str, y_name: str
    ) -> tuple[Array, Array, float | Array]:
        points = self._new_points(x, x_name, allow_empty=False)
        values = as_values(y, y_name, len(points), other=x_name)
        if noise is None and np.ndim(self.noise):
            raise ValueError(f"The model has a noise for each point: give noise for {x_name} too.")
        errors = read_noise(self.noise if noise is None else noise, len(points), other=x_name)
        return points, values, errors

    def _cholesky(self, purpose: str) -> Cholesky:
        if not isinstance(self._system.factor, Cholesky):
            raise ValueError(
                f"{purpose} needs an invertible covariance matrix, and this model uses the "
                "pseudo-inverse of a singular one. Remove the redundant points, or give some noise."
            )
        return self._system.factor

    def _refuse_transform(self, method: str, remedy: str = "") -> None:
        if self.transform:
            raise ValueError(
                f"{method} is not available with a transform, since the model is Gaussian only on "
                f"the transformed scale. model.gaussian.{method} gives it on that scale. {remedy}"
            )

    def _refuse_unbounded(self, method: str) -> None:
        if is_unbounded(self.kernel):
            raise ValueError(
                f"{method} is not defined for an unbounded variogram, which describes differences "
                "and not the level of the process. Choose a law with a sill."
            )

    def _check_trend_survives(self, factor: PseudoInverse) -> None:
        orthonormal = linalg.qr(self._basis, mode="economic")[0]
        if (linalg.svdvals(factor.range.T @ orthonormal) > 1e-8).sum() < self._basis.shape[1]:
            raise ValueError(
                "With the pseudo-inverse the points cannot determine the trend: part of it lies in "
                "the null space of the kernel. Choose a simpler trend, or give some noise."
            )

    def _blank(self) -> Self:
        """A model of the same class, with the user's attributes but not `auto_fit`'s record."""
        model = object.__new__(type(self))
        dropped = (*self._own, "_pickled", "_comparison")
        vars(model).update({name: v for name, v in vars(self).items() if name not in dropped})
        return model

    def _arguments(self) -> dict[str, Any]:
        data = {"x": self.x, "y": self.y, "noise": self.noise, "columns": self._columns}
        rest = {
            "kernel": self.kernel,
            "singular": KEEP_JITTER if self.jitter else self._singular,
            "transform": self.transform.power if self.transform else None,
        }
        return data | self._trend.arguments | rest

    def _rebuild(self, mean: Any = None, trend: Any = None, drift: Any = (), **given: Any) -> None:
        data = read_observations(given["x"], given["y"], given["noise"])
        data = data._replace(columns=given["columns"])
        rebuilt = trend_from(data.x, mean, trend, drift)
        self._condition(data, given["kernel"], rebuilt, given["singular"], given.get("transform"))
