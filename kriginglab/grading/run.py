"""One run of `kriginglab grade`, from the submissions to the report."""

import asyncio
import contextlib
import hashlib
import json
import os
import signal
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil
from tqdm import tqdm

import kriginglab
from kriginglab.grading import GradingError, course, records
from kriginglab.grading.intake.delivery import take_in
from kriginglab.grading.limits import MB, Limits
from kriginglab.grading.records import UNKNOWN_LAB, Records, Result, digest_of, write_atomically
from kriginglab.grading.results import autograded, pages, rows, tables
from kriginglab.grading.results.gradebook import Entry, Gradebook
from kriginglab.grading.running.marking import Graded, Marker
from kriginglab.grading.running.sandbox.launcher import Launcher, missing_confinement

PACKAGE = Path(kriginglab.__file__).resolve().parent
EARLIER_MARKS = "its manual marks were given to an earlier file"
Work = tuple[str, str]  # a student's key, and a lab


@dataclass
class Request:
    """What is left as None is as in the last run on this folder, or else the default."""

    submissions: Path
    out: Path
    course: Path | None = None
    timeout: float | None = None
    memory_mb: int | None = None
    jobs: int | None = None
    prune: bool = False


@dataclass
class Summary:
    table: list[rows.Row] = field(default_factory=list)
    graded: int = 0
    interrupted: bool = False


def grade(request: Request, launcher: Launcher) -> Summary:
    submissions, out = request.submissions.resolve(), request.out.resolve()
    if not submissions.exists():
        raise GradingError(f"{request.submissions} does not exist.")
    if out.is_relative_to(submissions) or submissions.is_relative_to(out):
        raise GradingError(
            "The submissions and --out must not lie one inside the other: "
            "the submissions are never written to."
        )
    # Whatever can be refused is refused before the folder is made.
    settings = _settings(request, records.read_settings(out))
    root = Path(settings["course"]) if settings["course"] else None
    labs = course.load(root)
    with Records(out) as store:
        settings = _settings(request, records.read_settings(out) or settings)
        if gone := {lab for _, lab in store.work()} - {*labs, UNKNOWN_LAB}:
            raise GradingError(
                f"{out} holds grades for {', '.join(sorted(gone))}, which this course lacks. "
                "Use the course that they were graded with, or another --out."
            )
        write_atomically(out / records.SETTINGS, json.dumps(settings, indent=2) + "\n")
        checkout = [PACKAGE.parent / "solutions", PACKAGE.parent / ".git"]
        launcher.hide([submissions, out, *checkout, *filter(None, [root])])
        with Gradebook(out) as gradebook:
            grading = Grading(out, labs, settings, store, gradebook)
            grading.read(submissions, request.prune)
            summary = Summary()
            try:
                # Windows' default loop cannot watch ZeroMQ's sockets.
                with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                    runner.run(grading.mark(launcher, request.jobs, summary))
            except (KeyboardInterrupt, asyncio.CancelledError):
                summary.interrupted = True
                gradebook.db.rollback()
            summary.table = grading.publish()
            return summary


def _settings(request: Request, earlier: dict[str, Any]) -> dict[str, Any]:
    chosen = {
        "course": request.course and str(request.course.resolve()),
        "timeout": request.timeout,
        "memory_mb": request.memory_mb,
    }
    defaults = {"format": records.FORMAT, "seed": None, "course": None} | asdict(Limits())
    settings = defaults | earlier | {name: value for name, value in chosen.items() if value}
    if settings["seed"] is None:
        settings["seed"] = records.first_seed()
    return settings


class Grading:
    def __init__(
        self,
        out: Path,
        labs: dict[str, course.Lab],
        settings: dict[str, Any],
        store: Records,
        gradebook: Gradebook,
    ) -> None:
        self.out, self.labs, self.store, self.gradebook = out, labs, store, gradebook
        self.seed = settings["seed"]
        self.allowed = Limits(float(settings["timeout"]), int(settings["memory_mb"]))
        self.software = _software()
        self.notices: list[str] = []
        asked = os.environ.get("KRIGINGLAB_SEED", "").strip()
        if asked and asked.lstrip("0") != str(self.seed).lstrip("0"):
            self.say(f"KRIGINGLAB_SEED is ignored: this folder has the seed {self.seed}.")
        if warning := missing_confinement():
            self.say(warning)

    def say(self, notice: str) -> None:
        notice = "".join(c if c.isprintable() else "?" for c in notice)
        self.notices.append(notice)
        tqdm.write(notice, file=sys.stderr)

    def read(self, submissions: Path, prune: bool) -> None:
        before = set(self.store.work())
        intake = take_in(submissions, self.labs, self.store)
        self.students = {student.key: student for student in self.store.students()}
        for stray in intake.strays[:20]:
            self.say(f"Not graded: {stray}.")
        for notice in intake.notices:
            self.say(notice)
        for name in sorted({lab for _, lab in self.store.work()} - {UNKNOWN_LAB}):
            self.gradebook.define(self.labs[name])
        absent = set(self.store.work()) - intake.present
        if absent and not prune:
            self.say(f"Kept from earlier runs, though not among these files: {len(absent)}.")
        for key, name in absent if prune else ():
            if name in self.labs:
                self.gradebook.remove(key, self.labs[name])
            self.store.forget(key, name)
        for key, name in before - set(self.store.work()):
            page = self.out / "feedback" / key / f"{name}.html"
            page.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                page.parent.rmdir()
        self.store.commit()
        for notice in self.gradebook.notices:
            self.say(notice)

    def fingerprint(self, key: str, name: str) -> str:
        lab = self.labs[name].digest if name in self.labs else ""
        work = asdict(self.store.handed_in(key, name)) | {"delivery": ""}
        return digest_of(work, lab, self.seed, asdict(self.allowed), self.software)

    def is_current(self, key: str, name: str) -> bool:
        entered = name not in self.labs or self.gradebook.holds(key, self.labs[name])
        return entered and self.store.fingerprint(key, name) == self.fingerprint(key, name)

    async def mark(self, launcher: Launcher, jobs: int | None, summary: Summary) -> None:
        due = [
            work
            for work in self.store.work()
            if not self.is_current(*work) or self.store.result(*work).provisional
        ]
        marker = Marker(launcher, self.store, self.seed, self.allowed)

        async def worker(queue: Iterator[Work]) -> None:
            for key, name in queue:
                graded = await marker.grade(self.labs.get(name), self.store.handed_in(key, name))
                self.keep(key, name, graded)
                summary.graded += 1
                progress.update()

        # asyncio turns Ctrl-C into a cancellation, which lets each worker stop its kernel.
        if sys.platform != "win32" and (task := asyncio.current_task()):
            with contextlib.suppress(RuntimeError):  # not the main thread
                for number in (signal.SIGTERM, signal.SIGHUP):
                    if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        queue = iter(due)
        interval = 0.1 if sys.stderr.isatty() else 10
        bar = tqdm(
            total=len(due), desc="Grading", unit="lab", disable=not due, mininterval=interval
        )
        with bar as progress:
            try:
                async with asyncio.TaskGroup() as workers:
                    for _ in range(min(jobs or _default_jobs(self.allowed), len(due))):
                        workers.create_task(worker(queue))
            except ExceptionGroup as errors:
                raise errors.exceptions[0] from None
        doubts = {(lab.name, why) for lab, found in marker.trials.items() for why in found.values()}
        for name, why in sorted(doubts):
            self.say(f"{name}: {why}. Failures of the tests concerned are left for review.")

    def keep(self, key: str, name: str, graded: Graded) -> None:
        """The record is cleared first and written last, so an interruption means a regrade."""
        result, earlier = graded.result, self.store.result(key, name)
        self.store.save_result(key, name, earlier, "")
        if lab := self.labs.get(name):
            by_hand = self.gradebook.enter(self.students[key], lab, result)
            if result.provisional and result.problem:
                result.digest = earlier.digest
            if by_hand and (result.digest != earlier.digest or EARLIER_MARKS in earlier.looks):
                result.looks.append(EARLIER_MARKS)
            if earlier.digest not in ("", result.digest) and result.score < earlier.score:
                result.looks.append(f"it replaces a file that scored {rows.number(earlier.score)}")
            path = self.gradebook.notebook_path(key, lab)
            write_atomically(path, autograded.notebook_text(lab, graded))
        self.store.save_result(key, name, result, self.fingerprint(key, name))

    def publish(self) -> list[rows.Row]:
        """Write all that people read. It is done on every run, to pick up manual changes."""
        table = []
        summaries: dict[str, pages.LabSummary] = {}
        work = list(self.store.work())
        for key, name in tqdm(work, "Writing", unit="lab", delay=3, disable=None):
            lab = self.labs.get(name)
            result, entry = Result(problem="not graded yet: the run was interrupted"), Entry()
            if self.is_current(key, name):
                result = self.store.result(key, name)
                entry = self.gradebook.entry(key, lab) if lab else entry
            row = rows.row(self.students[key], name, lab, result, entry)
            tasks = rows.tasks(lab, result, entry)
            table.append(row)
            if lab:
                summaries.setdefault(name, pages.LabSummary(lab)).add(row, tasks)
            page = self.out / pages.feedback_path(row)
            content = digest_of(asdict(result), asdict(entry), self.fingerprint(key, name))
            if self.store.page_changed(key, name, content) or not page.exists():
                write_atomically(page, pages.feedback(row, lab, tasks, result, entry))
        self.store.commit()
        table.sort(key=lambda row: (row.student.name.casefold(), row.student.key, row.lab))
        method = (
            f"Graded by kriginglab {kriginglab.__version__} with the seed {self.seed}, "
            f"{self.allowed.timeout:g} s for a cell and {self.allowed.memory_mb} MB of memory."
        )
        ordered = [summaries[name] for name in self.labs if name in summaries]
        write_atomically(
            self.out / "report.html", pages.report(table, ordered, self.notices, method)
        )
        write_atomically(self.out / "grades.csv", tables.grades(table))
        write_atomically(self.out / "totals.csv", tables.totals(table, self.labs))
        return table


def _default_jobs(allowed: Limits) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    room = psutil.virtual_memory().available // (allowed.memory_mb * MB)
    return max(1, min(cores or 1, room))


@cache
def _software() -> str:
    """A corrected check, or another numpy, may change a verdict."""
    digest = hashlib.sha256(
        f"{sys.version_info[:2]} {version('numpy')} {version('scipy')}".encode()
    )
    for path in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.glob("grading/results/templates/*")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()
