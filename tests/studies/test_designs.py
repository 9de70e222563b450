import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import pdist

import kriginglab as kl


@settings(derandomize=True, deadline=None, max_examples=20)
@given(n=st.integers(1, 15), d=st.integers(1, 5), maximin=st.booleans(), seed=st.integers(0, 99))
def test_one_point_in_each_slice(n, d, maximin, seed):
    design = kl.latin_hypercube(n, d, maximin=maximin, rng=seed)
    assert np.array_equal(np.sort(np.floor(n * design), axis=0), np.tile(np.arange(n), (d, 1)).T)


@pytest.mark.parametrize(("n", "d"), [(20, 2), (80, 6)])
def test_maximin_beats_the_best_of_many_random_designs(n, d):
    rng = np.random.default_rng(0)
    slices = np.tile(np.arange(n) / n, (d, 1))
    rival = max(pdist(rng.permuted(slices, axis=1).T).min() for _ in range(1000))
    assert pdist(kl.latin_hypercube(n, d, rng=0)).min() > 1.15 * rival


def test_maximin_finds_the_known_optimum_of_five_points():
    # The knight's move pattern, which no other of the 120 permutations beats.
    assert pdist(kl.latin_hypercube(5, 2, rng=0)).min() == pytest.approx(np.sqrt(5) / 5)


def test_bounds_only_rescale():
    unit = kl.latin_hypercube(9, 2, rng=3)
    scaled = kl.latin_hypercube(9, 2, bounds=[(-5, 10), (0, 1e-3)], rng=3)
    np.testing.assert_allclose(scaled, [-5, 0] + unit * [15, 1e-3])
    np.testing.assert_allclose(kl.latin_hypercube(9, 2, bounds=(2, 4), rng=3), 2 + 2 * unit)
    assert not np.allclose(unit, kl.latin_hypercube(9, 2, rng=4))


def test_the_unperturbed_grid():
    assert kl.perturbed_grid(2, 0, d=2).tolist() == [[1, 1], [1, 2], [2, 1], [2, 2]]
    assert kl.perturbed_grid(3, 0).tolist() == [[1], [2], [3]]


def test_perturbations_are_uniform_and_independent():
    x = kl.perturbed_grid(30, 0.45, d=2, rng=0)
    shifts = (x - kl.perturbed_grid(30, 0, d=2)) / 0.45
    assert stats.kstest(shifts.ravel(), stats.uniform(-1, 2).cdf).pvalue > 0.001
    assert abs(np.corrcoef(shifts.T)[0, 1]) < 0.12
    assert pdist(x).min() >= 0.1


def test_importing_the_library_does_not_load_scipy_stats():
    code = "import sys, kriginglab; sys.exit('scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kl.latin_hypercube(0, 2), "n must be at least 1"),
        (lambda: kl.latin_hypercube(5, 2.5), "d must be a whole number"),
        (lambda: kl.latin_hypercube(5, 3, bounds=[(0, 1)] * 2), "2 pairs but d is 3"),
        (lambda: kl.latin_hypercube(5, 2, bounds=[(0, 1), (2, 2)]), "bounds is empty in row 1"),
        (lambda: kl.latin_hypercube(5, 2, bounds=[0, 1, 2]), "pair for each input"),
        (lambda: kl.perturbed_grid(5, 0.5), "epsilon"),
        (lambda: kl.perturbed_grid(5, np.nan), "epsilon"),
        (lambda: kl.perturbed_grid(400, 0.1, d=6), "along each axis"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
