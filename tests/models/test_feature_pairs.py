"""Every mix of kernel, trend, noise and transform, against the bordered system."""

import itertools
import pickle
from typing import NamedTuple

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special
from scipy.spatial.distance import cdist

import kriginglab as kl
from kriginglab.plots import plot_diagnostics, plot_maps
from tests.models.lagrange import krige, problem

PLACES, Z = problem(3, n=24)
# Across the date line. The third column is the drift.
X = np.column_stack([[175, 50] + 10 * PLACES, np.cos(9 * PLACES.sum(axis=1))])
Y = np.exp((Z + X[:, 2]) / 3)
AXES = [np.array([176.0, 180.0, 183.0]), np.array([52.0, 57.0])]
LAYER = np.arange(6.0).reshape(3, 2) / 5
X0 = np.array([[a, b, 0] for a in AXES[0] for b in AXES[1]]) + np.outer(LAYER, [0, 0, 1])


def chords(a, b):
    (lon1, lat1), (lon2, lat2) = np.radians(a).T[:, :, None], np.radians(b).T
    across = np.cos(lat1) * np.cos(lat2) * np.sin((lon1 - lon2) / 2) ** 2
    return 2 * 6371.0088 * np.sqrt(np.sin((lat1 - lat2) / 2) ** 2 + across)


def turned(a):
    c, s = np.cos(np.pi / 6), np.sin(np.pi / 6)
    return a @ [[c, -s], [s, c]] / [5, 2]


# Each with its covariance, or minus its variogram.
KERNELS = {
    "plain": (kl.Exponential(4, 0.3), lambda a, b: 0.3 * np.exp(-cdist(a, b) / 4)),
    "rotated": (
        kl.Exponential([5, 2], 0.3, angle=30),
        lambda a, b: 0.3 * np.exp(-cdist(turned(a), turned(b))),
    ),
    "sphere": (
        kl.Exponential(400, 0.3).on_sphere(),
        lambda a, b: 0.3 * np.exp(-chords(a, b) / 400),
    ),
    "power": (
        kl.PowerVariogram(0.05, 1.4) + kl.White(0.01),
        lambda a, b: -0.05 * cdist(a, b) ** 1.4 + 0.01 * (cdist(a, b) == 0),
    ),
    "linear on the sphere": (
        kl.LinearVariogram(0.001).on_sphere(),
        lambda a, b: -0.001 * chords(a, b),
    ),
}


class Mix(NamedTuple):
    kernel: str
    drift: bool
    noise: float
    power: float | None

    def inputs(self, x):
        return x if self.drift else x[..., :2]

    def options(self):
        return {"trend": "constant", "drift": [2] if self.drift else None, "transform": self.power}

    def model(self, rows=slice(None)):
        x, kernel = self.inputs(X[rows]), KERNELS[self.kernel][0]
        return kl.UniversalKriging(x, Y[rows], kernel, noise=self.noise, **self.options())

    def expected(self, x0, rows=slice(None)):
        x, k = X[rows], KERNELS[self.kernel][1]
        z = Y[rows] if self.power is None else special.boxcox(Y[rows], self.power)
        F, f0 = (np.column_stack([np.ones(len(p)), self.inputs(p)[:, 2:]]) for p in (x, x0))
        x, x0 = x[:, :2], x0[:, :2]
        return krige(k(x, x) + self.noise * np.eye(len(x)), F, z, k(x, x0), f0, k(x0, x0))

    def restored(self, z):
        return z if self.power is None else special.inv_boxcox(z, self.power)


MIXES = [Mix(*mix) for mix in itertools.product(KERNELS, [False, True], [0, 0.02], [None, 0, 0.5])]
each_mix = pytest.mark.parametrize("mix", MIXES, ids=str)
# Every kernel meets every other feature, with and without it.
some_mixes = pytest.mark.parametrize(
    "mix", [m for m in MIXES if m[1:] in [(False, 0, None), (True, 0.02, 0)]], ids=str
)


def assert_law(mix, prediction, mean, variance):
    assert_allclose(prediction.gaussian.mean.ravel(), mean, rtol=1e-8)
    assert_allclose(prediction.gaussian.variance.ravel(), variance, rtol=1e-8)
    assert_allclose(prediction.median.ravel(), mix.restored(mean), rtol=1e-8)


@each_mix
def test_predictions_also_after_an_update_and_a_pickle(mix):
    mean, covariance = mix.expected(X0)
    x, x0 = mix.inputs(X), mix.inputs(X0)
    stored = pickle.loads(pickle.dumps(mix.model(slice(15))))
    updated = stored.update(x[15:16], Y[15:16]).update(x[16:], Y[16:])
    for model in (mix.model(), updated, pickle.loads(pickle.dumps(updated))):
        grid = model.predict_grid(AXES, drift=[LAYER] if mix.drift else None)
        for prediction in (model.predict(x0), grid):
            assert_law(mix, prediction, mean, np.diag(covariance))
        assert_allclose(model(x0), grid.mean.ravel())
        assert_allclose(model.y, Y)
        assert_allclose(model.gaussian.covariance(x0), covariance, atol=1e-10)
        assert_allclose(model.gaussian.weights(x0) @ model.gaussian.y, mean)
        assert model.kernel.parameters.keys() == KERNELS[mix.kernel][0].parameters.keys()


@each_mix
def test_averages_and_samples(mix):
    (mean, covariance), model = mix.expected(X0), mix.model()
    shares = np.kron(np.eye(2), np.full(3, 1 / 3))
    averages = model.gaussian.predict_average(mix.inputs(X0.reshape(2, 3, 3)))
    assert_allclose(averages.mean, shares @ mean)
    assert_allclose(averages.variance, np.diag(shares @ covariance @ shares.T))
    normals = np.random.default_rng(0).standard_normal((2, 6))
    paths = mix.restored(mean + normals @ np.linalg.cholesky(covariance).T)
    assert_allclose(model.sample(mix.inputs(X0), 2, rng=0), paths)


@each_mix
def test_held_out_predictions(mix):
    model = mix.model()
    laws = [mix.expected(X[[i]], np.arange(24) != i) for i in range(24)]
    mean, variance = np.array([[m[0], c[0, 0] + mix.noise] for m, c in laws]).T
    for prediction in (model.leave_one_out(), model.cross_validate(24)):
        assert_law(mix, prediction, mean, variance)
    residual = mix.model(slice(23)).decorrelated_residuals(mix.inputs(X[23:]), Y[23:])
    assert_allclose(residual, (model.gaussian.y[23] - mean[23]) / np.sqrt(variance[23]))


@each_mix
def test_what_has_no_meaning_is_refused_by_name(mix):
    model, x0 = mix.model(), mix.inputs(X0)
    transformed = {"covariance": [x0], "weights": [x0], "predict_average": [[x0]], "leave_out": [0]}
    unbounded = {"trend": [x0], "log_likelihood": []}
    for method, arguments in (transformed | unbounded | {"predict_term": [x0, 0]}).items():
        causes = ["transform"] * (mix.power is not None and method not in unbounded)
        causes += ["unbounded"] * ("Variogram" in repr(model) and method not in transformed)
        if causes:
            with pytest.raises(ValueError, match=f"^{method} .*{causes[0]}"):
                getattr(model, method)(*arguments)
        elif method == "predict_term":
            assert_allclose(model.predict_term(x0, 0).mean + model.trend(x0), model(x0))
        else:
            getattr(model, method)(*arguments)


@some_mixes
@pytest.mark.filterwarnings("ignore::kriginglab.KrigingWarning")
def test_a_fit_is_that_of_the_transformed_values_with_the_drift_as_a_basis(mix):
    kernel, x, x0 = KERNELS[mix.kernel][0], mix.inputs(X), mix.inputs(X0)
    options = {"noise": "fit" if mix.noise else 0.0, "starts": 2}
    model = kl.UniversalKriging.fit(x, Y, kernel, **mix.options(), **options)
    by_hand = kl.UniversalKriging.fit(
        x, model.gaussian.y, kernel.on([0, 1]), lambda p: np.c_[p[:, 0] ** 0, p[:, 2:]], **options
    )
    assert_allclose(model.gaussian(x0), by_hand(x0), rtol=1e-3)
    again = kl.UniversalKriging(x, Y, model.kernel, noise=model.noise, **mix.options())
    assert_allclose(again(x0), model(x0))
    assert type(kernel.terms[0]).__name__.removeprefix("OnSphere") in model.summary()


@some_mixes
def test_figures_show_the_predictions(mix):
    model, drift, mask = mix.model(), [LAYER] if mix.drift else None, LAYER == 0.4
    panels = plot_maps(model, AXES, mask=mask, drift=drift, ax=Figure().subplots(1, 2))
    shown = panels[0].collections[0].get_array().T
    assert (shown.mask == mask).all()
    assert_allclose(shown[~mask], model(mix.inputs(X0))[~mask.ravel()])
    fit, spread, _ = plot_diagnostics(model, ax=Figure().subplots(1, 3))
    assert_allclose(fit.lines[0].get_data(), [model.leave_one_out().mean, Y])
    left_out = model.gaussian.leave_one_out()
    assert_allclose(spread.lines[-1].get_ydata(), (model.gaussian.y - left_out.mean) / left_out.std)


@pytest.mark.parametrize("kind", ["Co", "Constrained", "Local", "Sparse", "Nested"])
def test_a_method_of_exact_kriging_is_either_there_or_refused_by_name(kind):
    public = [name for name in dir(kl.OrdinaryKriging) if not name.startswith("_")]
    methods = [name for name in public if callable(getattr(kl.OrdinaryKriging, name))]
    assert [name for name in methods if not hasattr(getattr(kl, f"{kind}Kriging"), name)] == []
