"""One step of a Markov chain, and a measure of how well a chain mixes."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from kriginglab.core.inputs import Array


def elliptical_slice(
    state: Array,
    centre: Array,
    direction: Array,
    log_ratio: Callable[[Array], float],
    rng: np.random.Generator,
) -> Array:
    """A step of Murray, Adams and MacKay's elliptical slice sampler, which needs no tuning.

    The target is a Gaussian about `centre` times ``exp(log_ratio)``, and `direction` is a centred
    draw from that Gaussian.
    """
    level = log_ratio(state) - rng.exponential()
    offset = state - centre
    angle = high = 2 * math.pi * rng.random()
    low = high - 2 * math.pi
    # The bracket shrinks towards the angle 0, which is the present state.
    while high - low > 1e-12:
        proposal = centre + offset * math.cos(angle) + direction * math.sin(angle)
        if log_ratio(proposal) > level:
            return proposal
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = low + (high - low) * rng.random()
    return state


def effective_size(chain: Array) -> float:
    """The least, over the columns, of n / (1 + 2 Σ ρ), summing until the autocorrelation ρ < 0."""
    n = len(chain)
    moving = chain[:, np.ptp(chain, axis=0) > 0]
    if moving.size == 0:
        return 1.0
    power = np.abs(fft.rfft(moving - moving.mean(axis=0), 2 * n, axis=0)) ** 2
    autocovariance = fft.irfft(power, axis=0)[:n]
    rho = autocovariance[1:] / autocovariance[0]
    before_first_negative = np.logical_and.accumulate(rho > 0, axis=0)
    return float(n / (1 + 2 * rho.sum(axis=0, where=before_first_negative).max()))
