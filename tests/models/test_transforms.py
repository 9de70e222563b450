"""Logarithms and Box-Cox powers, against scipy's distributions."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import kriginglab as kl
from kriginglab.equations.transforms import BoxCox
from tests.models.lagrange import problem

X, Z = problem(0, n=20)
X0, Y, KERNEL = problem(1, n=5)[0], np.exp(Z - 3), kl.Matern32(0.3, 0.8)


def test_a_log_model_predicts_the_lognormal_law():
    plain = kl.OrdinaryKriging(X, np.log(Y), KERNEL, 0.02).predict(X0)
    model = kl.OrdinaryKriging(X, Y, KERNEL, 0.02, transform="log")
    for noise in (0.0, 0.02):
        law = stats.lognorm(np.sqrt(plain.variance + noise), scale=np.exp(plain.mean))
        p = model.predict(X0, noise=noise)
        assert_allclose([p.mean, p.std, p.median], [law.mean(), law.std(), law.median()])
        assert_allclose(p.interval(0.9), law.interval(0.9))
    assert_allclose(pickle.loads(pickle.dumps(p)).interval(0.9), law.interval(0.9))
    assert_allclose(model.trend(X0), np.exp(model.trend_coefficients[0]))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(power=st.floats(0.05, 2), mean=st.floats(-3, 6), std=st.floats(0.01, 2.5))
def test_the_moments_are_the_integrals_that_define_them(power, mean, std):
    def moment(order):
        def integrand(z):
            return (1 + power * z) ** (order / power) * np.exp(-(((z - mean) / std) ** 2) / 2)

        start = max(-1 / power, mean - 12 * std)
        end = max(start, mean) + 20 * std
        area = integrate.quad(integrand, start, end, epsabs=1e-13, epsrel=1e-12, limit=200)[0]
        return area / (std * np.sqrt(2 * np.pi))

    (first,), (variance,) = BoxCox(power).moments(np.array([mean]), np.array([std**2]))
    assert_allclose([first, variance + first**2], [moment(1), moment(2)], rtol=1e-8, atol=1e-11)


def test_moments_in_closed_form():
    mean, variance = np.array([30.0, 40.0, 50.0]), np.array([0.0, 1e-12, 4.0])
    # With power 1/2, y is the square of a Gaussian, here far from 0.
    m, v = 1 + mean / 2, variance / 4
    assert_allclose(BoxCox(0.5).moments(mean, variance), [m**2 + v, 4 * m**2 * v + 2 * v**2], 1e-7)
    assert_allclose(BoxCox(1e-12).moments(mean, variance), BoxCox(0).moments(mean, variance), 1e-6)


@pytest.mark.parametrize("transform", ["log", 0.4, 1.5])
def test_samples_follow_the_prediction_and_are_never_negative(transform):
    model = kl.OrdinaryKriging(X, Y, KERNEL, transform=transform)
    paths, p = model.sample(X0, 40_000, rng=0), model.predict(X0)
    assert paths.min() >= 0
    assert (np.abs(paths.mean(axis=0) - p.mean) < 4 * p.std / 200).all()
    assert_allclose(paths.std(axis=0), p.std, rtol=0.04)
    assert_allclose(np.quantile(paths, [0.25, 0.75], axis=0), p.interval(0.5), 0.02, 0.02)
    assert_allclose(model(X), Y)


@pytest.mark.parametrize("power", [0, 0.5, 2])
def test_the_likelihood_is_a_density_of_y(power):
    def density(y):
        model = kl.SimpleKriging([0], [y], kl.Matern32(1, 0.09), mean=2.0, transform=power)
        return np.exp(model.log_likelihood())

    assert integrate.quad(density, 0.1, 60, points=[2, 4, 8])[0] == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("power", [0.15, 0.6])
def test_box_cox_finds_the_likeliest_power(power):
    x = np.random.default_rng(1).uniform(size=(60, 2))
    y = special.inv_boxcox(4 + kl.sample_field(kl.Exponential(0.3, 3), x, rng=2)[0], power)

    def fit(transform, unit=1.0):
        return kl.OrdinaryKriging.fit(x, unit * y, kl.Exponential(), transform=transform, starts=1)

    best = optimize.minimize_scalar(lambda p: -fit(p).log_likelihood(), bounds=(0, 2))
    assert fit("box-cox").log_likelihood() == pytest.approx(-best.fun, abs=1e-3)
    assert fit("box-cox", 1e5).transform.power == pytest.approx(best.x, abs=3e-3)


def test_without_correlation_the_power_is_scipys():
    y = stats.gamma(3).rvs(200, random_state=0)
    with pytest.warns(kl.KrigingWarning, match="better than the mean"):
        model = kl.OrdinaryKriging.fit(np.arange(200), y, kl.White(), transform="box-cox")
    assert model.transform.power == pytest.approx(stats.boxcox(y)[1], abs=1e-5)


def with_a_zero():
    return np.where(np.arange(20) == 7, 0, Y)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: kl.OrdinaryKriging(X, with_a_zero(), KERNEL, transform="log"), "0 or neg.*row 7"),
        (lambda: kl.OrdinaryKriging.fit(X, with_a_zero(), transform="box-cox"), "0 or neg.*row 7"),
        (lambda: kl.OrdinaryKriging(X, Y, KERNEL, transform=0).update([[0, 0]], [-1]), "y_new is"),
        (lambda: kl.OrdinaryKriging(X, Y, KERNEL, transform="box-cox"), "only fit can"),
        (lambda: kl.OrdinaryKriging.fit(X, Y, transform="sqrt"), "must be 'log'"),
        (lambda: kl.OrdinaryKriging.fit(X, Y, transform=np.log), "must be 'log'"),
        (lambda: kl.OrdinaryKriging(X, Y, KERNEL, transform=-1), "from 0 to 2"),
        (lambda: kl.OrdinaryKriging(X, Y, KERNEL, transform=True), "from 0 to 2"),
        (lambda: kl.OrdinaryKriging(X, 1e-9 * Y, KERNEL, transform=2), "smaller unit"),
        (lambda: kl.OrdinaryKriging(X, Y, 1e6 * KERNEL, transform="log")(X0), "not y itself"),
        (lambda: kl.SimpleKriging.fit(X, Y, transform="box-cox"), "a known mean"),
        (lambda: kl.OrdinaryKriging.fit(X, Y, noise=0.1, transform="box-cox"), "a known noise"),
        (
            lambda: kl.OrdinaryKriging.fit(X, Y, KERNEL, fixed=["variance"], transform="box-cox"),
            "fixed or bounded",
        ),
        (lambda: kl.OrdinaryKriging.fit([0, 0, 1], [2, 3, 4], transform="log"), r"y\[1\] = 3.0"),
    ],
)
def test_refusals(action, message):
    with pytest.raises(ValueError, match=message):
        action()
