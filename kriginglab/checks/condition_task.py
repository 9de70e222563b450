"""Inputs and slips for the condition number, the one result that a small jitter spoils."""

import numpy as np
from numpy.random import Generator

from kriginglab.checks import answers, inputs, laws, slips
from kriginglab.checks.cases import Case
from kriginglab.checks.inputs import long_length, number, short_length
from kriginglab.checks.kriging_tasks import slack
from kriginglab.checks.numeric import NumericTask, Quantity, Trial
from kriginglab.checks.runner import Runner
from kriginglab.checks.slips import Slip
from kriginglab.checks.system import System
from kriginglab.checks.verdict import Failure

# Between powers of ten, so that no usual jitter falls on a limit.
SMALLEST_JITTER_SEEN = 3e-13
LARGEST_JITTER_ALLOWED = 3e-9


def _designs(rng: Generator) -> list[Case]:
    def case(n: int, law: laws.Law, theta: float, floor: float) -> Case:
        return Case({"x": inputs.points(rng, n, law, theta, floor), "law": law, "theta": theta})

    close = case(5, laws.exponential, long_length(rng), inputs.SPREAD)
    x = np.append(close["x"], close["x"][1] + number(rng, 1, 2) * 1e-3)
    return [
        case(4, laws.matern32, long_length(rng), inputs.SPREAD),
        case(7, laws.gaussian, short_length(rng), inputs.CLUSTERED),
        case(15, laws.cauchy, long_length(rng), inputs.CLUSTERED),
        close.but(x=x),
    ]


def _condition(s: System) -> float:
    return float(s.eigenvalues[-1] / s.eigenvalues[0])


CONDITION = (
    Slip(
        "one_norm",
        lambda s: np.linalg.cond(s.R, 1),
        "This is the condition number in the 1-norm (or ∞-norm), not in the 2-norm.",
    ),
    Slip(
        "frobenius_norm",
        lambda s: np.linalg.cond(s.R, "fro"),
        "This is the condition number in the Frobenius norm, not in the 2-norm.",
        "On a matrix, np.linalg.norm gives the Frobenius norm unless told otherwise.",
    ),
    Slip(
        "reciprocal_condition",
        lambda s: 1 / _condition(s),
        "The ratio of the eigenvalues is upside down.",
        "A condition number is at least 1. np.linalg.eigvalsh puts the smallest first.",
    ),
    Slip(
        "root_of_condition",
        lambda s: _condition(s) ** 0.5,
        "This is the square root of the condition number: that of the Cholesky factor, not of R.",
    ),
    Slip(
        "log_of_condition",
        lambda s: np.log10(_condition(s)),
        "This is the logarithm of the condition number, the digits lost, not the number itself.",
    ),
    Slip(
        "determinant_for_condition",
        lambda s: np.exp(s.log_det),
        "This is the determinant of R, not its condition number.",
        "A determinant can be tiny for a matrix that is easy to invert, such as 0.1·I.",
    ),
    Slip(
        "smallest_eigenvalue_only",
        lambda s: 1 / s.eigenvalues[0],
        "Only the smallest eigenvalue is used: the largest is missing from the ratio.",
    ),
    slips.SCALED_TWICE,
)


def _jitter(run: Runner, trials: list[Trial]) -> float:
    """The one jitter that explains the result on every case, or 0. Rounding never does."""
    jitters = []
    for trial in trials:
        condition, eigenvalues = answers.as_number(run, trial.case), trial.subject.eigenvalues
        jitters.append((eigenvalues[-1] - condition * eigenvalues[0]) / (condition - 1))
    jitter = float(np.median(jitters))
    return jitter if np.ptp(jitters) < 0.05 * jitter else 0.0


class ConditionTask(NumericTask):
    def judge(self, run: Runner, trials: list[list[Trial]]) -> None:
        jitter = _jitter(run, trials[0])
        effect = (
            f"With {jitter:.1g} on the diagonal no eigenvalue can fall below that, so your result "
            "levels off just where R becomes singular, which is what it should reveal."
        )
        if jitter > LARGEST_JITTER_ALLOWED:
            raise Failure(
                "This is the condition number of R plus a jitter, not that of R.",
                f"{effect} Nothing is solved here, so no jitter is needed.",
                slip="jitter_in_condition",
            )
        if jitter > SMALLEST_JITTER_SEEN:
            run.remark = f"A remark: your R has a jitter, which is best left out here. {effect}"
        super().judge(run, trials)


TASKS = (
    ConditionTask(
        "condition_number",
        _designs,
        (Quantity("condition number", _condition, lambda s: slack(s) * _condition(s), CONDITION),),
    ),
)
