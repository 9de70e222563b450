"""The IPython kernel that runs a submission, one statement or one test at a time.

Its requests are JSON, not bare code, and its verdict travels in the reply: what a cell prints,
and what it does to IPython's hooks, has no bearing on a score.
"""

import __future__

import ast
import builtins
import contextlib
import getpass
import importlib
import inspect
import io
import json
import linecache
import math
import numbers
import os
import pkgutil
import re
import subprocess
import sys
import traceback
from pathlib import Path
from types import CodeType
from typing import Any, NoReturn

import psutil
from ipykernel import kernelapp
from ipykernel.iostream import IOPubThread, OutStream
from ipykernel.ipkernel import IPythonKernel
from IPython.core.displayhook import DisplayHook
from IPython.display import display
from traitlets.config import Config

import kriginglab
from kriginglab.grading import limits
from kriginglab.grading.running.sandbox.capture import Capture
from kriginglab.grading.running.sandbox.guard import Guard

LOG_FILE, READY_FILE, WORK_FOLDER = "log", "ready.json", "work"
PRELOADED = ["numpy.testing", "scipy.linalg", "scipy.optimize", "scipy.special", "scipy.stats"]
PRELOADED += ["matplotlib.pyplot", "matplotlib.backends.backend_agg", "ipywidgets"]
PRELOADED += ["matplotlib_inline.backend_inline", "ipykernel.debugger", "kriginglab.reference"]
INSTALLERS = ("pip", "conda", "mamba", "micromamba", "uv")
INSTALL_COMMAND = re.compile(rf"\b({'|'.join(INSTALLERS)}|apt|apt-get)[\d.]*\s.*\b(un)?install\b")
# They would pick a window for the figures, open a debugger or erase the set-up.
IDLE_MAGICS = ("matplotlib", "gui", "debug", "pdb", "reset")
CELL_FILE = re.compile(r"<cell (\d+)>")
EVALUATE = eval  # A lab may forbid `eval` to its students.
PACKAGE = str(Path(kriginglab.__file__).parent)
CHECKER = (os.path.join(PACKAGE, "checks"), os.path.join(PACKAGE, "course", "api.py"))


def preload() -> None:
    """Import what most notebooks will. What fails here fails again, visibly, in a notebook."""
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # slow to import, and of no use here
    for name in PRELOADED:
        with contextlib.suppress(Exception):
            importlib.import_module(name)
    with contextlib.suppress(Exception):
        for room in ("checks", "course"):
            for module in pkgutil.walk_packages([f"{PACKAGE}/{room}"], f"kriginglab.{room}."):
                importlib.import_module(module.name)
        # These are found on first use; the guard needs them in place from the start.
        for package in (kriginglab, sys.modules["kriginglab.checks"]):
            vars(package).update(check=package.check, hint=package.hint, score=package.score)


def lower_limit(kind: int, value: int) -> None:
    import resource

    hard = resource.getrlimit(kind)[1]
    value = value if hard == resource.RLIM_INFINITY else min(value, hard)
    resource.setrlimit(kind, (value, value))


class InputRefused(BaseException):
    """Not an Exception, or `while True: try: input() ...` would ask for ever."""


class CappedStream(OutStream):
    room = limits.OUTPUT_CHARACTERS

    def write(self, string: str) -> int:
        room = CappedStream.room
        CappedStream.room -= len(string)
        if room >= 0:
            super().write(printable(string[: room + 1]))
        return len(string)

    def close(self) -> None:
        """A cell that closes stdout must not make the later checks fail when they print."""


def printable(text: str) -> str:
    return text.encode("utf-8", "replace").decode("utf-8")


class GradingKernel(IPythonKernel):
    shell: Any

    def prepare(self, seed: int) -> None:
        self.pid = os.getpid()
        self.open_cell: int | None = None  # one of which some statements have run
        self.capture: Capture | None = None
        self.shown_errors: list[BaseException] = []
        self.flags = 0
        self.diagnose: Any = None  # of the check that has just failed
        self.displays = 0
        self.installed = False
        self.shell.system = self._system
        self.shell.ask_exit = sys.exit
        self.shell._showtraceback = self._note_error
        self.shell.display_pub.register_hook(self._limit_displays)
        self.shell.user_ns.update(exit=sys.exit, quit=sys.exit)
        vars(builtins).update(input=self._refuse_input, exit=sys.exit, quit=sys.exit)
        vars(getpass)["getpass"] = self._refuse_input
        for name in INSTALLERS:
            self.shell.register_magic_function(self._skip_install, magic_name=name)
        for name in IDLE_MAGICS:
            self.shell.register_magic_function(lambda line: None, magic_name=name)
        # As in Jupyter, a student's `random.py` hides nothing of the standard library, but their
        # `tools.py` comes before an installed one. The folders of a checkout are no packages.
        installed = [entry for entry in sys.path if entry.endswith("-packages")]
        others = [e for e in sys.path if e and e not in installed and e != os.path.dirname(PACKAGE)]
        sys.path[:] = [*others, os.getcwd(), "", *installed]
        if api := sys.modules.get("kriginglab.course.api"):
            vars(api)["diagnosis_is_postponed"] = True
        self.guard = Guard(seed)
        self.guard.reseed()

    def _refuse_input(self, *arguments: object, **options: object) -> NoReturn:
        raise InputRefused("nobody can answer input() during grading")

    def _skip_install(self, line: str) -> None:
        self.installed = True

    def _system(self, command: str) -> None:
        """`!command`. IPython's own needs a terminal device, which the sandbox withholds."""
        if INSTALL_COMMAND.search(command):
            self.installed = True
            return
        command = self.shell.var_expand(command, depth=1)
        done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.shell.user_ns["_exit_code"] = done.returncode
        print(done.stdout.decode(errors="replace"), end="")

    def _note_error(self, kind: type, error: BaseException, lines: list[str]) -> None:
        """`%run` shows an error and goes on, but nbgrader fails a test that shows one."""
        callers = {frame.f_code.co_name for frame, _ in traceback.walk_stack(None)}
        if callers & {"run_cell", "run_line_magic", "run_cell_magic"}:
            self.shown_errors.append(error)

    def _limit_displays(self, message: dict[str, Any]) -> dict[str, Any] | None:
        self.displays += 1
        data = message["content"].get("data", {})
        kept = {
            "text/plain": printable(str(data.get("text/plain", ""))[: limits.OUTPUT_CHARACTERS])
        }
        if 0 < len(data.get("image/png", "")) <= limits.IMAGE_CHARACTERS:
            kept["image/png"] = data["image/png"]
        message["content"]["data"] = kept
        return message if self.displays <= 50 else None

    async def do_execute(self, code: str, *arguments: Any, **options: Any) -> dict[str, Any]:
        request = json.loads(code)
        CappedStream.room, self.displays, self.installed = limits.OUTPUT_CHARACTERS, 0, False
        self.shown_errors.clear()
        verdict: dict[str, Any] = {}
        diagnose, self.diagnose = self.diagnose, None
        try:
            if "diagnose_for" in request:
                raise diagnose(request["diagnose_for"])
            if request["cell"] != self.open_cell:
                self._begin_cell(request)
            self.open_cell = None if request["last"] else request["cell"]
            with self.capture.statement(self.shell) if self.capture else contextlib.nullcontext():
                try:
                    verdict["value"] = await self._run(request)
                finally:
                    self._end_step(request)
            verdict["finished"] = True
        except BaseException as error:
            verdict["error"] = describe(error, request["cell"])
            self.diagnose = getattr(error, "_diagnose", None)
        verdict["installed"] = self.installed
        return {"status": "ok", "execution_count": self.execution_count, "verdict": verdict}

    def _begin_cell(self, request: dict[str, Any]) -> None:
        if source := request["source"]:
            filename = f"<cell {request['cell']}>"
            linecache.cache[filename] = (len(source), None, source.splitlines(True), filename)
        self.capture = None if request["capture"] is None else Capture(request["capture"])
        self.guard.begin_cell(request["cell"], self.capture.streams if self.capture else {})
        self.shell.execution_count += request["count"] - self.shell.displayhook.prompt_count
        history = self.shell.history_manager
        for typed in request["inputs"][len(history.input_hist_raw) - 1 :]:
            python = typed
            with contextlib.suppress(Exception):
                python = self.shell.transform_cell(typed)
            history.store_inputs(len(history.input_hist_raw), python, typed)

    def _end_step(self, request: dict[str, Any]) -> None:
        if os.getpid() != self.pid:
            os._exit(0)
        with contextlib.suppress(BaseException):
            if request["last"]:
                self.shell.events.trigger("post_execute")  # draws the open figures

    async def _run(self, request: dict[str, Any]) -> float | None:
        """Run the request, and give the number that a test ends with, if it does."""
        filename = f"<cell {request['cell']}>"
        tree = ast.parse("\n" * (request["line"] - 1) + request["code"], filename)
        try:
            if request["test"]:
                self.guard.prepare_test(request["patches"])
                self.guard.protect(tree, request["imports"], self.shell.user_ns)
            pieces = self._compile(tree, filename, request["last"])
            self.guard.apply()
            for code in pieces:
                value = EVALUATE(code, self.shell.user_ns)
                value = await value if code.co_flags & inspect.CO_COROUTINE else value
        finally:
            self.guard.restore(request["patches"])
        if request["test"] and self.shown_errors:
            raise self.shown_errors[0]
        if value is None or source_is_quiet(filename):
            return None
        with contextlib.suppress(Exception):
            display(value, include=["text/plain", "image/png"])
        if self.capture and self.capture.takes_displays:
            return None
        with contextlib.suppress(Exception):
            self.shell.displayhook.update_user_ns(value)  # `_`, `__`, `_3` and `Out`
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        return float(value) if request["test"] and is_number and math.isfinite(value) else None

    def _compile(self, tree: ast.Module, filename: str, ends_cell: bool) -> list[CodeType]:
        """The statements; then, apart, the expression whose value the cell shows."""
        pieces: dict[str, ast.Module | ast.Expression] = {"exec": tree}
        if ends_cell and tree.body and isinstance(last := tree.body[-1], ast.Expr):
            pieces["eval"] = ast.Expression(last.value)
            tree.body.pop()
        codes = []
        for mode, piece in pieces.items():
            flags = self.flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
            codes.append(compile(piece, filename, mode, flags, dont_inherit=True))
            self.flags |= codes[-1].co_flags & __future__.annotations.compiler_flag
        return codes


def source_is_quiet(filename: str) -> bool:
    with contextlib.suppress(Exception):  # A cell with a syntax error may have no tokens.
        source = "".join(linecache.getlines(filename))
        return bool(DisplayHook.semicolon_at_end_of_expression(source))
    return False


def describe(error: BaseException, cell: int) -> dict[str, Any]:
    """The exception as plain data: see `session.Failure`."""
    frames = [(f.f_code.co_filename, line) for f, line in traceback.walk_tb(error.__traceback__)]
    ours = [(name, line) for name, line in frames if CELL_FILE.fullmatch(name)]
    own_lines = [line for name, line in ours if name == f"<cell {cell}>"]
    is_check = any(kind.__name__ == "CheckFailed" for kind in type(error).__mro__)
    try:
        message = str(error)
    except BaseException:
        message = ""
    deeper = ours[-1] if ours and ours[-1][0] != f"<cell {cell}>" else None
    finding = getattr(error, "_finding", None) if is_check else None
    in_checks = any(name.startswith(CHECKER) for name, _ in frames)
    return {
        "name": type(error).__name__,
        "message": printable(message[: limits.OUTPUT_CHARACTERS]),
        "kind": str(getattr(error, "kind", "wrong")) if is_check else "",
        "lines": own_lines[:50],
        "statement": printable(linecache.getline(*deeper).strip()[:200]) if deeper else "",
        "concerns": finding.concerns if finding else "",
        "quoted": printable(finding.likeliest.text[:200]) if finding else "",
        "checker_failed": in_checks and not is_check and not deeper,
    }


def main(order: dict[str, Any]) -> None:
    scratch = Path(order["scratch"])
    os.chdir(scratch / WORK_FOLDER)
    for name in ("HOME", "USERPROFILE", "TMPDIR", "TEMP", "TMP", "IPYTHONDIR", "MPLCONFIGDIR"):
        os.environ[name] = str(scratch)
    if "tempfile" in sys.modules:
        vars(sys.modules["tempfile"])["tempdir"] = None
    sys.dont_write_bytecode = True
    config = Config()
    config.HistoryManager.enabled = False
    config.IPKernelApp.update(
        kernel_class=GradingKernel,
        outstream_class=f"{__name__}.CappedStream",
        capture_fd_output=False,
        connection_file=str(scratch / "connection.json"),
        ipython_dir=str(scratch),
    )
    if sys.platform != "win32":
        config.IPKernelApp.update(transport="ipc", ip=str(scratch / "k"))
    app = kernelapp.IPKernelApp.instance(config=config)
    app.load_config_file = lambda *arguments, **options: None  # type: ignore[method-assign]
    # The pipe for the output of child processes is a TCP port, and ZeroMQ aborts if refused one.
    vars(kernelapp)["IOPubThread"] = lambda *a, **k: IOPubThread(*a, **k | {"pipe": False})
    app.initialize([])
    with contextlib.suppress(Exception):
        app.kernel.shell.enable_matplotlib("inline")
    app.kernel.prepare(order["seed"])
    sys.stdin = io.StringIO()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    if sys.platform == "linux":
        import resource

        lower_limit(resource.RLIMIT_AS, psutil.Process().memory_info().vms + order["memory"])
    connection = json.loads(Path(app.connection_file).read_text(encoding="utf-8"))
    draft = scratch / "draft"
    draft.write_text(json.dumps({"pid": os.getpid(), "connection": connection}), encoding="utf-8")
    draft.replace(scratch / READY_FILE)
    try:
        app.start()
    finally:
        os._exit(0)  # Told by a cell to shut down, it must not linger and pass for a hang.
