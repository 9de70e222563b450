"""Several outputs as one process, on points whose last column says which output is meant."""

from collections.abc import Sequence

import numpy as np

from kriginglab.core.inputs import Array, check_matrix_size
from kriginglab.equations.observations import Observations
from kriginglab.equations.trends import Trend


def tagged(x: Array, output: int) -> Array:
    return np.column_stack([x, np.full(len(x), output)])


def stacked(outputs: Sequence[Observations]) -> Observations:
    x = np.vstack([tagged(data.x, output) for output, data in enumerate(outputs)])
    name = f"The outputs have {len(x):,} values in all: cokriging"
    check_matrix_size(len(x), len(x), name, "Use a subset of the points")
    noise = np.concatenate([np.broadcast_to(data.noise, len(data.y)) for data in outputs])
    return Observations(x, np.concatenate([data.y for data in outputs]), noise)


class MeanOfEach(Trend):
    """An unknown constant for each output."""

    def __init__(self, count: int) -> None:
        self.count = count

    def basis(self, x: Array) -> Array:
        return (x[:, -1:] == np.arange(self.count)).astype(float)
