"""How often the checks point at the right line, on a bank of model-written mistakes.

python -m benchmarks.diagnosis                  the fresh bank, which nothing was tuned to
python -m benchmarks.diagnosis tuning --misses  another bank, with each message that misses
"""

import argparse
import contextlib
import io
import os
import re
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np

import kriginglab as kl
from kriginglab.checks import CheckFailed
from kriginglab.course.catalogue import FUNCTIONS
from tests.course.bank import notebook

BANKS = Path(__file__).parent / "mistakes"
MARK = re.compile(r"\s*#!.*")
CATALOGUE = {slip.label for task in FUNCTIONS.values() for slip in getattr(task, "slips", ())}


class Answer(NamedTuple):
    task: str
    description: str
    cell: str
    faulty: set[int]

    def check(self) -> CheckFailed | None:
        namespace = notebook("from scipy import linalg, optimize", self.cell)
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                kl.check(self.task, namespace[self.task])
        except CheckFailed as error:
            return error
        return None


def read_bank(name: str) -> Iterator[Answer]:
    """Each answer follows `=== task | wrong | description`, and `#!` ends its faulty lines."""
    for entry in (BANKS / f"{name}.txt").read_text("utf-8").split("\n=== ")[1:]:
        heading, *lines = entry.splitlines()
        task, _, description = heading.split(" | ", 2)
        faulty = {number for number, line in enumerate(lines, 1) if MARK.search(line)}
        yield Answer(task, description, "\n".join(MARK.sub("", line) for line in lines), faulty)


def outcome(answer: Answer, error: CheckFailed | None) -> str:
    if error is None:
        return "passed"
    if error.lines:
        return "located" if answer.faulty.intersection(error.lines) else "wrong line"
    return "named only" if error.slip in CATALOGUE else "symptom only"


def main(arguments: Sequence[str] = ()) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.diagnosis", description=__doc__)
    parser.add_argument("bank", nargs="?", default="fresh", help=f"a file of {BANKS.name}/")
    parser.add_argument("--misses", action="store_true", help="print the messages that miss")
    options = parser.parse_args(arguments)
    matplotlib.use("Agg")
    answers = list(read_bank(options.bank))
    counts: Counter[str] = Counter()
    quoted, seconds = [], []
    for answer in answers:
        start, clock = os.times(), time.perf_counter()
        error = answer.check()
        seconds.append((sum(os.times()[2:4]) - sum(start[2:4]), time.perf_counter() - clock))
        counts[result := outcome(answer, error)] += 1
        if error and result == "located":
            quoted.append(len(error.lines))
            counts["located, and no other line quoted"] += answer.faulty.issuperset(error.lines)
        elif options.misses:
            print(f"=== {result}: {answer.description} {sorted(answer.faulty)}\n{error}\n")
    print(f"{len(answers)} wrong answers of the bank {options.bank!r}")
    for name, count in counts.most_common():
        print(f"  {name:36}{count:4}{count / len(answers):8.1%}")
    print(f"  lines quoted when located: {np.mean(quoted):.2f} on average")
    for name, times in zip(("diagnosis, CPU", "check, clock"), np.transpose(seconds), strict=True):
        print(f"  seconds ({name}): median {np.median(times):.2f}, longest {times.max():.2f}")
    return 0


if __name__ == "__main__":
    import sys

    raise SystemExit(main(sys.argv[1:]))
