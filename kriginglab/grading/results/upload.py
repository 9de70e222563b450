"""upload/grades.csv: the platform's own table, with the marks filled in."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from kriginglab.grading import GradingError
from kriginglab.grading.intake.names import spelling
from kriginglab.grading.intake.register import Register
from kriginglab.grading.intake.roster import Person, Roster
from kriginglab.grading.intake.sheet import Column, Sheet, read_number
from kriginglab.grading.intake.table import Line
from kriginglab.grading.intake.vocabulary import Vocabulary
from kriginglab.grading.records import UNKNOWN_LAB, HandedIn, Records, Work
from kriginglab.grading.request import Brief
from kriginglab.grading.results.rows import Row, number
from kriginglab.grading.results.tables import total
from kriginglab.grading.rules import Rules
from kriginglab.grading.running.rebuild import short_list

EXCUSED = {"ex", "exempt", "excused"}
SEVERAL_LABS = re.compile(r"(?i)(lab|tp)\W?\d+ ?([-–+&,/]|and|et|to) ?(lab|tp)?\W?\d\d?\b")
RARE = 0.1  # A lab from fewer of the class than this was handed in by mistake.
Works = Mapping[Work, HandedIn]


class Question(GradingError):
    """The marks are ready, but where they go is the instructor's to say."""


@dataclass
class Upload:
    content: bytes
    sentences: list[str]


def chosen_column(sheet: Sheet, wanted: str) -> Column:
    columns = list(sheet.mark_columns())
    listed = ", ".join(f'"{column.heading}"' for column in columns)
    if not columns:
        raise Question(
            f"{sheet.name} has no column that takes points. Grade the assignment in points on "
            "the platform, and export the table again."
        )
    if not wanted and (len(columns) > 1 or sheet.has_other_marks()):
        raise Question(f"Which column of {sheet.name} takes the marks? Give --column: {listed}.")
    exact = [column for column in columns if wanted in ("", column.heading, column.id)]
    fitting = exact or [column for column in columns if spelling(column.title) == spelling(wanted)]
    if len(fitting) != 1:
        fault = "fits several columns" if fitting else "is not a column for marks"
        raise GradingError(f'--column "{wanted}" {fault} in {sheet.name}, which has {listed}.')
    return fitting[0]


def filled(rows: list[Row], brief: Brief, register: Register, records: Records) -> Upload:
    roster = register.roster
    assert roster is not None
    sheet, rules = roster.sheet, brief.rules
    column = chosen_column(sheet, brief.remembered["column"])
    works = {(row.owner, row.lab): records.handed_in(row.owner, row.lab) for row in rows}
    if not (names := brief.remembered["labs"]):
        if sheet.platform == "moodle":
            rows = _of_this_assignment(rows, works, roster)
        names = _labs_meant(column, rows, works, brief)
    labs = [lab for lab in brief.labs.values() if lab.name in names]
    # Alone, or beside a lab that does not count in the course, a lab is worth its points.
    if len(labs) == 1 or not set(names) <= set(rules.listed):
        rules = Rules()
    most = rules.maximum(labs)
    if not most or column.maximum == 0:
        raise Question(f'Either "{column.heading}" or its labs are worth 0 points. Correct that.')

    values: dict[Line, str] = {}
    left, changed = Counter[str](), []
    sign = sheet.decimal_sign()
    for person, own in _by_person(rows, roster, register).items():
        sent = [row for row in own if row.lab in (*names, UNKNOWN_LAB)]
        earned = total({row.lab: row for row in sent}, labs, rules)
        before = person.lines[0][column.index]
        if not sent or (all(row.is_untouched for row in sent) and len(own) > len(sent)):
            left["with no work found for it"] += 1
        elif earned is None or len({row.lab for row in sent}) < len(sent):
            left["for review"] += 1
        elif before.casefold() in EXCUSED:
            left["excused"] += 1
        else:
            mark = round(earned / most * (column.maximum or most) + 1e-9, 2)
            values |= dict.fromkeys(person.lines, number(mark).replace(".", sign))
            if (old := read_number(before)) not in (None, mark):
                changed.append(f"{person.name} ({number(old)} to {number(mark)})")
    scale = f"scaled from {number(most)} to {number(column.maximum)}"
    if column.maximum is None:
        scale = (
            f"out of {number(most)}. The table gives no maximum: check that the platform's is that"
        )
    elif column.maximum == most:
        scale = f"out of {number(most)}"
    marked = len(roster.people) - left.total()
    sentences = [
        f"upload/grades.csv has marks for {marked} of {len(roster.people)} students in "
        f'"{column.heading}": {" + ".join(lab.name for lab in labs)}, {scale}.'
    ]
    if left:
        counts = ", ".join(f"{count} {why}" for why, count in sorted(left.items()))
        sentences.append(f"Left as they were: {counts}.")
    if changed:
        sentences.append(f"It changes marks that the table had: {short_list(changed, 20)}.")
    return Upload(sheet.text.filled(sheet.separator, column.index, values), sentences)


def _by_person(rows: list[Row], roster: Roster, register: Register) -> Mapping[Person, list[Row]]:
    found: dict[Person, list[Row]] = {person: [] for person in roster.people}
    for row in rows:
        if person := register.people.get(row.student.key):
            found[person].append(row)
    return found


def _of_this_assignment(rows: list[Row], works: Works, roster: Roster) -> list[Row]:
    """Moodle numbers the students anew for each assignment, so its worksheet knows its own work."""
    numbers = {person.number for person in roster.people}

    def is_anothers(work: HandedIn) -> bool:
        number = re.search(r"_(\d+)_assignsubmission_", work.address)
        return bool(number and number[1] not in numbers) and not work.is_groups

    return [row for row in rows if not is_anothers(works[row.owner, row.lab])]


def _labs_meant(column: Column, rows: list[Row], works: Works, brief: Brief) -> list[str]:
    """Where the title, the settings and what was handed in leave only one answer."""
    rows = [row for row in rows if row.lab in brief.labs and not row.is_untouched]
    handed_in, students = Counter(row.lab for row in rows), len({r.student.key for r in rows})
    usual = {lab for lab in handed_in if handed_in[lab] > RARE * students}
    downloads: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        downloads[works[row.owner, row.lab].delivery].append(row)
    # Of each download, the labs that most of its students sent.
    subjects = [
        {lab for lab, n in counts.items() if 2 * n > len({row.student.key for row in own})}
        for own in downloads.values()
        for counts in [Counter(row.lab for row in own)]
    ]
    together = max(subjects, key=len, default=set())
    listed, required = brief.rules.listed, {*brief.rules.listed} - brief.rules.optional
    if titled := Vocabulary(brief.labs).lab_named_in([column.title]):
        its_own = [labs for labs in subjects if titled in labs]
        if its_own and max(map(len, its_own)) == 1 and not SEVERAL_LABS.search(column.title):
            return [titled]
    elif together and all(labs <= together for labs in subjects):
        if listed and required <= together and together & {*listed}:
            return listed
        is_one_assignment = len(together) == 1 or len(brief.remembered["patterns"]) == 1
        if not listed and usual == together and is_one_assignment:
            return [lab for lab in brief.labs if lab in together]
    found = ", ".join(f"{lab} ({handed_in[lab]})" for lab in brief.labs if handed_in[lab])
    raise Question(
        f'Which labs does the column "{column.heading}" stand for? Give --labs, with one lab or '
        f"several. Handed in, by so many students: {found or 'nothing yet'}."
    )
