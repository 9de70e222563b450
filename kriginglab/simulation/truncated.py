"""A standard normal vector z, given linear inequalities Az + b ≥ 0.

The sampler is Pakman and Paninski's (2014) exact Hamiltonian Monte Carlo. Under a Gaussian law, a
particle with a random velocity v follows z cos t + v sin t. It bounces off each wall that it meets,
and its position after a quarter of a turn is the next draw. Without walls the draws are
independent, and there is no step size to tune.
"""

import numpy as np

from kriginglab.core.inputs import Array

FLIGHT = np.pi / 2
# A flight with more bounces is abandoned. Its reverse would be too, so the law stays exact.
MOST_BOUNCES = 5000
MARGINS = (1e-2, 1e-4, 1e-6, 1e-8)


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


def hamiltonian_chains(
    walls: Array, offsets: Array, starts: Array, steps: int, rng: np.random.Generator
) -> Array:
    """The next `steps` draws of a chain from each row of `starts`, shape (steps, chains, d).

    The chains move together, by one bounce or one landing at a time.
    """
    draws = np.empty((steps + 1, *starts.shape))
    draws[0], z, v = starts, starts.copy(), rng.standard_normal(starts.shape)
    chains, time_left = np.arange(len(z)), np.full(len(z), FLIGHT)
    done, bounces = np.zeros((2, len(z)), dtype=int)
    while len(chains):
        times = _times_to_walls(z @ walls.T, v @ walls.T, offsets)
        t = np.minimum(times.min(axis=1, initial=np.inf), time_left)
        cos, sin = np.cos(t)[:, None], np.sin(t)[:, None]
        z, v, time_left = z * cos + v * sin, v * cos - z * sin, time_left - t
        if (hit := time_left > 0).any():
            normals = walls[times[hit].argmin(axis=1)]
            v[hit] -= 2 * np.sum(v[hit] * normals, axis=1, keepdims=True) * normals
            bounces += hit
        if (over := ~hit | (bounces > MOST_BOUNCES)).any():
            z[over & hit] = draws[done[over & hit], chains[over & hit]]
            done += over
            draws[done[over], chains[over]] = z[over]
            v[over], time_left[over], bounces[over] = rng.standard_normal(z[over].shape), FLIGHT, 0
            going = done < steps
            chains, z, v = chains[going], z[going], v[going]
            time_left, done, bounces = time_left[going], done[going], bounces[going]
    return draws[1:]


def _times_to_walls(height: Array, speed: Array, offsets: Array) -> Array:
    """When height cos t + speed sin t + offset next falls through 0; infinity if it never does.

    It is r cos(t - φ) + offset, which falls through 0 at t = φ + arccos(-offset / r).
    """
    r = np.sqrt(height**2 + speed**2)
    reaches = r > offsets
    times = np.full(r.shape, np.inf)
    phase = np.arctan2(speed[reaches], height[reaches])
    # Rounding may leave a particle just outside and on its way out: it bounces at once.
    times[reaches] = (phase + np.arccos((-offsets / r)[reaches].clip(max=1))).clip(min=0)
    return times
