"""What the instructor's commands share. It loads none of the libraries that they need."""

import argparse
import importlib.util
import math
import sys
from collections.abc import Callable
from pathlib import Path

from kriginglab.grading import GradingError, printable

NEEDED = ("nbgrader", "nbclient", "ipykernel", "matplotlib", "psutil", "tqdm", "yaml")
FAILED, INTERRUPTED = 1, 130


def require_extra() -> None:
    if missing := [name for name in NEEDED if importlib.util.find_spec(name) is None]:
        raise GradingError(
            f"grading needs the instructor extra ({', '.join(missing)} not found). In a checkout "
            'of the course, run `make instructor` or `pip install ".[instructor]"`.'
        )


def fail(command: str, message: str) -> int:
    lines = "\n".join(map(printable, message.splitlines()))
    print(f"kriginglab {command}: {lines}", file=sys.stderr)
    return FAILED


def import_jsonschema_quickly() -> None:
    """It would spend seconds building an optional grammar for IRIs, of no use in notebooks."""
    grammar = "rfc3987_syntax"
    if grammar not in sys.modules:
        sys.modules[grammar] = None  # type: ignore[assignment]
        try:
            importlib.import_module("jsonschema")
        finally:
            del sys.modules[grammar]


def path(text: str) -> Path:
    return Path(text).expanduser()


def at_least(kind: Callable[[str], float], least: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= (value := kind(text)) < math.inf:
            raise argparse.ArgumentTypeError(f"must be at least {least}, not {text}")
        return value

    return number
