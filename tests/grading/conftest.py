from concurrent.futures import ThreadPoolExecutor

import pytest

from kriginglab.grading.running.sandbox.launcher import Launcher
from tests.grading import kit


@pytest.fixture(scope="session")
def launcher():
    with Launcher() as started:
        yield started


@pytest.fixture(scope="session")
def course(tmp_path_factory):
    return kit.make_course(tmp_path_factory.mktemp("course"))


@pytest.fixture(scope="session")
def grade(launcher):
    """The command, less its start-up: the runs share one launcher."""
    from kriginglab.grading import run

    def grade(submissions, out, course=None, using=launcher, **options):
        request = run.Request(submissions, out, course, **{"jobs": 2} | options)
        # Playwright keeps an event loop running in the main thread.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(run.grade, request, using).result()

    return grade
