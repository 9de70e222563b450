"""Experiments and slips for the three random functions."""

from typing import Any

import numpy as np
from numpy.random import Generator

from kriginglab.checks import inputs, laws, slips
from kriginglab.checks.cases import Case
from kriginglab.checks.inputs import long_length, number, short_length
from kriginglab.checks.sampling import FINE_GRID, Experiment, SamplerTask
from kriginglab.checks.slips import Slip
from kriginglab.checks.system import System, correlations
from kriginglab.checks.verdict import Array

# The experiments. Arguments end with `rng`, which is filled in for each draw.

ROWS = 4000


def _experiments(rng: Generator, *plans: tuple[Case, int]) -> list[Experiment]:
    return [Experiment(case, int(rng.integers(2**63)), calls) for case, calls in plans]


def _moments_of_field(rng: Generator, sign: int) -> dict[str, float]:
    return {"mean": sign * number(rng, 3, 8), "std": number(rng, 1.7, 2.8)}


def _noise_experiments(rng: Generator) -> list[Experiment]:
    narrow = {"mean": -number(rng, 3, 8), "std": number(rng, 0.3, 0.6)}
    return _experiments(
        rng,
        (Case({"n": 5} | _moments_of_field(rng, 1), watched=False), 1000),
        (Case({"n": 120} | narrow, watched=False), 400),
    )


def _field_experiments(rng: Generator) -> list[Experiment]:
    def case(x: Array, law: laws.Law, theta: float, sign: int, size: int, **more: Any) -> Case:
        field = {"x": x, "law": law, "theta": theta} | _moments_of_field(rng, sign)
        return Case(field | {"size": size}, **more)

    def few(n: int, law: laws.Law, theta: float, sign: int, size: int) -> Case:
        x = inputs.points(rng, n, law, theta, 0.05)
        return case(x, law, theta, sign, size, watched=False)

    theta = long_length(rng)
    fine = inputs.shuffled(rng, np.linspace(0, 4 * theta, 120))
    return _experiments(
        rng,
        (few(5, laws.matern32, long_length(rng), 1, ROWS), 1),
        (few(7, laws.cauchy, short_length(rng), -1, ROWS), 1),
        (few(4, laws.exponential, short_length(rng), 1, 3), 100),
        (case(fine, laws.gaussian, theta, -1, 40, note=FINE_GRID), 1),
    )


def _realisation_experiments(rng: Generator) -> list[Experiment]:
    def few(n: int, count: int, law: laws.Law, theta: float, sign: int, size: int) -> Case:
        data = inputs.observations(rng, n, law, theta, sign=sign)
        x0 = inputs.new_points(rng, data["x"], theta, count)
        # Far from the data, the error of the estimated mean is at its largest.
        x0[np.argmin(x0)] -= round(2 * theta, 2)
        return Case({"x0": x0} | data | {"size": size}, watched=False)

    def plain_share(case: Case) -> float:
        return case["y"].var() / System.of(**case.arguments).sigma2

    # Otherwise the plain variance of y could pass for an error of scale, and the reverse.
    first, second = inputs.draw_until(
        lambda: (
            few(4, 6, laws.matern32, long_length(rng), 1, ROWS),
            few(7, 8, laws.exponential, short_length(rng), -1, ROWS),
        ),
        lambda cases: abs(np.log(plain_share(cases[0]) / plain_share(cases[1]))) > 0.4,
    )
    data = inputs.observations(rng, 5, laws.gaussian, long_length(rng))
    fine = rng.permutation(np.append(inputs.grid(data["x"], data["theta"], 60), data["x"]))
    return _experiments(
        rng,
        (first, 1),
        (second, 1),
        (few(5, 4, laws.cauchy, long_length(rng), 1, 4), 50),
        (Case({"x0": fine} | data | {"size": 40}, note=FINE_GRID), 1),
    )


# The slips


def _field(R: Array, mean: float, std: float) -> System:
    """An unconditioned field, in the terms of a kriging system."""
    nothing = {"explained": 0.0, "trend_term": 0.0}
    return System(prior=R, mean=np.full(len(R), mean), sigma2=std**2, **nothing)


def _noise(n: int, mean: float, std: float) -> System:
    return _field(np.eye(n), mean, std)


def _correlated(
    x: Array, law: laws.Law, theta: float, mean: float, std: float, size: int
) -> System:
    return _field(correlations(x, x, law, theta), mean, std).but(x0=x)


def _upper_factor(s: System) -> System:
    factor = np.linalg.cholesky(s.covariance + 1e-9 * np.eye(len(s.mean)))
    return s.but(covariance=factor.T @ factor)


def _sorted_points(s: System) -> System:
    order = np.argsort(s.x0)
    return s.but(mean=s.mean[order], covariance=s.covariance[np.ix_(order, order)])


MEAN_MISSING = Slip(
    "mean_missing",
    lambda s: s.but(mean=0 * s.mean),
    "Your values are centred on zero: the mean has not been added.",
)
MOMENTS = (
    MEAN_MISSING,
    Slip(
        "variance_for_std",
        lambda s: s.but(sigma2=s.sigma2**2),
        "The noise is scaled by the variance, where it needs the standard deviation.",
        "Multiplying values by a number multiplies their variance by its square.",
    ),
    Slip(
        "std_as_variance",
        lambda s: s.but(sigma2=s.sigma2**0.5),
        "`std` is treated as a variance.",
        "It is the standard deviation: values are scaled by it, and a covariance by its square.",
    ),
    Slip(
        "ignores_std",
        lambda s: s.but(sigma2=1.0),
        "Your values have standard deviation 1: `std` is not used.",
    ),
    Slip(
        "mean_scaled",
        lambda s: s.but(mean=s.mean * s.sigma2**0.5),
        "The mean is added before the scaling by `std`, and so is scaled too.",
    ),
)
NOISE = (
    *MOMENTS,
    Slip(
        "one_draw_repeated",
        lambda s: s.but(prior=np.ones_like(s.prior)),
        "Every point has the same value: one number is drawn, and repeated.",
        "White noise has an independent draw at each of the n points.",
    ),
    Slip(
        "uniform_draws",
        lambda s: s.but(mean=s.mean + s.sigma2**0.5 / 2, sigma2=s.sigma2 / 12),
        "The noise is uniform between 0 and 1, not standard normal.",
        "`rng.random` is uniform. The Gaussian methods are `normal` and `standard_normal`.",
    ),
)
EIGENVECTORS = Slip(
    "eigenvectors_transposed",
    lambda s: s.but(covariance=np.diag(np.linalg.eigvalsh(s.covariance))),
    "A transpose is missing or misplaced: the eigenvectors cancel, and the points are independent.",
    "Test whether AAᵀ gives your matrix back. If it does, A is right but is applied the wrong way "
    "round: a column of noise z becomes Az, so a row of noise is multiplied by Aᵀ, not by A. If "
    "it does not, let the root of each eigenvalue scale a column of the eigenvectors, not a row.",
)
FACTOR = (
    EIGENVECTORS,
    # The singular value decomposition lists them from the largest down.
    EIGENVECTORS._replace(
        make=lambda s: s.but(covariance=np.diag(np.linalg.eigvalsh(s.covariance)[::-1]))
    ),
    Slip(
        "factor_transposed",
        _upper_factor,
        "The Cholesky factor is applied transposed: your covariance is LᵀL, not LLᵀ.",
        "A column of noise z becomes Lz, so a row of noise becomes zᵀLᵀ. numpy returns the lower "
        "factor L, while scipy.linalg.cholesky returns the upper one unless told otherwise.",
    ),
    Slip(
        "sorted_points",
        _sorted_points,
        "The columns of your result follow the sorted points, not the points as they were given.",
    ),
)
NO_SQUARE_ROOT = Slip(
    "no_matrix_root",
    lambda s: s.but(covariance=s.covariance @ s.covariance),
    "The noise is multiplied by the matrix itself, not by a square root of it.",
    "If z is white noise, Az has covariance AAᵀ. That is why a factor of the matrix is needed: "
    "Cholesky's, or the eigenvectors scaled by the roots of the eigenvalues.",
)
FIELD = (
    *MOMENTS,
    *FACTOR,
    NO_SQUARE_ROOT._replace(make=lambda s: s.but(prior=s.prior @ s.prior)),
    Slip(
        "independent_points",
        lambda s: s.but(prior=np.eye(len(s.prior))),
        "This is white noise: the values at different points are independent.",
        "Mix the independent values with a square root of the correlation matrix.",
    ),
    Slip(
        "entrywise_root",
        lambda s: s.but(prior=np.sqrt(s.prior) @ np.sqrt(s.prior)),
        "The square root of R is taken entry by entry, not as a matrix.",
        "You need a matrix A with AAᵀ = R, and np.sqrt(R) is not one.",
    ),
)
REALISATIONS = (
    slips.SIMPLE_KRIGING_COVARIANCE,
    slips.DIAGONAL_ONLY,
    slips.PRIOR_COVARIANCE,
    slips.N_MINUS_ONE,
    slips.SAMPLE_VARIANCE,
    slips.PLAIN_MEAN,
    slips.PLAIN_MEAN._replace(make=lambda s: s.but(mean=slips.PLAIN_MEAN.make(s).mean)),
    slips.ZERO_MEAN,
    slips.SIGMA2_MISSING,
    slips.SIGMA2_SQUARED._replace(advice="The kriging covariance already contains it."),
    MEAN_MISSING._replace(headline="Your paths are centred on zero, not on the kriging mean."),
    Slip(
        "centred_on_trend",
        lambda s: s.but(update=0.0),
        "Your paths are centred on the constant μ̂, not on the kriging mean.",
    ),
    Slip(
        "unconditional_paths",
        lambda s: s.but(update=0.0, covariance=s.sigma2 * s.prior),
        "These are paths of the field before conditioning: they ignore the observations.",
        "Draw from the Gaussian vector that has the kriging mean and the kriging covariance.",
    ),
    NO_SQUARE_ROOT,
    *FACTOR,
)

TASKS = (
    SamplerTask("white_noise_field", _noise_experiments, _noise, NOISE),
    SamplerTask("correlated_field", _field_experiments, _correlated, FIELD),
    SamplerTask("kriging_realisations", _realisation_experiments, System.of, REALISATIONS),
)
