"""gstat 2.1's results on the Meuse data, which are under the GPL and not in the repository."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kriginglab as kl
from tests.models.test_field_data import FOLDER, pytestmark  # noqa: F401


@pytest.fixture(scope="module")
def meuse():
    return pd.read_csv(FOLDER / "meuse.csv")


def case(name):
    return pd.read_csv(FOLDER / "meuse_gstat_cases.csv").query("case == @name")


def assert_agrees(prediction, expected):
    assert len(expected) == 21
    assert_allclose(prediction.mean, expected["mean"], rtol=1e-9)
    assert_allclose(prediction.variance, expected["variance"], rtol=1e-9)


@pytest.mark.parametrize("drift", [[2], ["root"], "root"])
def test_external_drift(meuse, drift):
    def inputs(table):
        return table[["x", "y"]].assign(root=np.sqrt(table["dist"]))

    kernel = kl.Exponential(300, 0.15) + kl.White(0.05)
    model = kl.UniversalKriging(inputs(meuse), np.log(meuse.zinc), kernel, "constant", drift=drift)
    assert_agrees(model.predict(inputs(case("drift"))), case("drift"))


def test_kriging_from_the_nearest_points(meuse):
    kernel = kl.Spherical(900, 0.59) + kl.White(0.05)
    model = kl.LocalKriging(meuse[["x", "y"]], np.log(meuse.zinc), kernel, neighbours=40)
    assert_agrees(model.predict(case("local")[["x", "y"]]), case("local"))


def test_block_averages(meuse):
    model = kl.OrdinaryKriging(meuse[["x", "y"]], np.log(meuse.zinc), kl.Spherical(900, 0.59), 0.05)
    offsets = [(a, b) for a in (-60, -20, 20, 60) for b in (-60, -20, 20, 60)]
    blocks = case("block")[["x", "y"]].to_numpy()[:, None] + offsets
    assert_agrees(model.predict_average(blocks), case("block"))


def test_a_log_transform_with_a_rotated_kernel(meuse):
    kernel = kl.Spherical([1200, 600], 0.59, angle=50) + kl.White(0.05)
    model = kl.OrdinaryKriging(meuse[["x", "y"]], meuse.zinc, kernel, transform="log")
    expected = case("rotated")
    prediction = model.predict(expected[["x", "y"]])
    assert_agrees(prediction.gaussian, expected)
    assert_allclose(prediction.mean, np.exp(expected["mean"] + expected["variance"] / 2), 1e-9)


@pytest.mark.parametrize("azimuth", [0, 45, 90, 135])
def test_directional_variograms(meuse, azimuth):
    expected = pd.read_csv(FOLDER / "meuse_gstat_directions.csv").query("azimuth == @azimuth")
    edges = np.append(0, 150 * np.arange(1, 11) + 0.01)
    v = kl.empirical_variogram(meuse[["x", "y"]], np.log(meuse.zinc), edges, angle=90 - azimuth)
    assert v.pairs.tolist() == expected["pairs"].tolist()
    assert_allclose([v.distance, v.semivariance], expected[["distance", "gamma"]].T, rtol=1e-9)


def test_cokriging_with_outputs_at_different_points(meuse):
    x, y = meuse[["x", "y"]], [np.log(meuse.zinc[::3]), np.log(meuse.copper)]
    model = kl.CoKriging([x[::3], x], y, kl.Exponential(400), [[0.6, 0.36], [0.36, 0.3]])
    assert_agrees(model.predict(case("cokriging")[["x", "y"]]), case("cokriging"))
