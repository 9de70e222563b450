"""Run one piece of work in a fresh process, and report on it."""

import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

# A contender does its imports and builds its inputs, then returns the work to be timed.
Work = Callable[[], Any]


class Options(NamedTuple):
    repeats: int
    quick: bool
    smt: bool


class Run(NamedTuple):
    name: str
    seconds: float
    first_seconds: float
    megabytes: float
    answer: Any


def measure(name: str, contender: Callable[..., Work], *arguments: Any, repeats: int) -> Run:
    """A process of its own keeps each library's thread pools and memory away from the others."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        run = Run(name, *pool.submit(_time, contender, arguments, repeats).result())
    times = f"{run.seconds:8.3f} s (first {run.first_seconds:7.3f} s)"
    print(f"  {name:<44} {times} {run.megabytes:6.0f} MB", flush=True)
    return run


def compare(ours: Run, peer: Run, target: float | None) -> None:
    ratio = peer.seconds / ours.seconds
    verdict = "" if target is None else f" (target {target:g}: {_met(ratio >= target)})"
    print(f"    {ratio:.2f} times the speed of {peer.name}{verdict}")


def compare_memory(run: Run, target: float) -> None:
    print(f"    target under {target:g} MB: {_met(run.megabytes < target)}")


def check(claim: str, holds: bool) -> bool:
    print(f"    {claim}: {'ok' if holds else 'DISAGREES'}")
    return bool(holds)


def _met(condition: bool) -> str:
    return "met" if condition else "MISSED"


def _time(
    contender: Callable[..., Work], arguments: tuple[Any, ...], repeats: int
) -> tuple[float, float, float, Any]:
    work, seconds = contender(*arguments), []
    for _ in range(repeats):
        answer = None  # The last run's answer must not count towards this run's memory.
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), seconds[0], _peak_megabytes(), answer


def _peak_megabytes() -> float:
    # On Linux, getrusage would also count the parent's memory at the time of the fork.
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text("utf-8"))):
        return int(peak[1]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # macOS counts bytes.
