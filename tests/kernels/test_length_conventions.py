"""Chapter 3's table of lengths, against the libraries that it describes."""

import numpy as np
import pytest

import kriginglab as kl

LAGS = np.linspace(0, 3, 31)
THEIRS = 0.7
ROOT_2 = np.sqrt(2)


def assert_same_law(correlations, kernel):
    np.testing.assert_allclose(np.ravel(correlations), kernel(LAGS, [0.0]).ravel(), atol=1e-10)


@pytest.mark.parametrize(
    ("name", "options", "ours"),
    [
        ("Matern", {"nu": 0.5}, kl.Exponential(THEIRS)),
        ("Matern", {"nu": 1.5}, kl.Matern32(THEIRS)),
        ("Matern", {"nu": 2.5}, kl.Matern52(THEIRS)),
        ("Matern", {"nu": 0.8}, kl.Matern(THEIRS, nu=0.8)),
        ("RBF", {}, kl.Gaussian(ROOT_2 * THEIRS)),
    ],
)
def test_scikit_learn(name, options, ours):
    kernels = pytest.importorskip("sklearn.gaussian_process.kernels")
    kernel = getattr(kernels, name)(length_scale=THEIRS, **options)
    assert_same_law(kernel(LAGS[:, None], [[0.0]]), ours)


@pytest.mark.parametrize(
    ("name", "options", "ours"),
    [
        ("Exponential", {}, kl.Exponential(THEIRS)),
        ("Matern", {"nu": 1.5}, kl.Matern32(ROOT_2 * THEIRS)),
        ("Matern", {"nu": 2.5}, kl.Matern52(ROOT_2 * THEIRS)),
        ("Matern", {"nu": 0.8}, kl.Matern(ROOT_2 * THEIRS, nu=0.8)),
        ("Gaussian", {}, kl.Gaussian(2 * THEIRS / np.sqrt(np.pi))),
    ],
)
def test_gstools(name, options, ours):
    gstools = pytest.importorskip("gstools")
    model = getattr(gstools, name)(dim=1, len_scale=THEIRS, **options)
    assert_same_law(model.correlation(LAGS), ours)


@pytest.mark.parametrize(
    ("name", "ours"),
    [("exponential", kl.Exponential(THEIRS / 3)), ("gaussian", kl.Gaussian(4 * THEIRS / 7))],
)
def test_pykrige(name, ours):
    pykrige = pytest.importorskip("pykrige")
    model = pykrige.OrdinaryKriging(
        [0.0, 1.0, 2.0],
        [0.0, 1.0, 0.0],
        [1.0, 2.0, 4.0],
        variogram_model=name,
        variogram_parameters={"sill": 1.0, "range": THEIRS, "nugget": 0.0},
    )
    assert_same_law(1 - model.variogram_function(model.variogram_model_parameters, LAGS), ours)
