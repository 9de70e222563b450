"""What a check concludes, and the text that the student reads."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]

WIDTH = 88


class Mistake(NamedTuple):
    """A mistake that the checks can name. Label and headline never depend on the seed."""

    label: str
    headline: str
    advice: str = ""


class Slip(NamedTuple):
    """A mistake in a formula. `make` gives what a student who makes it would have computed."""

    label: str
    make: Callable[[Any], Any]
    headline: str
    advice: str = ""

    @property
    def mistake(self) -> Mistake:
        return Mistake(self.label, self.headline, self.advice)


@dataclass(frozen=True)
class Picture:
    """The student's curves (one to a row) against the expected ones."""

    x: Array
    expected: Array
    actual: Array
    x_label: str
    y_label: str
    data: tuple[Array, Array] | None = None
    expected_label: str = "expected"
    title: str = ""


class Failure(Exception):
    """Raised inside a check, at the first thing found wrong."""

    def __init__(
        self,
        headline: str,
        *details: str,
        kind: str = "wrong",
        slip: str | None = None,
        picture: Picture | None = None,
    ) -> None:
        super().__init__(headline)
        self.headline = headline
        self.details = [detail for detail in details if detail]
        self.kind = kind
        self.slip = slip
        self.picture = picture

    @classmethod
    def of(cls, mistake: Mistake, *details: str, **options: Any) -> "Failure":
        return cls(
            mistake.headline, mistake.advice, *details, slip=mistake.label or None, **options
        )

    def text(self, task: str) -> str:
        return "\n\n".join([f"{task}: {self.headline}", *map(wrap, self.details)])


class CheckFailed(AssertionError):
    """A task has not earned its points. ``str(error)`` is the whole explanation, as plain text.

    Attributes
    ----------
    task
        The name given to `check`.
    kind
        ``"not_attempted"``, ``"no_return"``, ``"exception"``, ``"delegated"`` or ``"wrong"``.
    slip
        A stable label for the mistake that was recognised, or None.
    """

    def __init__(
        self, text: str, task: str = "", kind: str = "wrong", slip: str | None = None
    ) -> None:
        super().__init__(text)
        self.task = task
        self.kind = kind
        self.slip = slip

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of a traceback."""
        return str(self).splitlines()


def wrap(paragraph: str) -> str:
    """Fold prose; a block that has line breaks of its own is already laid out."""
    if "\n" in paragraph:
        return paragraph
    return textwrap.fill(paragraph, WIDTH, break_long_words=False, break_on_hyphens=False)
