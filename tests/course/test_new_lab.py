"""A lab is one folder: the example in docs/labs.md works in a copy of the package, as it stands."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from kriginglab.course.catalogue import LABS

ROOT = Path(__file__).resolve().parents[2]
GUIDE = (ROOT / "docs/labs.md").read_text(encoding="utf-8").partition("## Add a lab")[2]
STEP = re.search(r"```python\n(.*?)```", GUIDE, re.DOTALL)[1]
STUDENT = """
import kriginglab as kl
from kriginglab.course.catalogue import LABS
from kriginglab.reference import extremes, matern32

for answer in (lambda y: y.mean(), extremes):
    try:
        kl.check("extremes", answer)
    except AssertionError as error:
        print(error.kind, error.slip)

def extremes(y):
    return matern32(0, 1) * (min(y) + max(y)) / 2

kl.check("extremes", extremes)
kl.hint("extremes")
kl.score("lab7_added")
print(*LABS)
"""


@pytest.fixture
def run_with(tmp_path):
    def run(script, **labs):
        shutil.copytree(ROOT / "kriginglab", tmp_path / "kriginglab")
        for lab, function in labs.items():
            folder = tmp_path / "kriginglab/course" / lab
            folder.mkdir()
            (folder / "__init__.py").touch()
            source = STEP.replace("midrange", function)
            (folder / "step16_added.py").write_text(source, encoding="utf-8")
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-c", script]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run


def test_a_new_folder_is_checked_hinted_scored_and_imported(run_with):
    result = run_with(STUDENT, lab7_added="extremes", lab10_added="later")
    assert result.stderr == ""
    *lines, order = (" ".join(line.split()) for line in result.stdout.splitlines() if line)
    assert lines == [
        "wrong average",
        "delegated None",
        "extremes: correct (2 points).",
        "Hint 1 of 2. Only two of the values matter.",
        "Run this again for the next hint.",
        "lab7_added: 2 of 2 points",
        "step 16 extremes 2 / 2 correct",
    ]
    labs = order.split()
    assert labs[:6] == list(LABS)[:6] and labs.index("lab7_added") < labs.index("lab10_added")


def test_two_tasks_cannot_share_a_name(run_with):
    result = run_with("import kriginglab.reference", lab7_added="matern32")
    assert "lab1_random_fields has a task matern32 already" in result.stderr
