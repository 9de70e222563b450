"""On any seed, the inputs are well conditioned and a false alarm is all but impossible."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from kriginglab.checks import gaussian
from kriginglab.checks.gaussian import Evidence
from kriginglab.checks.judging import prepare
from kriginglab.checks.numeric import NumericTask
from kriginglab.course.catalogue import FUNCTIONS
from kriginglab.course.shared import inputs
from kriginglab.course.shared.sampling import SamplerTask

SEEDS = st.integers(-(2**40), 2**40)


@settings(derandomize=True, deadline=None, max_examples=5)
@given(SEEDS)
def test_the_union_bound_is_below_one_in_a_million(seed):
    rng = np.random.default_rng(0)
    for task in FUNCTIONS.values():
        if not isinstance(task, SamplerTask):
            continue
        count = 0
        for experiment in prepare(task, seed):
            target = task.target(experiment.case)
            count += Evidence(rng.normal(size=(10, len(target.mean))), target).outcomes.size
        assert count * gaussian.LEVEL < 2e-7


@settings(derandomize=True, deadline=None, max_examples=8)
@given(SEEDS)
def test_inputs_are_well_conditioned_and_the_reference_agrees_with_the_formulas(seed):
    for task in FUNCTIONS.values():
        if not isinstance(task, NumericTask):
            continue
        for trial in (trial for row in prepare(task, seed) for trial in row):
            systems = getattr(trial.subject, "models", [trial.subject])
            if not hasattr(systems[0], "R"):
                continue
            floor = 1e-4 if task.name == "condition_number" else inputs.CLUSTERED / 2
            assert min(system.eigenvalues[0] for system in systems) > floor
            assert trial.accepts(trial.quantity.read(trial.subject), margin=1e-3)
