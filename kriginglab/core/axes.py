"""Grids and boxes: reading them from the user, and listing a grid's nodes."""

from collections.abc import Sequence, Sized

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.core.inputs import Array, as_points, describe_rows


def grid_points(axes: Sequence[Array]) -> Array:
    """The nodes as an (n, d) array, the last axis varying fastest."""
    mesh = np.meshgrid(*axes, indexing="ij", copy=False)
    return np.stack(mesh, axis=-1).reshape(-1, len(axes))


def as_axes(axes: Sequence[ArrayLike], name: str) -> list[Array]:
    """One 1-D float array of coordinates for each axis."""
    advice = "give a list with one 1-D array of coordinates for each axis: [xs] or [xs, ys]"
    if not isinstance(axes, Sized) or len(axes) == 0:
        raise ValueError(f"{name} holds no axis: {advice}.")
    if getattr(axes, "ndim", 0) > 1:
        # Its rows could be axes, but are far more likely to be points.
        raise ValueError(f"{name} is an array of shape {np.asarray(axes).shape}: {advice}.")
    for i, axis in enumerate(axes):
        if np.ndim(axis) != 1:
            raise ValueError(f"{name}[{i}] has shape {np.shape(axis)}: {advice}.")
    return [as_points(axis, f"{name}[{i}]")[:, 0] for i, axis in enumerate(axes)]


def as_box(bounds: ArrayLike, name: str = "bounds") -> tuple[Array, Array]:
    """The lower and the upper corner of a box given as (low, high) or as a list of such pairs."""
    pairs = as_points(bounds, name)
    if np.ndim(bounds) == 1:
        pairs = pairs.T
    if pairs.shape[1] != 2:
        raise ValueError(
            f"{name} has shape {np.shape(bounds)}: give one (low, high) pair for each input."
        )
    low, high = pairs.T
    if np.any(low >= high):
        rows = describe_rows(np.flatnonzero(low >= high))
        raise ValueError(f"{name} is empty in {rows}: each low must be below its high.")
    return low, high
