"""What the baselines share: checking the rows, and turning a matrix into fitted attributes."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from bagus._estimators._base import GraphEstimator, PrecisionEstimator
from bagus._model._duplicates import proportional_pairs
from bagus._model._statistics import SufficientStatistics
from bagus._utils._linalg import invert, rescale
from bagus._utils._messages import list_names
from bagus._utils._parallel import one_blas_thread
from bagus._utils._typing import FloatArray


class ReferenceEstimator(GraphEstimator):
    """Subclasses estimate a matrix from the centred columns that vary, and then store it."""

    converged_: bool

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Estimate the graph.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows, with no missing cells. A constant column becomes an isolated node.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        rows = self._check_training_rows(X)
        self.__dict__.pop("results_", None)
        self._set_aside(SufficientStatistics.of(rows).constant_columns())
        self.location_ = rows.mean(axis=0)
        with one_blas_thread():
            self._store(self._estimate((rows - self.location_)[:, self._varying]))
        if not self.converged_:
            self._warn(
                f"{type(self).__name__} did not converge. Raise max_iter, tol or the penalty.",
                "convergence",
            )
        return self

    def _estimate(self, centered: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _store(self, estimate: FloatArray) -> None:
        raise NotImplementedError

    def _refuse_duplicates(self, covariance: FloatArray) -> None:
        """Stop a search whose penalty cannot keep a perfect fit from growing without limit."""
        if pairs := proportional_pairs(covariance):
            names = list_names(self._labels[self._varying][list(pairs[0])])
            raise ValueError(
                f"The columns {names} are proportional, so each predicts the other exactly and "
                f"{type(self).__name__} has no best fit. Drop one of them, or give a penalty."
            )


class ReferencePrecision(ReferenceEstimator, PrecisionEstimator):
    """A baseline whose estimate is a precision matrix, though perhaps not a definite one."""

    def _store(self, estimate: FloatArray) -> None:
        # A constant column gets a typical precision, so that the matrix can be inverted.
        precision = self._embed(estimate, float(np.median(estimate.diagonal())))
        inverse = invert(precision)
        self.precision_, self.positive_definite_ = precision, inverse is not None
        self.covariance_ = linalg.pinvh(precision) if inverse is None else inverse[0]
        self.adjacency_ = precision != 0
        np.fill_diagonal(self.adjacency_, False)
        # An entry of the diagonal that is not positive leaves its partial correlations undefined.
        diagonal = np.where(precision.diagonal() > 0, precision.diagonal(), np.nan)
        self.partial_correlation_ = np.where(
            self.adjacency_, -rescale(precision, diagonal**-0.5), 0
        )
        np.fill_diagonal(self.partial_correlation_, 1)
        if inverse is None:
            self._warn(
                f"{type(self).__name__}'s estimate is not positive definite: its least eigenvalue "
                f"is {linalg.eigvalsh(precision)[0]:.3g}. The graph stands, but a likelihood or a "
                "forecast needs another penalty, or an estimator such as GLasso or BagusCV.",
                "indefinite",
            )
