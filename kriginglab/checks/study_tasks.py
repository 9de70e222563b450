"""Inputs and slips for the test errors and the reduced likelihood."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.random import Generator

from kriginglab.checks import inputs, laws, slips
from kriginglab.checks.cases import Case
from kriginglab.checks.inputs import long_length, observations, short_length
from kriginglab.checks.kriging_tasks import data_sets, mean_tolerance, slack
from kriginglab.checks.numeric import NumericTask, Quantity
from kriginglab.checks.slips import Slip
from kriginglab.checks.system import System
from kriginglab.checks.verdict import Array, Mistake

# Errors on a test set


@dataclass(frozen=True)
class Study:
    """One model for each length or law, all predicting the same test points."""

    models: list[System]
    y: Array
    y_test: Array

    @classmethod
    def of(cls, x: Array, y: Array, x_test: Array, y_test: Array, **choices: Any) -> "Study":
        models = [
            System(x0=x_test, x=x, y=y, law=law, theta=theta)
            for law in (choices["laws"].values() if "laws" in choices else [choices["law"]])
            for theta in choices.get("thetas", [choices.get("theta")])
        ]
        return cls(models, y, y_test)

    def changing(self, change: Callable[[System], System]) -> "Study":
        return Study([change(model) for model in self.models], self.y, self.y_test)

    @property
    def predictions(self) -> Array:
        return np.array([model.mean for model in self.models])

    @property
    def errors(self) -> Array:
        return self.predictions - self.y_test

    @property
    def mse(self) -> Array:
        return np.mean(self.errors**2, axis=1)

    @property
    def rmse(self) -> Array:
        return np.sqrt(self.mse)

    @property
    def q2(self) -> Array:
        return 1 - self.mse / self.y_test.var()

    def rmse_tolerance(self) -> float:
        return max(map(mean_tolerance, self.models))

    def q2_tolerance(self) -> float:
        return float(2 * self.rmse.max() * self.rmse_tolerance() / self.y_test.var())


def _split(rng: Generator, n: int, n_test: int, law: laws.Law, theta: float) -> dict[str, Array]:
    """`law` and `theta` are the smoothest and longest that the study will try."""
    data = observations(rng, n, law, theta, 0.05)
    x_test = inputs.new_points(rng, data["x"], theta, n_test)
    truth = System(x0=x_test, **data)
    y_test = np.round(truth.mean + truth.std * rng.normal(0.5, 0.6, n_test), 2)
    return {"x": data["x"], "y": data["y"], "x_test": x_test, "y_test": y_test}


def _length_cases(rng: Generator) -> list[Case]:
    def case(n: int, n_test: int, law: laws.Law, count: int) -> Case:
        longest = long_length(rng)
        thetas = inputs.shuffled(rng, np.round(longest * np.geomspace(0.2, 1, count), 2))
        return Case(_split(rng, n, n_test, law, longest) | {"law": law, "thetas": thetas})

    return [case(4, 5, laws.matern32, 3), case(9, 9, laws.cauchy, 4), case(12, 7, laws.gaussian, 7)]


def _law_cases(rng: Generator) -> list[Case]:
    def case(n: int, n_test: int, theta: float, named: dict[str, laws.Law]) -> Case:
        return Case(_split(rng, n, n_test, laws.gaussian, theta) | {"laws": named, "theta": theta})

    three: dict[str, laws.Law] = {
        "smooth": laws.matern52,
        "Cauchy": laws.cauchy,
        "rough": laws.exponential,
    }
    poor = case(7, 12, long_length(rng), {"b": laws.matern32, "a": laws.gaussian})
    return [
        case(4, 5, long_length(rng), {"smooth": laws.gaussian, "rough": laws.exponential}),
        case(9, 9, short_length(rng), three),
        # Predictions that are worse than the test mean, so that Q² is negative.
        poor.but(y_test=np.round(2 * poor["y"].mean() - poor["y_test"], 2)),
    ]


def _in_prediction(slip: Slip, score: str) -> Slip:
    return slip._replace(make=lambda study: getattr(study.changing(slip.make), score))


def _at_training_points(study: Study) -> Array:
    return np.zeros(len(study.models))


PREDICTION_SLIPS = (slips.PLAIN_MEAN, slips.ZERO_MEAN, slips.UPDATE_SUBTRACTED)
TRAINING_ERROR = Slip(
    "training_error",
    _at_training_points,
    "The error is measured at the observations, where kriging is exact.",
    "Build the model from x and y, predict at x_test, and compare with y_test.",
)
RMSE = (
    TRAINING_ERROR,
    Slip(
        "mse_for_rmse",
        attrgetter("mse"),
        "This is the mean squared error: the square root is missing.",
        "The root puts the error back in the units of y.",
    ),
    Slip(
        "mean_absolute_error",
        lambda s: abs(s.errors).mean(axis=1),
        "This is the mean absolute error, not the root of the mean square.",
        "The order matters: square, then average, and take the root last.",
    ),
    Slip(
        "root_of_sum",
        lambda s: np.linalg.norm(s.errors, axis=1),
        "The squared errors are summed, not averaged.",
        "An RMSE should not grow with the number of test points.",
    ),
    Slip(
        "divided_after_root",
        lambda s: s.rmse / np.sqrt(len(s.y_test)),
        "The division by the number of test points comes after the root, not before it.",
    ),
    Slip(
        "training_count",
        lambda s: s.rmse * np.sqrt(len(s.y_test) / len(s.y)),
        "The squared errors are divided by the number of observations, not of test points.",
    ),
    Slip(
        "errors_centred",
        lambda s: s.errors.std(axis=1),
        "This is the standard deviation of the errors, which forgives a bias.",
        "A model that is always too high by 10 has an RMSE of 10, and np.std would give it 0.",
    ),
    Slip(
        "averaged_before_squaring",
        lambda s: abs(s.errors.mean(axis=1)),
        "The errors are averaged before they are squared, so that they cancel.",
    ),
    *(_in_prediction(slip, "rmse") for slip in PREDICTION_SLIPS),
)
Q2 = (
    TRAINING_ERROR._replace(make=lambda s: 1 + _at_training_points(s)),
    Slip(
        "training_mean_in_q2",
        lambda s: 1 - s.mse / np.mean((s.y_test - s.y.mean()) ** 2),
        "Q² is measured against the mean of the observations, not that of the test values.",
        "In this course ȳ is the mean of y_test.",
    ),
    Slip(
        "training_variance_in_q2",
        lambda s: 1 - s.mse / s.y.var(),
        "The denominator of Q² is the spread of the observations, not that of the test values.",
    ),
    Slip(
        "q2_not_centred",
        lambda s: 1 - s.mse / np.mean(s.y_test**2),
        "The test values are not centred in the denominator of Q².",
        "Q² compares the model with predicting the mean ȳ, not with predicting zero.",
    ),
    Slip(
        "one_minus_missing",
        lambda s: 1 - s.q2,
        "This is 1 − Q², the share of the variance that is not explained.",
        "A perfect model has Q² = 1.",
    ),
    Slip(
        "squared_correlation",
        lambda s: [np.corrcoef(m, s.y_test)[0, 1] ** 2 for m in s.predictions],
        "This is the squared correlation of predictions and test values, not Q².",
        "It forgives any bias or wrong scale, which Q² does not.",
    ),
    Slip(
        "explained_variance",
        lambda s: 1 - s.errors.var(axis=1) / s.y_test.var(),
        "The numerator of Q² is the variance of the errors, which forgives a bias.",
        "It should be their mean square.",
    ),
    Slip(
        "q2_mixed_divisors",
        lambda s: 1 - s.mse / s.y_test.var(ddof=1),
        "The numerator of Q² is divided by n and its denominator by n − 1.",
    ),
    Slip(
        "q2_sum_over_mean",
        lambda s: 1 - s.mse * len(s.y_test) / s.y_test.var(),
        "The numerator of Q² is a sum but its denominator is an average.",
    ),
    Slip(
        "q2_spread_of_predictions",
        lambda s: 1 - s.mse / s.predictions.var(axis=1),
        "The denominator of Q² is the spread of the predictions, not that of the test values.",
    ),
    Slip(
        "q2_with_roots",
        lambda s: 1 - s.rmse / s.y_test.std(),
        "Q² is computed from the RMSE and the standard deviation, not from their squares.",
    ),
    Slip(
        "q2_clipped",
        lambda s: np.maximum(s.q2, 0),
        "Q² is clipped at zero.",
        "It is rightly negative when the model does worse than the mean of the test values.",
    ),
    Slip("rmse_for_q2", attrgetter("rmse"), "This is the RMSE, where Q² is asked for."),
    *(_in_prediction(slip, "q2") for slip in PREDICTION_SLIPS),
)


# The reduced likelihood


def _likelihood_cases(rng: Generator) -> list[Case]:
    """The last has det R near 1e-680, so that even its square root underflows."""
    theta = long_length(rng)
    x = rng.permutation(np.cumsum(rng.uniform(0.005, 0.008, 360)) * theta)
    y = inputs.values(rng, x, laws.exponential, theta)
    many = Case(
        {"x": x, "y": y, "law": laws.exponential, "theta": theta},
        note="360 points, for which det R is too small for a float",
        weakness=UNDERFLOW,
    )
    return [
        replace(case, arguments={"theta": case["theta"]} | case.arguments)
        for case in (*data_sets(rng), many)
    ]


def _deviance(s: System) -> float:
    return float(s.n * np.log(s.sigma2) + s.log_det)


UNDERFLOW = Mistake(
    "determinant_underflows",
    "det R underflows to zero when there are many points.",
    "Your formula is right, but a product of hundreds of small numbers is too small for a float. "
    "Work with the logarithm of the determinant (np.linalg.slogdet), and take the n-th root "
    "before leaving logarithms.",
)
NEGATIVE_LOG_LIKELIHOOD = Slip(
    "log_likelihood_for_psi",
    lambda s: (_deviance(s) + s.n * (1 + np.log(2 * np.pi))) / 2,
    "This is a negative log-likelihood, where ψ itself is asked for.",
    "The two have the same minimiser, but not the same values.",
)
PSI = (
    Slip(
        "root_of_determinant_missing",
        lambda s: s.sigma2 * np.exp(s.log_det),
        "The determinant is not raised to the power 1/n.",
    ),
    Slip(
        "determinant_missing",
        attrgetter("sigma2"),
        "This is σ̂² alone: the factor with det R is missing.",
        "That factor is what rewards a model for making precise predictions.",
    ),
    Slip(
        "half_log_determinant",
        lambda s: s.but(log_det=s.log_det / 2),
        "The determinant is that of the Cholesky factor L, not of R.",
        "R = LLᵀ, so det R is the square of det L.",
    ),
    Slip(
        "determinant_inverted",
        lambda s: s.but(log_det=-s.log_det),
        "σ̂² is divided by the root of the determinant, where it should be multiplied by it.",
    ),
    Slip(
        "square_root_of_determinant",
        lambda s: s.sigma2 * np.exp(s.log_det / 2),
        "The determinant is raised to the power 1/2, where it needs the power 1/n.",
    ),
    Slip(
        "root_of_everything",
        lambda s: np.exp((np.log(s.sigma2) + s.log_det) / s.n),
        "The power 1/n is applied to σ̂² as well as to the determinant.",
    ),
    Slip(
        "log_determinant_not_undone",
        lambda s: s.sigma2 * s.log_det / s.n,
        "The logarithm of the determinant is used as if it were the determinant.",
        "After dividing it by n, leave logarithms again with np.exp.",
    ),
    Slip("log_psi", lambda s: np.log(s.psi), "This is log ψ, where ψ itself is asked for."),
    NEGATIVE_LOG_LIKELIHOOD,
    NEGATIVE_LOG_LIKELIHOOD._replace(make=_deviance),
    NEGATIVE_LOG_LIKELIHOOD._replace(make=lambda s: _deviance(s) / 2),
    *slips.SIGMA2,
    slips.SIGMA2_MISSING,
    slips.PLAIN_MEAN,
)

TASKS = (
    NumericTask(
        "length_study",
        _length_cases,
        (Quantity("RMSE", attrgetter("rmse"), Study.rmse_tolerance, RMSE),),
        Study.of,
    ),
    NumericTask(
        "law_study",
        _law_cases,
        (Quantity("Q²", attrgetter("q2"), Study.q2_tolerance, Q2),),
        Study.of,
    ),
    NumericTask(
        "reduced_likelihood",
        _likelihood_cases,
        (Quantity("ψ", attrgetter("psi"), lambda s: slack(s) * s.psi, PSI),),
    ),
)
