"""Fit a kernel to rows of several kinds: values beside functionals, or several outputs.

`estimate` knows points and one noise. So it is given the numbers of the rows as its points, and a
kernel on those numbers that holds the real one and the unknown noises.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kriginglab.core.inputs import Array
from kriginglab.equations.functionals import Functionals, Gradients
from kriginglab.equations.observations import Observations, merge_repeats
from kriginglab.equations.stack import Stack, extent_of
from kriginglab.equations.trends import Trend
from kriginglab.estimation.fitting import estimate, without_copies
from kriginglab.estimation.ranges import angle_names
from kriginglab.estimation.search import default_starts
from kriginglab.estimation.space import matching
from kriginglab.kernels import Kernel, Matern52, White
from kriginglab.kernels.formula import Parameter

Rows = NDArray[np.bool_]
# Long enough that rounding in a nearly singular matrix does not swamp the difference.
STEP = 1e-3


def estimate_with_functionals(
    data: Observations,
    observed: Sequence[Functionals],
    kernel: Kernel | None,
    noise: Any,
    trend: Trend,
    options: Mapping[str, Any],
) -> tuple[Kernel, Any, str]:
    """Like `estimate`. A fitted noise is that of the values at points alone."""
    fit_noise = isinstance(noise, str)
    if fit_noise and len(data.y) == 0:
        raise ValueError("noise='fit' estimates the noise of the values at points: y holds none.")
    data = without_copies(data) if fit_noise else merge_repeats(data, report=False)
    stack = Stack(data, observed)
    inputs = trend.kernel_inputs(stack.points)
    kernel = kernel or default_kernel(inputs, np.var(stack.values) or 1.0, options)
    seen = kernel.on(trend.kernel_axes(data.x)) if trend.drift else kernel
    noisy = {"noise": np.arange(len(stack.values)) < len(data.y)} if fit_noise else {}
    found, noises, singular = estimate_on_rows(
        stack, seen, stack.known(trend), stack.basis(trend), noisy, options
    )
    return kernel._replace(found.parameters), noises[0] if fit_noise else noise, singular


def default_kernel(x: Array, variance: Any, options: Mapping[str, Any]) -> Kernel:
    if options.get("fixed"):
        raise ValueError("fixed keeps values of the kernel, so give a kernel that holds them.")
    lengths = extent_of(x) / 2
    return Matern52(lengths if len(lengths) > 1 else lengths[0], variance)


def estimate_on_rows(
    stack: Stack,
    kernel: Kernel,
    known: Array,
    basis: Array,
    noisy: Mapping[str, Rows],
    options: Mapping[str, Any],
) -> tuple[Kernel, list[float], str]:
    """The kernel, a noise for each named set of `noisy` rows, and the model's `singular`."""
    start = OnRows(kernel, stack, noisy)
    options = _renamed(options, kernel, list(start.noises))
    if options.get("method") == "loo":
        raise ValueError(
            "method='loo' would add up the errors of observations of different kinds. "
            "Use 'ml' or 'reml'."
        )
    if any(isinstance(part, Gradients) for part in stack.parts):
        _check_stays_smooth(kernel, options)
    numbers = np.arange(len(stack.values), dtype=float)
    if options.get("starts") is None:
        # Judged on the real kernel: the noises that `OnRows` adds do not make it a composed one.
        composed = any("." in name for name in kernel.parameters)
        options["starts"] = default_starts(len(numbers), composed)
    found, _, singular = estimate(
        numbers,
        stack.values,
        start,
        stack.noise,
        lambda _: _TrendOnRows(known, basis),
        **options,
    )
    assert isinstance(found, OnRows)
    return found.kernel, list(found.noises.values()), singular


class OnRows(Kernel):
    def __init__(self, kernel: Kernel, stack: Stack, noisy: Mapping[str, Rows]) -> None:
        self.kernel, self._stack = kernel, stack
        self._patterns = {f"{name}.variance": at * stack.scales**2 for name, at in noisy.items()}
        variances = np.diag(stack.covariance(kernel)) / stack.scales**2
        self.noises = {
            name: 0.1 * float(variances[pattern > 0].mean()) or 1.0
            for name, pattern in self._patterns.items()
        }

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {**self.kernel.parameters, **self.noises}

    def matrix(self, x1: Array, x2: Array) -> Array:
        covariance = self._stack.covariance(self.kernel)
        for name, pattern in self._patterns.items():
            covariance[np.diag_indices_from(covariance)] += self.noises[name] * pattern
        return _chosen(covariance, x1, x2)

    def _evaluate(self, x1: Array, x2: Array) -> Array:
        return self.matrix(x1, x2)

    def _diagonal(self, x: Array) -> Array:
        return np.diag(self.matrix(x, x))

    def _gradient(self, x: Array, name: str) -> Array:
        stack, rows = self._stack, _rows(x)
        if name in self.noises:
            return np.diag(self.noises[name] * self._patterns[name][rows])[None]
        if stack.has_only_values:
            slopes = self.kernel._gradient(stack.points[rows], name)
            slopes *= np.outer(stack.scales[rows], stack.scales[rows])
            return slopes
        return np.array([_chosen(slope, x, x) for slope in self._differenced(name)])

    def _differenced(self, name: str) -> Iterator[Array]:
        value, points = self.kernel.parameters[name], self._stack.points
        is_linear = name in angle_names(self.kernel, points) + self.kernel._linear_names(points)
        for direction in np.eye(np.size(value)).reshape(-1, *np.shape(value)):
            ends = []
            for step in (STEP, -STEP):
                moved = value + step * direction if is_linear else value * np.exp(step * direction)
                try:
                    ends.append((step, self.kernel._replace({name: moved})))
                except ValueError:  # The parameter is at the end of its range.
                    ends.append((0.0, self.kernel))
            (high, up), (low, down) = ends
            yield (self._stack.covariance(up) - self._stack.covariance(down)) / (high - low)

    def _replace(self, values: Mapping[str, Any]) -> Self:
        own = {name: float(values.get(name, noise)) for name, noise in self.noises.items()}
        inner = {name: value for name, value in values.items() if name not in own}
        return self._copy(kernel=self.kernel._replace(inner), noises=own)

    def _scaling(self, free: Collection[str]) -> list[str]:
        inner = self.kernel._scaling(free)
        return [*inner, *self.noises] if inner and self.noises.keys() <= set(free) else []

    def _redundant(self, free: Collection[str]) -> list[str]:
        return self.kernel._redundant(free)

    def _leaves(self, x: Array) -> Iterator[tuple[str, Kernel, Array]]:
        yield from self.kernel._leaves(np.unique(self._stack.points, axis=0))
        for name, noise in self.noises.items():
            yield name.removesuffix("variance"), White(noise), x

    def __repr__(self) -> str:
        return repr(self.kernel)


class _TrendOnRows(Trend):
    def __init__(self, known: Array, basis: Array) -> None:
        self._known, self._basis = known, basis

    def known(self, x: Array) -> Array:
        return self._known[_rows(x)]

    def basis(self, x: Array) -> Array:
        return self._basis[_rows(x)]


def _rows(x: Array) -> NDArray[np.intp]:
    return x[:, 0].astype(np.intp)


def _chosen(matrix: Array, x1: Array, x2: Array) -> Array:
    return matrix if len(x1) == len(x2) == len(matrix) else matrix[_rows(x1)][:, _rows(x2)]


def _check_stays_smooth(kernel: Kernel, options: Mapping[str, Any]) -> None:
    held = [*(options.get("fixed") or ()), *(options.get("bounds") or ())]
    for name in kernel.parameters:
        if name.rpartition(".")[2] == "nu" and name not in held:
            raise ValueError(
                "A free nu may become too rough for observed gradients. Give fixed=['nu'], or for "
                "Matern bounds above 1, such as bounds={'nu': (1.5, 10)}."
            )


def _renamed(options: Mapping[str, Any], kernel: Kernel, noises: list[str]) -> dict[str, Any]:
    """The options with full names, so that "noise" means the noises and "variance" does not."""
    renamed, fixed, bounds = dict(options), options.get("fixed"), options.get("bounds")
    if fixed is not None and not isinstance(fixed, Mapping):
        patterns = [fixed] if isinstance(fixed, str) else list(fixed)
        renamed["fixed"] = matching(patterns, [*kernel.parameters, "noise"], "fixed")
        if noises and "noise" in patterns:
            raise ValueError("noise is both 'fit' and fixed. To fix it, give its variance.")
    if isinstance(bounds, Mapping):
        names = [*kernel.parameters, *["noise"] * bool(noises)]
        renamed["bounds"] = {
            full: bounds[pattern]
            for pattern in sorted(bounds, key=lambda pattern: pattern in names)
            for name in matching([pattern], names, "bounds")
            for full in (noises if name == "noise" else [name])
        }
    return renamed
