"""How often the checks point at the right line, on a bank of model-written mistakes.

python -m benchmarks.diagnosis                  the fresh bank, which nothing was tuned to
python -m benchmarks.diagnosis tuning --misses  another bank, with each message that misses
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any
from unittest import mock

import matplotlib
import numpy as np

from kriginglab.checks import CheckFailed, diagnosis
from kriginglab.course.catalogue import FUNCTIONS
from tests.course.bank.marked import Marked, read_bank

CATALOGUE = {slip.label for task in FUNCTIONS.values() for slip in getattr(task, "slips", ())}


def outcome(answer: Marked, error: CheckFailed | None) -> str:
    if error is None:
        return "passed"
    if error.lines:
        return "located" if answer.faulty.intersection(error.lines) else "wrong line"
    return "named only" if error.slip in CATALOGUE else "symptom only"


def main(arguments: Sequence[str] = ()) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.diagnosis", description=__doc__)
    parser.add_argument("bank", nargs="?", default="fresh", help="a file of tests/course/bank")
    parser.add_argument("--misses", action="store_true", help="print the messages that miss")
    options = parser.parse_args(arguments)
    matplotlib.use("Agg")
    answers = read_bank(options.bank)
    counts: Counter[str] = Counter()
    quoted: list[int] = []
    seconds: list[float] = []
    diagnose = diagnosis.diagnose

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        finding = diagnose(*arguments)
        seconds.append(time.perf_counter() - start)
        return finding

    for answer in answers:
        with mock.patch.object(diagnosis, "diagnose", timed):
            error = answer.check()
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
    print(f"  seconds for a diagnosis: median {np.median(seconds):.2f}, longest {max(seconds):.2f}")
    return 0


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
