"""Put into words what the search and the trace have shown, and nothing else."""

import ast
from collections.abc import Sequence

from kriginglab.checks.diagnosis import kinds
from kriginglab.checks.diagnosis.edits import MOST_LINES
from kriginglab.checks.diagnosis.pieces import as_numbers, same
from kriginglab.checks.diagnosis.program import ANSWER
from kriginglab.checks.diagnosis.search import Repair
from kriginglab.checks.diagnosis.trace import BLOCKS, LOOPS, Setting, Trace, written_by
from kriginglab.checks.diagnosis.workshop import Stage
from kriginglab.checks.source import Line
from kriginglab.checks.verdict import Finding


def of_repairs(repairs: list[Repair], before: Trace, after: Trace) -> Finding:
    """`after` is the trace of the first repair."""
    lines = list(dict.fromkeys(line for repair in repairs for line in repair.lines))
    edits = [edit for repair in repairs for edit in repair.edits]
    changes: dict[str, list[str]] = {}
    for number, kind in sorted(
        {(e.lines[0].number, e.kind) for e in edits if e.kind != kinds.VALUE}
    ):
        changes.setdefault(kind, []).append(f"line {number}")
    about = [f"On {_listed(where)}, the change concerns {kind}." for kind, where in changes.items()]
    if len(repairs) > 1:
        where = _listed([str(line.number) for line in _in_order(lines)], "or")
        said = [f"A change on line {where} makes your results right: one is enough.", *about]
    elif len(edits) > 1:
        # Beside a piece that is put in outright, almost any edit can do, so its kind says little.
        said = ["Two changes there make your results right.", *about * repairs[0].is_code]
    elif changes:
        said = [f"One small change there makes your results right. It concerns {edits[0].kind}."]
    elif any(after.text.of(end).startswith("return _piece") for end in after.ends):
        said = [_narrowed(before, lines)]
    else:
        said = ["With the right value put in there, the rest of your function works."]
    if len(repairs) == 1:
        is_exact = all(len(edit.lines) == 1 for edit in edits)
        said.append(_first_wrong(before, after, lines if is_exact else []) or _right(before, lines))
    return _finding(before, lines, said, edits[0].kind)


def of_trace(trace: Trace) -> Finding | None:
    """With no repair at hand: the few lines between the last right values and the end."""
    lines = list(dict.fromkeys(line for end in trace.ends for line in trace.suspects(end)))
    if isinstance(trace.outcome.error, NameError | ImportError):
        return _finding(trace, [trace.text.line(trace.ends[0])], [], kinds.VARIABLE)
    if trace.changes_argument is not None:
        line, names = trace.text.line(trace.changes_argument), written_by(trace.changes_argument)
        alias = next((s.statement for s in trace.settings.values() if s.name in names), None)
        lines = list(dict.fromkeys([line, trace.text.line(alias or trace.changes_argument)]))
        return _finding(trace, lines, [f"Line {line.number} changes an argument."], kinds.COPY)
    if not 0 < len(lines) <= MOST_LINES:
        return None
    return _finding(trace, lines, [_narrowed(trace, lines), _right(trace, lines)], kinds.VALUE)


def _narrowed(trace: Trace, lines: list[Line]) -> str:
    end = "the error comes from there" if trace.outcome.error else "what comes out does not"
    where = "these lines" if len(lines) > 1 else "this line"
    return f"What goes into {where} agrees with the formula, but {end}."


def _finding(trace: Trace, lines: list[Line], said: list[str], kind: str) -> Finding:
    """The `kind` is that of the first of the `lines`."""
    answer = trace.text.line(trace.functions[ANSWER]).function
    return Finding(tuple(_in_order(lines)), answer, " ".join(filter(None, said)), lines[0], kind)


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


def _right(trace: Trace, lines: list[Line], changed: Sequence[str] = (), end: str = ".") -> str:
    """Such as "`R` and `mu` are right": variables above the lines that hold a named piece."""
    holds: dict[str, bool] = {}
    first = min(line.number for line in lines)
    for name, statement, values in _whole_settings(trace):
        line, piece = trace.text.line(statement), trace.piece(values)
        if line.function == lines[0].function:
            holds[name] = bool(piece and piece.name) and line.number < first and name not in changed
    names = [f"`{name}`" for name, is_right in holds.items() if is_right][-5:]
    return f"{_listed(names)} {'are' if len(names) > 1 else 'is'} right{end}" if names else ""


def _first_wrong(before: Trace, after: Trace, lines: list[Line]) -> str:
    """The first variable that the repair changes, if it is on those lines and then is a piece."""
    due = {(s.name, after.text.line(s.statement)): s.values for s in _whole_settings(after)}
    for name, statement, values in _whole_settings(before):
        line = before.text.line(statement)
        theirs = due.get((name, line), [None])
        mine, right = as_numbers(values[0]), as_numbers(theirs[0])
        if mine is None or right is None or same(mine, right):
            continue
        piece = after.piece(theirs)
        if line not in lines or piece is None or isinstance(statement, BLOCKS):
            return ""
        is_news = piece.name not in ("", name) and len(theirs) == 1
        detail = f": it should hold {piece.name}" if is_news else ""
        if mine.shape != right.shape and before.outcome.stage is not Stage.WRONG:
            detail = f": its shape is {mine.shape}, where {right.shape} was due"
        if known := _right(before, lines, [name], "; "):
            return f"{known}`{name}` on line {line.number} is the first that is not{detail}."
        return f"`{name}` on line {line.number} is the first value that is wrong{detail}."
    return ""
