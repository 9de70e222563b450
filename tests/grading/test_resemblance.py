"""What is pointed out, and above all what is not. The answers come from the model-written bank."""

import random
import uuid
from dataclasses import replace

import pytest

from benchmarks import resemblance as simulated
from benchmarks.resemblance import HINTS
from kriginglab.course import shipped
from kriginglab.grading import course
from kriginglab.grading.notebooks import Cell
from kriginglab.grading.records import Mark, Result
from kriginglab.grading.results.pages import TEMPLATES
from kriginglab.grading.results.resemblance import Resemblances
from tests.course.bank import loops, plain, whitened
from tests.grading import kit

LABS = simulated.labs()
LAB1, LAB2, LAB3 = list(LABS.values())[:3]
REMARK = (
    "my first attempt blew up on the bus home because two of the wells sit almost on top of each "
    "other so please forgive the ugly workaround"
)
UUID = "7f3c9a1e-52d8-4b06-9e47-c1a80d6b35f2"
LONG = simulated.in_style(loops, "kriging_variance").replace("1 - weights", "1 + weights")
WRONG = Mark(0, "wrong", "Your variance does not have the expected value.")


def work(*added, lab=LAB2, **answers):
    """Each answer is its source, or its source and its mark."""
    answers = {name: a if isinstance(a, tuple) else (a, Mark(1)) for name, a in answers.items()}
    cells = [Cell(s.cell.cell_type, s.released, s.grade_id, s.cell.id) for s in lab.slots]
    cells = [replace(c, source=answers[c.id][0]) if c.id in answers else c for c in cells]
    marks = {slot.grade_id: Mark(0, "not_attempted") for slot in lab.graded}
    marks |= {f"test_{name}": mark for name, (_, mark) in answers.items()}
    return [*cells, *added], Result(marks)


def slipped(task, old, new, headline):
    source = simulated.in_style(plain, task)
    assert old in source
    return source.replace(old, new), Mark(0, "wrong", headline)


def notices(*works, lab=LAB2, blank=0):
    works = [*works, *[work(lab=lab)] * blank]
    return simulated.notices(lab, {f"s{number:02}": each for number, each in enumerate(works)})


def names(found):
    return [[row.student.key for row in notice.rows] for notice in found]


def kinds(found):
    return [evidence.trace.kind.name for notice in found for evidence in notice.evidence]


def search(*handed_in):
    """Each is a student, a team, a lab and the work."""
    finder, works = Resemblances(), {}
    for name, team, lab, each in handed_in:
        works[name, lab.name] = each
        finder.add(simulated.row_of(name, lab), lab, *each, team)
    return finder.found(lambda row: works[row.student.key, row.lab])


def page(found):
    return TEMPLATES.get_template("resemblance.html").render(resemblances=found)


@pytest.mark.parametrize("lab", LABS.values(), ids=LABS)
def test_no_right_answer_of_the_bank_is_pointed_out_even_if_two_have_it_to_the_letter(lab):
    tasks = [slot.grade_id for slot in lab.slots if slot.grade_id in HINTS]
    chosen = [
        {t: simulated.in_style(style, t) for t in tasks} for style in (plain, loops, whitened)
    ]
    varied = {task: simulated.edited(task, True) for task in tasks}
    for turn in range(max(map(len, varied.values()))):
        chosen.append(chosen[0] | {t: v[turn] for t, v in varied.items() if turn < len(v)})
    for answers in chosen:
        assert notices(*[work(lab=lab, **answers)] * 2, lab=lab) == []


@pytest.mark.parametrize(("size", "lab"), [(2, LAB1), (10, LAB2), (30, LAB3)])
def test_honest_classes_with_comments_and_added_cells(size, lab):
    author = simulated.Author(random.Random(size))
    assert simulated.notices(lab, simulated.honest_class(author, lab, size)) == []


def test_a_long_wrong_answer_is_found_after_renaming():
    disguised = simulated.renamed(LONG).replace("lagrange", "solver")
    found = notices(*[work(kriging_variance=(each, WRONG)) for each in (LONG, disguised)], blank=8)
    assert (names(found), kinds(found)) == ([["s00", "s01"]], ["wrong answer"])
    assert "1 + weights" in found[0].evidence[0].trace.text


def test_a_wrong_answer_is_ordinary_if_its_lines_are_in_a_right_one():
    right = work(kriging_variance=simulated.in_style(loops, "kriging_variance"))
    assert notices(*[work(kriging_variance=(LONG, WRONG))] * 2, right, blank=7) == []


@pytest.mark.parametrize(
    "mark",
    [
        Mark(0, "not_attempted"),
        Mark(0, "stopped", "Your code ran past the time limit."),
        Mark(0, "exception", "A name is not defined.", "NameError: name 'np' is not defined"),
        replace(WRONG, doubt="the check itself failed"),
    ],
)
def test_an_answer_that_may_be_right_is_not_called_wrong(mark):
    assert notices(*[work(kriging_variance=(LONG, mark))] * 2) == []


def test_one_slip_in_three_tasks_counts_once_but_three_slips_tell():
    laws = ("power_exponential", "matern32", "matern52")
    one = {task: slipped(task, "np.abs(h)", "h", "No absolute value.") for task in laws}
    three = one | {
        "matern32": slipped("matern32", "1 + s", "1 - s", "A sign."),
        "matern52": slipped("matern52", " / 3", "", "A factor."),
    }
    assert notices(*[work(lab=LAB1, **one)] * 2, lab=LAB1) == []
    assert kinds(notices(*[work(lab=LAB1, **three)] * 2, lab=LAB1)) == ["wrong answer"] * 3


def test_wrong_choices_of_a_letter_are_innocent():
    questions = ("9a", "9b", "10a", "10b")
    chosen = {f"question_{q}": (f"answer_{q} = 'a'", Mark(0, "wrong", q)) for q in questions}
    assert notices(*[work(lab=LAB3, **chosen)] * 2, lab=LAB3) == []


def test_a_long_comment_is_found_when_folded_anew_or_made_a_text_cell():
    folded = "# YOUR CODE HERE\n# " + REMARK.replace(" because", "\n    # because")
    works = work(plot_mean=f"x = 1  # {REMARK}"), work(plot_band=folded)
    found = notices(*works, work(Cell("markdown", REMARK.capitalize() + ".")), blank=27)
    assert (names(found), kinds(found)) == ([["s00", "s01", "s02"]], ["passage"])
    assert "3 of the 30 students" in page(found)


def test_what_the_course_or_python_wrote_is_innocent():
    book = (shipped("book") / "05-trends.md").read_text(encoding="utf-8")
    texts = [
        *book.split("\n\n"),
        *map(" ".join, HINTS.values()),
        *(slot.released[:-1] for slot in LAB3.slots),
        "ValueError: matmul: Input operand 1 has a mismatch in its core dimension 0, with gufunc "
        "signature (n?,k),(k,m?)->(n?,m?) (size 5 is different from 10) during handling of which "
        "another exception occurred",
    ]
    drafts = [simulated.in_style(plain, task) for task in HINTS]
    cells = [Cell("markdown", text) for text in texts]
    cells += [Cell("code", "# " + text.replace("\n", "\n# ")) for text in texts + drafts]
    assert notices(*[work(*cells)] * 2) == []


def test_another_release_of_the_lab_is_innocent():
    cells, result = work()
    cells[0] = replace(cells[0], source=REMARK)
    assert notices((cells, result), (cells, result), blank=8) == []


@pytest.mark.parametrize(("holders", "size", "expected"), [(4, 10, 1), (4, 6, 0), (6, 30, 0)])
def test_a_few_who_share_are_one_notice_and_many_are_none(holders, size, expected):
    works = [work(Cell("markdown", REMARK, id=UUID))] * holders
    assert [len(n.rows) for n in notices(*works, blank=size - holders)] == [holders] * expected


def test_two_who_mistype_a_dictated_comment_alike_are_innocent():
    dictated, mistyped = (work(Cell("markdown", t)) for t in (REMARK, REMARK.replace("bus", "bis")))
    assert notices(*[dictated] * 8, mistyped, mistyped) == []


@pytest.mark.parametrize("name", [UUID, "9f2c41e7", "xK3vQ_9aTbLm"])
def test_a_random_id_tells_unless_the_cell_is_empty(name):
    pair = [work(Cell("code", source, id=name)) for source in ("print(1)", "print(2)")]
    assert kinds(notices(*pair, blank=28)) == ["added cell"]
    assert notices(*[work(Cell("code", "", id=name))] * 2) == []


@pytest.mark.parametrize(
    "name", ["", "17", "cell-3", "added-0", "0000001a", "20260312", "a1b2c3d4", "myAnswerCell"]
)
def test_an_id_that_was_counted_or_chosen_is_innocent(name):
    assert notices(*[work(Cell("code", "print(1)", id=name))] * 2) == []


def test_ids_that_a_tool_gave_to_the_whole_handout_are_innocent():
    rng = random.Random(0)
    cells, result = work(estimate_mean=simulated.in_style(plain, "estimate_mean"))
    cells = [Cell(c.kind, c.source, id=str(uuid.UUID(int=rng.getrandbits(128)))) for c in cells]
    assert notices((cells, result), (cells, result)) == []


def test_identical_files_tell_only_by_their_own_words():
    def file(*comments):
        tasks = ("estimate_mean", "kriging_mean", "plot_mean")
        pairs = zip(tasks, comments, strict=True)
        return work(**{t: f"# {text}\n{simulated.in_style(plain, t)}" for t, text in pairs})

    own = file(
        "took me ages to get this", "no idea why but it works", "ask about colours on Monday"
    )
    usual = file("compute the mean", "use the formula above", "draw it")
    assert notices(usual, usual) == []
    own[0].append(Cell("code", "# still need to tidy all this up"))
    assert kinds(notices(own, own, blank=2))[0] == "whole text"


def test_a_written_answer_in_an_instructors_own_course(tmp_path):
    lab = course.load(kit.make_course(tmp_path))["essay"]
    short = "Because two times a half is one, so that the number comes back."
    for text, expected in ((REMARK, ["passage"]), (short, [])):
        each = work(lab=lab, why=text)
        assert kinds(search(("a", "a", lab, each), ("b", "b", lab, each))) == expected


def test_a_team_is_never_pointed_out_to_itself_even_for_what_it_carries_into_the_next_lab():
    first, second = (work(Cell("markdown", REMARK, id=UUID), lab=lab) for lab in (LAB1, LAB2))
    team = [(name, "ab", LAB1, first) for name in "ab"]
    assert search(*team, *[(name, name, LAB2, second) for name in "ab"]) == []
    found = search(*team, ("c", "c", LAB1, first))
    assert names(found) == [["a", "b", "c"]]
    assert "not compared with each other: a, b." in page(found)


def test_a_student_who_only_shares_a_slip_with_a_pair_is_counted_but_not_named():
    slip = {"estimate_variance": slipped("estimate_variance", " / len(x)", "", "Not divided.")}
    pair = [work(Cell("code", "1", id=UUID), **slip)] * 2
    shown = page(notices(work(**slip), *pair, blank=7))
    assert "3 of the 10 students" in shown
    assert "s01" in shown
    assert "s00" not in shown


def test_the_order_of_adding_changes_nothing():
    works = [work(Cell("markdown", REMARK))] * 2 + [work(Cell("code", "1", id=UUID))] * 2
    handed_in = [(name, name, LAB2, each) for name, each in zip("adbc", works, strict=True)]
    assert names(search(*handed_in)) == [["a", "d"], ["b", "c"]]
    assert page(search(*handed_in)) == page(search(*reversed(handed_in)))


def test_code_that_cannot_be_parsed_and_missing_work_do_no_harm():
    sources = ["def f(:", "x = " + "-" * 9000 + "1", "x = 1" + "+1" * 9000, "\0", "'''" * 999]
    broken = work(*(Cell("code", source) for source in sources), plot_mean=("%time 1\nf(", WRONG))
    assert notices(broken, broken, ([], Result(problem="unreadable"))) == []
    assert search() == []


def test_the_page_is_sober_and_shows_text_as_text():
    markup = "<img src=x onerror=window.ran=1>"
    each = work(Cell("code", f"</pre>{markup}", id=UUID))
    shown = page(search((markup, "a", LAB2, each), ("b", "b", LAB2, each)))
    assert "<img" not in shown
    assert "&lt;/pre&gt;&lt;img" in shown
    assert "no proof" in " ".join(shown.split())
    assert "That is everyone" in shown
    assert "None stood out" in page([])
