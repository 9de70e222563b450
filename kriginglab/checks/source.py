"""Where a line of the student's code is, as Jupyter numbers it."""

import linecache
import sys
from typing import Any, NamedTuple


class Line(NamedTuple):
    function: str
    number: int
    text: str


def line_of(function: str, filename: str, number: int) -> Line:
    text = linecache.getline(filename, number).strip()
    return Line(function, number + _blank_lines_dropped(filename), text)


def ipython_shell() -> Any:
    """The running shell or None, without importing IPython to find out."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def _blank_lines_dropped(filename: str) -> int:
    """IPython drops the empty lines at the top of a cell, but Jupyter's margin counts them."""
    shell = ipython_shell()
    run = "".join(linecache.getlines(filename))
    if shell is None or not run.partition("\n")[0].strip():
        return 0
    match shell.compile.format_code_name(filename):
        case (_, label) if (count := label.removeprefix("In[").rstrip("]")).isdigit():
            history = shell.history_manager.input_hist_raw
            typed = history[int(count)] if int(count) < len(history) else ""
            return typed[: len(typed) - len(typed.lstrip())].count("\n")
    return 0
