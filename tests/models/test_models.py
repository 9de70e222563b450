import subprocess
import sys

import gstools
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as sk

import kriginglab as kl
from tests.models.lagrange import krige, linear_basis, problem

pytestmark = pytest.mark.filterwarnings("error::kriginglab.KrigingWarning")

X, Y = problem(0)
X0 = np.random.default_rng(1).uniform(-0.2, 1.2, (6, 2))
KERNEL = kl.Matern52([0.3, 0.5], 2.0)


def test_import_loads_neither_matplotlib_nor_jupyter():
    code = "import sys, kriginglab, kriginglab.reference; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    packages = {name.partition(".")[0] for name in loaded.split()}
    assert "kriginglab" in packages
    assert not packages & {"matplotlib", "IPython", "ipywidgets", "nbformat", "nbgrader"}


def test_simple_kriging_with_a_noise_for_each_point_matches_scikit_learn():
    noise = np.linspace(0, 0.3, len(Y))
    peer = GaussianProcessRegressor(2 * sk.Matern([0.3, 0.5], nu=2.5), alpha=noise, optimizer=None)
    mean, covariance = peer.fit(X, Y - X[:, 0]).predict(X0, return_cov=True)
    model = kl.SimpleKriging(X, Y, KERNEL, mean=lambda x: x[:, 0], noise=noise)
    assert_allclose(model(X0), mean + X0[:, 0])
    assert_allclose(model.covariance(X0), covariance, atol=1e-12)
    assert_allclose(model.log_likelihood(), peer.log_marginal_likelihood())


def test_quadratic_trend_matches_gstools():
    peer = gstools.krige.Universal(gstools.Spherical(2, var=2, len_scale=0.6), X.T, Y, "quadratic")
    mean, variance = peer(X0.T)
    prediction = kl.UniversalKriging(X, Y, kl.Spherical(0.6, 2), "quadratic").predict(X0)
    assert_allclose(prediction.mean, mean)
    assert_allclose(prediction.variance, variance)


def test_trend_coefficients_are_in_the_users_units_and_order():
    a, b = (10 + 5 * X).T
    y = 1 + 2 * a + 3 * b + 4 * a**2 + 5 * a * b + 6 * b**2
    model = kl.UniversalKriging(np.c_[a, b], y, KERNEL, "quadratic")
    assert_allclose(model.trend_coefficients, [1, 2, 3, 4, 5, 6], rtol=1e-7)
    assert_allclose(model.trend([[1, 1]]), 21)


@pytest.mark.parametrize(
    "basis",
    [
        lambda x: np.vander(x, 2, increasing=True),
        lambda x: np.hstack([np.ones_like(x), x]),
        lambda x: np.stack([np.ones(len(x)), x[:, 0]], axis=1),
    ],
)
def test_a_basis_on_a_line_may_be_written_for_vectors_or_columns(basis):
    x, kernel = X[:, 0], kl.Matern32(0.2)
    for x0 in ([0.3], [0.3, 2.0]):
        expected = kl.UniversalKriging(x, Y, kernel, "linear")(x0)
        assert_allclose(kl.UniversalKriging(x, Y, kernel, basis)(x0), expected)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 5), st.sampled_from([0.0, 0.2]))
def test_any_dimension_agrees_with_the_lagrange_system(seed, d, noise):
    x, y = problem(seed, d=d)
    x0 = np.vstack([np.random.default_rng(seed).uniform(-1, 2, (4, d)), x[:2]])
    kernel = kl.Matern32(0.3, 1.5)
    K = kernel(x) + noise * np.eye(len(x))
    mean, covariance = krige(K, linear_basis(x), y, kernel(x, x0), linear_basis(x0), kernel(x0))
    model = kl.UniversalKriging(x, y, kernel, noise=noise)
    assert_allclose(model(x0), mean, atol=1e-8)
    assert_allclose(model.covariance(x0), covariance, atol=1e-8)
    assert_allclose(model.weights(x0) @ linear_basis(x), linear_basis(x0), atol=1e-9)


def test_the_fast_path_for_maps_agrees_with_the_lagrange_system():
    x, y = problem(3, n=300)
    x0 = np.random.default_rng(0).uniform(size=(9000, 2))
    kernel, some = kl.Exponential(0.3), x0[::150]
    mean, covariance = krige(
        kernel(x), linear_basis(x), y, kernel(x, some), linear_basis(some), kernel(some)
    )
    prediction = kl.UniversalKriging(x, y, kernel).predict(x0)
    assert_allclose(prediction.mean[::150], mean)
    assert_allclose(prediction.variance[::150], np.diag(covariance))


def test_sub_models_are_kriging_of_one_term():
    first, second = kl.Matern32(0.3).on(0), kl.Gaussian(0.4, 2).on(1)
    model = kl.OrdinaryKriging(X, Y, first + second, noise=0.01)
    K = first(X) + second(X) + 0.01 * np.eye(len(X))
    mean, covariance = krige(
        K, np.ones((len(X), 1)), Y, second(X, X0), np.zeros((len(X0), 1)), second(X0)
    )
    assert_allclose(model.predict_term(X0, 1).mean, mean)
    assert_allclose(model.predict_term(X0, 1).variance, np.diag(covariance))
    assert_allclose(model.trend(X0) + model.predict_term(X0, [0, 1]).mean, model(X0))


def test_white_belongs_to_the_process_and_noise_does_not():
    nugget = kl.OrdinaryKriging(X, Y, KERNEL + kl.White(0.3))
    noisy = kl.OrdinaryKriging(X, Y, KERNEL, noise=0.3)
    assert_allclose(nugget(X), Y)
    assert_allclose(nugget(X0), noisy(X0))
    assert_allclose(nugget.predict(X0).variance, noisy.predict(X0).variance + 0.3)


def assert_standard_normal(samples, mean, covariance):
    white = np.linalg.solve(np.linalg.cholesky(covariance), (samples - mean).T)
    bound = 6 / np.sqrt(len(samples))
    assert_allclose(white.mean(axis=1), 0, atol=bound)
    assert_allclose(np.cov(white), np.eye(len(white)), atol=1.5 * bound)


def test_conditional_samples_have_the_kriging_law_and_pass_through_the_data():
    ones = np.ones((len(X), 1))
    mean, covariance = krige(KERNEL(X), ones, Y, KERNEL(X, X0), ones[: len(X0)], KERNEL(X0))
    model = kl.OrdinaryKriging(X, Y, KERNEL)
    samples = model.sample(np.vstack([X0, X]), size=40_000, rng=0)
    assert_standard_normal(samples[:, : len(X0)], mean, covariance)
    assert np.abs(samples[:, len(X0) :] - Y).max() < 1e-5
    assert_allclose(model.sample(X, size=2, rng=0), [Y, Y], atol=1e-5)


@pytest.mark.parametrize("n", [5, 201], ids=["invertible", "singular"])
def test_fields_have_the_kernels_covariance(n):
    x = np.linspace(0, 1, n)
    fields = kl.sample_field(kl.Gaussian(0.3, 2), x, size=20_000, rng=0)
    coarse = x[:: n // 4]
    expected = 2 * np.exp(-((np.subtract.outer(coarse, coarse) / 0.3) ** 2))
    assert_standard_normal(fields[:, :: n // 4], 0, expected)
    assert_allclose(kl.sample_field(kl.Gaussian(0.3, 2), x, size=2, rng=0), fields[:2], atol=1e-12)


def test_interval():
    lower, upper = kl.Prediction(np.array([1.0]), np.array([4.0])).interval(0.95)
    assert_allclose([lower[0], upper[0]], [1 - 2 * 1.959963985, 1 + 2 * 1.959963985])


def test_pseudo_inverse_averages_conflicting_values():
    kernel, x0 = kl.Gaussian(0.2 * np.sqrt(2)), np.linspace(0, 1, 7)
    x, y = [0.1, 0.1, 0.4, 0.6, 0.8], [1, 3, 0, -1, 2]
    for kriging in (kl.SimpleKriging, kl.OrdinaryKriging):
        model = kriging(x, y, kernel, singular="pseudo-inverse")
        averaged = kriging(x[1:], [2, 0, -1, 2], kernel)
        assert_allclose(model(x0), averaged(x0))
        assert_allclose(model.covariance(x0), averaged.covariance(x0), atol=1e-12)
        with pytest.raises(ValueError, match="pseudo-inverse"):
            model.leave_one_out()


def test_models_never_change():
    model = kl.OrdinaryKriging(X, Y, KERNEL)
    with pytest.raises(AttributeError, match="never changes"):
        model.noise = 1
    with pytest.raises(ValueError, match="read-only"):
        model.y[0] = 1
