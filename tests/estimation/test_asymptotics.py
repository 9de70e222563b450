import numpy as np
import pytest

import kriginglab as kl

DESIGN = kl.perturbed_grid(30, 0.4, rng=0)


def benefit_of_perturbing(ell, nu, parameter):
    kernel = kl.Matern(length=ell / np.sqrt(2), nu=nu)
    regular, *perturbed = (
        kl.asymptotic_variance(kernel, kl.perturbed_grid(400, epsilon, rng=seed), parameter)
        for seed, epsilon in enumerate([0, 0.45, 0.45, 0.45, 0.45])
    )
    return regular / np.mean(perturbed)


@pytest.mark.parametrize(
    ("ell", "nu", "for_length", "for_nu"),
    [(1, 1.5, 1.2, 6), (0.5, 5, 6.7, 9), (2.7, 2.5, 1.02, 1.1)],
)
def test_the_ratios_of_bachocs_level_plots(ell, nu, for_length, for_nu):
    assert benefit_of_perturbing(ell, nu, "length") == pytest.approx(for_length, rel=0.1)
    assert benefit_of_perturbing(ell, nu, "nu") == pytest.approx(for_nu, rel=0.1)


def test_the_variance_has_the_variance_of_a_chi_square():
    kernel = kl.Matern(length=2.0, variance=3.0)
    assert kl.asymptotic_variance(kernel, DESIGN, "variance") == pytest.approx(2 * 3.0**2)


@pytest.mark.parametrize("length", [0.02, 0.5, 4.0])
def test_the_exponential_law_is_a_markov_chain(length):
    """Each step is N(ρ y, 1 - ρ²), whose information on ρ is (1 + ρ²) / (1 - ρ²)²."""
    gaps = np.diff(DESIGN[:, 0])
    rho = np.exp(-gaps / length)
    information = np.sum((1 + rho**2) / (1 - rho**2) ** 2 * (rho * gaps / length**2) ** 2)
    for kernel in (kl.Exponential(length), kl.Matern(length, variance=1e-9, nu=0.5)):
        found = kl.asymptotic_variance(kernel, DESIGN)
        assert found == pytest.approx(30 / information, rel=1e-6)


def test_cross_validation_on_a_regular_markov_chain():
    """The predictor is a (y₋ + y₊), with a = ρ / (1 + ρ²). Put c = (1 - ρ²) / (1 + ρ²).

    The spectrum is c / (1 - 2a cos ω), so the slope Σ e (y₋ + y₊) has variance 4c²n. The curvature
    is 2(1 + ρ²)n and da/dρ = c / (1 + ρ²). Hence n Var(ρ̂) = 1, against 1 - ρ² for likelihood.
    """
    rho = np.exp(-1 / 2)
    found = kl.asymptotic_variance(kl.Exponential(2.0), np.arange(500), method="loo")
    assert found == pytest.approx(1 / (rho / 2**2) ** 2, rel=0.01)


@pytest.mark.parametrize("method", ["ml", "loo"])
def test_against_simulated_estimates(method):
    x, lengths = kl.perturbed_grid(300, 0.4, rng=1), np.linspace(0.5, 1.8, 53)
    y = kl.sample_field(kl.Matern32(1.0), x, size=1000, rng=0).T
    criteria = []
    for length in lengths:
        precision = np.linalg.inv(kl.Matern32(length)(x))
        if method == "ml":
            criteria.append(np.sum(y * (precision @ y), 0) - np.linalg.slogdet(precision)[1])
        else:
            criteria.append(np.sum((precision @ y / np.diag(precision)[:, None]) ** 2, 0))
    simulated = 300 * np.var(lengths[np.argmin(criteria, axis=0)])
    found = kl.asymptotic_variance(kl.Matern32(1.0), x, method=method)
    assert found == pytest.approx(simulated, rel=0.15)


@pytest.mark.parametrize("parameter", ["length", "nu"])
@pytest.mark.parametrize("x", [DESIGN, kl.perturbed_grid(6, 0.3, d=2, rng=0)], ids=["1-D", "2-D"])
def test_the_fast_path_and_the_efficiency_of_likelihood(parameter, x):
    kernel = kl.Matern(0.6, nu=2.2)
    ml, loo = (kl.asymptotic_variance(kernel, x, parameter, method) for method in ("ml", "loo"))
    plain = kernel.warp(lambda points: points)
    assert ml == pytest.approx(kl.asymptotic_variance(plain, x, parameter), rel=1e-7)
    assert loo == pytest.approx(kl.asymptotic_variance(plain, x, parameter, "loo"), rel=1e-7)
    assert ml < loo


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameter": "theta"}, "parameter must be one of 'length'"),
        ({"method": "cv"}, "'loo'"),
        ({"parameter": "variance", "method": "loo"}, "cannot be estimated"),
        ({"kernel": kl.Spherical(0.1)}, "cannot be estimated"),
        ({"x": [1.0]}, "cannot be estimated"),
        ({"x": [1.0, 1.0, 2.0]}, "singular"),
        ({"kernel": kl.Gaussian(30.0)}, "singular"),
        ({"kernel": kl.Matern([1.0, 2.0])}, "holds 2 numbers"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        kl.asymptotic_variance(**{"kernel": kl.Matern(), "x": DESIGN, **arguments})
