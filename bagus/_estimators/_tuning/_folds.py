"""Splitting rows into folds, each of which is modelled from its own training rows alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import TypeAlias

import numpy as np
from sklearn.model_selection import KFold, PredefinedSplit, check_cv

from bagus._estimators._options import FitOptions
from bagus._estimators._training_data import TrainingRows
from bagus._estimators._tuning._search import Fold, Search
from bagus._model._em import Fit
from bagus._model._observations import ObservationModel
from bagus._model._scale import log_unit
from bagus._utils._arguments import check_count
from bagus._utils._memory import ARRAYS_PER_FIT, check_memory
from bagus._utils._parallel import run_tasks
from bagus._utils._typing import FloatArray, IndexArray

Split: TypeAlias = tuple[IndexArray, IndexArray]

# A fold's fit only has to rank priors, so it stops early.
_FOLD_TOL = 1e-2
_FOLD_MAX_ITER = 10


def split_rows(table: TrainingRows, usable: IndexArray, in_time_order: bool) -> list[Split]:
    """Split the usable rows. A number of folds shuffles them, unless they are in time order."""
    splitting = table.splitting
    assert splitting is not None
    cv, seed = splitting.cv, None if in_time_order else splitting.seed
    if cv is None or isinstance(cv, Integral):
        if splitting.groups is not None:
            raise ValueError("groups needs a splitter that uses it, such as cv=GroupKFold(5).")
        n_folds = min(check_count("cv", 5 if cv is None else cv, 2), len(usable))
        cv = KFold(n_folds, shuffle=seed is not None, random_state=seed)
    # Folds that are listed, and not made by a rule, count the rows that are not usable too.
    listed = isinstance(cv, PredefinedSplit) or not hasattr(cv, "split")
    positions = np.arange(len(table)) if listed else usable
    given = [table.rows, splitting.y, splitting.groups]
    if len(positions) < len(table):
        given = [None if part is None else np.asarray(part)[positions] for part in given]
    splits = [(positions[train], positions[test]) for train, test in check_cv(cv).split(*given)]
    if len(positions) > len(usable):
        splits = [(a[np.isin(a, usable)], b[np.isin(b, usable)]) for a, b in splits]
    if not splits or min(len(part) for split in splits for part in split) == 0:
        raise ValueError("cv gave no folds, or an empty one. Pass a number or a splitter.")
    return splits


def search_on_folds(
    whole: ObservationModel,
    X: FloatArray,
    splits: Sequence[Split],
    variances: FloatArray,
    options: FitOptions,
    *,
    n_jobs: int | None,
    progress: bool | None,
) -> Search:
    """Scale each fold, ready for priors to be tried on it. ``variances`` are those of all of X."""
    check_memory(X.shape[1], ARRAYS_PER_FIT + 2 * len(splits))
    tasks = [(whole, options, X, *split, variances) for split in splits]
    folds = run_tasks(
        _make_fold,
        tasks,
        n_jobs=n_jobs,
        description="Folds scaled",
        progress=progress,
        prefer="threads",
    )
    inexact = replace(
        options.solver,
        tol=max(options.solver.tol, _FOLD_TOL),
        max_iter=min(options.solver.max_iter, _FOLD_MAX_ITER),
        inexact=True,
    )
    n_samples = whole.statistics.n_samples
    return Search(list(folds), n_samples, replace(options, solver=inexact), True, n_jobs, progress)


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
