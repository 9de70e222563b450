"""Stock nbgrader, run as docs/labs.md says, in a copy of a fresh clone."""

import copy
import csv
import os
import shutil
import subprocess
import sys
import sysconfig

import nbformat
import pytest

from kriginglab.course.catalogue import LABS
from tests.labs.notebooks import cell, copy_course, read

LAB = "lab5_simple_and_universal"
# test_figures.py draws every figure, and one regrade below runs them under nbgrader.
NO_FIGURES = "--Execute.skip_cells_with_tag=demo"
SCRIPTS = sysconfig.get_path("scripts")


def nbgrader(course, *arguments):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    activated = os.environ | {"PATH": os.pathsep.join([SCRIPTS, os.environ["PATH"]])}
    done = subprocess.run(command, cwd=course, env=activated, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr


def scores(course, student):
    with (course / "grades.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["student_id"] == student]
    return {row["assignment"]: (float(row["score"]), float(row["max_score"])) for row in rows}


def hand_in(course, student, notebook):
    path = course / "submitted" / student / LAB / f"{LAB}.ipynb"
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def autograded(course, student, lab):
    return read(f"autograded/{student}", lab, course)


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    course = copy_course(tmp_path_factory.mktemp("course"), LABS)
    nbgrader(course, "generate_assignment", "lab*")
    shutil.copytree(course / "labs", course / "submitted" / "untouched")
    for lab in LABS:
        notebook = read("labs", lab, course)
        for solved in read("solutions", lab).cells:
            cell(notebook, solved.id).source = solved.source
        (course / "submitted" / "solved" / lab).mkdir(parents=True)
        nbformat.write(notebook, course / "submitted" / "solved" / lab / f"{lab}.ipynb")
    nbgrader(course, "autograde", "lab*", NO_FIGURES)
    nbgrader(course, "export")
    return course


def test_generate_assignment_reproduces_labs(course):
    for lab in LABS:
        assert read("labs", lab, course) == read("labs", lab)


def test_solved_labs_get_100_and_untouched_labs_0(course):
    points = {lab: sum(task.points for task in tasks) for lab, tasks in LABS.items()}
    assert scores(course, "solved") == {lab: (full, full) for lab, full in points.items()}
    assert scores(course, "untouched") == {lab: (0, full) for lab, full in points.items()}


@pytest.mark.parametrize("lab", LABS)
def test_an_untouched_lab_shows_no_traceback(course, lab):
    for each in autograded(course, "untouched", lab).cells:
        errors = [output for output in each.get("outputs", []) if output.output_type == "error"]
        assert len(errors) == each.id.startswith("test_"), each.id
        for error in errors:
            assert len("\n".join(error.traceback).splitlines()) <= 6, error.traceback


def test_feedback_holds_the_checks_messages(course):
    nbgrader(course, "generate_feedback", LAB, "--student", "untouched")
    page = (course / "feedback" / "untouched" / LAB / f"{LAB}.html").read_text(encoding="utf-8")
    assert "Score: 0.0 / 11.0" in page and "Not written yet" in page


def test_a_graded_notebook_can_be_corrected_and_graded_again(course, tmp_path):
    course = shutil.copytree(course, tmp_path / "course")
    notebook = autograded(course, "untouched", LAB)
    answer = cell(notebook, "simple_kriging")
    answer.source = cell(read("solutions", LAB), answer.id).source.replace(
        "    ### BEGIN SOLUTION", "    print('careful', file=sys.stderr)\n    np.log(np.zeros(1))"
    )
    answer.source = "import sys\n" + answer.source
    duplicate = copy.deepcopy(answer)
    duplicate.id = "pasted"
    notebook.cells.insert(notebook.cells.index(answer), duplicate)

    hand_in(course, "untouched", notebook)
    nbgrader(course, "autograde", LAB, "--student", "untouched", "--force")
    nbgrader(course, "export")
    assert scores(course, "untouched")[LAB] == (5, 11)
    regraded = autograded(course, "untouched", LAB)
    nbformat.validate(regraded)
    assert "image/png" in cell(regraded, "figure_simple").outputs[-1].data
    assert "not written yet" in cell(regraded, "figure_universal").outputs[-1].data["text/plain"]


def test_generate_assignment_leaves_work_in_labs_alone(tmp_path):
    course = copy_course(tmp_path, [LAB])
    notebook = read("labs", LAB, course)
    cell(notebook, "simple_kriging").source += "\n# my idea"
    nbformat.write(notebook, course / "labs" / LAB / f"{LAB}.ipynb")
    nbgrader(course, "generate_assignment", LAB)
    assert read("labs", LAB, course) == notebook
