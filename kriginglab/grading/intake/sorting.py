"""Sort one student's files by lab."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from kriginglab.grading import limits, notebooks
from kriginglab.grading.intake.doubts import Doubt
from kriginglab.grading.intake.files import MISTAKEN_KINDS, UNOPENED_KINDS, File, Sent
from kriginglab.grading.intake.origin import Origin, Parts
from kriginglab.grading.intake.register import UNSAFE
from kriginglab.grading.intake.vocabulary import Vocabulary, stem
from kriginglab.grading.records import UNKNOWN_LAB, HandedIn, Version
from kriginglab.grading.running.rebuild import short_list

CANVAS_COPY = re.compile(r"-\d+(?=\.\w+$)")  # It renames a file whose name was used before.


def by_lab(
    sent: Sent, spare: Sent, doubts: Mapping[File, Doubt], vocabulary: Vocabulary
) -> dict[str, HandedIn]:
    """Whatever the files are, they give at least one row. The `spare` ones are only companions."""
    work: dict[str, HandedIn] = defaultdict(HandedIn)
    checkpoints = [pair for pair in sent if pair[0].is_checkpoint]
    sent = [pair for pair in sent if not pair[0].is_checkpoint]
    companions = [pair for pair in sent + spare if pair[0].is_companion]

    def enter(lab: str, file: File, origin: Origin, fault: str = "") -> None:
        doubt = doubts.get(file)
        if fault:
            work[lab].damaged.append(fault)
        else:
            work[lab].versions.append(_version(file, origin, companions, doubt))
        work[lab].files[file.path] = file.digest
        if doubt:
            work[lab].advice, work[lab].is_in_doubt = doubt.advice, doubt.firm

    certain = {lab for file, _ in sent for lab in file.labs if not file.is_faint}
    for file, origin in sent:
        if certain and not certain.intersection(file.labs):
            file.labs = []  # rough work beside the real thing
        for lab in file.labs:
            enter(lab, file, origin)
    readable = set(work)
    imported = {name for file, _ in sent for name in file.imports}
    only_lab = next(iter(vocabulary.labs)) if len(vocabulary.labs) == 1 else UNKNOWN_LAB

    remarks, leftovers = [], []
    for file, origin in sent:
        if file.labs or _module(file, origin) in imported or (file.is_folder and not file.fault):
            continue
        cause = f"{_label(origin)} {_why_not_graded(file)}"
        lab = file.likely_lab or vocabulary.lab_named_in(origin.inner)
        is_broken = (
            file.is_notebook and file.fault not in ("", notebooks.EMPTY) and not file.escapes
        )
        is_suspect = file.is_notebook or file.fault or file.suffix in UNOPENED_KINDS
        is_instead = lab and lab not in readable and (is_suspect or file.suffix in MISTAKEN_KINDS)
        if is_broken or is_instead:
            enter(lab or only_lab, file, origin, cause)
        elif is_suspect:
            remarks.append(cause)
        else:
            leftovers.append(_label(origin))

    for file, origin in checkpoints:
        for lab in file.labs:
            if lab in work and not work[lab].versions:
                work[lab].remarks.append(f"the checkpoint {_label(origin)} can be read")
            elif lab not in work and UNKNOWN_LAB not in work and not remarks:
                enter(lab, file, origin)
                work[lab].versions[0].repairs.append("only a checkpoint was found, and graded")
    if not work:
        found = f" among {short_list(leftovers)}" if leftovers else ""
        causes = remarks[:5] or [f"no notebook was found{found}"]
        files = {file.path: file.digest for file, _ in sent[:5]}
        return {only_lab: HandedIn(damaged=causes, files=files)}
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


def _module(file: File, origin: Origin) -> str:
    is_code = file.suffix == ".py" and origin.inner
    return stem(CANVAS_COPY.sub("", origin.inner[-1])) if is_code else ""


def _version(file: File, origin: Origin, companions: Sent, doubt: Doubt | None) -> Version:
    beside: dict[str, str] = {}
    for path, other in _beside(origin, companions):
        if not any(UNSAFE.search(part) or len(part.encode()) >= 200 for part in path):
            beside.setdefault("/".join(path), other.digest)

    def need(name: str) -> tuple[bool, bool, int]:
        is_imported = stem(name.partition("/")[0]) in file.imports
        return not is_imported, not name.endswith(".py"), name.count("/")

    names = sorted(beside, key=need)[: limits.COMPANIONS]
    return Version(
        _label(origin),
        file.digest,
        list(file.repairs),
        {n: beside[n] for n in names if not any(m.startswith(f"{n}/") for m in names)},
        origin.upload,
        origin.late,
        origin.stamp,
        doubt.author or "." if doubt else "",
        sorted({_module(*pair) for pair in companions} & file.imports),
        file.path,
    )


def _beside(notebook: Origin, companions: Sent) -> Iterator[tuple[Parts, File]]:
    """The files in the notebook's folder and below it, those of the nearest upload first."""
    folder = notebook.place[:-1]
    for file, origin in sorted(companions, key=lambda pair: abs(pair[1].upload - notebook.upload)):
        if origin.place[: len(folder)] == folder and (path := origin.place[len(folder) :]):
            yield path, file
            if origin.sender.platform == "canvas" and len(origin.inner) == 1:
                yield (CANVAS_COPY.sub("", path[0]),), file
