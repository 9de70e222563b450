"""54 problems solved in 50-digit arithmetic through the Lagrange system."""

import json
from pathlib import Path

import numpy as np
import pytest

import kriginglab as kl

CASES = json.loads((Path(__file__).parents[1] / "data/exact_cases.json").read_text("utf-8"))

pytestmark = pytest.mark.filterwarnings("error")


def build(case):
    arguments = dict(case["kernel"])
    kernel = getattr(kl, arguments.pop("name"))(**arguments)
    x, y, noise = case["x"], case["y"], case["noise"]
    if case["model"] == "simple":
        return kl.SimpleKriging(x, y, kernel, mean=case["known_mean"], noise=noise)
    if case["model"] == "ordinary":
        return kl.OrdinaryKriging(x, y, kernel, noise=noise)
    return kl.UniversalKriging(x, y, kernel, trend="linear", noise=noise)


def test_all_cases_are_present():
    assert len(CASES) == 54


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['model']}-{c['kernel']['name']}")
def test_exact_case(case):
    model, x0, expected = build(case), case["x0"], case["expected"]
    left_out = model.leave_one_out()
    actual = {
        "mean": model(x0),
        "covariance": model.covariance(x0),
        "log_likelihood": model.log_likelihood(),
        "loo_mean": left_out.mean,
        "loo_variance": left_out.variance,
        "trend_coefficients": model.trend_coefficients,
    }
    for name, value in expected.items():
        np.testing.assert_allclose(actual[name], value, rtol=0, atol=1e-10, err_msg=name)

    prediction = model.predict(x0)
    np.testing.assert_allclose(prediction.mean, expected["mean"], rtol=0, atol=1e-10)
    np.testing.assert_allclose(prediction.variance, np.diag(expected["covariance"]), atol=1e-10)
    known = case.get("known_mean", 0)
    weighted = known + model.weights(x0) @ (np.array(case["y"]) - known)
    np.testing.assert_allclose(weighted, expected["mean"], rtol=0, atol=1e-10)
