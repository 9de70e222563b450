"""The versions that Gradescope installs: those that grade on this machine."""

import re
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from kriginglab.grading import GradingError

GRADESCOPE = {"os_name": "posix", "sys_platform": "linux", "platform_system": "Linux"}
IMPORT = re.compile(r"(?m)^[ \t]*(?:from[ \t]+(\w+)[\w.]*[ \t]+import\b|import[ \t]+([\w., \t]+))")


def python() -> str:
    """No older than this one, since a pinned package may need a late patch release."""
    major, minor, patch = sys.version_info[:3]
    return f">={major}.{minor}.{patch},<{major}.{minor + 1}"


def requirements(course_code: Iterable[str]) -> list[str]:
    """The instructor extra, what the course's code imports, and all that those need."""
    if not _is_installed("kriginglab"):
        raise GradingError(
            "kriginglab is not installed, so its dependencies cannot be listed. In a checkout of "
            'the course, run `make instructor` or `pip install ".[instructor]"`.'
        )
    providers = metadata.packages_distributions()
    modules = {module for code in course_code for module in _imported(code)}
    waiting = [("kriginglab", "instructor")]
    waiting += [(name, "") for module in modules for name in providers.get(module, ())]
    seen = set()
    while waiting:
        name, extra = waiting.pop()
        name = canonicalize_name(name)
        # What only Linux needs may be absent here. The installer then chooses its version.
        if (name, extra) not in seen and _is_installed(name):
            seen.add((name, extra))
            waiting += _needed_by(name, extra)
    names = sorted({name for name, _ in seen} - {"kriginglab"})
    return [f"{name}=={Version(metadata.version(name)).public}" for name in names]


def _imported(code: str) -> Iterator[str]:
    for single, several in IMPORT.findall(code):
        yield from re.findall(r"(?:^|,)\s*(\w+)", single or several)


def _is_installed(name: str) -> bool:
    return any(metadata.distributions(name=name))


def _needed_by(name: str, extra: str) -> Iterator[tuple[str, str]]:
    for needed in map(Requirement, metadata.requires(name) or ()):
        if needed.marker is None or needed.marker.evaluate(GRADESCOPE | {"extra": extra}):
            yield from ((needed.name, its_extra) for its_extra in ("", *needed.extras))
