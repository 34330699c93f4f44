"""Edge stability and intervals by the bootstrap."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bagus._em import fit_prior
from bagus._estimators._recipe import Recipe
from bagus._linalg import partial_correlation
from bagus._parallel import run_tasks
from bagus._prior import Prior
from bagus._typing import FloatArray, IndexArray, Seed

if TYPE_CHECKING:
    from bagus._estimators._common import BagusEstimator


def bootstrap_edges(
    model: BagusEstimator,
    X: FloatArray,
    n_resamples: int,
    level: float,
    random_state: Seed,
    *,
    n_jobs: int | None,
    progress: bool | None,
) -> pd.DataFrame:
    """Build the table of `stability` from X, which holds the model's varying columns."""
    varying = np.ix_(model._varying, model._varying)
    prior = model._recipe.prior(model.v0_, model.v1_, model.tau_)
    variances = model.covariance_.diagonal()[model._varying]
    seeds = np.random.default_rng(random_state).integers(2**63, size=n_resamples)
    tasks = [(model._recipe, prior, X, variances, seed) for seed in seeds]
    refits = list(
        run_tasks(
            _refit,
            tasks,
            n_jobs=n_jobs,
            description="Resamples",
            progress=progress,
            prefer="threads",
        )
    )

    # Pairs are flat positions in the upper triangle, so that memory follows the edges.
    fitted = np.flatnonzero(np.triu(model.adjacency_[varying]))
    selected = np.concatenate([edges for edges, _ in refits])
    pairs = np.union1d(fitted, selected)
    draws = np.array([values.reindex(pairs, fill_value=0.0) for _, values in refits])
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    first, second = np.divmod(pairs, X.shape[1])
    labels = model._labels[model._varying]
    table = pd.DataFrame(
        {
            "source": labels[first],
            "target": labels[second],
            "is_edge": np.isin(pairs, fitted),
            "partial_correlation": model.partial_correlation_[varying][first, second],
            "stability": np.bincount(np.searchsorted(pairs, selected), minlength=len(pairs))
            / n_resamples,
            "lower": lower,
            "upper": upper,
        }
    )
    return table.sort_values(
        ["stability", "partial_correlation"], key=np.abs, ascending=False, ignore_index=True
    )


def _refit(
    recipe: Recipe, prior: Prior, X: FloatArray, variances: FloatArray, seed: int
) -> tuple[IndexArray, pd.Series]:
    """Return one resample's edges, and its non-zero partial correlations by position."""
    rows = np.random.default_rng(seed).integers(len(X), size=len(X))
    sample, _ = recipe.prepare_part(X, rows, variances)
    precision = fit_prior(sample, prior, recipe.settings).solution.precision
    nonzero = np.flatnonzero(np.triu(precision, 1))
    edges = nonzero[prior.edge_probability(precision).flat[nonzero] >= recipe.threshold]
    return edges, pd.Series(partial_correlation(precision).flat[nonzero], index=nonzero)
