"""Drift, grids, averages, updates and folds: their edges and their refusals."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kriginglab as kl
from kriginglab.core.linalg import Cholesky
from tests.models.lagrange import krige, problem

X, Y = problem(0, n=20, d=3)
X0, KERNEL = problem(1, n=4, d=3)[0], kl.Matern32(0.4)
FRAME = pd.DataFrame(X, columns=["east", "height", "north"])
PLANE = kl.OrdinaryKriging(X[:, :2], Y, KERNEL)
DRIFT = kl.UniversalKriging(FRAME, Y, KERNEL, drift=["height"])
AXES = [[0.0, 0.5, 1.0], [0.2, 0.7]]


@pytest.mark.parametrize("trend", ["linear", lambda x: np.c_[np.ones(len(x)), x]])
def test_a_drift_between_the_coordinates_comes_last_in_the_trend(trend):
    model = kl.UniversalKriging(FRAME, Y, KERNEL, trend, drift="height")
    (F, f0), x, x0 = (np.c_[p[:, 0] ** 0, p[:, [0, 2, 1]]] for p in (X, X0)), X[:, ::2], X0[:, ::2]
    mean, covariance = krige(KERNEL(x), F, Y, KERNEL(x, x0), f0, KERNEL(x0))
    assert_allclose(model(X0), mean)
    assert_allclose(model.covariance(X0), covariance)
    weighted = np.linalg.solve(KERNEL(x), F).T
    assert_allclose(model.trend_coefficients, np.linalg.solve(weighted @ F, weighted @ Y))
    assert model.drift == (1,)


@pytest.mark.filterwarnings("ignore::kriginglab.KrigingWarning")
def test_the_default_kernel_has_no_length_for_the_drift():
    assert kl.UniversalKriging.fit(FRAME, Y, drift=["height"]).kernel.length.shape == (2,)


def test_a_drift_of_time_stamps_keeps_its_digits():
    x, x0 = (p * [1, 1e3, 1] + [0, 1.7e9, 0] for p in (X, X0))
    assert_allclose(kl.UniversalKriging(x, Y, KERNEL, drift=[1])(x0), DRIFT(X0), rtol=1e-7)


def test_a_mask_hides_nodes_and_their_missing_drift():
    mask = np.array([[True, False], [False, False], [False, True]])
    grid = DRIFT.predict_grid(AXES, mask, drift=[np.where(mask, np.nan, 0.3)])
    assert (np.isnan(grid.interval()[0]) == mask).all()
    assert grid.mean[2, 0] == pytest.approx(DRIFT([[1.0, 0.3, 0.2]])[0])
    assert np.isnan(PLANE.predict_grid(AXES, np.ones((3, 2), bool)).variance).all()


def test_the_average_of_a_brownian_bridge():
    """Pinned at 0 and 1, its integral has variance 1/12."""
    model = kl.SimpleKriging([1.0], [4.0], kl.Brownian())
    p = model.predict_average([(np.arange(1000) + 0.5) / 1000])
    assert_allclose([p.mean[0], p.variance[0]], [2, 1 / 12], rtol=1e-5)


def test_many_sets_are_averaged_in_chunks_with_a_known_mean():
    model = kl.SimpleKriging(X, Y, KERNEL, mean=lambda x: x[:, 0] ** 2)
    sets = np.random.default_rng(0).uniform(size=(2100, 26, 3))
    p = model.predict_average(sets)
    assert_allclose(p.mean, model(sets.reshape(-1, 3)).reshape(2100, 26).mean(axis=1))
    assert p.variance[-1] == pytest.approx(model.covariance(sets[-1]).mean())


@settings(max_examples=25, deadline=None, derandomize=True)
@given(seed=st.integers(0, 99), cuts=st.sets(st.integers(4, 19), min_size=1, max_size=4))
def test_any_sequence_of_updates_gives_the_model_of_all_the_data(seed, cuts):
    (x, y), noise = problem(seed, n=20, d=3), np.random.default_rng(seed).choice([0, 0.1], 20)
    first, *others = np.split(np.arange(20), sorted(cuts))
    model = kl.UniversalKriging(x[first], y[first], KERNEL, noise=noise[first])
    for rows in others:
        model = model.update(x[rows], y[rows], noise[rows])
    whole = kl.UniversalKriging(x, y, KERNEL, noise=noise)
    assert_allclose(model(X0), whole(X0))
    assert_allclose(model.covariance(X0), whole.covariance(X0), atol=1e-10)
    assert_allclose(model.trend_coefficients, whole.trend_coefficients)
    assert model.log_likelihood() == pytest.approx(whole.log_likelihood())


def test_an_update_factors_only_the_new_rows(monkeypatch):
    sizes, attempt = [], Cholesky.attempt
    monkeypatch.setattr(Cholesky, "attempt", lambda m, *a: sizes.append(len(m)) or attempt(m, *a))
    model = PLANE.update(X0[:, :2], np.arange(4))
    assert sizes == [4] and (len(PLANE.y), len(model.y)) == (20, 24)
    assert type(model) is kl.OrdinaryKriging and model.noise == 0


def test_an_update_treats_repeats_and_singular_matrices_as_the_constructor_does():
    with pytest.warns(kl.KrigingWarning, match="merged row 20 into row 3"):
        assert len(PLANE.update(X[3:4, :2], Y[3:4]).y) == 20
    with pytest.raises(ValueError, match="different values of y in rows 3, 20"):
        PLANE.update(X[3:4, :2], [9.0])
    close = X[3:4] + 1e-11, Y[3:4]
    with pytest.warns(kl.KrigingWarning, match="jitter"):
        assert kl.OrdinaryKriging(X, Y, KERNEL).update(*close).jitter > 0
    strict = pickle.loads(pickle.dumps(kl.OrdinaryKriging(X, Y, KERNEL, singular="raise")))
    with pytest.raises(ValueError, match="singular"):
        strict.update(*close)
    averaging = kl.OrdinaryKriging(X, Y, KERNEL, singular="pseudo-inverse")
    assert averaging.update(X[3:4], Y[3:4] + 2)(X[3:4]) == pytest.approx(Y[3] + 1)


def test_five_folds_are_five_refits():
    p = PLANE.cross_validate(5, rng=1)
    for fold in np.random.default_rng(1).permutation(20).reshape(5, 4):
        rest = kl.OrdinaryKriging(np.delete(PLANE.x, fold, 0), np.delete(Y, fold), KERNEL)
        assert_allclose(p.mean[fold], rest(PLANE.x[fold]))


@pytest.mark.parametrize("kind", [kl.SimpleKriging, kl.OrdinaryKriging, kl.UniversalKriging])
def test_fit_on_a_model_names_the_remedy(kind, recwarn):
    x = np.linspace(0, 1, 12)
    y, model = np.abs(x - 0.4) + np.sin(9 * x), kind(X, Y, KERNEL)
    assert hasattr(model, "fit") and not recwarn
    with pytest.warns(kl.KrigingWarning, match=rf"{kind.__name__}.fit\(x, y, model.kernel"):
        assert model.fit(x, y)(0.3) == kind.fit(x, y)(0.3)


def with_drift(drift, x=FRAME):
    return kl.UniversalKriging(x, Y, KERNEL, drift=drift)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: with_drift([3]), "column 3, but x has 3"),
        (lambda: kl.UniversalKriging.fit(FRAME, Y, drift=["depth"]), "'depth', but the columns"),
        (lambda: with_drift(["height"], X), "no column names"),
        (lambda: with_drift([1, "height"]), "twice"),
        (lambda: with_drift([0, 1, 2]), "none for the kernel"),
        (lambda: with_drift(X[:, 1]), "values themselves in x"),
        (lambda: with_drift([False, True, False]), "neither"),
        (lambda: with_drift([1], pd.DataFrame(X, columns=[1, 2, 3])), "position or the label"),
        (lambda: with_drift([3], np.c_[X, np.ones(20)]), "drift column repeats"),
        (lambda: DRIFT(X0[:, :2]), "3 coordinates"),
        (lambda: DRIFT.predict_grid(AXES), "1 drift column"),
        (lambda: PLANE.predict_grid(AXES, drift=[np.ones((3, 2))]), "no drift column"),
        (lambda: DRIFT.predict_grid(AXES, drift=[np.full((3, 2), np.nan)]), "outside the mask"),
        (lambda: DRIFT.predict_grid([*AXES, [0.0]]), "kernel sees 2"),
        (lambda: PLANE.predict_grid(AXES, np.zeros((2, 3), bool)), "transposing"),
        (lambda: PLANE.predict_grid(AXES, np.zeros((3, 2))), "True at the nodes to leave out"),
        (lambda: PLANE.predict_average(X0[:, :2]), r"single set has shape \(1, k, 2\)"),
        (lambda: PLANE.update([[0, 0]], [1, 2]), "x_new has 1 rows but y_new has 2"),
        (lambda: kl.OrdinaryKriging(X, Y, KERNEL, Y**2).update(X0, Y[:4]), "noise for x_new"),
        (lambda: DRIFT.update(FRAME[["north", "height", "east"]], Y), "same order"),
        (lambda: PLANE.cross_validate(21), "only 20"),
        (lambda: PLANE.cross_validate(1), "at least 2"),
    ],
)
def test_refusals(action, message):
    with pytest.raises(ValueError, match=message):
        action()
