"""Decide which statements of a rebuilt notebook to run, and what each test depends on."""

import ast
import builtins
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache

from kriginglab.grading.course import Lab, Role, Slot
from kriginglab.grading.running import patches
from kriginglab.grading.running.rebuild import Part
from kriginglab.grading.statements import Statement, bound_by, parse

ANY_NAME = "*"
# Stand-ins for IPython's names for what the cells above have shown, and for their text.
RESULTS, INPUTS = "<results>", "<inputs>"
HISTORY = {
    RESULTS: re.compile(r"_{1,3}|_\d+|Out|_oh"),
    INPUTS: re.compile(r"_i{1,3}|_i\d+|In|_ih"),
}


@dataclass(eq=False)
class Step:
    """One statement, or one whole test."""

    cell: int  # its place in the rebuilt notebook, from 1
    part: Part
    code: str
    line: int = 1
    binds: frozenset[str] = frozenset()
    reads: frozenset[str] = frozenset()
    is_last: bool = True  # of its cell
    is_own: bool = False  # the student wrote it
    is_stub: bool = False
    statement: Statement | None = None  # None for a test
    optional: bool = False
    needed: bool = False  # by a test, directly or not
    imports: dict[str, str] = field(default_factory=dict)  # see `Guard.protect`
    patches: frozenset[str] = frozenset()  # those that may outlast its cell: see `patches`
    count: int = 0  # the number that Run All gives its cell
    inputs: tuple[str, ...] = ()  # the cells up to its own, if any code reads them
    ends_cell_on_failure: bool = False
    is_patching: bool = False  # it makes one of `patches`, or calls what does
    # For a test: what it relies on was, in part, written further down the notebook.
    has_late_work: bool = False
    may_run_again: bool = True  # at the end of the notebook, it still tests the same thing

    @property
    def assigns(self) -> frozenset[str]:
        return self.statement.assigns if self.statement else frozenset()

    @property
    def test(self) -> Slot | None:
        return self.part.slot if self.part.role is Role.TEST else None


def plan(lab: Lab, parts: list[Part]) -> list[Step]:
    steps = _all_steps(lab, parts)
    # For a failed test's second chance. They run only if some code reads what they bind.
    again = dict.fromkeys([*_overwritten_imports(lab, steps), *_displaced(steps)])
    steps += [replace(step, optional=True, is_last=False) for step in again]
    _number(steps, parts)
    for step in _patching(steps):
        step.is_patching = True
    for step in _needed(steps):
        step.needed = True
    wanted = _relied_on([step for step in steps if not step.optional], steps)
    steps = [step for step in steps if step in wanted]
    for position, step in enumerate(steps):
        if step.test:
            relied_on = _relied_on([step], steps)
            late = [later for later in steps[position + 1 :] if later in relied_on]
            reused = _reused_by_course(lab, step.test)
            looks_back = step.reads & HISTORY.keys() or any(
                other.reads & HISTORY.keys() and not other.is_own and other.statement
                for other in relied_on
            )
            step.may_run_again = not (looks_back or any(later.binds & reused for later in late))
            step.has_late_work = any(not later.test for later in late)
    return steps


def _number(steps: list[Step], parts: list[Part]) -> None:
    counts, inputs = {}, []
    for part in parts:
        if part.kind == "code" and part.source.strip() and not _is_spliced(part):
            inputs.append(part.source)
        counts[part] = len(inputs)
    are_read = any(INPUTS in step.reads for step in steps)
    for step in steps:
        step.count = counts[step.part]
        step.inputs = tuple(inputs[: step.count]) if are_read else ()


def _is_spliced(part: Part) -> bool:
    """Whether it was cut out of one of the course's cells, where nbgrader would erase it."""
    return part.slot is None and part.optional


def _patching(steps: list[Step]) -> list[Step]:
    able = [step for step in steps if step.patches and not step.optional]
    direct = {step for step in able if patches.made_by(step.code) & step.patches}
    patchers = {name for step in direct for name in step.assigns}
    return [step for step in able if step in direct or step.reads & patchers]


def _needed(steps: list[Step]) -> set[Step]:
    """The tests, the lab's own patches, and all that they rely on."""
    needed = _relied_on([step for step in steps if step.test or step.is_patching], steps)
    # What a locked cell binds stands only if its earlier statements succeed.
    reached = {s.cell: s.line for s in steps if s in needed and s.ends_cell_on_failure}
    return _relied_on([*needed, *(s for s in steps if s.line <= reached.get(s.cell, 0))], steps)


def _all_steps(lab: Lab, parts: list[Part]) -> list[Step]:
    given = {key for slot in lab.slots for key in slot.code.keys}
    stubs = {key for slot in lab.with_role(Role.ANSWER) for key in slot.code.keys}
    shown = {key for slot in lab.with_role(Role.DEMO, Role.TEST) for key in slot.code.keys}
    code_parts = [(cell, part) for cell, part in enumerate(parts, 1) if part.kind == "code"]
    modules = bound_by(
        s for _, part in code_parts for s in parse(part.source).statements if s.is_import
    )
    steps: list[Step] = []
    written: set[str] = set()
    answered = False
    for cell, part in code_parts:
        code = parse(part.source)
        if part.slot and part.role is Role.TEST:
            steps.append(_test_step(lab, cell, part, part.slot, written))
            continue
        # A locked cell that comes after the student's work may be judging it.
        judges = part.role is Role.LOCKED and bool(answered or lab.editable_files)
        answered = answered or part.role is Role.ANSWER
        # An answer that cannot be parsed counts as not written, for the tasks that call it.
        statements = (
            part.slot.code.statements if part.slot and code.syntax_error else code.statements
        )
        for statement in statements:
            # Neither a stub nor a cell that we put back may overwrite the student's work.
            is_stub = statement.is_unwritten or bool(
                statement.key in stubs and statement.binds & lab.answer_names
            )
            is_put_back = part.given is None or code.syntax_error
            if (
                (is_stub or is_put_back)
                and part.role is not Role.LOCKED
                and statement.binds & written
            ):
                continue
            is_own = part.is_own and statement.key not in given
            if is_own and not is_stub:
                written |= statement.binds
            copied = part.role in (None, Role.ANSWER) and statement.key in shown
            is_last = statement is statements[-1]
            shows = is_last and statement.is_expression and not part.optional
            steps.append(
                Step(
                    cell,
                    part,
                    statement.code,
                    statement.line,
                    _changes(statement, modules).union(code.captured_as, [RESULTS] * shows),
                    _reads([statement]),
                    is_last=is_last,
                    is_own=is_own,
                    is_stub=is_stub,
                    statement=statement,
                    optional=part.optional or copied,
                    patches=patches.by_answers(lab) if is_own else patches.by_course(lab),
                    ends_cell_on_failure=judges,
                )
            )
    return steps


def _test_step(lab: Lab, cell: int, part: Part, test: Slot, written: set[str]) -> Step:
    code, patched = parse(part.source), patches.by_course(lab)
    # A name that the lab patches must be looked up as the test runs, unless the student took it.
    imports = {
        name: statement
        for name, statement in _protected_names(lab, test).items()
        if name not in patched or name in written
    }
    reads = _reads(code.statements)
    return Step(cell, part, code.python, 1, code.binds, reads, imports=imports, patches=patched)


def _reads(statements: Iterable[Statement]) -> frozenset[str]:
    names: set[str] = set()
    for statement in statements:
        names |= statement.reads
        for stand_in, pattern in HISTORY.items():
            if any(map(pattern.fullmatch, statement.reads - statement.assigns)):
                names.add(stand_in)
    return frozenset(names)


def _displaced(steps: list[Step]) -> list[Step]:
    """The student's last word on a name, where putting cells in order has put a draft after it."""
    own = [step for step in steps if step.is_own and not step.is_stub]
    as_written = sorted(own, key=lambda step: step.part.position)
    ours, theirs = (
        {name: step for step in order for name in step.assigns} for order in (own, as_written)
    )
    displaced = {step for name, step in theirs.items() if step is not ours[name]}
    return [step for step in as_written if step in displaced]


def _overwritten_imports(lab: Lab, steps: list[Step]) -> list[Step]:
    """The set-up's imports whose names the student used for a variable, as in `np = 50`."""
    own = [step.statement for step in steps if step.is_own and step.statement]
    taken = {name for s in own if not (s.is_import or s.is_definition) for name in s.assigns}
    return [
        step
        for step in steps
        if step.part.role is Role.LOCKED and step.statement and step.statement.is_import
        if step.assigns & taken and not step.assigns & lab.answer_names
    ]


def _changes(statement: Statement, modules: frozenset[str]) -> frozenset[str]:
    """`table.update(...)` may change `table`; `plt.plot(...)` leaves `plt` as it is."""
    opaque = {ANY_NAME} if statement.is_opaque else set()
    return statement.binds | (statement.calls_on - modules) | opaque


def _relied_on(roots: Iterable[Step], steps: list[Step]) -> set[Step]:
    """The roots, the steps that bind a name they read, and so on."""
    binding: dict[str, list[Step]] = {}
    for step in steps:
        for name in step.binds:
            binding.setdefault(name, []).append(step)
    found = set(roots)
    names = [ANY_NAME, *(name for step in found for name in step.reads)]
    while names:
        for step in binding.pop(names.pop(), ()):
            found.add(step)
            names += step.reads
    return found


@lru_cache(maxsize=256)
def _reused_by_course(lab: Lab, test: Slot) -> frozenset[str]:
    """Names that the lab itself changes after a test, such as each question's `result`."""
    position = lab.slots.index(test)
    before, after = (
        [
            statement
            for slot in slots
            if slot.is_code and slot.role is not Role.DEMO
            for statement in parse(slot.solution).statements
        ]
        for slots in (lab.slots[:position], lab.slots[position + 1 :])
    )
    defined = bound_by(statement for statement in before if not statement.is_import)
    changed = {name for statement in after for name in statement.binds | statement.calls_on}
    captured = {name for slot in lab.slots[position + 1 :] for name in slot.code.captured_as}
    return defined & changed | captured


@lru_cache(maxsize=256)
def _protected_names(lab: Lab, test: Slot) -> dict[str, str]:
    """The names in a test that only Python, or the course's imports and constants, should bind."""
    imports: dict[str, str] = {}
    rebound = {"super", "locals", "globals", "vars", "dir", "eval", "exec", "input"}
    above = set(lab.slots[: lab.slots.index(test)])
    for slot in lab.slots:
        rebound |= slot.code.captured_as
        for statement in parse(slot.solution).statements if slot.is_code else ():
            if statement.is_import and statement.is_opaque:
                rebound.update(vars(builtins))
            elif statement.is_import and slot.role is not Role.ANSWER:
                for name in statement.binds:
                    if name not in imports or (slot in above and slot.role is not Role.DEMO):
                        imports[name] = statement.code
            elif (
                slot.role is Role.LOCKED
                and _is_constant(statement)
                and not statement.binds & set(imports)
            ):
                imports.update(dict.fromkeys(statement.binds, statement.code))
            elif slot.role is not Role.DEMO:
                rebound |= statement.binds
    code = parse(test.cell.source)
    read = {name for statement in code.statements for name in statement.reads} - code.binds
    for node in ast.walk(ast.parse("" if code.syntax_error else code.python)):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            rebound.add(node.id)
        elif isinstance(node, ast.arg):
            rebound.add(node.arg)
    return {
        name: imports.get(name, "")
        for name in sorted(read - rebound)
        if name in imports or (name in vars(builtins) and not name.startswith("_"))
    }


def _is_constant(statement: Statement) -> bool:
    match ast.parse(statement.code).body:
        case [ast.Assign([ast.Name()], ast.Constant(value))]:
            return value is not None
    return False
