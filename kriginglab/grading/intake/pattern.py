"""The instructor's own word on where the names are: `--pattern "*/{student}_lab*.ipynb"`."""

import os
import re
import unicodedata

from kriginglab.grading import GradingError
from kriginglab.grading.intake.files import File
from kriginglab.grading.intake.origin import Origin, Parts, Sender
from kriginglab.grading.intake.vocabulary import Vocabulary, folder_name

STUDENT = "{student}"


class Pattern:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        if text.count(STUDENT) != 1 or re.search(r"[{}]", text.replace(STUDENT, "")):
            raise GradingError(
                f'The pattern "{text}" must hold {STUDENT} once, and no other braces. '
                f'For example: "*/{STUDENT}_lab*.ipynb".'
            )
        self.text, self.vocabulary = text, vocabulary
        path = unicodedata.normalize("NFC", text).replace("\\", "/").removeprefix("./").strip("/")
        self._longest, self._shortest = _compiled(path, "?", ""), _compiled(path, "", "?")

    def origins(self, files: list[File]) -> dict[File, Origin]:
        """A folder that wraps all the notebooks may be left out of the pattern."""
        notebooks = [file for file in files if file.is_notebook] or files
        wrappers = len(os.path.commonprefix([file.parts[:-1] for file in notebooks]))
        for skip in range(wrappers + 1):
            found = {file: o for file in files if (o := self.origin(file, skip))}
            names = {found[file].sender.name for file in notebooks if file in found}
            if not all(map(self.vocabulary.is_wrapping, names)):
                return found
        raise GradingError(
            f'The pattern "{self.text}" names no student in any path. The paths look like '
            f"""{", ".join(f'"{file.path}"' for file in notebooks[:3])}."""
        )

    def origin(self, file: File, skip: int = 0) -> Origin | None:
        path = "/".join(file.parts[skip:]) + "/" * file.is_folder
        longest, shortest = self._longest.fullmatch(path), self._shortest.fullmatch(path)
        if not longest or not shortest or file.escapes:
            return None
        name, short = folder_name(longest[1]).strip(), folder_name(shortest[1]).strip()
        if name != short:
            # The longest reading may split a student in two, but never joins two students.
            name = self.vocabulary.author(name)
        below = skip + path.count("/", 0, longest.start(1)) + 1
        loose = below == len(file.parts) and not file.is_folder
        root: Parts = file.parts[: below - loose]
        return Origin(Sender(name), root, file.parts[len(root) :], name == short, loose)


def _compiled(path: str, stars: str, name: str) -> re.Pattern[str]:
    """`stars` and `name` are "?" for those that should match as little as they can."""
    forms = {
        STUDENT: f"([^/]+{name})",
        "**/": f"(?:.*{stars}/)?{stars}",
        "**": f".*{stars}",
        "*": f"[^/]*{stars}",
        "?": "[^/]",
    }
    pieces = re.split(f"({'|'.join(map(re.escape, forms))})", path)
    # What matches a folder or a zip matches all that is in it.
    return re.compile("".join(forms.get(p, re.escape(p)) for p in pieces) + "(?:/.*)?", re.I | re.S)
