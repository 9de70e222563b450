"""The checks of the labs: accept every right answer, and name the mistake in a wrong one."""

from kriginglab.checks.api import check, hint, score
from kriginglab.checks.verdict import CheckFailed

__all__ = ["CheckFailed", "check", "hint", "score"]
