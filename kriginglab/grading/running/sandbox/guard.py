"""Before each test, undo what the student's cells did to the things the test relies on.

Between two steps the watched modules are as they started. A step gets back the patches of its own
cell, and those that the lab itself made above it: see `running.patches`.

This defeats accidents and casual tricks. Code that shares a process with its test can always
defeat it in turn: docs/instructors.md says so.
"""

import ast
import builtins
import os
import random
import sys
import warnings
from collections.abc import Collection
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

WATCHED = ["builtins", "math", "numpy", "numpy.linalg", "numpy.random", "numpy.testing"]
WATCHED += ["scipy.linalg", "scipy.special", "scipy.stats", "matplotlib.pyplot", "unittest"]
CHANGING = ("_", "_backend_mod")  # IPython and pyplot rebind these as they work.
PRIVATE = "_course_"
DELETED = object()

Place = tuple[str, str]  # a module and its attribute, or `sys.modules` and its key
Patches = dict[Place, Any]


class Guard:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.recursion_limit = sys.getrecursionlimit()
        self.builtins = dict(vars(builtins))
        modules = {
            name: module
            for name, module in sys.modules.items()
            if name in WATCHED or name.partition(".")[0] == "kriginglab"
        }
        self.namespaces = {name: vars(module) for name, module in modules.items()}
        self.original: Patches = {
            (module, name): value
            for module, namespace in self.namespaces.items()
            for name, value in namespace.items()
            if callable(value) or isinstance(value, ModuleType)
            if name not in CHANGING
        }
        self.namespaces |= {"sys": vars(sys), "sys.modules": sys.modules}
        self.original |= {("sys.modules", name): module for name, module in modules.items()}
        self.original |= {("sys", "stdout"): sys.stdout, ("sys", "stderr"): sys.stderr}
        self.watched = [
            (place, self.namespaces[place[0]], place[1], original)
            for place, original in self.original.items()
        ]
        self.code = [(f, f.__code__) for f in self.original.values() if isinstance(f, FunctionType)]
        self.lasting: dict[int, Patches] = {}  # by the cell that made them
        self.patches: Patches = {}
        self.cell = 0
        self.borrowed: set[Place] = set()

    def begin_cell(self, cell: int, borrowed: Patches) -> None:
        """`borrowed` holds for this cell only. A test tried again gets the same patches."""
        self.cell, self.patches = cell, {}
        # Jupyter, too, gives every cell its own `input`.
        self.borrowed = {*borrowed, ("builtins", "input")}
        for above in sorted(self.lasting):
            if above < cell:
                self.patches |= self.lasting[above]
        self.patches |= borrowed

    def apply(self) -> None:
        for (module, name), value in self.patches.items():
            if value is DELETED:
                self.namespaces[module].pop(name, None)
            else:
                self.namespaces[module][name] = value

    def restore(self, allowed: Collection[str]) -> None:
        """Take all patches off. Those of this step that are `allowed` will outlast its cell."""
        # Until the originals are back, any built-in may be broken.
        found = {
            place: namespace.get(name, DELETED)
            for place, namespace, name, original in self.watched
            if namespace.get(name, DELETED) is not original
        }
        for module, name in found:
            self.namespaces[module][name] = self.original[module, name]
        for place in found.keys() | self.patches.keys():
            value = found.get(place, self.original[place])
            is_new = value is not self.patches.get(place, self.original[place])
            if is_new and place[1] in allowed and place not in self.borrowed:
                self.lasting.setdefault(self.cell, {})[place] = value
        self.patches = found
        for function, code in self.code:
            function.__code__ = code
        # Anyone may raise the limit on recursion; only the lab may lower it.
        if "setrecursionlimit" in allowed:
            self.recursion_limit = min(self.recursion_limit, sys.getrecursionlimit())
        sys.setrecursionlimit(max(self.recursion_limit, sys.getrecursionlimit()))
        sys.settrace(None)
        sys.setprofile(None)

    def prepare_test(self, allowed: Collection[str]) -> None:
        """Unless the lab wants otherwise, a warning is no error, and all tests share a seed."""
        if "warnings" not in allowed:
            warnings.resetwarnings()
            for harmless in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
                warnings.simplefilter("ignore", harmless)
        if "seterr" not in allowed:
            np.seterr(all="warn", under="ignore")
        if matplotlib := sys.modules.get("matplotlib"):
            matplotlib.rcParams["text.usetex"] = False
        self.reseed(allowed)

    def reseed(self, allowed: Collection[str] = ()) -> None:
        os.environ["KRIGINGLAB_SEED"] = str(self.seed)
        if "seed" not in allowed:
            random.seed(self.seed)
            np.random.seed(self.seed % 2**32)  # noqa: NPY002 (students use the global generator)

    def protect(self, test: ast.AST, imports: dict[str, str], namespace: dict[str, Any]) -> None:
        """Make the test read `kl`, `np` or `abs` as the course meant them.

        `imports` maps each such name to the statement that binds it, or to "" for a built-in.
        The test's names change, not the student's, whose functions may rely on their own `kl`.
        """
        for name, statement in imports.items():
            meant = dict(self.builtins)
            meant[name] = self.patches.get(("builtins", name), meant.get(name))
            exec(statement, meant)
            namespace[PRIVATE + name] = meant[name]
        for node in ast.walk(test):
            if isinstance(node, ast.Name) and node.id in imports:
                node.id = PRIVATE + node.id
