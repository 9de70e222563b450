"""`%%capture`, for a cell that runs one statement at a time."""

import contextlib
from collections.abc import Iterator
from io import StringIO
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic_arguments import parse_argstring
from IPython.core.magics.execution import ExecutionMagics
from IPython.utils.capture import CapturedIO, capture_output


class Capture:
    def __init__(self, arguments: str) -> None:
        try:
            self.options = parse_argstring(ExecutionMagics.capture, arguments)
        except (UsageError, ValueError):  # A slip here must not cost the answer below it.
            self.options = parse_argstring(ExecutionMagics.capture, "")
        stdout = None if self.options.no_stdout else StringIO()
        stderr = None if self.options.no_stderr else StringIO()
        streams = {("sys", "stdout"): stdout, ("sys", "stderr"): stderr}
        self.streams = {place: stream for place, stream in streams.items() if stream}
        self.takes_displays = not self.options.no_display
        self.displays: list[Any] = []
        self.result = CapturedIO(stdout, stderr, self.displays)

    @contextlib.contextmanager
    def statement(self, shell: Any) -> Iterator[None]:
        """Collect what is displayed. The guard puts `streams` in place."""
        with capture_output(stdout=False, stderr=False, display=self.takes_displays):
            try:
                yield
            finally:
                self.displays += shell.display_pub.outputs if self.takes_displays else []
                if self.options.output:
                    shell.user_ns[self.options.output] = self.result
