"""The examples in the docstrings of the mathematics and the plots run, and print what they say."""

import doctest
from importlib import import_module

import pytest
from matplotlib import pyplot

from tests.test_layers import MATHEMATICS, MODULES, room

WITH_EXAMPLES = [
    name
    for name, path in MODULES.items()
    if room(name) in (*MATHEMATICS, "plots") and ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples(module):
    results = doctest.testmod(import_module(f"kriginglab.{module}"))
    pyplot.close("all")
    assert results.attempted and not results.failed
