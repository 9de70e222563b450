"""What the output folder remembers between runs: the seed, the work, and its results."""

import hashlib
import json
import os
import secrets
import sqlite3
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from kriginglab.grading import GradingError
from kriginglab.grading.notebooks import Cell

FORMAT = 1
SETTINGS, DATABASE = "grading.json", "records.db"
UNKNOWN_LAB = "unknown"
SCHEMA = """
CREATE TABLE IF NOT EXISTS students (key TEXT PRIMARY KEY, student TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS files (digest TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS work (
    student TEXT, lab TEXT, handed_in TEXT NOT NULL, fingerprint TEXT, page TEXT, result TEXT,
    PRIMARY KEY (student, lab)
);
"""


@dataclass
class Student:
    name: str  # in the tables and pages
    key: str  # in the gradebook, and in paths
    given: str  # the name that the files bore
    platform: str = ""
    numbers: list[str] = field(default_factory=list)
    labs: list[str] = field(default_factory=list)


@dataclass
class Version:
    """A readable notebook."""

    label: str
    digest: str  # of its cells, among the stored files
    repairs: list[str] = field(default_factory=list)
    companions: dict[str, str] = field(default_factory=dict)  # name to digest
    upload: int = 0
    late: bool = False


@dataclass
class HandedIn:
    """All that one student handed in for one lab."""

    versions: list[Version] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)  # why a file could not be graded
    remarks: list[str] = field(default_factory=list)
    delivery: str = ""  # the same for files that came by the same way


@dataclass
class Mark:
    """The automatic result for one graded cell."""

    score: float | None  # None: a person must mark it
    kind: str = ""  # "" if it passed; a CheckFailed's kind; "stopped", "hidden" or "manual"
    headline: str = ""
    explanation: str = ""
    doubt: str = ""  # why a person must confirm the score
    images: list[str] = field(default_factory=list)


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

    @property
    def score(self) -> float:
        return sum(mark.score or 0.0 for mark in self.marks.values())


def write_atomically(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    try:
        draft.write_bytes(text.encode("utf-8", "replace"))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def digest_of(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def read_settings(folder: Path) -> dict[str, Any]:
    """Those of an earlier run, or {} for a folder that is new or empty."""
    if folder.exists() and not folder.is_dir():
        raise GradingError(f"{folder} is a file. --out needs a folder.")
    if not (folder / SETTINGS).exists():
        ours = (DATABASE, f"{DATABASE}-journal")
        if any(p.name not in ours for p in folder.glob("[!.]*")):
            raise GradingError(
                f"{folder} holds files, and no {SETTINGS} from an earlier run. So that nothing is "
                "overwritten, give --out a new or empty folder."
            )
        return {}
    try:
        settings = json.loads((folder / SETTINGS).read_text(encoding="utf-8-sig"))
        newer, settings["seed"] = settings["format"] > FORMAT, int(settings["seed"])
    except (ValueError, KeyError, TypeError) as error:
        raise GradingError(f"{folder / SETTINGS} is damaged: {error!r}") from None
    if newer:
        raise GradingError(f"{folder} was written by a newer kriginglab. Upgrade to use it.")
    return settings


def first_seed() -> int:
    text = os.environ.get("KRIGINGLAB_SEED", "").strip()
    if text and not (text.isascii() and text.isdigit()):
        raise GradingError(f"KRIGINGLAB_SEED must be a whole number, not {text!r}.")
    return int(text) if text else secrets.randbelow(2**31)


class Records:
    """A context manager, which holds the folder against other runs."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.db = sqlite3.connect(folder / DATABASE, timeout=0)
        try:
            # In this mode SQLite keeps its lock until we close, or die.
            self.db.executescript(f"PRAGMA locking_mode=EXCLUSIVE; BEGIN EXCLUSIVE; {SCHEMA} END;")
        except sqlite3.DatabaseError as error:
            self.db.close()
            if "locked" in str(error):
                raise GradingError(f"Another run is writing to {folder}. Let it finish.") from None
            raise GradingError(f"{folder / DATABASE} cannot be used: {error}.") from None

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
        row = (student.key, json.dumps(asdict(student)))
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

    def drop_unused_files(self) -> None:
        used = {
            digest
            for student, lab in self.work()
            for version in self.handed_in(student, lab).versions
            for digest in (version.digest, *version.companions.values())
        }
        stored = {digest for (digest,) in self.db.execute("SELECT digest FROM files")}
        self.db.executemany("DELETE FROM files WHERE digest = ?", [(d,) for d in stored - used])

    def work(self) -> Iterator[tuple[str, str]]:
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
