"""List the files of a folder or zip, and of the zips inside it, without unpacking anything.

No name from a zip is ever used as a path on disk, and no read is unbounded.
"""

import contextlib
import io
import os
import re
import stat
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from kriginglab.grading import GradingError, limits
from kriginglab.grading.limits import MB

CLUTTER = {"__MACOSX", "__pycache__", ".git", ".venv", "venv", "site-packages", "node_modules"}
CLUTTER |= {".DS_Store", "Thumbs.db", "desktop.ini", ".virtual_documents", ".vscode", ".idea"}
UTF8_FLAG, ENCRYPTED_FLAG = 0x800, 0x1
UNICODE_PATH_FIELD = 0x7075


class Refused(Exception):
    """The message completes "The file ..."."""


@dataclass(frozen=True)
class Entry:
    """Its content can be read only until the walk moves on."""

    parts: tuple[str, ...]  # a zip counts as a folder
    opener: Callable[[], IO[bytes]] | None = None
    size: int = 0
    refusal: str = ""
    is_folder: bool = False

    def read(self, most: int | None = None) -> bytes:
        """The whole file, or its first `most` bytes."""
        if self.refusal or self.opener is None:
            raise Refused(self.refusal)
        if most is None and self.size > limits.FILE_BYTES:
            raise Refused(f"was refused: it is larger than {limits.FILE_BYTES // MB} MB")
        try:
            with self.opener() as stream:
                return stream.read(most or self.size + 1)
        except Exception as error:  # Each method of compression has errors of its own.
            raise Refused(f"cannot be read ({error})") from None


@dataclass
class _Allowance:
    """Shared by a student's zip and the zips inside it."""

    size: int
    entries: int


def walk(submissions: Path) -> Iterator[Entry]:
    if submissions.is_dir():
        yield from _folder(submissions, ())
        return
    try:
        archive = zipfile.ZipFile(submissions)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise GradingError(
            f"{submissions} is neither a folder nor a readable zip file ({error}). "
            "To grade one notebook, put it in a folder."
        ) from None
    with archive:
        yield from _zip(archive, (), 1, None)


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _is_clutter(name: str) -> bool:
    return name in CLUTTER or name.startswith(("._", ".~"))


def _folder(folder: Path, parts: tuple[str, ...]) -> Iterator[Entry]:
    try:
        paths = sorted(path for path in folder.iterdir() if not _is_clutter(path.name))
    except OSError as error:
        yield Entry(parts, refusal=f"cannot be opened ({error.strerror})", is_folder=True)
        return
    if parts and not paths:
        yield Entry(parts, is_folder=True)
    for path in paths:
        inner = (*parts, _decode(os.fsencode(path.name), "cp1252"))
        if path.is_symlink():
            refusal = "was refused: it is a symbolic link"
            yield Entry(inner, refusal=refusal, is_folder=path.is_dir())
        elif path.is_dir():
            yield from _folder(path, inner)
        elif not path.is_file():
            yield Entry(inner, refusal="was refused: it is not an ordinary file")
        else:
            entry = Entry(inner, partial(_open, path), path.stat().st_size)
            yield from _file(entry, 0, None, path)


def _file(
    entry: Entry, depth: int, allowance: _Allowance | None, path: Path | None = None
) -> Iterator[Entry]:
    """The entry itself, or what is in it if it is a zip."""
    name = entry.parts[-1].lower()
    try:
        renamed = name.endswith(".ipynb") and entry.read(4) == b"PK\x03\x04"
        if not (name.endswith(".zip") or renamed):
            yield entry
            return
        if depth >= limits.ZIP_DEPTH:
            raise Refused(f"was refused: zips may be nested only {limits.ZIP_DEPTH} deep")
        try:
            archive = zipfile.ZipFile(path or io.BytesIO(entry.read()))
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            raise Refused("is a damaged or truncated zip file") from None
        with archive:
            allowance = allowance or _Allowance(
                limits.STUDENT_ZIP_BYTES, limits.STUDENT_ZIP_ENTRIES
            )
            kept = [info for info in archive.infolist() if not any(map(_is_clutter, _parts(info)))]
            allowance.size -= sum(min(info.file_size, limits.FILE_BYTES) for info in kept)
            allowance.entries -= len(kept)
            if allowance.size < 0 or allowance.entries < 0:
                raise Refused(
                    f"was refused: it unpacks to more than {limits.STUDENT_ZIP_BYTES // MB} MB "
                    f"or {limits.STUDENT_ZIP_ENTRIES:,} files"
                )
            yield Entry(entry.parts, is_folder=True)
            yield from _zip(archive, entry.parts, depth + 1, allowance)
    except Refused as refusal:
        yield Entry(entry.parts, refusal=str(refusal))


def _zip(
    archive: zipfile.ZipFile, outer: tuple[str, ...], depth: int, allowance: _Allowance | None
) -> Iterator[Entry]:
    for info in sorted(archive.infolist(), key=lambda info: info.filename):
        inner = _parts(info)
        if any(map(_is_clutter, inner)) or not any(inner):
            continue
        if ".." in inner or not inner[0] or re.fullmatch(r"[A-Za-z]:", inner[0]):
            refusal = "was refused: its path leads out of the zip"
            # It is laid at the door of the folder it starts from, never the one it aims at.
            start = inner[: inner.index("..")] if ".." in inner and inner[0] else ()
            yield Entry((*outer, *start, "/".join(inner[len(start) :])), refusal=refusal)
        elif info.filename.endswith(("/", "\\")):
            yield Entry((*outer, *inner), is_folder=True)
        elif stat.S_ISLNK(info.external_attr >> 16):
            yield Entry((*outer, *inner), refusal="was refused: it is a symbolic link")
        elif info.flag_bits & ENCRYPTED_FLAG:
            yield Entry((*outer, *inner), refusal="is protected by a password")
        else:
            entry = Entry((*outer, *inner), partial(archive.open, info), info.file_size)
            yield from _file(entry, depth, allowance)


def _parts(info: zipfile.ZipInfo) -> tuple[str, ...]:
    """An absolute path starts with an empty part."""
    first, *rest = _name(info).replace("\\", "/").split("/")
    return tuple([first] * (first != ".") + [part for part in rest if part not in ("", ".")])


def _name(info: zipfile.ZipInfo) -> str:
    extra = info.extra
    while len(extra) >= 4:
        field, size = int.from_bytes(extra[:2], "little"), int.from_bytes(extra[2:4], "little")
        if field == UNICODE_PATH_FIELD and size > 5:
            return _decode(extra[9 : 4 + size], "cp850")
        extra = extra[4 + size :]
    if not info.flag_bits & UTF8_FLAG:
        # macOS writes UTF-8 without saying so; Windows writes its console's code page.
        with contextlib.suppress(UnicodeEncodeError):
            return _decode(info.filename.encode("cp437"), "cp850")
    return unicodedata.normalize("NFC", info.filename)


def _decode(name: bytes, fallback: str) -> str:
    try:
        text = name.decode("utf-8")
    except UnicodeDecodeError:
        readings = [name.decode(page, "replace") for page in (fallback, "cp1252", "cp850")]
        text = max(readings, key=lambda reading: sum(map(_is_likely, reading)))
    return unicodedata.normalize("NFC", text)


def _is_likely(character: str) -> bool:
    """Whether it is common in West European names: é in one code page is Ú or ‚ in the other."""
    return character.isascii() or character in "àáâäãåçèéêëìíîïñòóôöõøùúûüßÉÈÀÇÅÄÖÜØÁ"
