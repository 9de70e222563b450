"""The data of a model: checked, copied, and free of repeated noise-free points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.core.columns import column_names
from kriginglab.core.inputs import (
    Array,
    as_array,
    as_points,
    as_values,
    check_matrix_size,
    describe_rows,
)
from kriginglab.core.linalg import EPSILON
from kriginglab.core.warnings import warn


class Observations(NamedTuple):
    x: Array
    y: Array
    noise: float | Array
    # The names of the inputs, if x was a data frame.
    columns: tuple[str, ...] = ()


def read_observations(x: ArrayLike, y: ArrayLike, noise: ArrayLike) -> Observations:
    """For a model that forms the covariance matrix of all its data."""
    data = read_any_number(x, y, noise)
    count = len(data.y)
    check_matrix_size(
        count,
        count,
        f"x has {count:,} points: exact kriging",
        "To krige from the nearest points use kl.LocalKriging, or use a subset of the points",
    )
    return data


def read_any_number(x: ArrayLike, y: ArrayLike, noise: ArrayLike) -> Observations:
    points = as_points(x, "x")
    values = as_values(y, "y", len(points))
    return Observations(points, values, read_noise(noise, len(points)), column_names(x))


def joined(first: Observations, second: Observations) -> Observations:
    noises = [np.broadcast_to(data.noise, len(data.y)) for data in (first, second)]
    noise = np.concatenate(noises)
    shared = np.ndim(first.noise) == 0 and (noise == first.noise).all()
    x, y = np.vstack([first.x, second.x]), np.append(first.y, second.y)
    return read_observations(x, y, first.noise if shared else noise)._replace(columns=first.columns)


def read_noise(noise: ArrayLike, count: int, other: str = "x") -> float | Array:
    if isinstance(noise, str) or noise is True:
        raise ValueError(
            f"noise must be a variance, or one for each point; got {noise!r}. "
            "To estimate it, call fit(x, y, noise='fit')."
        )
    variances = as_array(noise, "noise")
    if variances.ndim == 0:
        if variances < 0:
            raise ValueError(f"noise is a variance and cannot be negative; got {variances:g}.")
        return float(variances)
    variances = as_values(variances, "noise", count, other)
    if len(negative := np.flatnonzero(variances < 0)):
        raise ValueError(f"noise is a variance, but is negative in {describe_rows(negative)}.")
    return variances


def merge_repeats(data: Observations, report: bool = True) -> Observations:
    """Keep the first of several noise-free observations at one point, if their values agree."""
    x, y, noise, columns = data
    exact = np.flatnonzero(np.broadcast_to(noise, len(y)) == 0)
    _, first, group = np.unique(x[exact], axis=0, return_index=True, return_inverse=True)
    originals = exact[first[group.ravel()]]
    repeats, originals = exact[originals != exact], originals[originals != exact]
    if len(repeats) == 0:
        return data

    clash = np.abs(y[repeats] - y[originals]) > 4 * EPSILON * np.abs(y[originals])
    if clash.any():
        rows = np.union1d(repeats[clash], originals[clash])
        one, other = originals[clash][0], repeats[clash][0]
        raise ValueError(
            f"x repeats a point with different values of y in {describe_rows(rows)} "
            f"(y[{one}] = {y[one]}, y[{other}] = {y[other]}), and no function passes through both. "
            "If y has measurement error, give its variance as noise, or use fit(..., noise='fit')."
        )

    if report:
        warn(
            f"x has repeated points with the same value: merged {describe_rows(repeats)} into "
            f"{describe_rows(originals)}. The model keeps {len(y) - len(repeats)} observations."
        )
    kept = np.delete(np.arange(len(y)), repeats)
    merged = read_any_number(x[kept], y[kept], noise if isinstance(noise, float) else noise[kept])
    return merged._replace(columns=columns)
