"""The engine of the checks: run an answer, compare it, and name its mistake. It knows no task."""

from importlib import import_module
from typing import Any

from kriginglab.checks.verdict import CheckFailed

__all__ = ["CheckFailed", "check", "hint", "score"]


def __getattr__(name: str) -> Any:
    """What students call needs the tasks, so it belongs to the course, and is loaded on demand."""
    if name in __all__:
        return getattr(import_module("kriginglab.course.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
