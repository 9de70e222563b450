"""Restrict a process and its descendants to a few folders, with Linux's Landlock.

See https://docs.kernel.org/userspace-api/landlock.html for the constants.
"""

import ctypes
import os
import struct
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

CREATE_RULESET, ADD_RULE, RESTRICT_SELF = 444, 445, 446
EXECUTE, WRITE_FILE, READ_FILE, READ_DIR, TRUNCATE = 1, 2, 4, 8, 1 << 14
MAKE_DEVICE = 1 << 6 | 1 << 11
FILE_RIGHTS = EXECUTE | WRITE_FILE | READ_FILE | TRUNCATE
# How many kinds of file access each version of the interface knows; later ones know 16 or more.
RIGHTS_KNOWN = {1: 13, 2: 14, 3: 15, 4: 15}
TCP_SINCE, SCOPES_SINCE = 4, 6

SYSTEM = [
    *("/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/nix/store"),
    *("/etc/ld.so.cache", "/etc/localtime", "/etc/passwd", "/etc/group", "/etc/fonts"),
    *("/etc/mime.types", "/etc/os-release", "/sys/devices/system/cpu"),
    *("/proc/self", "/proc/cpuinfo", "/proc/meminfo", "/proc/stat"),
    *("/dev/zero", "/dev/random", "/dev/urandom"),
]


def call(name: str, *arguments: int | bytes | None) -> int:
    """A function of the C library, with its failure as an OSError."""
    function = getattr(ctypes.CDLL(None, use_errno=True), name)
    function.restype = ctypes.c_long if name == "syscall" else ctypes.c_int
    result = function(*(ctypes.c_long(a) if isinstance(a, int) else a for a in arguments))
    if result < 0:
        raise OSError(ctypes.get_errno(), f"{name}: {os.strerror(ctypes.get_errno())}")
    return result


def version() -> int:
    """The version of Landlock's interface, or 0 where there is none."""
    if sys.platform != "linux":
        return 0
    try:
        return call("syscall", CREATE_RULESET, None, 0, 1)
    except OSError:
        return 0


def python_folders() -> set[Path]:
    """The interpreter and its packages, but never the checkout around an editable install."""
    prefixes = (sys.prefix, sys.base_prefix, sys.exec_prefix, sys.base_exec_prefix)
    folders = {Path(prefix, part) for prefix in prefixes for part in ("bin", "lib", "lib64")}
    folders |= {Path(sys.prefix, "share"), Path(sys.prefix, "pyvenv.cfg")}
    folders |= {Path(entry) for entry in sys.path if entry.endswith("-packages")}
    for name, module in list(sys.modules.items()):
        if "." not in name and getattr(module, "__file__", None):
            folders |= {Path(folder) for folder in getattr(module, "__path__", ())}
    return folders


def without(folder: Path, hidden: list[Path]) -> Iterator[Path]:
    """Landlock can only allow, so a folder that holds a hidden path is allowed piece by piece."""
    if folder in hidden:
        return
    if not any(path.is_relative_to(folder) for path in hidden):
        yield folder
        return
    for child in folder.iterdir():
        if not child.is_symlink():
            yield from without(child, hidden)


def restrict(scratch: Path, hidden: Iterable[Path]) -> None:
    """Leave this thread, and all it starts, able to write in `scratch` and read the software."""
    abi = version()
    everything = (1 << RIGHTS_KNOWN.get(abi, 16)) - 1
    handled = [everything] + [0b11] * (abi >= TCP_SINCE) + [0b11] * (abi >= SCOPES_SINCE)
    ruleset = call(
        "syscall", CREATE_RULESET, struct.pack(f"={len(handled)}Q", *handled), 8 * len(handled), 0
    )

    def allow(path: Path, rights: int) -> None:
        try:
            descriptor = os.open(path, os.O_PATH)
        except OSError:
            return
        rights &= everything if path.is_dir() else everything & FILE_RIGHTS
        call("syscall", ADD_RULE, ruleset, 1, struct.pack("=Qi", rights, descriptor), 0)
        # A rule on /proc lasts only as long as something holds the entry open.
        if not path.is_relative_to("/proc"):
            os.close(descriptor)

    secret = [path.resolve() for path in hidden]
    for folder in {path.resolve() for path in (*map(Path, SYSTEM), *python_folders())}:
        for path in without(folder, secret):
            allow(path, EXECUTE | READ_FILE | READ_DIR)
    allow(Path(os.devnull), READ_FILE | WRITE_FILE | TRUNCATE)
    allow(scratch, everything & ~MAKE_DEVICE)
    call("syscall", RESTRICT_SELF, ruleset, 0)
    os.close(ruleset)
