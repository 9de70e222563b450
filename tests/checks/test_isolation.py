"""Whatever an edited copy of an answer does, the notebook does not feel it."""

import os
import time
from functools import partial

import numpy as np
import psutil
import pytest

import kriginglab as kl
from kriginglab.checks import CheckFailed
from kriginglab.checks.diagnosis import isolation
from kriginglab.checks.judging import judge
from kriginglab.course.catalogue import FUNCTIONS
from tests.course.bank import notebook

WRONG = "    s = 3**0.5 * abs(h) / theta\n    return (1 - s) * np.exp(-s)"


@pytest.fixture(autouse=True)
def no_process_is_left():
    before = psutil.Process().children()
    yield
    assert set(psutil.Process().children()) <= set(before)


@pytest.fixture(params=[True, False], ids=["forked", "spawned"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(isolation, "CAN_FORK", request.param and isolation.CAN_FORK)


def cell(before, inside):
    lines = [before, "def matern32(h, theta):", *(f"    {line}" for line in inside), WRONG]
    return "\n".join(lines)


def check(source, namespace=None):
    namespace = namespace or notebook(source)
    with pytest.raises(CheckFailed) as caught:
        kl.check("matern32", namespace["matern32"])
    return caught.value.lines == (len(source.splitlines()),)


@pytest.mark.parametrize(
    "inside",
    [
        ["k = 0", "while k < 3:", "    k += 1"],
        ["k = 0", "while k < 3:", "    try: k += 1", "    except: pass"],
        ["big = np.ones((10**2, 10**2), dtype=bool)"],
        ["k = 9 * 9**9"],
    ],
    ids=["loop", "loop that catches", "memory", "one long line"],
)
def test_edits_that_run_away_do_not_stop_the_search(inside):
    assert check(cell("", inside))


def test_state_files_and_output_are_as_after_the_verdict_alone(tmp_path, capfd, either_way):
    def traces(name, run):
        (folder := tmp_path / name).mkdir()
        (folder / "precious").write_text("mine")
        inside = [
            "calls.append(np.random.rand())",
            "print('.', file=sys.__stdout__, flush=True)",
            "if len(calls) < 0: os.remove(FOLDER + '/precious')",
            "if len(calls) < 0: open(FOLDER + '/precious', 'w')",
            "if len(calls) < 0: np.save(FOLDER + '/new', h)",
        ]
        source = cell(f"import os, sys; calls = []; FOLDER = {str(folder)!r}", inside)
        np.random.seed(1)  # noqa: NPY002
        run(source, namespace := notebook(source))
        files = {path.name: path.read_text() for path in folder.iterdir()}
        return namespace["calls"], np.random.rand(), files, capfd.readouterr()  # noqa: NPY002

    def judged(source, namespace):
        assert judge(FUNCTIONS["matern32"], namespace["matern32"]).failure

    def diagnosed(source, namespace):
        assert check(source, namespace)

    assert traces("diagnosed", diagnosed) == traces("judged", judged)


def test_a_file_that_the_notebook_has_open_gets_nothing(tmp_path):
    with (tmp_path / "log").open("w") as log:
        log.write("kept in the buffer")
        assert isolation.run_apart(lambda: (log.write("!"), log.flush(), "done")[2], 30) == "done"
    assert (tmp_path / "log").read_text() == "kept in the buffer"


@pytest.mark.parametrize(
    "job",
    [partial(time.sleep, 600), partial(os._exit, 1), partial(bytearray, 2**31)],
    ids=["sleeps", "dies", "too large"],
)
def test_a_job_that_does_not_come_back_gives_nothing(job, either_way):
    assert isolation.run_apart(job, 0.5) is None
