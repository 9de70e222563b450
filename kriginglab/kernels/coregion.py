"""The kernel of several outputs: a table on the output's index, times a kernel on the points."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kriginglab.core.inputs import Array
from kriginglab.kernels.base import Kernel
from kriginglab.kernels.categorical import Categorical
from kriginglab.kernels.formula import Parameter


class GivenTable(Categorical):
    """B as it is."""

    parameter_names: tuple[str, ...] = ()

    def __init__(self, table: Array) -> None:
        super().__init__(range(len(table)))
        self._table = table

    def _shape(self) -> Array:
        return self._table


class Loadings(Categorical):
    """B = AAᵀ, a covariance whatever A is. `free` marks the entries of A that are not 0.

    The first of them stays 1, since the kernel on the points has a variance. The others are
    measured in `units`, the outputs' sizes, so that their likely values lie between -1 and 1.
    """

    def __init__(self, free: NDArray[np.bool_], units: Array) -> None:
        super().__init__(range(len(free)))
        self._free, self._units = free, units / units[free.any(axis=1).argmax()]
        self.loadings = np.full(free.sum() - 1, 0.7)
        self.parameter_names = ("loadings",) if len(self.loadings) else ()

    def _shape(self) -> Array:
        factor = np.zeros(self._free.shape)
        factor[self._free] = [1, *self.loadings]
        factor *= self._units[:, None]
        return factor @ factor.T

    def _checked(self, name: str, value: Any) -> Parameter:
        return np.asarray(value)

    def _linear_range(self, name: str) -> tuple[Parameter, ...] | None:
        return -1000.0, 0.3, 1.0, 1000.0, 0.5


class Coregionalised(Kernel):
    """Σ B_ab k(x, x') over the terms, on points whose last column is the output.

    Its parameters have the names that a user knows: those of the one kernel, or of their sum.
    """

    def __init__(self, kernels: Sequence[Kernel], tables: Sequence[Categorical]) -> None:
        self.kernels, self.tables = list(kernels), list(tables)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {
            prefix + name: value
            for prefix, kernel, table in self._terms()
            for name, value in (kernel.parameters | table.parameters).items()
        }

    def matrix(self, x1: Array, x2: Array) -> Array:
        terms = (
            table.matrix(x1[:, -1:], x2[:, -1:]) * kernel._as_part(x1[:, :-1], x2[:, :-1])
            for _, kernel, table in self._terms()
        )
        return np.asarray(sum(terms))

    def _terms(self) -> Iterator[tuple[str, Kernel, Categorical]]:
        for term, pair in enumerate(zip(self.kernels, self.tables, strict=True)):
            yield f"{term}." if len(self.kernels) > 1 else "", *pair

    def _diagonal(self, x: Array) -> Array:
        terms = [b._diagonal(x[:, -1:]) * k._diagonal(x[:, :-1]) for _, k, b in self._terms()]
        return np.sum(terms, axis=0)

    def _gradient(self, x: Array, name: str) -> Array:
        prefix, kernel, table = next(term for term in self._terms() if name.startswith(term[0]))
        inner, points, index = name.removeprefix(prefix), x[:, :-1], x[:, -1:]
        if inner in table.parameters:
            return table._gradient(index, inner) * kernel._evaluate(points, points)
        return kernel._gradient(points, inner) * table.matrix(index, index)

    def _replace(self, values: Mapping[str, Any]) -> Self:
        def changed(part: Kernel, prefix: str) -> Kernel:
            names = [name for name in part.parameters if prefix + name in values]
            return part._replace({name: values[prefix + name] for name in names})

        return self._copy(
            kernels=[changed(kernel, prefix) for prefix, kernel, _ in self._terms()],
            tables=[changed(table, prefix) for prefix, _, table in self._terms()],
        )

    def _scaling(self, free: Collection[str]) -> list[str]:
        each = [[p + n for n in k._scaling(_inside(p, free))] for p, k, _ in self._terms()]
        return [name for names in each for name in names] if all(each) else []

    def _redundant(self, free: Collection[str]) -> list[str]:
        return [p + n for p, k, _ in self._terms() for n in k._redundant(_inside(p, free))]

    def _leaves(self, x: Array) -> Iterator[tuple[str, Kernel, Array]]:
        for prefix, kernel, table in self._terms():
            for inner, leaf, points in kernel._leaves(np.unique(x[:, :-1], axis=0)):
                yield prefix + inner, leaf, points
            yield prefix, table, x[:, -1:]

    def __repr__(self) -> str:
        return ", ".join(map(repr, self.kernels))


def _inside(prefix: str, names: Collection[str]) -> list[str]:
    return [name.removeprefix(prefix) for name in names if name.startswith(prefix)]
