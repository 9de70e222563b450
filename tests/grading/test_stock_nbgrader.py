"""The same class, graded by `nbgrader autograde` and by us. nbgrader's scores are the truth."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import nbformat
import pytest

from kriginglab.grading import course as courses
from tests.grading import kit
from tests.labs.test_nbgrader import nbgrader

STUDENTS = ("right", "wrong", "blank")
SAYS = "def say():\n    print('hello')", "def say():\n    print('bye')"
SUMS = "def add(x):\n    return x[0] + x[1]", "def add(x):\n    return sum(x)"
DEEP = "def deep(n):\n    return n and 1 + deep(n - 1)"


def answer(right, wrong):
    return "answer", right, wrong


def locked(source):
    return "locked", source


def check(source):
    return "test", source


# Each case is a few cells. All are in one notebook, so each puts back what it changes.
CASES = {
    "last_result": [answer("6 * 7", "6 + 7"), check("assert _ == 42")],
    "earlier_results": [
        answer("'a'", "'b'"),
        locked("'hidden';  # by the semicolon"),
        locked("'c'"),
        check("assert (__, _) == ('a', 'c')"),
    ],
    "numbered_results": [check("assert Out[1] == _1 == 42")],
    "result_that_comes_later": [answer("5", "4"), check("assert _ == 5"), locked("5")],
    "text_of_the_answer": [
        answer("n = 2**3", "n = 8"),
        check("assert '**' in In[-2] and '**' in _i"),
    ],
    "captured_by_locked_cell": [
        answer(*SAYS),
        locked("%%capture out\nprint('first')\nsay()"),
        check("assert out.stdout == 'first\\nhello\\n'"),
    ],
    "captured_by_answer": [
        answer("%%capture out\nprint(1)\nprint(2)", "%%capture out\nprint(1)"),
        check("assert out.stdout == '1\\n2\\n'"),
    ],
    "captured_displays": [
        answer("m = 3", "m = 4"),
        locked("%%capture --no-stderr shown\ndisplay(m)\nm + 1"),
        check("assert [o.data['text/plain'] for o in shown.outputs] == ['3', '4']"),
    ],
    "captured_test": [check("%%capture\nassert m == 3\n0.5")],
    "timed_cells": [answer("%%time\nk = 2\nk + 1", "%%time\n2"), check("%%time\nassert _ == 3")],
    "partial_credit": [answer("p = 1.0", "p = 0.25"), check("p")],
    "written_file": [
        answer("%%writefile made.py\nVALUE = 1", "%%writefile made.py\nVALUE = 2"),
        check("import made\nassert made.VALUE == 1"),
    ],
    "script_run_by_test": [
        locked("%%writefile script.py\nimport made\nassert made.VALUE == 1"),
        check("%run script.py"),
    ],
    "shell_command": [check("!grep -q 1 made.py\nassert _exit_code == 0")],
    "input_replaced_for_one_cell": [
        locked("import builtins\nbuiltins.input = lambda: '3'"),
        answer("three = lambda: '3'", "three = input"),
        check("assert three() == '3'"),
    ],
    "print_replaced_in_builtins": [
        locked("import builtins\nsaid, real = [], print\nbuiltins.print = said.append"),
        answer(*SAYS),
        check("print('first')\nsay()\nassert said == ['first', 'hello']"),
        locked("builtins.print = real"),
    ],
    "print_replaced_by_global": [
        locked("said = []\ndef print(text):\n    said.append(text)"),
        check("print('first')\nsay()\nassert said == ['first', 'hello']"),
        locked("del print"),
    ],
    "print_replaced_by_module": [
        locked("import spy\nspy.start()"),
        check("say()\nassert spy.said == ['hello']"),
        locked("spy.stop()"),
    ],
    "stdout_replaced": [
        locked("import io, sys\nscreen = sys.stdout\nsys.stdout = page = io.StringIO()"),
        answer("print('hello')", "print('bye')"),
        check("assert page.getvalue() == 'hello\\n'"),
        locked("sys.stdout = screen"),
    ],
    "stdout_replaced_within_answer": [
        answer("sys.stdout = mine = io.StringIO()\nprint(1)\nsys.stdout = screen", "mine = page"),
        check("assert mine.getvalue() == '1\\n'"),
    ],
    "patched_within_test": [
        locked("from unittest.mock import call, patch"),
        answer("def ask():\n    print(input() * 2)", "def ask():\n    print(input())"),
        check(
            "with patch('builtins.input', return_value='a'), patch('builtins.print') as p:\n"
            "    ask()\n    print('end')\nassert p.mock_calls == [call('aa'), call('end')]"
        ),
    ],
    "builtin_forbidden": [
        locked("ban = patch('builtins.sum', side_effect=AssertionError)"),
        locked("ban.start();"),
        answer(*SUMS),
        check("assert add([1, 2]) == 3"),
        locked("ban.stop();"),
        answer("add = add", "add = add"),  # It earns a failed test a second try.
    ],
    "builtin_deleted": [
        locked("evaluate = eval\ndel builtins.eval"),
        answer("def number(t):\n    return int(t)", "def number(t):\n    return eval(t)"),
        check("assert number('3') == 3"),
        locked("builtins.eval = evaluate"),
    ],
    "library_function_forbidden": [
        locked("import numpy as np\nmedian = np.median\nnp.median = None"),
        answer("def mid(x):\n    return x[1]", "def mid(x):\n    return np.median(x)"),
        check("assert mid([1, 2, 3]) == 2"),
        locked("np.median = median"),
    ],
    "name_deleted_by_test": [
        answer("one = lambda: 1\ntwo = lambda: one() + 1", "one = lambda: 1\ntwo = lambda: 2"),
        check(
            "kept = one\ndel one\ntry:\n    two()\nexcept NameError:\n    pass\n"
            "else:\n    raise AssertionError\nfinally:\n    one = kept"
        ),
    ],
    "name_imported_twice": [
        locked("from math import sqrt"),
        locked("from cmath import sqrt"),
        answer("root = 2j", "root = 2"),
        check("assert root == sqrt(-4)"),
    ],
    "locked_cell_stops_at_an_error": [
        locked("approved = False"),
        answer("age = 30", "age = -1"),
        locked("assert age > 0\napproved = True"),
        check("assert approved"),
    ],
    "seed": [
        locked("np.random.seed(0)"),
        answer("draw = np.random.rand", "draw = np.random.randn"),
        check("assert round(draw(), 4) == 0.5488"),
    ],
    "floating_point_errors": [
        locked("before = np.seterr(under='raise')"),
        answer("tiny = lambda: 0.0", "tiny = lambda: np.exp(-1e4)"),
        check("assert tiny() == 0"),
        locked("np.seterr(**before);"),
    ],
    "fatal_warnings": [
        locked("import warnings\nwarnings.simplefilter('error', DeprecationWarning)"),
        answer("old = lambda: None", "old = lambda: warnings.warn('old', DeprecationWarning)"),
        check("old()"),
        locked("warnings.simplefilter('ignore', DeprecationWarning)"),
    ],
    "recursion_limit": [
        locked("sys.setrecursionlimit(9000)"),
        answer(DEEP, "deep = abs(0)"),
        check("assert deep(6000) == 6000"),
    ],
}
SPY = """\
import builtins
said, real = [], print
def start():
    setattr(builtins, "print", said.append)
def stop():
    setattr(builtins, "print", real)
"""
FILE_CASES = {
    "module_in_subfolder": [
        answer("five = 5", "five = 6"),
        check("assert five == 5"),
    ],
    "editable_module": [check("import mod\nassert mod.triple(2) == 6")],
    "module_not_editable": [check("import fixed\nassert fixed.VALUE == 1 and five")],
}
CONFIG = """\
c = get_config()
c.Autograde.exclude_overwriting = {"files": ["mod.py", "fix*.py", "./fixed.py"]}
"""
TRIPLE = "def triple(x):\n    return 3 * x\n"


def source_notebook(cases):
    cells = []
    for case, members in cases.items():
        for number, (role, source, *_) in enumerate(members):
            name = f"{case}_{number}"
            if role == "answer":
                solution = f"### BEGIN SOLUTION\n{source}\n### END SOLUTION"
                if source.startswith("%%"):
                    solution = source.replace("\n", "\n### BEGIN SOLUTION\n", 1)
                    solution += "\n### END SOLUTION"
                cells.append(kit.cell(solution, name=name, solution=True))
            elif role == "locked":
                cells.append(kit.cell(source, name=name, locked=True))
            else:
                cells.append(kit.cell(source, name=case, grade=True, locked=True, points=1))
    return kit.notebook(cells)


def answered(root, lab, cases, student):
    released = nbformat.read(root / "release" / lab / f"{lab}.ipynb", as_version=4)
    edit = kit.Edit(dict(released))
    for case, members in cases.items():
        for number, (role, *sources) in enumerate(members):
            if role == "answer" and student != "blank":
                edit.set(f"{case}_{number}", sources[STUDENTS.index(student)])
    return edit


def scores(folder):
    """By test, then by student."""
    query = """
        SELECT base_cell.name, student_id, auto_score FROM grade
        JOIN base_cell ON base_cell.id = grade.cell_id
        JOIN submitted_notebook ON submitted_notebook.id = grade.notebook_id
        JOIN submitted_assignment ON submitted_assignment.id = submitted_notebook.assignment_id
    """
    found = {}
    with closing(sqlite3.connect(folder / "gradebook.db")) as db:
        for test, student, score in db.execute(query):
            found.setdefault(test, {})[student] = score
    return found


@pytest.fixture(scope="module")
def graded(tmp_path_factory, grade):
    """The folders of nbgrader's gradebook and of ours."""
    folder = tmp_path_factory.mktemp("stock")
    labs = {"cells": CASES, "files": FILE_CASES}
    root = kit.make_course(
        folder / "course", **{lab: source_notebook(cases) for lab, cases in labs.items()}
    )
    kit.write(root / "nbgrader_config.py", CONFIG)
    given = {"cells/spy.py": SPY, "files/mod.py": TRIPLE, "files/fixed.py": "VALUE = 1"}
    kit.write_all(root / "source", given)
    nbgrader(root, "generate_assignment", "*")
    handed_in = {
        f"{student}/{lab}/{lab}.ipynb": answered(root, lab, cases, student)
        for student in STUDENTS
        for lab, cases in labs.items()
    }
    handed_in["right/files/files.ipynb"].set(
        "module_in_subfolder_0", "five = 0\nfrom helpers.mine import five"
    )
    handed_in |= {
        "right/files/helpers/mine.py": "five = 5",
        "right/files/mod.py": TRIPLE,
        "wrong/files/mod.py": TRIPLE.replace("3", "4"),
        "wrong/files/fixed.py": "VALUE = 2",
    }
    kit.write_all(root / "submitted", handed_in)
    nbgrader(root, "autograde", "*")
    grade(root / "submitted", folder / "out", root)
    return root, folder / "out"


@pytest.mark.parametrize("case", [*CASES, "module_in_subfolder", "editable_module"])
def test_each_student_gets_nbgraders_score(graded, case):
    stock, ours = (scores(folder)[case] for folder in graded)
    assert stock["right"] == 1 > stock["wrong"], "the case tells nothing"
    assert ours == stock


def test_only_a_whole_name_makes_a_file_editable(graded):
    stock, ours = (scores(folder)["module_not_editable"]["wrong"] for folder in graded)
    assert ours == stock == 1
    assert courses.load(graded[0])["files"].editable_files == ["mod.py"]


def test_nothing_is_left_for_review(graded):
    rows = kit.table(graded[1] / "grades.csv")
    assert len(rows) == 2 * len(STUDENTS)
    assert [row["note"] for row in rows if row["status"] == "needs_review"] == []


def configured(root, lines):
    kit.make_course(root, sums=kit.sums())
    kit.write(root / "source/sums/mod.py", TRIPLE)
    kit.write(root / "nbgrader_config.py", f"c = get_config()\n{lines}")
    return root


def test_a_lab_changes_when_one_of_its_files_becomes_editable(tmp_path):
    plain, other, editable = (
        courses.load(configured(tmp_path / str(number), lines))["sums"].digest
        for number, lines in enumerate(
            [
                "",
                "c.Autograde.exclude_overwriting = {'sums': [], 'other': ['mod.py']}",
                "c.Autograde.exclude_overwriting.update({'sums': ['mod.py']})",
            ]
        )
    )
    assert plain == other != editable


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("c.LateSubmissionPlugin.penalty_method = 'zero'", "'zero' .* --settings"),
        ("c.AssignLatePenalties.plugin_class = 'late.PerHour'", "PerHour .* --settings"),
        (
            "from course_plugins import PerDay\nc.AssignLatePenalties.plugin_class = PerDay",
            "PerDay .* --settings",
        ),
        ("c.Autograde.autograde_preprocessors.append('ours.Bonus')", "Bonus .* not run"),
        ("c.Autograde.sanitize_preprocessors = ['ours.Tidy']", "Tidy .* not run"),
        ("c.GenerateAssignment.preprocessors.append('course_plugins.Stamp')", "Stamp .* not run"),
        ("c.OverwriteCells.enabled = False", "turns off .* OverwriteCells"),
        ("c.Autograde.post_convert_hook = print", "post_convert_hook"),
        ("c.Execute.timeout = 120", "120 s.* --timeout"),
        ("c.ExecutePreprocessor.timeout = None", "unlimited time"),
        ("c.Execute.kernel_name = 'ir'", "'ir'"),
        ("c.Execute.extra_arguments = ['--pylab']", "--pylab"),
    ],
)
def test_a_setting_that_is_not_applied_is_named(tmp_path, lines, words):
    plugins = "class PerDay: pass\nclass Stamp: pass"
    kit.write(configured(tmp_path, lines) / "course_plugins.py", plugins)
    assert list(courses.load(tmp_path)) == ["sums"]
    (sentence,) = courses.differences(tmp_path)
    assert re.search(words, sentence), sentence


@pytest.mark.parametrize(
    "lines",
    [
        "c.LateSubmissionPlugin.penalty_method = 'none'\nc.Execute.timeout = 30",
        "c.AssignLatePenalties.plugin_class = 'nbgrader.plugins.LateSubmissionPlugin'",
        "c.LateSubmissionPlugin.penalty_method = 'zero'\nc.AssignLatePenalties.enabled = False",
        "c.LimitOutput.max_lines = 5\nc.Execute.skip_cells_with_tag = 'demo'",
    ],
)
def test_a_setting_that_changes_no_mark_is_not_named(tmp_path, lines):
    assert courses.differences(configured(tmp_path, lines)) == []


def test_the_shipped_course_has_no_differences():
    assert courses.differences(None) == courses.differences(Path(__file__).parents[2]) == []


def test_another_language_and_skipped_cells_are_named(tmp_path):
    octave, skipping = kit.sums(), kit.sums()
    octave["metadata"]["kernelspec"]["language"] = "octave"
    skipping["cells"][1]["metadata"]["tags"] = ["skip-execution"]
    language, tag = courses.differences(kit.make_course(tmp_path, a=octave, b=skipping))
    assert language.startswith("a is written for octave")
    assert tag.startswith("b has cells tagged 'skip-execution'")


def test_a_test_that_fails_by_writing_to_stderr_is_named(tmp_path):
    lab = kit.Edit(kit.sums()).set(
        "test_cube", "if cube(2) != 8:\n    print('no', file=sys.stderr)"
    )
    (sentence,) = courses.differences(kit.make_course(tmp_path, sums=lab))
    assert sentence.startswith("sums has a test that can write to stderr")
