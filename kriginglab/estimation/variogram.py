"""The geostatistician's way to a kernel: average squared differences, then fit a curve."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from kriginglab.core.inputs import Array, as_count, as_points, as_positive, as_values, describe_rows
from kriginglab.core.warnings import warn
from kriginglab.kernels import Kernel, Spherical, Stationary, White

_PAIRS_AT_ONCE = 2**20
# A pair on the edge of a bin, as on a regular grid, must not be sent either way by rounding.
_EDGE_TOLERANCE = 1e-9
_LEAST_VARIANCE = 1e-12


class Variogram(NamedTuple):
    """An empirical variogram. Bins that hold no pair are left out.

    Attributes
    ----------
    distance : ndarray
        The mean distance between the pairs of each bin.
    semivariance : ndarray
        Half their mean squared difference.
    pairs : ndarray
        How many pairs there are.
    """

    distance: Array
    semivariance: Array
    pairs: Array


def empirical_variogram(
    x: ArrayLike, y: ArrayLike, bins: int | ArrayLike = 15, *, max_distance: float | None = None
) -> Variogram:
    r"""Matheron's estimate of the variogram, over all directions.

    .. math:: \hat\gamma_b = \frac{1}{2 N_b} \sum_{(i, j) \in b} (y_i - y_j)^2

    The sum is over the :math:`N_b` pairs whose distance is in bin :math:`b`. A bin includes its
    upper edge, and the first bin its lower edge too. Time grows as :math:`n^2`, memory does not.

    Parameters
    ----------
    x : array of shape (n,) or (n, d)
    y : array of shape (n,)
    bins : int or array_like
        The number of equal bins from 0 to `max_distance`, or the bins' increasing edges.
    max_distance : float, optional
        The default is a third of the diagonal of the box that holds the points.

    Returns
    -------
    Variogram
    """
    points = as_points(x, "x")
    values = as_values(y, "y", len(points))
    edges = _edges(points, bins, max_distance)
    lowest, uppers = edges[0] * (1 - _EDGE_TOLERANCE), edges[1:] * (1 + _EDGE_TOLERANCE)

    totals = np.zeros((3, len(uppers)))
    n, rows = len(points), max(1, _PAIRS_AT_ONCE // len(points))
    for start in range(0, n, rows):
        distances = cdist(points[start : start + rows], points[start:])
        i, j = np.nonzero(np.triu((distances >= lowest) & (distances <= uppers[-1]), 1))
        h, squares = distances[i, j], (values[start + i] - values[start + j]) ** 2
        which = np.searchsorted(uppers, h)
        totals += [np.bincount(which, weights, len(uppers)) for weights in (None, h, squares)]

    pairs, distance, square = totals[:, totals[0] > 0]
    if len(pairs) == 0:
        raise ValueError(
            f"No two points of x are between {edges[0]:g} and {edges[-1]:g} apart: raise "
            "max_distance, or widen the bins."
        )
    return Variogram(distance / pairs, square / (2 * pairs), pairs.astype(int))


def fit_variogram(
    variogram: Variogram, kernel: Stationary | None = None, *, nugget: bool = True
) -> Kernel:
    r"""The kernel whose variogram is closest to an empirical one, by weighted least squares.

    .. math::

        \min_{\tau^2 \ge 0,\ \sigma^2 \ge 0,\ \theta} \sum_b \frac{N_b}{h_b^2}
        \Big(\hat\gamma_b - \tau^2 - \sigma^2 \big(1 - R(h_b / \theta)\big)\Big)^2

    The weights favour short distances, which matter most to kriging. For each length the best
    nugget :math:`\tau^2` and partial sill :math:`\sigma^2` solve a linear problem, so only the
    length is searched for, and no starting value is needed.

    Parameters
    ----------
    variogram : Variogram
        From `empirical_variogram`.
    kernel : Stationary, optional
        The family to fit, by default `Spherical`. Its length and variance are replaced, and any
        other parameter, such as ``nu``, is kept.
    nugget : bool
        Whether to fit a nugget.

    Returns
    -------
    Kernel
        ``family + White(nugget)``, whose two parts are its ``terms``. The family alone if `nugget`
        is false. A kernel's variance is positive, so a best value of zero is returned as 1e-12
        times the largest semivariance.
    """
    from scipy.optimize import minimize_scalar, nnls

    family = _as_family(kernel)
    h, semivariance, pairs = _usable_bins(variogram, unknowns=3 if nugget else 2)
    scale = semivariance.max()
    weights = np.sqrt(pairs) * h.min() / h

    def linear_fit(log_length: float) -> tuple[Array, float]:
        rise = 1 - family.correlation(h / np.exp(log_length))
        columns = np.column_stack([rise, np.ones_like(h)] if nugget else [rise])
        return nnls(weights[:, None] * columns, weights * semivariance / scale)

    # The misfit can have several minima, so scan first and then refine.
    scan = np.linspace(np.log(h.min() / 10), np.log(h.max() * 100), 200)
    best = int(np.argmin([linear_fit(log_length)[1] for log_length in scan]))
    log_length = minimize_scalar(
        lambda log_length: linear_fit(log_length)[1],
        bounds=(scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]),
        options={"xatol": 1e-10},
    ).x
    length, (sill, *rest) = float(np.exp(log_length)), scale * linear_fit(log_length)[0]

    if sill * np.abs(family.correlation(h / length)).max() < 1e-3 * scale:
        warn(
            "The variogram is flat, so the length cannot be identified: the values look "
            "uncorrelated at these distances. Try narrower bins."
        )
    elif best == len(scan) - 1:
        warn(
            f"The variogram reaches no sill, so the length stopped at its bound, {length:.3g}. "
            "Raise max_distance, or remove a trend from y."
        )
    least = _LEAST_VARIANCE * scale
    fitted = family.replace(length=length, variance=max(sill, least))
    return fitted + White(variance=max(rest[0], least)) if nugget else fitted


def _edges(points: Array, bins: int | ArrayLike, max_distance: float | None) -> Array:
    diagonal = np.linalg.norm(np.ptp(points, axis=0))
    if diagonal == 0:
        raise ValueError("x holds a single location: a variogram needs two or more.")
    if np.ndim(bins) == 0:
        reach = diagonal / 3 if max_distance is None else as_positive(max_distance, "max_distance")
        return np.linspace(0, reach, as_count(bins, "bins") + 1)
    if max_distance is not None:
        raise ValueError("bins already gives the edges: leave max_distance out.")
    edges = as_values(bins, "bins")
    if len(edges) < 2 or edges[0] < 0 or np.any(np.diff(edges) <= 0):
        raise ValueError("bins must be a count, or two or more increasing edges from 0 up.")
    return edges


def _as_family(kernel: Stationary | None) -> Stationary:
    if kernel is None:
        return Spherical()
    if not isinstance(kernel, Stationary):
        raise ValueError(
            f"kernel is {kernel!r}: give one stationary family, such as kl.Exponential(). "
            "The nugget is added for you."
        )
    if kernel.form != "radial" or np.size(kernel.length) > 1:
        raise ValueError(
            "kernel must be radial with one length, since the variogram averages over all "
            "directions. For one length on each axis, use OrdinaryKriging.fit."
        )
    return kernel


def _usable_bins(variogram: Variogram, unknowns: int) -> Array:
    """Distances, semivariances and counts of the bins whose weight is finite and not zero."""
    if not isinstance(variogram, Variogram):
        raise ValueError("variogram must be the result of kl.empirical_variogram(x, y).")
    n = np.size(variogram.distance)
    table = np.array([as_values(v, k, n, "distance") for k, v in variogram._asdict().items()])
    if np.any(table < 0):
        rows = describe_rows(np.flatnonzero(np.any(table < 0, axis=0)))
        raise ValueError(f"variogram is negative in {rows}: correct or drop those bins.")
    table = table[:, (table[0] > 0) & (table[2] > 0)]
    if table.shape[1] < unknowns:
        raise ValueError(
            f"variogram has {table.shape[1]} usable bins for {unknowns} parameters: use more bins "
            "or a larger max_distance."
        )
    if not table[1].any():
        raise ValueError("variogram is zero at every distance: y is constant, so no kernel fits.")
    return table
