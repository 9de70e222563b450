"""From the arguments of ``fit`` to an estimated kernel and noise."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.core.inputs import Array, as_count, check_choice
from kriginglab.core.linalg import EPSILON, NOT_A_COVARIANCE
from kriginglab.equations.cross_validation import check_can_leave_each_out
from kriginglab.equations.observations import Observations, merge_repeats, read_observations
from kriginglab.equations.solving import KEEP_JITTER
from kriginglab.equations.trends import Trend, least_squares
from kriginglab.estimation import diagnosis
from kriginglab.estimation.criteria import CRITERIA
from kriginglab.estimation.objective import Objective
from kriginglab.estimation.search import SEARCHES, default_starts, minimise
from kriginglab.estimation.space import Bounds
from kriginglab.estimation.unknowns import Unknowns
from kriginglab.kernels import Kernel


class FitOptions(TypedDict, total=False):
    method: str
    fixed: Iterable[str] | None
    bounds: Bounds | None
    search: str
    starts: int | None
    progress: bool | None


class Estimate(NamedTuple):
    kernel: Kernel
    noise: ArrayLike
    singular: str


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
    **unknown: object,
) -> Estimate:
    """The arguments that the model's constructor still needs."""
    if unknown:
        known = ", ".join(["kernel", "noise", *FitOptions.__annotations__])
        raise TypeError(f"fit has no option {next(iter(unknown))!r}. Its options are {known}.")
    check_choice(method, "method", list(CRITERIA))
    check_choice(search, "search", SEARCHES)
    starts = None if starts is None else as_count(starts, "starts")
    fit_noise = isinstance(noise, str) and noise == "fit"
    data = read_observations(x, y, 0.0 if fit_noise else noise)
    # The model's constructor reports the merging.
    data = without_copies(data) if fit_noise else merge_repeats(data, report=False)

    def result(kernel: Kernel, found_noise: float | Array, singular: str = "jitter") -> Estimate:
        return Estimate(kernel, found_noise if fit_noise else noise, singular)

    trend = trend_for(data.x)
    basis = trend.determined_basis(data.x)
    count, freedom = len(basis), len(basis) - basis.shape[1]
    residuals = least_squares(basis, data.y - trend.known(data.x))[1]
    data = data._replace(x=trend.kernel_inputs(data.x))
    variance, only_rounding = variance_about_trend(data, residuals)

    unknowns = Unknowns(kernel, data, variance, fit_noise, fixed, bounds)
    diagnosis.report_constant_inputs(unknowns.default_space)
    if freedom == 0:
        diagnosis.report_too_few_points(unknowns.free, count)
        return result(unknowns.kernel, unknowns.noise)
    if only_rounding:
        diagnosis.report_constant_values(unknowns.free)
        return result(*unknowns.negligible())
    if freedom == 1:
        diagnosis.report_too_few_points(unknowns.keep_only_variances(), count)
    if method == "loo":
        check_can_leave_each_out(trend, basis)

    objective = Objective(CRITERIA[method], unknowns, data.x, basis, residuals)
    diagnosis.report_confounding(objective.space, unknowns.concentrated, freedom)
    diagnosis.report_two_nuggets(unknowns.kernel, unknowns.free, data.x)
    starts = starts or default_starts(count, composed=any("." in name for name in unknowns.free))
    position = minimise(objective, search, starts, kernel is not None, progress)
    score = objective.score(position)
    if score is None:
        raise ValueError(NOT_A_COVARIANCE)

    found = objective.parameters(position)
    found = unknowns.within_half_turn(found[0]), found[1]
    if unknowns.concentrated or method == "loo":
        found = unknowns.rescaled(*found, score.best_scale)
    diagnosis.report_estimate(objective.space, position, *found, data.x)
    return result(*found, KEEP_JITTER if objective.relies_on_jitter(position, score) else "jitter")


def without_copies(data: Observations) -> Observations:
    """If every repeat agrees exactly, the likelihood grows without limit as the noise vanishes."""
    _, first = np.unique(np.column_stack([data.x, data.y]), axis=0, return_index=True)
    if len(first) == len(data.y) or len(first) > len(np.unique(data.x, axis=0)):
        return data
    diagnosis.report_copies(np.delete(np.arange(len(data.y)), first))
    return merge_repeats(data, report=False)


def variance_about_trend(data: Observations, residuals: Array) -> tuple[float, bool]:
    """The scale of the problem, and whether the trend leaves nothing but rounding errors."""
    size = float(np.abs(data.y).max())
    if size > 1e140 or 0 < size < 1e-140:
        raise ValueError(f"y is of order {size:.0e}: its variance is out of range. Rescale y.")
    if not is_rounding(residuals, data.y):
        return float(np.mean(residuals**2)), False
    return (size or 1.0) ** 2, True


def is_rounding(residuals: Array, y: Array) -> bool:
    return bool(np.abs(residuals).max() <= 16 * EPSILON * np.abs(y).max())
