"""Grade a class. The interface is the command `kriginglab grade`; see docs/grading.md.

A submission passes through these modules in turn: `archives` and `layouts` find the files and
their authors, `notebooks` reads them, `recognise` names the lab, `rebuild` puts the student's
cells into the released notebook, `plan` and `execution` run it in the `sandbox`, `marking` scores
it, `gradebook` and `records` keep it, and `tables` and `pages` write what people read.
`run` holds them together.
"""


class GradingError(Exception):
    """Something the instructor has to put right. The message says what, and how."""
