"""One call of a student's function: its arguments, and how to draw and show them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any, TypeVar

import numpy as np

from kriginglab.checks.verdict import Mistake

T = TypeVar("T")

LONGEST_SHOWN = 12


@dataclass(frozen=True)
class Case:
    """Arguments by name, in the order of the stub. `note` says what is special about them.

    Calls are `watched` for delegation, which slows them: the longest ones are left out. A case
    that tests the limits of floats names the `weakness` of a function that fails on it alone.
    """

    arguments: dict[str, Any]
    note: str = ""
    watched: bool = True
    weakness: Mistake | None = None

    def __getitem__(self, name: str) -> Any:
        return self.arguments[name]

    def but(self, **changes: Any) -> "Case":
        return replace(self, arguments=self.arguments | changes)

    def describe(self) -> str:
        """The arguments that can be typed, which leaves out axes and random generators."""
        lines = [f"Tried with {self.note}:" if self.note else "Tried with:"]
        for name, value in self.arguments.items():
            if callable(value) or isinstance(value, dict | list | tuple | np.ndarray | Number):
                lines.append(labelled(f"    {name} = ", show(value, digits=10)))
        return "\n".join(lines)


def draw_until(draw: Callable[[], T], is_good: Callable[[T], bool]) -> T:
    for _ in range(1000):
        if is_good(candidate := draw()):
            return candidate
    raise RuntimeError("No suitable input was found for this check: try another KRIGINGLAB_SEED.")


def labelled(label: str, text: str) -> str:
    """Put `label` before the text, keeping its lines aligned."""
    return label + text.replace("\n", "\n" + " " * len(label))


def is_small(value: Any) -> bool:
    return np.size(value) <= (LONGEST_SHOWN if np.ndim(value) < 2 else 20)


def show(value: Any, digits: int = 6) -> str:
    """A value as the student could type it, or a summary if it is long."""
    if callable(value):
        return value.__doc__ or value.__name__
    if isinstance(value, dict):
        return "{" + ",\n ".join(f"{key!r}: {show(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple):
        return "(" + ", ".join(show(item, digits) for item in value) + ")"
    array = np.asarray(value)
    if array.ndim == 0:
        return f"{array.item():.{digits}g}"
    if not is_small(array):
        return f"an array of shape {array.shape}, from {array.min():.4g} to {array.max():.4g}"
    separator = ", " if array.ndim == 1 else ",\n"
    rows = separator.join(show(row, digits) for row in array)
    return labelled("[", rows) + "]"
