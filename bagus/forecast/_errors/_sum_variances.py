"""Adjusting the graph so that sums of series vary as much as they should.

A sum feels the many small correlations that a graph shrinks, and errors further ahead share more
than those of one step do.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._errors._error_graph import (
    FEWEST_ERRORS,
    complete_rows,
    error_sizes,
    standardised,
)
from bagus.forecast._errors._factor_covariance import FactorCovariance


def shared_scores(errors: FloatArray) -> FloatArray | None:
    """Standardise the errors at the times that most series have; None if those are too few."""
    rows = complete_rows(standardised(errors, error_sizes(errors)))[0]
    return rows if len(rows) >= FEWEST_ERRORS else None


def matched_to_scores(
    graph: FactorCovariance, scores: FloatArray | None, columns: Sequence[int]
) -> FactorCovariance:
    """Match the past variance of these columns' sum. With no scores, the series err as one."""
    if scores is None:
        return graph.with_factors(np.full(len(graph.loadings), 100.0))
    weights = np.zeros((scores.shape[1], 1))
    weights[columns, 0] = scores[:, columns].any(axis=0)
    return matched_to_sums(graph, weights, np.mean((scores @ weights) ** 2, axis=0))


def matched_to_sums(
    graph: FactorCovariance, weights: FloatArray, wanted: FloatArray
) -> FactorCovariance:
    """Give each weighted sum of standardised errors the ``wanted`` variance, the largest sum first.

    If the first varies too much, the factors are weakened. Any that varies too little gets a factor
    of its own. Either changes its members' variances too, which the copula then undoes.
    """
    is_sum = np.count_nonzero(weights, axis=0) > 1
    weights, wanted, factors = weights[:, is_sum], wanted[is_sum], graph.loadings
    shares = weights**2 / np.sum(weights**2, axis=0)
    implied = np.sum(weights * graph.times(weights), axis=0)
    of_sums, of_each = np.sum((weights.T @ factors) ** 2, axis=1), np.sum(factors**2, axis=1)
    room = of_sums - wanted * (of_each @ shares)
    cut = np.clip((implied[0] - wanted[0]) / room[0], 0, 1) if room.size and room[0] > 0 else 0
    variances, added = 1 - cut * of_each, np.zeros(weights.shape)
    for number, own in enumerate(weights.T):
        now = implied[number] - cut * of_sums[number] + np.sum((own @ added) ** 2)
        excess = max(wanted[number] * (variances @ shares[:, number]) - now, 0)
        # No sum can vary more than it would if its series erred as one.
        below_most = max(own.sum() ** 2 - wanted[number], 0.01 * own.sum() ** 2)
        added[:, number] = (own > 0) * np.sqrt(excess / below_most)
        variances += added[:, number] ** 2
    graph = replace(graph, loadings=factors * np.sqrt(1 - cut))
    return graph.with_factors(added[:, added.any(axis=0)])
