import nbformat
import pytest

from tests.labs.notebooks import ROOT, cell, copy_course, read
from tools.release_labs import generate, main

LAB = "lab5_simple_and_universal"


@pytest.fixture
def course(tmp_path):
    return copy_course(tmp_path, [LAB])


def edit(course, folder, cell_id, text):
    notebook = read(folder, LAB, course)
    cell(notebook, cell_id).source += text
    path = course / folder / LAB / f"{LAB}.ipynb"
    nbformat.write(notebook, path)
    return path


def test_labs_is_what_the_solutions_give():
    committed = {
        path.relative_to(ROOT / "labs"): path.read_text(encoding="utf-8").encode("utf-8")
        for path in (ROOT / "labs").glob("*/*.ipynb")
    }
    assert generate(ROOT) == committed, "labs/ is stale: run `make release`"


def test_an_edited_solution_is_released_with_no_environment_activated(course, monkeypatch):
    monkeypatch.setenv("PATH", "")
    edit(course, "solutions", "title", "\n\nBring a pencil.")
    assert main([str(course)]) == 0
    assert cell(read("labs", LAB, course), "title").source.endswith("Bring a pencil.")
    assert not (course / "gradebook.db").exists()


def test_work_in_labs_is_kept_unless_forced(course, capsys):
    path = edit(course, "labs", "simple_kriging", "\n# my idea")
    before = path.read_bytes()
    assert main([str(course)]) == 1
    assert str(path) in capsys.readouterr().err and path.read_bytes() == before
    assert main([str(course), "--force"]) == 0
    assert b"my idea" not in path.read_bytes()


def test_an_unreadable_notebook_counts_as_work(course):
    path = course / "labs" / LAB / f"{LAB}.ipynb"
    path.write_bytes(b'{"cells": [')
    assert main([str(course)]) == 1
    assert path.read_bytes() == b'{"cells": ['


def test_a_lab_that_was_only_run_is_replaced_and_other_files_are_kept(course):
    notebook, path = read("labs", LAB, course), course / "labs" / LAB / f"{LAB}.ipynb"
    released = path.read_bytes()
    cell(notebook, "setup").execution_count = 1
    notebook.cells.append(nbformat.v4.new_code_cell())
    nbformat.write(notebook, path)
    notes = path.with_name("notes.txt")
    notes.write_text("mine", encoding="utf-8")
    assert main([str(course)]) == 0
    assert path.read_bytes() == released and notes.exists()


def test_a_solution_region_left_open_releases_nothing(course, capsys):
    edit(course, "solutions", "simple_kriging", "\n### BEGIN SOLUTION")
    assert main([str(course)]) == 1
    assert "Nothing was released" in capsys.readouterr().err
    assert read("labs", LAB, course) == read("labs", LAB)
