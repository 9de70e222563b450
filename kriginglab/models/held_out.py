"""How well a model accounts for observations: its likelihood, and predictions without them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from kriginglab.core.inputs import Array, Seed
from kriginglab.core.linalg import column_squares
from kriginglab.equations import cross_validation
from kriginglab.models.conditioning import Conditioned
from kriginglab.models.prediction import Prediction, in_units_of_y


class HeldOut(Conditioned):
    """The methods of `Kriging` that look at its own observations."""

    def log_likelihood(self) -> float:
        r"""The Gaussian log density of the data, with the trend at its estimate.

        .. math::
            -\tfrac12 \big[ n \log 2\pi + \log\det\mathbf K
            + (\mathbf y - \mathbf F\hat{\boldsymbol\beta})^\top \mathbf K^{-1}
              (\mathbf y - \mathbf F\hat{\boldsymbol\beta}) \big]

        With a transform :math:`g`, this is taken at :math:`g(y)` and :math:`\sum_i \log g'(y_i)`
        is added. It is then a density of y itself, and compares with that of any other transform.
        Observed gradients, averages and integrals count among the data.

        Returns
        -------
        float

        Examples
        --------
        >>> import kriginglab as kl
        >>> round(kl.SimpleKriging([0.0], [1.0], kl.Matern52()).log_likelihood(), 4)
        -1.4189
        """
        self._refuse_unbounded("log_likelihood")
        log_determinant = self._cholesky("The likelihood").log_determinant()
        misfit = np.sum(self._system.white_residuals**2)
        jacobian = self.transform.log_jacobian(self.y) if self.transform else 0.0
        jacobian += float(np.log(self._stack.scales).sum()) if self._stack else 0.0
        return jacobian - float(len(self._basis) * np.log(2 * np.pi) + log_determinant + misfit) / 2

    def leave_one_out(self) -> Prediction:
        """Predict each observation from all the others, in closed form.

        The trend is estimated anew each time and the kernel is kept. These are predictions of
        observations, so their variance includes the noise. A gradient is left out together with the
        value at its point; averages and integrals stay.

        Returns
        -------
        Prediction
            Of each observation, in the order of ``model.y``.

        Examples
        --------
        >>> import kriginglab as kl
        >>> kl.OrdinaryKriging(range(3), [1.0, 3.0, 8.0], kl.White()).leave_one_out().mean.round(6)
        array([5.5, 4.5, 2. ])
        """
        if self._stack:
            return self.leave_k_out(1)
        cross_validation.check_can_leave_each_out(self._trend, self._basis)
        precision = column_squares(self._precision_root())
        gaussian = Prediction(self._values - self._system.alpha / precision, 1 / precision)
        return in_units_of_y(gaussian, self.transform)

    def cross_validate(self, folds: int = 5, rng: Seed = 0) -> Prediction:
        """Deal the rows at random into `folds` folds, and predict each fold from the others.

        The folds' sizes differ by one at most. `rng` is a seed or a numpy ``Generator``.

        Returns
        -------
        Prediction
            Of each observation, in the order of ``model.y``, as for `leave_one_out`.

        Examples
        --------
        >>> import kriginglab as kl
        >>> model = kl.OrdinaryKriging(range(20), range(20), kl.Matern52(length=30.0))
        >>> kl.q2(model.y, model.cross_validate(5)) > 0.99
        True
        """
        return self.leave_k_out(cross_validation.random_folds(folds, len(self.y), rng))

    def leave_k_out(self, folds: int | Iterable[ArrayLike]) -> Prediction:
        """Like `leave_one_out`, but each observation is left out together with its whole fold.

        A number k is the **size** of a fold, not the number of folds: ``leave_k_out(5)`` leaves
        out rows 0 to 4, then 5 to 9, and so on. For five folds, call ``cross_validate(5)``.
        `folds` may also be a list of lists of rows that holds each row once.

        Returns
        -------
        Prediction
            Of each observation, in the order of ``model.y``.

        Examples
        --------
        >>> import kriginglab as kl
        >>> model = kl.OrdinaryKriging(range(4), [1.0, 3.0, 10.0, 20.0], kl.White())
        >>> model.leave_k_out(2).mean.round(6)
        array([15., 15.,  2.,  2.])
        """
        root = self._precision_root()
        mean, variance = np.empty(len(self.y)), np.empty(len(self.y))
        for rows in cross_validation.read_folds(folds, len(self.y)):
            mean[rows], covariance = self._leave_out(root, rows)
            variance[rows] = np.diag(covariance)
        return in_units_of_y(Prediction(mean, variance), self.transform)

    def leave_out(self, rows: ArrayLike) -> tuple[Array, Array]:
        """The joint mean and covariance of the observations in `rows`, given all the others.

        Returns
        -------
        mean, covariance : ndarray of shapes (k,) and (k, k), for k rows

        Examples
        --------
        >>> import kriginglab as kl
        >>> mean, covariance = kl.OrdinaryKriging(range(3), [1, 3, 8], kl.White()).leave_out([0, 1])
        >>> mean.round(6), covariance.round(6).tolist()
        (array([8., 8.]), [[2.0, 1.0], [1.0, 2.0]])
        """
        self._refuse_transform("leave_out", "leave_k_out answers in the units of y.")
        chosen = cross_validation.read_rows(rows, len(self.y), "rows")
        return self._leave_out(self._precision_root(), chosen)

    def _independent_contrasts(self) -> Array:
        self._cholesky("Decorrelation")
        complement = linalg.qr(self._system.orthonormal)[0][:, self._basis.shape[1] :]
        return complement.T @ self._system.white_residuals

    def _precision_root(self) -> Array:
        self._cholesky("Cross-validation")
        if len(self.y) == 0:
            raise ValueError("Cross-validation leaves out values at points, and y holds none.")
        return self._system.precision_root()

    def _leave_out(self, root: Array, rows: cross_validation.Rows) -> tuple[Array, Array]:
        out, own = self._stack.with_their_slopes(rows) if self._stack else rows, slice(len(rows))
        cross_validation.check_can_leave_out(self._trend, self._basis, out, named=rows)
        errors, covariance = cross_validation.left_out_errors(root, self._system.alpha, out)
        return self._values[rows] - errors[own], covariance[own, own]
