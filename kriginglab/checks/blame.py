"""One mistake costs once: try a failing function again on top of correct earlier ones."""

import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from types import CellType, FunctionType, MethodType
from typing import Any

from kriginglab.checks.task import FunctionTask

MISSING = object()


class StandIns:
    """Every place where the student's code keeps a function of an earlier task."""

    def __init__(self, task: FunctionTask, function: Any, namespaces: list[dict[str, Any]]) -> None:
        self.called: set[str] = set()
        self.raised = False
        self._places: list[tuple[str, Any, Callable[[Any], None]]] = []
        self._earlier = earlier = {name: t for name, t in task.earlier.items() if t.built_upon}
        theirs: dict[int, str] = {}
        for namespace in namespaces:
            for name in earlier:
                if callable(namespace.get(name)):
                    theirs[id(namespace[name])] = name
                elif earlier[name].lab == task.lab:
                    # Its cell was deleted or has a syntax error, or a variable took its name.
                    self._add(name, namespace.get(name, MISSING), partial(_put, namespace, name))
        for key, value, put in _references(function, namespaces):
            if callable(value) and value is not function:
                own_name = value.__name__ if isinstance(value, FunctionType) else None
                for candidate in (key, theirs.get(id(value)), own_name):
                    if candidate in earlier:
                        self._add(candidate, value, put)
                        break
        self.names = [name for name in earlier if any(name == p[0] for p in self._places)]

    def _add(self, name: str, value: Any, put: Callable[[Any], None]) -> None:
        if value is not self._earlier[name].reference:
            self._places.append((name, value, put))

    def original(self, name: str) -> Any:
        """What the student has under that name, or None."""
        # An answer may run code of several namespaces, of which only one has the name.
        values = (value for other, value, _ in self._places if other == name)
        return next(filter(callable, values), None)

    @contextmanager
    def replacing(self, names: Collection[str]) -> Iterator[None]:
        self.called = set()
        with ExitStack() as stack:
            for name, original, put in self._places:
                if name in names:
                    stack.callback(put, original)
                    put(self._stand_in(name, original))
            yield

    def _stand_in(self, name: str, original: Any) -> Callable[..., Any]:
        correct = self._earlier[name].reference

        def stand_in(*arguments: Any, **keywords: Any) -> Any:
            self.called.add(name)
            if keywords:  # The student may have renamed the parameters.
                with suppress(TypeError, ValueError):
                    bound = inspect.signature(original).bind(*arguments, **keywords)
                    arguments, keywords = bound.args, bound.kwargs
            try:
                return correct(*arguments, **keywords)
            except Exception:
                self.raised = True
                raise

        return stand_in

    def at_fault(self, passes: Callable[[], bool]) -> list[str]:
        """After a pass with all of them replaced: the fewest that have to be.

        The latest is given back first, so the blame falls on the root of a chain of calls.
        """
        replaced, called = set(self.names), self.called
        for name in reversed(self.names):
            replaced.remove(name)
            if name in called:
                with self.replacing(replaced):
                    if passes():
                        called = self.called
                    else:
                        replaced.add(name)
        return [name for name in self.names if name in replaced]


def _put(namespace: dict[str, Any], name: str, value: Any) -> None:
    if value is MISSING:
        namespace.pop(name, None)
    else:
        namespace[name] = value


def _put_default(function: FunctionType, index: int, value: Any) -> None:
    defaults = function.__defaults__ or ()
    function.__defaults__ = (*defaults[:index], value, *defaults[index + 1 :])


def _contents(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return MISSING


Reference = tuple[str, Any, Callable[[Any], None]]


def _entries(namespace: dict[str, Any]) -> list[Reference]:
    return [(key, value, partial(_put, namespace, key)) for key, value in namespace.items()]


def _held_by(holder: Any) -> list[Reference]:
    if isinstance(holder, partial):
        return _entries(holder.keywords)
    if not isinstance(holder, FunctionType):
        return _entries(getattr(holder, "__dict__", {})) if not isinstance(holder, type) else []
    cells = zip(holder.__code__.co_freevars, holder.__closure__ or (), strict=True)
    defaults = enumerate(holder.__defaults__ or ())
    return [
        *((key, _contents(cell), partial(setattr, cell, "cell_contents")) for key, cell in cells),
        *(("", value, partial(_put_default, holder, index)) for index, value in defaults),
        *_entries(holder.__kwdefaults__ or {}),
    ]


def _references(function: Any, namespaces: list[dict[str, Any]]) -> Iterator[Reference]:
    """Globals, and the closures, defaults and attributes of the student's callables."""

    def is_theirs(value: Any) -> bool:
        if isinstance(value, FunctionType):
            return any(value.__globals__ is namespace for namespace in namespaces)
        return isinstance(value, partial)

    pending = [entry for namespace in namespaces for entry in _entries(namespace)]
    holders, seen = [function], set()
    while pending or holders:
        if pending:
            yield (entry := pending.pop())
            if is_theirs(entry[1]):
                holders.append(entry[1])
        elif id(holder := holders.pop()) not in seen:
            seen.add(id(holder))
            if isinstance(holder, MethodType):
                holders += [holder.__func__, holder.__self__]
                continue
            if isinstance(holder, partial):
                holders.append(holder.func)
            pending += _held_by(holder)
