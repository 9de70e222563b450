"""Whether a model, or a kernel, agrees with the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.special import ndtri

from kriginglab.core.inputs import Array, as_points, as_values, describe_rows
from kriginglab.core.warnings import warn
from kriginglab.estimation.variogram import Variogram
from kriginglab.kernels import Kernel
from kriginglab.models.posterior import Kriging
from kriginglab.models.validation import q2
from kriginglab.plots import style
from kriginglab.plots._canvas import check_model, one_axes, several_axes

_BAND = 1.96


def plot_diagnostics(
    model: Kriging,
    x_test: ArrayLike | None = None,
    y_test: ArrayLike | None = None,
    *,
    ax: Sequence[Axes] | None = None,
) -> list[Axes]:
    r"""Judge a model's mean and its variance, by leave-one-out or on a test set.

    The first panel sets the observations against their predictions, with 95% bars. The second
    shows the standardised residuals

    .. math:: e_i = \frac{y_i - m(x_i)}{\sqrt{s^2(x_i) + \tau^2}}

    of which 95% should lie in the band, with no pattern. The third sets them against the
    quantiles of the standard normal law: a slope above one means that the model is overconfident.
    The residuals are correlated, so they can stray from the line more than independent ones would.

    Parameters
    ----------
    model : SimpleKriging, OrdinaryKriging or UniversalKriging
    x_test, y_test : array_like, optional
        Observations that the model has not seen. They are taken to be as noisy as the model's
        own, on average. Without them, each observation is predicted from the others.
    ax : sequence of three matplotlib.axes.Axes, optional

    Returns
    -------
    list of matplotlib.axes.Axes
    """
    check_model(model)
    y, mean, std = _held_out(model, x_test, y_test)
    residuals = (y - mean) / std
    panels = fit, spread, quantiles = several_axes(ax, 3, (9.6, 3.2))
    dots: dict[str, Any] = {
        "color": style.DATA,
        "marker": "o",
        "ls": "",
        "ms": 3.5 if len(y) <= 200 else 2,
    }
    guide: dict[str, Any] = {"color": style.MEAN, "linewidth": 1.2}

    fit.vlines(mean, mean - _BAND * std, mean + _BAND * std, color=style.BAND, alpha=0.5, lw=1)
    fit.plot(mean, y, **dots)
    fit.axline((mean[0], mean[0]), slope=1, **guide)
    title = "Leave-one-out" if x_test is None else "Test set"
    if np.ptp(y) > 0:
        title += f": $Q^2$ = {q2(y, mean):.3f}"
    fit.set(title=title, xlabel="predicted", ylabel="observed")

    spread.axhspan(-_BAND, _BAND, color=style.BAND, alpha=style.BAND_ALPHA, linewidth=0)
    spread.axhline(0, **guide)
    spread.plot(mean, residuals, **dots)
    inside = np.mean(np.abs(residuals) <= _BAND)
    spread.set(title=f"{inside:.0%} in the 95% band", xlabel="predicted")
    spread.set_ylabel("standardised residual")

    quantiles.plot(ndtri((np.arange(len(y)) + 0.5) / len(y)), np.sort(residuals), **dots)
    quantiles.axline((0, 0), slope=1, **guide)
    size = np.sqrt(np.mean(residuals**2))
    quantiles.set(title=f"Root mean square {size:.3g} (ideal: 1)", xlabel="normal quantile")
    quantiles.set_ylabel("sorted residual")
    return panels


def plot_variogram(
    variogram: Variogram, kernel: Kernel | None = None, *, ax: Axes | None = None
) -> Axes:
    r"""Draw an empirical variogram, and a kernel's :math:`\gamma(h) = k(0) - k(h)` over it.

    A dot's area grows with the number of pairs behind it.

    Parameters
    ----------
    variogram : Variogram
        From `kriginglab.empirical_variogram`.
    kernel : Kernel, optional
        A stationary kernel that is the same in all directions, as from `kriginglab.fit_variogram`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    distance, semivariance, pairs = map(np.asarray, variogram)
    h = np.linspace(1e-6, 1.05, 300) * distance.max()
    if kernel is not None:
        lengths = [value for name, value in kernel.parameters.items() if "length" in name]
        if not kernel.stationary or any(np.size(length) > 1 for length in lengths):
            raise ValueError(
                "kernel has no single variogram: give a stationary kernel with one length."
            )
        curve = kernel.diagonal([0.0])[0] - kernel(h, [0.0])[:, 0]

    ax = one_axes(ax)
    areas = 8 + 40 * pairs / pairs.max()
    ax.scatter(distance, semivariance, s=areas, color=style.DATA, zorder=3, label="empirical")
    if kernel is not None:
        ax.plot(h, curve, color=style.MEAN, label="model")
        ax.legend(loc="lower right")
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    ax.set(
        xlabel="distance $h$", ylabel=r"semivariance $\gamma(h)$", xlim=(0, None), ylim=(0, None)
    )
    return ax


def _held_out(
    model: Kriging, x_test: ArrayLike | None, y_test: ArrayLike | None
) -> tuple[Array, Array, Array]:
    """Observations, with the means and standard deviations predicted without them."""
    if x_test is None and y_test is None:
        y, prediction, noise = model.y, model.leave_one_out(), 0.0
    elif x_test is None or y_test is None:
        raise ValueError("Give both x_test and y_test, or neither for leave-one-out.")
    else:
        points = as_points(x_test, "x_test", model.x.shape[1])
        y = as_values(y_test, "y_test", len(points), "x_test")
        prediction, noise = model.predict(points), float(np.mean(model.noise))

    variance = prediction.variance + noise
    uncertain = variance > 1e-14 * np.max(model.kernel.diagonal(model.x))
    if not uncertain.any():
        raise ValueError("The model is certain at every point: test it away from its own data.")
    if not uncertain.all():
        rows = np.flatnonzero(~uncertain)
        warn(
            f"The figure leaves out {describe_rows(rows)}: the "
            "model's variance is zero there, as it is at its own data."
        )
    return y[uncertain], prediction.mean[uncertain], np.sqrt(variance[uncertain])
