"""Longitudes and latitudes as points of space."""

import numpy as np
from scipy.special import cosdg, sindg

from kriginglab.core.inputs import Array

# The mean radius, in km.
EARTH_RADIUS = 6371.0088


def to_space(x: Array, radius: float = EARTH_RADIUS) -> Array:
    """From (longitude, latitude) in degrees to (n, 3). Two names of one place give equal rows."""
    if x.shape[1] != 2:
        raise ValueError(
            f"On the sphere a point is (longitude, latitude), but these have {x.shape[1]} "
            f"coordinate{'s' if x.shape[1] > 1 else ''}. With further inputs, write "
            "kernel.on_sphere().on([0, 1]), or name them as drift."
        )
    for name, degrees, most in (("longitude", x[:, 0], 360), ("latitude", x[:, 1], 90)):
        # The margin lets the rounding of np.arange pass.
        if len(beyond := degrees[np.abs(degrees) > most + 1e-9]):
            raise ValueError(
                f"A point has the {name} {beyond[0]:.12g}, outside -{most} to {most}. On the "
                "sphere the columns are longitude, then latitude, in degrees."
            )
    # In floating point -9.9 % 360 need not be 350.1, so both are rounded, to 0.01 mm on Earth.
    longitude, latitude = np.round(x[:, 0] % 360, 10) % 360, np.round(x[:, 1], 10)
    ring = radius * cosdg(latitude)
    return np.column_stack(
        [ring * cosdg(longitude), ring * sindg(longitude), radius * sindg(latitude)]
    )
