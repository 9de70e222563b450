"""Warnings about estimates that the data do not really determine."""

from collections.abc import Sequence

import numpy as np

from kriginglab._inputs import Array
from kriginglab._warnings import warn
from kriginglab.estimation.space import Space
from kriginglab.kernels import Kernel, Stationary

MEANINGS = {
    ("length", "upper"): "y barely varies with this input, or varies like a polynomial",
    ("length", "lower"): "neighbouring values look unrelated",
    ("variance", "lower"): "this term may not be needed",
    ("noise", "lower"): "the data look free of noise",
    ("noise", "upper"): "the data look like pure noise",
    ("nu", "upper"): "the data are as smooth as this law allows",
}
NEGLIGIBLE_CORRELATION = 0.01


def report_constant_inputs(space: Space) -> None:
    if labels := [space.labels[index] for index in np.flatnonzero(space.lower == space.upper)]:
        warn(
            f"An input column of x is constant, so {', '.join(labels)} cannot be identified and "
            "was not estimated. Do not trust predictions at other values of that input."
        )


def report_constant_values(names: Sequence[str]) -> None:
    if names:
        warn(
            "y is constant, or follows the trend exactly, so the kernel's parameters cannot be "
            "identified. Free variances were made negligible and the rest keep their start."
        )


def report_too_few_points(names: Sequence[str], count: int) -> None:
    if names:
        warn(
            f"With {count} point{'s' if count > 1 else ''} and this trend, {', '.join(names)} "
            "cannot be identified and kept the starting value. Add points, or give your own kernel."
        )


def report_estimate(
    space: Space, position: Array, kernel: Kernel, noise: float | Array, x: Array
) -> None:
    values = space.flatten({**kernel.parameters, "noise": noise})
    stuck = []
    for side, edge in (("lower", space.lower), ("upper", space.upper)):
        for index in np.flatnonzero((np.abs(position - edge) < 1e-6) & (space.lower < space.upper)):
            label = space.labels[index]
            meaning = MEANINGS.get((label.rpartition(".")[2].partition("[")[0], side))
            text = f"{label} = {values[index]:.3g} is on its {side} bound"
            stuck.append(f"{text} (unless the bound is tight, {meaning})" if meaning else text)
    if stuck:
        warn(f"The fit stopped on a bound: {'; '.join(stuck)}. Set bounds to search further.")
    elif isinstance(kernel, Stationary) and "length" in space.names and _uncorrelated(kernel, x):
        warn(
            "The fitted length is so short that no two points are correlated, so it cannot be "
            "identified: any shorter one fits as well. The points may be too far apart, or y "
            "noisy (try noise='fit')."
        )


def _uncorrelated(kernel: Stationary, x: Array) -> bool:
    covariances = np.abs(np.triu(kernel(x), 1))
    return bool(covariances.max() < NEGLIGIBLE_CORRELATION * kernel.variance)
