"""What every `fit` does around the search: transform y, and choose the power of a Box-Cox."""

import functools
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.core.inputs import Array, as_values
from kriginglab.core.warnings import KrigingWarning, warn
from kriginglab.equations.observations import Observations, merge_repeats
from kriginglab.equations.solving import factorise
from kriginglab.equations.system import KrigingSystem
from kriginglab.equations.transforms import (
    POWERS,
    BoxCox,
    Transform,
    check_keeps_digits,
    check_positive,
    read_transform,
)
from kriginglab.equations.trends import Trend, least_squares
from kriginglab.estimation import estimate
from kriginglab.estimation.stacked import estimate_with_functionals
from kriginglab.kernels import Matern52
from kriginglab.kernels.base import Kernel, check_kernel
from kriginglab.kernels.unbounded import anchored, is_unbounded
from kriginglab.models.pairing import (
    check_levels_have_data,
    check_observed,
    check_pairing,
    with_one_name_for_each_place,
)
from kriginglab.models.reading import Inputs, read_inputs

MOST_ROUNDS, POWER_TOLERANCE = 12, 2e-3
TrendFor = Callable[[Array], Trend]


def fitted_arguments(
    x: ArrayLike | Inputs,
    y: ArrayLike,
    kernel: Kernel | None,
    noise: Any,
    trend_for: TrendFor,
    transform: Transform,
    options: Any,
) -> tuple[Kernel, dict[str, Any]]:
    """The estimated kernel, and the noise, singular and transform for the model's constructor."""
    inputs = x if isinstance(x, Inputs) else read_inputs(x, kernel)
    points, support, observed = inputs.x, inputs.support, inputs.observed
    values, trend, start = as_values(y, "y", len(points)), trend_for(support), kernel
    if isinstance(options.get("fixed"), Iterator):
        options = options | {"fixed": list(options["fixed"])}
    if kernel is not None:
        check_kernel(kernel)
        check_pairing(kernel, trend, support)
        check_levels_have_data(kernel, trend.kernel_inputs(support), options)
        points = with_one_name_for_each_place(points, kernel, trend)
        start = anchored(kernel, trend.kernel_inputs(support if observed else points))
        if is_unbounded(kernel):
            options = _restricted(options)
    check_observed(observed, kernel or Matern52(), trend, transform)
    data = inputs._replace(x=points).data(values, 0.0 if _is(noise, "fit") else noise)

    def search(transformed: Array) -> tuple[Kernel, Any, str]:
        if observed:
            return estimate_with_functionals(data, observed, start, noise, trend, options)
        return estimate(points, transformed, start, noise, trend_for, **options)

    if transform is not None:
        check_positive(values)
        if not _is(noise, "fit"):
            # So that conflicting repeats are reported with the user's own values.
            merge_repeats(data, report=False)
    if _is(transform, "box-cox"):
        _check_power_is_free(data, kernel, trend, options)
        transform = _likeliest_transform(data, trend, search)
    if chosen := read_transform(transform):
        check_keeps_digits(chosen, values)
    found, variance, singular = search(chosen.forward(values) if chosen else values)
    if kernel is not None and is_unbounded(kernel):
        found = kernel._replace(found.parameters)
    # A user's subclass may have a constructor that knows neither of these.
    given = {name: v for name, v in (("transform", chosen), ("observed", observed)) if v}
    return found, {"noise": variance, "singular": singular, **given}


def _is(argument: Any, word: str) -> bool:
    return isinstance(argument, str) and argument == word


def _restricted(options: Any) -> dict[str, Any]:
    if _is(options.get("method"), "ml"):
        raise ValueError(
            "method='ml' needs a covariance, which an unbounded variogram does not have. "
            "Use 'reml', the likelihood of the differences, which is its default."
        )
    return {"method": "reml", **options}


def _check_power_is_free(
    data: Observations, kernel: Kernel | None, trend: Trend, options: Any
) -> None:
    """Each power has its own scale, on which nothing can be known beforehand."""
    fixed = options.get("fixed")
    held = [fixed] if isinstance(fixed, str) else list(() if fixed is None else fixed)
    bounded = list(options.get("bounds") or ())
    is_scale_free = kernel is None or kernel._scaling(kernel.parameters)
    is_held = "noise" in bounded or any(str(name).endswith("variance") for name in held + bounded)
    causes = {
        "a known mean, or a trend with no constant": not trend.has_constant(trend.basis(data.x)),
        "a known noise": np.any(data.noise),
        "fixed or bounded variances": is_held or not is_scale_free,
    }
    if found := [cause for cause, applies in causes.items() if applies]:
        raise ValueError(
            f"transform='box-cox' does not go with {found[0]}, whose meaning would change with "
            "the power. Give the power, as in transform=0.5, or use transform='log'."
        )


def _likeliest_transform(
    data: Observations,
    trend: Trend,
    search: Callable[[Array], tuple[Kernel, Any, str]],
) -> BoxCox:
    """Improve the power and the kernel in turn, starting from uncorrelated values."""
    # Divided by its geometric mean, y has a Jacobian of 1 at every power.
    y = data.y / np.exp(np.log(data.y).mean())
    basis = trend.determined_basis(data.x)
    if len(np.unique(y)) < 3 or len(y) < basis.shape[1] + 2:
        warn("y has too few different values to identify the Box-Cox power, so it was set to 1.")
        return BoxCox(1.0)
    # An exact copy of a row says nothing about the power.
    rows = np.sort(np.unique(np.column_stack([data.x, y]), axis=0, return_index=True)[1])
    x = trend.kernel_inputs(data.x[rows])
    power = _likeliest_power(np.eye(len(rows)), 0.0, basis[rows], y[rows])
    for _ in range(MOST_ROUNDS):
        # The search that follows this one gives the warnings.
        with warnings.catch_warnings(action="ignore", category=KrigingWarning):
            kernel, noise, _ = search(BoxCox(power).forward(y))
        noise = np.broadcast_to(np.ravel(noise), len(y))[rows]
        previous, power = power, _likeliest_power(kernel(x), noise, basis[rows], y[rows])
        if abs(power - previous) < POWER_TOLERANCE:
            break
    else:
        warn(
            f"The Box-Cox power was still moving, from {previous:.3g} to {power:.3g}, when the "
            "search ended. Compare log_likelihood() for a few powers, as in transform=0.5."
        )
    if power == POWERS[1]:
        warn("The Box-Cox power stopped on its upper bound, 2: perhaps y needs no transform.")
    return BoxCox(power)


def _likeliest_power(covariance: Array, noise: float | Array, basis: Array, y: Array) -> float:
    """With the overall variance free and no Jacobian, that of least generalised misfit."""
    from scipy.optimize import minimize_scalar

    factor = factorise(covariance, noise, "jitter")[0]

    def misfit(power: float) -> float:
        residuals = least_squares(basis, BoxCox(power).forward(y))[1]
        return float(np.sum(KrigingSystem(factor, basis, residuals).white_residuals ** 2))

    inside = minimize_scalar(misfit, bounds=POWERS, options={"xatol": 1e-6}).x
    return min((*POWERS, float(inside)), key=misfit)


if TYPE_CHECKING:
    from builtins import classmethod as constructor
else:

    class constructor(classmethod):
        """A class method that warns when it is called on a model, as scikit-learn's fit is."""

        def __get__(self, model: Any, owner: type | None = None) -> Callable[..., Any]:
            method = super().__get__(model, owner)
            if model is None:
                return method

            @functools.wraps(method)
            def warning_first(*arguments: Any, **named: Any) -> Any:
                warn(
                    "model.fit(...) returns a new model and leaves this one as it is. It takes "
                    "nothing from it: not its kernel, noise, trend or transform. Write new = "
                    f"{type(model).__name__}.fit(x, y, model.kernel, noise=...) to estimate "
                    "again, or model.update(x_new, y_new) to add data."
                )
                return method(*arguments, **named)

            return warning_first


__all__ = ["constructor", "fitted_arguments"]
