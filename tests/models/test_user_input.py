"""Users' functions, dates and column names."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import kriginglab as kl
from kriginglab.plots import plot_diagnostics

X = np.linspace(0, 1, 9)
Y, X0, LAW = np.sin(6 * X), np.array([0.2, 0.55, 0.9, 0.33, 0.71]), kl.Matern52(1.0)


def test_a_warp_at_exactly_three_points():
    model = kl.OrdinaryKriging(X, Y, LAW.warp(lambda p: np.sin(p * [1, 2, 3])))
    assert model(X0[:3])[0] == pytest.approx(0.9375, abs=5e-5)


USES = {
    "warp": lambda f, size: kl.OrdinaryKriging(X, Y, LAW.warp(f), 0.01),
    "trend": lambda f, size: kl.UniversalKriging(X, Y, LAW, f),
    "Mercer": lambda f, size: kl.SimpleKriging(X, Y, kl.Mercer(f, np.ones(size)), noise=0.1),
    "mean": lambda f, size: kl.SimpleKriging(X, Y, LAW, lambda p: f(p).sum(axis=-1)),
    "scale": lambda f, size: kl.OrdinaryKriging(X, Y, LAW.scale(lambda p: 9 + f(p).sum(axis=-1))),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("size", [2, 3, 4])
@pytest.mark.parametrize("finish", [np.asarray, np.squeeze])
def test_a_result_does_not_depend_on_the_number_of_points(use, size, finish):
    rates = np.arange(1, size + 1)
    model = USES[use](lambda p: finish(np.sin(p * rates)), size)
    expected = USES[use](lambda p: np.sin(np.outer(p, rates)), size).predict(X0)
    for count in range(1, 6):
        p = model.predict(X0[:count])
        assert_allclose([p.mean, p.std], [expected.mean[:count], expected.std[:count]], 1e-6)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("function", "dimension"),
    [
        (lambda p: np.array([p, p**2, p**3]), 1),
        (lambda p: p.T, 3),
        (lambda p: p[0] + p[1], 2),
        (lambda p: [1, 2, 3], 2),
        (np.linalg.norm, 2),
    ],
)
def test_a_function_that_fits_only_by_chance_is_refused_at_every_count(function, dimension, count):
    x = np.random.default_rng(0).uniform(size=(count, dimension))
    with pytest.raises(ValueError, match="^the warping function (returned shape|gives other)"):
        LAW.warp(function)(x)


def test_a_sum_does_not_hide_the_wrong_shape_of_a_users_kernel():
    class RowByRow(kl.Kernel):
        def matrix(self, x1, x2):
            return np.exp(-np.abs(x1 - x2))

    for kernel in (RowByRow() + LAW, LAW * RowByRow(), RowByRow().scale(np.exp)):
        with pytest.raises(ValueError, match=r"RowByRow\(\) returned shape \(9, 1\)"):
            kernel(X)


DAYS = np.array(["2020-01-01", "2020-01-03"], dtype="datetime64[D]")


@pytest.mark.parametrize(
    "x",
    [
        [[DAYS[0], 1.0], [DAYS[1], 2.0]],
        [(0.5, DAYS[1] - DAYS[0]), (1.5, np.timedelta64(1, "h"))],
        [DAYS.astype("datetime64[ns]"), np.array([0.5, 1.5])],
        np.array([[DAYS[0], 1.0], [DAYS[1], 2.0]], dtype=object),
        [[datetime.date(2020, 1, 1), 1.0], [datetime.date(2020, 1, 2), 2.0]],
        pd.DataFrame({"day": DAYS, "depth": [1.0, 2.0]}),
    ],
)
def test_dates_are_refused_wherever_they_hide(x):
    with pytest.raises(ValueError, match="^x holds dates"):
        kl.OrdinaryKriging(x, [1, 2], LAW)


FRAME = pd.DataFrame({"east": X, "north": Y})


@pytest.mark.parametrize(
    "use",
    [
        lambda x0: kl.OrdinaryKriging(FRAME, Y, LAW).predict(x0),
        lambda x0: kl.OrdinaryKriging(FRAME, Y, LAW).predict_average([x0]),
        lambda x0: kl.OrdinaryKriging(FRAME, Y, LAW, 0.1).update(x0, Y),
        lambda x0: plot_diagnostics(
            kl.OrdinaryKriging(FRAME, Y, LAW, 0.1), x0, Y, ax=Figure().subplots(1, 3)
        ),
        lambda x0: pickle.loads(pickle.dumps(kl.LaplaceClassifier(FRAME, Y > 0, LAW))).latent(x0),
    ],
)
@pytest.mark.filterwarnings("error::kriginglab.KrigingWarning")
def test_other_column_names_are_reported(use):
    for names in (["price", "age"], ["east", "depth"]):
        with pytest.warns(kl.KrigingWarning, match="but x had.*matched by position") as caught:
            use(FRAME.set_axis(names, axis=1))
        assert len(caught) == 1
    for unremarkable in (FRAME, FRAME.to_numpy(), pd.DataFrame(FRAME.to_numpy())):
        use(unremarkable)
