"""From the arguments of a model to its data: labels become numbers, and functionals are listed."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.core.columns import check_columns, check_names, column_names
from kriginglab.core.inputs import Array, as_points, as_values
from kriginglab.core.labels import holds_text, width
from kriginglab.equations.functionals import Functionals, Gradients
from kriginglab.equations.observations import Observations, read_noise, read_observations
from kriginglab.equations.stack import extent_of
from kriginglab.equations.trends import read_drift
from kriginglab.kernels.base import Kernel

Observed = Functionals | Iterable[Functionals] | None
Columns = int | str | Sequence[int | str] | None


class Inputs(NamedTuple):
    x: Array
    columns: tuple[str, ...]
    drift: tuple[int, ...]
    observed: tuple[Functionals, ...]

    def data(self, y: ArrayLike, noise: ArrayLike) -> Observations:
        if len(self.x) == 0:
            return Observations(self.x, as_values(y, "y", 0), read_noise(noise, 0), self.columns)
        return read_observations(self.x, y, noise)._replace(columns=self.columns)

    @property
    def support(self) -> Array:
        """The points at which the observations look, from which a trend takes its scale."""
        points = np.vstack([self.x, *(each.points for each in self.observed)])
        if any(isinstance(each, Gradients) for each in self.observed):
            # A slope also looks just beside its point, even along an input that x keeps constant.
            return np.vstack([points, points[0] + 1e-5 * extent_of(points)])
        return points


def read_inputs(
    x: ArrayLike,
    kernel: Kernel | None,
    gradients: ArrayLike | None = None,
    observed: Observed = None,
    drift: Columns = None,
) -> Inputs:
    others, names = _listed(observed), column_names(x)
    if isinstance(kernel, Kernel) and kernel._has_labels:
        x = kernel._coded(x, "x", None, read_drift(drift, np.empty((0, width(x))), names))
    elif holds_text(x):
        raise ValueError(
            "x must hold real numbers, not text. For a column of labels, multiply the kernel by a "
            "categorical one, as in kl.Matern52().on([0, 1]) * kl.Exchangeable(labels).on(2)."
        )
    points = as_points(x, "x", allow_empty=bool(others))
    if len(points) == 0:
        points = others[0].points[:0]
    for each in others:
        check_names(each._columns, "observed", names)
        if each.points.shape[1] != points.shape[1]:
            raise ValueError(
                f"observed holds {each!r} in {each.points.shape[1]}-D, but the model's points are "
                f"in {points.shape[1]}-D."
            )
    if gradients is not None:
        others = (read_gradients(points, gradients, names), *others)
    return Inputs(points, names, read_drift(drift, points, names), others)


def read_gradients(x: Array, gradients: ArrayLike, names: tuple[str, ...]) -> Gradients:
    # Their columns may well have names of their own, but not those of x in another order.
    if set(column_names(gradients)) == set(names):
        check_columns(gradients, "gradients", names)
    return Gradients(x, gradients)


def _listed(observed: Any) -> tuple[Functionals, ...]:
    given = observed if isinstance(observed, Iterable) else [] if observed is None else [observed]
    listed = tuple(given)
    if not all(isinstance(each, Functionals) for each in listed):
        raise ValueError(
            "observed must be a kl.Averages, a kl.Integrals or a kl.Gradients, or a list of them."
        )
    return listed
