"""Tell from its path who handed in a file."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

Parts = tuple[str, ...]

MOODLE = re.compile(r"(?P<name>.+)_(?P<number>\d+)_assignsubmission_[a-z]+(_.*|\.zip)?", re.DOTALL)
CANVAS = re.compile(
    r"(?P<name>.+?)_(?P<late>(?i:LATE)_)?(?P<number>\d+)_((?P<upload>\d+)_.+|(text|link)\.html)"
)
WRAPPER = re.compile(
    r"(?i)(late[ _-]?)?(?<![a-z])(submitted|submissions?|class|export|downloads?|late)"
    r"(?![a-z])[\W\d_]*"
)
# What a student calls a folder, and nobody calls a student.
OWN_FOLDER = re.compile(
    r"(?i)(my[ _-]?)?(labs|work|notebooks?|code|old|new|final|draft|backup|copy)[ _-]?\d?"
    r"|(v|version|try|attempt|week|day|session|part|step|hw|homework)[ _-]?\d\d?"
)
MANY = 8  # more notebooks in one folder than a student would hand in
NUMBERED_LAB = re.compile(r"(?i)(lab|tp)[ _-]?(\d+)(?!\d)")
COURSE_FOLDERS = {"source", "solutions", "release", "labs", "autograded", "feedback"}
CHECKPOINTS = ".ipynb_checkpoints"


@dataclass(frozen=True)
class Sender:
    name: str
    platform: str = ""  # "moodle", "canvas" or ""
    number: str = ""  # the platform's number for the student
    export: Parts = ()  # the folder or zip in which the platform put it


@dataclass(frozen=True)
class Origin:
    sender: Sender
    inner: Parts  # the rest of the path, below the student
    loose: bool = False  # named after the file itself, for want of a folder
    late: bool = False
    upload: int = 0  # Canvas numbers uploads in order of arrival


class Layout:
    def __init__(self, labs: Collection[str], students: Collection[str], zip_name: str) -> None:
        """`students` are those known from earlier runs. `zip_name` may also name a top folder."""
        self.labs, self.students, self.zip_name = labs, students, zip_name

    def lab_named_in(self, parts: Iterable[str]) -> str:
        """The lab that a path suggests. Only for files whose content cannot tell."""
        for part in reversed(list(parts)):
            if named := [lab for lab in self.labs if lab.lower() in part.lower()]:
                return max(named, key=len)
            if number := NUMBERED_LAB.search(part):
                for lab in self.labs:
                    if (own := NUMBERED_LAB.match(lab)) and int(own[2]) == int(number[2]):
                        return lab
        return ""

    def origins(self, paths: dict[Parts, bool], notebooks: dict[Parts, str]) -> dict[Parts, Origin]:
        """Where each path comes from. Those left out belong to nobody.

        `paths` says whether each is a folder; `notebooks` gives their labs, or "".
        """
        self.folders = {path for path, is_folder in paths.items() if is_folder}
        self.notebooks = notebooks
        found, others = {}, []
        for path in paths:
            if origin := _moodle(path):
                found[path] = origin
            else:
                others.append(path)
        # What surrounds an export is not a student.
        around = {
            o.sender.export[: i + 1] for o in found.values() for i in range(len(o.sender.export))
        }
        found.update(self._level([path for path in others if path not in around], 0, around))
        return found

    def _level(
        self, paths: list[Parts], depth: int, around: set[Parts]
    ) -> Iterator[tuple[Parts, Origin]]:
        """The paths share their first `depth` parts, which name no student."""
        groups: dict[str, list[Parts]] = defaultdict(list)
        for path in paths:
            if len(path) > depth:
                groups[path[depth]].append(path)
        if "submitted" in groups and COURSE_FOLDERS & set(groups):
            groups = {"submitted": groups["submitted"]}  # nbgrader's course folder
        with_work = [n for n, group in groups.items() if any(p in self.notebooks for p in group)]
        for name, group in groups.items():
            is_file = group == [group[0][: depth + 1]] and group[0] not in self.folders
            canvas = CANVAS.fullmatch(name) if is_file or _is_zip(name) else None
            alone = with_work == [name]
            if canvas and not self._is_lab(canvas["name"]):
                sender = Sender(canvas["name"], "canvas", canvas["number"], group[0][:depth])
                for path in group:
                    late, upload = bool(canvas["late"]), int(canvas["upload"] or 0)
                    yield path, Origin(sender, path[depth:], late=late, upload=upload)
            elif is_file:
                yield group[0], Origin(Sender(self._author(name)), (name,), loose=True)
            elif name == CHECKPOINTS:
                continue
            elif group[0][: depth + 1] in around or self._is_wrapper(name, group, depth, alone):
                yield from self._level(group, depth + 1, around)
            else:
                sender = Sender(self._author(name) if _is_zip(name) else name)
                for path in group:
                    yield path, Origin(sender, path[depth + 1 :])

    def _is_wrapper(self, name: str, group: list[Parts], depth: int, alone: bool) -> bool:
        """Whether a folder holds students, as opposed to being one.

        It is `alone` if nothing beside it holds a notebook.
        """
        labs = {
            path[depth + 1 :]: self.notebooks[path]
            for path in group
            if path in self.notebooks and len(path) > depth + 1 and CHECKPOINTS not in path
        }
        if name in self.students or not labs:
            return False
        stem = name.removesuffix(".zip")
        uploads = [match for path in labs if (match := CANVAS.fullmatch(path[0]))]
        uploaders = {match["name"] for match in uploads if len(match["upload"] or "") > 2}
        if stem in self.labs or NUMBERED_LAB.fullmatch(stem) or len(uploaders) > 1:
            return True
        # What is not named after a lab may be named after a student.
        named = [p for p in labs if not self._is_lab(p[0]) and not OWN_FOLDER.fullmatch(p[0])]
        folders = {path[0] for path in named if len(path) > 1}
        files = [path for path in named if len(path) == 1]
        if WRAPPER.fullmatch(stem) or (alone and (WRAPPER.search(stem) or stem == self.zip_name)):
            return bool(folders or uploads) or len(files) > 1
        if alone:
            only_folders = all(len(path) > 1 for path in labs)
            return (len(folders) > 1 and only_folders) or len(folders) > 2 or len(files) > MANY
        # A teaching group: nobody hands in one lab from three folders.
        places = {(labs[path], path[0]) for path in named if len(path) > 1 and labs[path]}
        return max(Counter(lab for lab, _ in places).values(), default=0) > 2

    def _is_lab(self, name: str) -> bool:
        return name.startswith(tuple(self.labs)) or bool(NUMBERED_LAB.match(name))

    def _author(self, filename: str) -> str:
        """`student01_lab2_ordinary_kriging.ipynb` and `student01.zip` are by student01."""
        stem = re.sub(r"(\.ipynb)?\.\w+$", "", filename) or filename
        name = stem
        for lab in sorted(self.labs, key=len, reverse=True):
            name = name.replace(lab, "")
        name = re.sub(r"(?i)(^|[ _-])lab[ _-]?\d+($|(?=[ _-]))", "", name).strip(" _-")
        return name if name != stem.strip(" _-") and re.search(r"[^\W\d]|\d\d", name) else stem


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def _moodle(path: Parts) -> Origin | None:
    for depth, part in enumerate(path):
        if match := MOODLE.fullmatch(part):
            sender = Sender(match["name"], "moodle", match["number"], path[:depth])
            return Origin(sender, path[depth + 1 :] or (part,))
    return None
