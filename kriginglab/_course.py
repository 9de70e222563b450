"""What the course asks for and what it is worth, and where its student notebooks are."""

from pathlib import Path
from typing import NamedTuple


class Task(NamedTuple):
    name: str
    step: int
    points: int


LABS: dict[str, tuple[Task, ...]] = {
    "lab1_random_fields": (
        Task("white_noise_field", 1, 3),
        Task("correlation", 2, 3),
        Task("power_exponential", 3, 2),
        Task("matern32", 3, 2),
        Task("matern52", 3, 2),
        Task("correlation_matrix", 4, 3),
        Task("correlated_field", 4, 5),
    ),
    "lab2_ordinary_kriging": (
        Task("estimate_mean", 5, 4),
        Task("kriging_mean", 5, 5),
        Task("plot_mean", 6, 2),
        Task("estimate_variance", 7, 3),
        Task("kriging_variance", 7, 5),
        Task("plot_band", 7, 3),
        Task("kriging_covariance", 8, 4),
        Task("kriging_realisations", 8, 4),
    ),
    "lab3_correlation_effects": (
        Task("length_study", 9, 4),
        Task("question_9a", 9, 1),
        Task("question_9b", 9, 1),
        Task("law_study", 10, 4),
        Task("question_10a", 10, 1),
        Task("question_10b", 10, 1),
    ),
    "lab4_numerics_and_likelihood": (
        Task("condition_number", 11, 2),
        Task("nugget_mean", 11, 4),
        Task("question_11a", 11, 1),
        Task("question_11b", 11, 1),
        Task("reduced_likelihood", 12, 4),
        Task("fit_length", 12, 4),
    ),
    "lab5_simple_and_universal": (
        Task("simple_kriging", 13, 5),
        Task("universal_kriging", 14, 6),
    ),
    "lab6_two_dimensions": (
        Task("correlation_matrix_2d", 15, 4),
        Task("kriging_2d", 15, 7),
    ),
}


def shipped(folder: str) -> Path:
    """A top-level folder of the repository, such as "labs": in a wheel it is in the package."""
    package = Path(__file__).resolve().parent
    in_wheel = package / f"_{folder}"
    return in_wheel if in_wheel.is_dir() else package.parent / folder
