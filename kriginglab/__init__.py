"""Kriging, or Gaussian process regression, for a course: ``import kriginglab as kl``."""

from typing import TYPE_CHECKING, Any

from kriginglab import limits
from kriginglab._warnings import KrigingWarning
from kriginglab.fields import sample_field
from kriginglab.kernels import (
    Brownian,
    Constant,
    Cosine,
    Exponential,
    Gaussian,
    Kernel,
    Linear,
    Matern,
    Matern32,
    Matern52,
    Mercer,
    Periodic,
    PowerExponential,
    Spherical,
    Stationary,
    White,
)
from kriginglab.models import OrdinaryKriging, SimpleKriging, UniversalKriging
from kriginglab.posterior import Kriging
from kriginglab.prediction import Prediction
from kriginglab.validation import coverage, mse, q2

if TYPE_CHECKING:
    from kriginglab.checks import check, hint, score

__version__ = "0.1.0"

__all__ = [
    "Brownian",
    "Constant",
    "Cosine",
    "Exponential",
    "Gaussian",
    "Kernel",
    "Kriging",
    "KrigingWarning",
    "Linear",
    "Matern",
    "Matern32",
    "Matern52",
    "Mercer",
    "OrdinaryKriging",
    "Periodic",
    "PowerExponential",
    "Prediction",
    "SimpleKriging",
    "Spherical",
    "Stationary",
    "UniversalKriging",
    "White",
    "check",
    "coverage",
    "hint",
    "limits",
    "mse",
    "q2",
    "sample_field",
    "score",
]


def __getattr__(name: str) -> Any:
    """Load the layers above the mathematics only when they are asked for."""
    from importlib import import_module

    if name in ("check", "hint", "score"):
        return getattr(import_module("kriginglab.checks"), name)
    if name in ("datasets", "plots", "reference", "widgets"):
        return import_module(f"kriginglab.{name}")
    raise AttributeError(f"module 'kriginglab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
