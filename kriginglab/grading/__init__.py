"""Grade a class. The interface is the command `kriginglab grade`; see docs/grading.md.

A submission passes through three rooms: `intake` settles who sent what, `running` runs and
scores it, and `results` writes the marks, the pages and the uploads. `run` holds them together,
`request` reads the options, `course` the labs, and `rules` the settings, which `terms` applies to
each student. `records` is what a grading folder remembers.
"""


class GradingError(Exception):
    """Something the instructor has to put right. The message says what, and how."""


def printable(text: str) -> str:
    """Students choose their files' names, and a terminal obeys some characters."""
    return "".join(character if character.isprintable() else "?" for character in text)
