"""Find what a lab itself changes in the interpreter, so that the guard does not undo it.

A patch is known by a word: `print` for `builtins.print = ...` or `patch("builtins.print")`, `seed`
for `np.random.seed(1)`. The words come from the course's text. What happens while a test runs
would not do, since a test calls the student's functions.
"""

import ast
import warnings
from collections.abc import Iterable, Iterator
from functools import lru_cache

from kriginglab.grading.course import Lab, Role
from kriginglab.grading.statements import parse

SETTERS = {"setattr", "delattr", "patch", "object", "multiple"}  # the last two are `patch`'s
SETTINGS = {"seed", "seterr", "setrecursionlimit"}
FATAL_WARNINGS = "warnings"


@lru_cache(maxsize=256)
def by_answers(lab: Lab) -> frozenset[str]:
    """What the solutions patch, and so a student may."""
    return _in_all(slot.solution for slot in lab.with_role(Role.ANSWER) if slot.is_code)


@lru_cache(maxsize=256)
def by_course(lab: Lab) -> frozenset[str]:
    cells = [slot.solution for slot in lab.slots if slot.is_code]
    modules = [
        content.decode(errors="replace")
        for name, content in lab.files.items()
        if name.endswith(".py")
    ]
    return _in_all(cells + modules)


def _in_all(sources: Iterable[str]) -> frozenset[str]:
    return frozenset(word for source in sources for word in made_by(source))


@lru_cache(maxsize=1024)
def made_by(source: str) -> frozenset[str]:
    with warnings.catch_warnings(action="ignore"):
        trees = [ast.parse(statement.code) for statement in parse(source).statements]
    return frozenset(word for tree in trees for node in ast.walk(tree) for word in _words(node))


def _words(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.Attribute(owner, name, ast.Store() | ast.Del()) if _name(owner) != "self":
            yield name
        case ast.Subscript(owner, ast.Constant(str(name)), ast.Store() | ast.Del()):
            if _is_namespace(owner):
                yield name
        case ast.Call(function, arguments, keywords):
            called = _name(function)
            values = [*arguments[:2], *(keyword.value for keyword in keywords)]
            texts = [str(value.value) for value in values if isinstance(value, ast.Constant)]
            updates = isinstance(function, ast.Attribute) and _is_namespace(function.value)
            if called in SETTERS or (called == "update" and updates):
                yield from (text.rpartition(".")[2] for text in texts)
                yield from (keyword.arg for keyword in keywords if keyword.arg)
            elif called in SETTINGS:
                yield called
            elif called in ("simplefilter", "filterwarnings") and "error" in texts:
                yield FATAL_WARNINGS


def _is_namespace(node: ast.expr) -> bool:
    if isinstance(node, ast.Call):
        return _name(node.func) in ("vars", "globals")
    return _name(node) in ("__dict__", "__builtins__", "modules")


def _name(node: ast.expr) -> str:
    match node:
        case ast.Name(name) | ast.Attribute(attr=name):
            return name
    return ""
