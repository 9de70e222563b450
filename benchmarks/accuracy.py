"""`auto_fit` beside the automatic fits of other packages, on data that the models have not seen.

Errors are given as multiples of the best in hindsight of four scikit-learn models.
"""

import subprocess
import warnings
from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

import kriginglab as kl
from benchmarks import cases, fit, peers
from benchmarks.cases import Case
from benchmarks.harness import Options, Work, compare, measure

CONTENDERS: dict[str, Callable[[Case], peers.Answer]] = {
    "auto_fit": peers.auto_fit,
    "fit": peers.plain_fit,
    "libKriging": peers.libkriging,
    "GSTools": peers.gstools,
    "gstat": peers.gstat,
}
FOR_MAPS = ("GSTools", "gstat")
MEAN_TARGET, WORST_TARGET, COVERAGE_TARGET = 1.02, 1.2, 0.85


def scores(case: Case, answer: peers.Answer) -> tuple[float, float]:
    """The RMSE, and the share of the test values inside their 95% intervals."""
    errors = case.y_test - answer[0]
    return float(np.sqrt(np.mean(errors**2))), float(np.mean(np.abs(errors) <= 1.96 * answer[1]))


def attempt(name: str, case: Case) -> tuple[float, float]:
    if name in FOR_MAPS and not case.is_map:
        return np.nan, np.nan
    try:
        return scores(case, CONTENDERS[name](case))
    except (RuntimeError, subprocess.CalledProcessError) as error:
        print(f"    {name} failed on {case.name}: {str(error).splitlines()[0][:60]}")
        return np.nan, np.nan


def table(title: str, sets: Iterable[Case], names: list[str]) -> None:
    print(f"\n{title}: RMSE over scikit-learn's best, and coverage")
    print(f"  {'':<20}{'n':>4}{'best RMSE':>11}" + "".join(f"{name:>13}" for name in names))
    rows = []
    for case in sets:
        best = min(scores(case, peers.scikit_learn(case, nu))[0] for nu in peers.SMOOTHNESSES)
        rows.append(np.array([attempt(name, case) for name in names]) / [best, 1])
        cells = [f"{'-':>13}" if np.isnan(r) else f"{r:8.2f}{c:5.0%}" for r, c in rows[-1]]
        print(f"  {case.name:<20}{len(case.y):4}{best:11.3g}{''.join(cells)}", flush=True)
    for name, column in zip(names, np.swapaxes(rows, 0, 1), strict=True):
        ratios, covered = column[~np.isnan(column[:, 0])].T
        if len(ratios):
            print(
                f"  {name:<11} on {len(ratios)} sets: mean {ratios.mean():.3f}, worst "
                f"{ratios.max():.2f}; coverage {covered.mean():.0%}, least {covered.min():.0%}, "
                f"under {COVERAGE_TARGET:.0%} on {np.sum(covered < COVERAGE_TARGET)}"
            )
    print(f"  The targets for auto_fit: mean {MEAN_TARGET}, worst {WORST_TARGET}.")


def ours(n: int) -> Work:
    x, y = fit.problem(n)
    return lambda: kl.auto_fit(x, y).log_likelihood()


def four_fits(n: int) -> Work:
    x, y = fit.problem(n)
    warnings.simplefilter("ignore")
    return lambda: len([peers.scikit_learn_model(x, y, nu) for nu in peers.SMOOTHNESSES])


def main(options: Options) -> bool:
    names = []
    for name in CONTENDERS:
        if reason := peers.why_absent(name):
            print(f"Skipping {name}: {reason}.")
        else:
            names.append(name)
    if not cases.FIELD_DATA.is_dir():
        print("Skipping Jura, SIC97 and Meuse: they are not in ../shared/reference.")
    most = 1 if options.quick else None
    with warnings.catch_warnings(action="ignore"):
        table("accuracy, standard sets", islice(cases.standard(), most), names)
        table("accuracy, fresh sets", islice(cases.fresh(), most), names)

    n = 60 if options.quick else 500
    print(f"\naccuracy, the time to choose: {n} points of -log(-Hartmann-6)")
    mine = measure("kriginglab, auto_fit", ours, n, repeats=options.repeats)
    compare(mine, measure("scikit-learn, four fits", four_fits, n, repeats=options.repeats), 3.0)
    return True
