"""Know the lines that earlier versions of the labs had, so as not to take them for a student's."""

import hashlib
import re
from functools import cache
from pathlib import Path

RECORD = Path(__file__).with_suffix(".txt")  # `make release` adds to it.
# What `kriginglab start` and the site fill in: the targets of links, and the wheel's address.
ADDRESS = re.compile(r'(?<=\])\([^)]*\)|(?<=^install_kriginglab)\("[^"]*"\)$')


def plain(line: str) -> str:
    return ADDRESS.sub("", line).strip()


def fingerprint(lab: str, line: str) -> str:
    return hashlib.sha256(ascii((lab, plain(line))).encode()).hexdigest()[:12]


def is_former(lab: str, line: str) -> bool:
    return fingerprint(lab, line) in _recorded()


@cache
def _recorded() -> frozenset[str]:
    return frozenset(RECORD.read_text(encoding="ascii").split())
