"""What a kernel asks of the trend and the points that it is paired with."""

import numpy as np

from kriginglab.core.inputs import Array
from kriginglab.core.sphere import to_space
from kriginglab.equations.trends import Polynomial, Trend
from kriginglab.kernels.base import Kernel, OnAxes, OnSphere, Product, Scaled, Sum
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


def sphere_axes(kernel: Kernel, axes: list[int]) -> list[list[int]]:
    """The pairs among the columns `axes` that the kernel reads as longitude and latitude."""
    if isinstance(kernel, Sum | Product):
        return [pair for part in kernel.parts for pair in sphere_axes(part, axes)]
    if isinstance(kernel, OnAxes):
        return sphere_axes(kernel.kernel, kernel._moved(np.array([axes]))[0].tolist())
    if isinstance(kernel, Scaled):
        return sphere_axes(kernel.kernel, axes)
    return [axes] if isinstance(kernel, OnSphere) else []


def with_one_name_for_each_place(x: Array, kernel: Kernel, trend: Trend) -> Array:
    """Longitudes 180 and -180, or any two at a pole, become the first: they are then repeats."""
    for axes in sphere_axes(kernel, trend.kernel_axes(x)):
        places = to_space(x[:, axes])
        _, first, group = np.unique(places, axis=0, return_index=True, return_inverse=True)
        x = x.copy()
        x[:, axes] = x[first[group.ravel()]][:, axes]
        x.flags.writeable = False
    return x
