"""Cut a code cell into its top-level statements, and see which names each binds and reads.

Nothing is executed here. A statement is the unit that the grader runs, skips or drops, so that an
`exit()` at the end of a cell does not take with it the function defined above.
"""

import ast
import itertools
import re
import symtable
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from IPython.core.inputtransformer2 import TransformerManager

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
UNPARSABLE = (SyntaxError, ValueError, RecursionError, MemoryError)
# These cell magics run their body as ordinary code. The kernel does the work of `%%capture`.
WRAPPING_MAGICS = re.compile(r"(?:\s*%%(?:time|capture|prun)\b.*)*")
CAPTURE = re.compile(r"%%capture(.*)")
BARE_INSTALL = re.compile(r"(?m)^(?=(?:pip3?|conda) install )")
DEFINED = re.compile(r"(?m)^\s*(?:def|class)\s+(\w+)|^(\w+)\s*=")
OPAQUE = re.compile(
    r"\bimport \*|\b(exec|globals)\(|\bsys\.path\b|\.chdir\(|_magic\('(run|writefile|file)'"
)


@dataclass(frozen=True)
class Statement:
    code: str
    line: int
    key: str  # equal for statements that differ only in comments and layout
    binds: frozenset[str]
    assigns: frozenset[str]  # the same, without the `a` of `a[i] = ...`
    reads: frozenset[str]
    calls_on: frozenset[str]  # `table` in `table.update(...)`: the statement may change it
    is_import: bool
    is_definition: bool
    is_expression: bool
    is_unwritten: bool  # a function that does nothing yet
    is_opaque: bool  # it may bind names that cannot be seen from here


@dataclass(frozen=True)
class Code:
    python: str  # the cell, with IPython's syntax turned into Python
    statements: tuple[Statement, ...] = ()
    syntax_error: str = ""
    capture: str | None = None  # the arguments of its `%%capture`

    @property
    def captured_as(self) -> frozenset[str]:
        return frozenset(word for word in (self.capture or "").split() if word.isidentifier())

    @property
    def binds(self) -> frozenset[str]:
        return bound_by(self.statements) | self.captured_as

    @property
    def keys(self) -> frozenset[str]:
        return frozenset(statement.key for statement in self.statements)


def bound_by(statements: Iterable[Statement]) -> frozenset[str]:
    return frozenset(name for statement in statements for name in statement.binds)


@lru_cache(maxsize=1024)
def parse(source: str) -> Code:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            body = WRAPPING_MAGICS.sub("", source, count=1)
            magics = source[: len(source) - len(body)]
            python, tree = _as_python("\n" * magics.count("\n") + body)
            capture = CAPTURE.search(magics)
            statements = tuple(_statements(python, tree))
            return Code(python, statements, capture=capture[1].strip() if capture else None)
        except UNPARSABLE as error:
            if isinstance(error, SyntaxError):
                return Code(source, syntax_error=f"{error.msg}, line {error.lineno or 1}")
            return Code(source, syntax_error="Python cannot parse it")


def defined_in(source: str) -> set[str]:
    """The names that a cell defines, even if it has a syntax error."""
    code = parse(source)
    if code.syntax_error:
        return {function or variable for function, variable in DEFINED.findall(source)}
    return {name for s in code.statements if not s.is_import for name in s.binds}


def squeezed(text: str) -> str:
    return " ".join(text.split())


def _as_python(source: str) -> tuple[str, ast.Module]:
    try:
        return source, ast.parse(source)
    except SyntaxError as error:
        source = BARE_INSTALL.sub("!", source)
        blank_lines = source[: len(source) - len(source.lstrip())].count("\n")
        try:
            python = "\n" * blank_lines + TransformerManager().transform_cell(source)
        except Exception:
            raise error from None
        return python, ast.parse(python)


def _statements(python: str, tree: ast.Module) -> Iterator[Statement]:
    encoded = python.encode()  # The tree's columns count bytes.
    lines = encoded.splitlines(keepends=True)
    starts = [0, *itertools.accumulate(map(len, lines))]
    for node in tree.body:
        line, column = node.lineno, node.col_offset
        if isinstance(node, DEFINITIONS) and node.decorator_list:
            line = node.decorator_list[0].lineno
            while line > 1 and not lines[line - 1].startswith(b"@"):
                line -= 1
        end = starts[(node.end_lineno or line) - 1] + (node.end_col_offset or 0)
        code = encoded[starts[line - 1] + column : end].decode()
        binds, reads = _names(code, node)
        changed, calls_on = _changed_objects(node)
        yield Statement(
            code=code,
            line=line,
            key=ast.dump(node),
            binds=binds | changed,
            assigns=binds,
            reads=reads,
            calls_on=calls_on,
            is_import=isinstance(node, ast.Import | ast.ImportFrom),
            is_definition=isinstance(node, DEFINITIONS),
            is_expression=isinstance(node, ast.Expr),
            is_unwritten=_is_unwritten(node),
            is_opaque=not isinstance(node, DEFINITIONS) and bool(OPAQUE.search(code)),
        )


def _names(code: str, node: ast.stmt) -> tuple[frozenset[str], frozenset[str]]:
    """The global names that a statement binds, and those that it or its functions read."""
    try:
        top = symtable.symtable(code, "<cell>", "exec")
    except SyntaxError:
        names = [name for name in ast.walk(node) if isinstance(name, ast.Name)]
        stored = frozenset(name.id for name in names if isinstance(name.ctx, ast.Store))
        return stored, frozenset(name.id for name in names)
    binds, reads, tables = set(), set(), [top]
    for table in tables:
        tables += table.get_children()
        for symbol in table.get_symbols():
            if table is top or symbol.is_global():
                if symbol.is_assigned() or symbol.is_imported():
                    binds.add(symbol.get_name())
                if symbol.is_referenced():
                    reads.add(symbol.get_name())
    return frozenset(binds), frozenset(reads)


def _changed_objects(node: ast.stmt) -> tuple[frozenset[str], frozenset[str]]:
    """The `a` of `a[i] = ...` and of `a.b = ...`; then the `a` of `a.method()`."""
    assigned, called = set(), set()
    for part in () if isinstance(node, DEFINITIONS) else ast.walk(node):
        if isinstance(part, ast.Attribute | ast.Subscript) and not isinstance(part.ctx, ast.Load):
            assigned.add(_root(part))
        elif isinstance(part, ast.Call) and isinstance(part.func, ast.Attribute):
            called.add(_root(part.func))
    return frozenset(assigned - {""}), frozenset(called - {""})


def _root(node: ast.expr) -> str:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""


def _is_unwritten(node: ast.stmt) -> bool:
    if not isinstance(node, ast.FunctionDef):
        return False
    body = [
        part
        for part in node.body
        if not isinstance(part, ast.Pass)
        and not (isinstance(part, ast.Expr) and isinstance(part.value, ast.Constant))
    ]
    if any(isinstance(part, ast.Return) for part in ast.walk(node)):
        return False
    return not body or (isinstance(body[-1], ast.Raise) and "NotImplemented" in ast.dump(body[-1]))
