"""BAGUS with the prior chosen by held-out likelihood."""

from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import KFold, check_cv

from bagus._estimators._options import FitOptions
from bagus._estimators._training_data import TrainingData, TrainingRows
from bagus._estimators._tuning._search import Fold, Search
from bagus._estimators._tuning._tuner import Tuner
from bagus._model._em import Fit, WorkingData
from bagus._model._observations import ObservationModel
from bagus._model._prior import Prior
from bagus._model._scale import log_unit
from bagus._utils._arguments import check_count
from bagus._utils._memory import ARRAYS_PER_FIT, check_memory
from bagus._utils._parallel import run_tasks
from bagus._utils._typing import FloatArray, IndexArray, Seed

# A fold's fit only has to rank priors, so it stops early.
_FOLD_TOL = 1e-2
_FOLD_MAX_ITER = 10


class BagusCV(Tuner):
    """A sparse precision matrix, with the prior chosen by cross-validation.

    The search starts at the empty graph and weakens the prior until the held-out likelihood has
    passed its best. Each fold takes its mean, scale and ranks from its own training rows.

    Parameters
    ----------
    cv : int, scikit-learn splitter or iterable of (train, test) indices
        A number means that many folds of shuffled rows, or one per row if there are fewer. For
        rows that depend on their neighbours pass a splitter, such as ``KFold(5)``.
    grid : "auto", "paper" or list of (v0, v1)
        The priors to try: the adaptive path, the paper's 16, or your own.
    ratios : list of float, optional
        The values of ``v1 / v0`` on the adaptive path; by default 2, 5, 20 and ``max(p, 60)``.
        Near 1 the prior is close to the graphical lasso's.
    tau : float, optional
        The rate of the prior on the diagonal. By default 1.8 on the adaptive path, which offsets
        the diagonal's upward bias, and ``v0`` on a grid.
    eta, forbidden, standardize, nonparanormal, solver, spectral_bound
        As in `Bagus`.
    threshold, assume_centered, tol, max_iter
        As in `Bagus`.
    random_state : int, Generator or None
        Seeds the shuffle. The default gives the same result every time.
    n_jobs : int, optional
        The number of folds fitted at once, as in joblib. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar; by default, for long work at a terminal or notebook.

    Attributes
    ----------
    results_ : DataFrame
        A row per prior tried: ``v0``, ``v1``, their ``ratio`` and ``tau``; the held-out
        log-likelihood per row, as ``mean_test_score``, ``std_test_score`` and
        ``split<k>_test_score``; the folds' mean ``n_edges`` and ``n_nonzero``; ``converged``,
        ``failed`` with its ``error``, and ``chosen``.

    Notes
    -----
    It has every attribute of `Bagus` too, with the values that
    ``Bagus(v0_, v1_, tau=tau_)`` gives.

    Examples
    --------
    >>> from bagus import BagusCV, datasets
    >>> X = datasets.make_samples(datasets.make_precision("circle", 10), 500, random_state=0)
    >>> len(BagusCV().fit(X).edges())
    10
    """

    def __init__(
        self,
        *,
        cv: Any = 5,
        grid: str | ArrayLike = "auto",
        ratios: ArrayLike | None = None,
        eta: float | ArrayLike = 0.5,
        tau: float | None = None,
        forbidden: ArrayLike | None = None,
        standardize: bool = True,
        nonparanormal: bool = False,
        solver: str = "auto",
        spectral_bound: float | None = None,
        threshold: float = 0.5,
        assume_centered: bool = False,
        tol: float = 1e-4,
        max_iter: int = 1000,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.cv = cv
        self.grid = grid
        self.ratios = ratios
        self.eta = eta
        self.tau = tau
        self.forbidden = forbidden
        self.standardize = standardize
        self.nonparanormal = nonparanormal
        self.solver = solver
        self.spectral_bound = spectral_bound
        self.threshold = threshold
        self.assume_centered = assume_centered
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: ArrayLike, y: Any = None, *, groups: ArrayLike | None = None) -> Self:
        """Choose the prior, and estimate the precision matrix and its graph.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            A row per observation, in any units. NaN marks a missing cell.
        y : array-like of shape (n_samples,), optional
            Passed to the splitter, for those that stratify.
        groups : array-like of shape (n_samples,), optional
            Passed to the splitter, for those that keep groups together.

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(TrainingRows(self._check_training_rows(X), y, groups))

    def _choose_prior(
        self, data: WorkingData, options: FitOptions, training: TrainingData, variances: FloatArray
    ) -> Prior:
        assert isinstance(training, TrainingRows)
        rows = training.rows
        splits = self._split(rows, training.y, training.groups)
        check_memory(rows.shape[1], ARRAYS_PER_FIT + 2 * len(splits))
        tasks = [(data.observations, options, rows, *split, variances) for split in splits]
        folds = list(
            run_tasks(
                _make_fold,
                tasks,
                n_jobs=self.n_jobs,
                description="Folds scaled",
                progress=self.progress,
                prefer="threads",
            )
        )
        inexact = replace(
            options.solver,
            tol=max(self.tol, _FOLD_TOL),
            max_iter=min(self.max_iter, _FOLD_MAX_ITER),
            inexact=True,
        )
        fold_options = replace(options, solver=inexact)
        return self._tune(
            Search(folds, len(rows), fold_options, True, self.n_jobs, self.progress), data
        )

    def _score_columns(self, scores: FloatArray) -> dict[str, FloatArray]:
        splits = {f"split{k}_test_score": column for k, column in enumerate(scores.T)}
        return {
            "mean_test_score": scores.mean(axis=1),
            "std_test_score": scores.std(axis=1),
            **splits,
        }

    def _split(
        self, rows: FloatArray, y: Any, groups: ArrayLike | None
    ) -> list[tuple[IndexArray, IndexArray]]:
        if self.cv is None or isinstance(self.cv, Integral):
            if groups is not None:
                raise ValueError("groups needs a splitter that uses it, such as cv=GroupKFold(5).")
            n_folds = min(check_count("cv", 5 if self.cv is None else self.cv, 2), len(rows))
            seed = int(np.random.default_rng(self.random_state).integers(2**32))
            splitter = KFold(n_folds, shuffle=True, random_state=seed)
        else:
            splitter = check_cv(self.cv)
        positions = np.arange(len(rows))
        splits = [
            (positions[train], positions[test]) for train, test in splitter.split(rows, y, groups)
        ]
        if not splits or min(len(part) for split in splits for part in split) == 0:
            raise ValueError("cv gave no folds, or an empty one. Pass a number or a splitter.")
        return splits


def _make_fold(
    whole: ObservationModel,
    options: FitOptions,
    X: FloatArray,
    train: IndexArray,
    test: IndexArray,
    variances: FloatArray,
) -> Fold:
    data = options.scale(whole.subset(X, train, variances))
    held_out = data.observations.held_out(X, test)
    return Fold(data, partial(_held_out_score, held_out, log_unit(held_out)))


def _held_out_score(held_out: ObservationModel, unit: float, fit: Fit) -> float:
    return fit.log_likelihood(held_out) - unit
