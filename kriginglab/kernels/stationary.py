"""Kernels made from a correlation law of the scaled lag."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist, pdist, squareform

from kriginglab.core.inputs import Array, check_choice
from kriginglab.kernels.base import Kernel
from kriginglab.kernels.formula import LOG_STEP, for_each_axis


class Stationary(Kernel):
    r"""A variance times a correlation law :math:`R` of the lag :math:`h = x - x'`.

    .. math::
        k_\text{radial}(h) = \sigma^2 R\Big(\sqrt{\textstyle\sum_j (h_j/\theta_j)^2}\Big),
        \qquad
        k_\text{product}(h) = \sigma^2 \prod_j R\big(|h_j|/\theta_j\big).

    Parameters
    ----------
    length : float or sequence of float
        The length :math:`\theta`: one for all inputs, or one for each.
    variance : float
        The variance :math:`\sigma^2` of the process.
    form : {"radial", "product"}
        How the law extends to several inputs. On a line the two agree.

    Examples
    --------
    A law of your own is one method. It can then be combined, sampled and fitted like the others.

    >>> class Cauchy(Stationary):
    ...     def correlation(self, t):
    ...         return 1 / (1 + t**2)
    >>> Cauchy(length=2.0)([0.0], [2.0])
    array([[0.5]])
    """

    parameter_names: tuple[str, ...] = ("length", "variance")

    def __init__(
        self, length: ArrayLike = 1.0, variance: float = 1.0, form: str = "radial"
    ) -> None:
        check_choice(form, "form", ("radial", "product"))
        self.length = self._checked("length", length)
        self.variance = float(self._checked("variance", variance))
        self.form = form

    def correlation(self, t: Array) -> Array:
        r"""The law :math:`R(t)` on an array of scaled lags :math:`t \ge 0`, with R(0) = 1."""
        raise NotImplementedError(f"{type(self).__name__} must define correlation(self, t).")

    def matrix(self, x1: Array, x2: Array) -> Array:
        lengths = self._lengths(x1.shape[1])
        # Points are subtracted before they are scaled, which keeps map coordinates accurate.
        if self.form == "radial" and len(lengths) > 1:
            return self.variance * self.correlation(cdist(x1, x2, w=lengths**-2.0))
        covariance = np.full((len(x1), len(x2)), self.variance)
        for axis, length in enumerate(lengths):
            covariance *= self.correlation(np.abs(x1[:, axis, None] - x2[:, axis]) / length)
        return covariance

    @property
    def stationary(self) -> bool:
        return True

    def _arguments(self) -> list[str]:
        return super()._arguments() + ([] if self.form == "radial" else ["form='product'"])

    def _lengths(self, dimension: int) -> Array:
        return for_each_axis(self.length, dimension, "length")

    def _diagonal(self, x: Array) -> Array:
        return np.full(len(x), self._evaluate(x[:1], x[:1]).item())

    def _gradient(self, x: Array, name: str) -> Array:
        if name == "variance":
            return super()._gradient(x, name)
        lags = pair_lags(x)
        slopes = self._log_slopes(lags, name) * self._at_lags(lags)
        return np.array([squareform(slope) for slope in slopes])

    def _decay(self, t: Array) -> Array:
        """-d log R / d log t. The built-in laws replace these differences by their formula."""
        step = np.exp(LOG_STEP)
        fall = (self.correlation(t / step) - self.correlation(t * step)) / (2 * LOG_STEP)
        return ratio(fall, self.correlation(t))

    def _scaled(self, lags: Array) -> Array:
        """What the law is applied to: (d, pairs) for the product form, (1, pairs) if radial."""
        scaled = lags * (1 / self._lengths(len(lags)))[:, None]
        if self.form == "product" or len(lags) == 1:
            return scaled
        return np.sqrt(np.einsum("jp,jp->p", scaled, scaled))[None]

    def _at_lags(self, lags: Array) -> Array:
        """The covariances at absolute lags of shape (d, pairs)."""
        return self.variance * self.correlation(self._scaled(lags)).prod(axis=0)

    def _log_slopes(self, lags: Array, name: str) -> Array:
        """d log k / d log parameter at absolute lags, shape (size of the parameter, pairs)."""
        if name == "variance":
            return np.ones((1, lags.shape[1]))
        if name != "length":
            slopes = self._differences(name, lambda kernel: kernel._at_lags(lags))
            return ratio(slopes, self._at_lags(lags))
        t = self._scaled(lags)
        decay = self._decay(t)
        if np.size(self.length) == 1:
            return decay.sum(axis=0, keepdims=True)
        if self.form == "product":
            return decay
        # Each axis takes its share of the squared distance.
        return (lags * (1 / np.reshape(self.length, (-1, 1)))) ** 2 * ratio(decay, t**2)


def pair_lags(x: Array) -> Array:
    """The absolute lags of all pairs i < j along each axis, shape (d, n(n - 1)/2)."""
    return np.array([pdist(column[:, None], "cityblock") for column in x.T])


def ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, and 0 where the denominator is 0."""
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)
