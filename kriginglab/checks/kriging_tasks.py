"""Inputs for the estimates and predictions of kriging, and the slips proper to each variant."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np
from numpy.random import Generator

from kriginglab.checks import inputs, laws, slips
from kriginglab.checks.cases import Case
from kriginglab.checks.inputs import CLUSTERED, long_length, number, observations, short_length
from kriginglab.checks.matrix_tasks import PLANE, plane_lengths
from kriginglab.checks.numeric import JITTER_ALLOWANCE, NumericTask, Quantity
from kriginglab.checks.slips import Slip
from kriginglab.checks.system import System
from kriginglab.checks.verdict import Mistake


def slack(s: System) -> float:
    """The relative error that is put down to jitter and rounding."""
    return JITTER_ALLOWANCE / min(float(s.eigenvalues[0]), 1.0)


def _largest_variance(s: System) -> float:
    return max(s.sigma2, float(s.variance.max()))


def mean_tolerance(s: System) -> float:
    return slack(s) * _largest_variance(s) ** 0.5


def _mean(catalogue: Sequence[Slip]) -> Quantity:
    return Quantity("mean", attrgetter("mean"), mean_tolerance, catalogue)


def _variance(catalogue: Sequence[Slip], name: str = "variance") -> Quantity:
    return Quantity(name, attrgetter(name), lambda s: slack(s) * _largest_variance(s), catalogue)


def data_sets(rng: Generator) -> list[Case]:
    """The last keeps the data of the one before, to catch a result remembered between calls."""
    clustered = observations(rng, 9, laws.matern52, short_length(rng), CLUSTERED, sign=-1)
    return [
        Case(observations(rng, 4, laws.matern32, long_length(rng))),
        Case(observations(rng, 6, laws.gaussian, short_length(rng), 0.03, sign=-1)),
        Case(observations(rng, 17, laws.cauchy, long_length(rng), CLUSTERED)),
        Case(clustered),
        Case(clustered | {"law": laws.exponential, "theta": long_length(rng)}),
    ]


def with_new_points(rng: Generator, case: Case, count: int) -> Case:
    if count < 50:
        x0 = inputs.new_points(rng, case["x"], case["theta"], count)
    else:
        x0 = inputs.shuffled(rng, inputs.grid(case["x"], case["theta"], count))
    return replace(case, arguments={"x0": x0} | case.arguments)


def predictions(rng: Generator) -> list[Case]:
    """With fewer new points than observations, as many, and enough to draw a curve."""
    counts = (3, 70, 7, 9, 9)
    return [with_new_points(rng, *pair) for pair in zip(data_sets(rng), counts, strict=True)]


COVARIANCE = (
    slips.SIMPLE_KRIGING_COVARIANCE,
    *slips.TREND_TERM[1:],
    *slips.EXPLAINED,
    *slips.SCALE,
    slips.PLAIN_MEAN,
    slips.DIAGONAL_ONLY,
    slips.PRIOR_COVARIANCE,
    Slip(
        "one_for_prior",
        lambda s: s.but(prior=np.ones_like(s.prior)),
        "The first term is 1 everywhere, as it was in the variance.",
        "That 1 was the correlation of a point with itself. Between two new points it becomes "
        "their own correlation.",
    ),
    Slip(
        "identity_for_prior",
        lambda s: s.but(prior=np.eye(len(s.x0))),
        "The first term is the identity matrix: the new points are taken as uncorrelated.",
        "It should hold the correlations among the new points.",
    ),
    Slip(
        "inner_for_outer",
        lambda s: s.but(trend_term=np.trace(s.trend_term)),
        "The term in u₀ is one number, an inner product, where an outer product is needed.",
        "For a 1-D array `u.T` is the same as `u`, so `u @ u.T` is a number. See np.outer.",
    ),
    Slip(
        "square_for_outer",
        lambda s: s.but(trend_term=np.diag(s.trend_term)),
        "The term in u₀ is squared entry by entry, where an outer product is needed.",
        "Entry (i, j) needs u₀ at both of its points. See np.outer.",
    ),
    Slip(
        "trend_term_on_diagonal",
        lambda s: s.but(trend_term=np.diag(np.diag(s.trend_term))),
        "The term for the estimated mean is on the diagonal only.",
        "One and the same error in μ̂ shifts every prediction, so it correlates them all.",
    ),
    Slip(
        "covariance_clipped",
        lambda s: s.but(covariance=np.maximum(s.covariance, 0)),
        "Negative entries of the covariance are clipped to zero.",
        "Only the variances, on the diagonal, cannot be negative. The errors on the two sides of "
        "an observation often have opposite signs.",
    ),
)


# With a nugget

CLOSE_PAIR = Mistake(
    "close_pair",
    "Your mean is right until two points are very close, which is what the nugget is for.",
    "Keep every observation, and let the nugget act in every system that you solve.",
)
REPEATED_POINT = Mistake(
    "repeated_point",
    "Your mean is right until a point is observed twice.",
    "Keep both observations, and add the nugget on the diagonal only, not wherever the lag is "
    "zero: it is what makes their two rows of R differ.",
)


def _nugget_cases(rng: Generator) -> list[Case]:
    nuggets = (number(rng, 0.1, 0.3), number(rng, 0.05, 0.2), 0.0, 0.004, number(rng, 0.6, 1.5))
    cases = [case.but(nugget=t) for case, t in zip(predictions(rng), nuggets, strict=True)]
    pair = with_new_points(rng, Case(observations(rng, 6, laws.gaussian, long_length(rng))), 5)
    x = pair["x"].copy()
    x[3] = x[0] + 1e-9
    pair = pair.but(x=x, nugget=number(rng, 0.01, 0.04))
    repeated = pair.but(x=np.round(x, 2), y=pair["y"].copy())
    repeated["y"][3] = round(repeated["y"][0] + 1.5, 2)
    return [
        *cases,
        replace(pair, note="two points 1e-9 apart", weakness=CLOSE_PAIR),
        replace(repeated, note="a point that is observed twice", weakness=REPEATED_POINT),
    ]


def _bare(s: System) -> System:
    return s.but(nugget=0.0)


NUGGET = (
    Slip(
        "nugget_not_in_mean",
        lambda s: s.but(beta=_bare(s).beta),
        "μ̂ is still estimated from R without the nugget.",
        "R + nugget·I replaces R everywhere, in μ̂ too. `estimate_mean` knows nothing of "
        "the nugget, and would still fail on two close points.",
    ),
    Slip(
        "nugget_in_r0",
        lambda s: s.but(r0=s.r0 + s.nugget * (s.x[:, None] == s.x0)),
        "The nugget is also added to r₀, where a new point coincides with an observation.",
        "The mean then jumps to the observed value at that one point. Only R changes.",
    ),
    Slip(
        "nugget_in_r0",
        lambda s: s.but(r0=s.r0 + s.nugget * np.eye(*s.r0.shape)),
        "The nugget is also added to r₀.",
        "Only R, the matrix among the observations, changes.",
    ),
    Slip(
        "nugget_squared",
        lambda s: s.but(nugget=s.nugget**2),
        "The nugget is squared before it is added.",
        "It is already on the scale of a variance.",
    ),
    Slip(
        "nugget_subtracted",
        lambda s: s.but(nugget=-s.nugget),
        "The nugget is subtracted from the diagonal, where it should be added.",
    ),
    Slip(
        "nugget_renormalised",
        lambda s: s.but(R=s.R / (1 + s.nugget)),
        "R + nugget·I is scaled back to ones on its diagonal.",
        "Use it as it is: its diagonal is 1 + nugget.",
    ),
    Slip(
        "ignores_nugget",
        _bare,
        "The nugget has no effect: this is plain ordinary kriging.",
        "Either it is not used, or it is added to every entry of R, which changes nothing: "
        "`R + nugget` broadcasts. It belongs on the diagonal only (see np.eye).",
    ),
)


# Simple kriging


def _known_means(rng: Generator) -> list[Case]:
    cases = predictions(rng)
    means = [
        round(case["y"].mean() + (-1) ** i * number(rng, 2, 3), 1) for i, case in enumerate(cases)
    ]
    means[3] = 0.0
    return [case.but(mean=float(mean)) for case, mean in zip(cases, means, strict=True)]


def _estimated(s: System) -> System:
    return s.but(known_mean=None)


SIMPLE_MEAN = (
    Slip(
        "mean_estimated",
        _estimated,
        "This is ordinary kriging: the mean is estimated, although it is given.",
        "In simple kriging the argument `mean` takes the place of μ̂.",
    ),
    slips.PLAIN_MEAN._replace(
        headline="The average of y is used in place of the given mean.", advice=""
    ),
    *slips.PREDICTION,
    *slips.MATRIX,
)
SIMPLE_VARIANCE = (
    Slip(
        "trend_term_kept",
        lambda s: s.but(trend_term=_estimated(s).trend_term),
        "The variance still has the term for an estimated mean.",
        "A mean that is known has no error to add: the term in u₀ goes.",
    ),
    Slip(
        "sigma2_about_estimate",
        lambda s: s.but(sigma2=_estimated(s).sigma2),
        "σ̂² is taken about the estimated mean μ̂, not about the given mean.",
        "`estimate_variance` estimates the mean for itself, so it cannot be used here.",
    ),
    Slip(
        "ordinary_variance",
        _estimated,
        "This is the ordinary-kriging variance, which knows nothing of the given mean.",
        "Two things change: σ̂² is taken about the given mean, and the term in u₀ goes.",
    ),
    *slips.EXPLAINED,
    *slips.SCALE,
    slips.STD_FOR_VARIANCE,
)


# Universal kriging


def _with_bases(rng: Generator) -> list[Case]:
    bases = (laws.linear, laws.quadratic, laws.wave, laws.constant, laws.linear)
    cases = []
    for case, basis in zip(predictions(rng), bases, strict=True):
        slope = number(rng, 3, 6) / np.ptp(case["x"])
        cases.append(case.but(y=np.round(case["y"] + slope * case["x"], 2), basis=basis))
    return cases


def _constant_trend(s: System) -> System:
    return s.but(basis=None)


UNIVERSAL_MEAN = (
    Slip(
        "ordinary_least_squares",
        lambda s: s.but(beta=np.linalg.lstsq(s.F, s.y)[0]),
        "β is fitted by ordinary least squares, as if the observations were independent.",
        "Generalised least squares weights them by R⁻¹, as μ̂ did.",
    ),
    Slip(
        "ignores_basis",
        _constant_trend,
        "This is ordinary kriging: the trend is a constant, whatever `basis` is.",
    ),
    Slip(
        "linear_basis_assumed",
        lambda s: s.but(basis=laws.linear),
        "The trend is always a straight line, whatever `basis` is.",
        "Build F and f(x₀) by calling `basis`. It may have any number of columns.",
    ),
    slips.NORMALISER_NOT_INVERTED,
    *slips.PREDICTION,
    *slips.MATRIX,
)
UNIVERSAL_VARIANCE = (
    Slip(
        "n_minus_p",
        lambda s: s.but(sigma2=s.sigma2 * s.n / (s.n - s.F.shape[1])),
        "σ̂² is divided by n − p, where the course divides by n.",
        "n − p gives the unbiased (REML) estimate. The course uses the maximum-likelihood one.",
    ),
    Slip(
        "sigma2_about_constant",
        lambda s: s.but(sigma2=_constant_trend(s).sigma2),
        "σ̂² is taken about a constant mean, not about the fitted trend.",
        "`estimate_variance` knows nothing of the basis, and counts the trend as randomness.",
    ),
    Slip(
        "u_with_one",
        lambda s: s.but(u=s.u + s.f0.T - 1),
        "u₀ still subtracts 1, as in ordinary kriging, where it needs the basis at the new point.",
    ),
    Slip(
        "ordinary_trend_term",
        lambda s: s.but(trend_term=_constant_trend(s).trend_term),
        "The term in u₀ is that of ordinary kriging: it allows for the error of one constant only.",
    ),
    Slip(
        "coefficients_independent",
        lambda s: s.but(trend_term=s.u.T @ (s.u / np.diag(s.information)[:, None])),
        "Only the diagonal of FᵀR⁻¹F is used in the term in u₀.",
        "It is now a matrix: solve with it, where ordinary kriging could divide.",
    ),
    slips.TREND_TERM_MISSING._replace(
        headline="This is the simple-kriging variance: the term for the estimated trend is missing."
    ),
    *slips.TREND_TERM[1:],
    *slips.EXPLAINED,
    *slips.SCALE,
    slips.STD_FOR_VARIANCE,
)


COORDINATES_COUNTED = Slip(
    "coordinates_counted",
    lambda s: s.but(sigma2=s.sigma2 / 2),
    "σ̂² is half of what it should be, as if it were divided by 2n.",
    "x has shape (n, 2), so x.size counts coordinates. The number of observations is len(x).",
)


def _plane_cases(rng: Generator) -> list[Case]:
    def case(n: int, count: int, law: laws.Law, floor: float, sign: int) -> Case:
        data = observations(rng, n, law, plane_lengths(rng), floor, sign)
        return with_new_points(rng, Case(data), count)

    return [
        case(4, 3, laws.matern32, inputs.SPREAD, 1),
        case(8, 8, laws.exponential, inputs.SPREAD, -1),
        case(18, 7, laws.matern52, CLUSTERED, 1),
        case(7, 20, laws.cauchy, CLUSTERED, -1),
    ]


MU_HAT = Quantity(
    "estimate",
    lambda s: s.beta[0],
    lambda s: slack(s) * s.sigma2**0.5,
    (*slips.GLS, *slips.MATRIX),
)
SIGMA2_HAT = Quantity(
    "estimate",
    attrgetter("sigma2"),
    lambda s: slack(s) * s.sigma2,
    (*slips.SIGMA2, slips.PLAIN_MEAN, *slips.MATRIX),
)

TASKS = (
    NumericTask("estimate_mean", data_sets, (MU_HAT,)),
    NumericTask("kriging_mean", predictions, (_mean((*slips.ORDINARY_MEAN, slips.CLIPPED_MEAN)),)),
    NumericTask("estimate_variance", data_sets, (SIGMA2_HAT,)),
    NumericTask(
        "kriging_variance",
        predictions,
        (_variance((*slips.ORDINARY_VARIANCE, slips.VARIANCE_CAPPED, *slips.MATRIX)),),
    ),
    NumericTask("kriging_covariance", predictions, (_variance(COVARIANCE, "covariance"),)),
    NumericTask("nugget_mean", _nugget_cases, (_mean((*NUGGET, *slips.ORDINARY_MEAN)),)),
    NumericTask("simple_kriging", _known_means, (_mean(SIMPLE_MEAN), _variance(SIMPLE_VARIANCE))),
    NumericTask(
        "universal_kriging", _with_bases, (_mean(UNIVERSAL_MEAN), _variance(UNIVERSAL_VARIANCE))
    ),
    NumericTask(
        "kriging_2d",
        _plane_cases,
        (
            _mean((*PLANE, *slips.GLS, *slips.PREDICTION, slips.R_NOT_INVERTED)),
            _variance((*slips.ORDINARY_VARIANCE, COORDINATES_COUNTED)),
        ),
    ),
)
