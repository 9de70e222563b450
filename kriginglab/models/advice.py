"""What `fit` says about a model that it has just made."""

from typing import Any


def advise(model: Any, kernel_given: Any, noise_given: Any, options: Any) -> None:
    """Warn, with the remedy, if leave-one-out shows a poor model."""
