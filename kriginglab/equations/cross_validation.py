"""Predictions of left-out observations from one factorisation (Dubrule, 1983).

With P the precision of the data once the trend is projected out, and α = Py, the error of
predicting the rows I from all the others is (P_II)⁻¹α_I, and its covariance is (P_II)⁻¹.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

from kriginglab.core.inputs import Array, Seed, as_count, as_generator, describe_rows
from kriginglab.equations.trends import Trend

Rows = NDArray[np.intp]


def left_out_errors(root: Array, alpha: Array, rows: Rows) -> tuple[Array, Array]:
    """The errors y - m at `rows` and their covariance, where ``root.T @ root`` is P."""
    triangle = np.linalg.qr(root[:, rows], mode="r")
    covariance = linalg.cho_solve((triangle, False), np.eye(len(rows)))
    return covariance @ alpha[rows], (covariance + covariance.T) / 2


def check_can_leave_out(trend: Trend, basis: Array, rows: Rows, named: Rows) -> None:
    if not trend.is_determined_by(np.delete(basis, rows, axis=0)):
        raise ValueError(
            f"Without {describe_rows(named)}, the other points cannot determine the trend. "
            "Choose a simpler trend, or add points."
        )


def check_can_leave_each_out(trend: Trend, basis: Array) -> None:
    # Only a row of leverage 1 is indispensable, and at most p rows come near that.
    leverages = (linalg.qr(basis, mode="economic")[0] ** 2).sum(axis=1)
    for row in np.flatnonzero(leverages > 0.99):
        check_can_leave_out(trend, basis, np.array([row]), named=np.array([row]))


def read_rows(rows: ArrayLike, count: int, name: str) -> Rows:
    indices = np.atleast_1d(rows)
    if indices.ndim > 1 or indices.dtype.kind not in "iu" or len(indices) == 0:
        raise ValueError(f"{name} must list at least one row number; got {rows!r}.")
    if indices.min() < 0 or indices.max() >= count or len(set(indices)) < len(indices):
        raise ValueError(f"{name} must name distinct rows from 0 to {count - 1}; got {rows!r}.")
    return indices.astype(np.intp)


def random_folds(folds: int, count: int, rng: Seed) -> list[Rows]:
    if as_count(folds, "folds", least=2) > count:
        raise ValueError(f"folds is {folds}, but the model has only {count} observations.")
    return np.array_split(as_generator(rng).permutation(count), folds)


def read_folds(folds: int | Iterable[ArrayLike], count: int) -> list[Rows]:
    if not isinstance(folds, Iterable):
        size = as_count(folds, "folds")
        return np.split(np.arange(count), list(range(size, count, size)))
    groups = [read_rows(fold, count, "Each of folds") for fold in folds]
    uses = np.bincount(np.concatenate([np.empty(0, np.intp), *groups]), minlength=count)
    if len(wrong := np.flatnonzero(uses != 1)):
        raise ValueError(f"folds must hold each row exactly once: see {describe_rows(wrong)}.")
    return groups
