"""Give each student the row that counts for them: their own, a partner's, or none yet."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from kriginglab.grading.course import Lab
from kriginglab.grading.records import UNKNOWN_LAB, Records, Work
from kriginglab.grading.results.rows import NEEDS_REVIEW, Row, number
from kriginglab.grading.terms import Cohort, arrival


def shared(own: Mapping[Work, Row], cohort: Cohort, records: Records) -> Iterator[Row]:
    claims: dict[Work, list[Row]] = defaultdict(list)
    graded = {key for key, lab in own if lab != UNKNOWN_LAB}
    for (key, lab), row in own.items():
        work = records.handed_in(key, lab)
        team = cohort.team(key, work)
        # One partner may hand in the notebook, and the other the report.
        is_aside = lab == UNKNOWN_LAB and all(path.lower().endswith(".pdf") for path in work.files)
        for member in () if is_aside and team & graded else team:
            claims[member, lab].append(row)
    for (key, lab), rows in claims.items():
        row = rows[0] if len(rows) == 1 else _that_counts(rows, cohort, records)
        if row.owner != key:
            row = row.noted(f"the mark is shared with {row.student.name}")
            row = replace(row, student=cohort.register.students[key])
            mine = own[key, lab].score if (key, lab) in own else None
            if mine is not None and row.score not in (None, mine):
                row = row.noted(f"the partner's file counts, not the one that scored {mine:g}")
        yield row


def _that_counts(rows: list[Row], cohort: Cohort, records: Records) -> Row:
    """Partners' files are like one student's attempts."""
    # Where both sent the same file, marking it once is enough.
    rows = sorted(rows, key=lambda row: row.score is not None)
    files = {records.result(row.owner, row.lab).digest or row.owner: row for row in rows}
    rows = [row for row in rows if row.score is not None or row in files.values()]
    rows = [row for row in rows if not row.is_untouched] or rows
    works = {row.owner: records.handed_in(row.owner, row.lab) for row in rows}
    if any(work.is_groups for work in works.values()) and len({row.score for row in rows}) > 1:
        scores = ", ".join(f"{row.student.name} ({number(row.score) or '?'})" for row in rows)
        return rows[0].withheld(f"the group's file and another both claim this mark: {scores}")
    if cohort.rules.last_attempt:
        latest = {key: max(map(arrival, w.versions), default=(0, 0)) for key, w in works.items()}
        if all(map(any, latest.values())):
            rows = [row for row in rows if latest[row.owner] == max(latest.values())]
        if len({row.score for row in rows} - {None}) > 1:
            return rows[0].withheld("it cannot be told which partner's file came last")
    return rows[0] if rows[0].score is None else max(rows, key=lambda row: row.score or 0.0)


def disputed(
    rows: dict[Work, Row], cohort: Cohort, labs: Mapping[str, Lab], records: Records
) -> Iterator[Row]:
    """No score stands while a file that names the student, among others, could change it."""
    for file in records.unplaced():
        for work in ((key, lab) for key in file.students for lab in file.labs or [UNKNOWN_LAB]):
            key, lab = work
            if not file.labs and any(other == key for other, _ in rows):
                continue
            versions = records.handed_in(key, lab).versions
            if all(version.digest != file.digest for version in versions):
                most = labs[lab].max_score if lab in labs else None
                empty = Row(cohort.register.students[key], lab, None, most, NEEDS_REVIEW, (), True)
                yield rows.get(work, empty).withheld(
                    f"{file}. Give --pattern, or list them in the settings as a pair"
                )
