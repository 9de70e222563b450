"""A model in words."""

from typing import Any


def summarise(model: Any) -> str:
    return repr(model)
