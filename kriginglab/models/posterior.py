"""A Gaussian process conditioned on data: what the three kriging models have in common."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from kriginglab.core.inputs import (
    Array,
    Seed,
    as_points,
    as_values,
    check_choice,
    check_matrix_size,
    check_pointwise,
    describe_rows,
)
from kriginglab.core.linalg import (
    ROUNDING_ALLOWANCE,
    Cholesky,
    PseudoInverse,
    blocks,
    column_squares,
    reliable_cholesky,
)
from kriginglab.core.warnings import warn
from kriginglab.equations import cross_validation
from kriginglab.equations.observations import (
    Observations,
    check_column_order,
    merge_repeats,
    read_noise,
    read_observations,
)
from kriginglab.equations.solving import KEEP_JITTER, SINGULAR_CHOICES, MapWhitener, factorise
from kriginglab.equations.system import KrigingSystem
from kriginglab.equations.trends import KnownMean, Trend, least_squares, read_trend
from kriginglab.kernels.base import Kernel, Sum, check_kernel
from kriginglab.models.alerts import report_jitter, report_overshoot
from kriginglab.models.pickling import PickledByArguments
from kriginglab.models.prediction import Prediction
from kriginglab.models.summary import summarise
from kriginglab.simulation.fields import draw_centred

# Covariances held at a time while predicting: 8 MB, whatever the number of new points.
CHUNK_ENTRIES = 2**20


class Kriging(PickledByArguments):
    r"""What `SimpleKriging`, `OrdinaryKriging` and `UniversalKriging` can all do.

    Build one of those three; this class is their common type. With :math:`\mathbf K` the
    covariance of the observations, noise included, and :math:`\mathbf F` the trend's basis:

    .. math::
        \hat{\boldsymbol\beta} &= (\mathbf F^\top \mathbf K^{-1} \mathbf F)^{-1}
            \mathbf F^\top \mathbf K^{-1} \mathbf y \\
        m(x_0) &= \mathbf f(x_0)^\top \hat{\boldsymbol\beta}
            + \mathbf k_0^\top \mathbf K^{-1} (\mathbf y - \mathbf F \hat{\boldsymbol\beta}) \\
        s^2(x_0) &= k(x_0, x_0) - \mathbf k_0^\top \mathbf K^{-1} \mathbf k_0
            + \mathbf u_0^\top (\mathbf F^\top \mathbf K^{-1} \mathbf F)^{-1} \mathbf u_0 \\
        \mathbf u_0 &= \mathbf F^\top \mathbf K^{-1} \mathbf k_0 - \mathbf f(x_0)

    ``model(x0)`` is the mean alone. Predictions are of the noise-free process.

    Attributes
    ----------
    x, y : ndarray of shapes (n, d) and (n,)
        Read-only copies of the data, without any repeats that were merged.
    kernel : Kernel
    noise : float or ndarray of shape (n,)
        The variance of the measurement error.
    jitter : float
        The variance added to the diagonal to rescue a singular matrix; normally 0.
    trend_coefficients : ndarray of shape (p,)
        :math:`\hat{\boldsymbol\beta}` in your units; empty for simple kriging.
    """

    _own: tuple[str, ...] = ("x", "y", "kernel", "noise", "jitter", "trend_coefficients")
    _own += ("_columns", "_trend", "_basis", "_rough", "_system")

    def __init__(self, data: Observations, kernel: Kernel, trend: Trend, singular: str) -> None:
        check_kernel(kernel)
        if singular != KEEP_JITTER:
            check_choice(singular, "singular", SINGULAR_CHOICES)
        data = data if singular == "pseudo-inverse" else merge_repeats(data)
        self.x, self.y, self.noise, self._columns = data
        self.kernel = kernel
        self._trend = trend
        self._basis = trend.determined_basis(self.x)
        covariance = kernel(self.x)
        check_pointwise(trend.known, self.x, trend.known(self.x), "mean")
        check_pointwise(trend.basis, self.x, self._basis, "trend")
        check_pointwise(lambda some: kernel(some, self.x), self.x, covariance, "kernel")
        factor, self.jitter = factorise(covariance, self.noise, singular)
        if isinstance(factor, PseudoInverse):
            self._check_trend_survives(factor)

        # Taking out a rough trend first changes no result, but keeps a large offset in y from
        # swamping its variations.
        self._rough, residuals = least_squares(self._basis, self.y - trend.known(self.x))
        self._system = KrigingSystem(factor, self._basis, residuals)
        self.trend_coefficients = trend.in_user_units(self._rough + self._system.coefficients)
        self.trend_coefficients.flags.writeable = False
        if self.jitter:
            report_jitter(self.jitter, self._system.alpha, self.y)
        else:
            report_overshoot(self, self._system.alpha, self.x, self.y)

    def __call__(self, x0: ArrayLike) -> Array:
        points = self._new_points(x0)
        mean = np.empty(len(points))
        for rows, cross in self._chunks(self.kernel, points):
            mean[rows] = self._mean(points[rows], cross, self._trend.basis(points[rows]))
        return mean

    def predict(self, x0: ArrayLike) -> Prediction:
        """The mean and variance at the points `x0`, of shape (m,) or (m, d).

        The points are taken in chunks, so memory does not grow with their number.
        """
        return self._predict(self._new_points(x0), self.kernel, with_trend=True)

    def predict_term(self, x0: ArrayLike, term: int | Sequence[int]) -> Prediction:
        """The sub-model of one term of a sum of kernels, or of several terms together.

        `term` counts along ``kernel.terms`` from 0. The means of all the terms and `trend` add up
        to the model's mean. The variances do not add up: given the data, the terms are correlated.
        """
        terms = self.kernel.terms
        chosen = np.ravel(term).tolist()
        valid = all(isinstance(index, int) and 0 <= index < len(terms) for index in chosen)
        if not chosen or not valid or len(set(chosen)) < len(chosen):
            raise ValueError(
                f"term must be a position from 0 to {len(terms) - 1} in kernel.terms, or a list "
                f"of distinct ones; got {term!r}."
            )
        kernel = Sum(*(terms[index] for index in chosen))
        return self._predict(self._new_points(x0), kernel, with_trend=False)

    def trend(self, x0: ArrayLike) -> Array:
        """The trend alone at `x0`: the known mean, or the estimated one."""
        points = self._new_points(x0)
        coefficients = self._rough + self._system.coefficients
        return self._trend.known(points) + self._trend.basis(points) @ coefficients

    def covariance(self, x0: ArrayLike) -> Array:
        """The (m, m) covariance of the process at `x0` given the data, with the trend's share."""
        points = self._new_points(x0)
        advice = "Use fewer points, or predict for the variances alone"
        check_matrix_size(len(points), len(points), "The covariance of x0", advice)
        prior = self.kernel(points)
        covariance = self._system.covariance(prior, *self._whitened(points))
        covariance = (covariance + covariance.T) / 2
        np.fill_diagonal(covariance, _clip_variance(np.diag(covariance), np.diag(prior)))
        return covariance

    def weights(self, x0: ArrayLike) -> Array:
        """The kriging weights, shape (m, n): the mean at `x0` is ``weights @ model.y``.

        In simple kriging they apply to the departures from the known mean.
        """
        return self._system.weights(*self._whitened(self._new_points(x0))).T

    def sample(self, x0: ArrayLike, size: int = 1, rng: Seed = None) -> Array:
        """Draw `size` paths of the process given the data, shape (size, m).

        `rng` is a seed or a numpy ``Generator``.
        """
        points = self._new_points(x0, allow_empty=False)
        covariance = self.covariance(points)
        prior_variance = self.kernel.diagonal(points).max()
        return self(points) + draw_centred(covariance, size, rng, prior_variance)

    def log_likelihood(self) -> float:
        r"""The Gaussian log density of the data, with the trend at its estimate.

        .. math::
            -\tfrac12 \big[ n \log 2\pi + \log\det\mathbf K
            + (\mathbf y - \mathbf F\hat{\boldsymbol\beta})^\top \mathbf K^{-1}
              (\mathbf y - \mathbf F\hat{\boldsymbol\beta}) \big]
        """
        log_determinant = self._cholesky("The likelihood").log_determinant()
        misfit = np.sum(self._system.white_residuals**2)
        return -float(len(self.y) * np.log(2 * np.pi) + log_determinant + misfit) / 2

    def leave_one_out(self) -> Prediction:
        """Predict each observation from all the others, in closed form.

        The trend is estimated anew each time and the kernel is kept. These are predictions of
        observations, so their variance includes the noise.
        """
        cross_validation.check_can_leave_each_out(self._trend, self._basis)
        precision = column_squares(self._precision_root())
        return Prediction(self.y - self._system.alpha / precision, 1 / precision)

    def leave_k_out(self, folds: int | Iterable[ArrayLike]) -> Prediction:
        """Like `leave_one_out`, but each observation is left out together with its whole fold.

        `folds` is a list of lists of rows that holds each row once, or a number k, which takes the
        rows k at a time in their order.
        """
        root = self._precision_root()
        mean, variance = np.empty(len(self.y)), np.empty(len(self.y))
        for rows in cross_validation.read_folds(folds, len(self.y)):
            mean[rows], covariance = self._leave_out(root, rows)
            variance[rows] = np.diag(covariance)
        return Prediction(mean, variance)

    def leave_out(self, rows: ArrayLike) -> tuple[Array, Array]:
        """The joint mean and covariance of the observations in `rows`, given all the others."""
        chosen = cross_validation.read_rows(rows, len(self.y), "rows")
        return self._leave_out(self._precision_root(), chosen)

    def decorrelated_residuals(
        self,
        x_test: ArrayLike | None = None,
        y_test: ArrayLike | None = None,
        noise: ArrayLike | None = None,
    ) -> Array:
        r"""Residuals that are independent standard normal values if the model is right.

        .. math::
            \mathbf L^{-1} (\mathbf y_\text{test} - \mathbf m), \qquad
            \mathbf L \mathbf L^\top = \mathbf C + \tau^2 \mathbf I

        :math:`\mathbf C` is the model's covariance at `x_test`, and `noise` the variance of the
        test values' errors, by default the model's. With no test set, they are the n - p
        independent combinations of the leave-one-out residuals.
        """
        if x_test is None and y_test is None:
            self._cholesky("Decorrelation")
            complement = linalg.qr(self._system.orthonormal)[0][:, self._basis.shape[1] :]
            return complement.T @ self._system.white_residuals
        if x_test is None or y_test is None:
            raise ValueError("Give both x_test and y_test, or neither.")
        points = self._new_points(x_test, "x_test", allow_empty=False)
        values = as_values(y_test, "y_test", len(points), other="x_test")
        if noise is None and np.ndim(self.noise):
            raise ValueError("The model has a noise for each point: give noise for the test set.")
        errors = read_noise(self.noise if noise is None else noise, len(points), other="x_test")
        covariance = self.covariance(points) + errors * np.eye(len(points))
        factor = reliable_cholesky(covariance)
        rounding = 1e-13 * self.kernel.diagonal(points)
        if factor is None or (np.diag(factor.lower) ** 2 < rounding).any():
            raise ValueError(
                "Some points of x_test are fixed by the data or by each other, so their residuals "
                "have no variance. Use fewer test points, away from the data, or give noise."
            )
        return factor.whiten(values - self(points))

    def summary(self) -> str:
        """The parameters, the leave-one-out scores, any doubts, and what `auto_fit` compared."""
        return summarise(self)

    def __repr__(self) -> str:
        count, dimension = self.x.shape
        noise = "one for each point" if np.ndim(self.noise) else f"{self.noise:.6g}"
        return (
            f"<{type(self).__name__} of {count} points in {dimension}-D: "
            f"kernel {self.kernel!r}, noise {noise}>"
        )

    def _arguments(self) -> dict[str, Any]:
        singular = KEEP_JITTER if self.jitter else "jitter"
        singular = singular if isinstance(self._system.factor, Cholesky) else "pseudo-inverse"
        data = {"x": self.x, "y": self.y, "noise": self.noise, "columns": self._columns}
        return data | self._trend.arguments | {"kernel": self.kernel, "singular": singular}

    def _rebuild(self, mean: Any = None, trend: Any = None, **given: Any) -> None:
        data = read_observations(given["x"], given["y"], given["noise"])
        trend = KnownMean(mean) if trend is None else read_trend(trend, data.x)
        data = data._replace(columns=given["columns"])
        Kriging.__init__(self, data, given["kernel"], trend, given["singular"])

    def _new_points(self, x0: ArrayLike, name: str = "x0", allow_empty: bool = True) -> Array:
        check_column_order(x0, name, self._columns)
        return as_points(x0, name, self.x.shape[1], allow_empty)

    def _chunks(self, kernel: Kernel, points: Array) -> Iterator[tuple[slice, Array]]:
        for rows in blocks(len(points), max(CHUNK_ENTRIES // len(self.x), 256)):
            yield rows, kernel._evaluate(points[rows], self.x).T

    def _mean(self, points: Array, cross: Array, basis: Array) -> Array:
        rough = self._trend.known(points) + np.einsum("ij,j->i", basis, self._rough)
        return rough + self._system.mean(cross, basis)

    def _predict(self, points: Array, kernel: Kernel, with_trend: bool) -> Prediction:
        mean, variance = np.empty(len(points)), np.empty(len(points))
        prior = kernel.diagonal(points)
        whiten = MapWhitener(self._system.factor, len(points))
        for rows, cross in self._chunks(kernel, points):
            if with_trend:
                basis = self._trend.basis(points[rows])
                mean[rows] = self._mean(points[rows], cross, basis)
            else:
                basis = np.zeros((cross.shape[1], self._basis.shape[1]))
                mean[rows] = self._system.mean(cross, basis)
            variance[rows] = self._system.variance(prior[rows], whiten(cross), basis)
        return Prediction(mean, _clip_variance(variance, prior))

    def _whitened(self, points: Array) -> tuple[Array, Array]:
        cross = self.kernel(points, self.x).T
        return self._system.factor.whiten(cross), self._trend.basis(points)

    def _cholesky(self, purpose: str) -> Cholesky:
        if not isinstance(self._system.factor, Cholesky):
            raise ValueError(
                f"{purpose} needs an invertible covariance matrix, and this model uses the "
                "pseudo-inverse of a singular one. Remove the redundant points, or give some noise."
            )
        return self._system.factor

    def _precision_root(self) -> Array:
        self._cholesky("Cross-validation")
        return self._system.precision_root()

    def _leave_out(self, root: Array, rows: cross_validation.Rows) -> tuple[Array, Array]:
        cross_validation.check_can_leave_out(self._trend, self._basis, rows)
        errors, covariance = cross_validation.left_out_errors(root, self._system.alpha, rows)
        return self.y[rows] - errors, covariance

    def _check_trend_survives(self, factor: PseudoInverse) -> None:
        orthonormal = linalg.qr(self._basis, mode="economic")[0]
        if (linalg.svdvals(factor.range.T @ orthonormal) > 1e-8).sum() < self._basis.shape[1]:
            raise ValueError(
                "With the pseudo-inverse the points cannot determine the trend: part of it lies in "
                "the null space of the kernel. Choose a simpler trend, or give some noise."
            )


def _clip_variance(variance: Array, prior: Array) -> Array:
    if not np.isfinite(variance).all():
        rows = describe_rows(np.flatnonzero(~np.isfinite(variance)))
        raise ValueError(f"The variance overflows at x0, {rows}. Rescale x or y.")
    if len(negative := np.flatnonzero(variance < -ROUNDING_ALLOWANCE * prior.max(initial=0))):
        warn(
            f"The variance at x0 came out as low as {variance.min():.2g} in "
            f"{describe_rows(negative)}, and was set to 0. The kernel may not be a valid "
            "covariance, or the matrix is nearly singular."
        )
    return variance.clip(min=0)
