"""Variograms with no sill."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import linalg, optimize
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

import kriginglab as kl
from kriginglab.plots import plot_variogram
from tests.models.lagrange import problem

X, Y = problem(0, n=30)
X0, LINE, H = problem(1, n=5)[0], kl.LinearVariogram(2.0), np.arange(1.0, 11)


@pytest.mark.parametrize("trend", ["constant", "linear"])
def test_a_linear_variogram_is_scipys_linear_radial_basis(trend):
    expected = RBFInterpolator(X, Y, kernel="linear", degree=int(trend == "linear"))(X0)
    model = kl.UniversalKriging(X, Y, LINE, trend)
    assert_allclose(model(X0), expected)
    assert np.isnan(model.trend_coefficients[0]) and np.isfinite(model.trend_coefficients[1:]).all()


def test_on_a_line_it_is_brownian_motion():
    p = kl.OrdinaryKriging([0, 4], [1, 9], LINE).predict([1, -3, 1004])
    assert_allclose([p.mean, p.variance], [[3, 1, 9], [4 * 1 * 3 / 4, 4 * 3, 4 * 1000]])


def test_map_coordinates_cost_no_digits():
    near = kl.OrdinaryKriging(X, Y, kl.PowerVariogram(1, 1.9)).predict(X0)
    far = kl.OrdinaryKriging(4e6 + 100 * X, Y, kl.PowerVariogram(100**-1.9, 1.9))
    p = far.predict(4e6 + 100 * X0)
    assert_allclose([p.mean, p.variance], [near.mean, near.variance], rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e5])
def test_fit_maximises_the_likelihood_of_the_differences(unit):
    x = np.random.default_rng(0).uniform(size=(70, 2))
    contrasts = linalg.null_space(np.ones((1, 70)))

    def covariance(variance, nu, noise):
        return contrasts.T @ (noise * np.eye(70) - variance * cdist(x, x) ** nu) @ contrasts

    z = np.linalg.cholesky(covariance(1, 1.2, 0.05)) @ np.random.default_rng(1).normal(size=69)

    def deviance(parameters):
        matrix = covariance(*parameters)
        return np.linalg.slogdet(matrix)[1] + z @ np.linalg.solve(matrix, z)

    best = optimize.minimize(deviance, [1, 1.2, 0.05], bounds=[(0.1, 9), (0.1, 1.9), (1e-4, 1)])
    model = kl.OrdinaryKriging.fit(unit * x, contrasts @ z, kl.PowerVariogram(), "fit", starts=2)
    nu = model.kernel.nu
    assert_allclose([model.kernel.variance * unit**nu, nu, model.noise], best.x, rtol=2e-3)


@pytest.mark.parametrize("unit", [1e-4, 1e6])
@pytest.mark.parametrize(("family", "nu"), [(kl.LinearVariogram, 1), (kl.PowerVariogram, 1.37)])
def test_fit_variogram_recovers_the_curve_and_the_figure_draws_it(family, nu, unit):
    variogram = kl.Variogram(H * unit, 0.5 + 3 * H**nu, 10 + H)
    kernel = kl.fit_variogram(variogram, family())
    power, nugget = kernel.terms
    assert_allclose([power.variance * unit**nu, power.nu, nugget.variance], [3, nu, 0.5], 1e-5)
    h, curve = plot_variogram(variogram, kernel, ax=Figure().subplots()).lines[0].get_data()
    assert_allclose(curve, 0.5 + 3 * (h / unit) ** nu, rtol=1e-5)
    assert_allclose(kl.OrdinaryKriging(X * unit, Y, kernel)(X * unit), Y)


@pytest.mark.parametrize(("curve", "message"), [(H**2.5, "Remove a trend"), (2 + 0 * H, "flat")])
def test_a_curve_that_is_no_power_is_reported(curve, message):
    with pytest.warns(kl.KrigingWarning, match=message):
        kl.fit_variogram(kl.Variogram(H, curve, H), kl.PowerVariogram())


@pytest.mark.parametrize(
    "action",
    [
        lambda: LINE(X),
        lambda: kl.SimpleKriging(X, Y, LINE),
        lambda: kl.SimpleKriging.fit(X, Y, LINE),
        lambda: kl.UniversalKriging(X, Y, LINE, trend=lambda x: x),
        lambda: kl.OrdinaryKriging(X, Y, LINE * kl.Gaussian()),
        lambda: kl.OrdinaryKriging.fit(X, Y, LINE.scale(lambda x: x[:, 0])),
        lambda: kl.OrdinaryKriging.fit(X, Y, LINE, method="ml"),
        lambda: kl.sample_field(LINE, X),
        lambda: kl.sample_grid(LINE, [H]),
        lambda: kl.LaplaceClassifier(X, Y > 3, LINE),
        lambda: kl.karhunen_loeve(LINE, (0, 1)),
    ],
)
def test_whatever_needs_a_covariance_is_refused(action):
    with pytest.raises(ValueError, match="unbounded variogram"):
        action()


def test_the_exponent_stays_below_two():
    with pytest.raises(ValueError, match="below 2"):
        kl.PowerVariogram(nu=2)
