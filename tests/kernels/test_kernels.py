import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.gaussian_process import kernels as sk

import kriginglab as kl

X = np.random.default_rng(0).uniform(0.1, 0.9, (7, 2))
Z = np.random.default_rng(1).uniform(0.1, 0.9, (4, 2))


class Cauchy(kl.Stationary):
    def correlation(self, t):
        return 1 / (1 + t**2)


class Rational(kl.Stationary):
    parameter_names = ("length", "variance", "alpha")

    def __init__(self, length, alpha):
        super().__init__(length)
        self.alpha = alpha

    def correlation(self, t):
        return (1 + t**2 / (2 * self.alpha)) ** -self.alpha


LAWS = [kl.Exponential, kl.Gaussian, kl.Matern32, kl.Matern52, kl.Spherical, Cauchy]
KERNELS = [
    *(
        law(length, 1.7, form)
        for law in LAWS
        for length in (0.4, [0.3, 0.6])
        for form in ("radial", "product")
    ),
    *(kl.Matern([0.3, 0.6], 2, f, nu) for nu in (0.3, 1, 3.2, 40) for f in ("radial", "product")),
    *(kl.PowerExponential([0.3, 0.6], 2, form, 1.3) for form in ("radial", "product")),
    Rational([0.3, 0.6], 0.7),
    kl.Constant(2),
    kl.White(2),
    kl.Brownian(2),
    kl.Linear(2, origin=[0.5, -1]),
    kl.Periodic(0.7, 0.8, 2),
    kl.Periodic([0.7, 0.3], [0.8, 2], 2),
    kl.Cosine(0.7, 2),
    kl.Cosine([0.7, 1.1], 2),
    kl.Mercer([lambda x: x[:, 0], lambda x: np.sin(x[:, 1])], [2, 3]),
    kl.Matern32(0.3).on(1) + kl.Gaussian(0.5, 2).on([0]) * kl.Periodic(0.4) + kl.White(0.1),
    (kl.Linear() + kl.Constant()) * kl.Exponential([0.3, 0.4]),
    kl.Matern52([0.3, 0.6]).warp(np.log),
    kl.Matern52(0.3).scale(lambda x: x.sum(axis=1) - 1),
    (kl.Matern52([0.3, 0.6]) + kl.Linear()).symmetrise(lambda x: x[:, ::-1]),
]


@pytest.mark.parametrize(
    "ours, theirs",
    [
        (kl.Gaussian([0.3, 0.6]), sk.RBF(np.array([0.3, 0.6]) / np.sqrt(2))),
        (kl.Exponential(0.4), sk.Matern(0.4, nu=0.5)),
        (kl.Matern32(0.4), sk.Matern(0.4, nu=1.5)),
        (kl.Matern52([0.3, 0.6]), sk.Matern([0.3, 0.6], nu=2.5)),
        *((kl.Matern(0.4, nu=nu), sk.Matern(0.4, nu=nu)) for nu in (0.2, 0.5, 2.5, 19.9, 20, 35)),
        (Rational(0.4, 0.7), sk.RationalQuadratic(0.4, 0.7)),
        (kl.Linear() + kl.Constant(4), sk.DotProduct(2)),
        (
            3 * kl.Matern32(0.4) * kl.Exponential(2) + kl.Constant(2),
            3 * sk.Matern(0.4, nu=1.5) * sk.Matern(2, nu=0.5) + 2,
        ),
    ],
    ids=repr,
)
def test_agrees_with_scikit_learn(ours, theirs):
    assert_allclose(ours(X, Z), theirs(X, Z), rtol=1e-11)


def test_periodic_is_a_product_of_scikit_learns_over_the_axes():
    first, second = sk.ExpSineSquared(0.8, 0.7), sk.ExpSineSquared(2, 0.3)
    expected = first(X[:, :1], Z[:, :1]) * second(X[:, 1:], Z[:, 1:])
    assert_allclose(kl.Periodic([0.7, 0.3], [0.8, 2])(X, Z), expected)


@pytest.mark.parametrize(
    "kernel, a, b, expected",
    [
        (kl.Spherical(2, 3), 0, 1, 3 * (1 - 0.75 + 0.0625)),
        (kl.Spherical(2), 0, 2.5, 0),
        (kl.Brownian(2), [[1, 5]], [[3, 4]], 8),
        (kl.Linear(2, origin=1), 3, -1, -8),
        (kl.Cosine(6, 2), 0, 1, 1),
        (kl.White(2), [[1, 2]], [[1, 2]], 2),
        (kl.White(2), [[1, 2]], [[1, 2 + 1e-15]], 0),
        (kl.Exponential(1, form="product"), [[0, 0]], [[3, 4]], np.exp(-7)),
        (kl.Exponential(1), [[0, 0]], [[3, 4]], np.exp(-5)),
        (kl.Exponential(1).on(1), [[0, 0]], [[3, 4]], np.exp(-4)),
        (kl.Exponential(1).warp(lambda x: 1 / x), 0.5, 0.2, np.exp(-3)),
        (kl.Exponential(1).scale(lambda x: x + 1), 1, 2, 6 / np.e),
        (kl.Exponential(1).symmetrise(np.negative), 1, 2, (np.exp(-1) + np.exp(-3)) / 2),
    ],
)
def test_values_worked_from_the_formula(kernel, a, b, expected):
    assert_allclose(kernel(a, b), [[expected]])


@pytest.mark.parametrize("nu", [150, 1e4])
def test_matern_of_large_nu_is_a_gamma_mixture_of_gaussians(nu):
    mixing = stats.gamma(nu, scale=1 / nu)
    ends = mixing.ppf([1e-13, 1 - 1e-13])
    for t in (1e-9, 0.01, 1, 3):
        expected = integrate.quad(lambda v, t=t: np.exp(-t * t / (2 * v)) * mixing.pdf(v), *ends)
        assert_allclose(kl.Matern(nu=nu)(0, t), expected[0], rtol=1e-8)


@pytest.mark.parametrize("nu", [0.5, 7, 19, 500])
def test_matern_has_its_limits_at_extreme_lags(nu):
    assert_allclose(kl.Matern(nu=nu)(0, [0, 1e-200, 1e-20, 1e30]), [[1, 1, 1, 0]], atol=1e-13)


def test_mercer_series_of_brownian_motion():
    frequencies = (np.arange(2000) + 0.5) * np.pi
    kernel = kl.Mercer(lambda x: np.sqrt(2) * np.sin(np.outer(x, frequencies)), frequencies**-2.0)
    assert_allclose(kernel(X[:, 0]), np.minimum.outer(X[:, 0], X[:, 0]), atol=2e-4)


def test_symmetrised_paths_are_symmetric_even_if_the_kernel_is_not():
    kernel = kl.Brownian().symmetrise(lambda x: 1 - x)
    paths = kl.sample_field(kernel, np.linspace(0, 1, 11), size=3, rng=0)
    assert_allclose(paths, paths[:, ::-1], atol=1e-6)
    assert paths.std() > 0.1


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from(KERNELS), st.integers(0, 2**32), st.integers(1, 90))
def test_every_kernel_is_a_covariance(kernel, seed, n):
    x = np.random.default_rng(seed).uniform(0.01, 2, (n, 2))
    matrix = kernel(x)
    assert_allclose(matrix, matrix.T, atol=1e-13)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-11
    assert_allclose(kernel.diagonal(x), np.diag(matrix), atol=1e-13)
    assert_allclose(kernel(x[:3], x), matrix[:3], atol=1e-13)
    if kernel.stationary:
        assert_allclose(kernel(x + 5), matrix, atol=1e-9)


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_gradients_match_finite_differences(kernel):
    x = np.vstack([X, X[0], [X[1, 0], 0.5]])
    for name, gradient in kernel.gradients(x).items():
        value = kernel.parameters[name]
        for slope, direction in zip(gradient, np.eye(np.size(value)), strict=True):
            factor = np.exp(1e-6 * direction).reshape(np.shape(value))
            up, down = (kernel.replace({name: v})(x) for v in (value * factor, value / factor))
            assert_allclose(slope, (up - down) / 2e-6, atol=2e-7, err_msg=name)


def test_kernels_never_change():
    lengths = np.array([0.3, 0.6])
    kernel = kl.Matern52(lengths)
    lengths[0] = 9
    assert kernel.replace(variance=2).variance == 2
    assert (kernel.length.tolist(), kernel.variance) == ([0.3, 0.6], 1)
    with pytest.raises(AttributeError, match="never changes"):
        kernel.length = 2
    with pytest.raises(ValueError, match="read-only"):
        kernel.length[0] = 2


def test_algebra_names_its_parameters_and_prints_as_code():
    kernel = sum([np.float64(2) * kl.Gaussian(0.5), kl.Cosine() * (kl.White() + kl.Constant(3))])
    assert kernel.parameters["0.variance"] == 2
    assert kernel.parameters["1.1.1.variance"] == 3
    assert len(kernel.terms) == 2
    assert_allclose(eval(repr(kernel), vars(kl))(X), kernel(X))
    assert_allclose(pickle.loads(pickle.dumps(kernel))(X), kernel(X))


@pytest.mark.parametrize(
    "action, message",
    [
        (lambda: kl.Matern52(-1), "length must be positive"),
        (lambda: kl.Matern52([1, 0]), "length must be positive.*row 1"),
        (lambda: kl.Matern52([1, np.nan]), "length has NaN.*row 1"),
        (lambda: kl.Matern52(1, variance=-2), "variance must be positive"),
        (lambda: kl.Matern52(form="tensor"), "form must be one of"),
        (lambda: kl.PowerExponential(nu=2.1), "nu must be at most 2"),
        (lambda: kl.Matern(nu=0), "nu must be positive"),
        (lambda: kl.Matern52([1, 2, 3])(X), "length has 3 entries.*2 coordinates"),
        (lambda: kl.Matern52()(X, [1, 2]), r"x2 has shape \(2,\)"),
        (lambda: kl.Spherical()(np.eye(4)), "three dimensions"),
        (lambda: kl.Brownian()([1, -1]), "x ≥ 0"),
        (lambda: kl.Gaussian().on(2)(X), "column 2"),
        (lambda: kl.Gaussian().replace(period=2), "no parameter 'period'"),
        (lambda: kl.Gaussian().symmetrise(lambda x: x + 1)(X), "own inverse"),
        (lambda: kl.Gaussian().warp(lambda x: x[:2])(X), "one row for each point"),
        (lambda: kl.Mercer([np.sin], [1, 2])([1]), "1 functions but 2 eigenvalues"),
        (lambda: kl.Mercer([np.sin], [-1]), "eigenvalues must not be negative"),
        (lambda: -1 * kl.Gaussian(), "must be positive"),
    ],
)
def test_bad_input_is_named(action, message):
    with pytest.raises(ValueError, match=message):
        action()
