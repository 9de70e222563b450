"""Give each student one lasting name, and a key that is safe as a folder's name."""

import hashlib
import re
from collections.abc import Iterable, Mapping

from kriginglab.grading.intake.layouts import Sender
from kriginglab.grading.records import Student

UNSAFE = re.compile(r"""[<>:"/\\|?*#%&`\x00-\x1f\x7f]|^[. ]|[. ]$""")
WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


class Roster:
    def __init__(self, students: Iterable[Student]) -> None:
        self.students = {student.key: student for student in students}

    def enrol(self, labs_sent: Mapping[Sender, set[str]]) -> dict[Sender, Student]:
        """Who each sender is, adding those who are new."""
        enrolled = {}
        for sender, labs in labs_sent.items():
            namesakes = [other for other in labs_sent if _are_namesakes(sender, other, labs_sent)]
            student = self._known(sender, labs, bool(namesakes)) or self._add(sender, namesakes)
            if sender.number and sender.number not in student.numbers:
                student.numbers.append(sender.number)
            student.labs = sorted({*student.labs, *labs})
            enrolled[sender] = student
        return enrolled

    def doubts(self) -> list[str]:
        """Moodle's numbers cannot tell a namesake from one student in two assignments."""
        names: dict[str, list[str]] = {}
        for student in self.students.values():
            if student.platform == "moodle":
                names.setdefault(student.given, []).append(student.name)
        return [
            f"Taken for different students with one name: {', '.join(alike)}. Check that they are."
            for alike in names.values()
            if len(alike) > 1
        ]

    def _known(self, sender: Sender, labs: set[str], has_namesakes: bool) -> Student | None:
        everyone = self.students.values()
        if not sender.number:
            return next((student for student in everyone if student.name == sender.name), None)
        same_name = [student for student in everyone if student.given == sender.name]
        for student in everyone if sender.platform == "canvas" else same_name:
            if student.platform == sender.platform and sender.number in student.numbers:
                return student
        # Moodle numbers a student afresh in each assignment, so only the name can join two labs.
        if sender.platform == "moodle" and len(same_name) == 1 and not has_namesakes:
            return None if labs and labs <= set(same_name[0].labs) else same_name[0]
        return None

    def _add(self, sender: Sender, namesakes: list[Sender]) -> Student:
        name = sender.name
        taken = any(name in (student.name, student.given) for student in self.students.values())
        if sender.number and (namesakes or taken):
            name = f"{name}_{sender.number}"
        key = UNSAFE.sub("_", name).encode()[:100].decode(errors="ignore")
        in_use = {key.casefold() for key in self.students}
        if key != name or key.casefold() in in_use or WINDOWS_DEVICE.fullmatch(key):
            digest = hashlib.sha256(f"{name}/{sender.number}".encode()).hexdigest()
            key = f"{key.replace('.', '_')}-{digest[:6]}"
        self.students[key] = Student(name, key, sender.name, sender.platform)
        return self.students[key]


def _are_namesakes(one: Sender, other: Sender, labs_sent: Mapping[Sender, set[str]]) -> bool:
    """Two people with one name, as far as the files can tell."""
    if one.name != other.name or one.number == other.number:
        return False
    same_labs = bool(labs_sent[one]) and labs_sent[one] == labs_sent[other]
    return one.platform == "canvas" or one.export == other.export or same_labs
