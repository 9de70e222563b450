"""Covariance functions."""

from kriginglab.kernels.base import Constant, Kernel
from kriginglab.kernels.categorical import Categorical, Exchangeable, FullCorrelation, Grouped
from kriginglab.kernels.elementary import (
    Brownian,
    Cosine,
    Linear,
    Mercer,
    Periodic,
    White,
)
from kriginglab.kernels.laws import (
    Exponential,
    Gaussian,
    Matern,
    Matern32,
    Matern52,
    PowerExponential,
    Spherical,
)
from kriginglab.kernels.stationary import Stationary
from kriginglab.kernels.unbounded import LinearVariogram, PowerVariogram

__all__ = [
    "Brownian",
    "Categorical",
    "Constant",
    "Cosine",
    "Exchangeable",
    "Exponential",
    "FullCorrelation",
    "Gaussian",
    "Grouped",
    "Kernel",
    "Linear",
    "LinearVariogram",
    "Matern",
    "Matern32",
    "Matern52",
    "Mercer",
    "Periodic",
    "PowerExponential",
    "PowerVariogram",
    "Spherical",
    "Stationary",
    "White",
]
