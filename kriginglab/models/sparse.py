"""Kriging through a few inducing points, for smooth and noisy data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kriginglab.core.inputs import Array, PointFunction, as_count, check_matrix_size
from kriginglab.core.linalg import Cholesky, blocks, column_squares, product
from kriginglab.core.warnings import warn
from kriginglab.equations.neighbours import Metric, spread_out
from kriginglab.equations.observations import Observations
from kriginglab.equations.solving import factorise
from kriginglab.equations.trends import KnownMean
from kriginglab.estimation.progress import ProgressBar
from kriginglab.kernels import Kernel
from kriginglab.models.approximate import WITHOUT_FIT, Approximation, read_data, refused
from kriginglab.models.predicting import CHUNK_ENTRIES, clip_variance
from kriginglab.models.summary import describe_mean


class SparseKriging(Approximation):
    r"""Simple kriging through q inducing points, in Titsias's variational form (2009).

    With :math:`\mathbf K_{qq} = \mathbf L \mathbf L^\top`, the data are regressed on the q features
    :math:`\boldsymbol\phi_i = \mathbf L^{-1} \mathbf k_q(x_i)`, at a cost of :math:`O(nq^2)`. For a
    zero mean:

    .. math::
        \mathbf A &= \mathbf I + \sum_i \boldsymbol\phi_i \boldsymbol\phi_i^\top / \tau_i^2 \\
        m(x_0) &= \boldsymbol\phi_0^\top \mathbf A^{-1} \sum_i \boldsymbol\phi_i y_i / \tau_i^2 \\
        s^2(x_0) &= \boldsymbol\phi_0^\top \mathbf A^{-1} \boldsymbol\phi_0
            + k(x_0, x_0) - \boldsymbol\phi_0^\top \boldsymbol\phi_0

    The last two terms are the variance that the features miss. If the inducing points are the
    observed ones, this is exact kriging.

    Parameters
    ----------
    x, y, kernel, mean
        As for `SimpleKriging`.
    noise : float or array of shape (n,)
        The variance of the measurement error. It must be given, and positive.
    inducing : int, or array of shape (q,) or (q, d)
        The points; or at most how many to choose from `x`, far apart in the kernel's metric.

    Attributes
    ----------
    inducing : ndarray of shape (q, d)
    lower_bound : float
        Titsias's bound, which the exact log-likelihood is never below. It rises as inducing points
        are added, and stops rising when there are enough.
    jitter : float
        The variance added to the diagonal of a singular :math:`\mathbf K_{qq}`; normally 0.

    Examples
    --------
    >>> import numpy as np
    >>> import kriginglab as kl
    >>> x = np.linspace(0, 1, 50_000)
    >>> y = np.sin(6 * x) + np.random.default_rng(0).normal(0, 0.3, 50_000)
    >>> kl.SparseKriging(x, y, kl.Matern52(0.5), noise=0.09, inducing=17)([np.pi / 12]).round(1)
    array([1.])
    """

    _own = (*Approximation._own, "inducing", "jitter", "lower_bound")
    _own += ("_prior", "_posterior", "_white_data")
    fit: Any = classmethod(refused("fit", WITHOUT_FIT))

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        kernel: Kernel,
        mean: float | PointFunction = 0.0,
        noise: ArrayLike = 0.0,
        inducing: int | ArrayLike = 200,
    ) -> None:
        self._build(read_data(x, y, noise, kernel), kernel, mean, inducing)

    def _build(self, data: Observations, kernel: Kernel, mean: Any, inducing: Any) -> None:
        if not np.all(data.noise):
            raise ValueError(
                "SparseKriging needs a positive noise at every point, since a few inducing points "
                "cannot pass through all the data. Give noise, or use LocalKriging."
            )
        self._keep(data, kernel, KnownMean(mean))
        self.inducing = self._read_inducing(inducing)
        self._prior, self.jitter = factorise(kernel(self.inducing), 0.0, "jitter")
        if self.jitter:
            warn(
                "The covariance matrix of the inducing points is singular to working precision. "
                f"Added a jitter of {self.jitter:.1e} to its diagonal. Fewer points would do."
            )
        self._regress()

    def _regress(self) -> None:
        deviations = np.sqrt(np.broadcast_to(self.noise, len(self.y)))
        values = (self.y - self._trend.known(self.x)) / deviations
        precision, projection = np.eye(len(self.inducing)), np.zeros(len(self.inducing))
        missed = np.sum(self.kernel.diagonal(self.x) / deviations**2)
        for rows in self._chunks(len(self.y)):
            features = self._features(self.x[rows]) / deviations[rows]
            precision += product(features, features.T)
            projection += np.einsum("qn,n->q", features, values[rows])
            missed -= column_squares(features).sum()
        if (posterior := Cholesky.attempt(precision)) is None:
            raise ValueError(
                "noise is so small beside the kernel's variance that the regression on the "
                "inducing points is singular. Give more noise, or use LocalKriging."
            )
        self._posterior, self._white_data = posterior, posterior.whiten(projection)
        # The likelihood of the regression, less half the variance that it misses over the noise.
        log_determinant = np.log(2 * np.pi * deviations**2).sum() + posterior.log_determinant()
        misfit = np.sum(values**2) - np.sum(self._white_data**2)
        self.lower_bound = -float(log_determinant + misfit + missed) / 2

    def _predict(self, points: Array, progress: bool | None) -> tuple[Array, Array]:
        prior, chunks = self.kernel.diagonal(points), self._chunks(len(points))
        mean, variance = self._trend.known(points).copy(), prior.copy()
        with ProgressBar(len(chunks), progress, "Kriging") as bar:
            for rows in bar.over(chunks):
                features = self._features(points[rows])
                white = self._posterior.whiten(features)
                mean[rows] += np.einsum("qm,q->m", white, self._white_data)
                variance[rows] += column_squares(white) - column_squares(features)
        return mean, clip_variance(variance, prior)

    def _features(self, points: Array) -> Array:
        return self._prior.whiten(self.kernel._evaluate(points, self.inducing).T)

    def _chunks(self, count: int) -> list[slice]:
        return list(blocks(count, max(CHUNK_ENTRIES // len(self.inducing), 256)))

    def _read_inducing(self, inducing: Any) -> Array:
        is_count = np.ndim(inducing) == 0
        if is_count:
            size = min(as_count(inducing, "inducing, as a number of points,"), len(self.x))
        else:
            points = self._new_points(inducing, "inducing", allow_empty=False)
            size = len(points)
        check_matrix_size(size, size, "inducing", "Use fewer inducing points")
        if is_count:
            points = self.x[spread_out(Metric(self.kernel, self.x)(self.x), size)]
        # A second copy of a point would add nothing but a singular matrix.
        points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
        points.flags.writeable = False
        return points

    def _settings(self) -> Iterator[tuple[str, str]]:
        yield "trend", describe_mean(self._trend.arguments["mean"])
        yield "inducing points", f"{len(self.inducing):,}"
        if self.jitter:
            yield "jitter", f"{self.jitter:.1e}, added because their matrix is singular"
        yield "log-likelihood", f"at least {self.lower_bound:.2f}"

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | self._trend.arguments | {"inducing": self.inducing}
