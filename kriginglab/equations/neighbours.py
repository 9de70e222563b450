"""Which points are near, as the kernel sees them: a lag counts for its number of lengths."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from kriginglab.core.inputs import Array
from kriginglab.core.linalg import blocks
from kriginglab.core.threads import in_threads
from kriginglab.equations.cross_validation import Rows
from kriginglab.kernels.base import Kernel, Product, Scaled, Sum, Warped
from kriginglab.kernels.stationary import Stationary
from kriginglab.kernels.unbounded import PowerVariogram

QUERIES_AT_A_TIME = 2048


class Metric:
    """Coordinates in which the plain distance is the kernel's scaled lag.

    A sum or a product sets the coordinates of its parts side by side, those of a sum weighted by
    their share of its variance. A part that is no law of a distance, such as `White` or `Periodic`,
    has none. If no part has any, the inputs serve as they are.
    """

    def __init__(self, kernel: Kernel, x: Array) -> None:
        self._kernel, self._sample = kernel, x[:: 1 + len(x) // 100]

    def __call__(self, x: Array) -> Array:
        columns = _coordinates(self._kernel, x, self._sample)
        return np.column_stack(columns) if columns else x


def _coordinates(kernel: Kernel, x: Array, sample: Array) -> list[Array]:
    if isinstance(kernel, Sum):
        variances = np.array([part._diagonal(sample).mean() for part in kernel.parts])
        weights = np.sqrt(variances / (variances.sum() or 1.0))
        return [
            weight * column
            for weight, part in zip(weights, kernel.parts, strict=True)
            for column in _coordinates(part, x, sample)
        ]
    if isinstance(kernel, Product):
        return [column for part in kernel.parts for column in _coordinates(part, x, sample)]
    if isinstance(kernel, Warped):
        return _coordinates(kernel.kernel, kernel._moved(x), kernel._moved(sample))
    if isinstance(kernel, Scaled):
        return _coordinates(kernel.kernel, x, sample)
    # Subtracting a point before scaling keeps the digits of map coordinates.
    if isinstance(kernel, Stationary) and type(kernel).matrix is Stationary.matrix:
        lengths = kernel._lengths(x.shape[1])
        return list(kernel._turned((x - sample[0]).T) / lengths[:, None])
    if isinstance(kernel, PowerVariogram):
        return list((x - sample[0]).T / (np.ptp(sample, axis=0).max() or 1.0))
    return []


def may_repeat(x: Array) -> bool:
    """False proves that no two rows are equal, in a twentieth of the time of sorting the rows."""
    mixed = sum(column * np.pi**-axis for axis, column in enumerate(x.T))
    return bool((np.diff(np.sort(mixed)) == 0).any())


def tree_of(places: Array) -> KDTree:
    # Splitting at midpoints rather than medians builds twice as fast, and is searched as fast.
    return KDTree(places, leafsize=16, balanced_tree=False)


def nearest(tree: KDTree, places: Array, count: int) -> Rows:
    """The rows of the tree's `count` nearest points to each place, the nearest first."""
    rows = tree.query(places, count)[1].reshape(len(places), count)
    if rows.max() == tree.n:
        raise ValueError("A point is so many lengths from the data that its distance overflows.")
    return rows


def side_by_side(places: Array) -> Rows:
    """An order that keeps near places together, so that their neighbours stay in the cache."""
    return KDTree(places, leafsize=64, balanced_tree=False, compact_nodes=False).indices


def nearest_earlier(places: Array, rows: Rows, count: int) -> NDArray[np.int32]:
    """For each of `rows`, the `count` nearest among the rows before it; -1 where there are fewer.

    Rows are searched for in a tree of only a few more rows than precede them.
    """
    found = np.full((len(rows), count), -1, dtype=np.int32)
    stop = len(places)
    while stop > 0:
        start = 2 * stop // 3 if stop > 4 * count else 0
        chosen = np.flatnonzero((start <= rows) & (rows < stop))
        if len(chosen):
            found[chosen] = _earlier_in(tree_of(places[:stop]), rows[chosen], count)
        stop = start
    return found


def _earlier_in(tree: KDTree, rows: Rows, count: int) -> NDArray[np.int32]:
    def search(some: Rows, asked: int = 3 * count // 2 + 2) -> NDArray[np.int32]:
        near = nearest(tree, tree.data[some], min(asked, tree.n))
        is_earlier = near < some[:, None]
        first = np.argsort(~is_earlier, axis=1, kind="stable")[:, :count]
        found = np.full((len(some), count), -1, dtype=np.int32)
        found[:, : first.shape[1]] = np.take_along_axis(np.where(is_earlier, near, -1), first, 1)
        if asked < tree.n and (short := found[:, -1] < 0).any():
            found[short] = search(some[short], 2 * asked)
        return found

    pieces = [rows[piece] for piece in blocks(len(rows), QUERIES_AT_A_TIME)]
    return np.concatenate(list(in_threads(search, pieces)))


def spread_out(places: Array, count: int) -> Rows:
    """At most `count` different places, each as far as can be from those before it."""
    chosen = [int(np.argmin(((places - places.mean(axis=0)) ** 2).sum(axis=1)))]
    gaps = np.full(len(places), np.inf)
    while len(chosen) < count:
        lags = places - places[chosen[-1]]
        gaps = np.minimum(gaps, np.einsum("ij,ij->i", lags, lags))
        if not gaps.any():
            break
        chosen.append(int(gaps.argmax()))
    return np.array(chosen)


def compact_groups(places: Array, rows: Rows, count: int) -> list[Rows]:
    """Cut `rows` into `count` groups of nearly equal sizes, always across their widest axis."""
    if count == 1:
        return [rows]
    widest = np.ptp(places[rows], axis=0).argmax()
    ordered, half = rows[np.argsort(places[rows, widest], kind="stable")], count // 2
    low, high = np.split(ordered, [len(rows) * half // count])
    return compact_groups(places, low, half) + compact_groups(places, high, count - half)
