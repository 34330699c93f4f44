"""The spike-and-slab Laplace prior."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from bagus._solver import Problem, Solution, Weights
from bagus._typing import BoolArray, FloatArray


@dataclass(frozen=True)
class Prior:
    """Off the diagonal ``eta * Laplace(v1) + (1 - eta) * Laplace(v0)``; on it Exponential(tau).

    ``forbidden`` entries are fixed at zero.
    """

    v0: float
    v1: float
    tau: float
    eta: float | FloatArray = 0.5
    forbidden: BoolArray | None = None

    @property
    def rate(self) -> float:
        """How fast the log odds of the slab grow with the size of an entry."""
        return 1 / self.v0 - 1 / self.v1

    @property
    def log_odds(self) -> float | FloatArray:
        """The log odds of the slab at zero."""
        return np.log(self.v0 / self.v1) + logit(self.eta)

    def problem(
        self, sample: FloatArray, n_samples: float, ceiling: FloatArray | None = None
    ) -> Problem:
        """State the posterior mode as a problem for the solvers."""
        spike, slab = 1 / (n_samples * self.v0), 1 / (n_samples * self.v1)
        log_odds = self.log_odds + np.zeros((1, len(sample)))
        at_zero = slab + (spike - slab) * expit(-log_odds)
        if self.forbidden is not None:
            at_zero = np.where(self.forbidden, np.inf, at_zero)
        weights = Weights(at_zero, log_odds, spike, slab, self.rate)
        return Problem(sample, weights, 2 * self.tau / n_samples, ceiling)

    def edge_probability(self, precision: FloatArray) -> FloatArray:
        """Do the E-step. The diagonal and the forbidden entries get zero."""
        probability = np.empty_like(precision)
        probability[:] = expit(self.log_odds)
        entries = np.nonzero(precision)
        probability[entries] = expit(
            np.broadcast_to(self.log_odds, precision.shape)[entries]
            + self.rate * np.abs(precision[entries])
        )
        np.fill_diagonal(probability, 0)
        if self.forbidden is not None:
            probability[self.forbidden] = 0
        return probability

    def objective(self, sample: FloatArray, n_samples: float, solution: Solution) -> float:
        """Return the negative log posterior L, with the prior's normalising constants."""
        precision = solution.precision
        p = len(precision)
        # -log prior(theta) = -log((1 - eta) / (2 v0)) + |theta| / v0 - log(1 + odds(theta))
        at_zero = -np.log((1 - self.eta) / (2 * self.v0) + self.eta / (2 * self.v1))
        total = at_zero * p * (p - 1) / 2 if np.ndim(at_zero) == 0 else np.triu(at_zero, 1).sum()
        rows, columns = np.nonzero(precision)
        above = rows[rows < columns], columns[rows < columns]
        sizes = np.abs(precision[above])
        log_odds = np.broadcast_to(self.log_odds, precision.shape)[above]
        total += np.sum(
            sizes / self.v1
            + np.logaddexp(0, log_odds)
            - np.logaddexp(-self.rate * sizes, log_odds)
        )
        fit = np.vdot(sample, precision) - solution.log_determinant
        return float(n_samples / 2 * fit + total + self.tau * np.trace(precision))
