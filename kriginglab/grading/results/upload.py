"""upload/grades.csv: the platform's own table, with the marks filled in."""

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
from kriginglab.grading.records import UNKNOWN_LAB, Records
from kriginglab.grading.request import Brief
from kriginglab.grading.results.rows import Row, number
from kriginglab.grading.results.tables import total
from kriginglab.grading.rules import Rules
from kriginglab.grading.running.rebuild import short_list

EXCUSED = {"ex", "exempt", "excused"}
RARE = 0.1  # A lab from fewer of the class than this was handed in by mistake.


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
    if not wanted and len(columns) > 1:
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
    names = brief.remembered["labs"] or _labs_meant(column, rows, brief, register, records)
    labs = [lab for lab in brief.labs.values() if lab.name in names]
    if len(labs) == 1:  # A lab that has its own column is marked, whatever it weighs in the course.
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
            left["with nothing sent"] += 1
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


def _labs_meant(
    column: Column, rows: list[Row], brief: Brief, register: Register, records: Records
) -> list[str]:
    """Where the title, the settings and what was handed in leave only one answer."""
    rows = [row for row in rows if row.lab in brief.labs and not row.is_untouched]
    works = {(row.owner, row.lab): records.handed_in(row.owner, row.lab) for row in rows}
    # Moodle numbers the students anew for each assignment, so its worksheet knows its own work.
    own = [
        row
        for row in rows
        if (person := register.people.get(row.student.key)) and person.number
        if f"_{person.number}_assignsubmission_" in works[row.owner, row.lab].address
    ]
    handed_in = Counter(row.lab for row in own or rows)
    students = len({row.student.key for row in own or rows})
    usual = [lab for lab in brief.labs if handed_in[lab] > RARE * students]
    common = [lab for lab in usual if 2 * handed_in[lab] > students]
    downloads: dict[str, set[str]] = defaultdict(set)
    for row in own or rows:
        downloads[works[row.owner, row.lab].download] |= {row.lab} & {*common}
    listed, optional = brief.rules.listed, brief.rules.optional
    titled = Vocabulary(brief.labs).lab_named_in([column.title])
    if titled:
        is_alone = all(labs == {titled} for labs in downloads.values() if titled in labs)
        if titled in usual and is_alone and (titled in common or not common or not own):
            return [titled]
    elif listed:
        if set(listed) - optional <= set(usual) and set(usual) & set(listed):
            return listed
    elif common and usual == common and 1 in (len(common), len(brief.remembered["patterns"])):
        return common
    found = ", ".join(f"{lab} ({handed_in[lab]})" for lab in brief.labs if handed_in[lab])
    raise Question(
        f'Which labs does the column "{column.heading}" stand for? Give --labs, with one lab or '
        f"several. Handed in, by so many students: {found or 'nothing yet'}."
    )
