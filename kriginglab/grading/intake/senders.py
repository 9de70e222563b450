"""Whose each file is: by the pattern, the platform, the roster, or else the plain layout."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

from kriginglab.grading.intake.doubts import Doubt, Doubter
from kriginglab.grading.intake.files import File
from kriginglab.grading.intake.layouts import Layout
from kriginglab.grading.intake.origin import Origin, Parts, Sender
from kriginglab.grading.intake.pattern import Pattern
from kriginglab.grading.intake.platforms import Platforms
from kriginglab.grading.intake.roster import Person, Roster
from kriginglab.grading.intake.stamps import read as read_stamp
from kriginglab.grading.intake.vocabulary import Vocabulary, folder_name, stem, without_copy_marks
from kriginglab.grading.records import Records

COURSE_FOLDERS = {"source", "solutions", "release", "labs", "autograded", "feedback"}


@dataclass
class Clues:
    """What the instructor has said about who is who."""

    pattern: str = ""
    roster: Roster | None = None
    pairs: list[list[str]] = field(default_factory=list)


class Senders:
    def __init__(
        self,
        files: list[File],
        top: str,
        clues: Clues,
        known: Collection[str],
        vocabulary: Vocabulary,
        records: Records,
    ) -> None:
        """`top` is the name of the submissions, and `known` the students of earlier runs."""
        self.clues, self.vocabulary = clues, vocabulary
        self.people: dict[Sender, Person] = {}
        self.disputed: dict[File, list[Person]] = {}
        roster = clues.roster
        files = files if clues.pattern else _outside_the_course(files)
        exact = Platforms(vocabulary, records, roster.with_id if roster else ()).origins(files, top)
        if clues.pattern:
            origins = Pattern(clues.pattern, vocabulary).origins(files)
            for file in origins.keys() & exact.keys():  # The platform's time and flag still hold.
                named = origins[file]
                origins[file] = replace(
                    exact[file], sender=named.sender, certain=named.certain, partners=()
                )
        else:
            layout = Layout(vocabulary, known, top, {o.sender.export for o in exact.values()})
            origins = exact | dict(layout.origins([file for file in files if file not in exact]))
        self.origins = {f: o for f, o in origins.items() if f.may_be_work or not o.loose}
        self._join_copies()
        if roster:
            self._find_people(roster, files)
        self._read_timestamps(records)
        self.doubts: dict[File, Doubt] = Doubter(self.origins, vocabulary, records).doubts()
        if roster:
            self._find_groups(roster)

    def _join_copies(self) -> None:
        """`ann (1)` is a copy of `ann`, if `ann` is there."""
        senders = {origin.sender for origin in self.origins.values()}
        for file, origin in self.origins.items():
            original = Sender(without_copy_marks(origin.sender.name))
            is_named = self.vocabulary.telling(original.name)
            if not origin.sender.platform and original in senders and is_named:
                self.origins[file] = replace(origin, sender=original)

    def _read_timestamps(self, records: Records) -> None:
        """`nbgrader collect` leaves one in `<student>/<assignment>/`."""
        assignments = {lab.folder for lab in self.vocabulary.labs.values()}
        collected = {
            file.parts[:-1]: read_stamp(records.file(file.digest).decode("utf-8-sig", "replace"))
            for file, origin in self.origins.items()
            if origin.inner[1:] == ("timestamp.txt",) and origin.inner[0] in assignments
            if file.digest and not origin.sender.platform and not origin.address
        }
        for file, origin in self.origins.items():
            if stamp := collected.get(origin.root + origin.inner[:1]):
                self.origins[file] = replace(origin, stamp=origin.stamp or stamp, certain=True)

    def _find_people(self, roster: Roster, files: list[File]) -> None:
        senders = (each for o in self.origins.values() for each in (o.sender, *o.partners))
        self.people = roster.identify({each: None for each in senders if each.platform})
        pairs = [{one for name in pair for one in roster.called(name)} for pair in self.clues.pairs]
        for file in files:
            origin = self.origins.get(file)
            if origin and origin.sender.platform:
                if person := self.people.get(origin.sender):
                    self.origins[file] = _with_worksheet(replace(origin, certain=True), person)
                continue
            found, origin = self._named_in_path(file, origin, roster)
            if origin and found and (len(found) == 1 or any(set(found) <= p for p in pairs)):
                self.people[found[0].sender] = found[0]
                self.origins[file] = replace(origin, sender=found[0].sender, certain=True)
            elif found:
                self.origins.pop(file, None)
                self.disputed[file] = found

    def _named_in_path(
        self, file: File, origin: Origin | None, roster: Roster
    ) -> tuple[list[Person], Origin | None]:
        name = self._without_numbers(origin.sender.name) if origin else ""
        if self.clues.pattern:
            return roster.called(name) or roster.named_in(name), origin
        is_file = [False] * (len(file.parts) - 1) + [not file.is_folder]
        matches = {}
        for depth, part in enumerate(file.parts[: len(file.parts) - file.escapes]):
            text = self._without_numbers(stem(part) if is_file[depth] else folder_name(part))
            if found := roster.named_in(text):
                matches[depth] = found
        if not matches:
            return roster.called(name), origin
        everyone = list(dict.fromkeys(person for found in matches.values() for person in found))
        throughout = [person for person in everyone if all(person in m for m in matches.values())]
        depth = min(matches)
        if is_file[depth] and not (file.may_be_work or file.is_companion):
            return [], origin
        root = file.parts[: depth + 1 - is_file[depth]]
        origin = Origin(Sender(""), root, file.parts[len(root) :], loose=is_file[depth])
        return throughout or everyone, origin

    def _without_numbers(self, text: str) -> str:
        """Those of a lab or a copy: `Student (2)` is not Student 2."""
        return self.vocabulary.without_labs(re.sub(r"\(\d\d?\)", " ", text))

    def _find_groups(self, roster: Roster) -> None:
        """A group stands for its members, unless any of them handed in for themselves."""
        groups = {o.sender: roster.group_named(o.sender.name) for o in self.origins.values()}
        alone = {person for sender, person in self.people.items() if not groups.get(sender)}
        for file, origin in list(self.origins.items()):
            members = groups[origin.sender]
            if members and not alone.intersection(members):
                self.people |= {member.sender: member for member in members}
                first, *others = (member.sender for member in members)
                self.origins[file] = replace(origin, sender=first, partners=tuple(others))
            elif not (origin.sender in self.people or origin.sender.platform or self.clues.pattern):
                del self.origins[file]

    def companions(self, files: list[File]) -> Iterator[tuple[File, Origin]]:
        """Modules and data that name nobody go with the nearest notebooks, if one person's."""
        senders: dict[Parts, set[Sender | None]] = defaultdict(set)
        for file in files:
            if file.is_notebook and not file.is_checkpoint:
                origin = self.origins.get(file)
                senders[file.parts[:-1]].add(origin.sender if origin else None)
        for file in files:
            if file.is_companion and file not in self.origins:
                above = (file.parts[:depth] for depth in reversed(range(len(file.parts))))
                nearest = next((senders[folder] for folder in above if folder in senders), set())
                if len(nearest) == 1 and (sender := next(iter(nearest))):
                    yield file, Origin(sender, (), file.parts)


def _with_worksheet(origin: Origin, person: Person) -> Origin:
    if origin.sender.platform == "moodle" and origin.sender.number == person.number:
        return replace(origin, stamp=person.stamp, late=person.late)
    return origin


def _outside_the_course(files: list[File]) -> list[File]:
    """Of nbgrader's course folder, only `submitted` holds submissions."""
    notebooks = [file.parts[:-1] for file in files if file.is_notebook]
    for depth in range(len(os.path.commonprefix(notebooks)) + 1):
        names = {name for file in files for name in file.parts[depth : depth + 1]}
        if "submitted" in names and names & COURSE_FOLDERS:
            return [file for file in files if file.parts[depth : depth + 1] == ("submitted",)]
    return files
