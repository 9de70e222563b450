"""Rotated anisotropy: `angle` on the stationary kernels."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kriginglab as kl

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "reference"
LAWS = [kl.Exponential, kl.Matern32, kl.Matern52, kl.Gaussian, kl.Spherical]
LAWS += [kl.Matern, kl.PowerExponential]
X = np.random.default_rng(0).uniform(0, 1, (12, 2))


def turned(x, degrees):
    z = (x[:, 0] + 1j * x[:, 1]) * np.exp(1j * np.radians(degrees))
    return np.column_stack([z.real, z.imag])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from(LAWS), st.sampled_from(["radial", "product"]), st.floats(-400, 400))
def test_turning_the_points_with_the_kernel_changes_nothing(law, form, angle):
    plain, rotated = law([0.9, 0.3], 2, form), law([0.9, 0.3], 2, form, angle=angle)
    assert_allclose(rotated(turned(X, angle)), plain(X), atol=1e-12)


@pytest.mark.skipif(not FOLDER.is_dir(), reason="the field data are not in ../shared/reference")
def test_gstats_rotated_case():
    meuse = pd.read_csv(FOLDER / "meuse.csv")
    case = pd.read_csv(FOLDER / "meuse_gstat_cases.csv").query("case == 'rotated'")
    kernel = kl.Spherical([1200, 600], 0.59, angle=50) + kl.White(0.05)
    p = kl.OrdinaryKriging(meuse[["x", "y"]], np.log(meuse["zinc"]), kernel).predict(
        case[["x", "y"]]
    )
    assert_allclose([p.mean, p.variance], [case["mean"], case["variance"]], atol=1e-10, rtol=0)


@pytest.mark.parametrize("form", ["radial", "product"])
@pytest.mark.parametrize("law", LAWS)
def test_gradients_match_finite_differences(law, form):
    kernel, step = law([0.9, 0.3], 2, form, angle=-20), 1e-6
    slopes = kernel.gradients(X)
    up, down = (kernel.replace(angle=-20 + s)(X) for s in (step, -step))
    assert_allclose(slopes["angle"][0], (up - down) / (2 * step), atol=1e-7)
    up, down = (kernel.replace(length=[0.9, 0.3 * np.exp(s)])(X) for s in (step, -step))
    assert_allclose(slopes["length"][1], (up - down) / (2 * step), atol=1e-7)


@pytest.fixture(scope="module")
def field():
    x = np.random.default_rng(1).uniform(0, 1, (80, 2))
    return x, kl.sample_field(kl.Matern32([0.8, 0.15]), turned(x, -125), rng=2)[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("composed", [False, True])
def test_fit_finds_the_direction(field, composed):
    start = kl.Matern32([1, 1], angle=0)
    found = kl.OrdinaryKriging.fit(*field, start.on([0, 1]) if composed else start, starts=2).kernel
    length, angle = found.parameters["length"], found.parameters["angle"]
    assert 0 <= angle < 180 and length.max() > 3 * length.min()
    assert abs((angle + 90 * length.argmax()) % 180 - 125) < 5


def test_an_angle_can_be_fixed_or_bounded(field):
    start = kl.Matern32([1, 1], angle=-50)
    assert kl.OrdinaryKriging.fit(*field, start, fixed=["angle"], starts=1).kernel.angle == -50
    found = kl.OrdinaryKriging.fit(*field, start, bounds={"angle": (-70, 0)}, starts=2).kernel
    assert abs(found.angle + 55) < 5
    found = kl.OrdinaryKriging.fit(*field, start, bounds={"length": (0.01, 9)}, starts=2).kernel
    assert abs((found.angle + 90 * found.length.argmax()) % 180 - 125) < 5


@pytest.mark.parametrize("kernel", [kl.Gaussian, lambda *a, **k: kl.Matern32(*a, "product", **k)])
def test_a_grid_does_not_take_a_rotated_kernel_for_a_product_over_its_axes(kernel):
    rotated, axis = kernel([2.0, 0.5], 1.0, angle=45), np.arange(3.0)
    fields = kl.sample_grid(rotated, [axis, axis], size=20_000, rng=0).reshape(-1, 9)
    nodes = [(a, b) for a in axis for b in axis]
    assert_allclose(np.cov(fields.T), rotated(nodes), atol=0.05)


def test_the_variance_of_an_angles_estimate_is_in_degrees():
    kernel = kl.Exponential([0.9, 0.3], angle=0)
    slope = (kernel.replace(angle=1e-4)(X) - kernel.replace(angle=-1e-4)(X)) / 2e-4
    a = np.linalg.solve(kernel(X), slope)
    assert_allclose(kl.asymptotic_variance(kernel, X, "angle"), 24 / np.trace(a @ a), rtol=1e-6)


def test_an_angle_is_shown_and_pickled():
    kernel = pickle.loads(pickle.dumps(kl.Matern([2, 1], nu=1, angle=30)))
    assert repr(kernel) == "Matern(length=[2, 1], variance=1, nu=1, angle=30)"
    assert kl.Matern().angle is None and "angle" not in kl.Matern().parameters


def test_a_subclass_keeps_an_angle_of_its_own():
    class Mine(kl.Exponential):
        def __init__(self, angle):
            super().__init__([0.9, 0.3])
            self.angle = angle

        def matrix(self, x1, x2):
            return super().matrix(turned(x1, -self.angle), turned(x2, -self.angle))

    assert_allclose(Mine(30)(X), kl.Exponential([0.9, 0.3], angle=30)(X))


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: kl.Spherical(1.0, angle=30), "angle needs two lengths"),
        (lambda: kl.Spherical([1, 2, 3], angle=30), "angle.*two dimensions"),
        (lambda: kl.Spherical([1, 2], angle=30).replace(length=1), "angle needs two lengths"),
        (lambda: kl.Spherical([1, 2], angle=30)(np.eye(3)), "angle.*two dimensions.*have 3"),
        (lambda: kl.Spherical([1, 2], angle=np.nan), "angle must be a finite number"),
        (lambda: kl.Spherical([1, 2], angle=[1, 2]), "angle must be one number"),
        (
            lambda: kl.OrdinaryKriging.fit(np.eye(3), [1, 2, 4], kl.Gaussian([1, 2], angle=0)),
            "angle.*two dimensions",
        ),
    ],
)
def test_a_bad_angle_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
