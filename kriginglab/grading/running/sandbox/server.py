"""Fork kernels from one process that has already imported what they need (Linux only).

The server never sees a submission or the grader's environment, so a kernel inherits nothing
private. Between the server and each kernel stands a warden, which adopts the kernel's orphans and
kills them all when its line to the grader closes. That also happens when the grader is killed.
"""

import contextlib
import gc
import json
import os
import resource
import select
import shutil
import signal
import socket
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from kriginglab.grading import limits
from kriginglab.grading.running.sandbox import kernel, landlock, syscalls

PR_SET_PDEATHSIG, PR_SET_CHILD_SUBREAPER = 1, 36


def serve(descriptor: int, root: str) -> None:
    requests = socket.socket(fileno=descriptor)
    try:
        kernel.preload()
        gc.freeze()
        while True:
            message, descriptors, _, _ = socket.recv_fds(requests, 2**16, 1)
            if not message:
                break
            _reap(os.WNOHANG)
            with socket.socket(fileno=descriptors[0]) as line:
                _fork(partial(_ward, json.loads(message), line), close=requests)
    finally:
        _reap(0)
        shutil.rmtree(root, ignore_errors=True)
    os._exit(0)


def _reap(options: int) -> None:
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _fork(work: Callable[[], None], close: socket.socket) -> int:
    if pid := os.fork():
        return pid
    try:
        close.close()
        work()
    except BaseException:
        os.write(2, traceback.format_exc().encode())
    finally:
        os._exit(1)


def _ward(order: dict[str, Any], line: socket.socket) -> None:
    landlock.call("prctl", PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    pid = _fork(partial(_start_kernel, order), close=line)
    # A batch system's SIGTERM reaches every process of the job, and this one must outlive them.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    ended = None
    while not ended and not select.select([line], [], [], 0.05)[0]:
        ended = os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)
    while children := psutil.Process().children():
        for child in children:
            child.kill()
            os.waitpid(child.pid, 0)
    if ended:
        code = ended.si_status if ended.si_code == os.CLD_EXITED else -ended.si_status
        with contextlib.suppress(OSError):
            line.sendall(str(code).encode())


def _start_kernel(order: dict[str, Any]) -> None:
    os.setsid()
    landlock.call("prctl", PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    scratch = Path(order["scratch"])
    os.dup2(os.open(scratch / kernel.LOG_FILE, os.O_WRONLY | os.O_CREAT), 2)
    # If the machine runs out of memory, the kernel should go before the grader does.
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000", encoding="ascii")
    threads = int(Path("/proc/loadavg").read_text(encoding="ascii").split()[3].split("/")[1])
    kernel.lower_limit(resource.RLIMIT_NPROC, threads + 2000)
    kernel.lower_limit(resource.RLIMIT_FSIZE, limits.WRITTEN_FILE_BYTES)
    kernel.lower_limit(resource.RLIMIT_CORE, 0)
    # Both restrictions pass only to threads started later, so they come before the kernel's.
    syscalls.forbid_new_privileges()
    if landlock.version():
        landlock.restrict(scratch, map(Path, order["hidden"]))
    if syscalls.available():
        syscalls.restrict()
    kernel.main(order)
