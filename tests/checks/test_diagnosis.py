"""A failed check points at the line that is wrong, and says only what it has seen."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kriginglab as kl
from kriginglab.checks import CheckFailed
from kriginglab.checks.diagnosis import kinds
from kriginglab.checks.judging import judge
from kriginglab.course.catalogue import FUNCTIONS
from tests.course.bank import Edit, notebook, wrong_kriging
from tests.course.bank.marked import marked, read_bank

EXAMPLES = read_bank("examples")


def message(task, cell):
    answer = marked(task, cell)
    error = answer.check()
    assert set(error.lines) == answer.faulty, str(error)
    return " ".join(str(error).split())


@pytest.mark.parametrize("answer", EXAMPLES, ids=lambda answer: answer.description)
def test_the_marked_line_is_found_and_no_cause_is_guessed(answer):
    error = answer.check()
    assert answer.faulty & set(error.lines)
    text = " ".join(str(error).split())
    assert not re.search("every size|same law|NaN|Look for", text)
    assert not (answer.task == "nugget_mean" and "pass through" in text)


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.sampled_from([edit for edit in wrong_kriging.WRONG if "plot" not in edit.task]))
def test_the_verdict_stands_and_only_the_students_own_lines_are_quoted(edit):
    failure = judge(FUNCTIONS[edit.task], edit.function()).failure
    error = marked(edit.task, edit.source).check()
    assert (error.kind, error.slip) == (failure.kind, failure.slip)
    assert str(error).splitlines()[0] == f"{edit.task}: {failure.headline}"
    cell = edit.source.splitlines()
    quoted = re.findall(r"(?m)^ +(\d+) \| (.*)", str(error))
    assert quoted == [(str(number), cell[number - 1].strip()) for number in error.lines]
    assert len(quoted) <= 3


def test_the_first_wrong_value_is_named_with_its_shape():
    text = message(
        "estimate_variance",
        """def estimate_variance(x, y, law, theta):
    R = correlation_matrix(x, x, law, theta)
    mu = estimate_mean(x, y, law, theta)
    ecart = y - mu * np.ones((len(y), 1))  #!
    return ecart @ np.linalg.solve(R, ecart) / len(y)""",
    )
    assert "`R` and `mu` are right; `ecart` on line 4 is the first that is not" in text
    assert "its shape is (4, 4), where (4,) was due" in text


def test_a_line_that_no_small_edit_mends_is_found_by_its_value():
    text = message(
        "kriging_mean",
        """def kriging_mean(x0, x, y, law, theta):
    R = correlation_matrix(x, x, law, theta)
    level = (y.max() + y.min()) / 2  #!
    alpha = np.linalg.solve(R, y - level)
    return level + correlation_matrix(x0, x, law, theta) @ alpha""",
    )
    assert "it should hold μ̂" in text


def test_a_value_is_followed_through_a_method_and_past_numpys_odd_objects():
    answer = marked(
        "estimate_mean",
        """def estimate_mean(x, y, law, theta):
    R = correlation_matrix(x, x, law, theta)
    both = np.cos(R) @ np.c_[y, np.ones(len(y))]  #!
    return both[:, 0].sum() / both[:, 1].sum()""",
    )
    assert answer.faulty <= set(answer.check().lines)


def test_of_several_lines_the_class_report_gets_the_one_that_its_kind_is_about():
    (answer,) = (each for each in EXAMPLES if "np.maximum" in each.description)
    finding = answer.check()._finding
    assert (finding.likeliest.text, finding.concerns) == ("return np.max(s2, 0)", kinds.FUNCTION)


def test_the_repair_is_not_given_away():
    cell = "def matern32(h, t):\n    s = 3**0.5 * abs(h) / t\n    return (1 - s) * np.exp(-s)  #!"
    text = message("matern32", cell)
    assert "It concerns a sign" in text and "1 + s" not in text


def test_a_helper_is_searched_too_and_so_is_a_constant_of_the_cell():
    helper = """def scaled(h, theta):
    return ROOT * abs(h) {} theta
ROOT = np.sqrt({})
def matern32(h, theta):
    s = scaled(h, theta)
    return (1 + s) * np.exp(-s)"""
    in_helper = marked("matern32", helper.format("*", 3)).check()
    assert "of `scaled`:\n     2 | return ROOT" in str(in_helper)
    assert 3 in marked("matern32", helper.format("/", 2)).check().lines


def test_docstrings_comments_and_long_statements_keep_their_numbers():
    message(
        "matern52",
        '''# θ is the length
def matern52(h: np.ndarray, θ: float) -> np.ndarray:
    """The law.

    Of order 5/2.
    """
    s = np.sqrt(5) * np.abs(h) / θ  # scaled
    return (
        1
        + s
        + s**2 / 2  #!
    ) * np.exp(-s)''',
    )


def test_a_wrong_earlier_function_is_neither_searched_nor_in_the_way():
    wrong = Edit("estimate_mean", None, "return mu", "return 2 * mu").source
    own = Edit("estimate_variance", None, "y - mu", "y + mu  #!").source
    message("estimate_variance", wrong + own)


def test_without_source_there_is_no_line():
    namespace = notebook()
    exec("def matern32(h, theta):\n    return np.exp(-abs(h))", namespace)
    with pytest.raises(CheckFailed) as caught:
        kl.check("matern32", namespace["matern32"])
    assert caught.value.lines == () and "Look at" not in str(caught.value)


def test_no_line_is_named_when_the_fault_could_be_on_many():
    body = "".join(f"    h = np.cos(h + {k})\n" for k in range(6))
    assert marked("matern32", f"def matern32(h, theta):\n{body}    return h").check().lines == ()


def test_a_value_that_is_not_finite_is_shown_on_the_input_that_gives_it():
    edit = Edit("kriging_mean", None, "return m", "return m + (np.nan if len(x) == 9 else 1)")
    failure = judge(FUNCTIONS["kriging_mean"], edit.function()).failure
    assert failure.slip == "not_finite" and "nan" in failure.comparison


def test_two_results_that_are_one_array_are_not_called_swapped():
    edit = Edit("simple_kriging", None, "return m, v", "return v, v")
    assert judge(FUNCTIONS["simple_kriging"], edit.function()).failure.slip != "swapped_pair"


def test_the_message_is_the_same_on_every_run():
    assert len({str(EXAMPLES[5].check()) for _ in range(2)}) == 1


def test_a_right_answer_is_not_searched(monkeypatch):
    monkeypatch.setattr("kriginglab.checks.diagnosis.diagnose", lambda *_: pytest.fail("searched"))
    assert marked("matern32", "").check() is None
