"""SPACE."""

from collections.abc import Iterable, Iterator

import numpy as np

from bagus._utils._arguments import check_count, check_number
from bagus._utils._linalg import rescale
from bagus._utils._typing import FloatArray
from bagus.baselines import _search
from bagus.baselines._estimator import ReferencePrecision
from bagus.baselines._joint_regression import JointFit, joint_path

# The least penalty tried, as a share of the one that empties the graph.
_PATH_DEPTH = 0.01
# The criterion is flat near its minimum, so the path needs no more than this.
_PATH_TOL = 1e-3


class SPACE(ReferencePrecision):
    """The joint sparse regression of Peng, Wang, Zhou and Zhu (2009), with equal weights.

    With columns ``Y_i`` standardised, it minimises over the partial correlations ``rho``::

        sum_i norm(Y_i - sum_j rho_ij sqrt(d_j / d_i) Y_j)^2 / 2 + penalty * sum_{i<j} abs(rho_ij)

    The precision's diagonal ``d`` starts at 1, and after each round is one over the mean squared
    residual. Nothing makes the result positive definite: if it is not, ``fit`` warns and
    ``positive_definite_`` is false.

    Parameters
    ----------
    penalty : float or None
        On the scale of R's ``space``, so it grows with the number of rows. None chooses among 40
        values by the sum of the regressions' BICs.
    n_rounds : int
        How many times ``rho`` and then ``d`` are estimated.
    tol : float
        The largest violation of the optimality conditions, relative to the penalty.
    max_iter : int
        The most sweeps in a round.

    Attributes
    ----------
    positive_definite_ : bool
        Whether ``precision_`` is. The other attributes are those of :class:`GLasso`, with the BIC
        as the ``loss``.

    References
    ----------
    Peng, Wang, Zhou and Zhu (2009), Partial correlation estimation by joint sparse regression
    models.
    """

    def __init__(
        self,
        penalty: float | None = None,
        *,
        n_rounds: int = 3,
        tol: float = 1e-6,
        max_iter: int = 100_000,
    ) -> None:
        self.penalty = penalty
        self.n_rounds = n_rounds
        self.tol = tol
        self.max_iter = max_iter

    def _estimate(self, centered: FloatArray) -> FloatArray:
        check_number("tol", self.tol)
        check_count("n_rounds", self.n_rounds, 1)
        check_count("max_iter", self.max_iter, 1)
        n_samples, p = centered.shape
        gram = (n_samples - 1) * _search.scaled_covariance(centered, standardize=True)[0]

        def path(penalties: Iterable[float], tol: float) -> Iterator[JointFit]:
            return joint_path(
                gram, n_samples, penalties, n_rounds=self.n_rounds, tol=tol, max_iter=self.max_iter
            )

        if self.penalty is None:
            self._refuse_duplicates(gram)
            emptying = 2 * _search.largest_off_diagonal(gram) or 1.0
            penalties = emptying * np.geomspace(1, _PATH_DEPTH, _search.N_PENALTIES)
            losses = (fit.bic(n_samples) for fit in path(penalties, max(self.tol, _PATH_TOL)))
            self.results_ = _search.walk(penalties, losses, margin=_search.HOPELESS * n_samples * p)
            self.penalty_ = _search.best_penalty(self.results_)
        else:
            self.penalty_ = check_number("penalty", self.penalty)
        (fit,) = path([self.penalty_], self.tol)
        self.n_iter_, self.converged_ = fit.n_iter, fit.converged
        root_diagonal = np.sqrt(n_samples / fit.residual_squares) / centered.std(axis=0, ddof=1)
        return rescale(np.eye(p) - fit.rho, root_diagonal)
