"""When no catalogued slip fits: say which property of the right answer is broken, and show it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kriginglab.checks import laws
from kriginglab.checks.cases import Case, is_small, labelled, show
from kriginglab.checks.verdict import Array, Failure, Mistake, Picture

if TYPE_CHECKING:
    from kriginglab.checks.numeric import Trial

Pairs = list[tuple["Trial", Array]]

OTHER_VALUE: dict[str, Callable[[Any], Any]] = {
    "law": lambda law: laws.exponential if law is laws.cauchy else laws.cauchy,
    "theta": lambda theta: 0.7 * theta,
    "nu": lambda nu: 0.7 * nu,
    "nugget": lambda nugget: nugget + 0.3,
    "mean": lambda mean: mean + 3,
    "std": lambda std: 2 * std,
    "basis": lambda basis: laws.wave,
    "thetas": lambda thetas: 0.7 * thetas,
    "y": lambda y: 2 * y[::-1] + 1,
    "y_test": lambda y: 2 * y[::-1] + 1,
    "x0": lambda x0: x0 + 0.3,
    "x": lambda x: 1.3 * x,
    "x2": lambda x: 1.3 * x,
    "a": lambda a: -a[::-1],
    "b": lambda b: -b[::-1],
    "h": lambda h: 1.3 * h,
}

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
MISSES_DATA = Mistake(
    "misses_data",
    "Your kriging mean does not pass through the data.",
    "At an observed point, r₀ is a column of R, so the formula gives back the observed value. For "
    "that, R and r₀ must come from the same law and length, and the trend that is subtracted from "
    "y must be the one that is added back.",
)
NEGATIVE_VARIANCE = Mistake(
    "negative_variance",
    "Your variance is negative, by more than rounding can explain.",
    "Check the sign of each term, and that R and r₀ come from the same law and length.",
)
UNCERTAIN_AT_DATA = Mistake(
    "uncertain_at_data",
    "Your variance is not zero at an observed point.",
    "There the value is known: r₀ is a column of R, so r₀ᵀR⁻¹r₀ is 1 and any trend term vanishes. "
    "Print each term at such a point to see which one is off.",
)
NOT_SYMMETRIC = Mistake(
    "not_symmetric",
    "Your covariance matrix is not symmetric.",
    "c(x, x′) equals c(x′, x). Look for a 1-D array that is broadcast along the rows, where an "
    "outer product is needed.",
)
NOT_ONE_AT_ZERO = Mistake(
    "not_one_at_zero",
    "Your correlation is not 1 at lag 0.",
    "A value is perfectly correlated with itself.",
)
ABOVE_ONE = Mistake("above_one", "Your correlation is not between -1 and 1.")


def is_rounded(pairs: Pairs) -> bool:
    return any(actual.any() for _, actual in pairs) and any(
        all(np.allclose(actual, np.round(t.expected, digits), 0, 1e-12) for t, actual in pairs)
        for digits in range(6)
    )


def ignored_arguments(
    case: Case, result: Array, evaluate: Callable[[Case], Array]
) -> Iterator[Mistake]:
    """The arguments that can be changed with no effect on the result."""
    ignored = []
    names = [name for name in OTHER_VALUE if name in case.arguments]
    for name in names:
        try:
            other = evaluate(case.but(**{name: OTHER_VALUE[name](case[name])}))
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
        yield from _broken_on(trial, actual)


def _sorted(values: Array) -> Array:
    return np.sort(values, axis=None)


def _broken_on(trial: "Trial", actual: Array) -> Iterator[Mistake]:
    name, case, slack = trial.quantity.name, trial.case, 5 * trial.tolerance
    if name.startswith("correlation"):
        if (abs(actual - 1)[trial.expected == 1] > slack).any() and actual.ndim:
            yield NOT_ONE_AT_ZERO
        if (abs(actual) > 1 + slack).any():
            yield ABOVE_ONE
    if "x0" not in case.arguments or case.arguments.get("nugget"):
        return
    if name == "covariance":
        if (abs(actual - actual.T) > slack).any():
            yield NOT_SYMMETRIC
        actual, trial = np.diag(actual), replace(trial, expected=np.diag(trial.expected))
    observed = np.isclose(trial.subject.r0, 1, rtol=0, atol=1e-12).any(axis=0)
    if name != "mean" and (actual < -slack).any():
        yield NEGATIVE_VARIANCE
    if (abs(actual - trial.expected)[observed] > slack).any():
        yield MISSES_DATA if name == "mean" else UNCERTAIN_AT_DATA


def example(trial: "Trial", actual: Array) -> str:
    """The input, with the expected and the actual value."""
    # Rounding noise would hide that a value is zero.
    noise = 1e-12 * abs(trial.expected).max() * (actual.size > 1)
    expected, actual = (np.where(abs(v) < noise, 0.0, v) for v in (trial.expected, actual))
    lines = [trial.case.describe()]
    if not is_small(expected):
        worst = np.argmax(np.nan_to_num(abs(actual - expected), nan=np.inf))
        index = np.unravel_index(worst, expected.shape)
        lines.append(f"The largest difference is at index {[int(i) for i in index]}.")
        expected, actual = expected[index], actual[index]
    name = trial.quantity.name
    lines.append(labelled(f"Expected {name}: ", show(expected)))
    lines.append(labelled(f"Your {name}:     ", show(actual)))
    return "\n".join(lines)


def picture(failing: Pairs) -> Picture | None:
    """From a case that is dense enough to make a curve, if one failed."""
    for trial, actual in failing:
        arguments, expected, name = trial.case.arguments, trial.expected, trial.quantity.name
        axis = next((axis for axis in ("x0", "h") if axis in arguments), None)
        if axis is None or arguments[axis].ndim > 1 or len(arguments[axis]) < 50:
            continue
        order = np.argsort(arguments[axis])
        if name == "covariance":
            middle = order[len(order) // 2]
            expected, actual = expected[middle], actual[middle]
            name = f"covariance with x = {arguments[axis][middle]:.2f}"
        data = (arguments["x"], arguments["y"]) if name == "mean" else None
        curves = arguments[axis][order], expected[order], actual[order]
        title = "" if trial is failing[0][0] else "On another input than the one below"
        return Picture(*curves, axis, name, data, title=title)
    return None
