"""What a new download does to the work that earlier ones brought."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from kriginglab.grading.intake.files import File
from kriginglab.grading.intake.names import words
from kriginglab.grading.records import HandedIn, Records, Student, Version, Work


def combined(
    new: HandedIn, old: HandedIn, came_along: bool, is_worked: Callable[[Version], bool]
) -> HandedIn:
    """New work replaces old, but not all that arrives is new work.

    Students zip their whole folder for each lab, so a lab `came_along` with another; and
    instructors give a download again after its files were replaced.
    """
    if not old.versions:
        return new
    arrived = {(new.download, *file) for file in new.files.items()}
    if new.download != old.download and arrived <= {(*past[:3],) for past in old.replaced}:
        return old
    is_elsewhere = old.files and not new.files.keys() & old.files.keys() and not old.advice
    is_elsewhere = is_elsewhere and not (new.address and new.address == old.address)
    is_dated = any(version.stamp or version.late is not None for version in new.versions)
    if came_along or (is_elsewhere and is_dated):
        worked = [version.content for version in new.versions if is_worked(version)]
        if worked and is_elsewhere and set(worked) <= {v.content for v in old.versions}:
            return old  # Taken for new, it would have another assignment's time of arrival.
        if came_along and not worked and any(map(is_worked, old.versions)):
            why = "; ".join(new.damaged) or "it is the untouched lab"
            remarks = [*old.remarks, f"a later file was ignored: {why}"]
            return replace(old, remarks=list(dict.fromkeys(remarks)))

    gone = [v for v in old.versions if all(v.digest != other.digest for other in new.versions)]
    new.replaced = old.replaced + [[old.download, v.path, v.digest, v.stamp] for v in gone]
    for version in new.versions:
        _settle_time(version, new, old)
    if new.versions and all(version.stamp for version in (*new.versions, *old.versions)):
        # Attempts with their times can be told apart, so the course's rule chooses among them all.
        for version in (version for version in gone if version.path not in new.files):
            new.versions.append(version)
            new.files[version.path] = version.digest
            new.replaced.remove([old.download, version.path, version.digest, version.stamp])
        new.versions.sort(key=lambda version: (version.stamp, version.label))
    return new


def _settle_time(version: Version, new: HandedIn, old: HandedIn) -> None:
    """Moodle's times come from a worksheet, which may be older or newer than the download."""
    same = [earlier for earlier in old.versions if earlier.digest == version.digest]
    is_anothers = version.stamp and version.stamp in (past[3] for past in new.replaced)
    if new.address and is_anothers and not any(each.stamp == version.stamp for each in same):
        version.stamp, version.late = "", version.late or None
    elif same and not version.stamp and version.late is None:
        version.stamp, version.late = same[0].stamp, same[0].late


class Owners:
    """Whose the files of this download are. A roster or a pattern may give them to other people."""

    def __init__(self, owners: Mapping[File, str]) -> None:
        self.by_digest: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for file, key in owners.items():
            self.by_digest[file.digest].append((file.path, key))

    def of(self, version: Version, student: Student) -> set[str]:
        found = self.by_digest[version.digest]
        if version.path:
            return {key for path, key in found if path == version.path}
        # Format 1 kept only the end of each path.
        end, name = version.label.strip('"'), set(words(student.given))
        return {key for path, key in found if path.endswith(end) and name <= set(words(path))}

    def is_anothers(self, version: Version, student: Student) -> bool:
        owners = self.of(version, student)
        return bool(owners) and student.key not in owners

    def have_taken(self, work: HandedIn, student: Student) -> bool:
        if work.versions:
            return any(self.is_anothers(version, student) for version in work.versions)
        files = work.files.items()
        keys = {key for path, d in files for other, key in self.by_digest[d] if other == path}
        return bool(keys) and student.key not in keys

    def heirs(
        self, students: Mapping[str, Student], records: Records
    ) -> Iterator[tuple[Work, Work]]:
        """Earlier work whose counted file is now another student's, the highest scores first."""
        found = []
        for key, lab in records.work():
            versions = records.handed_in(key, lab).versions
            if taken := [v for v in versions if self.is_anothers(v, students[key])]:
                result = records.result(key, lab)
                counted = (version for version in taken if version.digest == result.digest)
                keys = {heir for version in counted for heir in self.of(version, students[key])}
                if len(keys) == 1:
                    found.append((-result.score, (key, lab), (keys.pop(), lab)))
        return ((work, heir) for _, work, heir in sorted(found))
