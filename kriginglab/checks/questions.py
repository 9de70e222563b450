"""A multiple-choice question, and how its answer is judged."""

import re
from dataclasses import dataclass
from typing import Any

from kriginglab.checks.task import Task
from kriginglab.checks.verdict import Failure


@dataclass(kw_only=True, eq=False)
class Question(Task):
    name: str
    prompt: str
    options: dict[str, str]
    correct: str
    explanations: dict[str, str]
    points: int = 1

    @property
    def variable(self) -> str:
        return self.name.replace("question_", "answer_")

    def judge(self, answer: Any) -> str:
        """Why the answer is right. A wrong one is explained without giving the right one away."""
        how = (
            f"Set {self.variable} to one of the letters {', '.join(self.options)}, in quotes. "
            "Run that cell, then run this one again."
        )
        if answer is None or answer is ... or (isinstance(answer, str) and not answer.strip()):
            raise Failure("Not answered yet.", how, kind="not_attempted")
        if isinstance(answer, list | tuple | set) and len(answer) == 1:
            (answer,) = answer
        match = isinstance(answer, str) and re.fullmatch(r"\W*([a-z])\W*", answer.lower())
        if not match or match[1] not in self.options:
            raise Failure(
                "The answer should be exactly one of the letters.", how, slip="not_a_letter"
            )
        letter = match[1]
        if letter != self.correct:
            raise Failure(
                f"Answer ({letter}) is not the right one.",
                self.explanations[letter],
                slip=f"chose_{letter}",
            )
        return self.explanations[letter]
