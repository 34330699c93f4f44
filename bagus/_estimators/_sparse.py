"""BAGUS for tens of thousands of variables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._base import GraphEstimator
from bagus._estimators._cleaning import Cleaning
from bagus._estimators._prior_arguments import check_widths, forbidden_pairs, given_widths
from bagus._estimators._row_labels import Identifiers
from bagus._estimators._tuning._line_search import walk_from
from bagus._estimators._validation import check_rows
from bagus._model._diagnostics import diagnose
from bagus._model._diagnostics._codes import describe_codes
from bagus._model._observations._scores import NormalScores
from bagus._model._prior import Prior
from bagus._model._wide_table import WideFit, WideTable, unit_columns
from bagus._solver import NO_PAIRS, Correlations, FillError, Jobs
from bagus._utils._arguments import check_choice, check_count, check_number
from bagus._utils._frames import as_pandas
from bagus._utils._memory import memory_limit
from bagus._utils._notes import Option, advice
from bagus._utils._parallel import progress_bar
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import FloatArray, IndexArray

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary

_GIB = 2**30
# A factor of this many GiB already takes several seconds in each of the solver's steps.
_DEFAULT_MEMORY = 0.25


class SparseBagus(GraphEstimator):
    """`Bagus` for tables with too many columns for a p x p matrix. Its results are sparse.

    It works from the rows, and tests every pair of columns, a block at a time. The rows must be
    complete.

    Parameters
    ----------
    v0, v1, tau, forbidden, standardize, nonparanormal, threshold, assume_centered, tol
        As in `Bagus`, with the same defaults.
    adapt : bool
        Whether to leave identifiers, totals and copies out of the graph, as isolated nodes. A code
        for no answer is then an error, because the rows must be complete.
    eta : float
        The prior probability of an edge, alike for all pairs.
    criterion : {"ebic", "bic"}, optional
        Choose the prior by this criterion, as `BagusIC` defines it. Both widths are scaled from
        ``v0`` and ``v1`` by a tenth at a time, for as long as it falls.
    gamma : float
        The extended criterion charges ``4 * gamma * log(p)`` more for each non-zero pair.
    max_iter : int
        The most steps of the solver.
    max_memory : float, optional
        The most GiB for the Cholesky factor of the precision matrix; by default 0.25, and never
        over half of the memory. A graph that would need more raises a ``MemoryError`` first.
    n_jobs : int, optional
        The number of blocks of columns worked on at once, as in joblib. It does not change the
        result.
    progress : bool, optional
        Whether to show progress bars; by default, for long work at a terminal or notebook.

    Attributes
    ----------
    precision_ : scipy.sparse.csr_array of shape (n_features, n_features)
        Symmetric and positive definite. ``sparse_precision_`` is the same matrix.
    partial_correlation_, adjacency_ : scipy.sparse.csr_array of shape (n_features, n_features)
        As in `Bagus`.
    edge_probability_ : scipy.sparse.csr_array of shape (n_features, n_features)
        As in `Bagus`, but stored only where ``precision_`` is not zero.
    kkt_residual_ : float
        The largest violation of stationarity over all pairs, the zeros included.
    results_ : DataFrame
        With a ``criterion``, a row per prior tried: ``v0``, ``v1``, ``tau``, ``n_edges``,
        ``n_nonzero``, ``converged``, the criterion, ``chosen``, and ``failed`` if it needed more
        than ``max_memory``.

    Notes
    -----
    It also has ``location_``, ``scale_``, ``v0_``, ``v1_``, ``tau_``, ``objective_``, ``n_iter_``,
    ``converged_``, ``n_samples_``, ``n_features_in_`` and ``feature_names_in_``, as in `Bagus`.
    There is no ``covariance_``, which would be dense.

    References
    ----------
    Gan, Narisetty and Liang (2019), Bayesian regularization for graphical models with unequal
    shrinkage.

    Foygel and Drton (2010), Extended Bayesian information criteria for Gaussian graphical models.

    Erisman and Tinney (1975), On computing certain elements of the inverse of a sparse matrix.

    Examples
    --------
    >>> from bagus import SparseBagus, datasets
    >>> X = datasets.make_samples(datasets.make_precision("circle", 10), 500, random_state=0)
    >>> len(SparseBagus().fit(X).edges())
    10
    """

    _constant_column_role = "an isolated node, with a nominal variance"

    def __init__(
        self,
        v0: float | None = None,
        v1: float | None = None,
        *,
        eta: float = 0.5,
        tau: float | None = None,
        criterion: str | None = None,
        gamma: float = 0.5,
        forbidden: ArrayLike | None = None,
        standardize: bool = True,
        nonparanormal: bool = False,
        adapt: bool = True,
        threshold: float = 0.5,
        assume_centered: bool = False,
        tol: float = 1e-4,
        max_iter: int = 1000,
        max_memory: float | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.v0 = v0
        self.v1 = v1
        self.eta = eta
        self.tau = tau
        self.criterion = criterion
        self.gamma = gamma
        self.forbidden = forbidden
        self.standardize = standardize
        self.nonparanormal = nonparanormal
        self.adapt = adapt
        self.threshold = threshold
        self.assume_centered = assume_centered
        self.tol = tol
        self.max_iter = max_iter
        self.max_memory = max_memory
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Estimate the precision matrix and its graph.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            A row per observation, in any units, with no missing cells.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_arguments()
        X = as_pandas(X)
        self._identifiers = Identifiers.of(X, seek_subject=False) if self.adapt else Identifiers()
        rows = check_rows(self, self._identifiers.blanked(X), reset=True, dense=False)
        self._start_fit(X)
        cleaning = self._cleaning_of(rows)
        self._scores = NormalScores(rows) if self.nonparanormal else None
        given, rows = rows, rows if self._scores is None else self._scores(rows)
        aside, made = cleaning.aside, rows[:, cleaning.aside]
        given, rows = cleaning.for_graph(given), cleaning.for_graph(rows)
        self._note_faults(given, rows, X.index if isinstance(X, pd.DataFrame) else None)
        with progress_bar("Solver steps", show=self.progress) as bar:

            def on_step(residual: float) -> None:
                bar.set_postfix_str(f"residual {residual:.0e}", refresh=False)
                bar.update()

            table, variances = self._screen(rows, aside, on_step)
            try:
                table = table.unit_free() if self.standardize else table
            except FillError as error:
                raise self._too_full(error, "standardize=False with a small v0") from None
            self.scale_ = np.ones(self.n_features_in_)
            self.scale_[self._varying] = np.sqrt(variances / table.variances)
            self.location_[aside] = 0 if self.assume_centered else made.mean(axis=0)
            spreads = np.sqrt(np.mean((made - self.location_[aside]) ** 2, axis=0))
            self.scale_[aside] = np.where(spreads > 0, spreads, 1)
            try:
                return self._label(self._choose_and_fit(table))
            except FillError as error:
                raise self._too_full(error, f"a v0 below {self._first_v0:.2g}") from None

    def score(self, X: ArrayLike, y: None = None) -> float:
        """Return the mean log-likelihood of the rows under the fitted normal model.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Complete rows to score.
        y : None
            Ignored.

        Returns
        -------
        float
            Higher is better.
        """
        misfit = self.mahalanobis(X).mean() + self.n_features_in_ * np.log(2 * np.pi)
        return float(self._log_determinant - misfit) / 2

    def mahalanobis(self, X: ArrayLike) -> FloatArray:
        """Return each row's squared Mahalanobis distance from ``location_``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Complete rows to measure.

        Returns
        -------
        ndarray of shape (n_samples,)
            The squared distances.
        """
        check_is_fitted(self, "precision_")
        rows = check_rows(self, self._identifiers.blanked(as_pandas(X)), reset=False)
        centred = (rows if self._scores is None else self._scores(rows)) - self.location_
        return np.einsum("ij,ji->i", centred, self.precision_ @ centred.T)

    def get_precision(self) -> sparse.csr_array:
        """Return ``precision_``, as scikit-learn's covariance estimators do.

        Returns
        -------
        scipy.sparse.csr_array of shape (n_features, n_features)
            The precision matrix.
        """
        check_is_fitted(self, "precision_")
        return self.precision_

    def summary(self) -> Summary:
        """Describe the fit.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
            The prior, the strongest edges, and notes on anything doubtful. Print it.
        """
        check_is_fitted(self, "precision_")
        from bagus._estimators._summary import make_summary  # statsmodels is slow to import.

        return make_summary(self, self._notes)

    def _check_arguments(self) -> None:
        for flag in ("standardize", "nonparanormal", "adapt", "assume_centered"):
            check_choice(flag, getattr(self, flag), (True, False))
        if self.criterion is not None:
            check_choice("criterion", self.criterion, ("ebic", "bic"))
        for name in ("v0", "v1", "tau", "max_memory"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), allow_low=name == "tau")
        if self.v0 is not None and self.v1 is not None:
            check_widths(self.v0, self.v1)
        if np.ndim(self.eta):
            raise ValueError("SparseBagus takes one eta for all pairs. For a matrix use Bagus.")
        check_number("eta", self.eta, 0, 1)
        check_number("threshold", self.threshold, 0, 1)
        check_number("gamma", self.gamma, allow_low=True)
        check_number("tol", self.tol)
        check_count("max_iter", self.max_iter, 1)

    def _cleaning_of(self, rows: FloatArray) -> Cleaning:
        if not self.adapt:
            return Cleaning()
        cleaning = Cleaning(self._identifiers).learnt_from(rows, self._labels, sums=True)
        if codes := cleaning.codes.codes:
            raise ValueError(
                f"{describe_codes(codes, self._labels)} SparseBagus needs complete rows. "
                + advice(
                    "Fill those cells, or if they are true values set {off}.",
                    off=Option("adapt", False),
                )
            )
        self._notes += cleaning.notes(self._labels)
        return cleaning

    def _note_faults(self, X: FloatArray, rows: FloatArray, row_labels: pd.Index | None) -> None:
        skip: Any = ["skew"] * self.nonparanormal + ["missing_code"] * self.adapt
        for finding in diagnose(X, self._labels, prepared=rows, skip=skip, row_labels=row_labels):
            if finding.options and finding.kind not in ("skew", "missing_code"):
                finding += " Only the dense estimators have that option; here, correct X first."
            self._note_fault(finding)

    def _screen(
        self, rows: FloatArray, aside: IndexArray, on_step: Callable[[float], None]
    ) -> tuple[WideTable, FloatArray]:
        """Return the varying columns as a table on the raw scale, and their variances."""
        units, self.location_, variances = unit_columns(rows, self.assume_centered)
        self.n_samples_ = len(rows)
        self._set_aside(variances == 0, aside)
        if len(self._varying) < len(units):
            units, variances = units[self._varying], variances[self._varying]
        forbidden, jobs = self._forbidden_among_varying(), Jobs(self.n_jobs, self.progress)
        most_bytes = min((self.max_memory or _DEFAULT_MEMORY) * _GIB, memory_limit() / 2)
        correlations = Correlations.screen(units, jobs)
        table = WideTable(correlations, variances, forbidden, jobs, most_bytes, on_step)
        self._warn_of_duplicates(table.duplicate_pairs())
        return table, variances

    def _forbidden_among_varying(self) -> tuple[IndexArray, ...]:
        if self.forbidden is None:
            return NO_PAIRS
        pairs = np.array(forbidden_pairs(self.forbidden, self._labels))
        return tuple(np.searchsorted(self._varying, pairs[:, np.isin(pairs, self._varying).all(0)]))

    def _choose_and_fit(self, table: WideTable) -> WideFit:
        n, p = self.n_samples_, len(self._varying)
        v0, v1 = given_widths(self.v0, self.v1, n, table.variances)
        prior = Prior(v0, v1, v0 if self.tau is None else self.tau, self.eta)
        self._first_v0 = v0
        self.__dict__.pop("results_", None)
        if self.criterion is None:
            return table.fit(prior, self.tol, self.max_iter)
        fit, results = walk_from(
            prior,
            table,
            tau=self.tau,
            pair_cost=np.log(n) + (4 * self.gamma * np.log(p) if self.criterion == "ebic" else 0),
            threshold=self.threshold,
            tol=self.tol,
            max_iter=self.max_iter,
        )
        results["criterion"] += 2 * n * np.log(self.scale_).sum()
        self.results_ = results.rename(columns={"criterion": self.criterion})
        if results["failed"].any():
            self._notes.append("A weaker prior needed more than max_memory. See results_.")
        return fit

    def _too_full(self, error: FillError, remedy: str) -> MemoryError:
        return MemoryError(
            f"The graph is too well connected for a sparse fit. With {error.n_pairs:,} pairs so "
            f"far, {error.core:,} variables fill in, and the factor would need "
            f"{error.size / _GIB:,.2g} GiB or more, above max_memory. Use {remedy} for a sparser "
            "graph, or fewer columns; regress out any factors common to the columns; or raise "
            f"max_memory, up to half of this machine's {memory_limit() / _GIB:,.1f} GiB, and "
            "expect a slow fit."
        )

    def _label(self, fit: WideFit) -> Self:
        """Set the fitted attributes, with a place for each constant column."""
        prior, p = fit.prior, self.n_features_in_
        self.v0_, self.v1_, self.tau_ = float(prior.v0), float(prior.v1), float(prior.tau)
        self.objective_, self.n_iter_ = fit.objective(), fit.n_iter
        self.kkt_residual_, self.converged_ = fit.kkt_residual, fit.kkt_residual <= self.tol
        self._log_determinant = fit.log_determinant - 2 * float(np.log(self.scale_).sum())

        theta = fit.precision.embed(self._varying, p, 1)
        self.sparse_precision_ = self.precision_ = theta.rescale(1 / self.scale_).to_csr()
        partial = -theta.rescale(theta.diagonal**-0.5).entries
        self.partial_correlation_ = replace(theta, diagonal=np.ones(p), entries=partial).to_csr()
        nonzero = prior.nonzero_pairs(theta)
        slab = SparseSymmetric(np.zeros(p), nonzero.rows, nonzero.columns, nonzero.probability)
        self.edge_probability_ = slab.to_csr()
        self.adjacency_ = self.edge_probability_ >= self.threshold
        if not self.converged_:
            self._warn(
                f"The fit did not converge: after {self.n_iter_} iterations the KKT residual is "
                f"{self.kkt_residual_:.1e}, above tol={self.tol:g}. Raise max_iter or tol, or use "
                "a smaller v0. Factors common to the columns slow it down: regress them out.",
                "convergence",
            )
        return self

    def _edge_columns(self) -> dict[str, FloatArray]:
        return super()._edge_columns() | {
            "precision": self.precision_,
            "edge_probability": self.edge_probability_,
        }
