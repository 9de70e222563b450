"""Minimise a criterion that may have several minima, the same way on every call."""

import numpy as np

from kriginglab._inputs import Array
from kriginglab._warnings import warn
from kriginglab.estimation.objective import Objective
from kriginglab.estimation.progress import ProgressBar

SEARCHES = ("multistart", "local", "global")
LADDER_STEPS = 5
RANDOM_CANDIDATES_PER_START = 6
MOST_ITERATIONS = 500
MOST_GENERATIONS = 60


def default_starts(count: int, composed: bool) -> int:
    """More data make a start dearer, and also leave fewer false minima."""
    starts = 8 if count <= 100 else 4 if count <= 200 else 2 if count <= 400 else 1
    return max(starts, 3) if composed else starts


def minimise(
    objective: Objective, search: str, starts: int, use_given: bool, progress: bool | None
) -> Array:
    space = objective.space
    if np.array_equal(space.lower, space.upper):
        return space.given
    stages = 1 if search == "local" else starts + 1 + (search == "global") * 2
    with ProgressBar(stages, progress) as bar:
        origins = [space.given] if search == "local" else _screen(objective, starts, use_given, bar)
        if search == "global":
            origins.append(_evolve(objective, bar))
        ends = [_descend(objective, origin, bar) for origin in origins]
    # Among ends that tie, take the first, so that rounding does not choose.
    least = min(value for value, _, _ in ends)
    _, position, finished = next(end for end in ends if end[0] <= least + 1e-10)
    if not finished:
        warn(
            f"The search was still improving after {MOST_ITERATIONS} steps. "
            "Fit again from the returned kernel, or fix some parameters."
        )
    return position


def _screen(objective: Objective, starts: int, use_given: bool, bar: ProgressBar) -> list[Array]:
    """Compare candidates by value, and choose good ones that lie apart."""
    space = objective.space
    width = space.likely_upper - space.likely_lower
    ladder = np.linspace(0, 1, LADDER_STEPS)[:, None] * np.ones(len(width))
    count = RANDOM_CANDIDATES_PER_START * (starts - 1)
    scattered = np.random.default_rng(0).uniform(-0.1, 1.3, (count, len(width)))
    candidates = space.likely_lower + np.vstack([ladder, scattered]) * width
    if use_given:
        candidates = np.vstack([space.given, candidates])
    candidates = candidates.clip(space.lower, space.upper)

    values = []
    for candidate in candidates:
        values.append(objective.value(candidate))
        bar.step()
    bar.next_stage()

    order = list(np.argsort(np.round(values, 9), kind="stable"))
    if use_given and starts > 1:
        order.remove(0)
        order.insert(0, np.intp(0))
    chosen: list[Array] = []
    for candidate in candidates[order]:
        if all((np.abs(candidate - other) > 0.1 * width + 1e-9).any() for other in chosen):
            chosen.append(candidate)
    return chosen[:starts]


def _descend(objective: Objective, origin: Array, bar: ProgressBar) -> tuple[float, Array, bool]:
    # Imported late: scipy.optimize would add a third to the time of `import kriginglab`.
    from scipy import optimize

    def evaluate(position: Array) -> tuple[float, Array]:
        bar.step()
        return objective.value_and_gradient(position)

    result = optimize.minimize(
        evaluate,
        origin,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(objective.space.lower, objective.space.upper),
        options={
            "ftol": 1e-12,
            "gtol": 1e-7,
            "maxiter": MOST_ITERATIONS,
            "maxls": 12,
            "maxcor": 20,
        },
    )
    bar.next_stage()
    return float(result.fun), result.x, result.nit < MOST_ITERATIONS


def _evolve(objective: Objective, bar: ProgressBar) -> Array:
    from scipy import optimize

    result = optimize.differential_evolution(
        objective.value,
        optimize.Bounds(objective.space.lower, objective.space.upper),
        strategy="rand1bin",
        popsize=20,
        maxiter=MOST_GENERATIONS,
        tol=0,
        atol=1e-4,
        polish=False,
        rng=0,
        callback=lambda intermediate_result: bar.step(),
    )
    bar.next_stage()
    return result.x
