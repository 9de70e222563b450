"""Start kernel processes, each in a scratch folder, and make sure that they end."""

import asyncio
import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol, Self

import psutil

import kriginglab
from kriginglab.grading.running.sandbox import landlock, syscalls

# Nothing else of the grader's environment reaches a kernel: it may hold tokens and passwords.
INHERITED = ["PATH", "HOME", "LANG", "LC_ALL", "TZ", "PYTHONPATH", "PYTHONHOME", "PYTHONUSERBASE"]
INHERITED += ["LD_LIBRARY_PATH", "MPLCONFIGDIR", "XDG_CACHE_HOME", "SYSTEMROOT", "WINDIR"]
INHERITED += ["USERPROFILE", "APPDATA", "LOCALAPPDATA", "COMSPEC", "PATHEXT"]
FIXED = {
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "VECLIB_MAXIMUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "1",  # Each further arena would take 64 MB of the memory limit.
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "NBGRADER_EXECUTION": "autograde",
    "PIP_NO_INDEX": "1",
    "PYTHONBREAKPOINT": "0",
    "PYTHONHASHSEED": "0",
    "PYTHONUTF8": "1",
}
# The path of a Unix socket is limited to about a hundred bytes.
LONGEST_ROOT = 55
CAN_FORK = sys.platform == "linux"


def missing_confinement() -> str:
    """What this machine cannot prevent, as a sentence for the instructor, or ""."""
    powers = []
    if not (CAN_FORK and landlock.version()):
        powers.append("read and change your files, solutions and grades included")
    if not (CAN_FORK and syscalls.available()):
        powers.append("use the network")
    if not powers:
        return ""
    return (
        f"Students' code is not confined on this machine: it can {', and '.join(powers)}. "
        "Confinement needs Linux 5.13 or later with Landlock, on x86-64 or ARM64."
    )


class Process(Protocol):
    def exit_code(self) -> int | None:
        """None while it runs; negative for a signal."""

    async def stop(self) -> None:
        """Kill it and all that it started."""


class Forked:
    def __init__(self, line: socket.socket) -> None:
        self.line = line
        self.code: int | None = None
        line.setblocking(False)

    def exit_code(self) -> int | None:
        if self.code is None:
            with contextlib.suppress(BlockingIOError):
                self.code = int(self.line.recv(16) or -signal.SIGKILL)
        return self.code

    async def stop(self) -> None:
        with self.line, contextlib.suppress(OSError, TimeoutError):
            self.line.shutdown(socket.SHUT_WR)
            await asyncio.wait_for(asyncio.get_running_loop().sock_recv(self.line, 16), 30)


class Spawned:
    """Where forking is unsafe or impossible. A child that detaches itself can escape this."""

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self.process = process

    def exit_code(self) -> int | None:
        return self.process.poll()

    async def stop(self) -> None:
        family = []
        if self.process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = psutil.Process(self.process.pid).children(recursive=True)
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        for member in (self.process, *family):
            with contextlib.suppress(OSError, psutil.Error):
                member.kill()
        self.process.wait()


class Launcher:
    """A context manager. Enter it early: its imports then overlap with the grader's own."""

    def __init__(self) -> None:
        parent = tempfile.gettempdir()
        if len(os.fsencode(parent)) > LONGEST_ROOT and sys.platform != "win32":
            parent = "/tmp"
        self.root = Path(tempfile.mkdtemp(prefix="kriginglab-", dir=parent))
        self.hidden = [str(self.root.resolve())]
        self.used = False
        self.server: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        if CAN_FORK:
            self._start_server()
        return self

    def __exit__(self, *exception: object) -> None:
        if self.server:
            self.requests.close()
            if not self.used:
                self.server.kill()  # It may still be importing, for nothing.
            self.server.wait()
        shutil.rmtree(self.root, ignore_errors=True)

    def hide(self, paths: Iterable[Path]) -> None:
        """Keep these from the kernels even if they lie among the system's folders."""
        self.hidden[1:] = [str(path.resolve()) for path in paths]

    def new_scratch(self) -> Path:
        return Path(tempfile.mkdtemp(prefix="", dir=self.root))

    def start(self, scratch: Path, seed: int, memory: int) -> Process:
        order = {"scratch": str(scratch), "seed": seed, "memory": memory, "hidden": self.hidden}
        if self.server is None:
            call = f"kernel.preload(); kernel.main({order!r})"
            with (scratch / "log").open("wb") as log:
                return Spawned(self._python("kernel", call, stderr=log))
        if self.server.poll() is not None:
            self.requests.close()
            self._start_server()
        self.used = True
        ours, theirs = socket.socketpair()
        with theirs:
            socket.send_fds(self.requests, [json.dumps(order).encode()], [theirs.fileno()])
        return Forked(ours)

    def _start_server(self) -> None:
        self.requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            call = f"server.serve({theirs.fileno()}, {str(self.root)!r})"
            self.server = self._python("server", call, pass_fds=[theirs.fileno()])

    def _python(self, module: str, call: str, **options: Any) -> "subprocess.Popen[bytes]":
        environment = {name: os.environ[name] for name in INHERITED if name in os.environ} | FIXED
        if not CAN_FORK and sys.platform != "win32":
            environment["JPY_PARENT_PID"] = str(os.getpid())  # The kernel then ends with us.
        script = (
            f"import sys; sys.path.append({str(Path(kriginglab.__file__).parents[1])!r}); "
            f"from kriginglab.grading.running.sandbox import {module}; {call}"
        )
        return subprocess.Popen(
            [sys.executable, "-P", "-c", script],
            env=environment,
            cwd=self.root,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
            **options,
        )
