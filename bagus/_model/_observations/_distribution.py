"""The distribution that a fit gives to a row."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from bagus._utils._gaussian import centre_and_fill, log_likelihood
from bagus._utils._sparse import Symmetric, dense
from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class RowDistribution:
    """A multivariate t with the inverse scatter matrix ``precision``; normal if df is infinite."""

    location: FloatArray
    stored_precision: Symmetric
    log_determinant: float
    df: float = np.inf

    @property
    def precision(self) -> FloatArray:
        return dense(self.stored_precision)

    def distances(self, X: FloatArray) -> FloatArray:
        """Return each row's squared Mahalanobis distance, over the cells that it has."""
        return self._distances_and_gaps(X)[0]

    def log_likelihood(self, X: FloatArray) -> float:
        """Return the log density of the observed cells, summed over rows."""
        if self.df == np.inf:
            return log_likelihood(self.location, self.precision, self.log_determinant, X)
        distances, log_determinant_of_gaps = self._distances_and_gaps(X)
        df, n_cells = self.df, np.sum(~np.isnan(X), axis=1)
        by_row = (
            gammaln((df + n_cells) / 2)
            - gammaln(df / 2)
            - n_cells / 2 * np.log(df * np.pi)
            - (df + n_cells) / 2 * np.log1p(distances / df)
        )
        return float(by_row.sum() + (len(X) * self.log_determinant - log_determinant_of_gaps) / 2)

    def _distances_and_gaps(self, X: FloatArray) -> tuple[FloatArray, float]:
        centred, log_determinant_of_gaps = centre_and_fill(self.location, self.precision, X, None)
        return np.einsum("ij,ij->i", centred @ self.precision, centred), log_determinant_of_gaps
