"""`--dry-run`: who sent what, read as a real run reads it, on a copy of the records."""

from collections import defaultdict
from collections.abc import Iterator

from kriginglab.grading.intake.attendance import attendance
from kriginglab.grading.intake.delivery import take_in
from kriginglab.grading.records import HandedIn, Records
from kriginglab.grading.request import Brief, Request, brief
from kriginglab.grading.results import upload
from kriginglab.grading.terms import Cohort

WIDEST = 32  # characters of the column of names


def preview(request: Request) -> Iterator[str]:
    """Lines to print."""
    asked = brief(request)
    with Records(request.out and request.out.resolve(), copy=True) as records:
        intake = take_in(asked.submissions, asked.labs, records, asked.clues, request.prune)
        for key, lab in intake.superseded:
            records.forget(key, lab)
        cohort, students = Cohort(asked.rules, intake.register), intake.register.students
        width = min(WIDEST, max((len(students[key].name) for key, _ in intake.present), default=0))
        labs = max((len(lab) for _, lab in intake.present), default=0)
        doubts, present = defaultdict(list), set()
        for key, lab in sorted(records.work(), key=lambda w: (students[w[0]].name.casefold(), w)):
            work = records.handed_in(key, lab)
            team = cohort.team(key, work)
            present |= team
            if (key, lab) in intake.present:
                files = list(_files(key, lab, work, cohort))
                files += [f"with {students[other].name}" for other in sorted(team - {key})]
                mark = "?" if work.advice else " "
                yield f"{mark} {students[key].name:{width}}  {lab:{labs}}  {'; '.join(files)}"
                if work.advice:
                    doubts[work.advice].append(students[key].name)
        senders = len({key for key, _ in intake.present})
        yield ""
        yield f"Students: {senders}. Submissions: {len(intake.present)}."
        for advice, names in doubts.items():
            yield ""
            yield (
                f"? The files under {', '.join(dict.fromkeys(names))} may be one student's, "
                f"or other students'. To settle it, {advice}."
            )
        found = attendance(intake.register, present, records)
        for title, items in (
            ("Files that belong to no one student", found.unplaced),
            ("Not found on the roster", found.unlisted),
            ("Sent nothing", found.absent),
            ("Notices", [*asked.notices, *intake.notices, *cohort.notices, *_columns(asked)]),
        ):
            if items:
                yield ""
                yield f"{title} ({len(items)}):"
                yield from (f"  {item}" for item in items)


def _files(key: str, lab: str, work: HandedIn, cohort: Cohort) -> Iterator[str]:
    for version, late in zip(work.versions, cohort.terms(key, lab, work).lateness, strict=True):
        about = filter(None, (version.stamp[:16].replace("T", " "), late.note, late.doubt))
        yield ", ".join((version.label, *about))
    yield from work.damaged


def _columns(asked: Brief) -> Iterator[str]:
    if asked.clues.roster and asked.clues.roster.sheet.platform:
        try:
            upload.chosen_column(asked.clues.roster.sheet, asked.remembered["column"])
        except upload.Question as question:
            yield str(question)
