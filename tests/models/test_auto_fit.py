"""`auto_fit`: what it chooses, what it says of its choice, and untidy data."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kriginglab as kl
from benchmarks import cases, peers
from benchmarks.accuracy import scores
from benchmarks.simulators import SIMULATORS

pytestmark = pytest.mark.filterwarnings("error")
needs_field_data = pytest.mark.skipif(
    not cases.FIELD_DATA.is_dir(), reason="the field data are not in ../shared/reference"
)


def drawn(kernel, count, dimension=2, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.random((count, dimension))
    return x, kl.sample_field(kernel, x, rng=rng)[0] + noise * rng.standard_normal(count)


X, Y = drawn(kl.Matern52([0.5, 0.2]), 30, noise=0.1)


@pytest.fixture(scope="module")
def model():
    return kl.auto_fit(X, Y)


def test_a_rough_round_field_gets_the_simplest_model():
    found = kl.auto_fit(*drawn(kl.Exponential(0.3), 80))
    assert type(found.kernel) is kl.Exponential and np.ndim(found.kernel.length) == 0
    assert found.noise == 0


def test_noise_is_found_and_measured():
    x, y = drawn(kl.Gaussian(0.2), 150, dimension=1, noise=0.3)
    assert kl.auto_fit(x, y).noise == pytest.approx(0.09, rel=0.25)


def test_a_direction_is_found():
    kernel = kl.auto_fit(*drawn(kl.Matern32([0.8, 0.15], angle=125), 80)).kernel
    assert abs((kernel.angle + 90 * kernel.length.argmax()) % 180 - 125) < 5


def test_an_idle_input_costs_a_smooth_simulator_nothing():
    x = kl.latin_hypercube(1040, 3, maximin=False, rng=0)
    y = np.sin(3 * x[:, 0]) * np.exp(x[:, 1]) + 1e-6 * x[:, 2]
    found, without = (kl.auto_fit(x[:40, :d], y[:40]) for d in (3, 2))
    assert found.kernel.length[2] > 1000
    assert kl.mse(y[40:], found(x[40:])) < 4 * kl.mse(y[40:], without(x[40:, :2]))


@pytest.mark.parametrize("name, count", [("Ishigami", 100), ("borehole", 80)])
def test_simulators_are_predicted_as_by_scikit_learns_best(name, count):
    case = cases.simulated(name, SIMULATORS[name], count, seed=0)
    with warnings.catch_warnings(action="ignore"):
        best = min(scores(case, peers.scikit_learn(case, nu))[0] for nu in (2.5, np.inf))
    rmse, covered = scores(case, peers.auto_fit(case))
    assert rmse < 1.1 * best and covered > 0.85


@needs_field_data
@pytest.mark.parametrize("file, column, most", [("jura", "Co", 2.55), ("sic97", "rainfall", 56.5)])
def test_field_data_are_predicted_as_by_a_sound_model(file, column, most):
    case = cases.field("", file, column)
    rmse, covered = scores(case, peers.auto_fit(case))
    assert rmse < most and covered > 0.9


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(-6, 6), st.floats(-20, 20), st.floats(0, 1e7))
def test_units_and_origins_change_nothing(model, x_power, y_power, origin):
    def moved(x):
        return (x + origin) * 10**x_power

    expected = model.predict(X[:5] + 0.05)
    found = kl.auto_fit(moved(X), (Y + 1e3) * 10**y_power).predict(moved(X[:5] + 0.05))
    assert_allclose(found.mean / 10**y_power - 1e3, expected.mean, atol=0.01)
    assert_allclose(found.std / 10**y_power, expected.std, rtol=0.03)


def test_the_first_row_of_the_comparison_is_the_model(model):
    text = model.summary()
    rows = [re.split(" {2,}", row) for row in re.findall(r"^  \d  (.*)", text, re.MULTILINE)]
    likelihood, price, score, rmse = np.array([row[3:] for row in rows], dtype=float).T
    assert rows[0][0] == type(model.kernel).__name__ and score.argmax() == 0
    assert_allclose(likelihood - price, score, atol=0.11)
    assert rmse[0] == pytest.approx(np.sqrt(kl.mse(Y, model.leave_one_out())), rel=0.005)
    factor = float(re.search(r"multiplied by ([\d.]+),", text)[1])
    before = kl.OrdinaryKriging(X, Y, (1 / factor) * model.kernel, model.noise / factor)
    assert likelihood[0] == pytest.approx(before.log_likelihood(), abs=0.06)


def test_each_reason_agrees_with_the_table(model):
    text = " ".join(model.summary().split())
    rows = re.findall(r" \d [A-Z].*? (?:yes|no) (\S+) (\S+) \S+ \S+", text)
    likelihood, price = np.array(rows, dtype=float).T
    reasons = re.findall(r"in row (\d), (.*?)\. ", text)
    assert len(reasons) == 3
    for row, reason in reasons:
        gain, saving = (column[0] - column[int(row) - 1] for column in (likelihood, price))
        if stated := re.search(r"fits (worse|better) by (?:only )?([\d.]+)", reason):
            assert float(stated[2]) * (1 if stated[1] == "worse" else -1) == pytest.approx(
                gain, abs=0.16
            )
        assert (f"costs {saving:g} less" in reason) == (saving > 0)


def test_the_comparison_survives_a_pickle_but_not_new_data(model):
    assert pickle.loads(pickle.dumps(model)).summary() == model.summary()
    assert "auto_fit" not in model.update([[0.5, 0.5]], [0.0]).summary()


def test_a_transform_is_used_only_if_asked(model):
    assert kl.auto_fit(X, np.exp(Y)).transform is None
    logged = kl.auto_fit(X, np.exp(Y), transform="log")
    assert_allclose(logged.predict(X + 0.05).median, np.exp(model(X + 0.05)), rtol=1e-3)
    assert abs(kl.auto_fit(X, (Y + 2.5) ** 4, transform="box-cox").transform.power - 0.25) < 0.25


def test_repeats_with_different_values_give_the_noise():
    x = np.repeat(np.linspace(0, 1, 8), 10)
    y = np.sin(5 * x) + np.random.default_rng(0).normal(0, 0.1, 80)
    found = kl.auto_fit(x, y)
    assert found.noise == pytest.approx(y.reshape(8, 10).var(axis=1, ddof=1).mean(), rel=0.3)
    assert "repeats a point" in found.summary()


def test_copied_rows_are_not_taken_for_an_absence_of_noise(model):
    with pytest.warns(kl.KrigingWarning, match="repeat"):
        found = kl.auto_fit(np.vstack([X, X[:9]]), np.append(Y, Y[:9]))
    assert repr(found.kernel) == repr(model.kernel) and found.noise == model.noise


def test_a_constant_column_is_named_and_ignored(model):
    frame = pd.DataFrame({"east": X[:, 0], "year": 2020, "north": X[:, 1]})
    with pytest.warns(kl.KrigingWarning, match="'year'.* constant"):
        found = kl.auto_fit(frame, pd.Series(Y))
    assert_allclose(found(frame + 0.05), model(X + 0.05), rtol=1e-6)
    with pytest.raises(ValueError, match="same order"):
        found(frame[["north", "year", "east"]])


@pytest.mark.parametrize(
    "x, y, cause",
    [
        ([0.5], [3.0], "only 1 different point"),
        ([0, 1], [2.0, 4.0], "only 2"),
        ([[0, 5], [1, 5], [3, 5]], [2.0, 4.0, 3.0], "only 3"),
        (X, np.full(30, 7.0), "y is constant"),
    ],
)
def test_data_that_allow_no_choice_are_interpolated_with_a_warning(x, y, cause):
    with pytest.warns(kl.KrigingWarning, match=cause):
        found = kl.auto_fit(x, y)
    assert_allclose(found(x), y)
    assert cause in " ".join(found.summary().split())


def test_values_at_a_single_point_are_averaged():
    with pytest.warns(kl.KrigingWarning, match="only 1 different point"):
        assert_allclose(kl.auto_fit([2, 2, 2, 2], [1, 2, 3, 6])([2, 9]), 3)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(4, 12), st.integers(1, 4), st.integers(0, 10**6))
def test_small_tables_of_small_integers_give_a_finite_model(count, dimension, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(0, 4, (count, dimension)), rng.integers(0, 3, count)
    with warnings.catch_warnings(action="ignore", category=kl.KrigingWarning):
        found = kl.auto_fit(x, y)
    prediction = found.predict(rng.uniform(0, 3, (20, dimension)))
    assert np.abs(prediction.mean - 1).max() < 5 and np.isfinite(prediction.std).all()
    assert not re.search(r"\b(nan|inf)\b", found.summary())


def test_two_inputs_are_found_among_twenty():
    x = np.random.default_rng(0).random((240, 20))
    y = np.sin(4 * x[:, 3]) + x[:, 11] ** 2
    assert kl.q2(y[40:], kl.auto_fit(x[:40], y[:40])(x[40:])) > 0.99


def test_an_input_that_acts_only_through_a_bend_is_kept():
    case = cases.simulated("", SIMULATORS["Friedman"], 50, seed=1)
    length = kl.auto_fit(case.x, case.y).kernel.length
    assert length[:5].max() < length[5:].min()


def test_pure_noise_is_said_to_be_no_better_than_the_mean():
    with pytest.warns(kl.KrigingWarning, match="better than the mean") as caught:
        kl.auto_fit(X, np.random.default_rng(1).normal(size=30))
    assert "auto_fit" not in str(caught[0].message)


@pytest.mark.parametrize(
    "x, y, options, message",
    [
        (np.arange("2020-01", "2021-01", dtype="M8[M]"), np.arange(12), {}, "dates"),
        (X, np.where(Y > 1, np.nan, Y), {}, "y has NaN"),
        (X, Y[1:], {}, "30 rows but y has 29"),
        (X, Y, {"transform": "log"}, "needs positive values"),
        (X, Y, {"transform": "sqrt"}, "transform must be"),
    ],
)
def test_bad_input_is_named(x, y, options, message):
    with pytest.raises(ValueError, match=message):
        kl.auto_fit(x, y, **options)
