"""Inputs and slips for Pearson's correlation and for the three laws."""

from collections.abc import Callable
from types import SimpleNamespace as Arguments
from typing import Any

import numpy as np
from numpy.random import Generator

from kriginglab.checks import laws
from kriginglab.checks.cases import Case
from kriginglab.checks.inputs import long_length, number, short_length, shuffled
from kriginglab.checks.numeric import NumericTask, Quantity
from kriginglab.checks.slips import Slip
from kriginglab.checks.verdict import Array

# Nothing is inverted here, so only rounding needs allowing for.
ROUNDING = 1e-6


def numbers(rng: Generator, shape: Any, reach: float) -> Array:
    return np.round(rng.uniform(-reach, reach, shape), 2)


# Pearson's correlation


def _pairs(rng: Generator) -> list[Case]:
    def pair(n: int, slope: float, noise: float) -> Case:
        a = 5 + numbers(rng, n, 4)
        return Case({"a": a, "b": np.round(slope * a - 20 + noise * rng.normal(size=n), 2)})

    return [pair(5, -3, 5), pair(5, 3, 4), pair(60, 0.2, 0.6), pair(31, -0.5, 3)]


def _pearson(a: Array, b: Array) -> float:
    return float(np.corrcoef(a, b)[0, 1])


def _covariance(p: Arguments) -> float:
    return float(np.cov(p.a, p.b, ddof=0)[0, 1])


def _ranks(values: Array) -> Array:
    return values.argsort().argsort().astype(float)


def _shared_ranks(values: Array) -> Array:
    """Equal values share the average of their ranks."""
    return np.sign(values[:, None] - values).sum(axis=1) / 2


MIXED_DIVISORS = Slip(
    "mixed_divisors",
    lambda p: _pearson(p.a, p.b) * len(p.a) / (len(p.a) - 1),
    "The covariance and the standard deviations are not divided by the same number.",
    "np.cov divides by n − 1 and np.std by n. Either will do, since it cancels, but not a mixture.",
)
COVARIANCE_ONLY = Slip(
    "covariance_not_correlation",
    _covariance,
    "This is the covariance: it has not been divided by the standard deviations.",
    "A correlation has no units, and lies between -1 and 1.",
)
SPEARMAN = Slip(
    "rank_correlation",
    lambda p: _pearson(_ranks(p.a), _ranks(p.b)),
    "This is Spearman's correlation, of the ranks. Pearson's uses the values themselves.",
)
PEARSON = (
    MIXED_DIVISORS,
    MIXED_DIVISORS._replace(make=lambda p: _pearson(p.a, p.b) * (1 - 1 / len(p.a))),
    COVARIANCE_ONLY,
    COVARIANCE_ONLY._replace(make=lambda p: np.cov(p.a, p.b)[0, 1]),
    Slip(
        "divided_by_variances",
        lambda p: _covariance(p) / (p.a.var() * p.b.var()),
        "The covariance is divided by the variances, not by the standard deviations.",
        "A quick test: an array must have correlation 1 with itself.",
    ),
    Slip(
        "means_not_removed",
        lambda p: p.a @ p.b / np.sqrt((p.a @ p.a) * (p.b @ p.b)),
        "The means of a and b have not been subtracted.",
        "That goes unnoticed on centred data. Adding 100 to a must not change the correlation.",
    ),
    Slip(
        "raw_product",
        lambda p: np.mean(p.a * p.b) / (p.a.std() * p.b.std()),
        "The numerator is the mean of a·b, not the covariance: a and b are not centred in it.",
    ),
    Slip(
        "sum_for_mean",
        lambda p: _pearson(p.a, p.b) * len(p.a),
        "The covariance is a sum where the variances are averages: the result is n times too big.",
    ),
    Slip(
        "sign_lost",
        lambda p: abs(_pearson(p.a, p.b)),
        "The sign of the correlation is lost.",
        "When b falls as a rises, the correlation is negative.",
    ),
    Slip(
        "r_squared",
        lambda p: _pearson(p.a, p.b) ** 2,
        "This is the square of the correlation.",
    ),
    Slip(
        "regression_slope",
        lambda p: _covariance(p) / p.a.var(),
        "This is the slope of b against a: only the spread of a is in the denominator.",
        "A correlation does not change when a and b swap places.",
    ),
    SPEARMAN,
    SPEARMAN._replace(make=lambda p: _pearson(_shared_ranks(p.a), _shared_ranks(p.b))),
)


# The laws


def _lags(rng: Generator) -> list[Case]:
    def case(h: Array, theta: float) -> Case:
        return Case({"h": np.round(h * theta, 2), "theta": theta})

    few = np.array([0, -number(rng, 0.5, 1.2), number(rng, 0.2, 0.5), number(rng, 1.4, 2.5)])
    return [
        case(few, long_length(rng)),
        case(numbers(rng, (3, 4), 3), short_length(rng)),
        case(shuffled(rng, np.linspace(-4, 4, 81)), long_length(rng)),
        case(numbers(rng, (2, 3, 2), 9), short_length(rng)),
    ]


def _lags_and_powers(rng: Generator) -> list[Case]:
    powers = (number(rng, 1.3, 1.7), 1.0, number(rng, 0.4, 0.8), 2.0)
    return [case.but(nu=nu) for case, nu in zip(_lags(rng), powers, strict=True)]


def _t(p: Arguments) -> Array:
    return abs(p.h) / p.theta


def _scaling_slips(of_t: Callable[[Arguments, Array], Array]) -> tuple[Slip, ...]:
    """Slips in the scaled lag t, whatever the law makes of it."""
    return (
        Slip(
            "signed_lag",
            lambda p: of_t(p, p.h / p.theta),
            "Negative lags go wrong: the absolute value of h is missing.",
            "A lag is a difference of two points, so it has either sign, and R(−h) = R(h).",
        ),
        Slip(
            "times_theta",
            lambda p: of_t(p, abs(p.h) * p.theta),
            "The lag is multiplied by θ, where it should be divided by it.",
            "θ is a length: the longer it is, the more slowly the correlation falls.",
        ),
        Slip(
            "theta_squared",
            lambda p: of_t(p, _t(p) / p.theta),
            "The lag is divided by θ², where it should be divided by θ.",
            "The scaled lag t has no units.",
        ),
    )


POWER_EXPONENTIAL = (
    *_scaling_slips(lambda p, t: np.exp(-(t**p.nu))),
    Slip(
        "power_misses_theta",
        lambda p: np.exp(-(abs(p.h) ** p.nu) / p.theta),
        "The power ν is applied to |h| alone, not to the scaled lag |h|/θ.",
        "Check your brackets: `**` binds more tightly than `/`.",
    ),
    Slip(
        "power_misses_lag",
        lambda p: np.exp(-abs(p.h) / p.theta**p.nu),
        "The power ν is applied to θ alone, not to the scaled lag |h|/θ.",
        "Check your brackets: `**` binds more tightly than `/`.",
    ),
    Slip(
        "power_outside",
        lambda p: np.exp(-_t(p) * p.nu),
        "ν multiplies the scaled lag, where it should be its power.",
        "Raising the whole exponential to the power ν does the same: check your brackets.",
    ),
    Slip(
        "minus_inside_power",
        lambda p: np.exp((-_t(p)) ** p.nu),
        "The minus sign is inside the power.",
        "Take the power of the scaled lag first, and change its sign afterwards.",
    ),
    Slip(
        "half_in_exponent",
        lambda p: np.exp(-(_t(p) ** p.nu) / 2),
        "There is a factor ½ in the exponent: that is another text's convention.",
        "In this course the correlation is 1/e at the lag θ, whatever ν is.",
    ),
    Slip(
        "minus_missing",
        lambda p: np.exp(_t(p) ** p.nu),
        "The correlation grows with the lag: the minus sign in the exponent is missing.",
    ),
)


def _matern_slips(order: int) -> tuple[Slip, ...]:
    """For ν = order / 2."""
    root = np.sqrt(order)

    def polynomial(s: Array) -> Array:
        return 1 + s + (order == 5) * s**2 / 3

    def of_s(s: Array) -> Array:
        return polynomial(s) * np.exp(-s)

    one_factor = Slip(
        "scaling_in_one_factor",
        lambda p: polynomial(_t(p)) * np.exp(-root * _t(p)),
        "The polynomial and the exponential do not use the same scaled lag.",
        f"√{order} and θ belong in both factors. Some lecture notes print one of them in a single "
        "factor: that is a misprint. Compute the scaled lag once, and use it twice.",
    )
    return (
        *_scaling_slips(lambda p, t: of_s(root * t)),
        one_factor,
        one_factor._replace(make=lambda p: polynomial(root * _t(p)) * np.exp(-_t(p))),
        one_factor._replace(make=lambda p: polynomial(root * abs(p.h)) * np.exp(-root * _t(p))),
        one_factor._replace(make=lambda p: polynomial(root * _t(p)) * np.exp(-root * abs(p.h))),
        Slip(
            "other_root_in_exponent",
            lambda p: polynomial(root * _t(p)) * np.exp(-np.sqrt(8 - order) * _t(p)),
            f"The exponential has the √{8 - order} of the other Matérn law, not √{order}.",
            "Compute the scaled lag once, and use it in both factors.",
        ),
        Slip(
            "root_missing",
            lambda p: of_s(_t(p)),
            f"The factor √{order} is missing from the scaled lag.",
            "It keeps θ comparable from one Matérn law to the next.",
        ),
        Slip(
            "root_not_taken",
            lambda p: of_s(order * _t(p)),
            f"The scaled lag has the factor {order}, where it needs √{order}.",
        ),
        Slip(
            "other_root",
            lambda p: of_s(np.sqrt(8 - order) * _t(p)),
            f"The scaled lag has the factor √{8 - order}, which belongs to the other Matérn law.",
            "The factor is √(2ν).",
        ),
        Slip(
            "other_matern_convention",
            lambda p: of_s(np.sqrt(2) * root * _t(p)),
            "The lag is scaled by 2√ν, as in some other texts. This course uses √(2ν).",
        ),
        Slip(
            "other_matern",
            lambda p: (laws.matern32 if order == 5 else laws.matern52)(p.h, p.theta),
            f"This is the Matérn {8 - order}/2 law, not Matérn {order}/2.",
            "The polynomial has degree 1 for ν = 3/2, and degree 2 for ν = 5/2. Some lecture "
            "notes label both of them 3/2: that is a misprint.",
        ),
    )


def _matern52_with(quadratic: Callable[[Arguments], Any]) -> Callable[[Arguments], Array]:
    return lambda p: (1 + 5**0.5 * _t(p) + quadratic(p)) * np.exp(-(5**0.5) * _t(p))


QUADRATIC_COEFFICIENT = Slip(
    "quadratic_coefficient",
    _matern52_with(lambda p: 5 * _t(p) ** 2),
    "The quadratic term of the polynomial has the wrong coefficient.",
    "With t = |h|/θ, the term is 5t²/3. If your scaled lag already contains √5, its square "
    "already contains the 5, and only the division by 3 is left to do.",
)
QUADRATIC_TERM = (
    QUADRATIC_COEFFICIENT,
    QUADRATIC_COEFFICIENT._replace(make=_matern52_with(lambda p: 25 / 3 * _t(p) ** 2)),
    QUADRATIC_COEFFICIENT._replace(make=_matern52_with(lambda p: _t(p) ** 2 / 3)),
    QUADRATIC_COEFFICIENT._replace(make=_matern52_with(lambda p: 5 / 2 * _t(p) ** 2)),
    Slip(
        "quadratic_missing",
        _matern52_with(lambda p: 0),
        "The quadratic term of the polynomial is missing.",
    ),
    Slip(
        "quadratic_theta",
        _matern52_with(lambda p: 5 / 3 * p.h**2 / p.theta),
        "In the quadratic term, h is squared but θ is not.",
    ),
    Slip(
        "quadratic_brackets",
        _matern52_with(lambda p: 5 / 3 * p.h**2 * p.theta**2),
        "In the quadratic term, θ² multiplies where it should divide.",
        "Python reads `a / 3 * b` as (a/3)·b: put the whole denominator in brackets.",
    ),
)


def correlation_task(name: str, cases: Any, slips: Any, tolerance: float = ROUNDING) -> NumericTask:
    quantity = Quantity("correlation", lambda p: p, lambda p: tolerance, slips)
    return NumericTask(name, cases, (quantity,), Arguments)


TASKS = (
    correlation_task("correlation", _pairs, PEARSON),
    correlation_task("power_exponential", _lags_and_powers, POWER_EXPONENTIAL),
    correlation_task("matern32", _lags, _matern_slips(3)),
    correlation_task("matern52", _lags, _matern_slips(5) + QUADRATIC_TERM),
)
