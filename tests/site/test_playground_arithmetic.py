"""The playground's JavaScript, run in Chromium, against exact values and against the library."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import kriginglab as kl
from kriginglab.book._playground import STATIC
from tests.site.contents import ROOT

TRENDS = {"simple": "known", "ordinary": "constant", "universal": "linear"}
CASES = [
    case
    for case in json.loads((ROOT / "tests/data/exact_cases.json").read_text(encoding="utf-8"))
    # The playground has no Bessel function, so it does not offer the general Matérn law.
    if len(case["x"][0]) == 1 and case["kernel"]["name"] != "Matern"
]
SOLVE = """([problem, x0]) => {
    const model = Kriging.condition(problem);
    return {
        mean: x0.map(a => model.predict(a).mean),
        variance: x0.map(a => model.predict(a).variance),
        trend_values: x0.map(a => model.predict(a).trend),
        covariance: x0.map(a => x0.map(b => model.covariance(a, b))),
        weights: x0.map(model.weights),
        log_likelihood: model.logLikelihood,
        loo_mean: model.leaveOneOut().map(left => left?.mean),
        loo_variance: model.leaveOneOut().map(left => left?.variance),
        jitter: model.jitter, trend: model.trend, conflict: model.conflict,
    };
}"""
MATERN = {"name": "Matern52", "length": 0.3, "variance": 2.0}
X, Y = [0.71, 0.083, 0.45, 0.24, 0.92, 0.53], [0.3, 1.9, -0.4, 1.2, 2.5, -0.9]
X0 = [0.0, 0.15, 0.45, 0.6, 1.3]


@pytest.fixture(scope="module")
def page(browser):
    page = browser.new_page()
    page.add_script_tag(path=STATIC / "kriging.js")
    return page


def problem(x=X, y=Y, kernel=MATERN, **rest):
    return {"x": list(x), "y": list(y), "kernel": kernel, "trend": "constant", **rest}


def test_there_is_an_exact_case_for_each_model_and_stationary_law():
    assert len({(case["model"], case["kernel"]["name"]) for case in CASES}) >= 15


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['model']}-{c['kernel']['name']}")
def test_exact_cases(page, case):
    stated = problem(
        [x for (x,) in case["x"]],
        case["y"],
        {**case["kernel"], "length": case["kernel"]["length"][0]},
        noise=case["noise"],
        trend=TRENDS[case["model"]],
        mean=case.get("known_mean", 0),
    )
    found = page.evaluate(SOLVE, [stated, [x for (x,) in case["x0"]]])
    assert found["jitter"] == 0
    for name in ("mean", "covariance", "log_likelihood", "loo_mean", "loo_variance"):
        assert_allclose(found[name], case["expected"][name], rtol=1e-8, atol=1e-8, err_msg=name)
    coefficients = case["expected"].get("trend_coefficients") or [stated["mean"]]
    trend = np.polyval(coefficients[::-1], np.ravel(case["x0"]))
    assert_allclose(found["trend_values"], trend, rtol=1e-8)
    assert_allclose(found["variance"], np.diag(case["expected"]["covariance"]), atol=1e-8)


@pytest.mark.parametrize("trend", ["constant", "linear", "quadratic"])
@pytest.mark.parametrize(
    "kernel", [kl.Periodic(0.6, 0.8, 1.5), kl.Brownian(1.5), kl.Spherical(0.4, 1.5)], ids=repr
)
def test_what_the_exact_cases_lack_agrees_with_the_library(page, kernel, trend):
    described = {name: np.asarray(value).item() for name, value in kernel.parameters.items()}
    described["name"] = type(kernel).__name__
    found = page.evaluate(SOLVE, [problem(kernel=described, trend=trend, noise=0.1), X0])
    model = kl.UniversalKriging(X, Y, kernel, trend=trend, noise=0.1)
    assert_allclose(found["mean"], model(X0), atol=1e-9)
    assert_allclose(found["trend_values"], model.trend(X0), atol=1e-9)
    assert_allclose(found["covariance"], model.covariance(X0), atol=1e-9)
    assert_allclose(found["weights"], model.weights(X0), atol=1e-9)
    assert_allclose(found["log_likelihood"], model.log_likelihood(), atol=1e-9)


def test_no_observation_gives_the_prior(page):
    found = page.evaluate(SOLVE, [problem([], [], trend="linear", mean=4.0), X0])
    assert found["trend"] == "known"
    assert_allclose(found["mean"], 4.0)
    assert_allclose(found["variance"], MATERN["variance"])


def test_a_trend_needs_distinct_places(page):
    stated = problem([0.2, 0.2, 0.7], [1.0, 2.0, 3.0], trend="quadratic", noise=0.1)
    assert page.evaluate(SOLVE, [stated, X0])["trend"] == "linear"


def test_repeated_points_without_noise(page):
    alone = page.evaluate(SOLVE, [problem([0.2, 0.7], [1.5, 3.0]), X0])
    same = page.evaluate(SOLVE, [problem([0.2, 0.7, 0.2], [1.5, 3.0, 1.5]), X0])
    clash = page.evaluate(SOLVE, [problem([0.2, 0.7, 0.2], [1.0, 3.0, 2.0]), X0])
    assert same == alone
    assert clash["conflict"] and clash["log_likelihood"] == -np.inf
    assert_allclose(clash["mean"], alone["mean"])


def test_a_singular_matrix_gets_a_reported_jitter(page):
    x = np.linspace(0, 1, 30)
    gaussian = {"name": "Gaussian", "length": 0.5, "variance": 1.0}
    found = page.evaluate(SOLVE, [problem(x, np.sin(3 * x), gaussian), X0[:4]])
    assert 0 < found["jitter"] <= 1e-8
    assert_allclose(found["mean"], np.sin(3 * np.array(X0[:4])), atol=1e-4)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    points=st.lists(st.tuples(st.integers(0, 200), st.integers(-30, 30)), max_size=25),
    name=st.sampled_from(["Exponential", "Matern52", "Gaussian", "Periodic", "Brownian"]),
    length=st.sampled_from([0.01, 0.1, 0.5, 2.0]),
    noise=st.sampled_from([0, 1e-4, 1]),
    trend=st.sampled_from(["known", "constant", "linear", "quadratic"]),
)
def test_whatever_the_reader_does_the_result_is_finite(page, points, name, length, noise, trend):
    x, y = [node / 200 for node, _ in points], [value / 10 for _, value in points]
    kernel = {"name": name, "length": length, "variance": 1.0, "period": 0.5}
    found = page.evaluate(SOLVE, [problem(x, y, kernel, noise=noise, trend=trend), X0])
    assert np.isfinite([found["mean"], found["variance"]]).all()
    assert min(found["variance"]) >= 0


def draw_paths(page, stated, grid, count):
    script = """([problem, grid, count]) => {
        const sampler = Kriging.pathSampler(problem.kernel, grid, [...Array(count).keys()]);
        return JSON.stringify(sampler(Kriging.condition(problem), 0));
    }"""
    paths = json.loads(page.evaluate(script, [stated, list(grid), count]))
    return [np.array([path[view] for path in paths]) for view in ("prior", "posterior")]


@pytest.mark.parametrize(
    ("name", "noise"), [("Exponential", 0.0), ("Matern52", 0.3), ("Gaussian", 0.0)]
)
def test_paths_have_the_prior_and_posterior_laws(page, name, noise):
    grid, count = np.linspace(0, 1, 11), 4000
    stated = problem(kernel={**MATERN, "name": name}, noise=noise, trend="linear")
    prior, posterior = draw_paths(page, stated, grid, count)
    kernel, places = getattr(kl, name)(length=0.3, variance=2.0), np.r_[grid, X]
    model = kl.UniversalKriging(X, Y, kernel, noise=noise)
    laws = [(prior, 0, kernel(places)), (posterior, model(places), model.covariance(places))]
    for paths, mean, covariance in laws:
        # Five standard errors of each moment.
        std = np.sqrt(np.diag(covariance).clip(0)) + 1e-5
        assert np.all(np.abs(paths.mean(axis=0) - mean) < 5 * std / count**0.5)
        error = np.abs(np.cov(paths.T) - covariance)
        assert np.all(error < 5 * np.outer(std, std) * (2 / count) ** 0.5)


@pytest.mark.parametrize("name", ["Exponential", "Matern52", "Gaussian"])
def test_paths_deform_rather_than_jump(page, name):
    grid, kernel = np.linspace(0, 1, 201), {**MATERN, "name": name, "length": 0.15}
    _, before = draw_paths(page, problem(kernel=kernel), grid, 5)
    longer = problem(kernel={**kernel, "length": 0.1501})
    moved = problem([X[0] + 1e-4, *X[1:]], kernel=kernel)
    for nearby in (longer, moved):
        assert 0 < np.abs(draw_paths(page, nearby, grid, 5)[1] - before).max() < 0.2


def test_the_fit_finds_the_librarys_maximum(page):
    x = np.linspace(0, 1, 9) ** 1.3
    y = np.sin(7 * x) + x
    ranges = {"length": [0.01, 2], "variance": [0.01, 100]}
    found = page.evaluate("([p, ranges]) => Kriging.fit(p, ranges)", [problem(x, y), ranges])
    kernel = kl.OrdinaryKriging.fit(x, y, kl.Matern52()).kernel
    assert_allclose([found["length"], found["variance"]], [kernel.length, kernel.variance], 5e-3)


@pytest.mark.parametrize("mean", [-9.0, -2.0, 0.3, 1.0, 4.0, 20.0])
def test_expected_improvement_is_its_integral(page, mean):
    found = page.evaluate("mean => Kriging.expectedImprovement({mean, variance: 2.25}, 1)", mean)
    expected, _ = integrate.quad(lambda y: (1 - y) * stats.norm.pdf(y, mean, 1.5), -30, 1)
    assert found == pytest.approx(expected, abs=1e-9)
