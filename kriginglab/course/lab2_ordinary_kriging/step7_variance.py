"""The estimated variance σ̂², the kriging variance, and the 95% band."""

from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.checks.trials import Quantity
from kriginglab.checks.verdict import Mistake, Slip
from kriginglab.core.inputs import Array, as_values
from kriginglab.course.lab2_ordinary_kriging.step6_plot import (
    MISMATCHED_ORDER,
    PARTLY_DRAWN,
    WIDTHS,
    PlotTask,
    Scene,
    plot_mean,
)
from kriginglab.course.shared import inputs, models, pieces, quantities, slips
from kriginglab.course.shared.laws import Law

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIGMA2_HAT = Quantity(
    "estimate",
    attrgetter("sigma2"),
    lambda s: quantities.slack(s) * s.sigma2,
    (*slips.SIGMA2, slips.PLAIN_MEAN, *slips.MATRIX),
)

VARIANCE_CAPPED = Slip(
    "variance_capped",
    lambda s: s.but(variance=np.minimum(s.variance, s.sigma2)),
    "The variance is capped at σ̂².",
    "Far from the data it rightly exceeds σ̂², since the mean is uncertain too. Clip only at 0.",
)


@quantities.kriging_task(
    points=3,
    cases=inputs.data_sets,
    quantities=[SIGMA2_HAT],
    pieces=pieces.of(pieces.matrix, pieces.trend, pieces.residuals, pieces.scale),
    hints=(
        "σ̂² is a mean square of the residuals about μ̂, in which R⁻¹ discounts what correlated "
        "points repeat.",
        "Solve with R for the residuals, take the dot product with the residuals, and average over "
        "the n observations. For uncorrelated points you should get np.var(y).",
    ),
)
def estimate_variance(x: ArrayLike, y: ArrayLike, law: Law, theta: float) -> float:
    """Step 7: the estimated variance σ̂² of the process."""
    return models.process_variance(models.ordinary(x, y, law, theta))


@quantities.kriging_task(
    points=5,
    result=quantities.AT_X0,
    cases=inputs.predictions,
    quantities=[quantities.variance((*slips.ORDINARY_VARIANCE, VARIANCE_CAPPED, *slips.MATRIX))],
    pieces=pieces.of(pieces.SPREAD, pieces.variance),
    hints=(
        "The bracket has three parts: the prior variance, less what the data explain, plus the "
        "price of having estimated the mean. σ̂² multiplies them all.",
        "Put the vectors r₀ in the columns of an (n, n0) matrix, and solve with R once. Both the "
        "second and the third part use that solution.",
        "You need one dot product for each column, not a matrix product: multiply entry by entry, "
        "and sum over axis 0. Test it: the variance is 0 at the data and above σ̂² far away.",
    ),
)
def kriging_variance(x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: float) -> Array:
    """Step 7: the ordinary-kriging variance, shape (n0,)."""
    return models.mean_and_variance(models.ordinary(x, y, law, theta), x0)[1]


BAND_MISSING = Mistake(
    "band_not_drawn",
    "The mean is drawn, but there is no band around it.",
    "ax.fill_between shades the area between a lower and an upper curve.",
)
ONE_SIDED = Mistake("one_sided_band", "The band is drawn on one side of the mean only.")
ONE_SIGMA = Mistake(
    "one_sigma_band",
    "This band reaches one standard deviation each way, so it holds 68%, not 95%.",
    "A Gaussian value lies within 1.96 standard deviations of its mean 95 times in 100.",
)
WRONG_LEVEL = Mistake(
    "wrong_level",
    "The band has the right shape, but is not the 95% band.",
    "It should reach 1.96 standard deviations on each side, leaving out 2.5% above and 2.5% below.",
)
WRONG_BAND = Mistake(
    "",
    "Nothing on `ax` is the 95% band.",
    "It is centred on the kriging mean, closes at each observation, and is widest far from them.",
)
BAND_SLIPS = (
    Slip(
        "band_from_variance",
        lambda s: s.but(std=s.variance),
        "The band is built from the variance s², where it needs the standard deviation s.",
        "A band is in the units of y, and a variance in their square.",
    ),
    Slip(
        "constant_band",
        lambda s: s.but(std=np.full(len(s.x0), np.sqrt(s.sigma2))),
        "The band has the same width everywhere: it uses σ̂², not the kriging variance.",
        "It should close at the observations, and open between and beyond them.",
    ),
    Slip(
        "band_about_zero",
        lambda s: s.but(mean=0 * s.mean),
        "The band is centred on zero, not on the kriging mean.",
    ),
    Slip(
        "band_about_trend",
        lambda s: s.but(update=0.0),
        "The band is centred on the constant μ̂, not on the kriging mean.",
    ),
    Slip(
        "factor_under_root",
        lambda s: s.but(std=s.std / np.sqrt(1.96)),
        "The factor 1.96 is under the square root.",
    ),
    slips.TREND_TERM_MISSING,
    slips.SIGMA2_MISSING,
    slips.N_MINUS_ONE,
    slips.SAMPLE_VARIANCE,
    slips.PLAIN_MEAN,
)


def _faults_of_band(scene: Scene) -> Iterator[Mistake]:
    yield from (slip.mistake for slip in BAND_SLIPS if scene.shows_band(slip))
    if any(scene.shows_edge(sign * width) for width in WIDTHS for sign in (1, -1)):
        yield ONE_SIDED
    if scene.shows_band(widths=[1]):
        yield ONE_SIGMA
    things = scene.drawing.everything
    if all(hit.all() for hit in scene.on(things)) and scene.shows_mean():
        yield BAND_MISSING
    for width in WIDTHS:
        for upper, lower in zip(scene.on(things, width), scene.on(things, -width), strict=True):
            if len(upper) > 2 * scene.model.n and (upper | lower).all():
                yield PARTLY_DRAWN
    if np.any(np.diff(scene.given) < 0) and scene.shows_heights(WIDTHS):
        yield MISMATCHED_ORDER
    reach = (scene.envelope()[1, -1] - scene.model.mean[-1]) / scene.model.std[-1]
    yield WRONG_LEVEL if reach > 0.01 and scene.shows_band(widths=[reach]) else WRONG_BAND


@PlotTask(
    points=3,
    is_right=Scene.shows_band,
    faults=_faults_of_band,
    slips=BAND_SLIPS,
    widths=(-1.96, 1.96),
    hints=(
        "At each point the prediction is Gaussian, and 95% of it lies within 1.96 standard "
        "deviations of the mean.",
        "Your kriging_variance gives s², not s. Rounding can make it -1e-16, so clip it at zero "
        "before the root.",
        "ax.fill_between takes x0, a lower curve and an upper curve. Like a line, it follows the "
        "order of x0, so it is safest to sort x0 before predicting.",
    ),
)
def plot_band(
    ax: "Axes", x0: ArrayLike, x: ArrayLike, y: ArrayLike, law: Law, theta: float
) -> None:
    """Step 7: draw the 95% band, with the mean and the data, on `ax`."""
    from kriginglab.plots import style

    grid = np.sort(as_values(x0, "x0"))
    mean, variance = models.mean_and_variance(models.ordinary(x, y, law, theta), grid)
    lower, upper = mean - 1.96 * np.sqrt(variance), mean + 1.96 * np.sqrt(variance)
    plot_mean(ax, grid, x, y, law, theta)
    ax.fill_between(
        grid, lower, upper, color=style.BAND, alpha=style.BAND_ALPHA, linewidth=0, label="95% band"
    )
