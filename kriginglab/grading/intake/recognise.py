"""Tell from its content which lab a notebook is."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache

from kriginglab.grading.course import Lab, Role
from kriginglab.grading.notebooks import Cell
from kriginglab.grading.statements import defined_in, parse, squeezed

Sign = tuple[str, str]
# A name counts for less than a cell: students paste earlier labs' functions into later ones.
WEIGHTS = {"grade_id": 3, "test": 3, "text": 3, "name": 1}


class Recogniser:
    def __init__(self, labs: Mapping[str, Lab]) -> None:
        signs = {name: set(_lab_signs(lab)) for name, lab in labs.items()}
        self.labs, self.all_signs = labs, signs
        shared = Counter(sign for own in signs.values() for sign in own)
        self.signs = {name: {s for s in own if shared[s] == 1} for name, own in signs.items()}
        self.most_names = max(len(lab.answer_names) for lab in labs.values())
        tests = (slot for lab in labs.values() for slot in lab.with_role(Role.TEST))
        self.read_by_tests = frozenset(
            s.reads for slot in tests for s in slot.code.statements if not s.is_import
        )

    def recognise(self, cells: list[Cell], path: Iterable[str] = ()) -> tuple[list[str], bool]:
        """The notebook's labs, and whether it bears only a faint likeness to the first."""
        seen = set(self._cell_signs(cells))
        # Names are slow to find, and matter only where the cells leave a doubt.
        *others, most = sorted(_weight(own & seen) for own in self.signs.values())
        if most <= max(others, default=0) + self.most_names:
            code = (cell.source for cell in cells if cell.kind == "code")
            seen.update(("name", name) for source in code for name in defined_in(source))
        labs = self._labs_in(seen) or self._twin_in(seen, set(path))
        return labs, bool(labs) and self._is_faint(seen, labs[0])

    def _cell_signs(self, cells: list[Cell]) -> Iterable[Sign]:
        for cell in cells:
            yield from (("grade_id", cell.grade_id), ("grade_id", cell.id))
            yield "text", squeezed(cell.source)
            if cell.kind == "code" and _has_all_of_one(cell.source, self.read_by_tests):
                yield from (("test", statement.key) for statement in parse(cell.source).statements)

    def _labs_in(self, seen: set[Sign]) -> list[str]:
        """The likeliest lab, then any other that was pasted into the same notebook."""
        found = {name: own & seen for name, own in self.signs.items()}
        weight = {name: _weight(found[name]) for name in found}
        best = max(weight, key=weight.__getitem__)
        if not weight[best]:
            return []
        # In a notebook written from scratch there is nothing to go by but the names.
        telling = "name" if all(kind == "name" for kind, _ in found[best]) else "test"

        def is_included(name: str) -> bool:
            signs = [sign for sign in self.signs[name] if sign[0] == telling]
            return bool(signs) and 2 * len(found[name].intersection(signs)) > len(signs)

        return [best, *(name for name in found if name != best and is_included(name))]

    def _twin_in(self, seen: set[Sign], folders: set[str]) -> list[str]:
        """Between labs whose cells are the same, only the path can decide."""
        return [
            name
            for name, own in self.all_signs.items()
            if 2 * len(own & seen) > len(own)
            and folders & {self.labs[name].folder, f"{name}.ipynb"}
        ][:1]

    def _is_faint(self, seen: set[Sign], lab: str) -> bool:
        """Whether the notebook has none of the lab's cells, and at most half of its names."""
        found = self.all_signs[lab] & seen
        names = {sign for sign in self.all_signs[lab] if sign[0] == "name"}
        return found <= names and 2 * len(found) <= len(names)


def _lab_signs(lab: Lab) -> Iterable[Sign]:
    yield from (("name", name) for name in lab.answer_names)
    for slot in lab.slots:
        if slot.grade_id:
            yield "grade_id", slot.grade_id
        if slot.role is Role.TEST:
            yield from (("test", s.key) for s in slot.code.statements if not s.is_import)
        elif len(slot.released) > 60:
            yield "text", squeezed(slot.released)


@lru_cache(maxsize=256)
def _has_all_of_one(source: str, sets_of_names: frozenset[frozenset[str]]) -> bool:
    return any(map(set(re.findall(r"\w+", source)).issuperset, sets_of_names))


def _weight(signs: set[Sign]) -> int:
    return sum(WEIGHTS[kind] for kind, _ in signs)
