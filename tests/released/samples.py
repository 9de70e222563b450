"""What is stored with a release, and compared with later: pickles, and the public signatures.

Run this file with the release, commit a2e4db2, first on PYTHONPATH to write them again.
"""

import functools
import importlib
import inspect
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import kriginglab as kl

HERE = Path(__file__).parent
MODULES = ["reference", "datasets", "plots", "widgets", "notebook", "book", "checks", "kernels"]
X = np.array([[0.0, 0.1], [0.2, 0.9], [0.4, 0.3], [0.5, 0.6], [0.7, 1.0], [0.8, 0.2], [1.0, 0.5]])
Y = np.sin(4 * X[:, 0]) + X[:, 1]
X0 = np.array([[0.1, 0.4], [0.9, 0.8], [0.55, 0.15]])
# A function that every numpy can pickle.
mean_of = functools.partial(np.sum, axis=1)


def objects():
    law, line = kl.Matern52([0.4, 0.7], 2.0), np.linspace(0, 1, 30)[:, None] * [1, 1]
    every = kl.Matern(0.5, nu=1.2) * kl.Periodic(2.0) + 2 * kl.Gaussian(0.3).on([1]) + kl.Constant()
    every += kl.White(0.1) + kl.Linear() + kl.Exponential().warp(np.tanh) + kl.Spherical()
    every += kl.Matern32().symmetrise(np.negative) + kl.Brownian().on(0).scale(mean_of)
    labelled = kl.OrdinaryKriging(pd.DataFrame(X, columns=["east", "north"]), Y, law)
    labelled.source = "a note of the user's"
    return {
        "kernel": every,
        "ordinary": labelled,
        "simple": kl.SimpleKriging(X, Y, every, mean=0.0, noise=np.linspace(0, 0.1, 7)),
        "mean function": kl.SimpleKriging(X, Y, law, mean=mean_of),
        "quadratic": kl.UniversalKriging(X, Y, law, "quadratic", noise=0.01),
        "basis function": kl.UniversalKriging(X, Y, law, np.cos),
        "fitted": kl.OrdinaryKriging.fit(X, Y, noise="fit"),
        "jitter": kl.OrdinaryKriging(line, line[:, 0] ** 2, kl.Gaussian(1.0)),
        "pseudo": kl.OrdinaryKriging([*X, X[0]], [*Y, 3], law, singular="pseudo-inverse"),
        "laplace": kl.LaplaceClassifier(X, Y > 1, law),
        "mcmc": kl.MCMCClassifier(X, Y > 1, law, draws=40, rng=1),
        "expansion": kl.karhunen_loeve(law, [(0, 1), (0, 1)], 3, nodes=6).kernel,
        "prediction": labelled.predict(X0),
        "variogram": kl.empirical_variogram(X, Y, 3, max_distance=1.0),
    }


def numbers(stored):
    if isinstance(stored, kl.Kriging):
        found = [stored(X0), stored.predict(X0).variance, stored.trend_coefficients]
        return np.concatenate([*found, [1e9 * stored.jitter]])
    if isinstance(stored, kl.Kernel):
        return stored(X0, X).ravel()
    if isinstance(stored, kl.Prediction | kl.Variogram):
        return np.ravel(stored if isinstance(stored, tuple) else stored.interval())
    return np.concatenate([stored.probability(X0), stored.latent(X0).variance])


def signatures():
    """Each public name, with its parameters and the module that holds it."""
    for module in [kl, *(importlib.import_module(f"kriginglab.{name}") for name in MODULES)]:
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}:{name}", parameters(value)
            if module is kl and callable(value):
                yield f"{value.__module__}:{name}", parameters(value)
            for member in dir(value) if inspect.isclass(value) and module is kl else ():
                if member == "__call__" or not member.startswith("_"):
                    yield f"kriginglab:{name}.{member}", parameters(getattr(value, member))


def parameters(value):
    if not (inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)):
        return []
    try:
        listed = inspect.signature(value).parameters.values()
    except ValueError:
        return []
    return [[p.name, p.kind.name, "" if p.default is p.empty else repr(p.default)] for p in listed]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    made = objects()
    expected = {name: numbers(value).tolist() for name, value in made.items()}
    (HERE / "objects.pickle").write_bytes(pickle.dumps((made, expected), protocol=4))
    lines = (
        f"{json.dumps(name)}: {json.dumps(given)}" for name, given in dict(signatures()).items()
    )
    (HERE / "signatures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
