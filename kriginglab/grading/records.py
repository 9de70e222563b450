"""What the output folder remembers between runs: the students, their work, and its results."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from kriginglab.grading import GradingError
from kriginglab.grading.notebooks import Cell

FORMAT = 2
DATABASE = "records.db"
UNKNOWN_LAB = "unknown"
SCHEMA = """
CREATE TABLE IF NOT EXISTS students (key TEXT PRIMARY KEY, student TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS files (digest TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS work (
    student TEXT, lab TEXT, handed_in TEXT NOT NULL, fingerprint TEXT, page TEXT, result TEXT,
    PRIMARY KEY (student, lab)
);
CREATE TABLE IF NOT EXISTS unplaced (download TEXT NOT NULL, file TEXT NOT NULL);
"""
Work = tuple[str, str]  # a student's key, and a lab

# A field that is added to these classes needs a default: that is how older folders are read.


@dataclass
class Student:
    name: str  # in the tables and pages
    key: str  # in the gradebook, and in paths
    given: str  # the name that the files bore
    platform: str = ""
    numbers: list[str] = field(default_factory=list)
    labs: list[str] = field(default_factory=list)
    also: list[str] = field(default_factory=list)  # other names and ids
    listed: dict[str, str] = field(default_factory=dict)  # the ids that rosters gave, by kind


@dataclass
class Version:
    """A readable notebook."""

    label: str
    digest: str  # of its cells, among the stored files
    repairs: list[str] = field(default_factory=list)
    companions: dict[str, str] = field(default_factory=dict)  # name to digest
    upload: int = 0  # rises in order of arrival
    late: bool | None = None  # the platform's flag, if it has one
    stamp: str = ""  # the platform's time of arrival, in ISO form
    author: str = ""  # where the files may be several people's: the same for one person's
    modules: list[str] = field(default_factory=list)  # that it imports, and that were sent
    path: str = ""  # in the download

    @property
    def content(self) -> str:
        return digest_of(self.digest, self.companions)


@dataclass
class HandedIn:
    """All that one student handed in for one lab."""

    versions: list[Version] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)  # why a file could not be graded
    remarks: list[str] = field(default_factory=list)
    delivery: str = ""  # the same for all the work of one download
    download: str = ""  # the path of the submissions
    files: dict[str, str] = field(default_factory=dict)  # path in the download, to digest
    address: str = ""  # the name under which the platform takes feedback back
    partners: list[str] = field(default_factory=list)  # the keys of those who handed it in too
    is_groups: bool = False  # the "student" is a group, and the partners are its members
    replaced: list[list[str]] = field(default_factory=list)  # download, path, digest and stamp
    advice: str = ""  # how to settle whose the files are, if they may be several people's
    is_in_doubt: bool = False  # even if they all earn the same marks


@dataclass
class Unplaced:
    """A file that belongs to no one student."""

    path: str
    why: str  # completes "The file ..."
    digest: str = ""
    labs: list[str] = field(default_factory=list)
    students: list[str] = field(default_factory=list)  # the keys of those whose it may be

    def __str__(self) -> str:
        return f'"{self.path}" {self.why}'


@dataclass
class Mark:
    """The automatic result for one graded cell."""

    score: float | None  # None: a person must mark it
    kind: str = ""  # "" if it passed; a CheckFailed's kind; "stopped", "hidden" or "manual"
    headline: str = ""
    explanation: str = ""
    doubt: str = ""  # why a person must confirm the score
    images: list[str] = field(default_factory=list)
    concerns: str = ""  # what kind of thing the check found wrong,
    quoted: str = ""  # and on which line of code


@dataclass
class Shown:
    """A cell of the student's, as the feedback shows it."""

    kind: str
    source: str
    grade_id: str = ""
    remarks: list[str] = field(default_factory=list)


@dataclass
class Result:
    marks: dict[str, Mark] = field(default_factory=dict)
    problem: str = ""  # why nothing could be graded
    repairs: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    looks: list[str] = field(default_factory=list)  # remarks that deserve the instructor's eye
    cells: list[Shown] = field(default_factory=list)
    digest: str = ""  # of the version that counts
    provisional: bool = False  # the fault may be the machine's: try again on the next run
    late_share: float = 0.0  # of the mark, lost for lateness
    lateness: str = ""  # why
    withheld: str = ""  # why the marks cannot be added up to a score

    @property
    def score(self) -> float:
        return sum(mark.score or 0.0 for mark in self.marks.values())


def write_atomically(path: Path, text: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    try:
        draft.write_bytes(text.encode("utf-8", "replace") if isinstance(text, str) else text)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def digest_of(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


class Records:
    """A context manager, which holds the folder against other runs."""

    def __init__(self, folder: Path | None, copy: bool = False) -> None:
        """A `copy` starts with what the folder holds, if anything, and is never saved."""
        path = (folder or Path()) / DATABASE
        if not copy:
            path.parent.mkdir(parents=True, exist_ok=True)
        self.db = sqlite3.connect("" if copy else path, timeout=0)
        try:
            if copy and folder and path.exists():
                with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", 0, uri=True)) as kept:
                    kept.execute("SELECT 1 FROM sqlite_master")  # A backup would wait for a lock.
                    kept.backup(self.db)
            # In this mode SQLite keeps its lock until we close, or die.
            self.db.executescript(f"PRAGMA locking_mode=EXCLUSIVE; BEGIN EXCLUSIVE; {SCHEMA} END;")
        except sqlite3.DatabaseError as error:
            self.db.close()
            if "locked" in str(error):
                raise GradingError(f"Another run is writing to {folder}. Let it finish.") from None
            raise GradingError(f"{path} cannot be used: {error}.") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.db.close()

    def commit(self) -> None:
        self.db.commit()

    def students(self) -> list[Student]:
        rows = self.db.execute("SELECT student FROM students ORDER BY rowid")
        return [Student(**json.loads(text)) for (text,) in rows]

    def save_student(self, student: Student) -> None:
        row = (student.key, json.dumps(vars(student)))
        self.db.execute("INSERT OR REPLACE INTO students VALUES (?, ?)", row)

    def keep_file(self, content: bytes) -> str:
        digest = hashlib.sha256(content).hexdigest()
        row = (digest, zlib.compress(content, 1))
        self.db.execute("INSERT OR IGNORE INTO files VALUES (?, ?)", row)
        return digest

    def file(self, digest: str) -> bytes:
        row = self.db.execute("SELECT content FROM files WHERE digest = ?", (digest,)).fetchone()
        return zlib.decompress(row[0])

    def keep_cells(self, cells: list[Cell]) -> str:
        return self.keep_file(json.dumps([vars(cell) for cell in cells]).encode())

    def cells(self, digest: str) -> list[Cell]:
        return [Cell(**cell) for cell in json.loads(self.file(digest))]

    def drop_unused(self) -> None:
        """The files and the students that no work refers to."""
        files: set[str] = set()
        students = {key for file in self.unplaced() for key in file.students}
        for student, lab in self.work():
            work = self.handed_in(student, lab)
            students.update((student, *work.partners))
            for version in work.versions:
                files.update((version.digest, *version.companions.values()))
        for table, column, used in (("files", "digest", files), ("students", "key", students)):
            stored = self.db.execute(f"SELECT {column} FROM {table}").fetchall()
            unused = [row for row in stored if row[0] not in used]
            self.db.executemany(f"DELETE FROM {table} WHERE {column} = ?", unused)

    def unplaced(self) -> list[Unplaced]:
        rows = self.db.execute("SELECT file FROM unplaced ORDER BY rowid")
        return [Unplaced(**json.loads(text)) for (text,) in rows]

    def set_unplaced(self, download: str, files: list[Unplaced], placed: set[str]) -> None:
        """Those of other downloads stay listed, until a student is found for their content."""
        paths = {file.path for file in files}
        for row, source, text in self.db.execute("SELECT rowid, * FROM unplaced").fetchall():
            file = Unplaced(**json.loads(text))
            if source == download or file.path in paths or (file.digest or None) in placed:
                self.db.execute("DELETE FROM unplaced WHERE rowid = ?", (row,))
        rows = [(download, json.dumps(asdict(file))) for file in files]
        self.db.executemany("INSERT INTO unplaced VALUES (?, ?)", rows)

    def drop_unplaced_outside(self, download: str) -> None:
        self.db.execute("DELETE FROM unplaced WHERE download != ?", (download,))

    def work(self) -> Iterator[Work]:
        """Each student's key, with each lab that they handed in."""
        return iter(self.db.execute("SELECT student, lab FROM work ORDER BY 1, 2").fetchall())

    def handed_in(self, student: str, lab: str) -> HandedIn:
        stored = json.loads(self._get("handed_in", student, lab) or '{"versions": []}')
        return HandedIn(**stored | {"versions": [Version(**v) for v in stored["versions"]]})

    def hand_in(self, student: str, lab: str, work: HandedIn) -> None:
        self.db.execute(
            "INSERT INTO work (student, lab, handed_in) VALUES (?, ?, ?) "
            "ON CONFLICT (student, lab) DO UPDATE SET handed_in = excluded.handed_in",
            (student, lab, json.dumps(asdict(work))),
        )

    def forget(self, student: str, lab: str) -> None:
        self.db.execute("DELETE FROM work WHERE student = ? AND lab = ?", (student, lab))

    def inherit(self, earlier: Work, heir: Work) -> None:
        """The result tells which file the manual marks were given to."""
        self._set("result", *heir, self._get("result", *earlier))
        self._set("result", *earlier, "")

    def fingerprint(self, student: str, lab: str) -> str:
        """Of all that the stored result depends on."""
        return self._get("fingerprint", student, lab)

    def result(self, student: str, lab: str) -> Result:
        stored = json.loads(self._get("result", student, lab) or '{"marks": {}, "cells": []}')
        stored["marks"] = {name: Mark(**mark) for name, mark in stored["marks"].items()}
        return Result(**stored | {"cells": [Shown(**cell) for cell in stored["cells"]]})

    def save_result(self, student: str, lab: str, result: Result, fingerprint: str) -> None:
        self._set("result", student, lab, json.dumps(asdict(result)))
        self._set("fingerprint", student, lab, fingerprint)
        self.commit()

    def page_changed(self, student: str, lab: str, digest: str) -> bool:
        """Whether the feedback was last written from something else. Commit once it is written."""
        changed = self._get("page", student, lab) != digest
        if changed:
            self._set("page", student, lab, digest)
        return changed

    def _get(self, column: str, student: str, lab: str) -> str:
        query = f"SELECT {column} FROM work WHERE student = ? AND lab = ?"
        return (self.db.execute(query, (student, lab)).fetchone() or [""])[0] or ""

    def _set(self, column: str, student: str, lab: str, value: str) -> None:
        query = f"UPDATE work SET {column} = ? WHERE student = ? AND lab = ?"
        self.db.execute(query, (value, student, lab))
