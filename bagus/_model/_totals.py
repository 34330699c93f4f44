"""Columns that are made from others, such as totals and copies: ``weights @ row + intercept``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse, stats

from bagus._utils._messages import list_names, list_texts
from bagus._utils._typing import FloatArray, IndexArray

# An exact total is left this share of its variance, so that the covariance has an inverse.
_LEAST_LEFT = 1e-6
# A sum that was found in a sample of the rows may leave no more than this of all of them.
_MOST_LEFT = 0.01
# A later row may break a sum, so its errors have heavy tails.
_DF = 4
_EXACT = 1e-6  # of a standard deviation, which allows for single precision
_NAMED = 3


@dataclass(frozen=True)
class Totals:
    """Each of the ``columns`` has a row of ``sparse_weights``, and the variance that they leave."""

    columns: IndexArray
    sparse_weights: sparse.csr_array
    intercepts: FloatArray
    variances: FloatArray

    @classmethod
    def of(cls, X: FloatArray, sets: Sequence[tuple[int, IndexArray]]) -> Totals | None:
        """Regress each total on its parts, and keep those that are exact but for rounding.

        Measured columns may nearly add up too, and are no totals.
        """
        found = []
        for total, parts in sorted(sets, key=lambda each: each[0]):
            cells = X[:, np.r_[total, parts]]
            cells = cells[~np.isnan(cells).any(axis=1)]
            means, sizes = cells.mean(axis=0), cells.std(axis=0)
            if not sizes.all():
                continue
            cells = (cells - means) / sizes
            slopes = np.linalg.lstsq(cells[:, 1:], cells[:, 0], rcond=None)[0]
            errors, gaps = cells[:, 0] - cells[:, 1:] @ slopes, np.diff(np.sort(cells, 0), axis=0)
            steps = gaps.min(axis=0, where=gaps > _EXACT, initial=np.inf) * np.r_[1, slopes]
            # The median lets a few totals be mistyped.
            is_exact = np.median(np.abs(errors)) < max(np.linalg.norm(steps) / 3, _EXACT)
            if is_exact and (left := errors.var()) < _MOST_LEFT:
                slopes *= sizes[0] / sizes[1:]
                row = sparse.csr_array((slopes, parts, [0, len(parts)]), shape=(1, X.shape[1]))
                variance = max(left, _LEAST_LEFT) * sizes[0] ** 2
                found.append((total, row, means[0] - slopes @ means[1:], variance))
        if not found:
            return None
        columns, rows, intercepts, variances = zip(*found, strict=True)
        weights = sparse.csr_array(sparse.vstack(rows))
        return cls(np.array(columns), weights, np.array(intercepts), np.array(variances))

    @classmethod
    def of_whole_rows(cls, X: FloatArray) -> Totals:
        """State that all rows have one sum, as their most variable column being the rest of it."""
        X = X[~np.isnan(X).any(axis=1)]
        sums, variances, weights = X.sum(axis=1), X.var(axis=0), np.where(X.any(axis=0), -1.0, 0)
        weights[widest := np.argmax(variances)] = 0
        left = max(sums.var(), _LEAST_LEFT * variances[widest])
        row = sparse.csr_array(weights[None])
        return cls(np.array([widest]), row, np.array([sums.mean()]), np.array([left]))

    @cached_property
    def weights(self) -> FloatArray:
        return self.sparse_weights.toarray()

    @property
    def constraints(self) -> FloatArray:
        """The matrix that takes a row to the ``intercepts``."""
        constraints = -self.weights
        constraints[np.arange(len(self.columns)), self.columns] = 1
        return constraints

    def log_density(self, X: FloatArray) -> FloatArray:
        """Return that of each row's totals given their parts. One with a gap counts for nothing."""
        errors = np.nan_to_num(X) @ self.constraints.T - self.intercepts
        by_total = stats.t.logpdf(errors, _DF, scale=np.sqrt(self.variances * (1 - 2 / _DF)))
        return np.sum(by_total, axis=1, where=~(np.isnan(X) @ (self.constraints != 0).T))

    def extend(self, location: FloatArray, covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Put the totals' moments among those of their parts."""
        location, covariance = location.copy(), covariance.copy()
        location[self.columns] = self.weights @ location + self.intercepts
        covariance[self.columns] = self.weights @ covariance
        covariance[:, self.columns] = covariance @ self.weights.T
        covariance[self.columns, self.columns] += self.variances
        return location, (covariance + covariance.T) / 2

    def condition(self, covariance: FloatArray) -> FloatArray:
        """Narrow a covariance to that of rows whose totals hold."""
        pulled = self.constraints @ covariance
        spread = pulled @ self.constraints.T + np.diag(self.variances)
        return covariance - pulled.T @ np.linalg.solve(spread, pulled)

    def reconcile(self, means: FloatArray, variances: FloatArray) -> None:
        """Move guessed cells, taken as independent, to what the totals say.

        A total that is NaN is filled from its parts. A row with a part that is NaN stays as it is.
        """
        constraints, used = self.constraints, self.constraints.any(axis=0)
        has_parts = ~np.isnan(means[:, self.weights.any(axis=0)]).any(axis=1)
        for row in np.flatnonzero(has_parts & (variances[:, used] != 0).any(axis=1)):
            mean, variance = means[row], variances[row]
            seen = ~np.isnan(mean[self.columns])
            mean[used], given = np.nan_to_num(mean[used]), constraints[seen][:, used]
            covariance = np.diag(np.nan_to_num(variance[used]))
            spread = given @ covariance @ given.T + np.diag(self.variances[seen])
            gain = np.linalg.solve(spread, given @ covariance).T
            mean[used] += gain @ (self.intercepts[seen] - given @ mean[used])
            covariance -= gain @ given @ covariance
            variance[used] = covariance.diagonal().clip(0)
            weights = self.weights[~seen][:, used]
            mean[self.columns[~seen]] = weights @ mean[used] + self.intercepts[~seen]
            own = np.sum(weights @ covariance * weights, axis=1).clip(0) + self.variances[~seen]
            variance[self.columns[~seen]] = own

    def in_words(self, labels: pd.Index) -> str:
        def describe(k: int) -> str:
            parts = labels[self.sparse_weights[[k]].indices]
            how = "a weighted sum" if len(parts) > 1 else "a copy"
            return f"{list_names(labels[self.columns[[k]]])} ({how} of {list_names(parts)})"

        return list_texts(range(len(self.columns)), _NAMED, describe)
