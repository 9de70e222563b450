"""A stand-in for matplotlib's axes that only notes what is drawn, a hundred times faster.

The search for a repair draws on it. Verdicts come from real axes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from kriginglab.checks.drawing import NO_STYLE, Drawing
from kriginglab.checks.verdict import Array

MARKERS = frozenset(".,ov^<>sp*hH+xXDd|_")


class Sketch:
    def __init__(self) -> None:
        self.drawing = Drawing([], [], [])

    def __getattr__(self, name: str) -> Callable[..., None]:
        """Labels, legends and limits are not graded."""
        return lambda *arguments, **options: None

    def plot(self, *arguments: Any, **options: Any) -> list[None]:
        rest = list(arguments)
        while rest:
            count = 2 if len(rest) > 1 and not isinstance(rest[1], str) else 1
            data, rest = rest[:count], rest[count:]
            style = rest.pop(0) if rest and isinstance(rest[0], str) else ""
            heights = np.atleast_1d(data[-1])
            x = data[0] if count == 2 else np.arange(len(heights))
            marked = not MARKERS.isdisjoint(style.replace("-.", ""))
            line = "-" if "-" in style or ":" in style or not marked else ""
            for column in heights.reshape(len(heights), -1).T:
                if options.get("linestyle", options.get("ls", line)) not in NO_STYLE:
                    _add(self.drawing.lines, x, column)
                if options.get("marker", "o" * marked) not in NO_STYLE:
                    _add(self.drawing.markers, x, column)
        return [None]

    def scatter(self, x: Any, y: Any, *arguments: Any, **options: Any) -> None:
        _add(self.drawing.markers, x, y)

    def fill(self, x: Any, y: Any, *arguments: Any, **options: Any) -> None:
        _add(self.drawing.areas, x, y)

    def fill_between(self, x: Any, y1: Any, y2: Any = 0, **options: Any) -> None:
        for edge in (y1, y2):
            _add(self.drawing.areas, x, np.broadcast_to(edge, (len(x),)))

    def errorbar(self, x: Any, y: Any, yerr: Any = 0, **options: Any) -> None:
        self.plot(x, y, options.get("fmt", ""))
        self.fill_between(x, np.subtract(y, yerr), np.add(y, yerr))


def _add(things: list[Array], x: Any, y: Any) -> None:
    points = np.column_stack([np.ravel(x), np.ravel(y)]).astype(float)
    points = points[np.isfinite(points).all(axis=1)]
    if len(points):
        things.append(points)
