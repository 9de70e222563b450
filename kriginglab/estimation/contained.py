"""The simpler models inside a model, each as candidates from which to search."""

from collections.abc import Iterator

import numpy as np

from kriginglab.core.inputs import Array
from kriginglab.estimation.space import Space

# From below the likely values to above them: clustered points can call for a very short length.
RUNGS = np.linspace(-0.75, 1.25, 9)


def contained_models(space: Space, usual: Array) -> Iterator[Array]:
    """Those without the noise or without one term, and all of them again with one length."""
    labels = np.array(space.labels)
    variances = [name for name in space.names if name.endswith("variance") or name == "noise"]
    removable = [labels == name for name in variances if name == "noise" or len(variances) > 1]
    ladder = space.likely_lower + RUNGS[:, None] * (space.likely_upper - space.likely_lower)
    # Only the lengths climb the ladder beyond their likely values.
    is_length = np.char.find(labels, "length") >= 0
    ladder = np.where(is_length, ladder, ladder.clip(space.likely_lower, space.likely_upper))
    ladder = ladder.clip(space.lower, space.upper)
    tied = np.array([_with_one_length(space, rung) for rung in ladder])
    has_several_lengths = any("length[" in label for label in space.labels)

    if has_several_lengths:
        yield tied
    for removed in removable:
        yield np.where(removed, space.lower, np.vstack([ladder[:3], usual]))
        if has_several_lengths:
            yield np.where(removed, space.lower, tied)


def _with_one_length(space: Space, position: Array) -> Array:
    values = space.values(position)
    for name in values:
        if name.endswith("length"):
            values[name] = float(np.exp(np.mean(np.log(values[name]))))
    return space.position(values)
