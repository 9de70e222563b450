"""Mean and variance on a grid under the exponential law, from the data to the two maps."""

import numpy as np
from scipy.linalg import blas

import kriginglab as kl
from benchmarks.harness import Options, Run, Work, check, compare, compare_memory, measure

LENGTH = 0.2
TOLERANCE = 1e-7


def problem(n: int, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    x = np.random.default_rng(0).random((n, 2))
    axis = np.linspace(0, 1, side)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    return x, np.sin(6 * x[:, 0]) * np.cos(4 * x[:, 1]), grid


def ours(n: int, side: int, kind: str) -> Work:
    x, y, grid = problem(n, side)
    model = {"simple": kl.SimpleKriging, "ordinary": kl.OrdinaryKriging}[kind]

    def work() -> tuple[np.ndarray, np.ndarray]:
        prediction = model(x, y, kl.Exponential(length=LENGTH)).predict(grid)
        return prediction.mean, prediction.variance

    return work


def floor(n: int, side: int) -> Work:
    """The n² operations for each node that an exact variance needs, and nothing else."""
    lower, chunk = np.asfortranarray(np.eye(n)), np.ones((n, 1000), order="F")

    def work() -> None:
        for start in range(0, side**2, 1000):
            blas.dtrmm(1.0, lower, chunk[:, : side**2 - start], lower=True, overwrite_b=True)

    return work


def scikit_learn(n: int, side: int) -> Work:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    x, y, grid = problem(n, side)

    def work() -> tuple[np.ndarray, np.ndarray]:
        model = GaussianProcessRegressor(kernels.Matern(LENGTH, nu=0.5), optimizer=None)
        mean, std = model.fit(x, y).predict(grid, return_std=True)
        return mean, std**2

    return work


def pykrige(n: int, side: int) -> Work:
    from pykrige import OrdinaryKriging

    x, y, grid = problem(n, side)
    axis = grid[:side, 0]
    # PyKrige's range is three lengths.
    variogram = {"sill": 1.0, "range": 3 * LENGTH, "nugget": 0.0}

    def work() -> tuple[np.ndarray, np.ndarray]:
        model = OrdinaryKriging(*x.T, y, "exponential", variogram_parameters=variogram)
        mean, variance = model.execute("grid", axis, axis)
        return np.asarray(mean).ravel(), np.asarray(variance).ravel()

    return work


def same_maps(mine: Run, peer: Run) -> bool:
    gap = np.abs(np.subtract(mine.answer, peer.answer)).max()
    return check(f"means and variances differ by at most {gap:.1e}", gap < TOLERANCE)


def main(options: Options) -> bool:
    n, side, huge = (100, 40, 100) if options.quick else (1000, 250, 1000)
    print(f"\npredict: mean and variance, {n} points onto {side} x {side}, exponential law")
    agreed = True
    least = measure("the bare triangular products", floor, n, side, repeats=options.repeats)
    # scikit-learn does simple kriging, and PyKrige ordinary kriging.
    for kind, name, contender in [
        ("simple", "scikit-learn", scikit_learn),
        ("ordinary", "PyKrige", pykrige),
    ]:
        mine = measure(f"kriginglab, {kind}", ours, n, side, kind, repeats=options.repeats)
        print(f"    {mine.seconds / least.seconds:.2f} times the time of the bare products")
        peer = measure(name, contender, n, side, repeats=options.repeats)
        compare(mine, peer, None)
        agreed &= same_maps(mine, peer)

    wide = round(side * 10**0.5)
    measure(
        f"kriginglab, ten times the grid: {wide} x {wide}", ours, n, wide, "ordinary", repeats=1
    )
    name = f"kriginglab, 100 points onto {huge} x {huge}"
    compare_memory(measure(name, ours, 100, huge, "ordinary", repeats=1), 500)
    return agreed
