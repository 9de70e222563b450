"""What a kernel asks of the trend and the points that it is paired with."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kriginglab.core.inputs import Array
from kriginglab.core.sphere import to_space
from kriginglab.equations.functionals import Averages, Functionals, Integrals
from kriginglab.equations.trends import Polynomial, Trend
from kriginglab.kernels import FullCorrelation, White
from kriginglab.kernels.base import Kernel, OnSphere
from kriginglab.kernels.unbounded import NO_COVARIANCE, is_unbounded


def check_pairing(kernel: Kernel, trend: Trend, x: Array) -> None:
    if is_unbounded(kernel) and not trend.has_constant(trend.basis(x)):
        raise ValueError(f"The trend has no unknown constant, and {kernel!r} {NO_COVARIANCE}")
    if isinstance(trend, Polynomial) and trend.degree and sphere_axes(kernel, trend.kernel_axes(x)):
        raise ValueError(
            f"A {trend.arguments['trend']} trend in longitude and latitude jumps at the date line, "
            "so it does not go with on_sphere. Use trend='constant', with drift columns if you "
            "like, or a trend function of your own."
        )
    levels = kernel._label_columns(trend.kernel_axes(x))
    if isinstance(trend, Polynomial) and trend.degree and levels:
        raise ValueError(
            f"A {trend.arguments['trend']} trend would read the labels in column {min(levels)} as "
            "a quantity. Use trend='constant', with drift columns if you like, or a trend function."
        )


def check_observed(
    observed: Sequence[Functionals], kernel: Kernel, trend: Trend, transform: object
) -> None:
    """Refuse what has no meaning, or is not Gaussian, for these functionals."""
    for each in observed:
        if transform is not None:
            raise ValueError(
                f"A transform does not go with observed {each._noun}s, which describe y and not "
                "its transform. Leave it out, or transform all the data yourself."
            )
        if isinstance(each, Averages):
            continue
        if trend.drift or kernel._has_labels:
            other = "drift columns" if trend.drift else "a categorical input"
            raise ValueError(
                f"Observed {each._noun}s do not go with {other}: they need every column of x to be "
                "a coordinate that can vary by itself. kl.Averages does go with it."
            )
        leaves = (leaf for _, leaf, _ in kernel._leaves(each.points))
        if isinstance(each, Integrals) and any(isinstance(leaf, White) for leaf in leaves):
            raise ValueError(
                "A White term vanishes in an integral, but not in the sum that stands for it. "
                "Give the nugget as noise instead."
            )


def check_levels_have_data(kernel: Kernel, x: Array, options: Mapping[str, Any]) -> None:
    fixed = options.get("fixed")
    held = {fixed} if isinstance(fixed, str) else set(() if fixed is None else fixed)
    for prefix, leaf, points in kernel._leaves(x):
        if isinstance(leaf, FullCorrelation) and not {"angles", f"{prefix}angles"} & held:
            seen = set(leaf._positions(points))
            if absent := [level for row, level in enumerate(leaf.levels) if row not in seen]:
                raise ValueError(
                    f"x has no row with the level {absent[0]!r}, so FullCorrelation cannot learn "
                    "its correlations. Leave it out of the levels, or use kl.Exchangeable or "
                    "kl.Grouped, which predict it from the others."
                )


def sphere_axes(kernel: Kernel, axes: list[int]) -> list[list[int]]:
    """The pairs among the columns `axes` that the kernel reads as longitude and latitude."""
    return [columns for part, columns in kernel._readers(axes) if isinstance(part, OnSphere)]


def with_one_name_for_each_place(x: Array, kernel: Kernel, trend: Trend) -> Array:
    """Longitudes 180 and -180, or any two at a pole, become the first: they are then repeats."""
    for axes in sphere_axes(kernel, trend.kernel_axes(x)):
        places = to_space(x[:, axes])
        _, first, group = np.unique(places, axis=0, return_index=True, return_inverse=True)
        x = x.copy()
        x[:, axes] = x[first[group.ravel()]][:, axes]
        x.flags.writeable = False
    return x
