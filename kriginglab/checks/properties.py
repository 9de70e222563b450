"""When no catalogued slip fits: say which property of the right answer is broken."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from kriginglab.checks.cases import Case
from kriginglab.checks.task import Course
from kriginglab.checks.trials import Trial
from kriginglab.checks.verdict import Array, Failure, Mistake

Pairs = list[tuple[Trial, Array]]

WRONG_ORDER = Mistake(
    "wrong_order",
    "Your values are right, but not in the order of the input.",
    "The input is not always sorted, and entry i of the result must belong to entry i of the "
    "input. Nothing needs sorting here.",
)
CONSTANT_FACTOR = Mistake(
    "constant_factor",
    "Your result is the expected one times a constant factor.",
    "The shape of the formula is right. Look at what multiplies or divides the whole of it.",
)
CONSTANT_OFFSET = Mistake(
    "constant_offset",
    "Your result is the expected one plus a constant.",
    "Look for a term that has been added to the whole formula, or left out of it.",
)
NEARLY_RIGHT = Mistake(
    "nearly_right",
    "Your result is close, but further off than rounding can explain.",
    "Look for a constant typed with few digits, a call to round, or a jitter that is too large: "
    "1e-10 on the diagonal is plenty, and more than 1e-6 changes the model.",
)
ROUNDED = Mistake(
    "rounded",
    "Your result is the right one, rounded.",
    "Return every digit, since later steps compute with it. Round only what you print.",
)


def is_rounded(pairs: Pairs) -> bool:
    return any(actual.any() for _, actual in pairs) and any(
        all(np.allclose(actual, np.round(t.expected, digits), 0, 1e-12) for t, actual in pairs)
        for digits in range(6)
    )


def ignored_arguments(
    course: Course, case: Case, result: Array, evaluate: Callable[[Case], Array]
) -> Iterator[Mistake]:
    """The arguments that can be changed with no effect on the result."""
    ignored = []
    names = [name for name in course.other_values if name in case.arguments]
    for name in names:
        try:
            other = evaluate(case.but(**{name: course.other_values[name](case[name])}))
        except Failure:
            continue
        if np.array_equal(other, result):
            ignored.append(name)
    if len(names) > 1 and ignored == names:
        yield Mistake("ignores_arguments", "Your result is the same whatever the arguments are.")
    for name in ignored:
        yield Mistake(
            f"ignores_{name}",
            f"Your result does not depend on the argument `{name}`.",
            "Changing it changes nothing. Look for a fixed choice in its place, or a variable of "
            "the notebook with a similar name.",
        )


def broken(pairs: Pairs) -> Iterator[Mistake]:
    if all(t.expected.size > 2 for t, _ in pairs):
        if all(replace(t, expected=_sorted(t.expected)).accepts(_sorted(a)) for t, a in pairs):
            yield WRONG_ORDER
        if all(t.accepts(a - np.mean(a - t.expected)) for t, a in pairs):
            yield CONSTANT_OFFSET
    largest = max(abs(t.expected).max() for t, _ in pairs)
    if all(t.accepts(a, max(100, 2e-3 * largest / t.tolerance)) for t, a in pairs):
        yield NEARLY_RIGHT
    factors = [np.sum(a * t.expected) / np.sum(t.expected**2) for t, a in pairs]
    if pairs[0][0].expected.size == 1:
        factors = factors[:1] * len(pairs)
    if all(t.accepts(a / factor) for (t, a), factor in zip(pairs, factors, strict=True)):
        yield CONSTANT_FACTOR
    for trial, actual in pairs:
        yield from trial.quantity.broken(trial, actual)


def _sorted(values: Array) -> Array:
    return np.sort(values, axis=None)
