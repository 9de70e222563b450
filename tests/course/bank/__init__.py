"""Model-written answers to the 25 functions, right and wrong.

`plain`, `loops` and `whitened` each answer every task in one style. All other answers are edits of
`plain`, written as the text that a student would have typed differently.
"""

import inspect
import linecache
from typing import NamedTuple

from tests.course.bank import plain


class Edit(NamedTuple):
    """`old` becomes `new` in the plain answer to `task`. `slip` is the diagnosis expected."""

    task: str
    slip: str | None
    old: str
    new: str

    @property
    def source(self):
        source = inspect.getsource(getattr(plain, self.task))
        assert self.old in source, f"{self.old!r} is not in the plain {self.task}"
        return source.replace(self.old, self.new, 1)

    def function(self):
        return notebook(self.source)[self.task]

    def __str__(self):
        return f"{self.task}: {self.new.strip()!r}"


def edits(tasks, *rows):
    """Each row (slip, old, new) for each of the tasks."""
    return [Edit(task, *row) for task in tasks.split() for row in rows]


def run_cell(namespace, source):
    """As IPython does it, so that tracebacks can quote the source."""
    filename = f"<cell {abs(hash(source))}>"
    linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
    exec(compile(source, filename, "exec"), namespace)


PLAIN = compile(inspect.getsource(plain), plain.__file__, "exec")


def notebook(*cells):
    """The namespace of a notebook with every plain answer, then these cells."""
    namespace = {"__name__": "__main__"}
    exec(PLAIN, namespace)
    run_cell(namespace, "import math, scipy, matplotlib.pyplot as plt, kriginglab as kl")
    for cell in cells:
        run_cell(namespace, cell)
    return namespace
