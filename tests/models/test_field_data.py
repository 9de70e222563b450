"""The Meuse and SIC97 data are under the GPL, so they are read from beside the repository."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kriginglab as kl

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "reference"
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="the field data are under the GPL, and not in ../shared/reference"
)


@pytest.fixture(scope="module")
def meuse():
    table = pd.read_csv(FOLDER / "meuse.csv")
    return table[["x", "y"]], np.log(table["zinc"])


@pytest.fixture(scope="module")
def rainfall():
    table = pd.read_csv(FOLDER / "sic97.csv")
    parts = [table[table["split"] == split] for split in ("train", "test")]
    return [(part[["x", "y"]], part["rainfall"]) for part in parts]


@pytest.mark.parametrize("reach", [1596.6226, None])
def test_gstats_empirical_variogram(meuse, reach):
    expected = pd.read_csv(FOLDER / "meuse_gstat_variogram.csv")
    v = kl.empirical_variogram(*meuse, max_distance=reach)
    assert v.pairs.tolist() == expected["np"].tolist()
    np.testing.assert_allclose(v.distance, expected["dist"], rtol=1e-7)
    np.testing.assert_allclose(v.semivariance, expected["gamma"], rtol=1e-6)


def test_gstats_spherical_fit(meuse):
    spherical, nugget = kl.fit_variogram(kl.empirical_variogram(*meuse)).terms
    found = [nugget.variance, spherical.variance, spherical.length]
    np.testing.assert_allclose(found, [0.05066243, 0.59060780, 897.0209], rtol=1e-4)


@pytest.mark.parametrize(("own_fit", "tolerance"), [(False, 3e-7), (True, 1e-4)])
def test_gstats_predictions(meuse, own_fit, tolerance):
    kernel = kl.Spherical(897.0209, 0.59060780) + kl.White(0.05066243)
    if own_fit:
        kernel = kl.fit_variogram(kl.empirical_variogram(*meuse))
    nodes = pd.read_csv(FOLDER / "meuse_grid.csv", nrows=3)[["x", "y"]]
    p = kl.OrdinaryKriging(*meuse, kernel).predict(nodes)
    np.testing.assert_allclose(p.mean, [6.499624, 6.622356, 6.505166], rtol=tolerance)
    np.testing.assert_allclose(p.variance, [0.3198084, 0.2520205, 0.2729855], rtol=tolerance)


def test_sic97_with_a_fitted_variogram(rainfall):
    train, (x, y) = rainfall
    model = kl.OrdinaryKriging(*train, kl.fit_variogram(kl.empirical_variogram(*train)))
    assert np.sqrt(kl.mse(y, model(x))) == pytest.approx(55.1, abs=0.05)


@pytest.mark.filterwarnings("ignore::kriginglab.KrigingWarning")
@pytest.mark.parametrize("noise", [0.0, "fit"])
def test_sic97_with_no_tuning(rainfall, noise):
    """The training mean scores 111.1, and the variogram 55.1."""
    train, (x, y) = rainfall
    model = kl.OrdinaryKriging.fit(*train, noise=noise)
    assert np.sqrt(kl.mse(y, model(x))) < 0.65 * 111.1
