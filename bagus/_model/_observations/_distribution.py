"""The distribution that a fit gives to a row."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from bagus._utils._gaussian import centre_and_fill, distances_of
from bagus._utils._sparse import Symmetric, dense
from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class RowDistribution:
    """A multivariate t with the inverse scatter matrix ``precision``; normal if df is infinite.

    The matrix is singular in ``n_hidden`` directions, of which the distribution says nothing.
    """

    location: FloatArray
    stored_precision: Symmetric
    log_determinant: float
    df: float = np.inf
    n_hidden: int = 0

    @property
    def precision(self) -> FloatArray:
        return dense(self.stored_precision)

    def distances(self, X: FloatArray) -> FloatArray:
        """Return each row's squared Mahalanobis distance, over the cells that it has."""
        return self._distances_and_gaps(X, None)[0]

    def log_likelihood(self, X: FloatArray, counts: FloatArray) -> float:
        """Return the log density of the observed cells, summed over rows that count so often."""
        # The density of a filled row, over the conditional density of its gaps at their mean.
        distances, log_determinant_of_gaps = self._distances_and_gaps(X, counts)
        df, n_cells = self.df, np.sum(~np.isnan(X), axis=1) - self.n_hidden
        if df == np.inf:
            by_row = -(distances + n_cells * np.log(2 * np.pi)) / 2
        else:
            by_row = (
                gammaln((df + n_cells) / 2)
                - gammaln(df / 2)
                - n_cells / 2 * np.log(df * np.pi)
                - (df + n_cells) / 2 * np.log1p(distances / df)
            )
        return float(counts @ (by_row + self.log_determinant / 2) - log_determinant_of_gaps / 2)

    def _distances_and_gaps(
        self, X: FloatArray, counts: FloatArray | None
    ) -> tuple[FloatArray, float]:
        centred, of_gaps = centre_and_fill(self.location, self.precision, X, None, counts)
        return distances_of(centred, self.precision), of_gaps
