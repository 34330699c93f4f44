"""Refits to bootstrap resamples, and how stable they show each edge to be."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._estimators._options import FitOptions
from bagus._estimators._training_data import TrainingRows
from bagus._model._em import run_em
from bagus._model._observations import Prepared
from bagus._model._prior import Prior
from bagus._model._selection import Selection
from bagus._utils._linalg import partial_correlation
from bagus._utils._parallel import run_tasks
from bagus._utils._typing import BoolArray, FloatArray, IndexArray


class Refit(NamedTuple):
    """One resample's result. Pairs are flat positions, so that memory follows the edges."""

    edges: IndexArray
    partial_correlations: pd.Series


def refit_resamples(
    table: TrainingRows,
    whole: Prepared,
    options: FitOptions,
    prior: Prior,
    variances: FloatArray,
    seeds: Iterable[int],
    *,
    n_jobs: int | None,
    progress: bool | None,
) -> list[Refit]:
    """Fit the prior to a resample of the rows for each seed."""
    usable = table.everything.among(whole.rows.positions)
    tasks = [(table, options, prior, usable, variances, seed) for seed in seeds]
    return list(
        run_tasks(
            _refit,
            tasks,
            n_jobs=n_jobs,
            description="Resamples",
            progress=progress,
            prefer="threads",
        )
    )


def stability_table(
    refits: Sequence[Refit],
    adjacency: BoolArray,
    partial_correlations: FloatArray,
    labels: pd.Index,
    level: float,
) -> pd.DataFrame:
    """Set the fit's edges and partial correlations beside those of the resamples."""
    fitted = np.flatnonzero(np.triu(adjacency))
    selected = np.concatenate([edges for edges, _ in refits])
    pairs = np.union1d(fitted, selected)
    draws = np.array([values.reindex(pairs, fill_value=0.0) for _, values in refits])
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    first, second = np.divmod(pairs, len(labels))
    table = pd.DataFrame(
        {
            "source": labels[first],
            "target": labels[second],
            "is_edge": np.isin(pairs, fitted),
            "partial_correlation": partial_correlations[first, second],
            "stability": np.bincount(np.searchsorted(pairs, selected), minlength=len(pairs))
            / len(refits),
            "lower": lower,
            "upper": upper,
        }
    )
    return table.sort_values(
        ["stability", "partial_correlation"], key=np.abs, ascending=False, ignore_index=True
    )


def _refit(
    table: TrainingRows,
    options: FitOptions,
    prior: Prior,
    usable: Selection,
    variances: FloatArray,
    seed: int,
) -> Refit:
    rows = table.context.resample(usable, np.random.default_rng(seed))
    data = options.scale(table.observe_part(options.observation, rows, variances))
    fit = run_em(data, prior, options.solver)
    precision, nonzero = fit.solution.precision, fit.nonzero_pairs()
    edges, p = nonzero.edges(options.threshold), len(precision)
    values = partial_correlation(precision)[nonzero.rows, nonzero.columns]
    return Refit(
        edges.rows * p + edges.columns, pd.Series(values, index=nonzero.rows * p + nonzero.columns)
    )
