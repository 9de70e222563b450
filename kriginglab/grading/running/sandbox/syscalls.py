"""Close what Landlock leaves open, with a seccomp filter and by dropping root's powers.

Landlock does not see UDP, connections to Unix sockets, or changes to a file's mode and times.
"""

import ctypes
import errno
import platform
import socket
import struct
import sys

from kriginglab.grading.running.sandbox.landlock import call

# Each processor's audit code, and its column in the tables below.
PROCESSORS = {"x86_64": (0xC000003E, 0), "aarch64": (0xC00000B7, 1)}
SOCKET, SOCKETPAIR, CAPSET = (41, 198), (53, 199), (126, 91)
REFUSED = {
    "connect": (42, 203),
    "io_uring_setup": (425, 425),
    "truncate": (76, 45),
    "add_key": (248, 217),
    "request_key": (249, 218),
    "keyctl": (250, 219),
}
# These report success and do nothing, so that shutil.copy and subprocess still work.
# Without setsid and setpgid, one signal to the process group reaches every descendant.
IGNORED = {
    "setsid": (112, 157),
    "setpgid": (109, 154),
    "chmod": (90, None),
    "fchmod": (91, 52),
    "fchmodat": (268, 53),
    "fchmodat2": (452, 452),
    "chown": (92, None),
    "fchown": (93, 55),
    "lchown": (94, None),
    "fchownat": (260, 54),
    "utime": (132, None),
    "utimes": (235, None),
    "futimesat": (261, None),
    "utimensat": (280, 88),
    "setxattr": (188, 5),
    "lsetxattr": (189, 6),
    "fsetxattr": (190, 7),
    "setxattrat": (463, 463),
    "removexattr": (197, 14),
    "lremovexattr": (198, 15),
    "fremovexattr": (199, 16),
    "removexattrat": (466, 466),
}

LOAD, AND, IF_EQUAL, IF_AT_LEAST, RETURN = 0x20, 0x54, 0x15, 0x35, 0x06
NUMBER, ARCHITECTURE, FIRST_ARGUMENT, SECOND_ARGUMENT = 0, 4, 16, 24
ALLOW, SKIP = 0x7FFF0000, 0x00050000
REFUSE = SKIP | errno.EACCES
X32_CALLS = 0x40000000
PR_GET_SECCOMP, PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, FILTER_MODE = 21, 22, 38, 2


def available() -> bool:
    if sys.platform != "linux" or platform.machine() not in PROCESSORS or sys.maxsize < 2**32:
        return False
    try:
        call("prctl", PR_GET_SECCOMP, 0, 0, 0, 0)
    except OSError:
        return False
    return True


def forbid_new_privileges() -> None:
    call("prctl", PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)


def _program() -> list[tuple[int, int, int, int]]:
    """Instructions: the operation, how many to skip if true, how many if false, the operand."""
    audit_code, column = PROCESSORS[platform.machine()]
    program = [
        (LOAD, 0, 0, ARCHITECTURE),
        (IF_EQUAL, 1, 0, audit_code),
        (RETURN, 0, 0, REFUSE),
        (LOAD, 0, 0, NUMBER),
        (IF_AT_LEAST, 0, 1, X32_CALLS),
        (RETURN, 0, 0, REFUSE),
    ]
    for table, action in ((REFUSED, REFUSE), (IGNORED, SKIP)):
        for numbers in table.values():
            if (number := numbers[column]) is not None:
                program += [(IF_EQUAL, 0, 1, number), (RETURN, 0, 0, action)]
    # The kernel listens on Unix stream sockets, which cannot send anywhere without `connect`.
    return program + [
        (IF_EQUAL, 1, 0, SOCKET[column]),
        (IF_EQUAL, 0, 5, SOCKETPAIR[column]),
        (LOAD, 0, 0, FIRST_ARGUMENT),
        (IF_EQUAL, 0, 4, socket.AF_UNIX),
        (LOAD, 0, 0, SECOND_ARGUMENT),
        (AND, 0, 0, 0xF),
        (IF_EQUAL, 0, 1, socket.SOCK_STREAM),
        (RETURN, 0, 0, ALLOW),
        (RETURN, 0, 0, REFUSE),
    ]


def restrict() -> None:
    # Root keeps only its way past file modes: its Python may be in another user's home.
    kept = 0b10 if _capabilities() & 0b10 else 0
    header, sets = struct.pack("=Ii", 0x20080522, 0), struct.pack("=6I", kept, kept, 0, 0, 0, 0)
    call("syscall", CAPSET[PROCESSORS[platform.machine()][1]], header, sets)

    program = _program()
    code = ctypes.create_string_buffer(b"".join(struct.pack("=HBBI", *line) for line in program))
    description = struct.pack("@HP", len(program), ctypes.addressof(code))
    call("prctl", PR_SET_SECCOMP, FILTER_MODE, description, 0, 0)


def _capabilities() -> int:
    with open("/proc/self/status", encoding="utf-8") as status:
        return next(int(line.split()[1], 16) for line in status if line.startswith("CapEff"))
