"""Find submissions that share something unlikely. Nothing here changes a mark.

A submission leaves traces: wrong answers, passages, ids of added cells, and its whole text. A
trace is made of pieces: lines of code, or runs of four words. A trace that few students have scores
by those of its pieces that neither the course nor anyone else has. Two submissions are pointed out
when their shared traces score enough, and a larger class, with more pairs, needs more.
"""

import ast
import contextlib
import hashlib
import itertools
import math
import re
import warnings
import zlib
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from kriginglab import _course
from kriginglab.grading import notebooks
from kriginglab.grading.course import Lab, Role
from kriginglab.grading.notebooks import Cell
from kriginglab.grading.records import Result
from kriginglab.grading.results.rows import Row
from kriginglab.grading.statements import UNPARSABLE, parse, squeezed

MOST_HOLDERS = 5  # more than this have it from the instructor, or by nature
ENOUGH = 14  # for one pair; each doubling of the number of pairs asks for one more
SHORTEST_ANSWER = 12  # tokens: leaves out a choice of letter, and `return 0`
LONGEST_CELL = 20_000
RUN = 4

RANDOM_ID = re.compile(r"[0-9a-f]{8}((-[0-9a-f]{4}){3}-[0-9a-f]{12})?")
COLAB_ID = re.compile(r"(?a)[\w-]{12}")
STRING_OR_COMMENT = re.compile(
    r"""(?s:\"\"\".*?\"\"\"|'''.*?''')|"[^"\n]*"|'[^'\n]*'|(#.*(?:\n[ \t]*#.*)*)"""
)
DOCSTRING = re.compile(r'(?ms)^ *""".*?"""$')
TOKEN = re.compile(r"\.?\w+(?:=(?!.*:$))?|[^\s\w]", re.M)  # `.mean` and `axis=` are no variables
SENTENCES = re.compile(r"\S.{99,}?[.!?](?= )|\S.*")  # Short ones go together.
ERROR_MESSAGE = re.compile(r"(Error|Warning): ")
NOT_ITS_OWN_FAULT = re.compile(r"NameError|ImportError|ModuleNotFoundError|not written")

Item = TypeVar("Item", bound=Hashable)


class Kind(NamedTuple):
    name: str
    base: float
    free: int = 0  # so much coincides by nature: tokens of code, or runs of words
    rate: float = 0  # for each beyond that
    discount: int = 0  # for each that the course or somebody else has too


ADDED_CELL = Kind("added cell", 40)
EMPTY_CELL = Kind("empty cell", 6)  # Jupyter adds one by itself, also to a blank handout.
WRONG_ANSWER = Kind("wrong answer", 6, free=50, rate=0.4)
PASSAGE = Kind("passage", 0, free=4, rate=2.5, discount=1)
WHOLE_TEXT = Kind("whole text", 0, free=2, rate=3)


@dataclass(frozen=True)
class Trace:
    kind: Kind
    key: int  # equal for those who share it
    text: str = ""
    pieces: dict[int, int] = field(default_factory=dict)  # the size of each, by its hash
    label: str = ""  # the task, or the cell's id
    cause: str = ""  # Traces with one cause, such as one slip made in three tasks, count once.


@dataclass(frozen=True, eq=False)
class Submission:
    row: Row
    lab: Lab
    team: str


@dataclass(frozen=True)
class Evidence:
    trace: Trace  # In a notice, it has the text of the first holder who is pointed out.
    score: float
    holders: list[Submission]  # all that have it in this lab, pointed out or not


@dataclass(frozen=True)
class Resemblance:
    submissions: list[Submission]
    evidence: list[Evidence]  # the strongest first
    class_size: int  # students who handed in this lab

    @property
    def rows(self) -> list[Row]:
        return [each.row for each in self.submissions]


Load = Callable[[Row], tuple[list[Cell], Result]]
Pair = tuple[Submission, Submission]


class Resemblances:
    """Keeps hashes only. `labs` is the whole course, with any lab that nobody handed in."""

    def __init__(self, labs: Iterable[Lab] = ()) -> None:
        self.labs = list(labs)
        self.submissions: list[Submission] = []
        self.keys, self.owners, self.pieces = array("Q"), array("I"), array("I")

    def add(self, row: Row, lab: Lab, cells: list[Cell], result: Result, team: str) -> None:
        if not cells:
            return
        traces, pieces = _examine(lab, self.labs, cells, result)
        self.keys.extend(traces)
        self.owners.extend([len(self.submissions)] * len(traces))
        self.pieces.extend(pieces)
        self.submissions.append(Submission(row, lab, team))

    def found(self, load: Load) -> list[Resemblance]:
        """`load` gives again the cells and the result that were added with a row."""
        students = Counter(each.lab for each in self.submissions)
        teams = _teams(self.submissions)
        shared: dict[Pair, list[Evidence]] = defaultdict(list)
        for evidence, pairs in self._evidence(load, teams):
            for pair in pairs:
                shared[pair].append(evidence)
        telling = [
            pair
            for pair, evidence in shared.items()
            if _total(evidence) >= ENOUGH + math.log2(math.comb(teams[pair[0].lab], 2))
        ]
        group_of = _groups(telling)
        notices: dict[frozenset[Submission], dict[int, Evidence]] = defaultdict(dict)
        for pair in telling:
            notices[group_of[pair[0]]] |= {each.trace.key: each for each in shared[pair]}
        resemblances = []
        for group, by_key in notices.items():
            members = sorted(group, key=_by_name)
            traces: dict[int, Trace] = {}
            for member in reversed(members):
                traces |= self._traces(member, load)
            quoted = [replace(by_key[key], trace=traces[key]) for key in sorted(by_key)]
            quoted.sort(key=lambda each: -each.score)
            resemblances.append(Resemblance(members, quoted, students[members[0].lab]))
        return sorted(resemblances, key=lambda r: (r.rows[0].lab, _by_name(r.submissions[0])))

    def _traces(self, submission: Submission, load: Load) -> dict[int, Trace]:
        return _examine(submission.lab, self.labs, *load(submission.row))[0]

    def _evidence(self, load: Load, teams: Counter[Lab]) -> Iterator[tuple[Evidence, list[Pair]]]:
        """Each rare trace that scores, with the pairs of strangers who share it in one lab."""
        to_read = defaultdict(list)
        for key, everyone in self._repeated():
            for holders, pairs in _strangers(everyone, teams):
                to_read[pairs[0][0]].append((key, len(everyone), holders, pairs))
        if not to_read:
            return
        given = [_shipped_pieces(), *map(_lab_pieces, {*self.labs, *teams})]
        pieces = np.sort(np.asarray(self.pieces))
        for first, wanted in to_read.items():
            traces = self._traces(first, load)
            for key, copies, holders, pairs in wanted:
                trace, kind = traces[key], traces[key].kind
                hashes = np.array(list(trace.pieces), dtype=np.uint32)
                sizes = np.array(list(trace.pieces.values()))
                in_course = sum(_counts(each, hashes) for each in given)
                is_own = (_counts(pieces, hashes) <= copies) & (in_course == 0)
                own = sizes[is_own].sum() - kind.discount * sizes[~is_own].sum()
                # In a small class, it says little that nobody else has a piece.
                free = kind.free * (1 + 2 / teams[first.lab])
                if score := float(kind.base + kind.rate * max(0, own - free)):
                    yield Evidence(replace(trace, text="", pieces={}), score, holders), pairs

    def _repeated(self) -> Iterator[tuple[int, list[Submission]]]:
        """The traces that more than one submission has."""
        order = np.argsort(np.asarray(self.keys))
        keys, owners = np.asarray(self.keys)[order], np.asarray(self.owners)[order]
        for key in np.unique(keys[1:][keys[1:] == keys[:-1]]):
            holders = owners[keys.searchsorted(key) : keys.searchsorted(key, "right")]
            yield int(key), sorted((self.submissions[i] for i in holders), key=_by_name)


def _strangers(
    everyone: list[Submission], teams: Counter[Lab]
) -> Iterator[tuple[list[Submission], list[Pair]]]:
    """If a trace is rare: for each lab, its holders, and the pairs who did not write it together.

    What a team wrote in one lab, its members may each carry into the next.
    """
    holding = _teams(everyone)
    if any(count > min(MOST_HOLDERS, max(2, teams[lab] // 2)) for lab, count in holding.items()):
        return
    author: dict[Hashable, frozenset[Hashable]]
    author = _groups((each.row.student.key, (each.lab, each.team)) for each in everyone)
    for lab in holding if len(set(author.values())) <= MOST_HOLDERS else ():
        holders = [each for each in everyone if each.lab is lab]
        pairs = itertools.combinations(holders, 2)
        if apart := [
            (a, b) for a, b in pairs if b.row.student.key not in author[a.row.student.key]
        ]:
            yield holders, apart


def _total(evidence: list[Evidence]) -> float:
    ascending = sorted(evidence, key=lambda each: each.score)
    return sum({each.trace.cause or each.trace.key: each.score for each in ascending}.values())


def _teams(submissions: list[Submission]) -> Counter[Lab]:
    return Counter(lab for lab, _ in {(each.lab, each.team) for each in submissions})


def _by_name(submission: Submission) -> tuple[str, str]:
    return submission.row.student.name.casefold(), submission.row.student.key


def _groups(links: Iterable[tuple[Item, Item]]) -> dict[Item, frozenset[Item]]:
    """For each item, all that it is linked to, directly or not."""
    group_of: dict[Item, frozenset[Item]] = {}
    for link in links:
        group = frozenset(link).union(*(group_of.get(item, ()) for item in link))
        group_of |= dict.fromkeys(group, group)
    return group_of


def _counts(ordered: NDArray[np.uint32], values: NDArray[np.uint32]) -> NDArray[np.intp]:
    return ordered.searchsorted(values, "right") - ordered.searchsorted(values)


def _examine(
    lab: Lab, course: list[Lab], cells: list[Cell], result: Result
) -> tuple[dict[int, Trace], set[int]]:
    """The traces of a submission by their keys, and all its pieces, with those of right answers."""
    slots = [slot for each in {lab, *course} for slot in each.slots]
    known_ids = {slot.cell.get("id") for slot in slots}
    # Where the course's own cells differ, the student may just have another release of the lab.
    others = [slot for slot in lab.slots if slot.role not in (Role.ANSWER, Role.OPEN)]
    fixed = {name for slot in others for name in (slot.cell.get("id"), slot.grade_id) if name}
    released = {slot.released for slot in slots} - {""}
    own = [
        cell
        for cell in cells
        if not fixed & {cell.id, cell.grade_id} and cell.source not in released
        if len(cell.source) <= LONGEST_CELL
    ]
    stub_lines = {
        line.strip() for s in lab.with_role(Role.ANSWER) for line in s.released.split("\n")
    }
    traces = [trace for cell in own for trace in _passages(cell, stub_lines)]
    prose = {piece: 1 for trace in traces for piece in trace.pieces}
    pieces = set(prose)
    for trace, is_wrong in _answers(lab, own, result):
        pieces.update(trace.pieces)
        traces += [trace] * is_wrong
    if len(pieces) > len(prose):
        whole = [cell.source for cell in cells if cell.source.strip()]
        traces.append(Trace(WHOLE_TEXT, _key(lab.name, whole), pieces=prose))
    # A tool that gave every cell a new id may have done so before the lab was handed out.
    if 2 * len(known_ids & {cell.id for cell in cells}) > len(lab.slots):
        for cell in own:
            if not cell.grade_id and cell.id not in known_ids and _is_random(cell.id):
                kind, cause = (ADDED_CELL, "") if cell.source.strip() else (EMPTY_CELL, "empty")
                traces.append(
                    Trace(kind, _key(kind, cell.id), cell.source, label=cell.id, cause=cause)
                )
    return {trace.key: trace for trace in traces}, pieces


def _is_random(name: str) -> bool:
    """Like the ids of JupyterLab, nbformat and Colab, and unlike `00000012` or `a1b2c3d4`."""
    steps = [ord(later) - ord(earlier) for earlier, later in zip(name, name[2:], strict=False)]
    if 2 * sum(0 <= step <= 2 for step in steps) > len(steps):
        return False
    if COLAB_ID.fullmatch(name):
        return len(re.findall(r"[A-Z][a-z]{0,2}(?![a-z])", name)) >= 3 and not name.isupper()
    return bool(RANDOM_ID.fullmatch(name)) and not name.isdigit()


def _passages(cell: Cell, stub_lines: set[str]) -> Iterator[Trace]:
    """The prose of comments and text cells. Code, formulas and error messages coincide."""
    text = "\n".join("" if line.strip() in stub_lines else line for line in cell.source.split("\n"))
    for block in STRING_OR_COMMENT.findall(text) if cell.kind == "code" else text.split("\n\n"):
        for passage in SENTENCES.findall(squeezed(block.replace("#", " "))):
            words = _words(passage)
            if len(words) >= max(RUN, 0.6 * len(passage.split())) and not ERROR_MESSAGE.search(
                block
            ):
                yield Trace(PASSAGE, _key(words), passage, dict.fromkeys(_runs(words), 1))


def _words(text: str) -> list[str]:
    """Without symbols, so that a formula or a line of code has next to none."""
    words = (word.strip(".,;:!?\"'()*#") for word in text.casefold().split())
    return [word for word in words if word.isalpha() and len(word) > 1]


def _runs(words: list[str]) -> Iterator[int]:
    return (_hash(" ".join(words[i : i + RUN])) for i in range(len(words) - RUN + 1))


def _key(*values: object) -> int:
    return int.from_bytes(hashlib.blake2b(ascii(values).encode(), digest_size=8).digest())


def _hash(text: str) -> int:
    return zlib.crc32(text.encode("utf-8", "replace"))


def _answers(lab: Lab, cells: list[Cell], result: Result) -> Iterator[tuple[Trace, bool]]:
    """For each test, the student's code that it reaches, and whether that is a wrong answer."""
    definitions = {name: each for cell in cells for name, each in _definitions(cell).items()}
    for slot in lab.with_role(Role.TEST):
        mark = result.marks.get(slot.grade_id)
        if mark is None or mark.kind == "not_attempted":
            continue
        tested = {name for statement in slot.code.statements for name in statement.reads}
        names = sorted(tested & lab.answer_names & definitions.keys())
        helpers = definitions.keys() - lab.answer_names
        for name in names:  # It grows by the helpers that are called.
            called = dict.fromkeys(TOKEN.findall(definitions[name].code))
            reached = helpers - definitions[name].variables
            names += [other for other in called if other in reached and other not in names]
        chosen = set(names).union(*(definitions[name].variables for name in names))
        code = "\n".join(definitions[name].code for name in names)
        lines = [TOKEN.findall(line) for line in code.split("\n") if line.strip()]
        body = [line for line in lines if line[0] != "def"]
        if sum(map(len, body)) < SHORTEST_ANSWER:
            continue
        in_order = dict.fromkeys(token for line in lines for token in line if token in chosen)
        numbers = {name: number for number, name in enumerate(in_order)}
        renamed = [[numbers.get(token, token) for token in line] for line in lines]
        indents = [len(line) - len(line.lstrip()) for line in code.split("\n") if line.strip()]
        key = _key(lab.name, slot.grade_id, mark.headline, renamed, indents)
        shapes = [["_" if token in chosen else token for token in line] for line in body]
        pieces = {_hash(" ".join(shape)): len(shape) for shape in shapes}
        text = "\n\n".join(definitions[name].written for name in names)
        is_wrong = mark.kind in ("wrong", "hidden", "exception") and not (
            mark.doubt or NOT_ITS_OWN_FAULT.search(mark.headline + mark.explanation)
        )
        yield Trace(WRONG_ANSWER, key, text, pieces, slot.title, mark.headline), is_wrong


class Definition(NamedTuple):
    written: str
    code: str  # in a standard layout, without comments or docstrings
    variables: set[str]


def _definitions(cell: Cell) -> dict[str, Definition]:
    if cell.kind != "code":
        return {}
    found = {}
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(*UNPARSABLE):
        try:
            tree = ast.parse(python := cell.source)
        except SyntaxError:
            tree = ast.parse(python := parse(cell.source).python)
        lines = python.split("\n")
        for node in tree.body:
            match node:
                case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Assign([ast.Name(name)]):
                    written = "\n".join(lines[node.lineno - 1 : node.end_lineno])
                    code = DOCSTRING.sub("", ast.unparse(node))
                    compiled = compile(ast.Module([node], []), "<cell>", "exec")  # It is never run.
                    found[name] = Definition(written, code, set(_variables(compiled)))
    return found


def _variables(code: CodeType) -> Iterator[str]:
    yield from (*code.co_varnames, *code.co_cellvars)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _variables(constant)


@lru_cache(maxsize=64)
def _lab_pieces(lab: Lab) -> NDArray[np.uint32]:
    texts = [text for slot in lab.slots for text in {slot.released, slot.solution}]
    texts += [data[:1_000_000].decode(errors="replace") for data in lab.files.values()]
    return _pieces_of(texts)


@cache
def _shipped_pieces() -> NDArray[np.uint32]:
    """The book, the labs, and the package, which holds the hints and the checks' messages."""
    paths = [*_course.shipped("book").glob("*.md"), *Path(_course.__file__).parent.rglob("*.py")]
    texts = [path.read_text(encoding="utf-8") for path in paths]
    for path in _course.shipped("labs").glob("*/*.ipynb"):
        texts += [cell.source for cell in notebooks.read(path.read_bytes())[0]]
    return _pieces_of(texts)


def _pieces_of(texts: list[str]) -> NDArray[np.uint32]:
    return np.sort(np.fromiter((run for text in texts for run in _runs(_words(text))), np.uint32))
