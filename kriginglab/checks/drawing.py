"""Hand a student's function a pair of axes, and read back the points that it drew on them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path

from kriginglab.checks.cases import Case
from kriginglab.checks.runner import Runner
from kriginglab.checks.verdict import Array

NO_STYLE = ("None", "none", "", " ", None)


class Drawing(NamedTuple):
    """One (k, 2) array of data coordinates for each visible thing."""

    lines: list[Array]
    markers: list[Array]
    areas: list[Array]

    @property
    def everything(self) -> list[Array]:
        return self.lines + self.markers + self.areas


def draw(run: Runner, case: Case) -> tuple[Drawing, bool]:
    """What is on the axes that were given, and whether anything was drawn on others."""
    with _scratch_axes() as (ax, before):
        run(case.but(ax=ax))
        figures = [plt.figure(number) for number in set(plt.get_fignums()) - before]
        others = [other for figure in figures for other in figure.axes if other is not ax]
        return _read(ax), any(_read(other).everything for other in others)


@contextmanager
def _scratch_axes() -> Iterator[tuple[Any, set[int]]]:
    """Axes that pyplot knows, so that plt.sca(ax) works, but that are not its current ones."""
    before = set(plt.get_fignums())
    current = plt.gcf() if before else None
    show = plt.show
    try:
        plt.show = lambda *arguments, **options: None
        ax = plt.figure().add_subplot()
        plt.figure()
        yield ax, before
    finally:
        plt.show = show
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
        if current is not None and plt.fignum_exists(current.number):
            plt.figure(current.number)


def _read(ax: Any) -> Drawing:
    drawing = Drawing([], [], [])

    def add(kind: list[Array], vertices: Any, transform: Any) -> None:
        points: Array = np.ma.filled(np.ma.asarray(vertices, dtype=float), np.nan).reshape(-1, 2)
        points = (transform - ax.transData).transform(points)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points):
            kind.append(points)

    for artist in (*ax.lines, *ax.collections, *ax.patches):
        if not artist.get_visible() or np.all(artist.get_alpha() == 0):
            continue
        if isinstance(artist, Line2D):
            has_ink = artist.get_linewidth() > 0 and to_rgba(artist.get_color())[3] > 0
            if artist.get_linestyle() not in NO_STYLE and has_ink:
                add(drawing.lines, artist.get_xydata(), artist.get_transform())
            if artist.get_marker() not in NO_STYLE and artist.get_markersize() > 0:
                add(drawing.markers, artist.get_xydata(), artist.get_transform())
        elif isinstance(artist, PathCollection):
            add(drawing.markers, artist.get_offsets(), artist.get_offset_transform())
        elif isinstance(artist, Rectangle):  # A bar stands for the middle of its two ends.
            add(drawing.areas, [(0.5, 0), (0.5, 1)], artist.get_transform())
        else:
            paths = [artist.get_path()] if isinstance(artist, Patch) else artist.get_paths()
            kind = drawing.lines if isinstance(artist, LineCollection) else drawing.areas
            if paths:
                add(kind, np.vstack([_vertices(path) for path in paths]), artist.get_transform())
    return drawing


def _vertices(path: Any) -> Array:
    return path.vertices if path.codes is None else path.vertices[path.codes != Path.CLOSEPOLY]
