"""Judge the three random functions by the distribution of what they draw."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from kriginglab.checks import answers, inputs, laws, slips
from kriginglab.checks.cases import Case, labelled, show
from kriginglab.checks.gaussian import Evidence, Gaussian, clearly_differ
from kriginglab.checks.inputs import long_length, number, short_length
from kriginglab.checks.properties import ignored_arguments
from kriginglab.checks.runner import Runner
from kriginglab.checks.slips import Slip
from kriginglab.checks.system import System, correlations
from kriginglab.checks.verdict import Array, Failure, Mistake, Picture

IGNORES_RNG = Mistake(
    "ignores_rng",
    "Your randomness does not come from `rng`.",
    "Two calls with generators in the same state gave different results, so nobody could "
    "reproduce a figure. Draw with the methods of `rng`, not with np.random or a new generator.",
)
FIXED_SEED = Mistake(
    "fixed_seed",
    "Your function gives the same result on every call.",
    "Draw from `rng` as it is given. Making a generator with a fixed seed inside the function "
    "repeats the same numbers for ever.",
)
IDENTICAL_ROWS = Mistake(
    "identical_rows",
    "Your realisations repeat each other.",
    "Each row needs random numbers of its own, not a copy of the same draw.",
)
DEPENDENT_ROWS = Mistake(
    "dependent_rows",
    "Your realisations are not independent of one another.",
    "Each row must be a fresh draw: neither sorted, nor built from another row.",
)
FORCED_MOMENTS = Mistake(
    "forced_moments",
    "Your sample is adjusted to have exactly the mean or the spread that was asked for.",
    "They describe the distribution, not each sample: the average of a few independent draws is "
    "itself random. Do not standardise what you have drawn.",
)
NOT_GAUSSIAN = Mistake(
    "not_gaussian",
    "Your values have the right mean and covariance, but they are not Gaussian.",
    "Start from standard normal numbers, and do not clip or round them. A histogram of many "
    "values at one point should show the bell curve.",
)
WRONG_MEAN = Mistake("wrong_mean", "Your values are not centred on the right mean.")
WRONG_SPREAD = Mistake("wrong_spread", "Your values do not have the right standard deviation.")
WRONG_CORRELATION = Mistake(
    "wrong_correlation",
    "The correlation between your values at different points is not the right one.",
)
PATHS_MISS_DATA = Mistake(
    "paths_miss_data",
    "Your realisations do not pass through the data.",
    "At an observed point the kriging variance is zero, so every path takes the observed value. "
    "If you add a jitter, keep it tiny: 1e-10 is plenty.",
)
TOO_ROUGH = Mistake(
    "too_rough",
    "Your paths are rougher than the law allows.",
    "A jitter on the diagonal adds independent noise to every point. Keep it tiny: 1e-10 is "
    "plenty, and 1e-3 is noise that you can see.",
)


class Experiment(NamedTuple):
    """The rows of `calls` calls are pooled into one sample. The first two name the slip."""

    case: Case
    seed: int
    calls: int = 1


@dataclass(frozen=True)
class SamplerTask:
    name: str
    experiments: Callable[[Generator], list[Experiment]]
    subject: Callable[..., System]
    slips: Sequence[Slip]

    def target(self, case: Case, slip: Slip | None = None) -> Gaussian:
        system = self.subject(**case.arguments)
        drawn = slip.make(system) if slip else system
        return Gaussian(drawn.mean, drawn.covariance, system.sigma2)

    def prepare(self, rng: Generator) -> list[Experiment]:
        def every_slip_shows(experiments: list[Experiment]) -> bool:
            cases = [experiment.case for experiment in experiments[:2]]
            truths = [self.target(case) for case in cases]
            return all(
                any(map(clearly_differ, truths, (self.target(case, slip) for case in cases)))
                for slip in self.slips
            )

        return inputs.draw_until(lambda: self.experiments(rng), every_slip_shows)

    def judge(self, run: Runner, experiments: list[Experiment]) -> None:
        trial = _brief(experiments[0])
        first, second = np.split(_draw(run, trial._replace(calls=2)), 2)
        if not np.allclose(first, _draw(run, trial), rtol=1e-6):
            raise Failure.of(IGNORES_RNG)
        if np.array_equal(first, second):
            raise Failure.of(FIXED_SEED)
        if len(np.unique(first, axis=0)) < len(first):
            raise Failure.of(IDENTICAL_ROWS)
        evidence: list[Evidence] = []
        for experiment in experiments:
            evidence.append(Evidence(_draw(run, experiment), self.target(experiment.case)))
            failing = [i for i, tests in enumerate(evidence) if tests.outcomes.any()]
            if failing and len(evidence) >= 2:
                worst = min(failing, key=lambda i: evidence[i].moments_fit)
                case, tests = experiments[worst].case, evidence[worst]
                mistake = next(self._diagnoses(run, experiments, evidence, worst))
                raise Failure.of(mistake, _moments(case, tests), picture=_picture(case, tests))

    def _diagnoses(
        self, run: Runner, experiments: list[Experiment], evidence: list[Evidence], failing: int
    ) -> Iterator[Mistake]:
        case, tests = experiments[failing].case, evidence[failing]
        if not all(e.moments_fit for e in evidence[:2]):
            for slip in self.slips:
                if all(
                    Evidence(e.sample, self.target(experiment.case, slip)).moments_fit
                    for experiment, e in zip(experiments[:2], evidence, strict=False)
                ):
                    yield slip.mistake
            trial = _brief(experiments[0])
            yield from ignored_arguments(
                trial.case, _draw(run, trial), lambda case: _draw(run, trial._replace(case=case))
            )
        if any(e.mean_too_exact for e in evidence) or _rows_standardised(tests.sample):
            yield FORCED_MOMENTS
        points = len(tests.target.mean)
        pointwise = (tests.wrong_means | tests.wrong_variances)[:points]
        if "y" in case.arguments and pointwise[np.isin(case["x0"], case["x"])].any():
            yield PATHS_MISS_DATA
        if tests.wrong_means[:points].any():
            yield WRONG_MEAN
        if pointwise.any():
            yield WRONG_SPREAD
        if not tests.moments_fit:
            if case.note == FINE_GRID:
                yield TOO_ROUGH
            # A small error of scale shows only when the directions are pooled.
            is_scale = all(e.rescaled().moments_fit for e in evidence)
            yield WRONG_SPREAD if is_scale else WRONG_CORRELATION
        yield DEPENDENT_ROWS if tests.dependent_rows.any() else NOT_GAUSSIAN


def _brief(experiment: Experiment) -> Experiment:
    case = experiment.case.but(size=3) if "size" in experiment.case.arguments else experiment.case
    return Experiment(replace(case, watched=True), experiment.seed)


def _draw(run: Runner, experiment: Experiment) -> Array:
    case = experiment.case.but(rng=np.random.default_rng(experiment.seed))
    if "n" in case.arguments:
        shape: tuple[int, ...] = (case["n"],)
    else:
        shape = (case["size"], len(case["x0" if "x0" in case.arguments else "x"]))
    sample = np.vstack([answers.as_array(run(case), shape, case) for _ in range(experiment.calls)])
    if not np.isfinite(sample).all():
        raise Failure.of(answers.NOT_FINITE, case.describe())
    return sample


def _rows_standardised(sample: Array) -> bool:
    spread = sample.std(axis=1)
    return bool(spread[0] > 1e-6 and min(np.ptp(spread), np.ptp(sample.mean(axis=1))) < 1e-9)


def _moments(case: Case, tests: Evidence) -> str:
    sample, target = tests.sample, tests.target
    expected_std = np.sqrt(np.maximum(np.diag(target.covariance), 0))
    spread = np.flatnonzero(expected_std > 1e-3)
    pair = np.ix_(spread, spread)
    expected = target.covariance[pair] / np.outer(expected_std[spread], expected_std[spread])
    actual = np.nan_to_num(np.corrcoef(sample[:, spread].T))
    i, j = np.unravel_index(np.argmax(np.triu(abs(actual - expected), 1)), expected.shape)
    rows = {
        "mean": (target.mean[:6], sample.mean(axis=0)[:6]),
        "standard deviation": (expected_std[:6], sample.std(axis=0)[:6]),
        f"correlation of points {spread[i]} and {spread[j]}": (expected[i, j], actual[i, j]),
    }
    where = "at each point" if sample.shape[1] <= 6 else "at the first six points"
    lines = [case.describe(), f"Over {len(sample)} draws, {where} (yours have sampling noise):"]
    for name, values in rows.items():
        lines.append(f"    {name}")
        for label, value in zip(("expected: ", "yours:    "), values, strict=True):
            lines.append(labelled(" " * 8 + label, show(np.round(value, 2) + 0.0)))
    return "\n".join(lines)


def _picture(case: Case, tests: Evidence) -> Picture | None:
    if case.note != FINE_GRID:
        return None
    name = "x0" if "x0" in case.arguments else "x"
    order, target = np.argsort(case[name]), tests.target
    paths = np.random.default_rng(0).multivariate_normal(
        target.mean, target.covariance, 3, check_valid="ignore", method="eigh"
    )
    data = (case["x"], case["y"]) if name == "x0" else None
    curves = paths[:, order], tests.sample[:3, order]
    return Picture(case[name][order], *curves, name, "value", data, "right ones, for comparison")


# The experiments. Arguments end with `rng`, which is filled in for each draw.

FINE_GRID = "the Gaussian law on a fine grid, where the covariance matrix is singular"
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

    data = inputs.observations(rng, 5, laws.gaussian, long_length(rng))
    fine = rng.permutation(np.append(inputs.grid(data["x"], data["theta"], 60), data["x"]))
    return _experiments(
        rng,
        (few(4, 6, laws.matern32, long_length(rng), 1, ROWS), 1),
        (few(7, 8, laws.exponential, short_length(rng), -1, ROWS), 1),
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
FACTOR = (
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
    Slip(
        "eigenvectors_transposed",
        lambda s: s.but(prior=np.diag(np.linalg.eigvalsh(s.prior))),
        "The roots of the eigenvalues scale the rows of the eigenvectors, not their columns.",
        "np.linalg.eigh returns one eigenvector in each column. Check that your A gives AAᵀ = R.",
    ),
)
REALISATIONS = (
    slips.SIMPLE_KRIGING_COVARIANCE,
    slips.DIAGONAL_ONLY,
    slips.PRIOR_COVARIANCE,
    slips.N_MINUS_ONE,
    slips.SAMPLE_VARIANCE,
    slips.PLAIN_MEAN,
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
