"""Maximise Vecchia's likelihood by Fisher's scoring: on a few of its terms first, then on all."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kriginglab.core.inputs import Array
from kriginglab.core.warnings import warn
from kriginglab.equations.observations import Observations
from kriginglab.estimation import diagnosis
from kriginglab.estimation.candidates import spread
from kriginglab.estimation.fitting import variance_about_trend
from kriginglab.estimation.progress import ProgressBar
from kriginglab.estimation.search import FIRST_RADIUS
from kriginglab.estimation.space import Bounds
from kriginglab.estimation.unknowns import Unknowns
from kriginglab.estimation.vecchia import Terms, Vecchia
from kriginglab.kernels import Kernel

# How many terms each stage keeps. The next one finds the neighbours again, in the new metric.
STAGES = (1_000, 10_000, None)
DIFFERENCE = 1e-3
# A climb ends when a step promises less log-likelihood than this, in all or for each term.
LEAST_GAIN, LEAST_GAIN_A_TERM = 5e-3, 1e-6
MOST_STEPS = 60


class Summit(NamedTuple):
    position: Array
    terms: Terms
    # The common factor of the variances, where it has a closed form; otherwise 1.
    scale: float
    finished: bool = True


class Climber:
    def __init__(self, unknowns: Unknowns, bar: ProgressBar, least: float = LEAST_GAIN) -> None:
        self._least = least
        self.space, self._unknowns, self._bar = unknowns.space(), unknowns, bar

    def parameters(self, position: Array) -> tuple[Kernel, float | Array]:
        values = self.space.values(position)
        noise = values.pop("noise", self._unknowns.noise)
        return self._unknowns.kernel._replace(values), noise

    def estimate(self, summit: Summit) -> tuple[Kernel, float | Array]:
        kernel, noise = self.parameters(summit.position)
        kernel = self._unknowns.within_half_turn(kernel)
        if not self._unknowns.concentrated:
            return kernel, noise
        return self._unknowns.rescaled(kernel, noise, summit.scale)

    def from_best_of(self, likelihood: Vecchia, candidates: Array, starts: int) -> Summit:
        origins = [self.at(likelihood, candidate) for candidate in candidates]
        origins.sort(key=lambda origin: -origin.terms.log_likelihood)
        ends = [self.climb(likelihood, origin) for origin in origins[:starts]]
        return max(ends, key=lambda end: end.terms.log_likelihood)

    def at(self, likelihood: Vecchia, position: Array) -> Summit:
        self._bar.step()
        terms = likelihood.terms(*self.parameters(position))
        scale = float(terms.misfits.mean()) if self._unknowns.concentrated else 1.0
        scale = scale or 1.0
        return Summit(position, Terms(terms.errors, scale * terms.variances), scale)

    def climb(self, likelihood: Vecchia, here: Summit) -> Summit:
        """Each step stays inside a box, which shrinks when the step does not pay."""
        radius, least = FIRST_RADIUS, max(self._least, LEAST_GAIN_A_TERM * len(here.terms.errors))
        for _ in range(MOST_STEPS):
            score, information = self._score_and_information(likelihood, here)
            while True:
                low = np.maximum(self.space.lower - here.position, -radius)
                high = np.minimum(self.space.upper - here.position, radius)
                step = _best_step(score, information, low, high)
                promised = score @ step - step @ information @ step / 2
                if promised < least:
                    return here
                there = self.at(likelihood, here.position + step)
                gain = there.terms.log_likelihood - here.terms.log_likelihood
                pays = gain > promised / 4
                radius = min(2 * radius, FIRST_RADIUS) if pays else np.abs(step).max() / 3
                if gain > 0:
                    break
            here = there
        return here._replace(finished=False)

    def _score_and_information(self, likelihood: Vecchia, here: Summit) -> tuple[Array, Array]:
        """The gradient of the log-likelihood, and minus its expected Hessian.

        With z = e/√v, a = ∂e/√v and b = ∂ log v, they are Σ (z² - 1) b/2 - z a and Σ aaᵀ + bbᵀ/2.
        Differences give a and b for any kernel, at the cost of one likelihood a parameter.
        """
        errors, variances = here.terms
        a, b = np.zeros((2, len(here.position), len(errors)))
        for i in np.flatnonzero(self.space.lower < self.space.upper):
            above, below = self.space.upper - here.position, here.position - self.space.lower
            h = min(DIFFERENCE, above[i]) if above[i] > below[i] else -min(DIFFERENCE, below[i])
            moved = self.at(likelihood, here.position + h * np.eye(len(a))[i]).terms
            a[i] = (moved.errors - errors) / np.sqrt(variances) / h
            b[i] = np.log(moved.variances / variances) / h
        z = errors / np.sqrt(variances)
        score = np.sum((z**2 - 1) * b / 2 - z * a, axis=1)
        return score, np.einsum("in,jn->ij", a, a) + np.einsum("in,jn->ij", b, b) / 2


def _best_step(score: Array, information: Array, low: Array, high: Array) -> Array:
    """Maximise sᵀh - hᵀIh/2 between bounds: with I = LLᵀ, that minimises |Lᵀh - L⁻¹s|."""
    from scipy.optimize import lsq_linear

    step, free = np.zeros(len(score)), low < high
    if free.any():
        block = information[np.ix_(free, free)]
        # The ridge stands in for the information on a parameter that has no effect.
        lower = np.linalg.cholesky(block + np.diag(1e-10 * np.diag(block) + 1e-9))
        target = np.linalg.solve(lower, score[free])
        step[free] = lsq_linear(lower.T, target, (low[free], high[free]), method="bvls").x
    return step


def estimate_locally(
    data: Observations,
    kernel: Kernel | None,
    fit_noise: bool,
    neighbours: int,
    fixed: Iterable[str] | None,
    bounds: Bounds | None,
    starts: int,
    progress: bool | None,
) -> tuple[Kernel, float | Array]:
    """The kernel and the noise. What the data do not determine is reported as by `estimate`."""
    variance, is_constant = variance_about_trend(data, data.y - data.y.mean())
    unknowns = Unknowns(kernel, data, variance, fit_noise, fixed, bounds)
    diagnosis.report_constant_inputs(unknowns.default_space)
    if len(data.y) < 3:
        diagnosis.report_too_few_points(unknowns.free, len(data.y))
        return unknowns.kernel, unknowns.noise
    if is_constant:
        diagnosis.report_constant_values(unknowns.free)
        return unknowns.negligible()
    diagnosis.report_confounding(unknowns.space(), unknowns.concentrated, len(data.y) - 1)
    diagnosis.report_two_nuggets(unknowns.kernel, unknowns.free, data.x)

    with ProgressBar(len(STAGES), progress) as bar:
        climber = Climber(unknowns, bar)
        candidates = np.vstack([climber.space.given, spread(climber.space, starts)])
        for most in STAGES:
            likelihood = Vecchia(data, climber.parameters(candidates[0])[0], neighbours, most)
            summit = climber.from_best_of(likelihood, candidates, starts)
            candidates = summit.position[None]
            bar.next_stage()
    if not summit.finished:
        warn(
            f"The search was still improving after {MOST_STEPS} steps. "
            "Fit again from the returned kernel, or fix some parameters."
        )
    found = climber.estimate(summit)
    diagnosis.report_estimate(climber.space, summit.position, *found, likelihood.closest_pair)
    return found
