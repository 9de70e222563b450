"""Read the submissions into the records: who handed in what, for which lab."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from tqdm import tqdm

from kriginglab.grading import GradingError, limits, notebooks
from kriginglab.grading.course import Lab, Role
from kriginglab.grading.intake import archives
from kriginglab.grading.intake.layouts import CHECKPOINTS, Layout, Origin, Parts, Sender
from kriginglab.grading.intake.recognise import Recogniser
from kriginglab.grading.intake.register import UNSAFE, Roster
from kriginglab.grading.records import UNKNOWN_LAB, HandedIn, Records, Version, digest_of
from kriginglab.grading.running.rebuild import rebuild, short_list

IMPORTED = re.compile(r"(?m)^\s*(?:import|from|%run)\s+(\w+)")
COMPANION_KINDS = {".py", ".csv", ".txt", ".json", ".npy", ".npz", ".dat"}
# What students hand in by mistake for a notebook, or pack it in.
MISTAKEN_KINDS = {".py", ".pdf", ".html", ".docx", ".odt", ".rar", ".7z", ".tar", ".gz", ".tgz"}
UNOPENED_KINDS = {".zip", ".rar", ".7z", ".tar", ".gz", ".tgz"}


@dataclass
class File:
    """What is worth remembering of a file once it has been read."""

    parts: Parts
    is_folder: bool = False
    is_notebook: bool = False  # or meant as one
    digest: str = ""
    labs: list[str] = field(default_factory=list)
    likely_lab: str = ""  # of a file that cannot be graded
    is_faint: bool = False  # it shares only a few names with its lab
    imports: set[str] = field(default_factory=set)
    repairs: list[str] = field(default_factory=list)
    fault: str = ""  # completes "The file ..."

    @property
    def escapes(self) -> bool:
        return "/" in self.parts[-1]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.parts[-1]).suffix.lower()


Sent = list[tuple[File, Origin]]


@dataclass
class Intake:
    present: set[tuple[str, str]]  # student and lab
    strays: list[str]  # the files that belong to no student
    notices: list[str]


def take_in(submissions: Path, labs: Mapping[str, Lab], records: Records) -> Intake:
    recogniser, roster = Recogniser(labs), Roster(records.students())
    entries = tqdm(archives.walk(submissions), "Reading", unit=" files", delay=3, disable=None)
    files = [_read(entry, recogniser, records) for entry in entries]
    layout = Layout(labs, {s.name for s in roster.students.values()}, submissions.stem)
    origins = layout.origins(
        {file.parts: file.is_folder for file in files},
        {file.parts: "".join(file.labs[:1]) for file in files if file.is_notebook},
    )
    sent: dict[Sender, Sent] = defaultdict(list)
    strays = []
    for file in files:
        origin = origins.get(file.parts)
        if origin and not (origin.loose and _is_stray(file)):
            sent[origin.sender].append((file, origin))
        elif not file.is_folder and (file.fault or file.is_notebook):
            strays.append(f'"{"/".join(file.parts)}" {file.fault or "belongs to no student"}')
    if not sent and not any(records.work()):
        raise GradingError(" ".join([f"No submission was found in {submissions}.", *strays[:3]]))

    labs_sent = {who: _labs_meant(who, own, labs, records) for who, own in sent.items()}
    by_student: dict[str, Sent] = defaultdict(list)
    for sender, student in roster.enrol(labs_sent).items():
        records.save_student(student)
        by_student[student.key] += sent[sender]
    present, notices = set(), roster.doubts()
    for key, own in by_student.items():
        sorted_work = _sort_by_lab(own, layout)
        uploads = sorted({(origin.sender.number, origin.upload) for _, origin in own})
        for lab, work in sorted_work.items():
            work.delivery = digest_of(str(submissions), uploads)
            if lab in labs and len(sorted_work) > 1:
                work = _unless_blank(work, records.handed_in(key, lab), labs[lab], records)
            records.hand_in(key, lab, work)
            present.add((key, lab))
        if (key, UNKNOWN_LAB) not in present:
            if causes := records.handed_in(key, UNKNOWN_LAB).damaged:
                notices.append(
                    f"{roster.students[key].name}: check that the new files make up for "
                    f"the earlier ones, where {'; '.join(causes)}."
                )
            records.forget(key, UNKNOWN_LAB)
    records.drop_unused_files()
    records.commit()
    return Intake(present, strays, notices)


def _labs_meant(sender: Sender, sent: Sent, labs: Mapping[str, Lab], records: Records) -> set[str]:
    """Moodle's students are told apart by their labs: not the untouched ones that came along."""
    found = {(lab, file.digest) for file, _ in sent for lab in file.labs}
    names = {lab for lab, _ in found}
    if sender.platform != "moodle" or len(names) < 2:
        return names
    return {lab for lab, digest in found if _holds_work(labs[lab], digest, records)} or names


def _holds_work(lab: Lab, digest: str, records: Records) -> bool:
    own = rebuild(lab, records.cells(digest)).own
    return any(part.role in (None, Role.ANSWER) for part in own)


def _read(entry: archives.Entry, recogniser: Recogniser, records: Records) -> File:
    file = File(entry.parts, entry.is_folder, fault=entry.refusal)
    file.is_notebook = file.suffix == ".ipynb" and not entry.is_folder
    if entry.is_folder or entry.refusal:
        return file
    content = b""
    try:
        if file.is_notebook or notebooks.looks_like_notebook(entry.read(8192)):
            file.is_notebook, content = True, entry.read()
            cells, file.repairs = notebooks.read(content)
            file.labs = recogniser.labs_in(cells) or recogniser.twin_in(cells, entry.parts)
            file.digest = records.keep_cells(cells)
            file.is_faint = bool(file.labs) and recogniser.is_faint(cells, file.labs[0])
            file.imports = {name for cell in cells for name in IMPORTED.findall(cell.source)}
        elif file.suffix in COMPANION_KINDS and entry.size <= limits.COMPANION_BYTES:
            content = entry.read()
            file.digest = records.keep_file(content)
    except (archives.Refused, notebooks.Unreadable) as fault:
        file.fault = str(fault)
    if file.fault or file.suffix == ".py":
        file.likely_lab = next(iter(recogniser.labs_in(notebooks.salvage(content))), "")
    return file


def _is_stray(file: File) -> bool:
    """Of a file outside any student's folder: whether its name is not a student's."""
    name = file.parts[-1]
    if file.escapes or name.lower().startswith(("index.", "readme", "nbgrader_config", ".")):
        return True
    return not (file.is_notebook or file.suffix in MISTAKEN_KINDS | UNOPENED_KINDS)


def _sort_by_lab(sent: Sent, layout: Layout) -> dict[str, HandedIn]:
    """One student's files. Whatever they are, they give at least one row."""
    work: dict[str, HandedIn] = defaultdict(HandedIn)
    checkpoints = [pair for pair in sent if CHECKPOINTS in pair[0].parts]
    sent = [pair for pair in sent if CHECKPOINTS not in pair[0].parts]
    certain = {lab for file, _ in sent for lab in file.labs if not file.is_faint}
    for file, origin in sent:
        if certain and not certain.intersection(file.labs):
            file.labs = []  # rough work beside the real thing
        for lab in file.labs:
            work[lab].versions.append(_version(file, origin, sent))
    readable = set(work)
    imported = {f"{name}.py" for file, _ in sent for name in file.imports}
    only_lab = next(iter(layout.labs)) if len(layout.labs) == 1 else UNKNOWN_LAB

    remarks, leftovers = [], []
    for file, origin in sent:
        if file.labs or file.parts[-1] in imported or (file.is_folder and not file.fault):
            continue
        cause = f"{_label(origin)} {_why_not_graded(file)}"
        lab = file.likely_lab or layout.lab_named_in(origin.inner)
        is_broken = (
            file.is_notebook and file.fault not in ("", notebooks.EMPTY) and not file.escapes
        )
        is_suspect = file.is_notebook or file.fault or file.suffix in UNOPENED_KINDS
        is_instead = lab and lab not in readable and (is_suspect or file.suffix in MISTAKEN_KINDS)
        if is_broken or is_instead:
            work[lab or only_lab].damaged.append(cause)
        elif is_suspect:
            remarks.append(cause)
        else:
            leftovers.append(_label(origin))

    for file, origin in checkpoints:
        for lab in file.labs:
            if lab in work and not work[lab].versions:
                work[lab].remarks.append(f"the checkpoint {_label(origin)} can be read")
            elif lab not in work and UNKNOWN_LAB not in work and not remarks:
                work[lab].versions.append(_version(file, origin, sent))
                work[lab].versions[0].repairs.append("only a checkpoint was found, and graded")
    if not work:
        found = f" among {short_list(leftovers)}" if leftovers else ""
        return {only_lab: HandedIn(damaged=remarks[:5] or [f"no notebook was found{found}"])}
    for handed_in in work.values():
        handed_in.remarks += remarks[:5]
    return work


def _why_not_graded(file: File) -> str:
    if file.fault:
        return file.fault
    if file.is_notebook:
        return "is a notebook, but matches no one lab"
    return "is an archive, but not a zip" if file.suffix in UNOPENED_KINDS else "is not a notebook"


def _label(origin: Origin) -> str:
    return f'"{"/".join(origin.inner)[-150:] or origin.sender.name}"'


def _version(file: File, origin: Origin, sent: Sent) -> Version:
    beside = {}
    for other, its_origin in sent:
        is_companion = other.digest and not other.is_notebook and not its_origin.loose
        if is_companion and other.parts[:-1] == file.parts[:-1]:
            name = other.parts[-1]
            if its_origin.upload and len(its_origin.inner) == 1:  # Canvas's prefix
                name = name.split(f"_{its_origin.upload}_", 1)[-1]
            if not UNSAFE.search(name) and len(name.encode()) < 200:
                beside[name] = other.digest
    companions = dict(
        sorted(beside.items(), key=lambda item: not item[0].endswith(".py"))[: limits.COMPANIONS]
    )
    return Version(
        _label(origin), file.digest, list(file.repairs), companions, origin.upload, origin.late
    )


def _unless_blank(new: HandedIn, old: HandedIn, lab: Lab, records: Records) -> HandedIn:
    """New work replaces old. But students zip their whole folder for each lab, and what comes
    along with another lab, in another download, is not new work unless it holds an answer.
    """

    def is_blank(work: HandedIn) -> bool:
        return not any(_holds_work(lab, version.digest, records) for version in work.versions)

    if new.delivery == old.delivery or is_blank(old) or not is_blank(new):
        return new
    remark = f"a later file was ignored: {'; '.join(new.damaged) or 'it is the untouched lab'}"
    return replace(old, remarks=list(dict.fromkeys([*old.remarks, remark])))
