"""The false alarms and the power of the tests of random functions; the inputs' conditioning."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kriginglab.checks import gaussian, inputs, sampler_tasks
from kriginglab.checks.gaussian import Evidence, Gaussian
from kriginglab.checks.judging import TASKS, prepare
from kriginglab.checks.numeric import NumericTask

COVARIANCE = np.array([[2.0, 1.2, 0.3], [1.2, 2.0, 0.9], [0.3, 0.9, 2.0]])
TARGET = Gaussian(np.array([1.0, -2.0, 5.0]), COVARIANCE, 2.0)
SEEDS = st.integers(-(2**40), 2**40)


@settings(derandomize=True, deadline=None, max_examples=5)
@given(SEEDS)
def test_the_union_bound_is_below_one_in_a_million(seed):
    rng = np.random.default_rng(0)
    for task in sampler_tasks.TASKS:
        count = 0
        for experiment in prepare(task.name, seed):
            target = task.target(experiment.case)
            count += Evidence(rng.normal(size=(10, len(target.mean))), target).outcomes.size
        assert count * gaussian.LEVEL < 2e-7


def test_each_test_keeps_to_its_level(monkeypatch):
    """At a level that a simulation can see, with no allowance for jitter to hide behind."""
    level, runs = 0.05, 1500
    for name, value in {
        "LEVEL": level,
        "NORMAL_LIMIT": 1.959964,
        "SLACK": 0,
        "JITTER": 0,
        "DRIFT": 0,
    }.items():
        monkeypatch.setattr(gaussian, name, value)
    samples = np.random.default_rng(1).multivariate_normal(TARGET.mean, COVARIANCE, (runs, 41))
    rates = np.mean([Evidence(sample, TARGET).outcomes for sample in samples], axis=0)
    error = np.sqrt(level * (1 - level) / runs)
    assert rates.max() < level + 4 * error
    # All but the counts, which are discrete, use their level in full.
    assert rates[: 2 * len(TARGET.directions) + 6].min() > level - 4 * error


@pytest.mark.parametrize("factor", [0.93, 1.07])
def test_a_small_error_of_scale_is_always_seen(factor):
    rng = np.random.default_rng(2)
    for _ in range(30):
        sample = rng.multivariate_normal(TARGET.mean, factor**2 * COVARIANCE, sampler_tasks.ROWS)
        assert Evidence(sample, TARGET).wrong_scale


@settings(derandomize=True, deadline=None, max_examples=8)
@given(SEEDS)
def test_inputs_are_well_conditioned_and_the_reference_agrees_with_the_formulas(seed):
    for task in TASKS.values():
        if not isinstance(task, NumericTask):
            continue
        for trial in (trial for row in prepare(task.name, seed) for trial in row):
            systems = getattr(trial.subject, "models", [trial.subject])
            if not hasattr(systems[0], "R"):
                continue
            floor = 1e-4 if task.name == "condition_number" else inputs.CLUSTERED / 2
            assert min(system.eigenvalues[0] for system in systems) > floor
            assert trial.accepts(trial.quantity.read(trial.subject), margin=1e-3)
