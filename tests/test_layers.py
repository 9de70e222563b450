"""Imports point one way: command line → grading → checks → plots → mathematics."""

import ast
import sys
from pathlib import Path

import pytest

import kriginglab

PACKAGE = Path(kriginglab.__file__).parent
MATHEMATICS = 0
LAYERS = {
    **dict.fromkeys(["plots", "widgets", "book", "datasets", "reference"], 1),
    **dict.fromkeys(["checks", "notebook"], 2),
    **dict.fromkeys(["grading"], 3),
    **dict.fromkeys(["cli", "__main__"], 4),
}
# The package's front door loads the upper layers on demand.
MODULES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("path", MODULES, ids=lambda path: str(path.relative_to(PACKAGE)))
def test_no_module_imports_a_layer_above_it(path):
    own = LAYERS.get(Path(path.relative_to(PACKAGE).parts[0]).stem, MATHEMATICS)
    for top, *inside in imports(path):
        if top == "kriginglab" and inside:
            assert LAYERS.get(inside[0], MATHEMATICS) <= own, inside
        elif own == MATHEMATICS:
            assert top in {"numpy", "scipy", *sys.stdlib_module_names}
