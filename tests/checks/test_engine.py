"""The engine needs nothing of the course."""

import re
import subprocess
import sys
from pathlib import Path

from kriginglab import checks
from kriginglab.course.catalogue import LABS, TASKS

ANOTHER_COURSE = """
import sys
from kriginglab.checks import cases, judging, numeric, task, trials

@numeric.NumericTask(
    points=1,
    hints=(),
    cases=lambda rng: [cases.Case({"side": side}) for side in rng.uniform(3, 9, 2)],
    quantities=[trials.Quantity("area", lambda p: p, lambda p: 1e-9, slips=[])],
)
def area(side):
    return side**2

area.task.course = task.Course({"area": area.task}, (), {"side": lambda side: side + 1}, {})
assert judging.judge(area.task, lambda side: side * side).failure is None
assert judging.judge(area.task, lambda side: 4.0).failure.slip == "ignores_side"
assert "kriginglab.course" not in sys.modules
"""


def test_it_judges_a_task_of_another_course_without_loading_ours():
    result = subprocess.run([sys.executable, "-c", ANOTHER_COURSE], capture_output=True, text=True)
    assert result.stderr == ""


def test_it_names_no_task_and_no_lab():
    sources = [path.read_text("utf-8") for path in Path(checks.__file__).parent.glob("*.py")]
    assert not set(re.findall(r"\w+", " ".join(sources))) & {*TASKS, *LABS} - {"correlation"}
