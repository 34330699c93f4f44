"""Folds, each of which is modelled from its own training rows alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from bagus._estimators._options import FitOptions
from bagus._estimators._training_data import TrainingRows
from bagus._estimators._tuning._search import Fold, Search
from bagus._estimators._tuning._splits import split_rows
from bagus._model._em import Fit, WorkingData
from bagus._model._observations import ObservationModel, Prepared, observe_factors
from bagus._model._scale import log_unit
from bagus._model._selection import Selection
from bagus._utils._memory import ARRAYS_PER_FIT, check_memory
from bagus._utils._parallel import run_tasks
from bagus._utils._typing import FloatArray

# A fold's fit only has to rank priors, so it stops early.
_FOLD_TOL = 1e-2
_FOLD_MAX_ITER = 10


def search_on_folds(
    table: TrainingRows,
    whole: Prepared,
    variances: FloatArray,
    options: FitOptions,
    *,
    n_jobs: int | None,
    progress: bool | None,
) -> Search:
    """Scale each fold, ready for priors to be tried on it. ``variances`` are those of the whole."""
    splits = split_rows(table, whole.rows.positions, in_time_order=options.observation.lags > 0)
    check_memory(table.rows.shape[1], ARRAYS_PER_FIT + 2 * len(splits))
    tasks = [(table, options, *split, variances) for split in splits]
    folds = _make_folds(_make_fold, tasks, n_jobs, progress)
    inexact = replace(
        options.solver,
        tol=max(options.solver.tol, _FOLD_TOL),
        max_iter=min(options.solver.max_iter, _FOLD_MAX_ITER),
        inexact=True,
        only_ranks=True,
    )
    n_samples = whole.statistics.n_samples
    return Search(folds, n_samples, replace(options, solver=inexact), True, n_jobs, progress)


def search_with_factors(search: Search, n_factors: int) -> Search:
    """Add factors to folds that have none. What they have learnt of their rows is kept."""
    tasks = [(fold, search.options, n_factors) for fold in search.folds]
    return replace(search, folds=_make_folds(_add_factors, tasks, search.n_jobs, search.progress))


@dataclass(frozen=True)
class _HeldOutScore:
    rows: ObservationModel
    unit: float

    def __call__(self, fit: Fit) -> float:
        return fit.log_likelihood(self.rows) - self.unit


def _make_folds(
    make: Callable[..., Fold],
    tasks: list[tuple[Any, ...]],
    n_jobs: int | None,
    progress: bool | None,
) -> list[Fold]:
    folds = run_tasks(
        make, tasks, n_jobs=n_jobs, description="Folds scaled", progress=progress, prefer="threads"
    )
    return list(folds)


def _make_fold(
    table: TrainingRows,
    options: FitOptions,
    train: Selection,
    test: Selection,
    variances: FloatArray,
) -> Fold:
    data = options.scale(table.observe_part(options.observation, train, variances))
    if options.standardize:
        # The pilot fit has weighed the rows, and another prior would hardly change that.
        data = replace(data, observations=data.observations.at_rest())
    observations = data.observations
    assert isinstance(observations, Prepared)
    held_out = observations.held_out(table.rows, test)
    return _scored_on(
        held_out, data, log_unit(held_out) - observations.log_jacobian(table.rows, test)
    )


def _add_factors(fold: Fold, options: FitOptions, n_factors: int) -> Fold:
    assert isinstance(fold.score, _HeldOutScore)
    data = options.scale(observe_factors(fold.data.observations, n_factors))
    divisors = data.statistics.scale / fold.data.statistics.scale
    held_out = fold.score.rows.divided_by(divisors)
    return _scored_on(held_out, data, fold.unit + log_unit(held_out) - log_unit(fold.score.rows))


def _scored_on(held_out: ObservationModel, data: WorkingData, unit: float) -> Fold:
    is_plain = not data.observations.has_latent_variables
    scatter = held_out.scatter_about(data.statistics.location) if is_plain else None
    return Fold(data, _HeldOutScore(held_out, unit), scatter, unit)
