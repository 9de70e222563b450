"""Minimise a criterion that may have several minima, the same way on every call."""

import numpy as np

from kriginglab.core.inputs import Array
from kriginglab.core.warnings import warn
from kriginglab.estimation.objective import Objective
from kriginglab.estimation.progress import ProgressBar

SEARCHES = ("multistart", "local", "global")
LADDER_STEPS = 5
RANDOM_CANDIDATES_PER_START = 6
FIRST_RADIUS = 1.5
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
    """L-BFGS-B inside a box that doubles whenever the search reaches its wall.

    Left free, a line search can stride across the minimum onto the plateau of very short lengths,
    where the gradient is zero and the search ends.
    """
    # Imported late: scipy.optimize would add a third to the time of `import kriginglab`.
    from scipy import optimize

    space = objective.space
    best_value, best = np.inf, origin
    radius, steps_left = FIRST_RADIUS, MOST_ITERATIONS

    def evaluate(position: Array) -> tuple[float, Array]:
        nonlocal best_value, best
        bar.step()
        value, gradient = objective.value_and_gradient(position)
        if value < best_value:
            best_value, best = value, position.copy()
        return value, gradient

    def at_wall(position: Array) -> bool:
        return bool(np.abs(position - centre).max() > 0.999 * radius)

    def stop_at_wall(position: Array) -> None:
        if at_wall(position):
            raise StopIteration

    while steps_left > 0:
        centre = best
        result = optimize.minimize(
            evaluate,
            centre,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(
                np.maximum(space.lower, centre - radius), np.minimum(space.upper, centre + radius)
            ),
            callback=stop_at_wall,
            options={"ftol": 1e-12, "gtol": 1e-7, "maxiter": steps_left, "maxls": 12, "maxcor": 20},
        )
        steps_left -= max(result.nit, 1)
        if at_wall(best):
            radius *= 2
        elif result.fun <= best_value + 1e-6 or best is centre:
            break
    bar.next_stage()
    return best_value, best, steps_left > 0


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
