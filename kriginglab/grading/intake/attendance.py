"""What does not match between the roster and the files."""

from collections.abc import Collection
from dataclasses import dataclass

from kriginglab.grading.intake.register import Register
from kriginglab.grading.records import Records


@dataclass
class Attendance:
    absent: list[str]  # on the roster, and no file is theirs
    unlisted: list[str]  # sent files, and are not on the roster
    unplaced: list[str]  # files


def attendance(register: Register, present: Collection[str], records: Records) -> Attendance:
    """`present` are the keys of the students who have work, their own or a partner's."""
    unplaced = [str(file) for file in records.unplaced()]
    if not register.roster:
        return Attendance([], [], unplaced)
    named = [key for file in records.unplaced() for key in file.students]
    found = {register.people.get(key) for key in (*present, *named)}
    unlisted = []
    for student in (register.students[key] for key in present if key not in register.people):
        alike = register.roster.called(student.given)
        found.update(alike if len(alike) > 1 else ())
        labels = f" (it has {', '.join(person.label for person in alike)})" * bool(alike)
        unlisted.append(student.name + labels)
    absent = [person.label for person in register.roster.people if person not in found]
    return Attendance(absent, sorted(unlisted), unplaced)
