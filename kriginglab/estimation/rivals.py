"""Whether a fit would have been plainly better with noise, or with a length for each input."""

import numpy as np

from kriginglab.estimation.trials import Problem, Trial
from kriginglab.kernels import Kernel, Stationary

# A plainly better model has at most this share of the leave-one-out error, and gains this much
# log-likelihood beyond the price of its parameters.
ERROR_SHARE, CLEAR_GAIN = 0.95, 3.0
# Only a plain gain matters here, so the search can be coarse.
LEAST_GAIN = 0.03
# As a share of the variance of y. Less than this only smooths over a simulator's fine detail.
NEGLIGIBLE_NOISE = 1e-4
# Where noise might do better: factors on the lengths, and shares of the squared error as noise.
NOISE_PROBES = ((1, 0.003), (1.5, 0.1), (3, 0.3), (10, 0.5), (40, 0.5))


def with_noise(problem: Problem, fitted: Trial) -> Trial | None:
    """A fit without noise shortens its lengths to pass through every point, so try longer ones."""
    negligible = NEGLIGIBLE_NOISE * np.mean(problem.residuals**2)
    if fitted.rmse**2 < negligible:
        return None
    lengths = {n: v for n, v in fitted.kernel.parameters.items() if n.endswith("length")}
    guesses = [
        (fitted.kernel.replace({n: factor * v for n, v in lengths.items()}), share * fitted.rmse**2)
        for factor, share in NOISE_PROBES
    ]
    rival = problem.attempt(
        guesses, fit_noise=True, least=fitted.log_likelihood + 1, least_gain=LEAST_GAIN
    )
    return (
        rival if rival and rival.noise > negligible and _plainly_better(rival, fitted, 1) else None
    )


def with_more_lengths(problem: Problem, fitted: Trial, fit_noise: bool) -> Trial | None:
    kernel = _with_a_length_for_each_input(fitted.kernel, problem)
    added = _size(kernel) - _size(fitted.kernel)
    if added == 0:
        return None
    rival = problem.attempt(
        [(kernel, fitted.noise)], fit_noise, explore=True, least_gain=LEAST_GAIN
    )
    return rival if _plainly_better(rival, fitted, added) else None


def _plainly_better(rival: Trial | None, fitted: Trial, added: int) -> bool:
    price = added * np.log(len(fitted.errors)) / 2
    return (
        rival is not None
        and rival.log_likelihood > fitted.log_likelihood + price + CLEAR_GAIN
        and rival.rmse < ERROR_SHARE * fitted.rmse
    )


def _with_a_length_for_each_input(kernel: Kernel, problem: Problem) -> Kernel:
    return kernel.replace(
        {
            prefix + "length": np.full(points.shape[1], leaf.length)
            for prefix, leaf, points in kernel._leaves(problem.x)
            # A subclass with its own matrix may need its single length.
            if isinstance(leaf, Stationary)
            and type(leaf).matrix is Stationary.matrix
            and "length" in leaf.parameters
        }
    )


def _size(kernel: Kernel) -> int:
    return sum(np.size(value) for value in kernel.parameters.values())
