"""Sums and products of kernels."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from kriginglab.core.inputs import Array
from kriginglab.kernels.base import Kernel, Parameter


class _Combination(Kernel):
    """Several kernels, whose parameters are named "<position>.<name>"."""

    def __init__(self, *kernels: Kernel) -> None:
        parts: list[Kernel] = []
        for kernel in kernels:
            parts.extend(kernel.parts if isinstance(kernel, type(self)) else [kernel])
        self.parts: tuple[Kernel, ...] = tuple(parts)

    @property
    def stationary(self) -> bool:
        return all(part.stationary for part in self.parts)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {
            f"{index}.{name}": value
            for index, part in enumerate(self.parts)
            for name, value in part.parameters.items()
        }

    def _replace(self, values: Mapping[str, Any]) -> Self:
        parts = [
            part._replace({name: values[f"{index}.{name}"] for name in _inside(index, values)})
            for index, part in enumerate(self.parts)
        ]
        return self._copy(parts=tuple(parts))

    def _scalings(self, free: Collection[str]) -> list[list[str]]:
        return [
            [f"{index}.{name}" for name in part._scaling(_inside(index, free))]
            for index, part in enumerate(self.parts)
        ]

    def _redundant(self, free: Collection[str]) -> list[str]:
        return [
            f"{index}.{name}"
            for index, part in enumerate(self.parts)
            for name in part._redundant(_inside(index, free))
        ]

    def _leaves(self, x: Array) -> Iterator[tuple[str, Kernel, Array]]:
        for index, part in enumerate(self.parts):
            for prefix, leaf, points in part._leaves(x):
                yield f"{index}.{prefix}", leaf, points


class Sum(_Combination):
    """The kernel of a sum of independent processes."""

    @property
    def terms(self) -> tuple[Kernel, ...]:
        return self.parts

    def matrix(self, x1: Array, x2: Array) -> Array:
        return np.asarray(sum(part.matrix(x1, x2) for part in self.parts))

    def _diagonal(self, x: Array) -> Array:
        return np.sum([part._diagonal(x) for part in self.parts], axis=0)

    def _gradient(self, x: Array, name: str) -> Array:
        index, _, inner = name.partition(".")
        return self.parts[int(index)]._gradient(x, inner)

    def _scaling(self, free: Collection[str]) -> list[str]:
        scalings = self._scalings(free)
        return [name for names in scalings for name in names] if all(scalings) else []

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


class Product(_Combination):
    """The product of kernels, entry by entry."""

    def matrix(self, x1: Array, x2: Array) -> Array:
        return np.asarray(math.prod(part.matrix(x1, x2) for part in self.parts))

    def _diagonal(self, x: Array) -> Array:
        return np.prod([part._diagonal(x) for part in self.parts], axis=0)

    def _gradient(self, x: Array, name: str) -> Array:
        index, _, inner = name.partition(".")
        others = list(self.parts)
        gradient = others.pop(int(index))._gradient(x, inner)
        return gradient * math.prod(part._evaluate(x, x) for part in others)

    def _scaling(self, free: Collection[str]) -> list[str]:
        return max(self._scalings(free), key=len)

    def _redundant(self, free: Collection[str]) -> list[str]:
        kept = self._scaling(free)
        repeats = [names[0] for names in self._scalings(free) if names and names != kept]
        return repeats + super()._redundant(free)

    def __repr__(self) -> str:
        return " * ".join(f"({p!r})" if isinstance(p, Sum) else repr(p) for p in self.parts)


def _inside(index: int, names: Iterable[str]) -> list[str]:
    """The names that belong to one part, as that part knows them."""
    prefix = f"{index}."
    return [name.removeprefix(prefix) for name in names if name.startswith(prefix)]
