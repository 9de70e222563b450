"""Judge a function that returns numbers: compare with the reference, then look for the slip."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from kriginglab import reference
from kriginglab.checks import answers, properties
from kriginglab.checks.cases import Case
from kriginglab.checks.inputs import draw_until
from kriginglab.checks.runner import Runner
from kriginglab.checks.slips import Slip
from kriginglab.checks.system import System
from kriginglab.checks.verdict import Array, Failure, Mistake

# A jitter j on the diagonal of R moves a result by about j / (smallest eigenvalue of R) at most.
JITTER_ALLOWANCE = 3e-6
# On at least one case, every slip is this many tolerances away from the truth.
MARGIN = 20

SWAPPED_PAIR = Mistake(
    "swapped_pair", "Your two results are in the wrong order: the mean comes first."
)


class Quantity(NamedTuple):
    """One result of a function. `read` and `tolerance` take the subject of a case."""

    name: str
    read: Callable[[Any], Any]
    tolerance: Callable[[Any], float]
    slips: Sequence[Slip]


@dataclass(frozen=True)
class Trial:
    """One quantity on one case."""

    case: Case
    subject: Any
    quantity: Quantity
    expected: Array
    tolerance: float
    _slipped: dict[Slip, Array] = field(default_factory=dict, init=False)

    def under(self, slip: Slip) -> Array:
        if slip not in self._slipped:
            try:
                value = slip.make(self.subject)
                value = self.quantity.read(value) if isinstance(value, System) else value
            except np.linalg.LinAlgError:
                value = np.nan
            self._slipped[slip] = np.broadcast_to(value, self.expected.shape).astype(float)
        return self._slipped[slip]

    def accepts(self, actual: Array, margin: float = 1) -> bool:
        return bool((abs(actual - self.expected) <= margin * self.tolerance).all())

    def shows(self, slip: Slip, actual: Array) -> bool:
        slipped = self.under(slip)
        # The square root of a variance that is zero up to rounding may be anything tiny, or NaN.
        telling = ~(abs(self.expected) <= self.tolerance) | (abs(slipped) > 0.01)
        close = abs(actual - slipped) <= 2 * self.tolerance + 1e-3 * abs(slipped)
        # Where a slip moves the result only a little, the truth itself is that close to it.
        visible = abs(slipped - self.expected) > MARGIN * self.tolerance
        close &= ~visible | (abs(actual - slipped) < abs(actual - self.expected))
        close = np.where(np.isfinite(slipped), close, ~np.isfinite(actual))
        return bool(close[telling].all())


@dataclass(frozen=True)
class NumericTask:
    name: str
    cases: Callable[[Generator], list[Case]]
    quantities: tuple[Quantity, ...]
    subject: Callable[..., Any] = System.of

    @property
    def slips(self) -> list[Slip]:
        return [slip for quantity in self.quantities for slip in quantity.slips]

    def prepare(self, rng: Generator) -> list[list[Trial]]:
        """For each quantity, its trials."""
        return draw_until(lambda: self._trials(self.cases(rng)), _every_slip_shows)

    def _trials(self, cases: list[Case]) -> list[list[Trial]]:
        trials: list[list[Trial]] = [[] for _ in self.quantities]
        for case in cases:
            subject = self.subject(**case.arguments)
            result = getattr(reference, self.name)(*case.arguments.values())
            if isinstance(result, dict):
                result = [result[name] for name in case["laws"]]
            results = result if len(self.quantities) > 1 else [result]
            for quantity, expected, row in zip(self.quantities, results, trials, strict=True):
                tolerance = quantity.tolerance(subject)
                row.append(Trial(case, subject, quantity, np.asarray(expected), tolerance))
        return trials

    def judge(self, run: Runner, trials: list[list[Trial]]) -> None:
        # The limits of floats are tried last, so that they cannot hide a slip in the formula.
        self._compare(run, [[t for t in row if t.case.weakness is None] for row in trials])
        self._compare(run, [[t for t in row if t.case.weakness is not None] for row in trials])

    def _compare(self, run: Runner, trials: list[list[Trial]]) -> None:
        results = [self._results(run, trial) for trial in trials[0]]
        for part, row in enumerate(trials):
            actual = [result[part] for result in results]
            if all(map(Trial.accepts, row, actual)):
                continue
            if len(trials) == 2 and all(map(Trial.accepts, trials[1 - part], actual)):
                raise Failure.of(SWAPPED_PAIR)
            pairs = list(zip(row, actual, strict=True))
            failing = [pair for pair in pairs if not pair[0].accepts(pair[1])]
            mistake = failing[0][0].case.weakness or next(self._diagnoses(run, pairs, part))
            raise Failure(
                mistake.headline,
                "Your mean is right: this concerns the variance." if part else "",
                mistake.advice,
                properties.example(*failing[0]),
                slip=mistake.label or None,
                picture=properties.picture(failing),
            )

    def _results(self, run: Runner, trial: Trial) -> Sequence[Array]:
        if not trial.expected.ndim:
            return [answers.as_number(run, trial.case)]
        result, case = run(trial.case), trial.case
        if len(self.quantities) == 2:
            return answers.as_pair(result, trial.expected.shape, case)
        if "laws" in case.arguments:
            return [answers.as_named_numbers(result, list(case["laws"]), case)]
        return [answers.as_array(result, trial.expected.shape, case)]

    def _diagnoses(
        self, run: Runner, pairs: list[tuple[Trial, Array]], part: int
    ) -> Iterator[Mistake]:
        """From the most specific account of a wrong result to the least."""
        first = pairs[0][0]
        if properties.is_rounded(pairs):
            yield properties.ROUNDED
        for slip in first.quantity.slips:
            if all(trial.shows(slip, actual) for trial, actual in pairs):
                yield slip.mistake
        if not all(np.isfinite(actual).all() for _, actual in pairs):
            yield answers.NOT_FINITE

        def ignored(trial: Trial, actual: Array) -> Iterator[Mistake]:
            return properties.ignored_arguments(
                trial.case, actual, lambda case: self._results(run, replace(trial, case=case))[part]
            )

        # On one small case, a result can stay the same by chance.
        yield from (mistake for mistake in ignored(*pairs[0]) if mistake in ignored(*pairs[-1]))
        yield from properties.broken(pairs)
        yield Mistake(
            "",
            f"Your {first.quantity.name} does not have the expected value.",
            "Run the input below in a cell of your own, and compare each intermediate result with "
            f'the formula in the text. kl.hint("{self.name}") may help.',
        )


def _every_slip_shows(trials: list[list[Trial]]) -> bool:
    return all(
        any(not t.accepts(t.under(slip), MARGIN) for t in row if t.case.weakness is None)
        for row in trials
        for slip in row[0].quantity.slips
    )
