"""Do a job in a process of its own, where it can neither hang the notebook nor change anything.

This guards against accidents. It is no defence against code that is written to get out.
"""

import faulthandler
import gc
import io
import os
import pickle
import select
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

# Windows cannot fork, and macOS's linear algebra does not survive it.
CAN_FORK = sys.platform == "linux"
START_SECONDS = 5.0
MEMORY = 512 * 2**20
WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND
READING_EVENTS = ("os.listdir", "os.scandir", "os.walk")
REFUSED_EVENTS = ("os.", "shutil.", "subprocess.", "socket.", "sqlite3.", "builtins.input", "pdb.")

Job = Callable[[], Any]
Held = tuple[set[int], int]


class Stopped(BaseException):
    """Ends one try. It is no Exception, so that the code under trial does not catch it."""


def run_apart(job: Job, seconds: float) -> Any:
    """What the job returns, or None if it fails or takes too long."""
    try:
        reply = _forked(job, seconds) if CAN_FORK else _spawned(job, seconds)
        return pickle.loads(reply)
    except Exception:
        return None


@contextmanager
def alarm(seconds: float) -> Iterator[None]:
    """Stop a try that is stuck within one line, such as `9 ** 9 ** 9`, and go on to the next."""
    is_set = hasattr(signal, "SIGVTALRM") and signal.getsignal(signal.SIGVTALRM) is _stop
    try:
        if is_set:
            signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 0.01)
        yield
    finally:
        if is_set:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _stop(*_: Any) -> NoReturn:
    raise Stopped


def _forked(job: Job, seconds: float) -> bytes:
    deadline = time.monotonic() + seconds
    reading, writing = os.pipe()
    held = _held()  # The class grader's sandbox lets only the notebook's own process look.
    with open(reading, "rb", buffering=0) as pipe:
        try:
            with warnings.catch_warnings(action="ignore"):  # A child that deadlocks is killed.
                if (child := os.fork()) == 0:
                    _serve(lambda: job, writing, seconds, held)
        finally:
            os.close(writing)
        try:
            reply = b""
            while select.select([pipe], [], [], max(0, deadline - time.monotonic()))[0]:
                if not (more := pipe.read(2**16)):
                    break
                reply += more
            return reply
        finally:
            with suppress(OSError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        return (import_module, (value.__name__,)) if type(value) is ModuleType else NotImplemented


def _spawned(job: Job, seconds: float) -> bytes:
    _Pickler(order := io.BytesIO()).dump(job)
    script = (
        f"import os, pickle, sys; sys.path[:] = {[*sys.path, str(Path(__file__).parents[3])]!r}; "
        f"from {__name__} import _serve; "
        f"_serve(lambda order=sys.stdin.buffer.read(): pickle.loads(order), os.dup(1), {seconds})"
    )
    return subprocess.run(
        [sys.executable, "-B", "-c", script],
        input=order.getvalue(),
        capture_output=True,
        timeout=START_SECONDS + seconds,
    ).stdout


def _serve(
    load: Callable[[], Job], reply: int, seconds: float, held: Held | None = None
) -> NoReturn:
    try:
        gc.freeze()  # The notebook's garbage, such as its temporary files, is not ours to collect.
        _cut_off(reply, *(held or _held()))
        job = load()
        if hasattr(signal, "SIGVTALRM"):
            signal.signal(signal.SIGVTALRM, _stop)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_REAL, seconds)  # in case the notebook dies first
        os.write(reply, pickle.dumps(job()))
    finally:
        os._exit(0)


def _held() -> Held:
    """This process's open files and, on Linux, the pages of memory that it has."""
    if sys.platform != "linux":
        return {0, 1, 2}, 0
    pages = Path("/proc/self/statm").read_text("ascii").split()[0]
    return set(map(int, os.listdir("/proc/self/fd"))), int(pages)


def _cut_off(kept: int, files: set[int], pages: int) -> None:
    faulthandler.disable()
    sys.setprofile(None)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in files - {kept, nowhere}:
        os.dup2(nowhere, descriptor)
    sys.stdin, sys.stdout, sys.stderr = (open(nowhere, m, closefd=False) for m in "rww")  # noqa: SIM115
    if sys.platform == "linux":
        import resource

        used = pages * resource.getpagesize()
        for limit, value in ((resource.RLIMIT_AS, used + MEMORY), (resource.RLIMIT_CORE, 0)):
            with suppress(ValueError):  # A lower limit is in force.
                resource.setrlimit(limit, (value, value))
    sys.addaudithook(_refuse_effects)


def _refuse_effects(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open":
        if arguments[2] & WRITING:
            raise PermissionError("an edited copy writes no file")
    elif event.startswith(REFUSED_EVENTS) and event not in READING_EVENTS:
        raise PermissionError(f"an edited copy may not use {event}")
