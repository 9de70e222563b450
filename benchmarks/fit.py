"""Maximum likelihood with default settings: Matérn 5/2, six lengths, on -log(-Hartmann-6).

Each contender returns its lengths. One plain likelihood, written here, then judges them all.
"""

from collections.abc import Callable

import numpy as np

import kriginglab as kl
from benchmarks.harness import Options, Work, check, compare, measure
from kriginglab.datasets import hartmann6

# Optimisers stop at slightly different points of one summit.
LIKELIHOOD_SLACK = 0.01


def problem(n: int) -> tuple[np.ndarray, np.ndarray]:
    x = kl.latin_hypercube(n, 6, maximin=False, rng=0)
    return x, -np.log(-hartmann6(x))


def ours(n: int, form: str) -> Work:
    x, y = problem(n)
    # The radial form is what fit(x, y) chooses by itself.
    kernel = [] if form == "radial" else [kl.Matern52(length=np.ones(6), form=form)]

    def work() -> tuple[np.ndarray, float]:
        model = kl.OrdinaryKriging.fit(x, y, *kernel)
        return np.asarray(model.kernel.parameters["length"]), model.log_likelihood()

    return work


def libkriging(n: int) -> Work:
    import pylibkriging

    x, y = problem(n)

    def work() -> tuple[np.ndarray, float]:
        model = pylibkriging.Kriging(y, np.asfortranarray(x), "matern5_2")
        return model.theta().ravel(), model.logLikelihood()

    return work


def scikit_learn(n: int) -> Work:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    x, y = problem(n)

    def work() -> tuple[np.ndarray, None]:
        kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(6), nu=2.5)
        model = GaussianProcessRegressor(kernel, normalize_y=True).fit(x, y)
        # Its own likelihood is about the plain mean of y, so it is not comparable.
        return model.kernel_.k2.length_scale, None

    return work


def smt(n: int) -> Work:
    from smt.surrogate_models import KRG

    x, y = problem(n)

    def work() -> tuple[np.ndarray, None]:
        model = KRG(corr="matern52", print_global=False)
        model.set_training_values(x, y)
        model.train()
        return model.X_scale / model.optimal_theta, None

    return work


def log_likelihood(n: int, lengths: np.ndarray, form: str) -> float:
    """Of ordinary kriging, with the mean and the variance at their best for these lengths."""
    x, y = problem(n)
    s = np.sqrt(5) * np.abs(x[:, None] - x) / lengths
    if form == "radial":
        s = np.linalg.norm(s, axis=2, keepdims=True)
    correlation = np.prod((1 + s + s**2 / 3) * np.exp(-s), axis=2)
    weights = np.linalg.solve(correlation, np.ones(n))
    residuals = y - weights @ y / weights.sum()
    variance = residuals @ np.linalg.solve(correlation, residuals) / n
    return -(n * np.log(2 * np.pi * variance) + np.linalg.slogdet(correlation)[1] + n) / 2


def main(options: Options) -> bool:
    n, repeats = 60 if options.quick else 500, options.repeats
    print(f"\nfit: {n} points of -log(-Hartmann-6), Matérn 5/2, six lengths")
    peers: dict[str, list[tuple[str, Callable[[int], Work], float | None, int]]] = {
        "product": [("libKriging", libkriging, 1.0, repeats)],
        "radial": [("scikit-learn", scikit_learn, 3.0, repeats)],
    }
    if options.smt:
        peers["product"].append(("SMT", smt, None, 1))

    agreed = True
    for form, rivals in peers.items():
        mine = measure(f"kriginglab, {form} form", ours, n, form, repeats=repeats)
        best = log_likelihood(n, mine.answer[0], form)
        for name, contender, target, runs in rivals:
            peer = measure(name, contender, n, repeats=runs)
            compare(mine, peer, target)
            theirs = log_likelihood(n, peer.answer[0], form)
            claim = f"log-likelihood {best:.3f}, no worse than its {theirs:.3f}"
            agreed &= check(claim, best >= theirs - LIKELIHOOD_SLACK)
            for run, value in ((mine, best), (peer, theirs)):
                if (own := run.answer[1]) is not None:
                    claim = f"{run.name} itself reports {own:.3f}"
                    agreed &= check(claim, abs(own - value) < LIKELIHOOD_SLACK)
    return agreed
