import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

import kriginglab as kl

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("z", [-36, -20, -8, -1, 0, 0.3, 4])
def test_against_the_integral_far_into_the_tail(z):
    # E max(z - N, 0) = φ(z) ∫ t exp(zt - t²/2) dt over t > 0, in which nothing cancels.
    integral = quad(lambda t: t * np.exp(z * t - t**2 / 2), 0, np.inf, epsabs=0, epsrel=1e-13)[0]
    found = kl.expected_improvement(1.0, 2.0, best=1.0 + 2.0 * z)
    assert found == pytest.approx(2 * stats.norm.pdf(z) * integral, rel=1e-11, abs=0)


@pytest.mark.parametrize("std", [0.0, 5e-324, 1e-200])
def test_with_no_uncertainty_it_is_the_plain_gain(std):
    np.testing.assert_allclose(kl.expected_improvement([0, 1, 2], std, 1), [1, 0, 0], atol=1e-200)


@settings(derandomize=True, deadline=None)
@given(mean=st.floats(-1e9, 1e9), std=st.floats(0, 1e9), best=st.floats(-1e9, 1e9))
def test_it_lies_between_its_bounds(mean, std, best):
    gain = max(best - mean, 0)
    assert gain <= kl.expected_improvement(mean, std, best) <= gain + 0.4 * std


def test_a_map_keeps_its_shape():
    found = kl.expected_improvement(0, [[1, 2, 3]] * 2, best=0)
    np.testing.assert_allclose(found, np.array([[1, 2, 3]] * 2) / np.sqrt(2 * np.pi))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0], [1, -1], 0), "std is negative in row 1"),
        (([0, np.nan], 1, 0), "mean has NaN.*row 1"),
        (([0, 0], [1, 1], [1, 2, 3]), "shapes"),
        (([[0], [0]], [1, 1], 0), "shapes"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        kl.expected_improvement(*arguments)
