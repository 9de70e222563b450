"""A student's standing in one lab: the automatic result, as amended in the gradebook."""

from dataclasses import dataclass, replace

from kriginglab.grading.course import Lab, Slot
from kriginglab.grading.records import Mark, Result, Student
from kriginglab.grading.results.gradebook import Entered, Entry
from kriginglab.grading.running.rebuild import short_list

OK, REPAIRED, NEEDS_REVIEW = "ok", "repaired", "needs_review"


@dataclass(frozen=True)
class Row:
    student: Student
    lab: str
    score: float | None  # None exactly when the status is needs_review
    max_score: float | None
    status: str
    notes: tuple[str, ...]
    needs_a_look: bool
    owner: str = ""  # the key of the student whose file it is, who may be a partner
    told: tuple[str, ...] = ()  # the notes that the feedback adds to those about the file
    is_untouched: bool = False

    @property
    def note(self) -> str:
        return "; ".join(self.notes)

    def noted(self, note: str) -> "Row":
        return replace(self, notes=(note, *self.notes), told=(note, *self.told))

    def withheld(self, why: str) -> "Row":
        notes = (why, *self.notes)
        return replace(self, score=None, status=NEEDS_REVIEW, notes=notes, needs_a_look=True)


@dataclass(frozen=True)
class Task:
    slot: Slot
    mark: Mark
    score: float | None
    by_hand: bool

    @property
    def passed(self) -> bool:
        return self.score is not None and self.score >= self.slot.points


def number(value: float | None) -> str:
    return "" if value is None else f"{round(value, 6) + 0.0:.10g}"


def tasks(lab: Lab | None, result: Result, entry: Entry) -> list[Task]:
    found = []
    for slot in lab.graded if lab else ():
        entered = entry.grades.get(slot.grade_id, Entered(None, False))
        mark = result.marks.get(slot.grade_id, Mark(None))
        found.append(Task(slot, mark, entered.score, entered.by_hand))
    return found


def row(student: Student, name: str, lab: Lab | None, result: Result, entry: Entry) -> Row:
    graded = tasks(lab, result, entry)
    waiting = [task for task in graded if task.score is None]
    earned = sum(task.score or 0.0 for task in graded) * (1 - result.late_share)
    settled = max(0.0, earned - entry.penalty)
    notes = [result.problem] if result.problem else list(_reasons(waiting))
    if waiting and not result.problem:
        at_stake = sum(task.slot.points for task in waiting)
        notes.append(f"settled so far: {number(settled)} points, with {number(at_stake)} open")
    if by_hand := [task.slot.title for task in graded if task.by_hand]:
        notes.append(f"marked by hand: {short_list(by_hand)}")
    told = [result.lateness] * bool(result.lateness)
    told += [f"late penalty: {number(entry.penalty)}"] * bool(entry.penalty)
    notes += [*told, *result.repairs, *result.looks, *result.remarks]
    is_open = bool(waiting) or lab is None
    is_stopped = any(task.mark.kind == "stopped" and not task.by_hand for task in graded)
    made = Row(
        student,
        name,
        None if is_open else settled,
        lab.max_score if lab else None,
        NEEDS_REVIEW if is_open else REPAIRED if result.repairs or result.problem else OK,
        tuple(notes),
        is_open or is_stopped or bool(result.looks or (result.lateness and not result.late_share)),
        student.key,
        tuple(told),
        bool(result.marks) and not result.cells and not by_hand,
    )
    return made.withheld(result.withheld) if result.withheld else made


def _reasons(waiting: list[Task]) -> list[str]:
    groups: dict[str, list[str]] = {}
    for task in waiting:
        groups.setdefault(task.mark.doubt or "awaits manual marks", []).append(task.slot.title)
    return [f"{reason}: {short_list(titles)}" for reason, titles in groups.items()]
