"""New kernels from one old kernel and a function of the points."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from kriginglab.core.inputs import Array, PointFunction, apply_for_values, apply_to_points, as_count
from kriginglab.kernels.base import Kernel, Parameter


class _Derived(Kernel):
    """Has the parameters of the kernel inside, under the same names."""

    _method: str

    def __init__(self, kernel: Kernel, function: PointFunction) -> None:
        if not callable(function):
            raise ValueError(f"{self._method} needs a function of the points, not {function!r}.")
        self.kernel = kernel
        self.function = function

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self.kernel.parameters

    def _replace(self, values: Mapping[str, Any]) -> Self:
        return self._copy(kernel=self.kernel._replace(values))

    def _scaling(self, free: Collection[str]) -> list[str]:
        return self.kernel._scaling(free)

    def _redundant(self, free: Collection[str]) -> list[str]:
        return self.kernel._redundant(free)

    def _leaves(self, x: Array) -> Iterator[tuple[str, Kernel, Array]]:
        return self.kernel._leaves(x)

    def _arguments(self) -> list[str]:
        return [getattr(self.function, "__name__", "<function>")]

    def __repr__(self) -> str:
        inner = f"({self.kernel!r})" if hasattr(self.kernel, "parts") else repr(self.kernel)
        return f"{inner}.{self._method}({', '.join(self._arguments())})"


class Warped(_Derived):
    """k(f(x), f(x'))."""

    _method = "warp"

    def _moved(self, x: Array) -> Array:
        return apply_to_points(self.function, x, "the warping function")

    def matrix(self, x1: Array, x2: Array) -> Array:
        return self.kernel.matrix(self._moved(x1), self._moved(x2))

    def _diagonal(self, x: Array) -> Array:
        return self.kernel._diagonal(self._moved(x))

    def _gradient(self, x: Array, name: str) -> Array:
        return self.kernel._gradient(self._moved(x), name)

    def _leaves(self, x: Array) -> Iterator[tuple[str, Kernel, Array]]:
        return self.kernel._leaves(self._moved(x))


class OnAxes(Warped):
    """The warping that keeps some input columns and drops the others."""

    _method = "on"

    def __init__(self, kernel: Kernel, axes: int | Sequence[int]) -> None:
        self.kernel = kernel
        self.axes = [as_count(axis, "axes", least=0) for axis in np.ravel(axes).tolist()]
        if not self.axes or len(set(self.axes)) < len(self.axes):
            raise ValueError(f"axes must name at least one column, and each once; got {axes!r}.")

    @property
    def stationary(self) -> bool:
        return self.kernel.stationary

    def _moved(self, x: Array) -> Array:
        if max(self.axes) >= x.shape[1]:
            raise ValueError(
                f"axes names column {max(self.axes)}, but the points have {x.shape[1]}. "
                "Columns are counted from 0."
            )
        return x[:, self.axes]

    def _arguments(self) -> list[str]:
        return [str(self.axes)]


class Scaled(_Derived):
    """f(x) k(x, x') f(x')."""

    _method = "scale"

    def _factors(self, x: Array) -> Array:
        return apply_for_values(self.function, x, "the scaling function")

    def matrix(self, x1: Array, x2: Array) -> Array:
        return np.outer(self._factors(x1), self._factors(x2)) * self.kernel.matrix(x1, x2)

    def _diagonal(self, x: Array) -> Array:
        return self._factors(x) ** 2 * self.kernel._diagonal(x)

    def _gradient(self, x: Array, name: str) -> Array:
        factors = self._factors(x)
        return np.outer(factors, factors) * self.kernel._gradient(x, name)


class Symmetrised(_Derived):
    """The mean of k over x or g(x) in each argument, which is a covariance whatever k is."""

    _method = "symmetrise"

    def _mirrored(self, x: Array) -> Array:
        mirrored = apply_to_points(self.function, x, "reflection")
        if mirrored.shape == x.shape:
            back = apply_to_points(self.function, mirrored, "reflection")
            if np.abs(back - x).max() <= 1e-8 * max(np.abs(x).max(), np.abs(mirrored).max()):
                return mirrored
        raise ValueError(
            "reflection must map points to points and be its own inverse, as lambda x: 1 - x is."
        )

    def _both(self, x: Array) -> Array:
        return np.vstack([x, self._mirrored(x)])

    def matrix(self, x1: Array, x2: Array) -> Array:
        quarters = self.kernel.matrix(self._both(x1), self._both(x2))
        return quarters.reshape(2, len(x1), 2, len(x2)).mean(axis=(0, 2))

    def _gradient(self, x: Array, name: str) -> Array:
        quarters = self.kernel._gradient(self._both(x), name)
        return quarters.reshape(-1, 2, len(x), 2, len(x)).mean(axis=(1, 3))
