"""Fit a model of several outputs: its kernels, their matrices B, and any unknown noises."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kriginglab.core.inputs import Array, check_choice
from kriginglab.equations.observations import Observations
from kriginglab.equations.outputs import MeanOfEach, stacked
from kriginglab.equations.stack import Stack
from kriginglab.estimation.fitting import is_rounding, without_copies
from kriginglab.estimation.stacked import default_kernel, estimate_on_rows
from kriginglab.kernels import Kernel
from kriginglab.kernels.coregion import Coregionalised, Loadings


def estimate_outputs(
    outputs: Sequence[Observations],
    kernels: list[Kernel] | None,
    structure: str,
    unknown_noise: Sequence[int],
    options: Mapping[str, Any],
) -> tuple[list[Kernel], list[Array], dict[int, float], str]:
    """The kernels, their matrices, the noise of each output that asked, and `singular`."""
    for output, data in enumerate(outputs):
        if is_rounding(data.y - data.y.mean(), data.y):
            raise ValueError(
                f"y[{output}] has no two different values, so its variance cannot be estimated."
            )
    outputs = [without_copies(d) if a in unknown_noise else d for a, d in enumerate(outputs)]
    rows, count = stacked(outputs), len(outputs)
    points, index = rows.x[:, :-1], rows.x[:, -1].astype(int)
    sizes = np.array([np.std(data.y) for data in outputs])

    kernels = kernels or [default_kernel(points, sizes[0] ** 2, options)]
    check_choice(structure, "In fit, coregion", ("full", "fidelity"))
    lower = np.tri(count, dtype=bool)
    if structure == "full":
        patterns = [lower] * len(kernels)
    elif len(kernels) in (1, count):
        kernels = kernels * (count // len(kernels))
        patterns = [lower[:, [level]] for level in range(count)]
    else:
        raise ValueError(
            f"coregion='fidelity' takes one kernel, or one for each of the {count} levels; "
            f"got {len(kernels)}."
        )
    start = Coregionalised(kernels, [Loadings(free, sizes) for free in patterns])

    stack = Stack(rows, (), scales=sizes[0] / sizes[index])
    noisy = {f"noise[{output}]": index == output for output in unknown_noise}
    basis = stack.basis(MeanOfEach(count))
    found, noises, singular = estimate_on_rows(
        stack, start, np.zeros(len(index)), basis, noisy, options
    )
    assert isinstance(found, Coregionalised)
    fitted = dict(zip(unknown_noise, noises, strict=True))
    return found.kernels, [each.table for each in found.tables], fitted, singular
