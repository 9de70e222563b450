"""grades.csv and totals.csv."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Mapping

from kriginglab.grading.course import Lab
from kriginglab.grading.results.rows import NEEDS_REVIEW, OK, REPAIRED, Row, number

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


def totals(rows: list[Row], labs: Mapping[str, Lab]) -> str:
    """The rows must be in order of student."""
    header = ["student", "total", "max_handed_in", "max_course", "status", "platform_id", *labs]
    lines = []
    for _, group in itertools.groupby(rows, key=lambda row: row.student.key):
        own = {row.lab: row for row in group}
        student = next(iter(own.values())).student
        statuses = {row.status for row in own.values()}
        status = next(status for status in (NEEDS_REVIEW, REPAIRED, OK) if status in statuses)
        total = None if status == NEEDS_REVIEW else sum(row.score or 0.0 for row in own.values())
        lines.append(
            [
                student.name,
                number(total),
                number(sum(row.max_score or 0.0 for row in own.values())),
                number(sum(lab.max_score for lab in labs.values())),
                status,
                " ".join(student.numbers),
                *((number(own[lab].score) or NEEDS_REVIEW) if lab in own else "" for lab in labs),
            ]
        )
    return _csv(header, lines)


def _csv(header: list[str], lines: Iterable[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(as_text, line) for line in (header, *lines))
    return text.getvalue()
