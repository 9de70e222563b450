"""The false alarms and the power of the tests of a Gaussian sample."""

import numpy as np
import pytest

from kriginglab.checks import gaussian
from kriginglab.checks.gaussian import Evidence, Gaussian
from kriginglab.course.shared.sampling import ROWS

COVARIANCE = np.array([[2.0, 1.2, 0.3], [1.2, 2.0, 0.9], [0.3, 0.9, 2.0]])
TARGET = Gaussian(np.array([1.0, -2.0, 5.0]), COVARIANCE, 2.0)


def test_each_test_keeps_to_its_level(monkeypatch):
    """At a level that a simulation can see, with no allowance for jitter to hide behind."""
    level, runs = 0.05, 1500
    for name, value in {
        "LEVEL": level,
        "NORMAL_LIMIT": 1.959964,
        "SLACK": 0,
        "JITTER": 0,
        "DRIFT": 0,
    }.items():
        monkeypatch.setattr(gaussian, name, value)
    samples = np.random.default_rng(1).multivariate_normal(TARGET.mean, COVARIANCE, (runs, 41))
    rates = np.mean([Evidence(sample, TARGET).outcomes for sample in samples], axis=0)
    error = np.sqrt(level * (1 - level) / runs)
    assert rates.max() < level + 4 * error
    # All but the counts, which are discrete, use their level in full.
    assert rates[: 2 * len(TARGET.directions) + 6].min() > level - 4 * error


@pytest.mark.parametrize("factor", [0.93, 1.07])
def test_a_small_error_of_scale_is_always_seen(factor):
    rng = np.random.default_rng(2)
    for _ in range(30):
        sample = rng.multivariate_normal(TARGET.mean, factor**2 * COVARIANCE, ROWS)
        assert Evidence(sample, TARGET).wrong_scale
