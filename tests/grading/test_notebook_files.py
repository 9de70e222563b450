"""What is said of a notebook whose JSON is cut short or damaged."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kriginglab.grading import notebooks
from tests.grading import kit

CODE = 'names = ["é", "\\n", "😀",]\nsizes = {1: 2, }'
NOTEBOOK = kit.notebook([kit.cell(CODE, name="answer", solution=True), kit.cell("pass")])
NOTEBOOK["metadata"]["numbers"] = [-1.5e-20, 1e30, float("nan"), float("-inf")]
TEXT = json.dumps(NOTEBOOK, indent=1)


def cause(text):
    """Why the file cannot be read, or "" if it can."""
    try:
        notebooks.read(text.encode() if isinstance(text, str) else text)
    except notebooks.Unreadable as fault:
        return str(fault)
    return ""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32-le"])
@pytest.mark.parametrize(
    "layout", [{"indent": 1}, {"indent": 0}, {"indent": 2, "ensure_ascii": False}, {}], ids=str
)
def test_a_file_cut_at_any_byte_is_truncated(layout, encoding):
    content = json.dumps(NOTEBOOK, **layout).encode(encoding)
    causes = {cause(content[:length]).partition(":")[0] for length in range(4, len(content))}
    assert causes == {"is truncated"}


def test_a_character_lost_before_the_end_is_never_called_a_truncation():
    causes = [cause(TEXT[:at] + TEXT[at + 1 :]) for at in range(len(TEXT) - 2)]
    assert not [each for each in causes if "truncated" in each]
    assert any("a bracket still open" in each for each in causes)


@settings(derandomize=True, deadline=None, max_examples=1000)
@given(st.integers(3, len(TEXT) - 2), st.integers(0, 40), st.text('{}[]",:\\ \n0e.-tx', max_size=3))
def test_damage_before_the_end_is_never_called_a_truncation(at, lost, junk):
    assert "truncated" not in cause(TEXT[:at] + junk + TEXT[min(at + lost, len(TEXT) - 2) :])


@pytest.mark.parametrize(
    ("text", "line", "fault"),
    [
        ('{"cells": []}}', 1, "Extra data"),
        ('{"cells": [],\n"a": tru}', 2, "Expecting value"),
        ('\n\n{"cells": [],\n"a" 5}', 4, "Expecting ':' delimiter"),
        ('{\n"cells": [],\n"a: 5\n}', 3, "Unterminated string"),
        ('{"cells": [,]}', 1, "Expecting value"),
        ('{"cells": [1,],\n"a": 5 6}', 2, "Expecting ',' delimiter"),
    ],
)
def test_damage_is_named_with_its_line(text, line, fault):
    assert cause(text) == f"is damaged: invalid JSON at line {line} ({fault})"


@pytest.mark.parametrize("closing", [r"\n\}", r"\n +\]", r"\n *[\]}]"])
def test_trailing_commas_are_ignored_but_not_those_in_the_code(closing):
    cells, repairs = notebooks.read(re.sub(closing, r",\g<0>", TEXT).encode())
    assert [cell.source for cell in cells] == [CODE, "pass"]
    assert repairs == ["trailing commas in its JSON ignored"]
