"""`KrigingRegressor` in scikit-learn's own machinery."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import kriginglab as kl
from kriginglab.sklearn import KrigingRegressor

X = np.random.default_rng(0).random((40, 2))
Y = np.sin(5 * X[:, 0]) + X[:, 1] + np.random.default_rng(1).normal(0, 0.05, 40)


@pytest.mark.filterwarnings("ignore")
def test_it_passes_scikit_learns_checks():
    statuses = [result["status"] for result in check_estimator(KrigingRegressor())]
    assert set(statuses) <= {"passed", "skipped"} and statuses.count("passed") > 40


def test_with_no_arguments_it_is_auto_fit_also_in_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), KrigingRegressor()).fit(X, Y)
    scaled = pipeline[0].transform
    expected = kl.auto_fit(scaled(X), Y).predict(scaled(X + 0.02))
    assert_allclose(pipeline.predict(X + 0.02, return_std=True), [expected.mean, expected.std])
    assert_allclose(pipeline.predict(X + 0.02), expected.mean)


@pytest.mark.parametrize("noise, meant", [(None, "fit"), (0.01, 0.01)])
def test_with_a_kernel_it_is_fit(noise, meant):
    regressor = KrigingRegressor(kl.Matern52([1, 1]), noise).fit(X, Y)
    expected = kl.OrdinaryKriging.fit(X, Y, kl.Matern52([1, 1]), meant)
    assert_allclose(regressor.predict(X + 0.02), expected(X + 0.02))


def test_it_is_cross_validated_and_tuned():
    assert cross_val_score(KrigingRegressor(), X, Y, cv=2).min() > 0.9
    search = GridSearchCV(KrigingRegressor(kl.Gaussian([1, 1])), {"noise": [0.3, 0.0025]}, cv=2)
    assert search.fit(X, Y).best_params_ == {"noise": 0.0025}


def test_without_scikit_learn_only_this_module_fails():
    code = "import sys; sys.modules['sklearn'] = None; import kriginglab, kriginglab.sklearn"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: kriginglab.sklearn needs scikit-learn" in done.stderr
