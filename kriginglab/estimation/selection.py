"""Compare laws, shapes and noise by their likelihood, less a price for each complication."""

from typing import NamedTuple

import numpy as np

from kriginglab.core.inputs import Array
from kriginglab.estimation.progress import ProgressBar
from kriginglab.estimation.ranges import kernel_ranges, spans
from kriginglab.estimation.search import hopeless_margin
from kriginglab.estimation.trials import Guess, Problem, Trial
from kriginglab.kernels import Exponential, Gaussian, Kernel, Matern32, Matern52, Stationary

# From rough to smooth. Each law's estimate is a start for the next.
LAWS = (Exponential, Matern32, Matern52, Gaussian)
ONE, SHARED, EACH = "one", "one share of each range", "one for each input"
ROTATED, PRODUCT = "two, rotated", "one each, product form"

# The log-likelihood that a parameter must earn. So must a step in smoothness: a law that is too
# smooth is sure of itself and wrong, while one that is too rough loses little.
PRICE = 1.5
# How much longer than in `fit` a length may grow, so that an input can lose all its effect.
FURTHER = 1e5
# An input is idle if it spans this few lengths, relative to the input that spans the most.
IDLE = 0.01
# At a start, no length is more than this many times the shortest, both measured in ranges.
REVIVED = 20
# Waking an input is followed up if it costs less than this much log-likelihood at first.
WAKING = 5.0
# Up to this many points, each model gets two starts.
SMALL = 300


class Candidate(NamedTuple):
    law: type[Stationary]
    shape: str
    noisy: bool
    trial: Trial
    # The parameters, without the lengths of idle inputs.
    at_work: int

    @property
    def price(self) -> float:
        return PRICE * (self.trial.parameters + LAWS.index(self.law))

    @property
    def score(self) -> float:
        return self.trial.log_likelihood - self.price


def compare(x: Array, y: Array, progress: bool | None) -> list[Candidate]:
    """The candidates, best first. No column of `x` may be constant, nor may `y`."""
    shapes, must_have_noise = _shapes(x), has_repeats(x)
    with ProgressBar(len(LAWS) * len(shapes) + 1, progress) as bar:
        contest = _Contest(x, y, bar)
        for law in LAWS:
            for shape in shapes:
                contest.try_with_noise(law, shape)
                bar.next_stage()
        # The same model without noise can win only by the price that it saves.
        for rank, candidate in enumerate([] if must_have_noise else contest.ranking()):
            if rank == 0 or candidate.score + PRICE >= contest.ranking()[0].score:
                contest.try_without_noise(candidate, in_full=rank == 0)
    return contest.ranking()


def has_repeats(x: Array) -> bool:
    return len(np.unique(x, axis=0)) < len(x)


def _shapes(x: Array) -> list[str]:
    if x.shape[1] == 1:
        return [ONE]
    # Inputs of unlike ranges are probably in unlike units, where one length means little.
    unlike = spans(x).max() > 3 * spans(x).min()
    return [ONE, *[SHARED] * int(unlike), EACH, ROTATED if x.shape[1] == 2 else PRODUCT]


class _Contest:
    def __init__(self, x: Array, y: Array, bar: ProgressBar) -> None:
        self._x, self._residuals, self._bar = x, y - y.mean(), bar
        self._spans = spans(x)
        self._found: dict[tuple[type[Stationary], str, bool], Candidate] = {}

    def ranking(self) -> list[Candidate]:
        """Without those that have so many parameters that they could fit anything."""
        most = max(len(self._x) / 2, 3)
        credible = [each for each in self._found.values() if each.at_work <= most]
        return sorted(credible, key=lambda each: -round(each.score, 6))

    def try_with_noise(self, law: type[Stationary], shape: str) -> None:
        if shape == PRODUCT and law is Gaussian:
            return  # Its two forms are the same kernel.
        afresh, onward = self._from_simpler_shapes(law, shape), self._from_rougher_law(law, shape)
        # Lengths for each input are always tried in full. Other shapes must look promising.
        least = self._least(in_full=law is LAWS[0] or shape == EACH or self._x.shape[1] == 1)
        if shape == EACH and onward and len(self._x) <= SMALL:
            # The rougher law's estimate makes the best start, but may be on the wrong summit.
            self._try(law, shape, True, afresh, least, starts=1)
            self._try(law, shape, True, onward, least, starts=1, explore=False)
        else:
            starts = 2 if len(self._x) <= SMALL else 1
            self._try(law, shape, True, afresh + onward, least, starts)
        if shape == EACH and law is not LAWS[0] and (law, EACH, True) in self._found:
            self._wake_idle_inputs(law)

    def _wake_idle_inputs(self, law: type[Stationary]) -> None:
        """An input that acts only through a bend is dropped early, before the bend can be seen."""
        for _ in range(self._x.shape[1]):
            trial = self._found[law, EACH, True].trial
            relative = np.asarray(trial.kernel.parameters["length"]) / self._spans
            guesses: list[Guess] = []
            for axis in np.flatnonzero(relative > REVIVED * relative.min()):
                for factor in (1, 5):
                    lengths = self._spans * relative
                    lengths[axis] = self._spans[axis] * factor * relative.min()
                    guesses.append((trial.kernel.replace(length=lengths), trial.noise))
            if guesses:
                self._try(
                    law, EACH, True, guesses, trial.log_likelihood - WAKING, starts=1, explore=False
                )
            if self._found[law, EACH, True].trial.log_likelihood < trial.log_likelihood + 1:
                return

    def try_without_noise(self, noisy: Candidate, in_full: bool) -> None:
        kernel = noisy.trial.kernel
        guesses: list[Guess] = [(_stretched(kernel, factor), 0.0) for factor in (1, 0.5)]
        self._try(
            noisy.law, noisy.shape, False, guesses, self._least(in_full), starts=1, explore=False
        )

    def _least(self, in_full: bool) -> float:
        """The log-likelihood that a start must reach in order to be followed."""
        best = max((each.trial.log_likelihood for each in self.ranking()), default=-np.inf)
        return -np.inf if in_full else best - hopeless_margin(len(self._x))

    def _from_simpler_shapes(self, law: type[Stationary], shape: str) -> list[Guess]:
        simpler = {EACH: (ONE, SHARED), ROTATED: (ONE, EACH), PRODUCT: (EACH,)}.get(shape, ())
        keys = [(law, other, True) for other in simpler]
        guesses: list[Guess] = [(_in_shape(law, shape, self._spans / 2, 1.0), 0.1)]
        for trial in (self._found[key].trial for key in keys if key in self._found):
            length, variance = (trial.kernel.parameters[name] for name in ("length", "variance"))
            kernel = _in_shape(law, shape, length * np.ones_like(self._spans), float(variance))
            guesses.append((kernel, trial.noise))
            if shape == ROTATED and np.size(length) == 1:
                oval = _stretched(kernel, np.array([1.5, 1 / 1.5]))
                guesses += [(oval.replace(angle=a), trial.noise) for a in (0, 45, 90, 135)]
        return guesses

    def _from_rougher_law(self, law: type[Stationary], shape: str) -> list[Guess]:
        """A smoother law needs shorter lengths, or more noise, to follow the same data."""
        rougher = [c for c in self._found.values() if c.shape == shape]
        if not rougher:
            return []
        trial = rougher[-1].trial
        kernel = _in_shape(law, shape, self._spans, 1.0).replace(trial.kernel.parameters)
        if shape in (EACH, PRODUCT):
            # No gradient leads back from a very long length, so give idle inputs another chance.
            relative = kernel.parameters["length"] / self._spans
            kernel = kernel.replace(
                length=self._spans * relative.clip(max=REVIVED * relative.min())
            )
        noise = max(float(trial.noise), 0.1 * trial.rmse**2)
        pairs = ((1, trial.noise), (0.5, trial.noise), (0.5, noise), (0.2, noise))
        return [(_stretched(kernel, factor), each) for factor, each in pairs]

    def _try(
        self,
        law: type[Stationary],
        shape: str,
        noisy: bool,
        guesses: list[Guess],
        least: float,
        starts: int,
        explore: bool = True,
    ) -> None:
        x, count = self._x, len(self._x)
        if shape == SHARED:
            # One length for the inputs divided by their ranges.
            x = x / self._spans
            guesses = [
                (kernel.replace(length=np.mean(kernel.parameters["length"] / self._spans)), noise)
                for kernel, noise in guesses
            ]
        usual = kernel_ranges(guesses[0][0], x, 1.0)["length"]
        bounds = {"length": (usual.lower, FURTHER * usual.upper)}
        problem = Problem(x, np.ones((count, 1)), self._residuals, bounds=bounds)
        trial = problem.attempt(
            guesses,
            noisy,
            starts=starts,
            explore=explore,
            least=least,
            bar=self._bar,
        )
        earlier = self._found.get((law, shape, noisy))
        if trial is None or (earlier and earlier.trial.log_likelihood >= trial.log_likelihood):
            return
        idle = 0
        if shape == SHARED:
            trial = trial._replace(kernel=_stretched(trial.kernel, self._spans))
        elif shape in (EACH, PRODUCT):
            crossed = self._spans / trial.kernel.parameters["length"]
            idle = int(np.sum(crossed < IDLE * crossed.max()))
        self._found[law, shape, noisy] = Candidate(
            law, shape, noisy, trial, trial.parameters - idle
        )


def _in_shape(law: type[Stationary], shape: str, lengths: Array, variance: float) -> Stationary:
    if shape == ONE:
        return law(lengths.max(), variance)
    form = "product" if shape == PRODUCT else "radial"
    return law(lengths, variance, form, angle=0 if shape == ROTATED else None)


def _stretched(kernel: Kernel, factor: float | Array) -> Kernel:
    return kernel.replace(length=factor * kernel.parameters["length"])
