"""A standard normal vector z, given linear inequalities Az + b ≥ 0, one for each "wall".

Along any line this law is a normal one cut to an interval, which can be drawn exactly. Gibbs's
sampler does that along one direction after another. It mixes well if the directions follow the
shape of the room that the walls leave, however long and thin that is.
"""

import numpy as np
from scipy import linalg
from scipy.special import log_ndtr, ndtri_exp

from kriginglab.core.inputs import Array

MARGINS = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
MOST_NEWTON_STEPS = 2000


class Truncated:
    """The rows of `walls` have length 1. `inside` is any point that is clear of them all."""

    def __init__(self, walls: Array, offsets: Array, inside: Array) -> None:
        self._walls, self._offsets = walls, offsets
        self.centre, root = self._laplace(inside)
        # The principal axes suit the Gaussian factor. Where walls close in, it is better to move
        # straight away from one of them, while the rest follows as it does on average.
        axes = linalg.svd(root)[0].T
        away = (walls @ root) @ root.T
        is_near = walls @ self.centre + offsets < 3 * np.linalg.norm(walls @ root, axis=1)
        directions = np.vstack([axes, away[is_near]])
        self._directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)

    def moved(self, z: Array, sweeps: int, rng: np.random.Generator) -> Array:
        """Where a chain from each row of `z` is, after some sweeps through all the directions."""
        z, rates = z.T.copy(), self._directions @ self._walls.T
        for _ in range(sweeps):
            gaps = self._walls @ z + self._offsets[:, None]
            for direction, rate in zip(self._directions, rates, strict=True):
                # A step t keeps gap + t rate ≥ 0, so the wall with the largest rate / gap binds.
                closeness = rate[:, None] / np.maximum(gaps, 1e-100)
                back = 1 / closeness.max(axis=0, initial=1e-100)
                ahead = 1 / -closeness.min(axis=0, initial=-1e-100)
                now = direction @ z
                step = _normal_between(now - back, now + ahead, rng) - now
                z += np.outer(direction, step)
                gaps += np.outer(rate, step)
        return z.T

    def _laplace(self, z: Array) -> tuple[Array, Array]:
        """A centre and a root of a covariance, which give the law's rough place and shape.

        They are Laplace's approximation of a law whose walls are soft, with the energy
        |z|²/2 - Σ log(Az + b). Newton's steps are damped so that they stay inside.
        """
        unit = np.eye(len(z))
        for _ in range(MOST_NEWTON_STEPS):
            pushes = self._walls / (self._walls @ z + self._offsets)[:, None]
            # The Hessian is I + pushesᵀ pushes, but forming it would square a huge condition.
            root = linalg.solve_triangular(np.linalg.qr(np.vstack([pushes, unit]), "r"), unit)
            downhill = root.T @ (pushes.sum(axis=0) - z)
            if (size := np.linalg.norm(downhill)) < 1e-3:
                break
            z = z + root @ downhill / (1 + size)
        return z, root


def inner_point(walls: Array, offsets: Array) -> Array | None:
    """The likeliest z that is just clear of the walls, whose rows have length 1; None if none is.

    That is the least |z| with Az + b ≥ margin, which Lawson and Hanson turn into non-negative
    least squares.
    """
    from scipy.optimize import nnls

    count, dimension = walls.shape
    if count == 0:
        return np.zeros(dimension)
    target = np.append(np.zeros(dimension), 1)
    for margin in MARGINS:
        system = np.vstack([walls.T, margin - offsets])
        residual = system @ nnls(system, target, maxiter=50 * count)[0] - target
        if residual[-1] < 0 and (walls @ (z := -residual[:-1] / residual[-1]) + offsets > 0).all():
            return np.asarray(z)
    return None


def _normal_between(low: Array, high: Array, rng: np.random.Generator) -> Array:
    """Φ⁻¹(u Φ(low) + (1 - u) Φ(high)), in logarithms and in the left tail, to keep the digits.

    On so few values, scipy's truncnorm spends most of its time checking its arguments.
    """
    side, u = np.where(low + high > 0, -1, 1), rng.random(len(low))
    share = np.logaddexp(np.log(u) + log_ndtr(side * low), np.log1p(-u) + log_ndtr(side * high))
    return np.clip(side * ndtri_exp(share), low, high)
