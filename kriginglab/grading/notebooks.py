"""Read the cells of a notebook, however it was saved.

nbformat's reader refuses notebooks that are invalid yet plain to read, so this one asks only for
JSON with a list of cells. Of the stored outputs it keeps one fact, which never earns a point.
"""

import codecs
import contextlib
import itertools
import json
import re
from dataclasses import dataclass, field
from typing import Any

from kriginglab.grading import limits

CELL_START = re.compile(r'\{\s*"(cell_type|attachments|id)"\s*:')
# Strings are matched so that commas in them are passed over, as is one that follows no value.
TRAILING_COMMA = re.compile(r'(?s)(?P<kept>"(?:[^"\\]++|\\.)*+"?|[\[{]\s*+,)|,(?=\s*+[\]}])')
INDENTED = re.compile(r"\{\r?\n[ \t]")  # Then only the file's last bracket starts a line.
WORDS = ("true", "false", "null", "NaN", "Infinity")
PADDING = "\ufeff\0\x1a \t\r\n"
EMPTY = "is empty"
NOT_JSON = {
    "%PDF": "a PDF file",
    "PK\x03\x04": "a zip file",
    "<": "a web page",
    "{\\rtf": "a word processor's file",
}


class Unreadable(Exception):
    """The message completes "The file ..."."""


@dataclass(frozen=True)
class Cell:
    kind: str  # "code", "markdown" or "raw"
    source: str
    grade_id: str = ""
    id: str = ""
    ran_cleanly: bool = False  # for the student: it shows output, and no error
    images: dict[str, dict[str, str]] = field(default_factory=dict)  # nbformat's attachments


def looks_like_notebook(head: bytes) -> bool:
    """For a file that does not end in .ipynb, from its first few thousand bytes."""
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return text.startswith(b"{") and bool(re.search(rb'"(cell_type|nbformat)"\s*:', text))


def read(content: bytes) -> tuple[list[Cell], list[str]]:
    """The cells, and what had to be repaired to read them."""
    text, repairs = _decode(content)
    notebook, mended = _load(text)
    repairs += mended
    stored = notebook.get("cells")
    if stored is None and isinstance(sheets := notebook.get("worksheets"), list):
        stored = [cell for sheet in sheets for cell in _list(_dict(sheet).get("cells"))]
        repairs.append("converted from an old notebook format")
    if not isinstance(stored, list):
        raise Unreadable("is JSON, but not a notebook: it has no list of cells")
    if len(stored) > limits.CELLS:
        raise Unreadable(f"has more than {limits.CELLS} cells")
    cells = [_cell(cell) for cell in stored if isinstance(cell, dict)]
    if sum(len(cell.source) for cell in cells if cell.kind == "code") > limits.SOURCE_CHARACTERS:
        raise Unreadable(f"has more than {limits.SOURCE_CHARACTERS:,} characters of code")
    return cells, repairs


def salvage(content: bytes) -> list[Cell]:
    """The whole cells in a damaged file, or a script as one cell: enough to tell its lab."""
    text = _decode(content)[0]
    cells, position, decoder = [], 0, json.JSONDecoder(strict=False)
    for start in itertools.islice(CELL_START.finditer(text), limits.CELLS):
        if start.start() >= position:
            with contextlib.suppress(ValueError, RecursionError):
                stored, position = decoder.raw_decode(text, start.start())
                cells.append(_cell(stored))
    cells = cells or [Cell("code", _text(text))]
    return [cell for cell in cells if len(cell.source) < limits.SOURCE_CHARACTERS // 10]


def _decode(content: bytes) -> tuple[str, list[str]]:
    encoding = json.detect_encoding(content)
    if encoding.startswith("utf-8"):
        repairs = ["byte-order mark removed"] if encoding == "utf-8-sig" else []
        try:
            return content.decode(encoding), repairs
        except UnicodeDecodeError:
            text = content.removeprefix(b"\xef\xbb\xbf").decode("cp1252", "replace")
            return text, ["not UTF-8, so read as Windows-1252"]
    # This decoder drops half a character at the end, which would make a cut look like damage.
    text = codecs.getincrementaldecoder(encoding)("replace").decode(content)
    return text, [f"converted from {encoding[:6].upper()}"]


def _load(text: str) -> tuple[dict[str, Any], list[str]]:
    lines_above = text[: len(text) - len(text.lstrip(PADDING))].count("\n")
    text = text.strip(PADDING)
    if not text:
        raise Unreadable(EMPTY)
    for start, kind in NOT_JSON.items():
        if text.startswith(start):
            raise Unreadable(f"is {kind}, not a notebook")
    if not text.startswith(("{", "[")):
        raise Unreadable("is not a notebook: it does not hold JSON")
    try:
        with contextlib.suppress(json.JSONDecodeError):
            return _dict(json.loads(text, strict=False)), []
        mended = TRAILING_COMMA.sub(lambda found: found["kept"] or " ", text)
        return _dict(json.loads(mended, strict=False)), ["trailing commas in its JSON ignored"]
    except json.JSONDecodeError as error:
        if re.search(r"(?m)^<{7} ", text):
            cause = "holds the markers of an unresolved merge conflict"
        elif not _can_be_completed(text, error):
            fault = re.sub(r"( starting)? at$", "", error.msg)
            cause = f"is damaged: invalid JSON at line {lines_above + error.lineno} ({fault})"
        elif INDENTED.match(text) and text.endswith("\n}"):
            last = lines_above + error.lineno
            cause = f"is damaged: its JSON ends at line {last} with a bracket still open"
        else:
            cause = f"is truncated: its JSON stops short after {len(text):,} characters"
        raise Unreadable(cause) from None
    except (RecursionError, ValueError):
        raise Unreadable("is damaged: its JSON cannot be read") from None


def _can_be_completed(text: str, error: json.JSONDecodeError) -> bool:
    """Whether, once its last token is finished, the parser finds no fault before the end."""
    if error.msg.startswith("Unterminated string"):
        if "\n" in text[error.pos :]:
            return False  # A string cannot span lines, so it is a quote that was lost.
    elif len(text) - error.pos > len("-Infinity"):
        return False
    endings = ["", '0000"', "0", 'n"']  # for a string or its \u, a number, and a backslash
    endings += [word[n:] for word in WORDS for n in range(1, len(word)) if text.endswith(word[:n])]
    for ending in endings:
        try:
            json.loads(text + ending, strict=False)
        except json.JSONDecodeError as later:
            if later.pos == len(text + ending):
                return True
        except (RecursionError, ValueError):
            break
    return False


def _cell(stored: dict[str, Any]) -> Cell:
    kind = stored.get("cell_type")
    if kind not in ("code", "markdown", "raw"):
        kind = "code" if "outputs" in stored else "markdown"
    source = _text(stored.get("source", stored.get("input")))
    metadata = _dict(stored.get("metadata"))
    outputs = [_dict(output).get("output_type") for output in _list(stored.get("outputs"))]
    return Cell(
        kind=kind,
        source=source if kind == "code" else source[: limits.SOURCE_CHARACTERS],
        grade_id=_text(_dict(metadata.get("nbgrader")).get("grade_id"))[:200],
        # Colab moves a cell's id into its metadata.
        id=_text(stored.get("id") or metadata.get("id"))[:200],
        ran_cleanly=bool(outputs) and "error" not in outputs and "pyerr" not in outputs,
        images={
            _text(name): {kind: data}
            for name, bundle in list(_dict(stored.get("attachments")).items())[:10]
            for kind in ("image/png", "image/jpeg")
            if (data := base64_or_nothing(_dict(bundle).get(kind), limits.COMPANION_BYTES))
        },
    )


def base64_or_nothing(value: object, longest: int) -> str:
    data = _text(value).replace("\n", "")
    return data if len(data) <= longest and re.fullmatch(r"[A-Za-z0-9+/=]+", data) else ""


def _text(value: object) -> str:
    if isinstance(value, list):
        lines = [line for line in value if isinstance(line, str)]
        # The oldest notebooks store lines without their ends.
        value = ("" if any("\n" in line or "\r" in line for line in lines) else "\n").join(lines)
    if not isinstance(value, str):
        return ""
    value = re.sub(r"\r+\n?", "\n", value) if "\r" in value else value
    return value if value.isascii() else value.encode("utf-8", "replace").decode()


def _dict(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []
