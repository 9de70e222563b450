"""What each package's automatic fit predicts: the mean and deviation of a new observation."""

import importlib.util
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import kriginglab as kl
from benchmarks.cases import Case

Answer = tuple[np.ndarray, np.ndarray]
SMOOTHNESSES = (0.5, 1.5, 2.5, np.inf)
GSTAT = """
suppressMessages(library(gstat))
train <- read.csv("train.csv")
v <- variogram(z ~ 1, ~ x + y, train)
model <- fit.variogram(v, vgm(c("Sph", "Exp", "Gau")))
p <- krige(z ~ 1, ~ x + y, train, read.csv("test.csv"), model, debug.level = 0)
write.csv(p[c("var1.pred", "var1.var")], "answer.csv", row.names = FALSE)
"""


def auto_fit(case: Case) -> Answer:
    return _observation(kl.auto_fit(case.x, case.y), case)


def plain_fit(case: Case) -> Answer:
    return _observation(kl.OrdinaryKriging.fit(case.x, case.y), case)


def _observation(model: kl.Kriging | kl.LocalKriging, case: Case) -> Answer:
    prediction = model.predict(case.x_test)
    return prediction.mean, np.sqrt(prediction.variance + model.noise)


def scikit_learn_model(x: np.ndarray, y: np.ndarray, nu: float) -> Any:
    """Standardised data, a length for each input, noise, and bounds wider than its defaults."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    lengths = np.ones(x.shape[1])
    law = kernels.RBF(lengths) if np.isinf(nu) else kernels.Matern(lengths, nu=nu)
    kernel = kernels.ConstantKernel(1.0, (1e-5, 1e8)) * law + kernels.WhiteKernel(0.1, (1e-10, 10))
    regressor = GaussianProcessRegressor(kernel, normalize_y=True)
    return make_pipeline(StandardScaler(), regressor).fit(x, y)


def scikit_learn(case: Case, nu: float) -> Answer:
    return scikit_learn_model(case.x, case.y, nu).predict(case.x_test, return_std=True)


def libkriging(case: Case) -> Answer:
    """Matérn 5/2, with a nugget on maps and none elsewhere, on inputs that it normalises."""
    import pylibkriging

    x, x_test = np.asfortranarray(case.x), np.asfortranarray(case.x_test)
    noise = {"noise": "nugget"} if case.is_map else {}
    model = pylibkriging.Kriging(case.y, x, "matern5_2", normalize=True, **noise)
    mean, std = model.predict(x_test, True, False, False)[:2]
    return mean.ravel(), std.ravel()


def gstools(case: Case) -> Answer:
    """The spherical, exponential or Gaussian variogram that fits its default bins best."""
    import gstools as gs

    distances, semivariances = gs.vario_estimate(case.x.T, case.y)
    models = [law(dim=2) for law in (gs.Spherical, gs.Exponential, gs.Gaussian)]
    best = max(
        models,
        key=lambda m: m.fit_variogram(distances, semivariances, return_r2=True, max_eval=20_000)[2],
    )
    mean, variance = gs.krige.Ordinary(best, case.x.T, case.y, exact=True)(case.x_test.T)
    return mean, np.sqrt(variance)


def gstat(case: Case) -> Answer:
    """The same three families, by gstat's own bins, weights and choice."""
    with tempfile.TemporaryDirectory() as name:
        folder, plain = Path(name), {"delimiter": ",", "comments": ""}
        tables = {"train": np.column_stack([case.x, case.y]), "test": case.x_test}
        for part, table in tables.items():
            header = ",".join("xyz"[: table.shape[1]])
            np.savetxt(folder / f"{part}.csv", table, header=header, **plain)
        subprocess.run(["Rscript", "-e", GSTAT], cwd=folder, check=True, capture_output=True)
        mean, variance = np.genfromtxt(folder / "answer.csv", delimiter=",", skip_header=1).T
    return mean, np.sqrt(variance.clip(min=0))


def why_absent(peer: str) -> str | None:
    if peer == "gstat":
        command = ["Rscript", "-e", "library(gstat)"]
        found = (
            shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode
        )
        return None if found else "it needs R and its package gstat (Debian: r-cran-gstat)"
    module = {"libKriging": "pylibkriging", "GSTools": "gstools"}.get(peer)
    return f"{module} is not installed" if module and not importlib.util.find_spec(module) else None
