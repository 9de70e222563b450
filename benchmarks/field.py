"""One random field on a square grid, under the exponential law.

Two random fields cannot be compared node by node, so each is compared with the law's variogram.
"""

import numpy as np

import kriginglab as kl
from benchmarks.harness import Options, Run, Work, check, compare, measure

LENGTH = 20.0
LAGS = np.array([1, 2, 5])
# One field's variogram strays from the law by about 6 / side through sampling alone.
SAMPLING_ERROR = 6.0
# GSTools' default generator sums 1,000 random waves, which adds an error of its own.
GENERATOR_ERROR = {"kriginglab": 0.0, "GSTools": 0.3}


def ours(side: int) -> Work:
    axis = np.arange(side, dtype=float)
    return lambda: kl.sample_grid(kl.Exponential(length=LENGTH), [axis, axis], rng=0)[0]


def gstools(side: int) -> Work:
    import gstools

    axis = np.arange(side, dtype=float)

    def work() -> np.ndarray:
        model = gstools.Exponential(dim=2, var=1.0, len_scale=LENGTH)
        return gstools.SRF(model, seed=0).structured([axis, axis])

    return work


def follows_the_law(run: Run) -> bool:
    views = (run.answer, run.answer.T)
    measured = [np.mean([np.mean((z[h:] - z[:-h]) ** 2) / 2 for z in views]) for h in LAGS]
    error = np.abs(measured / (1 - np.exp(-LAGS / LENGTH)) - 1).max()
    claim = f"the variogram of {run.name} is within {error:.1%} of the law at lags {LAGS.tolist()}"
    return check(claim, error < 4 * SAMPLING_ERROR / len(run.answer) + GENERATOR_ERROR[run.name])


def main(options: Options) -> bool:
    side = 128 if options.quick else 512
    print(f"\nfield: one {side} x {side} field, exponential law, length {LENGTH:g} cells")
    mine = measure("kriginglab", ours, side, repeats=options.repeats)
    peer = measure("GSTools", gstools, side, repeats=options.repeats)
    compare(mine, peer, 50.0)
    agreed = follows_the_law(mine) & follows_the_law(peer)
    wide = round(side * 10**0.5)
    measure(f"kriginglab, ten times the grid: {wide} x {wide}", ours, wide, repeats=1)
    return agreed
