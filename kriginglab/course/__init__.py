"""The labs' tasks: a folder for each lab, with a file for each step."""

from pathlib import Path


def shipped(folder: str) -> Path:
    """A top-level folder of the repository, such as "labs": in a wheel it is in the package."""
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / f"_{folder}"
    return in_wheel if in_wheel.is_dir() else package.parent / folder
