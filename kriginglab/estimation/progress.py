"""A progress bar in plain text, since the mathematics depends on numpy and scipy alone."""

import math
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Self, TypeVar

WIDTH = 30
PATIENCE_SECONDS = 3.0
TYPICAL_STEPS_PER_STAGE = 25
Stage = TypeVar("Stage")


class ProgressBar:
    """`show` is True, False, or None for "once it is slow, if somebody is watching"."""

    def __init__(self, stages: int, show: bool | None, title: str = "Fitting") -> None:
        self._title = title
        self._stages, self._stage, self._steps = stages, 0, 0
        self._started = time.monotonic()
        self._drawn = False
        self._next_drawing = self._started if show else math.inf
        if show is None and _somebody_is_watching():
            self._next_drawing = self._started + PATIENCE_SECONDS

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if self._drawn:
            if error is None:
                self._draw(1.0)
            print(file=sys.stderr)

    def step(self) -> None:
        self._steps += 1
        if time.monotonic() >= self._next_drawing:
            # An optimiser does not know how many steps remain, so a stage fills ever more slowly.
            part = 1 - math.exp(-self._steps / TYPICAL_STEPS_PER_STAGE)
            self._draw((self._stage + part) / self._stages)

    def next_stage(self) -> None:
        self._stage, self._steps = self._stage + 1, 0

    def over(self, stages: Iterable[Stage]) -> Iterator[Stage]:
        for stage in stages:
            self.step()
            yield stage
            self.next_stage()

    def _draw(self, fraction: float) -> None:
        now = time.monotonic()
        bar = "#" * round(WIDTH * fraction)
        line = f"\r{self._title} [{bar:<{WIDTH}}] {fraction:4.0%} {now - self._started:.0f} s"
        print(line, end="", file=sys.stderr, flush=True)
        self._drawn, self._next_drawing = True, now + 0.2


def _somebody_is_watching() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        # A live notebook can answer input(); one run by nbgrader or a book build cannot.
        return bool(getattr(getattr(shell, "kernel", None), "_allow_stdin", False))
    return sys.stderr is not None and sys.stderr.isatty()
