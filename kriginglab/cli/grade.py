"""`kriginglab grade`: grade a class. The work is done in kriginglab.grading."""

import argparse
import importlib.util
import math
import sqlite3
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from kriginglab.grading import GradingError
from kriginglab.grading.limits import Limits

NEEDED = ("nbgrader", "nbclient", "ipykernel", "matplotlib", "psutil", "tqdm")
FAILED, INTERRUPTED = 1, 130


def add_parser(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "grade",
        help="grade a class's notebooks",
        description="Grade a folder or zip of submissions. Run it again for late work, after an "
        "interruption, or to take in marks given in the formgrader: only what is new is graded. "
        "DIR remembers the seed, --course, --timeout and --memory.",
    )
    add = parser.add_argument
    add("submissions", metavar="SUBMISSIONS", type=_path, help="a folder or zip; never changed")
    add("--out", metavar="DIR", type=_path, required=True, help="for grades, feedback and report")
    add("--course", metavar="PATH", type=_path, help="your own labs, in place of the shipped ones")
    add(
        "--jobs",
        metavar="N",
        type=_at_least(int, 1),
        help="notebooks graded at once (default: one for each core, if memory allows)",
    )
    add(
        "--timeout",
        metavar="SECONDS",
        type=_at_least(float, 0.1),
        help=f"time allowed for a cell (default: {Limits.timeout:g})",
    )
    add(
        "--memory",
        metavar="MB",
        type=_at_least(int, 256),
        help=f"memory allowed for a notebook (default: {Limits.memory_mb})",
    )
    add("--prune", action="store_true", help="drop earlier work that is not in SUBMISSIONS")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    if missing := [name for name in NEEDED if importlib.util.find_spec(name) is None]:
        return _fail(
            f"grading needs the instructor extra ({', '.join(missing)} not found). In a checkout "
            'of the course, run `make instructor` or `pip install ".[instructor]"`.'
        )
    try:
        return _grade(options)
    except GradingError as error:
        return _fail(str(error))
    except (OSError, sqlite3.Error) as error:
        return _fail(f"{error}. What was graded so far is kept: put that right, and run it again.")
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to go on.", file=sys.stderr)
        return INTERRUPTED


def _grade(options: argparse.Namespace) -> int:
    from kriginglab.grading.running.sandbox.launcher import Launcher

    with Launcher() as launcher:
        _import_jsonschema_quickly()
        from kriginglab.grading.run import Request, grade

        chosen = (options.course, options.timeout, options.memory, options.jobs, options.prune)
        summary = grade(Request(options.submissions, options.out, *chosen), launcher)
    statuses = Counter(row.status for row in summary.table)
    counts = ", ".join(f"{statuses[name]} {name}" for name in ("ok", "repaired", "needs_review"))
    print(f"Graded {summary.graded} of {len(summary.table)} submissions in this run: {counts}.")
    print(f"Grades: {options.out / 'grades.csv'}\nReport: {options.out / 'report.html'}")
    if summary.interrupted:
        raise KeyboardInterrupt
    return 0


def _import_jsonschema_quickly() -> None:
    """It would spend seconds building an optional grammar for IRIs, of no use in notebooks."""
    grammar = "rfc3987_syntax"
    if grammar not in sys.modules:
        sys.modules[grammar] = None  # type: ignore[assignment]
        try:
            importlib.import_module("jsonschema")
        finally:
            del sys.modules[grammar]


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _at_least(kind: Callable[[str], float], least: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= (value := kind(text)) < math.inf:
            raise argparse.ArgumentTypeError(f"must be at least {least}, not {text}")
        return value

    return number


def _fail(message: str) -> int:
    print(f"kriginglab grade: {message}", file=sys.stderr)
    return FAILED
