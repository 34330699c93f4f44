"""Neighbourhood selection."""

import numpy as np
from scipy.special import ndtri
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso

from bagus._utils._arguments import check_choice, check_count, check_number
from bagus._utils._messages import filtering_warnings
from bagus._utils._typing import FloatArray
from bagus.baselines._estimator import ReferenceEstimator


class NeighborhoodSelection(ReferenceEstimator):
    """The node-wise lasso of Meinshausen and Bühlmann (2006). It gives a graph and no precision.

    Each standardised column ``y`` is regressed on the others, by minimising
    ``mean((y - X @ b) ** 2) / 2 + penalty * sum(abs(b))``.

    Parameters
    ----------
    penalty : float or None
        None takes the authors' rule: the normal quantile with ``significance / (2 p^2)`` above it,
        over ``sqrt(n)``. The rule is cautious, and often leaves a small sample's graph empty.
    significance : float
        For that rule, a bound on the chance of joining two parts of the graph that are not joined.
    rule : {"and", "or"}
        Whether an edge needs each of its ends to select the other, or only one.
    tol : float
        The tolerance of scikit-learn's ``Lasso``.
    max_iter : int
        The most sweeps of one regression.

    Attributes
    ----------
    adjacency_ : ndarray of shape (p, p)
        The graph.
    coef_ : ndarray of shape (p, p)
        Row ``i`` holds the regression of column ``i`` on the others, in the data's units.
    partial_correlation_ : ndarray of shape (p, p)
        On each edge, the mean of its two standardised coefficients: a guide to sign and strength.
    penalty_ : float
        The penalty used.
    n_iter_ : int
        The sweeps of the slowest regression.
    converged_ : bool
        Whether every regression met ``tol``.

    References
    ----------
    Meinshausen and Bühlmann (2006), High-dimensional graphs and variable selection with the lasso.
    """

    def __init__(
        self,
        penalty: float | None = None,
        *,
        significance: float = 0.05,
        rule: str = "and",
        tol: float = 1e-6,
        max_iter: int = 10_000,
    ) -> None:
        self.penalty = penalty
        self.significance = significance
        self.rule = rule
        self.tol = tol
        self.max_iter = max_iter

    def _estimate(self, centered: FloatArray) -> FloatArray:
        check_choice("rule", self.rule, ("and", "or"))
        n_samples, p = centered.shape
        if self.penalty is None:
            tail = check_number("significance", self.significance, 0, 1) / (2 * p**2)
            self.penalty_ = float(-ndtri(tail) / np.sqrt(n_samples))
        else:
            self.penalty_ = check_number("penalty", self.penalty)
        lasso = Lasso(
            self.penalty_,
            fit_intercept=False,
            tol=check_number("tol", self.tol),
            max_iter=check_count("max_iter", self.max_iter, 1),
        )

        deviations = centered.std(axis=0)
        columns = np.asfortranarray(centered / deviations)
        standardized, self.n_iter_ = np.zeros((p, p)), 1
        # `fit` warns once for them all.
        with filtering_warnings("ignore", "sklearn", ConvergenceWarning):
            for node in range(p if p > 1 else 0):
                others = np.arange(p) != node
                standardized[node, others] = lasso.fit(columns[:, others], columns[:, node]).coef_
                self.n_iter_ = max(self.n_iter_, lasso.n_iter_)
        self.converged_ = self.n_iter_ < self.max_iter
        self.coef_ = self._embed(standardized * np.outer(deviations, 1 / deviations), 0)
        return standardized

    def _store(self, estimate: FloatArray) -> None:
        standardized = self._embed(estimate, 0)
        selected = standardized != 0
        self.adjacency_ = selected & selected.T if self.rule == "and" else selected | selected.T
        strength = np.clip((standardized + standardized.T) / 2, -1, 1)
        self.partial_correlation_ = np.where(self.adjacency_, strength, np.eye(len(strength)))
