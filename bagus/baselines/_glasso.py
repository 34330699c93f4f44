"""GLasso, the adaptive lasso and SCAD: three rules for the weights of one graphical lasso."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bagus._solver import Solution, weighted_glasso
from bagus._utils._arguments import check_count, check_number
from bagus._utils._linalg import rescale
from bagus._utils._typing import FloatArray
from bagus.baselines import _search
from bagus.baselines._estimator import ReferencePrecision

# The least penalty tried, as a share of the one that empties the graph.
_PATH_DEPTH = 1e-3
# Held-out losses are flat near their minimum, so the folds need no more than this.
_FOLD_TOL = 1e-3
# Fan and Li's choice: SCAD stops penalising at this multiple of the penalty.
_SCAD_A = 3.7


class _WeightedLasso(ReferencePrecision):
    """Tuning by held-out likelihood. Subclasses say how a penalty becomes a fit."""

    penalty: Any
    cv: Any
    standardize: bool
    tol: float
    max_iter: int

    def _path(
        self, emp_cov: FloatArray, penalties: Iterable[Any], tol: float, inexact: bool
    ) -> Iterator[Solution]:
        raise NotImplementedError

    def _grid(self, emp_cov: FloatArray) -> FloatArray:
        return _falling_from(_search.largest_off_diagonal(emp_cov), emp_cov)

    def _fixed_penalty(self) -> Any:
        return check_number("penalty", self.penalty)

    def _estimate(self, centered: FloatArray) -> FloatArray:
        check_number("tol", self.tol)
        check_count("max_iter", self.max_iter, 1)
        emp_cov, factors = _search.scaled_covariance(centered, standardize=self.standardize)
        if self.penalty is None:
            self.results_ = self._cross_validate(centered, self._grid(emp_cov))
            self.penalty_ = _search.best_penalty(self.results_)
        else:
            self.penalty_ = self._fixed_penalty()
        (solution,) = self._path(emp_cov, [self.penalty_], self.tol, inexact=False)
        self.n_iter_, self.converged_ = solution.n_iter, bool(solution.converged)
        return rescale(solution.precision, factors)

    def _cross_validate(self, centered: FloatArray, penalties: FloatArray) -> pd.DataFrame:
        def losses(fold: _search.Fold) -> Iterator[float]:
            for fit in self._path(fold.train, penalties, max(self.tol, _FOLD_TOL), inexact=True):
                yield float(np.vdot(fold.test, fit.precision) - fit.log_determinant)

        folds = _search.make_folds(centered, self.cv, standardize=self.standardize)
        mean_losses = _search.mean_over_folds(map(losses, folds))
        return _search.walk(penalties, mean_losses, margin=_search.HOPELESS * centered.shape[1])


def _falling_from(emptying: float, emp_cov: FloatArray) -> FloatArray:
    # A few variables in large units must not keep the path from reaching the others.
    typical = float(np.median(emp_cov.diagonal()))
    top = emptying or typical
    return np.geomspace(top, _PATH_DEPTH * min(top, typical), _search.N_PENALTIES)


class GLasso(_WeightedLasso):
    """The graphical lasso of Friedman, Hastie and Tibshirani (2008).

    It minimises ``tr(S Theta) - log det Theta + penalty * sum(abs(theta_ij))`` over ``i != j``.

    Parameters
    ----------
    penalty : float, array-like of shape (p, p) or None
        One penalty, or one for each entry (the diagonal is ignored, and infinity forbids an edge).
        None chooses among 40 values by held-out likelihood.
    cv : int or scikit-learn splitter
        The folds. A number gives consecutive blocks of rows, whereas `bagus.BagusCV` shuffles.
    standardize : bool
        Whether to divide each column by its standard deviation first, which is not the unit-free
        scale of `bagus.Bagus`. Results are in the data's units either way.
    tol : float
        The largest relative violation of the optimality conditions.
    max_iter : int
        The most sweeps over the columns.

    Attributes
    ----------
    precision_, covariance_, partial_correlation_, adjacency_ : ndarray of shape (p, p)
        The estimate. Every non-zero entry off the diagonal is an edge.
    location_ : ndarray of shape (p,)
        The column means.
    penalty_ : float or ndarray
        The penalty used.
    results_ : DataFrame
        After tuning, each ``penalty`` tried and its held-out ``loss``.
    n_iter_ : int
        The sweeps of the last fit.
    converged_ : bool
        Whether the last fit met ``tol``.

    References
    ----------
    Friedman, Hastie and Tibshirani (2008), Sparse inverse covariance estimation with the graphical
    lasso.
    """

    def __init__(
        self,
        penalty: float | ArrayLike | None = None,
        *,
        cv: Any = 10,
        standardize: bool = False,
        tol: float = 1e-4,
        max_iter: int = 1000,
    ) -> None:
        self.penalty = penalty
        self.cv = cv
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter

    def _fixed_penalty(self) -> float | FloatArray:
        if np.ndim(self.penalty) == 0:
            return super()._fixed_penalty()
        matrix, p = np.array(self.penalty, dtype=np.float64), self.n_features_in_
        if matrix.shape != (p, p) or not (matrix >= 0).all() or not np.allclose(matrix, matrix.T):
            raise ValueError(
                f"penalty must be a number, or a symmetric {p} x {p} matrix with no negative entry."
            )
        return np.maximum(matrix, matrix.T)[np.ix_(self._varying, self._varying)]

    def _path(
        self, emp_cov: FloatArray, penalties: Iterable[Any], tol: float, inexact: bool
    ) -> Iterator[Solution]:
        solution = None
        for penalty in penalties:
            solution = weighted_glasso(
                emp_cov, penalty, tol=tol, max_iter=self.max_iter, start=solution, inexact=inexact
            )
            yield solution


class AdaptiveLasso(_WeightedLasso):
    """The adaptive graphical lasso of Fan, Feng and Wu (2009).

    Entry ``ij`` has the penalty ``penalty / sqrt(abs(pilot_ij))``, where the pilot is a
    :class:`GLasso` estimate. The pilot's zeros stay zero. Each fold fits its own pilot.

    Parameters
    ----------
    penalty : float or None
        None chooses among 40 values by held-out likelihood.
    pilot_penalty : float or None
        The pilot's penalty. None chooses it first, on the same folds.
    cv, standardize, tol, max_iter
        As for :class:`GLasso`.

    Attributes
    ----------
    pilot_penalty_ : float
        The pilot's penalty. The other attributes are those of :class:`GLasso`.

    References
    ----------
    Fan, Feng and Wu (2009), Network exploration via the adaptive LASSO and SCAD penalties.
    """

    def __init__(
        self,
        penalty: float | None = None,
        *,
        pilot_penalty: float | None = None,
        cv: Any = 10,
        standardize: bool = False,
        tol: float = 1e-4,
        max_iter: int = 1000,
    ) -> None:
        self.penalty = penalty
        self.pilot_penalty = pilot_penalty
        self.cv = cv
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter

    def _estimate(self, centered: FloatArray) -> FloatArray:
        if self.pilot_penalty is None:
            pilot = GLasso(
                cv=self.cv, standardize=self.standardize, tol=self.tol, max_iter=self.max_iter
            )
            pilot._estimate(centered)
            self.pilot_penalty_ = pilot.penalty_
        else:
            self.pilot_penalty_ = check_number("pilot_penalty", self.pilot_penalty)
        return super()._estimate(centered)

    def _pilot(self, emp_cov: FloatArray, tol: float) -> Solution:
        return weighted_glasso(emp_cov, self.pilot_penalty_, tol=tol, max_iter=self.max_iter)

    def _grid(self, emp_cov: FloatArray) -> FloatArray:
        roots = np.sqrt(np.abs(self._pilot(emp_cov, self.tol).precision))
        return _falling_from(_search.largest_off_diagonal(emp_cov * roots), emp_cov * roots)

    def _path(
        self, emp_cov: FloatArray, penalties: Iterable[Any], tol: float, inexact: bool
    ) -> Iterator[Solution]:
        pilot, solution = self._pilot(emp_cov, tol), None
        with np.errstate(divide="ignore"):
            weights = 1 / np.sqrt(np.abs(pilot.precision))
        for penalty in penalties:
            solution = weighted_glasso(
                emp_cov,
                penalty * weights,
                tol=tol,
                max_iter=self.max_iter,
                start=solution,
                inexact=inexact,
            )
            yield replace(solution, converged=solution.converged and pilot.converged)


class SCAD(_WeightedLasso):
    """The SCAD-penalised likelihood of Fan, Feng and Wu (2009), with ``a = 3.7``.

    From the :class:`GLasso` estimate, each entry's penalty is set to SCAD's derivative at that
    entry, and the weighted problem is solved again, until the penalties settle. The problem is not
    convex: the result is a stationary point.

    Parameters
    ----------
    penalty : float or None
        SCAD's derivative at zero. None chooses among 40 values by held-out likelihood.
    cv, standardize, tol
        As for :class:`GLasso`.
    max_iter : int
        The most reweightings, and the most sweeps within each.

    Attributes
    ----------
    n_iter_ : int
        The reweightings of the last fit. The other attributes are those of :class:`GLasso`.

    References
    ----------
    Fan, Feng and Wu (2009), Network exploration via the adaptive LASSO and SCAD penalties.

    Fan and Li (2001), Variable selection via nonconcave penalized likelihood and its oracle
    properties.
    """

    def __init__(
        self,
        penalty: float | None = None,
        *,
        cv: Any = 10,
        standardize: bool = False,
        tol: float = 1e-4,
        max_iter: int = 1000,
    ) -> None:
        self.penalty = penalty
        self.cv = cv
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter

    def _grid(self, emp_cov: FloatArray) -> FloatArray:
        self._refuse_duplicates(emp_cov)
        return super()._grid(emp_cov)

    def _path(
        self, emp_cov: FloatArray, penalties: Iterable[Any], tol: float, inexact: bool
    ) -> Iterator[Solution]:
        def solve(weights: float | FloatArray, start: Solution | None) -> Solution:
            # Half of tol is left for the last change in the weights.
            return weighted_glasso(
                emp_cov, weights, tol=tol / 2, max_iter=self.max_iter, start=start, inexact=inexact
            )

        lasso, factors = None, emp_cov.diagonal() ** -0.5
        for penalty in penalties:
            solution = lasso = solve(penalty, lasso)
            weights, n_iter = penalty, 1
            while True:
                updated = _scad_derivative(solution.sparse, penalty)
                change = _search.largest_off_diagonal(rescale(updated - weights, factors))
                converged = solution.converged and change <= tol / 2
                if converged or max(n_iter, solution.n_iter) >= self.max_iter:
                    break
                weights, solution, n_iter = updated, solve(updated, solution), n_iter + 1
            yield replace(solution, n_iter=n_iter, converged=converged)


def _scad_derivative(precision: FloatArray, penalty: float) -> FloatArray:
    return np.clip((_SCAD_A * penalty - np.abs(precision)) / (_SCAD_A - 1), 0, penalty)
