"""Could these rows be independent draws of this Gaussian vector?

Every test compares a statistic with its exact distribution, and rejects a right sampler with a
probability of at most LEVEL. docs/checks.md adds them up.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import bdtr, bdtrc, chdtr, chdtri, ndtr, ndtri

from kriginglab.checks.verdict import Array

LEVEL = 1e-10
NORMAL_LIMIT = -ndtri(LEVEL / 2)

# A right sampler may add this share of the process variance to the diagonal, and its moments may
# be out by SLACK (relative) through a jitter in its linear systems.
JITTER = 1.2e-4
SLACK = 0.002
# A direction with less than this share of the process variance is "flat": jitter may dominate it.
FLAT = 0.02
# So in any other direction the variance is right to within this.
DRIFT = SLACK + JITTER / FLAT

QUANTILES = np.array([0.001, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999])


@dataclass(frozen=True)
class Gaussian:
    """`scale` is the process variance, against which jitter is measured."""

    mean: Array
    covariance: Array
    scale: float

    @cached_property
    def _eigen(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.covariance)

    @cached_property
    def whitening(self) -> Array:
        """Columns that turn a centred draw into independent standard normal values."""
        values, vectors = self._eigen
        kept = values >= FLAT * self.scale
        return vectors[:, kept] / np.sqrt(values[kept])

    @cached_property
    def directions(self) -> Array:
        """Unit rows: each point, their average, each eigenvector and, if few, each pair's ±."""
        axes = np.eye(len(self.mean))
        pairs = combinations(axes, 2) if len(axes) <= 8 else ()
        mixed = [(a + sign * b) / np.sqrt(2) for a, b in pairs for sign in (1, -1)]
        return np.vstack([axes, np.full(len(axes), len(axes) ** -0.5), self._eigen[1].T, *mixed])

    def variances(self, directions: Array) -> Array:
        return np.einsum("ij,ij->i", directions @ self.covariance, directions)


class Evidence:
    """The tests of one sample. Each property is True where a test rejects it."""

    def __init__(self, sample: Array, target: Gaussian) -> None:
        self.sample = sample
        self.target = target
        self.size = len(sample)
        centred = sample - target.mean
        self._projections = centred @ target.directions.T
        self._white = centred @ target.whitening
        variances = np.maximum(target.variances(target.directions), 0)
        self._most = variances * (1 + SLACK) + JITTER * target.scale
        self._least = np.where(variances >= FLAT * target.scale, variances * (1 - SLACK), 0)
        self._mean_slack = SLACK * np.sqrt(target.scale)

    @cached_property
    def wrong_means(self) -> Array:
        """One test for each direction."""
        limit = NORMAL_LIMIT * np.sqrt(self._most / self.size) + self._mean_slack
        return abs(self._projections.mean(axis=0)) > limit

    @cached_property
    def wrong_variances(self) -> Array:
        """One test for each direction."""
        squares = self._projections.var(axis=0) * self.size
        low, high = _chi_square_limits(self.size - 1)
        return (squares < low * self._least) | (squares > high * self._most)

    @cached_property
    def wrong_scale(self) -> Array:
        """All directions pooled: the sharpest test of a common factor."""
        centred = self._white - self._white.mean(axis=0)
        return _not_chi_square(np.sum(centred**2), (self.size - 1) * centred.shape[1])

    @cached_property
    def dependent_neighbours(self) -> Array:
        """Differences between neighbouring columns, pooled: finds a faint correlation in noise."""
        steps = np.diff(self._white - self._white.mean(axis=0), axis=1) / np.sqrt(2)
        halves = [half for half in (steps[:, 0::2], steps[:, 1::2]) if half.size]
        return np.array(
            [_not_chi_square(np.sum(half**2), (self.size - 1) * half.shape[1]) for half in halves]
        )

    @cached_property
    def dependent_rows(self) -> Array:
        """Differences between neighbouring rows, and between the two halves of the sample."""
        white, half = self._white, self.size // 2
        pairs = [(white[0::2][:half], white[1::2]), (white[:half], white[half : 2 * half])]
        return np.array([_not_chi_square(np.sum((a - b) ** 2) / 2, a.size) for a, b in pairs])

    @cached_property
    def mean_too_exact(self) -> Array:
        """The mean of the rows has a sampling error of its own, unless it has been removed."""
        square = self.size * np.sum(self._white.mean(axis=0) ** 2)
        return np.asarray(chdtr(self._white.shape[1], square / (1 - DRIFT)) < LEVEL)

    @cached_property
    def not_normal(self) -> Array:
        """Counts below the quantiles: of each whitened value, of all, and of the squared radius.

        The radius is the same in every basis, so it shows non-Gaussian noise however it is mixed.
        """
        white, dimension = self._white, self._white.shape[1]
        shift = SLACK / np.sqrt(FLAT)
        z = ndtri(QUANTILES)
        play = DRIFT * abs(z) + shift
        # Where there are many directions, those of least variance would add little.
        columns = [white.ravel(), *white.T[-8:]]
        tests = [_wrong_counts(values, z, ndtr(z - play), ndtr(z + play)) for values in columns]
        radii = chdtri(dimension, 1 - QUANTILES)
        low, high = (chdtr(dimension, radii * (1 + sign * 2 * DRIFT)) for sign in (-1, 1))
        return np.array([*tests, _wrong_counts(np.sum(white**2, axis=1), radii, low, high)])

    @property
    def moments_fit(self) -> bool:
        return not any(tests.any() for tests in self._of_moments)

    @property
    def _of_moments(self) -> tuple[Array, ...]:
        return self.wrong_means, self.wrong_variances, self.wrong_scale, self.dependent_neighbours

    def rescaled(self) -> "Evidence":
        """The same sample, with any common factor in its spread taken out."""
        mean = self.target.mean
        factor = np.sqrt(np.mean(self._white.var(axis=0)))
        return Evidence(mean + (self.sample - mean) / factor, self.target)

    @property
    def outcomes(self) -> Array:
        """Every test that was made."""
        others = (self.dependent_rows, self.mean_too_exact, self.not_normal)
        return np.concatenate([np.ravel(tests) for tests in self._of_moments + others])


def _chi_square_limits(freedom: int) -> tuple[float, float]:
    return chdtri(freedom, 1 - LEVEL / 2), chdtri(freedom, LEVEL / 2)


def _not_chi_square(square: float, freedom: int) -> Array:
    low, high = _chi_square_limits(freedom)
    return np.asarray(not low * (1 - DRIFT) <= square <= high * (1 + DRIFT))


def _wrong_counts(values: Array, thresholds: Array, low: Array, high: Array) -> Array:
    """Binomial tests that the chance of lying below each threshold is between low and high."""
    counts = np.searchsorted(np.sort(values), thresholds)
    too_few = bdtr(counts, len(values), low) < LEVEL / 2
    too_many = bdtrc(counts - 1, len(values), high) < LEVEL / 2
    return too_few | too_many


def clearly_differ(a: Gaussian, b: Gaussian) -> bool:
    """Whether a few thousand draws of `b` are as good as certain to be rejected as draws of `a`."""
    directions = a.directions
    ours, theirs = a.variances(directions), b.variances(directions)
    solid = ours >= FLAT * a.scale
    ratios = theirs[solid] / ours[solid]
    pooled = np.mean(b.variances(a.whitening.T))
    shifts = abs(directions @ (a.mean - b.mean))[solid] / np.sqrt(ours[solid])
    return bool(
        (abs(np.log(np.maximum(ratios, 1e-300))) > 0.35).any()
        or not 0.85 < pooled < 1.15
        or (shifts > 0.22).any()
    )
