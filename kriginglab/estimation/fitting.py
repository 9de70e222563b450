"""From the arguments of ``fit`` to an estimated kernel and noise."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from kriginglab._cross_validation import check_can_leave_each_out
from kriginglab._inputs import Array, as_count, check_choice
from kriginglab._linalg import EPSILON, NOT_A_COVARIANCE
from kriginglab._observations import Observations, merge_repeats, read_observations
from kriginglab._trends import Trend, least_squares
from kriginglab._warnings import warn
from kriginglab.estimation import diagnosis
from kriginglab.estimation.criteria import CRITERIA
from kriginglab.estimation.objective import Objective
from kriginglab.estimation.ranges import NOISE, kernel_ranges, spans
from kriginglab.estimation.search import SEARCHES, default_starts, minimise
from kriginglab.estimation.space import Bounds, Space, matching, read_bounds, within
from kriginglab.kernels import Kernel, Matern52
from kriginglab.kernels.base import Parameter, check_kernel

Edges = Mapping[str, tuple[Parameter, Parameter]]


class FitOptions(TypedDict, total=False):
    method: str
    fixed: Iterable[str] | None
    bounds: Bounds | None
    search: str
    starts: int | None
    progress: bool | None


def estimate(
    x: ArrayLike,
    y: ArrayLike,
    kernel: Kernel | None,
    noise: Any,
    trend_for: Callable[[Array], Trend],
    *,
    method: str = "ml",
    fixed: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    search: str = "multistart",
    starts: int | None = None,
    progress: bool | None = None,
) -> tuple[Observations, Kernel]:
    check_choice(method, "method", list(CRITERIA))
    check_choice(search, "search", SEARCHES)
    fit_noise = isinstance(noise, str) and noise == "fit"
    data = read_observations(x, y, 0.0 if fit_noise else noise)
    data = data if fit_noise else merge_repeats(data)
    trend = trend_for(data.x)
    basis = trend.determined_basis(data.x)
    residuals = least_squares(basis, data.y - trend.known(data.x))[1]
    data_variance, explained = _variance_about_trend(data, residuals)

    given = kernel is not None
    kernel = _default_kernel(data.x, data_variance) if kernel is None else kernel
    check_kernel(kernel)
    kernel(data.x[:2])
    free = _free_names(kernel, fixed, fit_noise, given)
    values = {**kernel.parameters, **({"noise": 0.1 * data_variance} if fit_noise else {})}
    edges = read_bounds(bounds, values)
    if clash := [name for name in edges if name not in free]:
        raise ValueError(f"{clash[0]} is named in both fixed and bounds. Choose one.")
    redundant = kernel._redundant(free)
    free = [name for name in free if name not in redundant or name in edges]

    scaling = kernel._scaling(free) if fit_noise or not np.any(data.noise) else []
    scaled = [*scaling, "noise"] if scaling and fit_noise else scaling
    concentrated = bool(scaling) and not any(name in edges for name in scaled)
    ranges = {**kernel_ranges(kernel, data.x, data_variance), "noise": NOISE.times(data_variance)}
    if concentrated:
        # Only ratios of variances matter now. Bring them to the scale that the ranges assume.
        factor = data_variance / (kernel.diagonal(data.x).mean() or 1.0)
        values.update({name: factor * values[name] for name in scaling})
    searched = [name for name in free if not (concentrated and [name] == scaling)]
    diagnosis.report_constant_inputs(
        Space(values, {n: ranges[n] for n in searched if n not in edges})
    )
    for name, (lower, upper) in edges.items():
        ranges[name] = within(ranges[name], lower, upper)
        values[name] = np.clip(values[name], lower, upper).reshape(np.shape(values[name]))

    freedom = len(residuals) - basis.shape[1]
    if explained:
        return _without_residuals(data, kernel, values, free, edges, data_variance, freedom)
    if method == "loo":
        check_can_leave_each_out(trend, basis)
    if freedom == 1 and (shapes := [n for n in searched if not n.endswith("variance")]):
        diagnosis.report_too_few_points(shapes, len(residuals))
        searched = [name for name in searched if name not in shapes]

    space = Space(values, {name: ranges[name] for name in searched})
    noise = values.pop("noise", data.noise)
    kernel = kernel._replace(values)
    objective = Objective(
        CRITERIA[method], concentrated, space, kernel, noise, data.x, basis, residuals
    )
    if starts is None:
        starts = default_starts(len(residuals), composed=any("." in name for name in values))
    position = minimise(objective, search, as_count(starts, "starts"), given, progress)

    score = objective.score(position)
    if score is None:
        raise ValueError(NOT_A_COVARIANCE)
    kernel, noise = objective.parameters(position)
    if concentrated or (method == "loo" and scaling):
        kernel, noise = _rescaled(kernel, noise, scaled, score.best_scale, edges)
    diagnosis.report_estimate(space, position, kernel, noise, data.x)
    return data._replace(noise=noise), kernel


def _variance_about_trend(data: Observations, residuals: Array) -> tuple[float, bool]:
    """The scale of the problem, and whether the trend leaves nothing but rounding errors."""
    size = float(np.abs(data.y).max())
    if size > 1e140 or 0 < size < 1e-140:
        raise ValueError(f"y is of order {size:.0e}: its variance is out of range. Rescale y.")
    if np.abs(residuals).max() > 16 * EPSILON * size:
        return float(np.mean(residuals**2)), False
    return (size or 1.0) ** 2, True


def _default_kernel(x: Array, variance: float) -> Kernel:
    extent = spans(x)
    lengths = np.where(extent > 0, extent / 2, np.maximum(np.abs(x[0]), 1))
    return Matern52(lengths if len(lengths) > 1 else lengths[0], variance)


def _free_names(
    kernel: Kernel, fixed: Iterable[str] | None, fit_noise: bool, given: bool
) -> list[str]:
    patterns = [fixed] if isinstance(fixed, str) else list(() if fixed is None else fixed)
    if isinstance(fixed, Mapping):
        raise ValueError("fixed is a list of names: set the values in the kernel itself.")
    held = matching(patterns, [*kernel.parameters, "noise"], "fixed")
    if fit_noise and "noise" in held:
        raise ValueError("noise is both 'fit' and fixed. To fix it, give its variance as noise.")
    if not given and set(held) - {"noise"}:
        raise ValueError("fixed keeps values of the kernel, so give a kernel that holds them.")
    return [name for name in kernel.parameters if name not in held] + ["noise"] * fit_noise


def _without_residuals(
    data: Observations,
    kernel: Kernel,
    values: dict[str, Parameter],
    free: list[str],
    edges: Edges,
    variance: float,
    freedom: int,
) -> tuple[Observations, Kernel]:
    """The trend alone fits the data, so the likelihood has no maximum."""
    scaled = [name for name in free if name.endswith("variance") or name == "noise"]
    noise = values.pop("noise", data.noise)
    kernel = kernel._replace(values)
    if freedom == 0:
        diagnosis.report_too_few_points(free, len(data.y))
    elif free:
        warn(
            "y is constant, or follows the trend exactly, so the kernel's parameters cannot be "
            "identified. Free variances were made negligible and the rest keep their start."
        )
        factor = EPSILON * variance / (kernel.diagonal(data.x).mean() or 1.0)
        kernel, noise = _rescaled(kernel, noise, scaled, factor, edges)
    return data._replace(noise=noise), kernel


def _rescaled(
    kernel: Kernel, noise: float | Array, names: list[str], factor: float, edges: Edges
) -> tuple[Kernel, float | Array]:
    """Multiply the named variances by one factor, as far as their bounds allow."""
    values = {**kernel.parameters, "noise": noise}
    wanted = factor
    for name in names:
        if name in edges:
            lower, upper = edges[name]
            factor = np.clip(factor, lower / values[name], upper / values[name]).item()
    if factor != wanted:
        warn(f"The variance stopped on its bounds, at {factor / wanted:.3g} times its estimate.")
    values.update({name: factor * values[name] for name in names})
    noise = values.pop("noise")
    return kernel._replace(values), noise
