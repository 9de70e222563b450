import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import kriginglab as kl
from kriginglab.plots import plot_diagnostics, plot_maps, plot_model, plot_variogram, style

X = np.array([0.9, 0.1, 0.35, 0.6, 0.5])
LINE = kl.UniversalKriging(X, np.sin(6 * X), kl.Matern52(0.3))
POINTS = np.random.default_rng(0).random((20, 2))
PLANE = kl.OrdinaryKriging(POINTS, POINTS @ [1, 5], kl.Matern32(0.5), noise=0.01)
GRID = [np.linspace(0, 1, 7), np.linspace(1, 0, 4)]
VARIOGRAM = kl.Variogram(np.array([1.0, 2, 3]), np.array([0.5, 0.8, 1]), np.array([5, 20, 10]))


@pytest.fixture(autouse=True)
def no_window():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def curves(ax):
    return {line.get_label(): line for line in ax.lines}


def test_a_model_of_one_input():
    x0 = np.random.default_rng(0).random(40)
    ax = plot_model(LINE, x0, truth=x0**2, samples=2, trend=True, level=0.5)
    ax.figure.canvas.draw()
    x0, drawn = np.sort(x0), curves(ax)
    np.testing.assert_allclose(drawn["data"].get_data(), [X, np.sin(6 * X)])
    np.testing.assert_allclose(drawn["mean"].get_data(), [x0, LINE(x0)])
    np.testing.assert_allclose(drawn["truth"].get_data(), [x0, x0**2])
    np.testing.assert_allclose(drawn["trend"].get_ydata(), LINE.trend(x0))
    assert sum(line.get_color() == style.SAMPLE for line in ax.lines) == 2

    (band,) = ax.collections
    x, y = band.get_paths()[0].vertices.T
    assert band.get_label() == "50% band"
    np.testing.assert_allclose(np.abs(y - LINE(x)), 0.67449 * LINE.predict(x).std, rtol=1e-4)


def test_the_default_range_holds_the_data_and_respects_brownian_motion():
    model = kl.SimpleKriging([0.01, 1.0], [0.1, 0.5], kl.Brownian())
    x0, truth = curves(plot_model(model, truth=np.sqrt))["truth"].get_data()
    assert x0[0] == 0 and x0[-1] > 1 and 0.01 in x0
    np.testing.assert_allclose(truth**2, x0)


def test_given_axes_are_used_and_no_figure_is_opened():
    axes = Figure().subplots(1, 7)
    assert plot_model(LINE, ax=axes[0], legend=False) is axes[0]
    assert plot_maps(PLANE, ax=axes[1:3]) == list(axes[1:3])
    assert plot_diagnostics(LINE, ax=axes[3:6]) == list(axes[3:6])
    assert plot_variogram(VARIOGRAM, ax=axes[6]) is axes[6]
    assert all(ax.has_data() for ax in axes)
    assert axes[0].get_legend() is None
    assert pyplot.get_fignums() == []


@pytest.mark.parametrize("truth", [lambda x: x[:, 0], np.tile(GRID[0], (4, 1)).T])
def test_each_cell_of_a_map_shows_the_value_at_its_centre(truth):
    panels = plot_maps(PLANE, GRID, truth=truth)
    panels[0].figure.canvas.draw()
    meshes = [panel.collections[0] for panel in panels]
    corners = meshes[0].get_coordinates()
    centres = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2)
    p = PLANE.predict(centres)
    for mesh, expected in zip(meshes, [p.mean, p.std, p.mean - centres[:, 0]], strict=True):
        np.testing.assert_allclose(mesh.get_array().ravel(), expected, atol=1e-9)
    assert meshes[1].norm.vmin == 0
    assert meshes[2].norm(0.0) == 0.5


def test_leave_one_out_diagnostics_match_real_refits():
    fit, spread, quantiles = plot_diagnostics(PLANE)
    fit.figure.canvas.draw()
    rest = kl.OrdinaryKriging(POINTS[1:], PLANE.y[1:], PLANE.kernel, noise=0.01)
    p = rest.predict(POINTS[:1])
    assert fit.lines[0].get_xydata()[0] == pytest.approx([p.mean[0], PLANE.y[0]])
    residuals = spread.lines[1].get_ydata()
    assert residuals[0] == pytest.approx((PLANE.y[0] - p.mean[0]) / np.sqrt(p.variance[0] + 0.01))
    np.testing.assert_allclose(quantiles.lines[0].get_ydata(), np.sort(residuals))
    assert quantiles.lines[0].get_xdata()[-1] == pytest.approx(1.96, abs=1e-3)


def test_a_test_set_counts_the_noise():
    x = POINTS[:4] + 0.01
    p = PLANE.predict(x)
    _, spread, _ = plot_diagnostics(PLANE, x, p.mean + [1, -1, 0, 3] * np.sqrt(p.variance + 0.01))
    np.testing.assert_allclose(spread.lines[1].get_ydata(), [1, -1, 0, 3], atol=1e-9)
    assert spread.get_title().startswith("75%")


def test_a_test_point_among_the_data_is_left_out_openly():
    with pytest.warns(kl.KrigingWarning, match="leaves out row 1"):
        _, spread, _ = plot_diagnostics(LINE, [0.2, 0.5, 0.7], [0, 0, 1])
    assert len(spread.lines[1].get_ydata()) == 2


def test_a_variogram_curve_starts_at_the_nugget():
    ax = plot_variogram(VARIOGRAM, kl.Exponential(2.0, 0.9) + kl.White(0.2))
    h, curve = curves(ax)["model"].get_data()
    np.testing.assert_allclose(curve, 0.2 + 0.9 * (1 - np.exp(-h / 2)))
    assert ax.collections[0].get_offsets().tolist() == [[1, 0.5], [2, 0.8], [3, 1]]
    assert ax.get_xlim()[0] == ax.get_ylim()[0] == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot_model(PLANE), "use plot_maps"),
        (lambda: plot_maps(LINE), "use plot_model"),
        (lambda: plot_model(Figure().subplots(), LINE), "ax=ax"),
        (lambda: plot_model(LINE, truth=[1, 2]), "give their positions"),
        (lambda: plot_model(LINE, [0, 1, 2], truth=[1, 2]), "truth has 2"),
        (lambda: plot_model(LINE, level=95), "level"),
        (lambda: plot_maps(PLANE, GRID, truth=np.zeros((4, 7))), "transposing"),
        (lambda: plot_maps(PLANE, [[0, 2, 1], [0, 1]]), "in order"),
        (lambda: plot_maps(PLANE, ax=Figure().subplots()), "2 matplotlib axes"),
        (lambda: plot_diagnostics(LINE, X), "both x_test and y_test"),
        (lambda: plot_diagnostics(LINE, X, X), "certain at every point"),
        (lambda: plot_variogram(VARIOGRAM, kl.Brownian()), "stationary"),
        (lambda: plot_variogram(VARIOGRAM, kl.Gaussian([1, 2])), "one length"),
    ],
)
def test_bad_input_leaves_no_empty_figure(call, message):
    with pytest.raises(ValueError, match=message):
        call()
    assert pyplot.get_fignums() == []


def test_a_constrained_models_band_stays_within_its_bounds():
    free = kl.SimpleKriging([0, 1], [0.1, 0.1], kl.Exponential())
    ax = plot_model(kl.ConstrainedKriging(free, lower=0, knots=6), samples=2, trend=True)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].min() >= 0


def test_figures_of_models_with_further_kinds_of_data():
    x, totals = np.linspace(0, 1, 5), kl.Integrals([[0, 2], [2, 4]], [1, 3])
    ax = plot_model(kl.OrdinaryKriging([], [], kl.Matern52(), observed=totals))
    assert ax.lines[1].get_xdata().max() > 4
    box = kl.Integrals([[[0, 1], [0, 1]]], [1])
    assert len(plot_maps(kl.OrdinaryKriging([], [], kl.Matern52(), observed=box))) == 2
    sloped = kl.OrdinaryKriging(x, x**2, kl.Matern52(), gradients=2 * x)
    assert len(plot_diagnostics(sloped)[1].lines[1].get_xdata()) == 5

    kernel, table = kl.Matern52().on(0) * kl.Exchangeable(["a", "b"]).on(1), np.c_[x, [*"ababa"]]
    labelled = kl.OrdinaryKriging(table[:3], x[:3], kernel)
    assert plot_diagnostics(labelled, table[3:], x[3:])[0].get_title().startswith("Test")
    with pytest.raises(ValueError, match="no axis for a categorical input"):
        plot_maps(labelled)
