"""Of the notebooks that one student handed in for one lab, decide which counts."""

from dataclasses import dataclass, field

from kriginglab.grading import limits
from kriginglab.grading.course import Lab, Role
from kriginglab.grading.records import HandedIn, Records, Result, Version
from kriginglab.grading.running import verdicts
from kriginglab.grading.running.execution import Run
from kriginglab.grading.running.rebuild import Part, Rebuilt, rebuild, short_list
from kriginglab.grading.terms import Lateness, Terms, arrival


@dataclass
class Graded:
    result: Result
    parts: list[Part] = field(default_factory=list)
    run: Run = field(default_factory=Run)


@dataclass(eq=False)
class Attempt:
    version: Version
    lateness: Lateness
    rebuilt: Rebuilt
    result: Result | None = None

    @property
    def score(self) -> float:
        return self.result.score * (1 - self.lateness.share) if self.result else -1.0

    @property
    def marks(self) -> dict[str, float | None]:
        return {name: m.score for name, m in self.result.marks.items()} if self.result else {}

    def precedence(self) -> tuple[object, ...]:
        """Among equal scores."""
        answers = sum(part.role is Role.ANSWER for part in self.rebuilt.own)
        lateness = -self.lateness.share, not self.lateness.doubt
        return answers, lateness, arrival(self.version), self.version.label

    def __str__(self) -> str:
        when = f" of {self.version.stamp[:16].replace('T', ' ')}" * bool(self.version.stamp)
        return f"{self.version.label}{when} ({f'{self.score:g}' if self.result else 'not run'})"


class Attempts:
    def __init__(self, lab: Lab, work: HandedIn, terms: Terms, records: Records) -> None:
        self.lab, self.work, self.last = lab, work, terms.last_attempt
        rebuilt = {v.digest: rebuild(lab, records.cells(v.digest)) for v in work.versions}
        self.all = [
            Attempt(version, lateness, rebuilt[version.digest])
            for version, lateness in zip(work.versions, terms.lateness, strict=True)
        ]
        self.all.sort(key=Attempt.precedence, reverse=True)
        self.eligible = self.all
        arrivals = [arrival(attempt.version) for attempt in self.all if attempt.rebuilt.own]
        self.is_ordered = all(map(any, arrivals))
        if self.last and arrivals and self.is_ordered and not work.advice:
            # An untouched lab that came along with another is no attempt.
            self.eligible = [a for a in self.all if arrival(a.version) == max(arrivals)]
        self.best: tuple[Attempt, Graded] | None = None

    def to_run(self) -> list[Attempt]:
        distinct: dict[str, Attempt] = {}
        for attempt in self.eligible:
            distinct.setdefault(attempt.version.content, attempt)
        return list(distinct.values())[: limits.VERSIONS]

    def enter(self, attempt: Attempt, graded: Graded) -> None:
        for same in self.eligible:
            same.result = (
                graded.result if same.version.content == attempt.version.content else same.result
            )
        if self.best is None or attempt.score > self.best[0].score:
            self.best = attempt, graded

    def that_counts(self) -> Graded:
        assert self.best is not None
        best, graded = self.best
        result, version = graded.result, best.version
        result.digest = version.digest
        if self.work.is_in_doubt or self._differ([a for a in self.all if a.version.author]):
            return Graded(Result(problem=self._both_readings(best), digest=version.digest))
        result.repairs[:0] = version.repairs
        result.late_share, result.withheld = best.lateness.share, best.lateness.doubt
        result.lateness = best.lateness.note
        if len(self.all) > 1:
            rule = (
                "the last attempt with any work"
                if len(self.eligible) < len(self.all)
                else "the highest score"
            )
            result.repairs.append(f"{len(self.all)} files for this lab")
            listed = short_list([str(attempt) for attempt in self.all], 8)
            result.looks.append(f"of {listed}, {rule} counts: {version.label}")
        if self.work.advice:
            result.looks.append("these files may be several students', but earn the same marks")
        self._doubt(best, graded)
        result.looks += self.work.remarks
        result.repairs += [f"another file was not graded: {cause}" for cause in self.work.damaged]
        return graded

    def _doubt(self, best: Attempt, graded: Graded) -> None:
        lab, result = self.lab, graded.result
        for attempt in reversed(self.eligible):
            for name, score in attempt.marks.items():
                if score is None and result.marks[name].score is not None:
                    label = attempt.version.label
                    result.marks[name].doubt = f"blank in the file that counts, but not in {label}"
        if not all(attempt.result for attempt in self.eligible):
            doubt_losses(lab, result, f"only {limits.VERSIONS} of the files were run")
        if best.version.modules and verdicts.missing_modules(graded.run):
            module = f"{best.version.modules[0]}.py"
            doubt_losses(lab, result, f"an import fails, and {module} may be in the wrong folder")
        if self.work.damaged:
            doubt_losses(lab, result, "the file that cannot be read may hold better answers")
        worked = [attempt for attempt in self.all if attempt.rebuilt.own]
        is_unclear = not self.is_ordered and self._differ(worked, by_author=False)
        if self.last and (is_unclear or self.work.damaged):
            for mark in result.marks.values():
                mark.doubt = "the last attempt counts, and it cannot be told which file that is"

    def _differ(self, attempts: list[Attempt], by_author: bool = True) -> bool:
        """Whether it could matter which of these counts. Of one author's, the highest would."""
        tops: dict[str, Attempt] = {}
        for attempt in sorted(attempts, key=lambda attempt: attempt.score):
            tops[attempt.version.author if by_author else attempt.version.content] = attempt
        if len({attempt.version.content for attempt in tops.values()}) < 2:
            return False
        is_open = any(not a.result or None in a.marks.values() for a in attempts)
        return is_open or len({attempt.score for attempt in tops.values()}) > 1

    def _both_readings(self, best: Attempt) -> str:
        attempts = sorted(self.all, key=lambda attempt: attempt.version.label)
        apart = "each has its own score" if len(attempts) > 1 else "the file names the student"
        return (
            f"it is not known whose work this is. If the folder or name is one student's, "
            f"the highest score found is {best.score:g}. If it is not, {apart}: "
            f"{short_list([str(attempt) for attempt in attempts], 8)}. "
            f"To settle it, {self.work.advice}"
        )


def doubt_losses(lab: Lab, result: Result, reason: str) -> None:
    """Points that were earned stand. Those that were lost wait for a person."""
    for slot in lab.graded:
        mark = result.marks[slot.grade_id]
        if mark.score is not None and mark.score < slot.points:
            mark.doubt = reason
