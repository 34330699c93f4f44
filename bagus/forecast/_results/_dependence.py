"""Paths of several series whose errors move together, so that their sum has honest intervals."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import linalg, special

from bagus._estimators import Bagus
from bagus._utils._memory import memory_limit
from bagus._utils._messages import collecting_warnings
from bagus._utils._typing import FloatArray

FEWEST_ERRORS = 12
_MOST_ERRORS = 2000
_CLIPPED = 3.0  # standard deviations
_FEWEST_PATHS = 500  # ranks among fewer would link the series too loosely


def correlation_of(errors: pd.DataFrame) -> FloatArray | None:
    """Estimate how the columns move together; None if they have too few times in common.

    What all share is kept whole, because shrinking thousands of small correlations would narrow
    the sum. BAGUS finds which pairs move together beyond that.
    """
    k = errors.shape[1]
    errors = errors[errors.notna().sum(axis=1) > max(k / 2, 1)].iloc[-_MOST_ERRORS:]
    if len(errors) < FEWEST_ERRORS:
        return None
    rows = errors.to_numpy(np.float64)
    for _ in range(2):
        sizes = np.sqrt(np.nansum(rows**2, axis=0) / np.maximum(np.sum(~np.isnan(rows), axis=0), 1))
        rows = np.clip(rows / np.where(sizes > 0, sizes, 1), -_CLIPPED, _CLIPPED)
    rows = np.nan_to_num(rows)
    varying = np.flatnonzero(rows.any(axis=0))
    correlation = np.eye(k)
    if len(varying) > 1:
        correlation[np.ix_(varying, varying)] = _common_and_sparse(rows[:, varying])
    return correlation


def _common_and_sparse(rows: FloatArray) -> FloatArray:
    n, k = rows.shape
    common = rows.mean(axis=1)
    loadings = rows.T @ common / (np.linalg.norm(common) * np.sqrt(n) or 1)
    rest = rows.T @ rows / n - np.outer(loadings, loadings)
    # What is left sums to zero over the series. Filling that direction in lets it be sparse.
    filler = max(np.trace(rest) / (k - 1), 1e-3)
    rest += filler / k + 1e-3 * np.eye(k)
    with collecting_warnings([]):  # Twin series, or a rough fit, do the sum no harm.
        rest = Bagus().fit_covariance(rest, n).covariance_
    rest = rest - rest.mean(axis=0) - rest.mean(axis=1, keepdims=True) + rest.mean()
    covariance = np.outer(loadings, loadings) + rest
    sizes = np.sqrt(np.diag(covariance))
    return covariance / np.outer(sizes, sizes)


def linked_paths(
    draws: Sequence[Callable[[int, np.random.Generator], FloatArray]],
    correlation: FloatArray,
    n_samples: int,
    n_steps: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Draw paths by series, sample and step, which at each step have this normal copula.

    Each series keeps its own values at each step; only their order among the samples changes.
    """
    n_drawn, k = max(n_samples, _FEWEST_PATHS), len(draws)
    if (needed := 16 * k * n_drawn * n_steps) > memory_limit():
        raise MemoryError(
            f"{n_drawn:,} paths of {k:,} series and {n_steps:,} steps need {needed / 2**30:,.1f} "
            "GiB of memory. Ask for fewer series or steps."
        )
    normal = special.ndtri((np.arange(n_drawn) + 0.5) / n_drawn).astype(np.float32)
    values, scores = np.zeros((k, n_steps, n_drawn)), np.empty((k, n_steps, n_drawn), np.float32)
    for series, draw in enumerate(draws):
        paths = draw(n_drawn, rng).T
        # Ties, as among counts, are broken by chance.
        order = np.argsort(paths + 1e-9 * rng.random(paths.shape) * (np.ptp(paths) or 1), axis=1)
        values[series] = np.take_along_axis(paths, order, axis=1)
        np.put_along_axis(scores[series], order, normal, axis=1)
    sizes, directions = linalg.eigh(correlation)
    root = (directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T).astype(np.float32)
    for step in range(n_steps):
        order = np.argsort(root @ scores[:, step], axis=1)
        np.put_along_axis(values[:, step], order, values[:, step].copy(), axis=1)
    return values.transpose(0, 2, 1)[:, :n_samples]
