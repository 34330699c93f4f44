"""CLIME."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._arguments import check_number
from bagus._utils._linalg import rescale
from bagus._utils._typing import FloatArray
from bagus.baselines import _search
from bagus.baselines._constrained_l1 import column_path, keep_smaller
from bagus.baselines._estimator import ReferencePrecision

# At a penalty of 1 the estimate is zero; the path starts a little below.
_LARGEST_PENALTY = 0.8
# The path ends at this multiple of sqrt(log(p) / n), where estimates are dense with noise.
_SMALLEST_MULTIPLE = 0.2


class CLIME(ReferencePrecision):
    """The constrained L1 estimator of Cai, Liu and Luo (2011).

    Column ``j`` is the vector ``b`` of least L1 norm with ``max(abs(S @ b - e_j)) <= penalty``,
    found exactly. Of each pair of entries, the smaller in size is kept. Nothing makes the result
    positive definite: if it is not, ``fit`` warns and ``positive_definite_`` is false.

    Parameters
    ----------
    penalty : float or None
        Between 0 and 1. None chooses among 40 values by the held-out score-matching loss
        ``tr(Theta S Theta) / 2 - tr(Theta)``, which unlike the likelihood needs no determinant.
    cv : int or scikit-learn splitter
        The folds. A number gives consecutive blocks of rows, whereas `bagus.BagusCV` shuffles.
    standardize : bool
        Whether to divide each column by its standard deviation first, which is not the unit-free
        scale of `bagus.Bagus`. Results are in the data's units either way.

    Attributes
    ----------
    positive_definite_ : bool
        Whether ``precision_`` is. The other attributes are those of :class:`GLasso`, but for
        ``n_iter_``.

    References
    ----------
    Cai, Liu and Luo (2011), A constrained L1 minimization approach to sparse precision matrix
    estimation.
    """

    def __init__(
        self, penalty: float | None = None, *, cv: Any = 5, standardize: bool = False
    ) -> None:
        self.penalty = penalty
        self.cv = cv
        self.standardize = standardize

    def _estimate(self, centered: FloatArray) -> FloatArray:
        if self.penalty is None:
            self.results_ = self._cross_validate(centered)
            self.penalty_ = _search.best_penalty(self.results_)
        else:
            self.penalty_ = check_number("penalty", self.penalty, 0, 1)
        sample, factors = _search.scaled_covariance(centered, standardize=self.standardize)
        columns = next(column_path(sample, [self.penalty_]), None)
        if columns is None:
            raise ValueError(
                f"CLIME has no solution at penalty={self.penalty_:g}, because the covariance is "
                "singular. Raise the penalty, or leave it at None."
            )
        self.converged_ = True
        return rescale(keep_smaller(columns), factors)

    def _cross_validate(self, centered: FloatArray) -> pd.DataFrame:
        n_samples, p = centered.shape
        smallest = _SMALLEST_MULTIPLE * np.sqrt(np.log(max(p, 2)) / n_samples)
        penalties = np.geomspace(_LARGEST_PENALTY, smallest, _search.N_PENALTIES)

        def losses(fold: _search.Fold) -> Iterator[float]:
            for precision in map(keep_smaller, column_path(fold.train, penalties)):
                yield float(np.vdot(precision @ fold.test, precision) / 2 - np.trace(precision))

        folds = _search.make_folds(centered, self.cv, standardize=self.standardize)
        # On a hub or a cycle the loss climbs far before it falls to its least, so none is skipped.
        results = _search.walk(
            penalties, _search.mean_over_folds(map(losses, folds)), margin=np.inf
        )
        if results.empty:
            raise ValueError(
                "CLIME has no solution at any penalty tried, because the covariance is singular "
                "and the columns differ in scale. Pass standardize=True."
            )
        return results
