"""What a solver is given."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bagus._kernels.dense import Penalty, grow_forest
from bagus._solver._forest import Forest
from bagus._solver._solution import Solution
from bagus._utils._linalg import invert
from bagus._utils._typing import FloatArray, IndexArray

# Above this many variables, dense algebra on the whole matrix costs more than many sweeps.
LARGE = 500


@dataclass(frozen=True)
class Weights:
    """The lasso weight of each entry, as a function of that entry. See `Penalty`."""

    at_zero: FloatArray
    log_odds: FloatArray | None = None
    spike: float = 0.0
    slab: float = 0.0
    rate: float = 0.0

    @property
    def is_uniform(self) -> bool:
        """Whether all pairs have the same finite weights."""
        given = [rows for rows in (self.at_zero, self.log_odds) if rows is not None]
        return all(len(rows) == 1 and -np.inf < rows.min() == rows.max() < np.inf for rows in given)

    def kernel(self) -> Penalty:
        return Penalty(self.at_zero, self.log_odds, self.spike, self.slab, self.rate)

    def penalty(self, entries: tuple[IndexArray, IndexArray], values: FloatArray) -> FloatArray:
        """Return the integral of each entry's weight from zero to its value."""
        sizes = np.abs(values)
        shape = (self.at_zero.shape[1],) * 2
        if self.log_odds is None:
            return np.where(sizes > 0, np.broadcast_to(self.at_zero, shape)[entries], 0) * sizes
        log_odds = np.broadcast_to(self.log_odds, shape)[entries]
        bend = np.logaddexp(0, log_odds) - np.logaddexp(-self.rate * sizes, log_odds)
        return self.slab * sizes + (self.spike - self.slab) / self.rate * bend

    def curvature(self, weights: FloatArray) -> FloatArray:
        """Return how fast the weights change with the size of entries that have these weights."""
        if self.log_odds is None:
            return np.zeros(len(weights))
        return (
            -self.rate * (weights - self.slab) * (self.spike - weights) / (self.spike - self.slab)
        )

    def restrict(self, variables: IndexArray) -> Weights:
        def block(rows: FloatArray) -> FloatArray:
            return rows[np.ix_(variables, variables)] if len(rows) > 1 else rows.take(variables, 1)

        log_odds = None if self.log_odds is None else block(self.log_odds)
        return replace(self, at_zero=block(self.at_zero), log_odds=log_odds)


@dataclass(frozen=True)
class Problem:
    """A penalised Gaussian likelihood.

    ``ridge`` is added to the diagonal of ``emp_cov``. With ``ceiling``, the matrix
    ``diag(ceiling) - precision`` must stay positive definite. Sweeps visit the columns in
    ``sweep_order``, or else as they stand.
    """

    emp_cov: FloatArray
    weights: Weights
    ridge: float = 0.0
    ceiling: FloatArray | None = None
    sweep_order: IndexArray | None = None

    @cached_property
    def diagonal(self) -> FloatArray:
        """The diagonal of the covariance at any stationary point."""
        return self.emp_cov.diagonal() + self.ridge

    @cached_property
    def penalty(self) -> Penalty:
        return self.weights.kernel()

    def restrict(self, variables: IndexArray) -> Problem:
        places = None if self.sweep_order is None else np.argsort(self.sweep_order)
        return Problem(
            self.emp_cov[np.ix_(variables, variables)],
            self.weights.restrict(variables),
            self.ridge,
            None if self.ceiling is None else self.ceiling[variables],
            None if places is None else np.argsort(places[variables]),
        )

    @property
    def columns(self) -> IndexArray:
        return np.arange(len(self.emp_cov)) if self.sweep_order is None else self.sweep_order

    def forest(self) -> Forest:
        """Fit the best graph without cycles. That of a large problem has arbitrary roots."""
        order, parent = grow_forest(
            self.emp_cov, self.diagonal, self.penalty, len(self.emp_cov) <= LARGE
        )
        to_parent = self.emp_cov[np.arange(len(parent)), parent]
        return Forest(order, parent, to_parent, self.diagonal, self.weights.slab)

    def kkt_residual(self, precision: FloatArray, covariance: FloatArray) -> float:
        return self.penalty.kkt_residual(self.emp_cov, self.diagonal, precision, covariance)

    def certify(self, precision: FloatArray, n_iter: int, tol: float) -> Solution | None:
        """Invert afresh and apply the KKT test; None if the matrix is not positive definite."""
        inverted = invert(precision)
        if inverted is None:
            return None
        covariance, log_determinant = inverted
        residual = self.kkt_residual(precision, covariance)
        return Solution(precision, covariance, log_determinant, n_iter, residual <= tol, residual)
