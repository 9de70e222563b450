"""One run of `kriginglab grade`, from the submissions to the report."""

import asyncio
import contextlib
import hashlib
import os
import signal
import sys
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

import psutil
from tqdm import tqdm

import kriginglab
from kriginglab.grading import GradingError, printable
from kriginglab.grading.intake.delivery import Intake, take_in
from kriginglab.grading.limits import MB, Limits
from kriginglab.grading.records import UNKNOWN_LAB, Records, Work, digest_of, write_atomically
from kriginglab.grading.request import Brief, Request, brief, read_settings
from kriginglab.grading.results import autograded, rows, upload
from kriginglab.grading.results.gradebook import Gradebook
from kriginglab.grading.results.publish import Publisher, Summary
from kriginglab.grading.running.attempts import Graded
from kriginglab.grading.running.marking import Marker
from kriginglab.grading.running.rebuild import short_list
from kriginglab.grading.running.sandbox.launcher import Launcher, missing_confinement
from kriginglab.grading.terms import Cohort

PACKAGE = Path(kriginglab.__file__).resolve().parent
EARLIER_MARKS = "its manual marks were given to an earlier file"


def grade(request: Request, launcher: Launcher) -> Summary:
    assert request.out is not None
    out = request.out.resolve()
    # Whatever can be refused is refused before the folder is made.
    asked = brief(request)
    roster, column = asked.clues.roster, asked.remembered["column"]
    if (column or asked.remembered["labs"]) and not (roster and roster.sheet.platform):
        raise GradingError("--column and --labs need a platform's table of marks as the --roster.")
    if roster and column:
        upload.chosen_column(roster.sheet, column)
    with Records(out) as store:
        # Another run may have drawn the seed since.
        asked.remembered["seed"] = (read_settings(out) or asked.remembered)["seed"]
        if gone := {lab for _, lab in store.work()} - {*asked.labs, UNKNOWN_LAB}:
            raise GradingError(
                f"{out} holds grades for {', '.join(sorted(gone))}, which this course lacks. "
                "Use the course that they were graded with, or another --out."
            )
        # Nothing is kept, of the files or of the options, until all of them have been understood.
        intake = take_in(asked.submissions, asked.labs, store, asked.clues, request.prune)
        cohort = Cohort(asked.rules, intake.register)
        asked.save(out)
        checkout = [PACKAGE.parent / "solutions", PACKAGE.parent / ".git"]
        launcher.hide([asked.submissions, out, *checkout, *filter(None, [asked.root])])
        with Gradebook(out) as gradebook:
            grading = Grading(asked, cohort, store, gradebook)
            grading.settle(intake, request.prune)
            summary = Summary()
            try:
                # Windows' default loop cannot watch ZeroMQ's sockets.
                with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                    runner.run(grading.mark(launcher, request.jobs, summary))
            except (KeyboardInterrupt, asyncio.CancelledError):
                summary.interrupted = True
                gradebook.db.rollback()
            publisher = Publisher(out, asked, cohort, store, gradebook, grading.is_current)
            publisher.publish(summary, grading.notices, grading.method())
            return summary


class Grading:
    def __init__(self, asked: Brief, cohort: Cohort, store: Records, gradebook: Gradebook) -> None:
        self.labs, self.cohort, self.store, self.gradebook = asked.labs, cohort, store, gradebook
        self.students, self.download = cohort.register.students, str(asked.submissions)
        settings = asked.remembered
        self.seed = settings["seed"]
        self.allowed = Limits(float(settings["timeout"]), int(settings["memory_mb"]))
        self.software = _software()
        self.notices: list[str] = []
        wanted = os.environ.get("KRIGINGLAB_SEED", "").strip()
        if wanted and wanted.lstrip("0") != str(self.seed).lstrip("0"):
            self.say(f"KRIGINGLAB_SEED is ignored: this folder has the seed {self.seed}.")
        for notice in filter(None, [missing_confinement(), *asked.notices, *cohort.notices]):
            self.say(notice)

    def say(self, notice: str, in_report: bool = True) -> None:
        self.notices += [printable(notice)] * in_report
        tqdm.write(printable(notice), file=sys.stderr)

    def method(self) -> str:
        return (
            f"Graded by kriginglab {kriginglab.__version__} with the seed {self.seed}, "
            f"{self.allowed.timeout:g} s for a cell and {self.allowed.memory_mb} MB of memory."
        )

    def settle(self, intake: Intake, prune: bool) -> None:
        """Bring the gradebook into line with what is now known to have been handed in."""
        for stray in intake.strays[:20]:
            self.say(f"Not graded: {stray}.", in_report=False)
        if len(intake.strays) > 20:
            self.say(f"The report lists {len(intake.strays) - 20} more.", in_report=False)
        for notice in intake.notices:
            self.say(notice)
        for name in sorted({lab for _, lab in self.store.work()} - {UNKNOWN_LAB}):
            self.gradebook.define(self.labs[name])
        for (key, name), heir in intake.heirs:
            is_due = heir in intake.present
            if is_due and self.gradebook.move(key, self.labs[name], self.students[heir[0]]):
                self.store.inherit((key, name), heir)
        absent = set(self.store.work()) - intake.present - intake.superseded
        if absent and not prune:
            self.say(f"Kept from earlier runs, though not among these files: {len(absent)}.")
        for key, name in [*intake.superseded, *(absent if prune else ())]:
            if name in self.labs:
                self.gradebook.remove(key, self.labs[name])
            self.store.forget(key, name)
        if prune:
            self.store.drop_unplaced_outside(self.download)
        self.store.drop_unused()
        self.store.commit()
        for notice in self.gradebook.notices:
            self.say(notice)
        undated = [
            f"{self.students[key].name} ({name})"
            for key, name in self.store.work()
            if self.cohort.is_undated(key, name, self.store.handed_in(key, name))
        ]
        if undated:
            self.say(
                "Taken as on time, for want of a due date or of the platform's word on when they "
                f"came: {short_list(undated)}."
            )

    def fingerprint(self, key: str, name: str) -> str:
        lab = self.labs[name].digest if name in self.labs else ""
        work = self.store.handed_in(key, name)
        terms = asdict(self.cohort.terms(key, name, work))
        versions = [asdict(replace(version, path="")) for version in work.versions]
        content = (versions, work.damaged, work.remarks, work.advice, work.is_in_doubt)
        return digest_of(content, terms, lab, self.seed, asdict(self.allowed), self.software)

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
                work = self.store.handed_in(key, name)
                terms = self.cohort.terms(key, name, work)
                self.keep(key, name, await marker.grade(self.labs.get(name), work, terms))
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
