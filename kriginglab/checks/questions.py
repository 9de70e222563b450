"""Judge the answer to a multiple-choice question."""

import re
from typing import Any

from kriginglab.checks.question_bank import QUESTIONS
from kriginglab.checks.verdict import Failure


def variable_of(task: str) -> str:
    """The name under which a notebook keeps the answer to a task."""
    return task.replace("question_", "answer_")


def judge_question(task: str, answer: Any) -> str:
    """Why the answer is right. A wrong one is explained without giving the right one away."""
    question = QUESTIONS[task]
    how = (
        f"Set {variable_of(task)} to one of the letters {', '.join(question.options)}, in quotes. "
        "Run that cell, then run this one again."
    )
    if answer is None or answer is ... or (isinstance(answer, str) and not answer.strip()):
        raise Failure("Not answered yet.", how, kind="not_attempted")
    if isinstance(answer, list | tuple | set) and len(answer) == 1:
        (answer,) = answer
    match = isinstance(answer, str) and re.fullmatch(r"\W*([a-z])\W*", answer.lower())
    if not match or match[1] not in question.options:
        raise Failure("The answer should be exactly one of the letters.", how, slip="not_a_letter")
    letter = match[1]
    if letter != question.correct:
        raise Failure(
            f"Answer ({letter}) is not the right one.",
            question.explanations[letter],
            slip=f"chose_{letter}",
        )
    return question.explanations[letter]
