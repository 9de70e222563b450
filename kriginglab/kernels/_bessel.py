"""Matérn's function f(s) = 2^(1-ν) s^ν K_ν(s) / Γ(ν), free of overflow for every ν and s."""

import functools

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import gamma, kv

from kriginglab.core.inputs import Array
from kriginglab.kernels.stationary import ratio

# From here on Debye's expansion is exact to rounding, while K_ν starts to overflow.
LARGE_NU = 20.0
DEBYE_TERMS = 13


def matern_function(nu: float, s: Array) -> Array:
    if nu >= LARGE_NU:
        return _debye(nu, s)
    with np.errstate(invalid="ignore", over="ignore"):
        value = 2 ** (1 - nu) / gamma(nu) * s**nu * kv(nu, s)
    # What is not finite is 0 × ∞, at one end or the other.
    return np.where(np.isfinite(value), np.minimum(value, 1), s < 1)


def matern_decay(nu: float, s: Array) -> Array:
    """-d log f / d log s, which is s K_(ν-1)(s) / K_ν(s)."""
    if nu > 2:
        return s**2 / (2 * (nu - 1)) * ratio(matern_function(nu - 1, s), matern_function(nu, s))
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(s * kv(nu - 1, s) / kv(nu, s), nan=0.0, posinf=0.0)


def _debye(nu: float, s: Array) -> Array:
    """The uniform expansion of K_ν(νz) (DLMF 10.41.4), divided by its own limit at z = 0."""
    z = s / nu
    root = np.hypot(1, z)
    excess = z * (z / (1 + root))
    series = sum((u * (-1 / nu) ** k for k, u in enumerate(_debye_polynomials())), Polynomial([0]))
    leading = np.exp(nu * (np.log1p(excess / 2) - excess)) / np.sqrt(root)
    return leading * series(1 / root) / series(1.0)


@functools.cache
def _debye_polynomials() -> list[Polynomial]:
    p = Polynomial([0, 1])
    polynomials = [Polynomial([1])]
    while len(polynomials) < DEBYE_TERMS:
        u = polynomials[-1]
        polynomials.append(p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8)
    return polynomials
