"""Wrong test errors, condition numbers, likelihoods and fits."""

from tests.course.bank import edits
from tests.course.bank.variations import SEARCH

RMSE = "np.sqrt(np.mean(e**2))"
Q2 = "1 - np.mean(e**2) / np.var(y_test)"
CONDITION = "np.linalg.cond(R)"
ROOT = "np.exp(logdet / len(x))"
PSI = "sigma2 * " + ROOT
OBJECTIVE = "reduced_likelihood(theta, x, y, law)"


def from_one_start(start):
    return f"best = scipy.optimize.minimize(lambda t: psi(t[0]), [{start}], bounds=[bounds]).x[0]"


WRONG = [
    *edits(
        "length_study law_study",
        ("training_error", "scores = ", "x_test, y_test = x, y; scores = "),
    ),
    *edits(
        "length_study",
        ("mse_for_rmse", RMSE, "np.mean(e**2)"),
        ("mean_absolute_error", RMSE, "np.mean(np.sqrt(e**2))"),
        ("root_of_sum", "np.mean", "np.sum"),
        ("divided_after_root", RMSE, "np.linalg.norm(e) / len(e)"),
        ("training_count", "np.mean(e**2)", "np.sum(e**2) / len(x)"),
        ("errors_centred", RMSE, "np.std(e)"),
        ("averaged_before_squaring", "np.mean(e**2)", "np.mean(e) ** 2"),
        ("wrong_order", "in thetas", "in sorted(thetas)"),
        ("number_for_array", "np.array(scores)", "min(scores)"),
        ("wrong_type", "np.array(scores)", "dict(zip(thetas, scores))"),
        ("ignores_thetas", "law, theta)", "law, 0.3)"),
    ),
    *edits(
        "law_study",
        ("training_mean_in_q2", "np.var(y_test)", "np.mean((y_test - y.mean()) ** 2)"),
        ("training_variance_in_q2", "np.var(y_test)", "np.var(y)"),
        ("q2_not_centred", "np.var(y_test)", "np.mean(y_test**2)"),
        ("one_minus_missing", "1 - ", ""),
        ("squared_correlation", Q2, "correlation(m, y_test) ** 2"),
        ("explained_variance", "np.mean(e**2)", "np.var(e)"),
        ("q2_mixed_divisors", "np.var(y_test)", "np.var(y_test, ddof=1)"),
        ("q2_sum_over_mean", "np.mean", "np.sum"),
        ("q2_spread_of_predictions", "np.var(y_test)", "np.var(m)"),
        ("q2_with_roots", Q2, f"1 - {RMSE} / np.std(y_test)"),
        ("q2_clipped", Q2, f"max(0, {Q2})"),
        ("rmse_for_q2", Q2, RMSE),
        ("wrong_type", "return scores", "return list(scores.values())"),
        ("wrong_keys", "scores[name]", "scores[law.__name__]"),
        ("changes_argument", "scores = {}", "scores = laws"),
    ),
    *edits(
        "condition_number",
        ("jitter_in_condition", "cond(R)", "cond(R + 1e-8 * np.eye(len(x)))"),
        ("jitter_in_condition", "cond(R)", "cond(R + 1e-3 * np.eye(len(x)))"),
        ("one_norm", CONDITION, "np.linalg.cond(R, 1)"),
        ("one_norm", CONDITION, "np.linalg.cond(R, np.inf)"),
        ("frobenius_norm", CONDITION, "np.linalg.norm(R) * np.linalg.norm(np.linalg.inv(R))"),
        ("reciprocal_condition", CONDITION, "np.linalg.eigvalsh(R)[0] / np.linalg.eigvalsh(R)[-1]"),
        ("root_of_condition", CONDITION, "np.linalg.cond(np.linalg.cholesky(R))"),
        ("log_of_condition", CONDITION, f"np.log10({CONDITION})"),
        ("determinant_for_condition", CONDITION, "np.linalg.det(R)"),
        ("smallest_eigenvalue_only", CONDITION, "np.linalg.norm(np.linalg.inv(R), 2)"),
    ),
    *edits(
        "reduced_likelihood",
        ("determinant_underflows", ROOT, "np.linalg.det(R) ** (1 / len(x))"),
        ("determinant_underflows", ROOT, "np.exp(logdet) ** (1 / len(x))"),
        ("determinant_underflows", ROOT, "np.linalg.cholesky(R).diagonal().prod() ** (2 / len(x))"),
        ("determinant_underflows", ROOT, "max(np.linalg.det(R), 1e-300) ** (1 / len(x))"),
        ("root_of_determinant_missing", ROOT, "np.exp(logdet)"),
        ("determinant_missing", PSI, "sigma2"),
        (
            "half_log_determinant",
            "np.linalg.slogdet(R)[1]",
            "np.log(np.linalg.cholesky(R).diagonal()).sum()",
        ),
        ("determinant_inverted", "sigma2 * ", "sigma2 / "),
        ("square_root_of_determinant", "/ len(x)", "/ 2"),
        ("root_of_everything", PSI, "(sigma2 * np.exp(logdet)) ** (1 / len(x))"),
        ("log_determinant_not_undone", ROOT, "logdet / len(x)"),
        ("log_psi", PSI, "np.log(sigma2) + logdet / len(x)"),
        ("log_likelihood_for_psi", PSI, "len(x) * np.log(sigma2) + logdet"),
        ("n_minus_one", "sigma2 * ", "sigma2 * len(x) / (len(x) - 1) * "),
        ("sigma2_missing", "sigma2 * ", ""),
    ),
    *edits(
        "fit_length",
        ("local_minimum", SEARCH, "best = minimize_scalar(psi, bounds=bounds).x"),
        (
            "local_minimum",
            SEARCH,
            "best = np.exp(minimize_scalar(lambda t: psi(np.exp(t)), bounds=np.log(bounds)).x)",
        ),
        ("local_minimum", SEARCH, from_one_start("np.mean(bounds)")),
        ("local_minimum", SEARCH, from_one_start("np.sqrt(np.prod(bounds))")),
        ("local_minimum", SEARCH, from_one_start("bounds[0]")),
        ("local_minimum", SEARCH, from_one_start("bounds[1]")),
        ("bounds_ignored", "bounds[0], bounds[1], 60", "0.1, 30, 150"),
        ("returns_psi", "return best", "return psi(best)"),
        ("returns_log_length", "return best", "return np.log(best)"),
        ("psi_maximised", OBJECTIVE, "-" + OBJECTIVE),
        ("sigma2_minimised", OBJECTIVE, "estimate_variance(x, y, law, theta)"),
        ("coarse_search", "return best", "return best * 0.9"),
        ("not_a_minimum", "return best", "return best * 0.65"),
        ("array_for_number", "return best", "return np.array([best, psi(best)])"),
        (None, "max(i - 1, 0)", "i - 1"),
        (None, "min(i + 1, len(grid) - 1)", "i + 1"),
    ),
]
