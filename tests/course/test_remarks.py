"""A harmless imperfection earns its points and a remark, and a sound answer gets no remark."""

import pytest

from kriginglab.checks.judging import judge
from kriginglab.course.catalogue import TASKS
from tests.course.bank import Edit
from tests.course.bank.variations import BAND


@pytest.mark.parametrize(
    ("task", "old", "new", "expected"),
    [
        ("plot_mean", "", "", "scribble"),
        ("plot_band", "", "", "scribble"),
        ("plot_mean", "m = ", "x0 = np.sort(x0); m = ", ""),
        ("plot_band", "m = ", "x0 = np.sort(x0); m = ", ""),
        ("plot_mean", "ax.plot(x0, m)", "ax.scatter(x0, m)", ""),
        ("plot_band", BAND, "ax.vlines(x0, m - half, m + half)", ""),
        ("condition_number", "", "", ""),
        ("condition_number", "cond(R)", "cond(R.T @ R) ** 0.5", ""),
        ("condition_number", "cond(R)", "cond(R + 1e-10 * np.eye(len(x)))", "With 1e-10 on"),
        ("correlation_matrix", "law(h, theta)", "np.matrix(law(h, theta))", "an np.matrix"),
        ("estimate_mean", "return mu", "return np.matrix(mu)", "an np.matrix"),
        ("fit_length", "", "", ""),
        ("fit_length", "return best", "return np.array([best])", ".item()"),
    ],
)
def test_remarks(task, old, new, expected):
    verdict = judge(TASKS[task], Edit(task, None, old, new).function())
    assert verdict.failure is None and not verdict.at_fault
    assert expected in verdict.remark and bool(verdict.remark) == bool(expected)


def test_the_whole_correlation_table_is_told_which_entry_to_take():
    verdict = judge(TASKS["correlation"], lambda a, b: [[1, 0.5], [0.5, 1]])
    assert "[0, 1]" in verdict.failure.details[-1]
