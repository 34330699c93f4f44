"""What the other series say of each one's past values, for its gaps and its outliers."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from bagus._utils._averages import MAD_TO_DEVIATION, mean_of_known, median_of_known
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._engine._cross_section import CrossSection
from bagus.forecast._engine._series import News
from bagus.forecast._errors._error_graph import error_sizes, standardised, winsorised
from bagus.forecast._errors._factor_covariance import FactorCovariance

_SUSPECT, _MOST_SUSPECTS = 3.0, 3  # deviations from the others' prediction; such cells in a row


def news_of_the_past(section: CrossSection, *, for_outliers: bool) -> dict[Hashable, News]:
    """Predict the errors in gaps from the rest of their rows; ``for_outliers``, all errors."""
    if not section.learns or len(section.models) < 2 or section.graph.is_empty:
        return {}
    covariance, past = section.graph.covariance, section.whole_past()
    sizes = error_sizes(past.errors)
    scores, rows = standardised(past.errors, sizes), {}
    gaps, ignored = np.zeros((2, *scores.shape), dtype=bool)
    for column, (name, model) in enumerate(section.models.items()):
        series = model.series
        rows[name] = past.times.get_indexer(series.grid.times(series.index))
        gaps[rows[name], column] = np.isnan(series.included)
        ignored[rows[name][list(series.outliers)], column] = True
    # The error that follows a gap is of several steps, so it is predicted too.
    after = np.roll(gaps, 1, axis=0) & ~gaps
    expected, ratios = np.zeros(scores.shape), np.ones(scores.shape)
    if for_outliers:
        expected, ratios = _from_the_others(covariance, np.where(after, np.nan, scores))
    # A spike that the others share belongs in a gap, but not in place of an ignored value.
    for wanted, hidden in ((gaps & ~ignored | after, after), (ignored, after | ignored)):
        own = wanted.any(axis=1)
        filled = covariance.filled(winsorised(np.where(hidden, np.nan, scores)[own]))
        expected[wanted] = filled[wanted[own]]
    shifts = _carried(section, expected * sizes, gaps)
    ratios[after] = 1
    return {x: News(shifts[own, k], ratios[own, k]) for k, (x, own) in enumerate(rows.items())}


def _carried(section: CrossSection, shocks: FloatArray, gaps: BoolArray) -> FloatArray:
    """Carry the shocks on through each gap, and to the step after it."""
    autoregression = section.dynamics[0].autoregression
    within = autoregression.respond(shocks, gaps)
    after = np.roll(gaps, 1, axis=0)
    return np.where(gaps, within, shocks - after * autoregression.shocks_of(within))


def _from_the_others(
    covariance: FactorCovariance, scores: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Give each cell's mean and deviation given the rest of its row, less the row's suspects."""
    variances, trusted = covariance.partial_variances(), scores.copy()
    filled, rows = np.zeros(scores.shape), np.arange(len(scores))
    for _ in range(_MOST_SUSPECTS + 1):
        filled[rows] = covariance.filled(trusted[rows])
        expected = filled - covariance.solve(filled.T).T * variances
        distances = np.abs(trusted - expected) / np.sqrt(variances)
        # When all the series jump, none can be told as closely from the others.
        spreads = np.fmax(MAD_TO_DEVIATION * median_of_known(np.abs(trusted), axis=1) / 2, 1)
        distances = np.nan_to_num(distances) / spreads[:, None]
        rows = np.flatnonzero(distances.max(axis=1) > _SUSPECT)
        trusted[rows, distances[rows].argmax(axis=1)] = np.nan
    before, left = (mean_of_known(np.abs(x)) for x in (trusted, trusted - expected))
    ratios = np.minimum(np.divide(left, before, np.ones(len(left)), where=before > 0), 1)
    # That precision needs the other series, so a row that lacks some has less of it.
    lacking = np.isnan(scores).sum(axis=1, keepdims=True) / (scores.shape[1] - 1)
    return expected, np.sqrt(ratios**2 + np.minimum(lacking, 1) * (1 - ratios**2)) * spreads[
        :, None
    ]
