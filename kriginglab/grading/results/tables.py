"""grades.csv and totals.csv."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Mapping

from kriginglab.grading.course import Lab
from kriginglab.grading.records import UNKNOWN_LAB
from kriginglab.grading.results.rows import NEEDS_REVIEW, OK, REPAIRED, Row, number
from kriginglab.grading.rules import Rules

# Where the decimal sign is a comma, a spreadsheet also starts a new cell at each semicolon.
FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def as_text(value: str) -> str:
    """What a spreadsheet would take for a formula gets an apostrophe before it."""
    return FORMULA.sub(r"\1'", re.sub(r"[\x00-\x1f\x7f]", " ", value))


def grades(rows: list[Row]) -> str:
    header = ["student", "lab", "score", "max_score", "status", "note"]
    lines = (
        [r.student.name, r.lab, number(r.score), number(r.max_score), r.status, r.note]
        for r in rows
    )
    return _csv(header, lines)


def total(own: Mapping[str, Row], labs: list[Lab], rules: Rules) -> float | None:
    """Of one student's rows for these labs; None if any of them needs review, or may be one."""
    names = {UNKNOWN_LAB, *(lab.name for lab in labs)}
    if any(row.score is None for name, row in own.items() if name in names):
        return None
    return rules.total(labs, {name: row.score or 0.0 for name, row in own.items()})


def totals(rows: list[Row], labs: Mapping[str, Lab], rules: Rules) -> str:
    """The rows must be in order of student."""
    header = ["student", "total", "max_handed_in", "max_course", "status", "platform_id", *labs]
    lines, counted = [], rules.counted(labs)
    for _, group in itertools.groupby(rows, key=lambda row: row.student.key):
        own = {row.lab: row for row in group}
        student = next(iter(own.values())).student
        handed_in = [lab for lab in counted if lab.name in own]
        is_repaired = any(own[lab.name].status == REPAIRED for lab in handed_in)
        earned = total(own, counted, rules)
        lines.append(
            [
                student.name,
                number(earned),
                number(rules.maximum(handed_in)),
                number(rules.maximum(counted)),
                NEEDS_REVIEW if earned is None else REPAIRED if is_repaired else OK,
                " ".join(student.numbers),
                *((number(own[lab].score) or NEEDS_REVIEW) if lab in own else "" for lab in labs),
            ]
        )
    return _csv(header, lines)


def _csv(header: list[str], lines: Iterable[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(as_text, line) for line in (header, *lines))
    return text.getvalue()
