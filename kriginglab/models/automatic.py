"""Choose a model from the data."""

from numpy.typing import ArrayLike

from kriginglab.models.kriging import OrdinaryKriging


def auto_fit(x: ArrayLike, y: ArrayLike) -> OrdinaryKriging:
    return OrdinaryKriging.fit(x, y, noise="fit")
