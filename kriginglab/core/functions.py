"""Call a user's function of the points, so that its result never depends on their number."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.core.inputs import Array, PointFunction, as_array, as_values


def apply_to_points(function: PointFunction, points: Array, name: str) -> Array:
    """A user's function of the points, as an (n, p) array.

    On a line, people write it either for shape (n,) or for shape (n, 1), so both are tried. One
    call cannot tell which is meant: ``x * [1, 2, 3]`` accepts three points of shape (3,). So the
    function must also accept another number of points, and give them the same values.
    """
    if len(points) == 1:
        # A single row would broadcast against anything, and be squeezed away.
        return apply_to_points(function, points[[0, 0]], name)[:1]
    rows = _some_rows(len(points))
    results = _as_written_for_a_line(function, points, rows) if points.shape[1] == 1 else None
    if results is None:
        results = function(points.copy()), _quietly(function, points[rows])
    on_all = _as_columns(results[0], len(points), name)
    on_some = _as_columns(results[1], len(rows), name)
    if len(points):
        # Looser than `check_pointwise`: on a few points, all the values may be rounding errors.
        allowed = 1e-4 * np.abs(on_all).max(axis=0) + 1e-12 * np.abs(points).max()
        _check_agreement(on_some, on_all[rows], allowed, name)
    return on_all


def apply_for_values(function: PointFunction, points: Array, name: str) -> Array:
    """A user's function that gives one number at each point, as an (n,) array."""
    return as_values(apply_to_points(function, points, name), f"The result of {name}")


def check_pointwise(
    function: Callable[[Array], Array], points: Array, on_all: Array, name: str
) -> None:
    """Refuse a function whose value at a point depends on the other points given with it."""
    rows = _some_rows(len(points))
    allowed = 1e-6 * np.maximum(on_all.max(axis=0), -on_all.min(axis=0))
    _check_agreement(function(points[rows]), on_all[rows], allowed, name)


def _some_rows(count: int) -> list[int]:
    """Another number of rows than `count`, unlikely to have the mean or the ends of them all."""
    if count > 3:
        return [count // 3, count // 2, count // 2]
    return [-1] * (count + 1) if count else []


def _as_written_for_a_line(
    function: PointFunction, points: Array, rows: list[int]
) -> tuple[ArrayLike, ArrayLike] | None:
    """The results on all the points and on some, if the function takes shape (n,)."""
    try:
        on_some = np.asanyarray(_quietly(function, points[rows, 0]))
        on_all = np.asanyarray(function(points[:, 0].copy()))
    except (IndexError, ValueError):
        return None
    fits = on_all.shape[:1] == (len(points),) and on_some.shape == (len(rows), *on_all.shape[1:])
    return (on_all, on_some) if fits and on_all.ndim <= 2 else None


def _quietly(function: PointFunction, points: Array) -> ArrayLike:
    with np.errstate(all="ignore"):
        return function(points)


def _check_agreement(on_some: Array, expected: Array, allowed: Array, name: str) -> None:
    if on_some.shape != expected.shape or (np.abs(on_some - expected) > allowed + 1e-300).any():
        raise ValueError(
            f"{name} gives other values at a point when it is called with other points, as a "
            "function that uses x.mean() or x.max() does. Compute such constants once, outside it."
        )


def _as_columns(result: ArrayLike, count: int, name: str) -> Array:
    columns = as_array(result, f"The result of {name}")
    if columns.ndim == 0:
        return np.full((count, 1), columns)
    if columns.ndim > 2 or len(columns) != count:
        raise ValueError(
            f"{name} returned shape {columns.shape} for {count} points. "
            "It must return one row for each point, however many there are."
        )
    return columns if columns.ndim == 2 else columns[:, None]
