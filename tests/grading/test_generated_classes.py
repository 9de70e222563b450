"""One property, on seeded classes: every number is that student's own.

KRIGINGLAB_CLASSES=1000:2000 tries those seeds in place of the first few.
"""

import os
import re

import pytest

from tests.grading import classes, kit

SEEDS = range(*map(int, os.environ.get("KRIGINGLAB_CLASSES", "0:60").split(":")))


def owners(made, out):
    """The members who have a number. Each number must be the best of that member's attempts."""
    found = []
    for row in kit.table(out / "grades.csv"):
        if row["score"]:
            (member,) = [m for m in made.members if float(row["score"]) in m.scores]
            assert float(row["score"]) == max(member.scores), (row, list(made.files))
            # Alone in a folder, a student may bear the folder's name: no mark depends on it.
            others = [m for m in made.members if m is not member]
            assert member.is_called(row["student"]) or all(
                m.group != member.group for m in others
            ), (row, list(made.files))
            assert not any(m.is_called(row["student"]) for m in others), row
            found.append(member)
        else:
            assert row["status"] == "needs_review" and "--pattern" in row["note"], row
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_every_number_is_that_students_own(seed, grade, course, stated_marks, tmp_path):
    layouts = sorted(classes.LAYOUTS)
    made, out = classes.generate(seed, layouts[seed % len(layouts)]), tmp_path / "out"
    download = kit.write(tmp_path / "class.zip", kit.zipped(made.files))
    grade(download, out, course)
    if len(owners(made, out)) < len(made.members):
        # A class of one cannot show that the folder around it is only a wrapper.
        assert made.layout in classes.UNCLEAR or len(made.members) == 1, list(made.files)
        notes = " ".join(row["note"] for row in kit.table(out / "grades.csv"))
        offered = re.findall(r'are the students, give --pattern "(.*?)"', notes)
        if offered and made.layout != "untidy" and len(made.members) > 1:
            grade(download, tmp_path / "patterned", course, pattern=offered[0])
            assert len(owners(made, tmp_path / "patterned")) == len(made.members), offered

    if made.layout != "canvas_anonymous":
        grade(download, out, course, roster=kit.write(tmp_path / "roster.csv", made.roster()))
        named = {name: row["score"] for name, row in kit.grades(out).items()}
        assert named == {f"{m.last}, {m.first}": f"{max(m.scores):g}" for m in made.members}
