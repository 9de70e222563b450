"""Figures of kriging models."""

from kriginglab.plots import style
from kriginglab.plots.style import use_style

__all__ = ["style", "use_style"]
