"""A fit should not end below a simpler model that it contains."""

import numpy as np
import pytest

import kriginglab as kl
from benchmarks import cases

pytestmark = pytest.mark.filterwarnings("ignore::kriginglab.KrigingWarning")


def likelihood(x, y, kernel, noise):
    return kl.OrdinaryKriging.fit(x, y, kernel, noise, starts=2).log_likelihood()


def clustered(seed):
    """Sites in close pairs and a y with two scales: the likelihood has a summit for each."""
    rng = np.random.default_rng(seed)
    sites = rng.random((25, 2))
    x = np.vstack([sites, sites + rng.normal(0, 0.003, sites.shape)])
    return x, kl.sample_field(kl.Matern32(0.01) + kl.Matern32(0.4, 0.5), x, rng=rng)[0]


@pytest.mark.parametrize("seed", range(4))
def test_noise_lengths_and_a_rotation_never_lower_the_likelihood(seed):
    kernels = [kl.Matern52(), kl.Matern52([1, 1]), kl.Matern52([1, 1], angle=0)]
    table = [[likelihood(*clustered(seed), k, noise) for k in kernels] for noise in (0, "fit")]
    assert np.diff(table, axis=0).min() > -0.01 and np.diff(table, axis=1).min() > -0.01


@pytest.mark.parametrize("seed", range(2))
def test_a_sum_is_as_likely_as_each_of_its_terms(seed):
    terms = [kl.Gaussian(), kl.Exponential()]
    *alone, together = (likelihood(*clustered(seed), k, 0) for k in [*terms, sum(terms)])
    assert together > max(alone) - 0.01


@pytest.mark.skipif(not cases.FIELD_DATA.is_dir(), reason="no field data in ../shared/reference")
def test_jura_lead_reaches_the_summit_of_a_global_search():
    case = cases.field("", "jura", "Pb")
    assert kl.OrdinaryKriging.fit(case.x, case.y, noise="fit").log_likelihood() > -1194.5
