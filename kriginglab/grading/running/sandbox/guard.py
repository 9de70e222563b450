"""Before each test, undo what the student's cells did to the things the test relies on.

This defeats accidents and casual tricks. Code that shares a process with its test can always
defeat it in turn: docs/instructors.md says so.
"""

import ast
import builtins
import os
import random
import sys
import warnings
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

WATCHED = ["builtins", "math", "numpy", "numpy.linalg", "numpy.random", "numpy.testing"]
WATCHED += ["scipy.linalg", "scipy.special", "scipy.stats", "matplotlib.pyplot", "unittest"]
CHANGING = ("_", "_backend_mod")  # IPython and pyplot rebind these as they work.
PRIVATE = "_course_"


class Guard:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.recursion_limit = sys.getrecursionlimit()
        self.builtins = dict(vars(builtins))
        self.modules = {
            name: module
            for name, module in sys.modules.items()
            if name in WATCHED or name.partition(".")[0] == "kriginglab"
        }
        self.attributes = [
            (vars(module), name, value)
            for module in self.modules.values()
            for name, value in vars(module).items()
            if callable(value) or isinstance(value, ModuleType)
            if name not in CHANGING
        ]
        self.code = [(f, f.__code__) for _, _, f in self.attributes if isinstance(f, FunctionType)]

    def restore(self) -> None:
        for namespace, name, value in self.attributes:
            namespace[name] = value
        for function, code in self.code:
            function.__code__ = code
        sys.modules.update(self.modules)
        sys.setrecursionlimit(self.recursion_limit)
        sys.settrace(None)
        sys.setprofile(None)

    def prepare_test(self) -> None:
        """A warning is never an error, and the numbers are the same on every run."""
        warnings.resetwarnings()
        for harmless in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", harmless)
        np.seterr(all="warn", under="ignore")
        if matplotlib := sys.modules.get("matplotlib"):
            matplotlib.rcParams["text.usetex"] = False
        self.reseed()

    def reseed(self) -> None:
        os.environ["KRIGINGLAB_SEED"] = str(self.seed)
        random.seed(self.seed)
        np.random.seed(self.seed % 2**32)  # noqa: NPY002 (students use the global generator)

    def protect(self, test: ast.AST, imports: dict[str, str], namespace: dict[str, Any]) -> None:
        """Make the test read `kl`, `np` or `abs` as the course meant them.

        `imports` maps each such name to the statement that binds it, or to "" for a built-in.
        The test's names change, not the student's, whose functions may rely on their own `kl`.
        """
        for name, statement in imports.items():
            meant = dict(self.builtins)
            exec(statement, meant)
            namespace[PRIVATE + name] = meant[name]
        for node in ast.walk(test):
            if isinstance(node, ast.Name) and node.id in imports:
                node.id = PRIVATE + node.id
