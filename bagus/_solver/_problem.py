"""What a solver is given, and what it returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bagus._kernels.penalty import Penalty
from bagus._linalg import invert
from bagus._typing import FloatArray, IndexArray


@dataclass(frozen=True)
class Weights:
    """The lasso weight of each entry, as a function of that entry. See `Penalty`."""

    at_zero: FloatArray
    log_odds: FloatArray | None = None
    spike: float = 0.0
    slab: float = 0.0
    rate: float = 0.0

    def restrict(self, variables: IndexArray) -> Weights:
        def block(rows: FloatArray) -> FloatArray:
            return rows[np.ix_(variables if len(rows) > 1 else [0], variables)]

        log_odds = None if self.log_odds is None else block(self.log_odds)
        return replace(self, at_zero=block(self.at_zero), log_odds=log_odds)


@dataclass(frozen=True)
class Solution:
    """A precision matrix and how well it solves its problem.

    ``covariance`` is the true inverse and ``kkt_residual`` the true residual, except after a rough
    fit, which stops short of the inversion and reports NaN.
    """

    precision: FloatArray
    covariance: FloatArray
    log_determinant: float
    n_iter: int
    converged: bool
    kkt_residual: float
    at_bound: bool = False


@dataclass(frozen=True)
class Problem:
    """A penalised Gaussian likelihood.

    ``ridge`` is added to the diagonal of ``sample``. With ``ceiling``, the matrix
    ``diag(ceiling) - precision`` must stay positive definite.
    """

    sample: FloatArray
    weights: Weights
    ridge: float = 0.0
    ceiling: FloatArray | None = None

    @cached_property
    def diagonal(self) -> FloatArray:
        """The diagonal of the covariance at any stationary point."""
        return self.sample.diagonal() + self.ridge

    @cached_property
    def penalty(self) -> Penalty:
        return Penalty(**vars(self.weights))

    def restrict(self, variables: IndexArray) -> Problem:
        return Problem(
            self.sample[np.ix_(variables, variables)],
            self.weights.restrict(variables),
            self.ridge,
            None if self.ceiling is None else self.ceiling[variables],
        )

    def kkt_residual(self, precision: FloatArray, covariance: FloatArray) -> float:
        return self.penalty.kkt_residual(self.sample, self.diagonal, precision, covariance)

    def certify(self, precision: FloatArray, n_iter: int, tol: float) -> Solution | None:
        """Invert afresh and apply the KKT test; None if the matrix is not positive definite."""
        inverted = invert(precision)
        if inverted is None:
            return None
        covariance, log_determinant = inverted
        residual = self.kkt_residual(precision, covariance)
        return Solution(precision, covariance, log_determinant, n_iter, residual <= tol, residual)
