"""Krige each group of the data alone, then krige the groups' predictions."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kriginglab.core.inputs import Array, PointFunction, as_count, check_matrix_size, describe_rows
from kriginglab.core.linalg import blocks, product
from kriginglab.core.warnings import warn
from kriginglab.equations.cross_validation import Rows
from kriginglab.equations.neighbours import Metric, compact_groups
from kriginglab.equations.observations import Observations
from kriginglab.equations.solving import REMEDY, factorise
from kriginglab.equations.stacks import dot, whitened
from kriginglab.equations.trends import KnownMean
from kriginglab.estimation.progress import ProgressBar
from kriginglab.kernels import Kernel
from kriginglab.models.approximate import (
    WITHOUT_FIT,
    Approximation,
    read_data,
    refused,
    report_singular,
)
from kriginglab.models.predicting import CHUNK_ENTRIES, clip_variance
from kriginglab.models.summary import describe_mean

# Weights held at a time, 32 MB. Each chunk of new points evaluates the kernel at every pair again.
WEIGHT_ENTRIES = 2**22


class NestedKriging(Approximation):
    r"""Simple kriging of the predictions that groups of the data make (Rullière et al., 2018).

    For a zero mean, group g predicts :math:`M_g = \boldsymbol\lambda_g^\top \mathbf y_g` at
    :math:`x_0`. The result is the best linear combination of the :math:`M_g`, given that

    .. math::
        \operatorname{Cov}(M_g, M_l)
            = \boldsymbol\lambda_g^\top \mathbf K_{gl} \boldsymbol\lambda_l, \qquad
        \operatorname{Cov}\big(M_g, Y(x_0)\big) = \boldsymbol\lambda_g^\top \mathbf k_{0,g}

    Its variance is a true one, between those of exact kriging and of the best group. With one
    group, or one point in each, it is exact kriging. A prediction costs :math:`O(n^2)`.

    Parameters
    ----------
    x, y, kernel, mean, noise
        As for `SimpleKriging`.
    groups : int, or array of shape (n,), optional
        A label for each point; or how many compact groups to make, by default about √n.

    Attributes
    ----------
    groups : ndarray of shape (n,)
        The group of each row of ``model.x``, numbered from 0.

    Examples
    --------
    >>> import kriginglab as kl
    >>> x, y = [0, 1, 3, 4], [1.0, 2.0, -2.0, 0.0]
    >>> model = kl.NestedKriging(x, y, kl.Exponential(), groups=["west", "west", "east", "east"])
    >>> model([1, 1.5]).round(3)
    array([2.   , 0.887])
    """

    _own = (*Approximation._own, "groups", "_members", "_factors", "_jitters", "_departures")
    fit: Any = classmethod(refused("fit", WITHOUT_FIT))

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        kernel: Kernel,
        mean: float | PointFunction = 0.0,
        noise: ArrayLike = 0.0,
        groups: int | ArrayLike | None = None,
    ) -> None:
        self._build(read_data(x, y, noise, kernel), kernel, mean, groups)

    def _build(self, data: Observations, kernel: Kernel, mean: Any, groups: Any) -> None:
        rows = self._keep(data, kernel, KnownMean(mean))
        labels = _read_labels(groups, len(data.y))[rows] if np.ndim(groups) else self._split(groups)
        self.groups = np.unique(labels, return_inverse=True)[1]
        self.groups.flags.writeable = False
        sizes = np.bincount(self.groups)
        check_matrix_size(len(sizes), len(sizes), "Combining the groups", "Use fewer groups")
        typical = math.ceil(np.sum(sizes**2) / len(self.y))
        check_matrix_size(len(self.y), typical, "Keeping each group's factor", "Use smaller groups")
        self._members = np.split(np.argsort(self.groups, kind="stable"), np.cumsum(sizes)[:-1])
        self._departures = self.y - self._trend.known(self.x)

        noise = np.broadcast_to(self.noise, len(self.y))
        solved = [factorise(kernel(self.x[g]), noise[g], "jitter") for g in self._members]
        self._factors, self._jitters = zip(*solved, strict=True)
        if any(self._jitters):
            warn(
                f"The covariance matrix of {np.count_nonzero(self._jitters)} of the groups is "
                "singular to working precision. Added a jitter of up to "
                f"{max(self._jitters):.1e} to its diagonal. {REMEDY}"
            )

    def _predict(self, points: Array, progress: bool | None) -> tuple[Array, Array]:
        entries = max(len(self.y), len(self._members) ** 2)
        chunks = list(blocks(len(points), WEIGHT_ENTRIES // entries))
        prior = self.kernel.diagonal(points)
        mean, variance, jitter = np.empty((3, len(points)))
        with ProgressBar(len(chunks), progress, "Kriging") as bar:
            for rows in bar.over(chunks):
                predictions, among, with_target = self._first_kriging(points[rows], bar)
                (k0, y), jitter[rows] = whitened(among, 0.0, [with_target, predictions])
                mean[rows], variance[rows] = dot(k0, y), prior[rows] - dot(k0, k0)
        report_singular(jitter, "the groups' predictions")
        return self._trend.known(points) + mean, clip_variance(variance, prior)

    def _first_kriging(self, points: Array, bar: ProgressBar) -> tuple[Array, Array, Array]:
        """Each M_g, their covariances, and those with Y(x₀). The last axis counts the points.

        Each M_g is rescaled, which changes no combination of them: the weights of a far group are
        so small that their squares would round to 0.
        """
        count, order = len(self._members), np.concatenate(self._members)
        starts = np.cumsum([0, *map(len, self._members)])
        x, weights = self.x[order], np.empty((len(order), len(points)))
        predictions, with_target = np.empty((2, count, len(points)))
        among = np.zeros((count, count, len(points)))
        for g, (rows, factor) in enumerate(zip(self._members, self._factors, strict=True)):
            cross = self.kernel._evaluate(self.x[rows], points)
            largest = np.abs(cross).max(axis=0)
            # A lone point speaks even beyond the kernel's range: it bears on its neighbours.
            scaled = np.where(len(rows) == 1, 1.0, cross / np.where(largest > 0, largest, 1))
            white = factor.whiten(scaled)
            size = np.sqrt(dot(white, white))
            # Now Var M_g = 1. A group that knows nothing predicts 0, and is related to nothing.
            own = factor.whiten_transposed(white / np.where(size > 0, size, 1))
            weights[starts[g] : starts[g + 1]] = own
            predictions[g] = np.einsum("nm,n->m", own, self._departures[rows])
            among[g, g], with_target[g] = 1.0, dot(own, cross)
            if g:
                shares = weights[: starts[g]] * self._covariances(x[: starts[g]], rows, own)
                among[:g, g] = np.add.reduceat(shares, starts[:g])
            bar.step()
        return predictions, among, with_target

    def _covariances(self, x: Array, rows: Rows, weights: Array) -> Array:
        """Between the observations at `x` and a group's predictions, a block of K at a time."""
        pieces = blocks(len(x), CHUNK_ENTRIES // len(rows))
        group = self.x[rows]
        return np.vstack([product(self.kernel._evaluate(x[p], group), weights) for p in pieces])

    def _split(self, count: int | None) -> Rows:
        total = len(self.y)
        count = math.isqrt(total) if count is None else as_count(count, "groups, as a number,")
        if count > total:
            raise ValueError(f"groups is {count}, but the model has only {total} observations.")
        places, labels = Metric(self.kernel, self.x)(self.x), np.empty(total, dtype=np.intp)
        for label, rows in enumerate(compact_groups(places, np.arange(total), count)):
            labels[rows] = label
        return labels

    def _settings(self) -> Iterator[tuple[str, str]]:
        yield "trend", describe_mean(self._trend.arguments["mean"])
        least, most = (extreme(map(len, self._members)) for extreme in (min, max))
        sizes = f"{least:,}" if least == most else f"{least:,} to {most:,}"
        yield "groups", f"{len(self._members):,}, each of {sizes} point{'s' * (most > 1)}"
        if any(self._jitters):
            yield "jitter", f"up to {max(self._jitters):.1e}, added where a matrix is singular"

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | self._trend.arguments | {"groups": self.groups}


def _read_labels(groups: Any, count: int) -> NDArray[Any]:
    labels = np.asarray(groups)
    if labels.shape != (count,):
        raise ValueError(
            f"groups has shape {labels.shape}, but x has {count} rows. Give one label for each "
            "row, or a number of groups."
        )
    listed = labels.tolist()
    gaps = groups.isna() if hasattr(groups, "isna") else [v is None or v != v for v in listed]
    if len(missing := np.flatnonzero(np.asarray(gaps) | np.ma.getmask(groups))):
        raise ValueError(f"groups has no label in {describe_rows(missing)}.")
    return labels.astype(str) if labels.dtype == object else labels
