"""Grade a class. The interface is the command `kriginglab grade`; see docs/grading.md.

A submission passes through three rooms: `intake` settles who sent what, `running` runs and
scores it, and `results` writes the marks, the pages and the uploads. `run` holds them together,
`course` reads the labs, and `records` is what a grading folder remembers.
"""


class GradingError(Exception):
    """Something the instructor has to put right. The message says what, and how."""
