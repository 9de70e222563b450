"""Local kriging in 2-D from 30 neighbours: beside gstat and GPBoost, then on a million points."""

import importlib.util
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import kriginglab as kl
from benchmarks.harness import Options, Run, Work, check, compare, compare_memory, measure
from benchmarks.peers import why_absent
from benchmarks.predict import same_maps

LENGTH, NOISE, NEIGHBOURS = 0.05, 0.1, 30
Data = tuple[np.ndarray, np.ndarray, np.ndarray]
# gstat's "Err" is measurement error, as our noise is. R times itself, so files do not count.
GSTAT = """
suppressMessages(library(gstat))
read <- function(name, width) as.data.frame(matrix(readBin(name, "double", 1e8), ncol = width))
train <- setNames(read("train", 3), c("x", "y", "z"))
test <- setNames(read("test", 2), c("x", "y"))
model <- vgm(1, "Exp", {length}, Err = {noise})
seconds <- c()
for (i in 1:{repeats}) seconds[i] <- system.time(
  p <- krige(z ~ 1, ~ x + y, train, test, model, nmax = {neighbours}, debug.level = 0)
)["elapsed"]
writeBin(c(p$var1.pred, p$var1.var), "answer")
writeBin(seconds, "seconds")
"""


def problem(n: int, seed: int = 2) -> tuple[Data, np.ndarray]:
    """Noisy values of an exponential field, n new points, and the field there.

    Each point takes the value of its own cell of a fine grid, and lies anywhere in that cell.
    """
    rng, side = np.random.default_rng(seed), int(np.sqrt(max(4 * n, min(40 * n, 4e6))))
    axis = np.arange(side) / side
    field = kl.sample_grid(kl.Exponential(LENGTH), [axis, axis], rng=rng).ravel()
    cells = rng.choice(side**2, 2 * n, replace=False)
    points = (np.column_stack(np.divmod(cells, side)) + rng.random((2 * n, 2))) / side
    y = 10 + field[cells[:n]] + rng.normal(0, NOISE**0.5, n)
    return (points[:n], y, points[n:]), 10 + field[cells[n:]]


def given(x: np.ndarray, y: np.ndarray, x0: np.ndarray) -> Work:
    def work() -> tuple[np.ndarray, np.ndarray]:
        prediction = kl.LocalKriging(x, y, kl.Exponential(LENGTH), NOISE, NEIGHBOURS).predict(x0)
        return prediction.mean, prediction.variance

    return work


def fitted(x: np.ndarray, y: np.ndarray, x0: np.ndarray) -> Work:
    def work() -> tuple[np.ndarray, list[float]]:
        model = kl.LocalKriging.fit(x, y, kl.Exponential(), "fit", NEIGHBOURS)
        found = model.kernel.parameters
        return model.predict(x0).mean, np.r_[model.noise, found["variance"], found["length"]]

    return work


def gpboost(x: np.ndarray, y: np.ndarray, x0: np.ndarray) -> Work:
    from gpboost import GPModel

    def work() -> tuple[np.ndarray, np.ndarray]:
        model = GPModel(
            gp_coords=x, cov_function="exponential", gp_approx="vecchia", num_neighbors=NEIGHBOURS
        )
        model.fit(y=y, X=np.ones((len(x), 1)))
        model.set_prediction_data(num_neighbors_pred=NEIGHBOURS)
        answer = model.predict(gp_coords_pred=x0, X_pred=np.ones((len(x0), 1)), predict_var=True)
        return answer["mu"], np.ravel(model.get_cov_pars())[:3]

    return work


def gstat(x: np.ndarray, y: np.ndarray, x0: np.ndarray, repeats: int) -> Run:
    script = GSTAT.format(length=LENGTH, noise=NOISE, neighbours=NEIGHBOURS, repeats=repeats)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.vstack([x.T, y]).tofile(folder / "train")
        x0.T.tofile(folder / "test")
        subprocess.run(["Rscript", "-e", script], cwd=folder, check=True, capture_output=True)
        seconds, answer = np.fromfile(folder / "seconds"), np.fromfile(folder / "answer")
    print(f"  {'gstat':<44} {seconds.min():8.3f} s (first {seconds[0]:7.3f} s)", flush=True)
    return Run("gstat", seconds.min(), seconds[0], np.nan, answer.reshape(2, -1))


def main(options: Options) -> bool:
    n, agreed = 3_000 if options.quick else 100_000, True
    data, truth = problem(n)
    print(f"\nlarge: mean and variance, {n:,} points onto {n:,}, {NEIGHBOURS} neighbours")
    first, first_peer = measure("kriginglab", given, *data, repeats=options.repeats), None
    if reason := why_absent("gstat"):
        print(f"  gstat is left out: {reason}")
    else:
        first_peer = gstat(*data, options.repeats)
        compare(first, first_peer, 4)
        agreed &= same_maps(first, first_peer)

    print("large: fit an exponential law with noise to those points, then predict; run once")
    fit, fit_peer = measure("kriginglab", fitted, *data, repeats=1), None
    error = _report_fit(fit, truth)
    if importlib.util.find_spec("gpboost"):
        fit_peer = measure("GPBoost", gpboost, *data, repeats=1)
        ratio = error / _report_fit(fit_peer, truth)
        compare(fit, fit_peer, 3)
        agreed &= check(f"our RMSE is {ratio:.4f} times GPBoost's", ratio < 1.01)
    else:
        print("  GPBoost is left out: gpboost is not installed")

    print(f"large: mean and variance, {10 * n:,} points onto {10 * n:,}")
    most = measure("kriginglab", given, *problem(10 * n)[0], repeats=options.repeats)
    print(f"    {most.seconds / first.seconds:.1f} times the time of {n:,} (target about 10)")
    compare_memory(most, 1000)

    print("\n| work | kriginglab | memory | peer | ratio |\n|---|---|---|---|---|")
    print(_row(f"{n:,} points onto {n:,}", first, first_peer))
    print(_row("fit to those points, then predict", fit, fit_peer))
    print(_row(f"{10 * n:,} points onto {10 * n:,}", most, None))
    return agreed


def _report_fit(run: Run, truth: np.ndarray) -> float:
    mean, (noise, variance, length) = run.answer
    error = float(np.sqrt(np.mean((mean - truth) ** 2)))
    print(f"    RMSE {error:.5f}; length {length:.4f}, variance {variance:.3f}, noise {noise:.4f}")
    return error


def _row(work: str, ours: Run, peer: Run | None) -> str:
    beside = (
        f"{peer.name} {peer.seconds:.1f} s | {peer.seconds / ours.seconds:.1f}" if peer else "|"
    )
    return f"| {work} | {ours.seconds:.1f} s | {ours.megabytes:.0f} MB | {beside} |"
