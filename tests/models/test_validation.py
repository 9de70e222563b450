import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import mean_squared_error, r2_score

import kriginglab as kl
from tests.models.lagrange import krige, linear_basis, problem

X, Y = problem(0)
KERNEL = kl.Matern32(0.4, 2.0)
NOISE = np.linspace(0, 0.1, len(Y))
MODEL = kl.UniversalKriging(X, Y, KERNEL, noise=NOISE)


def refitted(rows):
    K, F = KERNEL(X) + np.diag(NOISE), linear_basis(X)
    rest = np.delete(np.arange(len(Y)), rows)
    blocks = K[np.ix_(rest, rest)], K[np.ix_(rest, rows)], K[np.ix_(rows, rows)]
    return krige(blocks[0], F[rest], Y[rest], blocks[1], F[rows], blocks[2])


def test_scores_match_scikit_learn():
    left_out = MODEL.leave_one_out()
    assert_allclose(kl.mse(Y, left_out), mean_squared_error(Y, left_out.mean))
    assert_allclose(kl.q2(Y[:, None], list(left_out.mean)), r2_score(Y, left_out.mean))


def test_coverage_counts_values_inside_the_interval():
    prediction = kl.Prediction(np.zeros(4), np.full(4, 4.0))
    assert kl.coverage([0, 3.9, -3.93, 1.4], prediction) == 0.75
    assert kl.coverage([0, 3.9, -3.93, 1.4], prediction, level=0.5) == 0.25


def test_leaving_rows_out_equals_solving_without_them():
    mean, covariance = MODEL.leave_out([9, 2, 5])
    assert_allclose(mean, refitted([9, 2, 5])[0])
    assert_allclose(covariance, refitted([9, 2, 5])[1])


def test_leave_k_out():
    folds = np.array_split(np.random.default_rng(0).permutation(len(Y)), 4)
    prediction = MODEL.leave_k_out(folds)
    for rows in folds:
        mean, covariance = refitted(rows)
        assert_allclose(prediction.mean[rows], mean)
        assert_allclose(prediction.variance[rows], np.diag(covariance))
    assert_allclose(MODEL.leave_k_out(4).mean[12:], refitted([12, 13])[0])
    assert_allclose(MODEL.leave_k_out(1).variance, MODEL.leave_one_out().variance)


def test_decorrelated_residuals_are_exactly_white():
    """They are linear in the data: fed the columns of a root of K, they must give one of I."""
    root = np.linalg.cholesky(KERNEL(X) + 0.05 * np.eye(len(X))) + (5 + X[:, :1])
    models = [kl.UniversalKriging(X[:9], y[:9], KERNEL, noise=0.05) for y in root.T]
    on_test = np.array(
        [m.decorrelated_residuals(X[9:], y[9:]) for m, y in zip(models, root.T, strict=True)]
    )
    left_out = np.array([model.decorrelated_residuals() for model in models])
    assert_allclose(on_test.T @ on_test, np.eye(5), atol=1e-10)
    assert_allclose(left_out.T @ left_out, np.eye(9 - 3), atol=1e-10)


@pytest.mark.parametrize(
    "action, message",
    [
        (lambda: kl.q2([1, 1], [1, 2]), "constant"),
        (lambda: kl.mse([1, 1], [1, 2, 3]), "y has 2 rows but prediction has 3"),
        (lambda: kl.coverage([1], [1]), "needs variances"),
        (lambda: MODEL.predict(X).interval(95), "level"),
        (lambda: MODEL.leave_k_out([[0, 1], [1, 2]]), "exactly once"),
        (lambda: MODEL.leave_out([14]), "from 0 to 13"),
        (lambda: MODEL.leave_k_out(12), "cannot determine the trend"),
        (lambda: MODEL.decorrelated_residuals(X, Y), "give noise"),
        (lambda: MODEL.decorrelated_residuals(X[:1], Y[:1], noise=0), "no variance"),
        (
            lambda: kl.UniversalKriging([0, 0, 1], [1, 2, 3], KERNEL, noise=1).leave_one_out(),
            "Without row 2",
        ),
    ],
)
def test_bad_input_is_named(action, message):
    with pytest.raises(ValueError, match=message):
        action()
