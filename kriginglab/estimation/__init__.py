"""Estimation of a kernel's parameters, behind the models' ``fit``; variograms; asymptotics."""

from kriginglab.estimation.fitting import FitOptions, estimate

__all__ = ["FitOptions", "estimate"]
