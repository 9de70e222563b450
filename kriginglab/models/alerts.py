"""Warnings about a model that is computed correctly, but is unlikely to be what was meant."""

from collections.abc import Callable, Sequence

import numpy as np

from kriginglab.core.inputs import Array
from kriginglab.core.warnings import warn
from kriginglab.equations.functionals import Functionals, Integrals
from kriginglab.equations.solving import REMEDY, SINGULAR
from kriginglab.kernels.base import Kernel

ASK_FOR_NOISE = (
    "If y has measurement error, give its variance as noise, or use fit(..., noise='fit')."
)
# As fractions of the extent of x, and as a multiple of the range of y.
CLOSE, PROBES, WILD = 1e-3, np.array([-0.1, -0.02, 0.02, 0.1]), 10
# The share of an integral's variance by which two sums for it may differ.
COARSE = 0.1


def report_jitter(jitter: float, alpha: Array, y: Array, scale: str) -> None:
    shift = jitter * np.abs(alpha).max()
    acts_as_noise = shift > 1e-3 * np.ptp(y) > 0
    advice = f"That is enough to act as noise. {ASK_FOR_NOISE}" if acts_as_noise else REMEDY
    warn(
        f"{SINGULAR} Added a jitter of {jitter:.1e} to its diagonal, which moves the mean at the "
        f"data by up to {shift:.1e}{scale}. {advice}"
    )


def report_coarse_integrals(observed: Sequence[Functionals], kernel: Kernel) -> None:
    for each in observed:
        if isinstance(each, Integrals) and each._coarseness(kernel) > COARSE:
            warn(
                f"A box of Integrals is too wide for {each._given['nodes']} nodes a side with this "
                "kernel, so the mean will not have the observed integral. Raise nodes."
            )


def report_overshoot(
    mean: Callable[[Array], Array], alpha: Array, x: Array, y: Array, scale: str
) -> None:
    """Two close points with different values force a steep slope, which a smooth law prolongs.

    Such a pair has the two extreme entries of α = K⁻¹(y - trend).
    """
    one, other = sorted((int(alpha.argmin()), int(alpha.argmax())))
    lag, extent = x[other] - x[one], np.ptp(x, axis=0)
    distance = np.abs(lag / np.where(extent > 0, extent, 1)).max()
    if not 0 < distance < CLOSE or np.ptp(y) == 0:
        return
    probes = (x[one] + PROBES[:, None] * lag / distance).clip(x.min(axis=0), x.max(axis=0))
    values = mean(probes)
    worst = values[np.abs(values - y[one]).argmax()]
    if abs(worst - y[one]) > WILD * np.ptp(y):
        warn(
            f"x has very close points with different values in rows {one}, {other}. To pass "
            f"through both, the mean swings to {worst:.3g}{scale} beside them. {ASK_FOR_NOISE}"
        )
