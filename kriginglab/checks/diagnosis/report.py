"""Put into words what the search and the trace have shown, and nothing else."""

import ast
from collections.abc import Sequence

from kriginglab.checks.diagnosis import kinds
from kriginglab.checks.diagnosis.edits import MOST_LINES
from kriginglab.checks.diagnosis.pieces import as_numbers, same
from kriginglab.checks.diagnosis.program import ANSWER
from kriginglab.checks.diagnosis.search import Repair
from kriginglab.checks.diagnosis.trace import BLOCKS, LOOPS, Setting, Trace
from kriginglab.checks.source import Line
from kriginglab.checks.verdict import Finding


def of_repairs(repairs: list[Repair], before: Trace, after: Trace) -> Finding:
    """`after` is the trace of the first repair."""
    best = repairs[0]
    lines = list(dict.fromkeys(line for repair in repairs for line in repair.lines))
    edits = [edit for repair in repairs for edit in repair.edits]
    about = [
        f"On line {edit.lines[0].number}, it concerns {edit.kind}."
        for edit in edits
        if edit.kind != kinds.VALUE
    ]
    if len(repairs) > 1:
        where = _listed([str(line.number) for line in _in_order(lines)], "or")
        said = f"Your function gives right results after a change on line {where}: one is enough."
    elif len(edits) > 1:
        said = "Your function gives right results after two changes there."
    elif about:
        said = f"One small change there makes your results right. It concerns {edits[0].kind}."
        about = []
    else:
        said = "With the right value in place of what is computed there, your results are right."
    values = _first_wrong(before, after, lines) if len(repairs) == 1 else ""
    return _finding(before, lines, " ".join([said, *about]), values, best.edits[0].kind)


def of_trace(trace: Trace) -> Finding | None:
    """With no repair at hand: the few lines between the last right values and the end."""
    lines = list(dict.fromkeys(line for end in trace.ends for line in trace.suspects(end)))
    if isinstance(trace.outcome.error, NameError | ImportError):
        lines = lines[-1:]
    if not 0 < len(lines) <= MOST_LINES:
        return None
    said = "No small change that we tried makes your results right."
    if right := _right_before(trace, lines):
        said += f" {right}, so look at what is made of that there."
    return _finding(trace, lines, said, "", kinds.VALUE)


def _finding(trace: Trace, lines: list[Line], said: str, values: str, kind: str) -> Finding:
    answer = trace.text.line(trace.functions[ANSWER]).function
    return Finding(tuple(_in_order(lines)), answer, " ".join(filter(None, [said, values])), kind)


def _in_order(lines: Sequence[Line]) -> list[Line]:
    return sorted(lines, key=lambda line: line.number)


def _listed(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _whole_settings(trace: Trace) -> list[Setting]:
    """A variable that a loop builds counts once, when the loop has ended."""

    def is_built(setting: Setting) -> bool:
        match setting.statement:
            case ast.Assign([ast.Name() | ast.Tuple()]):
                return False
        return not isinstance(setting.statement, BLOCKS) and bool(
            trace.around(setting.statement, LOOPS)
        )

    return [setting for setting in trace.settings.values() if not is_built(setting)]


def _right_before(trace: Trace, lines: list[Line], changed: Sequence[str] = ()) -> str:
    """Such as "`R` and `mu` are right": the variables above the lines that hold a named piece."""
    holds: dict[str, bool] = {}
    for name, statement, values in _whole_settings(trace):
        if trace.text.line(statement) in lines:
            break
        piece = trace.piece(values)
        holds[name] = bool(piece and piece.name) and name not in changed
    names = [f"`{name}`" for name, is_right in holds.items() if is_right][-5:]
    return f"{_listed(names)} {'are' if len(names) > 1 else 'is'} right" if names else ""


def _first_wrong(before: Trace, after: Trace, lines: list[Line]) -> str:
    """Compare each variable with what it holds in the repaired function."""
    due = {(s.name, after.text.line(s.statement)): s.values for s in _whole_settings(after)}
    differing: list[tuple[str, Line, str]] = []
    for name, statement, values in _whole_settings(before):
        line = before.text.line(statement)
        theirs = due.get((name, line), [None])
        mine, right = as_numbers(values[0]), as_numbers(theirs[0])
        if mine is None or right is None or (mine.shape == right.shape and same(mine, right)):
            continue
        piece = after.piece(theirs)
        detail = (
            f": it should hold {piece.name}" if piece and piece.name and len(theirs) == 1 else ""
        )
        if mine.shape != right.shape:
            detail = f": its shape is {mine.shape}, where {right.shape} was due"
        differing.append((name, line, detail))
    known = _right_before(before, lines, [name for name, _, _ in differing])
    if not differing or differing[0][1] not in lines:
        return f"{known}." if known else ""
    name, line, detail = differing[0]
    if known:
        return f"{known}; `{name}` on line {line.number} is the first that is not{detail}."
    return f"`{name}` on line {line.number} is the first value that is wrong{detail}."
