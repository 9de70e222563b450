"""Keep the output folder a course that nbgrader's formgrader can open."""

import contextlib
import json
import shutil
import sqlite3
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from alembic.script import ScriptDirectory
from nbgrader import api, dbutil, utils
from sqlalchemy.exc import OperationalError

from kriginglab.grading.course import Lab
from kriginglab.grading.records import Result, Student, write_atomically
from kriginglab.grading.release import FORMGRADER_PAGE

COURSE_ID = "kriginglab"
CONFIGURATION = f'''"""Start `jupyter lab` in this folder, then open the formgrader."""

from pathlib import Path

c = get_config()  # noqa: F821
c.CourseDirectory.course_id = "{COURSE_ID}"
# nbgrader's own feedback shows hidden tests: keep it apart from the pages meant for students.
c.CourseDirectory.feedback_directory = "nbgrader_feedback"
# Without it, the formgrader's keyboard shortcuts need the internet.
c.HTMLExporter.template_file = str(Path(__file__).resolve().with_name("{FORMGRADER_PAGE.name}"))
'''


@dataclass
class Entered:
    """The gradebook's word on one graded cell."""

    score: float | None  # None while it waits for a person
    by_hand: bool


@dataclass
class Entry:
    grades: dict[str, Entered] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    penalty: float = 0.0


class Gradebook:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        stamp_schema(folder / "gradebook.db")
        self.book = api.Gradebook(f"sqlite:///{folder / 'gradebook.db'}", COURSE_ID)
        self.db = self.book.db
        self.notices: list[str] = []
        page = FORMGRADER_PAGE.read_text(encoding="utf-8")
        for name, text in (("nbgrader_config.py", CONFIGURATION), (FORMGRADER_PAGE.name, page)):
            if not (folder / name).exists():
                write_atomically(folder / name, text)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.book.close()
        if isinstance(error, OperationalError) and error.orig:
            raise error.orig  # a full disk, or a lock: SQLite's own words are the clearer

    def define(self, lab: Lab) -> None:
        """Bring the lab's cells up to date. nbgrader itself refuses to, once there is work."""
        assignment = self.book.update_or_create_assignment(lab.name)
        notebook = next(iter(assignment.notebooks), None) or api.Notebook(assignment=assignment)
        notebook.name = lab.notebook_name
        notebook.kernelspec = json.dumps(lab.released.metadata.get("kernelspec", {}))
        self.db.add(notebook)
        wanted = dict(_cells(lab))
        for cell in (
            *notebook.grade_cells,
            *notebook.solution_cells,
            *notebook.task_cells,
            *notebook.source_cells,
        ):
            if (columns := wanted.pop((type(cell), cell.name), None)) is None:
                self._remove_cell(lab, cell)
            for column, value in (columns or {}).items():
                setattr(cell, column, value)
        for (kind, name), columns in wanted.items():
            self.db.add(kind(name=name, notebook=notebook, **columns))
        self.db.commit()
        # The formgrader lists the labs that have a source folder. This one holds no solution.
        path = self.folder / "source" / lab.name / f"{lab.notebook_name}.ipynb"
        write_atomically(path, json.dumps(lab.released, indent=1))

    def _remove_cell(self, lab: Lab, cell: Any) -> None:
        entries = [*(getattr(cell, "grades", None) or ()), *(getattr(cell, "comments", None) or ())]
        if any(_is_by_hand(entry) for entry in entries):
            self._back_up(f"The cell {cell.name} of {lab.name} is gone, and its manual changes")
        for item in (*entries, cell):
            self.db.delete(item)

    def _back_up(self, loss: str) -> None:
        self.db.commit()
        copy = self.folder / f"gradebook-{time.strftime('%Y%m%d-%H%M%S')}.db"
        if not copy.exists():
            shutil.copyfile(self.folder / "gradebook.db", copy)
        self.notices.append(f"{loss} with it. They are kept in {copy.name}.")

    def notebook_path(self, key: str, lab: Lab) -> Path:
        return self.folder / "autograded" / key / lab.name / f"{lab.notebook_name}.ipynb"

    def _submitted(self, key: str, lab: Lab) -> Any:
        try:
            return self.book.find_submission_notebook(lab.notebook_name, lab.name, key)
        except api.MissingEntry:
            return None

    def holds(self, key: str, lab: Lab) -> bool:
        return self.notebook_path(key, lab).exists() and self._submitted(key, lab) is not None

    def _enrol(self, student: Student) -> None:
        if self.db.get(api.Student, student.key) is None:
            number = student.numbers[0] if student.numbers else None
            self.db.add(api.Student(id=student.key, lms_user_id=number))

    def move(self, key: str, lab: Lab, heir: Student) -> bool:
        """Give a submission, with its manual changes, to a student who has none for that lab."""
        submitted = self._submitted(key, lab)
        if submitted is None or self._submitted(heir.key, lab) is not None:
            return False
        self._enrol(heir)
        submitted.assignment.student_id = heir.key
        self.db.commit()
        return True

    def enter(self, student: Student, lab: Lab, result: Result) -> bool:
        """Replace the automatic scores. Manual ones stay; say whether there are any."""
        submitted = self._submitted(student.key, lab)
        if submitted is None:
            self._enrol(student)
            assignment = self.book.find_assignment(lab.name)
            submitted = api.SubmittedNotebook(
                notebook_id=assignment.notebooks[0].id,
                assignment=api.SubmittedAssignment(
                    assignment_id=assignment.id, student_id=student.key
                ),
            )
            self.db.add(submitted)
            self.db.flush()
        notebook = submitted.notebook
        grades = {grade.cell_id: grade for grade in submitted.grades}
        for cell in (*notebook.grade_cells, *notebook.task_cells):
            grade = grades.get(cell.id) or api.Grade(cell_id=cell.id, notebook=submitted)
            mark = result.marks.get(cell.name)
            grade.auto_score = mark.score if mark else None
            unsure = mark is None or mark.score is None or bool(mark.doubt)
            grade.needs_manual_grade = unsure and grade.manual_score is None
            self.db.add(grade)
        commented = {comment.cell_id for comment in submitted.comments}
        for cell in (*notebook.solution_cells, *notebook.task_cells):
            if cell.id not in commented:
                self.db.add(api.Comment(cell_id=cell.id, notebook=submitted))
        by_hand = any(map(_is_by_hand, grades.values()))
        self.db.commit()
        return by_hand

    def entry(self, key: str, lab: Lab) -> Entry:
        submitted = self._submitted(key, lab)
        if submitted is None:
            return Entry()
        entry = Entry(penalty=submitted.late_submission_penalty or 0.0)
        cells = submitted.notebook._base_cells
        names = {cell.id: cell.name for cell in cells}
        for grade in submitted.grades:
            waits = grade.manual_score is None and (
                grade.auto_score is None or grade.needs_manual_grade
            )
            entry.grades[names[grade.cell_id]] = Entered(
                None if waits else grade.score, _is_by_hand(grade)
            )
        for comment in submitted.comments:
            if comment.manual_comment:
                entry.comments[names[comment.cell_id]] = comment.manual_comment
        return entry

    def remove(self, key: str, lab: Lab) -> None:
        if submitted := self._submitted(key, lab):
            if any(map(_is_by_hand, (*submitted.grades, *submitted.comments))):
                self._back_up(f"{key}'s {lab.name} is gone, and its manual changes")
            self.book.remove_submission(lab.name, key)
        if self.db.get(api.Student, key) and not self.book.student_submissions(key):
            self.book.remove_student(key)
        self.notebook_path(key, lab).unlink(missing_ok=True)
        for folder in self.notebook_path(key, lab).parents[:2]:
            with contextlib.suppress(OSError):
                folder.rmdir()


def _is_by_hand(entry: Any) -> bool:
    if isinstance(entry, api.Comment):
        return bool(entry.manual_comment)
    return entry.manual_score is not None or bool(entry.extra_credit)


def _cells(lab: Lab) -> Iterable[tuple[tuple[type, str], dict[str, Any]]]:
    """The rows that nbgrader's SaveCells would write."""
    for slot in lab.slots:
        cell, name = slot.cell, slot.grade_id
        graded = {"max_score": slot.points, "cell_type": cell.cell_type}
        if utils.is_grade(cell):
            yield (api.GradeCell, name), graded
        if utils.is_task(cell):
            yield (api.TaskCell, name), graded
        if utils.is_solution(cell):
            yield (api.SolutionCell, name), {}
        if name and cell.cell_type != "raw":
            source = {"source": cell.source, "checksum": cell.metadata.nbgrader.get("checksum")}
            yield (
                (api.SourceCell, name),
                source | {"cell_type": cell.cell_type, "locked": utils.is_locked(cell)},
            )


def stamp_schema(path: Path) -> None:
    """Record the schema's version. nbgrader would run `alembic`, which may not be on the PATH."""
    with contextlib.closing(sqlite3.connect(path)) as db:
        if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
            version = ScriptDirectory(dbutil.ALEMBIC_DIR).get_current_head()
            db.execute("BEGIN")
            db.execute("CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL)")
            db.execute("INSERT INTO alembic_version VALUES (?)", (version,))
            db.commit()
