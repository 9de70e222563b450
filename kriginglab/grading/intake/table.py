"""A table of text, as a platform or a spreadsheet saved it, that can be written back unchanged."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from kriginglab.grading import GradingError

SEPARATORS = ",;\t|"
NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF")


@dataclass(frozen=True, eq=False)
class Line:
    cells: list[str]
    spans: list[tuple[int, int]]  # where each cell stands in the text

    def __getitem__(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class Text:
    def __init__(self, content: bytes, name: str) -> None:
        if content.startswith(NOT_TEXT):
            raise GradingError(f"{name} is not a text file. Save it as CSV.")
        self.name = name
        encoding = json.detect_encoding(content)
        # The byte-order mark is kept as a character, so that it is written back as it was.
        order = "-be" if content.startswith((b"\xfe\xff", b"\0\0\xfe\xff")) else "-le"
        self.encoding = encoding + order if encoding in ("utf-16", "utf-32") else encoding
        self.encoding = self.encoding.removesuffix("-sig")
        try:
            self.text = content.decode(self.encoding)
        except UnicodeDecodeError:
            if self.encoding != "utf-8":
                raise GradingError(f"{name} is cut short, or is not {self.encoding}.") from None
            self.encoding = "cp1252"
            self.text = content.decode(self.encoding, "surrogateescape")

    def lines(self, separator: str) -> Iterator[Line]:
        """Those that are not blank."""
        stop = re.escape(separator) + r"\r\n"
        cell = re.compile(rf' *"((?:[^"]|"")*+)" *(?![^{stop}])|[^{stop}]*')
        position = len(self.text) - len(self.text.lstrip("\ufeff"))
        line = Line([], [])
        while position <= len(self.text) and (match := cell.match(self.text, position)):
            value = match[0] if match[1] is None else match[1].replace('""', '"')
            line.cells.append(value.strip().strip("\0\x1a").encode("utf-8", "replace").decode())
            line.spans.append(match.span())
            position = match.end() + 1
            if self.text[match.end() : position] != separator:
                if any(line.cells):
                    yield line
                line = Line([], [])

    def raw(self, line: Line) -> list[str]:
        return [self.text[start:end] for start, end in line.spans]

    def number_of(self, line: Line) -> int:
        return len(re.findall(r"\r\n?|\n", self.text[: line.spans[0][0]])) + 1

    def filled(self, separator: str, column: int, values: Mapping[Line, str]) -> bytes:
        """The file with these cells replaced, and every other byte as it was."""
        pieces, position = [], 0
        for line in sorted(values, key=lambda line: line.spans[0]):
            missing = max(0, column + 1 - len(line.spans))
            start, end = (line.spans[-1][1],) * 2 if missing else line.spans[column]
            value = values[line]
            if separator in value or self.text[start:end].lstrip().startswith('"'):
                value = f'"{value}"'
            pieces += [self.text[position:start], separator * missing, value]
            position = end
        return "".join([*pieces, self.text[position:]]).encode(self.encoding, "surrogateescape")
