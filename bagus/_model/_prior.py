"""The spike-and-slab Laplace prior, and the rule that makes an entry an edge."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr

from bagus._solver import Problem, UniformWeights, Weights
from bagus._utils._linalg import filled
from bagus._utils._sparse import SparseSymmetric, Symmetric
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_FEWEST_VARIABLES = 10
# Variables of like variance are counted together, in this many groups.
_GROUPS = 32


@dataclass(frozen=True)
class Pairs:
    """The entries above the diagonal that are not zero, and the weight of the slab at each."""

    rows: IndexArray
    columns: IndexArray
    probability: FloatArray

    def __len__(self) -> int:
        return len(self.rows)

    def edges(self, threshold: float) -> Pairs:
        """Apply the edge rule. A zero entry is never an edge, however generous eta is."""
        kept = self.probability >= threshold
        return Pairs(self.rows[kept], self.columns[kept], self.probability[kept])

    def mask(self, p: int) -> BoolArray:
        """Return the pairs as a symmetric p x p matrix."""
        mask = np.zeros((p, p), dtype=bool)
        mask[self.rows, self.columns] = mask[self.columns, self.rows] = True
        return mask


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

    @cached_property
    def log_odds(self) -> float | FloatArray:
        """The log odds of the slab at zero."""
        return math.log(self.v0 / self.v1) + logit(self.eta)

    def problem(self, emp_cov: FloatArray, n_samples: float) -> Problem:
        """State the posterior mode as a problem for the solvers."""
        return Problem(emp_cov, self.weights(n_samples, len(emp_cov)), self.ridge(n_samples))

    def weights(self, n_samples: float, p: int) -> Weights:
        log_odds = self.log_odds
        at_zero, spike, slab = self._weights(n_samples, log_odds)
        if not isinstance(log_odds, np.ndarray):
            rows = np.empty((2, 1, p))
            rows[0], rows[1] = at_zero, log_odds
            at_zero, log_odds = rows[0], rows[1]
        if self.forbidden is not None:
            at_zero = np.where(self.forbidden, np.inf, at_zero)
        return Weights(at_zero, log_odds, spike, slab, self.rate)

    def uniform_weights(self, n_samples: float) -> UniformWeights:
        """State the weights for the sparse solver. ``eta`` must be one number."""
        at_zero, spike, slab = self._weights(n_samples, self.log_odds)
        return UniformWeights(float(at_zero), float(self.log_odds), spike, slab, self.rate)

    def terms(self, n_samples: float) -> tuple[Any, float, float, float, float]:
        """Return the log odds, the lasso weights of spike and slab, the rate and the ridge."""
        return self.log_odds, *self._spike_and_slab(n_samples), self.rate, self.ridge(n_samples)

    @property
    def is_uniform(self) -> bool:
        """Whether it treats all pairs alike."""
        return self.forbidden is None and not isinstance(self.eta, np.ndarray)

    def lasso_weights(self, sizes: FloatArray, n_samples: float) -> FloatArray:
        """Do the E-step on entries of these sizes, and give their weights in the next lasso."""
        return self._weights(n_samples, self.log_odds + self.rate * sizes)[0]

    def ridge(self, n_samples: float) -> float:
        return 2 * self.tau / n_samples

    def nonzero_pairs(self, precision: Symmetric) -> Pairs:
        """Do the E-step on the entries that are not zero."""
        theta, sizes, log_odds = self._nonzero_entries(precision)
        return Pairs(theta.rows, theta.columns, expit(log_odds + self.rate * sizes))

    def edge_probability(self, nonzero: Pairs, p: int) -> FloatArray:
        """Extend the E-step to all pairs. The diagonal and the forbidden entries get zero."""
        at_zero = expit(self.log_odds)
        probability = np.full((p, p), at_zero) if np.ndim(at_zero) else filled(p, at_zero)
        probability[nonzero.rows, nonzero.columns] = nonzero.probability
        probability[nonzero.columns, nonzero.rows] = nonzero.probability
        np.fill_diagonal(probability, 0)
        if self.forbidden is not None:
            probability[self.forbidden] = 0
        return probability

    def penalty(self, precision: Symmetric) -> float:
        """Return the prior's part of L: the sum of pen(theta_ij), and tau times the trace."""
        p = len(precision)
        at_zero = -np.log((1 - self.eta) / (2 * self.v0) + self.eta / (2 * self.v1))
        total = at_zero * p * (p - 1) / 2 if np.ndim(at_zero) == 0 else np.triu(at_zero, 1).sum()
        theta, sizes, log_odds = self._nonzero_entries(precision)
        total += np.sum(
            sizes / self.v1 + np.logaddexp(0, log_odds) - np.logaddexp(-self.rate * sizes, log_odds)
        )
        return float(total + self.tau * theta.diagonal.sum())

    def _weights(self, n_samples: float, log_odds: Any) -> tuple[Any, float, float]:
        """Return the lasso weights at zero, of the spike and of the slab."""
        spike, slab = self._spike_and_slab(n_samples)
        return slab + (spike - slab) * expit(-log_odds), spike, slab

    def _spike_and_slab(self, n_samples: float) -> tuple[float, float]:
        return 1 / (n_samples * self.v0), 1 / (n_samples * self.v1)

    def _nonzero_entries(
        self, precision: Symmetric
    ) -> tuple[SparseSymmetric, FloatArray, float | FloatArray]:
        """Return the entries above the diagonal, their sizes, and their log odds at zero."""
        theta = SparseSymmetric.of(precision)
        log_odds = self.log_odds
        return (
            theta,
            np.abs(theta.entries),
            log_odds[theta.rows, theta.columns] if isinstance(log_odds, np.ndarray) else log_odds,
        )


def noise_level(n_samples: float, p: int) -> float:
    """Return sqrt(log(p) / n), the order of the largest chance correlation."""
    # With very few variables log(p) is too small to keep chance edges out.
    return math.sqrt(math.log(max(p, _FEWEST_VARIABLES)) / n_samples)


def spike_width(strength: float, n_samples: float, p: int) -> float:
    """Return the v0 whose lasso weight, 1 / (n v0), is ``strength`` times the noise level."""
    return 1 / (n_samples * strength * noise_level(n_samples, p))


def chance_pairs(variances: FloatArray, n_samples: float) -> Callable[[float], float]:
    """Return how many covariances of independent variables would pass a weight, as a function."""
    ordered = np.sort(variances)
    bounds = np.linspace(0, len(ordered), min(_GROUPS, len(ordered)) + 1).astype(int)
    sizes = np.diff(bounds)
    roots = np.sqrt(np.add.reduceat(ordered, bounds[:-1]) / sizes)
    errors = np.outer(roots, roots) / np.sqrt(n_samples)
    return lambda weight: float(sizes @ ndtr(-weight / errors) @ sizes)
