"""Estimation of a kernel's parameters, behind the models' ``fit``. Nothing here is public."""

from kriginglab.estimation.fitting import FitOptions, estimate

__all__ = ["FitOptions", "estimate"]
