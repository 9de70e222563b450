"""Time `kriginglab grade` against stock nbgrader, or on classes of growing size.

python -m benchmarks.grading                     20 submissions of lab 2, by both
python -m benchmarks.grading --scale 30 100 300  ours alone: time and memory for each size
python -m benchmarks.grading --dry-run 3000      the time to say who sent what
"""

import argparse
import contextlib
import csv
import json
import os
import resource
import shutil
import sqlite3
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).resolve().parents[1]
LAB = "lab2_ordinary_kriging"
TARGET = 8.0
MB = 2**20
# Every notebook is intact, but some answers are not right, so that equal scores mean something.
MISTAKES: tuple[dict[str, str], ...] = (
    {},
    {"estimate_mean": "def estimate_mean(x, y, law, theta):\n    return float(np.mean(y))"},
    {},
    {"plot_band": "def plot_band(ax, x0, x, y, law, theta):\n    raise NotImplementedError"},
)


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    own_mb: float  # the command's own process
    all_mb: float  # with its kernels, counting shared pages once


def write_class(folder: Path, students: int) -> None:
    """In nbgrader's layout, with the solutions written into the released notebook."""
    solved = json.loads((ROOT / "solutions" / LAB / f"{LAB}.ipynb").read_bytes())
    for number in range(students):
        notebook = json.loads((ROOT / "labs" / LAB / f"{LAB}.ipynb").read_bytes())
        for cell, solution in zip(notebook["cells"], solved["cells"], strict=True):
            if (marking := cell["metadata"].get("nbgrader", {})).get("solution"):
                mistakes = MISTAKES[number % len(MISTAKES)]
                answer = mistakes.get(marking["grade_id"], "".join(solution["source"]))
                cell["source"] = f"# student {number}\n{answer}"
        path = folder / f"student{number:03}" / LAB / f"{LAB}.ipynb"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(notebook), encoding="utf-8")


def measure(arguments: Sequence[str], folder: Path) -> Cost:
    """Run `python -m ARGUMENTS`, and look at its memory once a second."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "KRIGINGLAB_SEED": "1"}
    own = everything = 0
    with tempfile.TemporaryFile() as log:
        cpu, start = _children_cpu(), time.perf_counter()
        process = psutil.Popen(
            [sys.executable, "-m", *arguments], cwd=folder, env=environment, stdout=log, stderr=log
        )
        while True:
            try:
                code = process.wait(1)
                break
            except psutil.TimeoutExpired:
                with contextlib.suppress(psutil.Error):
                    own = max(own, process.memory_info().rss)
                    family = [process, *process.children(recursive=True)]
                    everything = max(everything, sum(map(_share_of_memory, family)))
        seconds = time.perf_counter() - start
        if code:
            log.seek(0)
            raise RuntimeError(f"{' '.join(arguments)} failed:\n{log.read().decode()[-2000:]}")
    return Cost(seconds, _children_cpu() - cpu, own / MB, everything / MB)


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _share_of_memory(process: psutil.Process) -> int:
    return process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss


def grade(folder: Path) -> Cost:
    return measure(["kriginglab", "grade", "submitted", "--out", "graded"], folder)


def scores(gradebook: Path) -> dict[tuple[str, str], float]:
    """By student and test."""
    query = """
        SELECT submitted_assignment.student_id, base_cell.name, auto_score FROM grade
        JOIN base_cell ON base_cell.id = grade.cell_id
        JOIN submitted_notebook ON submitted_notebook.id = grade.notebook_id
        JOIN submitted_assignment ON submitted_assignment.id = submitted_notebook.assignment_id
    """
    with contextlib.closing(sqlite3.connect(gradebook)) as db:
        return {(student, test): score for student, test, score in db.execute(query)}


def compare(folder: Path, students: int) -> bool:
    print(f"\nGrading {students} submissions of {LAB}")
    write_class(folder / "submitted", students)
    shutil.copytree(ROOT / "solutions" / LAB, folder / "solutions" / LAB)
    shutil.copy(ROOT / "nbgrader_config.py", folder)
    measure(["nbgrader", "generate_assignment", LAB], folder)
    ours = grade(folder)
    stock = measure(["nbgrader", "autograde", LAB], folder)
    for name, cost in (("kriginglab grade", ours), ("nbgrader autograde", stock)):
        print(f"  {name:20}{cost.seconds:8.1f} s{cost.cpu_seconds:8.1f} s of CPU")
    ratio = stock.seconds / ours.seconds
    verdict = "met" if ratio >= TARGET else "MISSED"
    print(f"  {ratio:.1f} times the throughput (target {TARGET:g}: {verdict})", end="")
    print(f", and {stock.cpu_seconds / ours.cpu_seconds:.1f} times by CPU time.")
    found, expected = scores(folder / "graded/gradebook.db"), scores(folder / "gradebook.db")
    agreed = bool(expected) and found == expected
    print(f"  The {len(expected)} scores {'are identical' if agreed else 'DIFFER'}.")
    return agreed


def scale(folder: Path, sizes: Sequence[int]) -> bool:
    print("submissions  seconds  each  CPU each  grader MB  with kernels MB  second run s")
    complete = True
    for size in sizes:
        write_class(folder / str(size) / "submitted", size)
        cost, again = grade(folder / str(size)), grade(folder / str(size))
        print(
            f"{size:11}{cost.seconds:9.1f}{cost.seconds / size:6.2f}{cost.cpu_seconds / size:10.2f}"
            f"{cost.own_mb:11.0f}{cost.all_mb:17.0f}{again.seconds:14.1f}",
            flush=True,
        )
        with (folder / str(size) / "graded/grades.csv").open(encoding="utf-8") as file:
            complete &= [row["status"] for row in csv.DictReader(file)] == ["ok"] * size
    return complete


def dry_run(folder: Path, size: int) -> bool:
    """On a zip, with a roster in which each name has to be found."""
    write_class(folder / "submitted", size)
    shutil.make_archive(str(folder / "class"), "zip", folder / "submitted")
    names = "".join(f"Student {number}\n" for number in range(size))
    (folder / "roster.csv").write_text(f"name\n{names}", encoding="utf-8")
    before = sorted(folder.iterdir())
    arguments = ["kriginglab", "grade", "class.zip", "--dry-run", "--roster", "roster.csv"]
    cost = measure(arguments, folder)
    print(f"--dry-run on {size} submissions: {cost.seconds:.1f} s, {cost.own_mb:.0f} MB")
    return before == sorted(folder.iterdir())


def main(arguments: Sequence[str] = ()) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.grading",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--students", type=int, default=20, help="how many to compare on")
    parser.add_argument("--scale", type=int, nargs="+", metavar="N", help="sizes of class")
    parser.add_argument("--dry-run", type=int, metavar="N", help="size of class to read only")
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as name:
        if options.dry_run:
            return 0 if dry_run(Path(name), options.dry_run) else 1
        if options.scale:
            return 0 if scale(Path(name), options.scale) else 1
        return 0 if compare(Path(name), options.students) else 1


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
