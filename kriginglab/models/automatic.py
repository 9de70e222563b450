"""Choose a model from the data."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.core.inputs import Array
from kriginglab.core.linalg import relative_jitters, reliable_cholesky
from kriginglab.core.warnings import KrigingWarning, warn
from kriginglab.equations.observations import Observations, read_observations
from kriginglab.equations.transforms import BoxCox, Transform, check_keeps_digits, read_transform
from kriginglab.equations.trends import Polynomial
from kriginglab.estimation.fitting import variance_about_trend, without_copies
from kriginglab.estimation.ranges import spans
from kriginglab.estimation.selection import Candidate, compare, has_repeats
from kriginglab.kernels import Kernel, Matern32
from kriginglab.models.advice import Findings, keep, weakness
from kriginglab.models.estimating import fitted_arguments
from kriginglab.models.kriging import OrdinaryKriging
from kriginglab.models.reasons import explain

FEWEST_POINTS = 4


def auto_fit(
    x: ArrayLike, y: ArrayLike, *, transform: Transform = None, progress: bool | None = None
) -> OrdinaryKriging:
    """Choose the law, the lengths and the noise from the data, and return the model.

    It fits `Exponential`, `Matern32`, `Matern52` and `Gaussian`, each with one length, with one for
    each input, and rotated (in two dimensions) or in the product form (in more). The highest
    likelihood wins, less a price for each parameter and for each step in smoothness: where the data
    cannot tell, the simpler and rougher model is kept. ``model.summary()`` shows the comparison.

    The variances are then raised a little, most on small data sets, to allow for the error in the
    estimated parameters. That widens the intervals and leaves the mean as it is.

    Parameters
    ----------
    x : array of shape (n,) or (n, d)
    y : array of shape (n,)
    transform : {None, "log", "box-cox"} or float
        As for `OrdinaryKriging.fit`. y is never transformed unless you ask.
    progress : bool, optional
        As for `OrdinaryKriging.fit`.

    Returns
    -------
    OrdinaryKriging
        It predicts the noise-free process. For a new observation, use
        ``model.predict(x0, noise=model.noise)``.

    Examples
    --------
    >>> import numpy as np
    >>> import kriginglab as kl
    >>> x = np.linspace(0, 1, 60)
    >>> y = np.sin(6 * x) + np.random.default_rng(0).normal(0, 0.2, 60)
    >>> model = kl.auto_fit(x, y)
    >>> print(f"the noise has a standard deviation of {model.noise**0.5:.1f}")
    the noise has a standard deviation of 0.2
    """
    data = read_observations(x, y, 0.0)
    chosen = _settled(transform, data)
    data = without_copies(data._replace(y=chosen.forward(data.y)) if chosen else data)
    varying = np.flatnonzero(spans(data.x)).tolist()
    if obstacle := _obstacle(data, varying):
        return _without_a_choice(x, y, data, chosen, obstacle)

    candidates = compare(data.x[:, varying], data.y, progress)
    widening = _widening(candidates[0])
    kernel = widening * candidates[0].trial.kernel
    if len(varying) < data.x.shape[1]:
        _report_constant_inputs(data, varying)
        kernel = kernel.on(varying)
    noise = _safe_noise(kernel, data.x, widening * float(candidates[0].trial.noise))
    model = OrdinaryKriging(x, y, kernel, noise, transform=chosen)
    keep(model, Findings(choice=explain(candidates, widening, noise, has_repeats(data.x))))
    if doubt := weakness(model):
        warn(doubt)
    return model


def _settled(transform: Transform, data: Observations) -> BoxCox | None:
    if isinstance(transform, str) and transform == "box-cox":
        # The power depends little on the law. The other warnings of this fit are of no concern.
        with warnings.catch_warnings(action="ignore", category=KrigingWarning):
            transform = fitted_arguments(
                data.x, data.y, None, "fit", lambda at: Polynomial(0, at), transform, {}
            )[1]["transform"]
    if chosen := read_transform(transform):
        chosen.forward(data.y)
        check_keeps_digits(chosen, data.y)
    return chosen


def _obstacle(data: Observations, varying: list[int]) -> str | None:
    if (count := len(np.unique(data.x[:, varying], axis=0))) < FEWEST_POINTS:
        return f"x has only {count} different point{'s' if count > 1 else ''}"
    return "y is constant" if variance_about_trend(data, data.y - data.y.mean())[1] else None


def _without_a_choice(
    x: ArrayLike, y: ArrayLike, data: Observations, transform: BoxCox | None, obstacle: str
) -> OrdinaryKriging:
    extent = spans(data.x)
    lengths = np.where(extent > 0, extent, np.maximum(np.abs(data.x[0]), 1))
    kernel = Matern32(lengths if len(lengths) > 1 else lengths[0])
    noise = "fit" if has_repeats(data.x) else 0.0
    with warnings.catch_warnings(action="ignore", category=KrigingWarning):
        model = OrdinaryKriging.fit(x, y, kernel, noise, transform=transform, fixed=["length"])
    reason = (
        f"auto_fit cannot compare models, since {obstacle}. The law and the lengths are a guess, "
        "so do not trust the variances. Add data, or give OrdinaryKriging a kernel of your own."
    )
    warn(reason)
    keep(model, Findings(doubts=(reason,)))
    return model


def _widening(winner: Candidate) -> float:
    """Parameters that were fitted to the data flatter the errors on those same data.

    In regression, new errors are larger by (n + k) / (n - k) in variance (Akaike's final prediction
    error). Lengths flatter more than coefficients do: the square was chosen by experiment.
    """
    count, used = len(winner.trial.errors), winner.at_work
    misfit = float(np.mean(winner.trial.errors**2 / winner.trial.variances))
    return max(misfit, 1.0) * ((count + used) / (count - used)) ** 2


def _safe_noise(kernel: Kernel, x: Array, noise: float) -> float:
    """The search had a trace of noise on the diagonal. Keep it where the matrix needs it."""
    floor = next(relative_jitters(len(x))) * float(kernel.diagonal(x[:1])[0])
    if noise == 0 and reliable_cholesky(kernel(x), least_rcond=1e-13):
        return 0.0
    return noise + floor


def _report_constant_inputs(data: Observations, varying: list[int]) -> None:
    constant = np.delete(np.arange(data.x.shape[1]), varying).tolist()
    names = [data.columns[axis] for axis in constant] if data.columns else constant
    warn(
        f"The input columns {names} of x are constant, so the model ignores them. "
        "Do not trust predictions at other values of those inputs."
    )
