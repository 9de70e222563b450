"""Values and other functionals, one above the other: the rows of one kriging system."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kriginglab.core.inputs import Array, check_matrix_size
from kriginglab.equations.functionals import Function, Functionals, Gradients, WeightedSums
from kriginglab.equations.observations import Observations
from kriginglab.equations.trends import Trend
from kriginglab.kernels.base import Kernel


class Stack:
    """The values at points come first.

    Each row is multiplied by its entry of `scales`, which brings it to the unit of y. That changes
    no prediction, and lets one jitter and one tolerance suit all the rows.
    """

    def __init__(
        self, data: Observations, observed: Sequence[Functionals], scales: Array | None = None
    ) -> None:
        at_points = WeightedSums(data.x[:, None], np.ones((len(data.x), 1)), data.y, data.noise)
        self.parts: list[Functionals] = [at_points, *observed] if len(data.x) else [*observed]
        self.has_only_values = not observed
        self.points = np.vstack([part.points for part in self.parts])
        self._extent = extent_of(self.points)
        if scales is None:
            scales = np.concatenate([part._scales(self._extent) for part in self.parts])
        self.scales, count = scales, len(scales)
        name = f"With {count:,} observed numbers, exact kriging"
        check_matrix_size(count, count, name, "Use fewer observations")
        self.values = scales * np.concatenate([part.values for part in self.parts])
        self.noise = scales**2 * np.concatenate([part.noise for part in self.parts])

    def of(self, function: Function) -> Array:
        """Each row's functional, applied to a function from n points to (n, p)."""
        rows = np.vstack([part._of(function, self._extent) for part in self.parts])
        return self.scales[:, None] * rows

    def known(self, trend: Trend) -> Array:
        return self.of(lambda points: trend.known(points)[:, None])[:, 0]

    def basis(self, trend: Trend) -> Array:
        basis = self.of(trend.basis)
        if not trend.is_determined_by(basis):
            raise ValueError(
                f"The {len(basis)} observed numbers cannot determine the trend, whose basis has "
                f"{basis.shape[1]} function(s); slopes say nothing of its constant. Choose a "
                "simpler trend, or add values."
            )
        return basis

    def cross(self, kernel: Kernel, points: Array) -> Array:
        """The covariances with the values at `points`, in a column for each."""
        rows = np.vstack([part._with_values(kernel, points) for part in self.parts])
        return self.scales[:, None] * rows

    def covariance(self, kernel: Kernel) -> Array:
        if self.has_only_values:
            return self.scales[:, None] * kernel._evaluate(self.points, self.points) * self.scales
        pieces: list[list[Array]] = []
        for row, part in enumerate(self.parts):
            mirrored = [above[row].T for above in pieces]
            pieces.append(mirrored + [part._with(kernel, other) for other in self.parts[row:]])
        return np.outer(self.scales, self.scales) * np.block(pieces)

    def with_their_slopes(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """These rows of values, then those of the gradients that were observed at their points."""
        found, start = [rows], 0
        for part in self.parts:
            if isinstance(part, Gradients):
                there = (part.points[:, None] == self.points[rows]).all(axis=2).any(axis=1)
                found.append(start + np.flatnonzero(there.repeat(part.points.shape[1])))
            start += len(part.values)
        return np.concatenate(found)


def extent_of(points: Array) -> Array:
    """The span of each input; for a constant one, a size that rounding will not hide."""
    spans = np.ptp(points, axis=0)
    return np.where(spans > 0, spans, np.maximum(np.abs(points[0]), 1))
