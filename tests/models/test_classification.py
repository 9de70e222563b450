import numpy as np
import pytest
from scipy import signal, stats
from scipy.integrate import quad
from scipy.special import expit
from sklearn.gaussian_process import GaussianProcessClassifier, kernels

import kriginglab as kl
from kriginglab.models.classification import _logistic_mean
from kriginglab.simulation.mcmc import effective_size

RNG = np.random.default_rng(0)
X, X0 = RNG.random((50, 2)), RNG.random((300, 2))
LABELS = np.sin(6 * X[:, 0]) + 2 * X[:, 1] + 0.4 * RNG.normal(size=50) > 1
TINY = ([0.0, 0.4], [1, 1], kl.Matern32(1.0, variance=16.0))


@pytest.fixture(scope="module")
def chain():
    return kl.MCMCClassifier(*TINY, draws=6000, rng=0)


@pytest.mark.parametrize("variance", [0.5, 9.0, 400.0])
def test_laplace_agrees_with_scikit_learn(variance):
    ours = kl.LaplaceClassifier(X, LABELS, kl.Matern52([0.3, 0.6], variance))
    kernel = kernels.ConstantKernel(variance) * kernels.Matern([0.3, 0.6], nu=2.5)
    peer = GaussianProcessClassifier(kernel, optimizer=None).fit(X, LABELS)
    mean, latent_variance = peer.latent_mean_and_variance(X0)
    assert ours.log_likelihood() == pytest.approx(peer.log_marginal_likelihood_value_, abs=1e-6)
    np.testing.assert_allclose(ours.latent(X0).mean, mean, atol=1e-5)
    np.testing.assert_allclose(ours.latent(X0).variance, latent_variance, rtol=1e-5)
    np.testing.assert_allclose(ours.mode, ours.latent(X).mean, atol=1e-9)
    # scikit-learn approximates the last integral.
    np.testing.assert_allclose(ours.probability(X0), peer.predict_proba(X0)[:, 1], atol=1e-3)


@pytest.mark.parametrize("std", [0.0, 0.3, 2.0, 50.0])
@pytest.mark.parametrize("mean", [-9.0, -0.7, 0.0, 3.0])
def test_the_logistic_integral(mean, std):
    jump = [-mean / std] if std else None
    exact = quad(lambda z: expit(mean + std * z) * np.exp(-z * z / 2), -40, 40, points=jump)[0]
    found = _logistic_mean(np.array(mean), np.array(std**2))
    assert found == pytest.approx(exact / np.sqrt(2 * np.pi), abs=2e-8)


def test_mcmc_agrees_with_quadrature_where_laplace_does_not(chain):
    x, _, kernel = TINY
    axis = np.linspace(-20, 20, 81)
    v = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    weights = stats.multivariate_normal(cov=kernel([*x, 0.8])).pdf(v) * expit(v[:, :2]).prod(axis=1)
    mean = np.average(v[:, 2], weights=weights)
    probability = np.average(expit(v[:, 2]), weights=weights)

    assert chain.probability([0.8])[0] == pytest.approx(probability, abs=0.008)
    assert chain.latent([0.8]).mean[0] == pytest.approx(mean, abs=0.12)
    variance = np.average((v[:, 2] - mean) ** 2, weights=weights)
    assert chain.latent([0.8]).variance[0] == pytest.approx(variance, rel=0.06)
    np.testing.assert_allclose(chain.draws.mean(0), np.average(v, 0, weights)[:2], atol=0.15)
    assert kl.LaplaceClassifier(*TINY).probability([0.8])[0] < probability - 0.03


def test_paths_have_the_latent_moments(chain):
    for model in (chain, kl.LaplaceClassifier(*TINY)):
        x0 = [0.0, 0.2, 0.9, 3.0]
        paths, latent = model.sample(x0, size=6000, rng=1), model.latent(x0)
        np.testing.assert_allclose(paths.mean(axis=0), latent.mean, atol=0.2)
        np.testing.assert_allclose(paths.var(axis=0), latent.variance, rtol=0.08)


def test_far_from_the_data_the_classes_are_equally_likely(chain):
    assert chain.probability([100.0]) == pytest.approx([0.5])


def test_the_chain_mixes_and_repeats_with_its_seed():
    kernel = kl.Matern52(0.4, variance=9.0)
    first, second = (kl.MCMCClassifier(X, LABELS, kernel, draws=500, rng=0) for _ in range(2))
    assert np.array_equal(first.draws, second.draws)
    assert first.draws.shape == (500, 50)
    assert first.effective_draws > 50


@pytest.mark.parametrize("draws", [1, 10])
def test_a_short_chain_warns(draws):
    with pytest.warns(kl.KrigingWarning, match="raise draws"):
        kl.MCMCClassifier(*TINY, draws=draws, rng=0)


def test_effective_size_of_an_autoregression():
    series = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=100_000))
    assert effective_size(series[:, None]) == pytest.approx(100_000 * 0.2 / 1.8, rel=0.1)


def test_a_repeated_point_with_both_labels():
    model = kl.LaplaceClassifier([0, 0, 0, 0], [1, 1, 1, 0], kl.Gaussian(variance=1e8))
    np.testing.assert_allclose(expit(model.mode), 0.75, atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("variance", [1e-12, 1e4, 1e8])
def test_separable_classes_under_a_singular_kernel(variance):
    x = np.linspace(-1, 1, 60)
    model = kl.LaplaceClassifier(x, x > 0, kl.Gaussian(1.0, variance))
    assert np.array_equal(model.probability(x) > 0.5, x > 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kl.LaplaceClassifier([0, 1], [1, -1], kl.Gaussian()), "0 and 1.*row 1"),
        (lambda: kl.LaplaceClassifier([0, 1], ["a", "b"], kl.Gaussian()), "y must hold"),
        (lambda: kl.LaplaceClassifier([0, 1], [1], kl.Gaussian()), "2 rows but y has 1"),
        (lambda: kl.LaplaceClassifier([0, 1], [1, 0], None), "kernel"),
        (lambda: kl.LaplaceClassifier(*TINY).probability(X0), "x0 has shape"),
        (lambda: kl.MCMCClassifier(*TINY, draws=0), "draws"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
