"""The plain layouts: a folder or a file for each student, perhaps inside wrapping folders.

Nothing here is evidence that a sender is one person. `doubts` tests each of these readings.
"""

import os
from collections import defaultdict
from collections.abc import Collection, Iterator

from kriginglab.grading.intake.files import File
from kriginglab.grading.intake.names import words
from kriginglab.grading.intake.origin import CHECKPOINTS, Origin, Parts, Sender
from kriginglab.grading.intake.vocabulary import CONTAINERS, Vocabulary, folder_name, stem

MANY = 8  # more notebooks in one folder than a student would hand in


def names_below(file: File, depth: int, vocabulary: Vocabulary) -> Iterator[tuple[int, str]]:
    """What could be a student's name in each part of a path, from `depth` on."""
    for index in range(depth, len(file.parts)):
        part = file.parts[index]
        name = stem(part) if index == len(file.parts) - 1 else folder_name(part)
        if vocabulary.telling(name) and not vocabulary.is_batch(name):
            yield index, vocabulary.core(name)


class Layout:
    def __init__(
        self, vocabulary: Vocabulary, students: Collection[str], top: str, exports: set[Parts]
    ) -> None:
        """`students` are known from earlier runs. `top` is the name of the submissions."""
        self.vocabulary, self.students, self.top = vocabulary, students, top
        self.around = {export[: i + 1] for export in exports for i in range(len(export))}

    def origins(self, files: list[File], depth: int = 0) -> Iterator[tuple[File, Origin]]:
        """The files share their first `depth` parts, which name no student."""
        folders: dict[str, list[File]] = defaultdict(list)
        for file in files:
            if len(file.parts) == depth + 1 and not file.is_folder:
                sender = Sender(self.vocabulary.author(stem(file.parts[-1])))
                yield file, Origin(sender, file.parts[:-1], file.parts[-1:], loose=True)
            elif len(file.parts) > depth and file.parts[depth] != CHECKPOINTS:
                folders[file.parts[depth]].append(file)
        wrappers = self._wrappers(folders, depth, {f.parts[depth] for f in files if f.is_notebook})
        for name, inside in folders.items():
            if name in wrappers:
                yield from self.origins(inside, depth + 1)
                continue
            is_zip = folder_name(name) != name
            sender = Sender(self.vocabulary.author(folder_name(name)) if is_zip else name)
            for file in inside:
                yield file, Origin(sender, file.parts[: depth + 1], file.parts[depth + 1 :])

    def _wrappers(self, folders: dict[str, list[File]], depth: int, worked: set[str]) -> set[str]:
        """The folders that hold students, as opposed to being one."""
        vocabulary, found, groups = self.vocabulary, set(), {}
        for entry, inside in folders.items():
            name = folder_name(entry)
            if inside[0].parts[: depth + 1] in self.around or vocabulary.is_wrapping(name):
                found.add(entry)
                continue
            is_alone = worked == {entry}
            is_group = vocabulary.is_group(name) or vocabulary.is_batch(name)
            if not (is_alone or is_group or not vocabulary.telling(name)):
                continue
            subfolders, loose = self._named_inside(inside, depth + 1)
            is_class = len(subfolders) > 1 + bool(loose) or len(loose) > MANY
            if not vocabulary.telling(name) or (is_alone and vocabulary.is_batch(name)):
                is_class = bool(subfolders or loose)
            elif entry in self.students:
                continue
            elif is_alone and (name == self.top or _is_in_container(inside, depth)):
                is_class = bool(subfolders) or len(loose) > 1
            if is_class:
                found.add(entry)
            if is_group and (subfolders or loose):
                groups[entry] = bool(subfolders)
        # A small group is laid out like the large one beside it.
        shapes = {shape for entry, shape in groups.items() if entry in found}
        return found | {entry for entry, shape in groups.items() if shape in shapes}

    def _named_inside(self, files: list[File], depth: int) -> tuple[set[str], set[str]]:
        """The names of folders, and of files, at the point where the notebooks' paths part."""
        notebooks = [file for file in files if file.is_notebook and not file.is_checkpoint]
        trails = {file: list(names_below(file, depth, self.vocabulary)) for file in notebooks}
        trails = {file: trail for file, trail in trails.items() if trail}
        found: list[tuple[set[str], set[str]]] = []
        for step in range(min(map(len, trails.values()), default=0)):
            found.append((set(), set()))
            for file, trail in trails.items():
                index, name = trail[step]
                found[-1][index == len(file.parts) - 1].add(name)
            if len(found[-1][0] | found[-1][1]) > 1:
                return found[-1]
        return found[0] if found else (set(), set())


def _is_in_container(files: list[File], depth: int) -> bool:
    """Whether a folder around all the notebooks has a word such as `submissions` in its name."""
    around = os.path.commonprefix([file.parts[depth:-1] for file in files if file.is_notebook])
    return any(CONTAINERS.intersection(words(folder)) for folder in around)
