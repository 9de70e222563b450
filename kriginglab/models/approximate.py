"""What the models for large data have in common. None of them forms an n × n matrix."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.core.axes import as_axes, as_layers, grid_points, unmasked
from kriginglab.core.columns import check_columns
from kriginglab.core.functions import check_pointwise
from kriginglab.core.inputs import Array, as_points
from kriginglab.core.warnings import warn
from kriginglab.equations.cross_validation import Rows
from kriginglab.equations.neighbours import may_repeat
from kriginglab.equations.observations import (
    Observations,
    merge_repeats,
    read_any_number,
    read_noise,
)
from kriginglab.equations.solving import REMEDY
from kriginglab.equations.transforms import Transform, check_keeps_digits, read_transform
from kriginglab.equations.trends import Trend
from kriginglab.kernels.base import Kernel, check_kernel
from kriginglab.kernels.unbounded import anchored
from kriginglab.models.pairing import check_pairing, with_one_name_for_each_place
from kriginglab.models.pickling import PickledByArguments
from kriginglab.models.prediction import Prediction, in_units_of_y
from kriginglab.models.summary import describe_noise, in_sections

WITHOUT_FIT = (
    "Estimate the kernel and the noise with LocalKriging.fit, and pass them to this model."
)


def refused(method: str, remedy: str = "") -> Callable[..., NoReturn]:
    """Stands in for a method of `Kriging`, so that calling it says what to do instead."""

    def refuse(model: Any, *arguments: Any, **named: Any) -> NoReturn:
        name = (model if isinstance(model, type) else type(model)).__name__
        exact = "It belongs to exact kriging: use OrdinaryKriging or SimpleKriging on fewer points."
        raise ValueError(f"{name} has no {method}. {remedy or exact}")

    return refuse


class Approximation(PickledByArguments):
    _own: tuple[str, ...] = ("x", "y", "kernel", "noise", "transform")
    _own += ("_columns", "_kernel", "_values", "_trend")
    drift: tuple[int, ...] = ()

    def __call__(self, x0: ArrayLike) -> Array:
        return self.predict(x0).mean

    def predict(
        self, x0: ArrayLike, *, noise: ArrayLike = 0.0, progress: bool | None = None
    ) -> Prediction:
        """The mean and variance at the points `x0`, of shape (m,) or (m, d).

        To predict new measurements rather than the process, give the variance of their error as
        `noise`. A progress bar appears after three seconds in a terminal or a live notebook;
        `progress` turns it on or off.

        Returns
        -------
        Prediction

        Examples
        --------
        >>> import kriginglab as kl
        >>> model = kl.LocalKriging([0, 1, 9], [2.0, 4.0, 50.0], kl.Exponential(), neighbours=2)
        >>> model.predict([0.5]).mean.round(6)
        array([3.])
        """
        points = self._new_points(x0)
        errors = read_noise(noise, len(points), other="x0")
        mean, variance = self._predict(points, progress) if len(points) else np.empty((2, 0))
        return in_units_of_y(Prediction(mean, variance + errors), self.transform)

    def predict_grid(
        self,
        axes: Sequence[ArrayLike],
        mask: ArrayLike | None = None,
        *,
        drift: Sequence[ArrayLike] | None = None,
        progress: bool | None = None,
    ) -> Prediction:
        """Predict at the nodes of a grid, except where `mask` is true. This model has no drift.

        Returns
        -------
        Prediction
            Entry ``[i, j]`` is at ``(xs[i], ys[j])``, and NaN under the mask.

        Examples
        --------
        >>> import kriginglab as kl
        >>> model = kl.LocalKriging([[0, 0], [1, 1]], [2.0, 4.0], kl.Matern52())
        >>> model.predict_grid([[0, 1], [0, 1]]).mean.round(6)
        array([[2., 3.],
               [3., 4.]])
        """
        lines = as_axes(axes, "axes")
        if len(lines) != self.x.shape[1]:
            raise ValueError(
                f"axes holds {len(lines)} arrays of coordinates, but x has {self.x.shape[1]} "
                "columns. Give one for each."
            )
        kept = unmasked(mask, tuple(map(len, lines)))
        as_layers(drift, "drift", 0, kept)
        return self.predict(grid_points(lines)[kept.ravel()], progress=progress)._placed(kept)

    def summary(self) -> str:
        """The parameters and the approximation, with whatever scores the model can give.

        Returns
        -------
        str

        Examples
        --------
        >>> import kriginglab as kl
        >>> model = kl.NestedKriging(range(9), range(9), kl.Exponential(), groups=3)
        >>> print(model.summary())
        NestedKriging of 9 points in 1-D
          kernel          Exponential(length=1, variance=1)
          noise           none
          trend           the known mean 0
          groups          3, each of 3 points
        """
        rows = [("kernel", repr(self.kernel)), ("noise", describe_noise(self.noise))]
        lines = [f"{name:<16}{value}" for name, value in (*rows, *self._settings())]
        return in_sections({self._title(): lines} | self._findings())

    @property
    def gaussian(self) -> Self:
        """The model of the transformed values, such as log y. Without a transform, this one."""
        if self.transform is None:
            return self
        model = object.__new__(type(self))
        state = {name: getattr(self, name) for name in self._own}
        vars(model).update(state, y=self._values, transform=None)
        return model

    def __repr__(self) -> str:
        noise = "one for each point" if np.ndim(self.noise) else f"{self.noise:.6g}"
        extras = f", transform {self.transform}" if self.transform else ""
        return f"<{self._title()}: kernel {self.kernel!r}, noise {noise}{extras}>"

    covariance = refused("covariance")
    cross_validate = refused("cross_validate")
    decorrelated_residuals = refused("decorrelated_residuals")
    leave_k_out = refused("leave_k_out")
    leave_one_out: Callable[..., Prediction] = refused("leave_one_out", "Keep a test set aside.")
    leave_out = refused("leave_out")
    log_likelihood: Callable[..., float] = refused("log_likelihood")
    predict_average = refused("predict_average")
    predict_term = refused("predict_term")
    sample = refused("sample")
    trend = refused("trend", "Its mean is either given, or estimated anew in each neighbourhood.")
    update = refused("update", "Build a new model on all the data.")
    weights = refused("weights")

    def _predict(self, points: Array, progress: bool | None) -> tuple[Array, Array]:
        """The mean and variance, on the transformed scale if there is one."""
        raise NotImplementedError

    def _settings(self) -> Iterator[tuple[str, str]]:
        raise NotImplementedError

    def _findings(self) -> dict[str, list[str]]:
        return {}

    def _title(self) -> str:
        count, dimension = self.x.shape
        return f"{type(self).__name__} of {count:,} point{'s' * (count > 1)} in {dimension}-D"

    def _keep(
        self, data: Observations, kernel: Kernel, trend: Trend, transform: Transform = None
    ) -> Rows:
        """Check and store the data, and return the rows that are left once repeats are merged."""
        self.kernel, self.transform, self._trend = kernel, read_transform(transform), trend
        # Before any merging, so that an error counts the rows as the user does.
        self._transformed(data.y)
        data = data._replace(x=with_one_name_for_each_place(data.x, kernel, trend))
        self.x, self.y, self.noise, self._columns = (
            merge_repeats(data) if may_repeat(data.x) else data
        )
        self._values = self._transformed(self.y)
        if self.transform:
            check_keeps_digits(self.transform, self.y)
        self._kernel = anchored(kernel, self.x)
        few = self.x[:: 1 + len(self.x) // 50]
        check_pairing(kernel, trend, few)
        check_pointwise(trend.known, few, trend.known(few), "mean")
        check_pointwise(lambda some: self._kernel(some, few), few, self._kernel(few), "kernel")
        return np.arange(len(self.y)) if len(self.y) == len(data.y) else _first_of_each(data)

    def _transformed(self, y: Array, name: str = "y") -> Array:
        values = self.transform.forward(y, name) if self.transform else y
        values.flags.writeable = False
        return values

    def _new_points(self, x0: ArrayLike, name: str = "x0", allow_empty: bool = True) -> Array:
        check_columns(x0, name, self._columns)
        return as_points(x0, name, self.x.shape[1], allow_empty)

    def _arguments(self) -> dict[str, Any]:
        data = {"x": self.x, "y": self.y, "noise": self.noise, "columns": self._columns}
        return data | {"kernel": self.kernel}

    def _rebuild(self, x: Array, y: Array, noise: Any, columns: Any, **settings: Any) -> None:
        self._build(read_any_number(x, y, noise)._replace(columns=columns), **settings)

    _build: Callable[..., None]


def read_data(x: ArrayLike, y: ArrayLike, noise: ArrayLike, kernel: Kernel) -> Observations:
    check_kernel(kernel)
    if kernel._has_labels:
        raise ValueError(
            "Local, sparse and nested kriging take no categorical kernel, since they measure "
            "distances between points. Use OrdinaryKriging, or a model for each label."
        )
    return read_any_number(x, y, noise)


def _first_of_each(data: Observations) -> Rows:
    is_noisy = np.broadcast_to(data.noise, len(data.y)) > 0
    exact = np.flatnonzero(~is_noisy)
    first = exact[np.unique(data.x[exact], axis=0, return_index=True)[1]]
    return np.union1d(first, np.flatnonzero(is_noisy))


def report_singular(jitter: Array, systems: str) -> None:
    """`jitter` is the share of the variance that each new point's system needed."""
    if jitter.any():
        warn(
            f"At {np.count_nonzero(jitter):,} of {len(jitter):,} points, the covariance matrix of "
            f"{systems} is singular to working precision. Added a jitter of up to "
            f"{jitter.max():.0e} of the variance to its diagonal. {REMEDY}"
        )
