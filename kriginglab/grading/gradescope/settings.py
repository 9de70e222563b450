"""What is fixed when the zip is made, and where its parts lie."""

import json
from dataclasses import asdict, dataclass
from typing import Self

SETTINGS_FILE, COURSE_FOLDER = "kriginglab-autograder.json", "course"
CONTAINER_MB = 768  # Gradescope's default
GRADER_MB = 448  # the grader and an idle kernel, with room to spare
NOTEBOOK_MB = CONTAINER_MB - GRADER_MB


@dataclass(frozen=True)
class Settings:
    labs: list[str]
    has_course: bool
    seed: int
    timeout: float
    memory_mb: int

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2) + "\n"

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        return cls(**json.loads(text))
