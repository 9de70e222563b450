"""Read a download into the records: who handed in what, for which lab."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from tqdm import tqdm

from kriginglab.grading import GradingError
from kriginglab.grading.course import Lab
from kriginglab.grading.intake import archives, sorting
from kriginglab.grading.intake.files import File, Sent, holds_work, read
from kriginglab.grading.intake.history import Owners, combined
from kriginglab.grading.intake.matching import Clues
from kriginglab.grading.intake.origin import Sender
from kriginglab.grading.intake.recognise import Recogniser
from kriginglab.grading.intake.register import Register
from kriginglab.grading.intake.senders import Senders
from kriginglab.grading.intake.vocabulary import Vocabulary, folder_name
from kriginglab.grading.records import (
    UNKNOWN_LAB,
    Records,
    Unplaced,
    Version,
    Work,
    digest_of,
)


@dataclass
class Intake:
    register: Register
    present: set[Work] = field(default_factory=set)
    superseded: set[Work] = field(default_factory=set)  # earlier work that is other students'
    heirs: list[tuple[Work, Work]] = field(default_factory=list)  # whose its manual marks are
    strays: list[str] = field(default_factory=list)  # the files that belong to no one student
    notices: list[str] = field(default_factory=list)


def take_in(
    submissions: Path,
    labs: Mapping[str, Lab],
    records: Records,
    clues: Clues | None = None,
    afresh: bool = False,
) -> Intake:
    """If it is taken in `afresh`, the work of earlier downloads has no bearing on it."""
    clues, recogniser, vocabulary = clues or Clues(), Recogniser(labs), Vocabulary(labs)
    entries = tqdm(archives.walk(submissions), "Reading", unit=" files", delay=3, disable=None)
    files = [read(entry, recogniser, records) for entry in entries]
    register = Register(records.students(), clues.roster)
    known = {student.given for student in register.students.values()}
    senders = Senders(files, folder_name(submissions.name), clues, known, vocabulary, records)

    matching = senders.matching
    sent: dict[Sender, Sent] = defaultdict(list)
    for file, origin in senders.origins.items():
        sent[origin.sender].append((file, origin))
        for partner in origin.partners:
            sent.setdefault(partner, [])
    labs_sent = {who: _labs_meant(who, own, labs, records) for who, own in sent.items()}
    students = register.enrol(labs_sent, matching.people)
    register.complete()
    own: dict[str, Sent] = defaultdict(list)
    spare: dict[str, Sent] = defaultdict(list)
    for sender in (sender for sender in sent if sent[sender]):
        own[students[sender].key] += sent[sender]
    for file, origin in senders.companions(files):
        spare[students[origin.sender].key].append((file, origin))

    adopted = {file for pairs in spare.values() for file, _ in pairs}
    unplaced = list(_unplaced(files, adopted, senders, register, clues))
    intake = Intake(register, strays=[str(each) for each in unplaced], notices=register.doubts())
    if not (own or matching.disputed or any(records.work())):
        listed = "".join(f" {stray}." for stray in intake.strays[:3])
        raise GradingError(f"No submission was found in {submissions}.{listed}")
    owners = Owners({file: key for key, pairs in own.items() for file, _ in pairs})
    intake.heirs = list(owners.heirs(register.students, records))
    delivery = digest_of([(file.path, file.digest) for file in files])
    for key, pairs in own.items():
        sorted_work = sorting.by_lab(pairs, spare[key], senders.doubts, vocabulary)
        for lab, work in sorted_work.items():
            origins = [origin for file, origin in pairs if file.path in work.files]
            work.download, work.delivery = str(submissions), delivery
            work.partners = sorted({students[p].key for o in origins for p in o.partners} - {key})
            work.is_groups = any(origin.sender in matching.groups for origin in origins)
            work.address = max(origins, key=lambda o: o.upload).address if origins else ""
            earlier = records.handed_in(key, lab)
            if not afresh and not owners.have_taken(earlier, register.students[key]):
                is_worked = partial(_is_worked, labs.get(lab), records)
                work = combined(work, earlier, len(sorted_work) > 1, is_worked)
            records.hand_in(key, lab, work)
            intake.present.add((key, lab))
        if (key, UNKNOWN_LAB) not in intake.present:
            if causes := records.handed_in(key, UNKNOWN_LAB).damaged:
                intake.notices.append(
                    f"{register.students[key].name}: check that the new files make up for "
                    f"the earlier ones, where {'; '.join(causes)}."
                )
            records.forget(key, UNKNOWN_LAB)
    for student in register.students.values():
        records.save_student(student)
    intake.superseded = {
        (key, lab)
        for key, lab in set(records.work()) - intake.present
        if owners.have_taken(records.handed_in(key, lab), register.students[key])
    }
    placed = {file.digest for file in senders.origins}
    records.set_unplaced(str(submissions), unplaced, placed)
    return intake


def _is_worked(lab: Lab | None, records: Records, version: Version) -> bool:
    return lab is not None and holds_work(lab, version.digest, records)


def _unplaced(
    files: list[File], adopted: set[File], senders: Senders, register: Register, clues: Clues
) -> Iterator[Unplaced]:
    nobody = "belongs to no student"
    if clues.pattern or clues.roster:
        nobody = "does not fit the pattern" if clues.pattern else "names nobody on the roster"
    for file in files:
        if file in senders.origins or file in adopted or file.is_folder or file.is_checkpoint:
            continue
        if file.may_be_work and (people := senders.matching.disputed.get(file)):
            why = f"names several people: {', '.join(person.label for person in people)}"
            keys = [register.student_for(person).key for person in people]
            yield Unplaced(file.path, why, file.digest, file.labs, keys)
        elif file.fault or file.is_notebook or (file.may_be_work and clues != Clues()):
            groups = clues.roster and any(map(clues.roster.group_named, file.parts[:-1]))
            why = f"{nobody}, only a group" if groups and not clues.pattern else nobody
            faults = [why] * (not file.escapes) + [file.fault] * bool(file.fault)
            yield Unplaced(file.path, ", and ".join(faults), file.digest)


def _labs_meant(sender: Sender, sent: Sent, labs: Mapping[str, Lab], records: Records) -> set[str]:
    """Moodle's students are told apart by their labs: not the untouched ones that came along."""
    found = {(lab, file.digest) for file, _ in sent for lab in file.labs}
    names = {lab for lab, _ in found}
    if sender.platform != "moodle" or len(names) < 2:
        return names
    return {lab for lab, digest in found if holds_work(labs[lab], digest, records)} or names
