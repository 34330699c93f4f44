"""The inverse of the sample covariance."""

import numpy as np

from bagus._utils._linalg import invert, rescale
from bagus._utils._typing import FloatArray
from bagus.baselines._estimator import ReferencePrecision
from bagus.baselines._search import scaled_covariance

# A column that the others explain to within this share of its variance depends on them.
_LEAST_UNEXPLAINED = 1e-12


class SampleInverse(ReferencePrecision):
    """The inverse of the sample covariance: the maximum-likelihood estimate, with no shrinkage.

    It needs more rows than columns, and has nothing to tune.

    Attributes
    ----------
    precision_, covariance_, partial_correlation_, adjacency_ : ndarray of shape (p, p)
        The estimate. The covariance is divided by the number of rows.
    location_ : ndarray of shape (p,)
        The column means.
    """

    def _estimate(self, centered: FloatArray) -> FloatArray:
        n_samples, p = centered.shape
        if n_samples <= p:
            raise ValueError(
                f"The sample covariance of {n_samples} rows and {p} columns is singular. Add rows, "
                "or use a penalised estimator such as GLasso or BagusCV."
            )
        correlation, factors = scaled_covariance(centered, standardize=True)
        inverse = invert(correlation)
        if inverse is None or np.max(inverse[0]) > 1 / _LEAST_UNEXPLAINED:
            raise ValueError(
                "The sample covariance is singular, as some column is a combination of others. "
                "Drop it, or use a penalised estimator such as GLasso or BagusCV."
            )
        self.converged_ = True
        return rescale(inverse[0], factors)
