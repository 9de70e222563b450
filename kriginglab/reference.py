"""The 25 functions of the labs, built on the library.

The checks compare a student's functions with these, and a lab imports from here what an earlier
lab built. Throughout, `x`, `y` and `x0` are 1-D arrays, ``law(h, theta)`` is a correlation law on
an array of signed lags, and `rng` is a numpy ``Generator``. The variance σ̂² is estimated from the
data and divided by n, and kriging variances include the uncertainty of the trend.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.core.inputs import Array, as_array, as_points, as_positive, as_values
from kriginglab.kernels import Kernel, Matern32, Matern52, PowerExponential, Stationary
from kriginglab.models import OrdinaryKriging, SimpleKriging, UniversalKriging
from kriginglab.models.posterior import Kriging
from kriginglab.models.validation import mse, q2
from kriginglab.simulation.fields import sample_field

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "white_noise_field",
    "correlation",
    "power_exponential",
    "matern32",
    "matern52",
    "correlation_matrix",
    "correlated_field",
    "estimate_mean",
    "kriging_mean",
    "plot_mean",
    "estimate_variance",
    "kriging_variance",
    "plot_band",
    "kriging_covariance",
    "kriging_realisations",
    "length_study",
    "law_study",
    "condition_number",
    "nugget_mean",
    "reduced_likelihood",
    "fit_length",
    "simple_kriging",
    "universal_kriging",
    "correlation_matrix_2d",
    "kriging_2d",
]

Law = Callable[[Array, float], ArrayLike]


class _LawKernel(Kernel):
    """A lab's law as a kernel of unit variance: a product over the axes."""

    def __init__(self, law: Law, *thetas: float) -> None:
        self.law = law
        self.thetas = [as_positive(theta, "theta") for theta in thetas]

    def matrix(self, x1: Array, x2: Array) -> Array:
        if x1.shape[1] != len(self.thetas):
            raise ValueError(
                f"The points have {x1.shape[1]} coordinates, but this function works on a line: "
                "give it 1-D arrays. The plane is the subject of step 15."
            )
        matrix = np.ones((len(x1), len(x2)))
        for axis, theta in enumerate(self.thetas):
            matrix *= np.asarray(self.law(x1[:, axis, None] - x2[:, axis], theta))
        return matrix

    def _diagonal(self, x: Array) -> Array:
        return np.full(len(x), self._evaluate(x[:1], x[:1]).item())


def _ordinary(x: ArrayLike, y: ArrayLike, law: Law, theta: float) -> OrdinaryKriging:
    return OrdinaryKriging(x, y, _LawKernel(law, theta))


def _plane_kernel(law: Law, theta: ArrayLike) -> _LawKernel:
    if np.shape(theta) != (2,):
        raise ValueError(f"theta must be a pair of lengths, one for each axis; got {theta!r}.")
    return _LawKernel(law, *np.ravel(theta))


def _process_variance(model: Kriging) -> float:
    """σ̂², from a model of unit variance."""
    return float(np.mean(model._system.white_residuals**2))


def _mean_and_variance(model: Kriging, x0: ArrayLike) -> tuple[Array, Array]:
    prediction = model.predict(x0)
    return prediction.mean, _process_variance(model) * prediction.variance


def _at_lags(kernel: Stationary, h: ArrayLike) -> Array:
    return kernel.correlation(np.abs(np.asarray(h, dtype=float)) / kernel.length)


def white_noise_field(n: int, mean: float, std: float, rng: np.random.Generator) -> Array:
    """Step 1: `n` independent Gaussian values, shape (n,)."""
    return rng.normal(mean, std, n)


def correlation(a: ArrayLike, b: ArrayLike) -> float:
    """Step 2: Pearson's correlation of two samples of equal length."""
    first = as_values(a, "a")
    second = as_values(b, "b", len(first), other="a")
    if len(first) < 2 or np.ptp(first) == 0 or np.ptp(second) == 0:
        raise ValueError("a and b must both vary: a constant has no correlation with anything.")
    return float(np.corrcoef(first, second)[0, 1])


def power_exponential(h: ArrayLike, theta: float, nu: float) -> Array:
    """Step 3: the power-exponential law at signed lags `h` of any shape."""
    return _at_lags(PowerExponential(as_positive(theta, "theta"), nu=nu), h)


def matern32(h: ArrayLike, theta: float) -> Array:
    """Step 3: the Matérn 3/2 law at signed lags `h` of any shape."""
    return _at_lags(Matern32(as_positive(theta, "theta")), h)


def matern52(h: ArrayLike, theta: float) -> Array:
    """Step 3: the Matérn 5/2 law at signed lags `h` of any shape."""
    return _at_lags(Matern52(as_positive(theta, "theta")), h)


def correlation_matrix(x1: ArrayLike, x2: ArrayLike, law: Law, theta: float) -> Array:
    """Step 4: the correlations between two sets of points, shape (n1, n2)."""
    return _LawKernel(law, theta)(x1, x2)


def correlated_field(
    x: ArrayLike,
    law: Law,
    theta: float,
    mean: float,
    std: float,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """Step 4: realisations of a stationary Gaussian field, shape (size, n)."""
    return mean + std * sample_field(_LawKernel(law, theta), x, size, rng)


def estimate_mean(x: ArrayLike, y: ArrayLike, law: Law, theta: float) -> float:
    """Step 5: the generalised least-squares mean μ̂."""
    return float(_ordinary(x, y, law, theta).trend_coefficients[0])


def kriging_mean(x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: float) -> Array:
    """Step 5: the ordinary-kriging mean, shape (n0,)."""
    return _ordinary(x, y, law, theta)(x0)


def plot_mean(
    ax: "Axes", x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: float
) -> None:
    """Step 6: draw the kriging mean and the data on `ax`."""
    from kriginglab.plots import style

    grid = np.sort(as_values(x0, "x0"))
    ax.plot(grid, kriging_mean(grid, x, y, law, theta), color=style.MEAN, label="kriging mean")
    ax.plot(x, y, "o", color=style.DATA, label="observations", zorder=3)


def estimate_variance(x: ArrayLike, y: ArrayLike, law: Law, theta: float) -> float:
    """Step 7: the estimated variance σ̂² of the process."""
    return _process_variance(_ordinary(x, y, law, theta))


def kriging_variance(x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: float) -> Array:
    """Step 7: the ordinary-kriging variance, shape (n0,)."""
    return _mean_and_variance(_ordinary(x, y, law, theta), x0)[1]


def plot_band(
    ax: "Axes", x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: float
) -> None:
    """Step 7: draw the 95% band, with the mean and the data, on `ax`."""
    from kriginglab.plots import style

    grid = np.sort(as_values(x0, "x0"))
    mean, variance = _mean_and_variance(_ordinary(x, y, law, theta), grid)
    lower, upper = mean - 1.96 * np.sqrt(variance), mean + 1.96 * np.sqrt(variance)
    plot_mean(ax, grid, x, y, law, theta)
    ax.fill_between(
        grid, lower, upper, color=style.BAND, alpha=style.BAND_ALPHA, linewidth=0, label="95% band"
    )


def kriging_covariance(x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: float) -> Array:
    """Step 8: the ordinary-kriging covariance, shape (n0, n0)."""
    model = _ordinary(x, y, law, theta)
    return _process_variance(model) * model.covariance(x0)


def kriging_realisations(
    x0: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    law: Law,
    theta: float,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """Step 8: realisations of the field given the data, shape (size, n0)."""
    model = _ordinary(x, y, law, theta)
    mean = model(x0)
    return mean + np.sqrt(_process_variance(model)) * (model.sample(x0, size, rng) - mean)


def length_study(
    x: ArrayLike,
    y: ArrayLike,
    x_test: ArrayLike,
    y_test: ArrayLike,
    law: Law,
    thetas: Iterable[float],
) -> Array:
    """Step 9: the test RMSE for each length in `thetas`."""
    return np.sqrt([mse(y_test, kriging_mean(x_test, x, y, law, theta)) for theta in thetas])


def law_study(
    x: ArrayLike,
    y: ArrayLike,
    x_test: ArrayLike,
    y_test: ArrayLike,
    laws: Mapping[str, Law],
    theta: float,
) -> dict[str, float]:
    """Step 10: the test Q² for each law, by name."""
    return {name: q2(y_test, kriging_mean(x_test, x, y, law, theta)) for name, law in laws.items()}


def condition_number(x: ArrayLike, law: Law, theta: float) -> float:
    """Step 11: the condition number of the correlation matrix, in the 2-norm."""
    return float(np.linalg.cond(correlation_matrix(x, x, law, theta)))


def nugget_mean(
    x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: float, nugget: float
) -> Array:
    """Step 11: the ordinary-kriging mean with R + nugget·I in place of R, shape (n0,)."""
    return OrdinaryKriging(x, y, _LawKernel(law, theta), noise=nugget)(x0)


def reduced_likelihood(theta: float, x: ArrayLike, y: ArrayLike, law: Law) -> float:
    """Step 12: ψ(θ), also where the determinant of R underflows."""
    return _psi(_ordinary(x, y, law, theta))


def _psi(model: Kriging) -> float:
    factor = model._cholesky("The likelihood")
    return _process_variance(model) * float(np.exp(factor.log_determinant() / len(model.y)))


def fit_length(x: ArrayLike, y: ArrayLike, law: Law, bounds: Sequence[float]) -> float:
    """Step 12: the global minimiser of ψ between the two `bounds`."""
    from scipy.optimize import minimize_scalar

    ends = as_array(bounds, "bounds")
    if ends.shape != (2,) or not 0 < ends[0] <= ends[1]:
        raise ValueError(f"bounds must be (lower, upper) with 0 < lower ≤ upper; got {bounds!r}.")

    def psi(theta: float) -> float:
        return reduced_likelihood(theta, x, y, law)

    grid = np.geomspace(ends[0], ends[1], 100)
    values = np.array([psi(theta) for theta in grid])
    padded = np.pad(values, 1, constant_values=np.inf)
    dips = np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))
    best = [(values.min(), grid[values.argmin()])]
    for dip in dips[np.argsort(values[dips])][:4]:
        bracket = grid[max(dip - 1, 0)], grid[min(dip + 1, len(grid) - 1)]
        found = minimize_scalar(psi, bounds=bracket, options={"xatol": 1e-7 * grid[dip]})
        best.append((found.fun, found.x))
    return float(min(best)[1])


def simple_kriging(
    x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: float, mean: float
) -> tuple[Array, Array]:
    """Step 13: the mean and variance of simple kriging, with σ̂² taken about `mean`."""
    return _mean_and_variance(SimpleKriging(x, y, _LawKernel(law, theta), mean), x0)


def universal_kriging(
    x0: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    law: Law,
    theta: float,
    basis: Callable[[Array], ArrayLike],
) -> tuple[Array, Array]:
    """Step 14: the mean and variance of universal kriging; ``basis(x)`` has shape (n, p)."""
    return _mean_and_variance(UniversalKriging(x, y, _LawKernel(law, theta), basis), x0)


def correlation_matrix_2d(x1: ArrayLike, x2: ArrayLike, law: Law, theta: ArrayLike) -> Array:
    """Step 15: product-form correlations between points of the plane; `theta` is a pair."""
    return _plane_kernel(law, theta)(as_points(x1, "x1", 2), as_points(x2, "x2", 2))


def kriging_2d(
    x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: ArrayLike
) -> tuple[Array, Array]:
    """Step 15: the mean and variance of ordinary kriging in the plane, in the product form."""
    model = OrdinaryKriging(as_points(x, "x", 2), y, _plane_kernel(law, theta))
    return _mean_and_variance(model, x0)
