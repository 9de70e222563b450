"""Read a download into the records: who handed in what, for which lab."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from tqdm import tqdm

from kriginglab.grading import GradingError
from kriginglab.grading.course import Lab
from kriginglab.grading.intake import archives, sorting
from kriginglab.grading.intake.files import File, Sent, holds_work, read
from kriginglab.grading.intake.origin import Sender
from kriginglab.grading.intake.recognise import Recogniser
from kriginglab.grading.intake.register import Register
from kriginglab.grading.intake.senders import Clues, Senders
from kriginglab.grading.intake.vocabulary import Vocabulary, folder_name
from kriginglab.grading.records import UNKNOWN_LAB, HandedIn, Records, Unplaced, Work, digest_of


@dataclass
class Intake:
    register: Register
    present: set[Work] = field(default_factory=set)
    # Earlier work whose files turn out to be someone else's, with whoever has the one that counted.
    superseded: dict[Work, Work | None] = field(default_factory=dict)
    strays: list[str] = field(default_factory=list)  # the files that belong to no one student
    notices: list[str] = field(default_factory=list)


def take_in(
    submissions: Path, labs: Mapping[str, Lab], records: Records, clues: Clues | None = None
) -> Intake:
    clues, recogniser, vocabulary = clues or Clues(), Recogniser(labs), Vocabulary(labs)
    entries = tqdm(archives.walk(submissions), "Reading", unit=" files", delay=3, disable=None)
    files = [read(entry, recogniser, records) for entry in entries]
    register = Register(records.students(), clues.roster)
    known = {student.given for student in register.students.values()}
    senders = Senders(files, folder_name(submissions.name), clues, known, vocabulary, records)

    sent: dict[Sender, Sent] = defaultdict(list)
    for file, origin in senders.origins.items():
        sent[origin.sender].append((file, origin))
        for partner in origin.partners:
            sent.setdefault(partner, [])
    labs_sent = {who: _labs_meant(who, own, labs, records) for who, own in sent.items()}
    students = register.enrol(labs_sent, senders.people)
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
    if not own and not any(records.work()):
        listed = "".join(f" {stray}." for stray in intake.strays[:3])
        raise GradingError(f"No submission was found in {submissions}.{listed}")
    for key, pairs in own.items():
        sorted_work = sorting.by_lab(pairs, spare[key], senders.doubts, vocabulary)
        uploads = sorted({(origin.sender.number, origin.upload) for _, origin in pairs})
        for lab, work in sorted_work.items():
            origins = [origin for file, origin in pairs if file.path in work.files]
            work.download, work.delivery = str(submissions), digest_of(str(submissions), uploads)
            work.partners = sorted({students[p].key for o in origins for p in o.partners} - {key})
            work.address = max(origins, key=lambda o: o.upload).address if origins else ""
            earlier = records.handed_in(key, lab)
            _keep_times(work, earlier)
            if lab in labs and len(sorted_work) > 1:
                work = _unless_blank(work, earlier, labs[lab], records)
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
    owners = {file: key for key, pairs in own.items() for file, _ in pairs}
    intake.superseded = dict(_superseded(owners, intake, records))
    records.set_unplaced(str(submissions), unplaced, {file.digest for file in owners})
    return intake


def _unplaced(
    files: list[File], adopted: set[File], senders: Senders, register: Register, clues: Clues
) -> Iterator[Unplaced]:
    nobody = "belongs to no student"
    if clues.pattern or clues.roster:
        nobody = "does not fit the pattern" if clues.pattern else "names nobody on the roster"
    for file in files:
        if file in senders.origins or file in adopted or file.is_folder or file.is_checkpoint:
            continue
        if file.may_be_work and (people := senders.disputed.get(file)):
            why = f"names several people: {', '.join(person.label for person in people)}"
            keys = [register.student_for(person).key for person in people]
            yield Unplaced(file.path, why, file.digest, file.labs, keys)
        elif file.fault or file.is_notebook or (file.may_be_work and clues != Clues()):
            faults = [nobody] * (not file.escapes) + [file.fault] * bool(file.fault)
            yield Unplaced(file.path, ", and ".join(faults), file.digest)


def _superseded(
    owners: Mapping[File, str], intake: Intake, records: Records
) -> Iterator[tuple[Work, Work | None]]:
    """A better reading of the same files, as with a roster, takes them from an earlier student."""
    by_digest = defaultdict(list)
    for file in owners:
        by_digest[file.digest].append(file)
    for key, lab in sorted(set(records.work()) - intake.present):
        work, given = records.handed_in(key, lab), intake.register.students[key].given
        taken = [
            file
            for path, digest in work.files.items()
            for file in by_digest[digest]
            if file.path == path
        ]
        if not work.files:  # Format 1 kept only the end of each path.
            taken = [
                file
                for version in work.versions
                for file in by_digest[version.digest]
                if file.path.endswith(version.label.strip('"')) and given in file.path
            ]
        if taken and all(owners[file] != key for file in taken):
            counted = records.result(key, lab).digest
            heirs = {(owners[file], lab) for file in taken if file.digest == counted}
            heirs &= intake.present
            yield (key, lab), heirs.pop() if len(heirs) == 1 else None


def _labs_meant(sender: Sender, sent: Sent, labs: Mapping[str, Lab], records: Records) -> set[str]:
    """Moodle's students are told apart by their labs: not the untouched ones that came along."""
    found = {(lab, file.digest) for file, _ in sent for lab in file.labs}
    names = {lab for lab, _ in found}
    if sender.platform != "moodle" or len(names) < 2:
        return names
    return {lab for lab, digest in found if holds_work(labs[lab], digest, records)} or names


def _keep_times(new: HandedIn, old: HandedIn) -> None:
    """Moodle's come from its worksheet, and the roster may since be another assignment's."""
    if new.address and new.address == old.address:
        for version in new.versions:
            for earlier in old.versions:
                if earlier.digest == version.digest and version.late is None:
                    version.stamp, version.late = earlier.stamp, earlier.late


def _unless_blank(new: HandedIn, old: HandedIn, lab: Lab, records: Records) -> HandedIn:
    """New work replaces old. But students zip their whole folder for each lab, and what comes
    along with another lab, in another download, is not new work unless it holds a new answer.
    """

    def worked(work: HandedIn) -> set[str]:
        return {v.digest for v in work.versions if holds_work(lab, v.digest, records)}

    if new.delivery == old.delivery or not old.versions or not (before := worked(old)):
        return new
    if now := worked(new):
        is_same = now <= before and old.download not in ("", new.download) and not old.advice
        companions = [version.companions for version in old.versions]
        # Were it taken for new, it would be late.
        return old if is_same and all(v.companions in companions for v in new.versions) else new
    remark = f"a later file was ignored: {'; '.join(new.damaged) or 'it is the untouched lab'}"
    return replace(old, remarks=list(dict.fromkeys([*old.remarks, remark])))
