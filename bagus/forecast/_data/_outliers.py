"""Finding additive outliers: lone values so far from both neighbours that they must be errors.

The bar is set by the series' own larger jumps, so that spikes which are common stay in the data.
"""

from __future__ import annotations

import numpy as np

from bagus._kernels.dense import running_medians
from bagus._time._last_interval import are_counts
from bagus._utils._averages import median_of_known
from bagus._utils._typing import BoolArray, FloatArray

_FEWEST_VALUES, _FEWEST_CYCLES = 8, 3
_SHARE_OF_OUTLIERS = 0.01
_FAR = 3.0  # times the largest of the usual jumps
_LEAST_LOG_RATIO = 0.3
_LEAST_LOG_RATIO_AT_THE_END = 0.6  # where no later value shows that the series came back
_FAR_CELL, _FAR_NEIGHBOUR = 15.0, 4.0  # times the median error, and the larger one beside it
_DAYS_OF_ERRORS = 60
_OFFSET = 0.05  # as a share of the median, so that zero has a logarithm


def spike_sizes(values: FloatArray, season: int) -> FloatArray:
    """Give each value's distance from its neighbours, signed. Beyond 1 it is an outlier.

    A skewed series must also be far out in logarithms. There, a fall is the more telling.
    """
    known = values[~np.isnan(values)]
    if len(known) < _FEWEST_VALUES or not np.ptp(known):
        return np.zeros(len(values))
    is_counts = are_counts(known) and known.min() >= 0
    plain = _spikes(values, season, least=1.0 * is_counts)
    if known.min() < 0:
        return plain
    offset = max(_OFFSET * np.median(known[known > 0]), 1.0 * is_counts)
    least = np.append(np.full(len(known) - 1, _LEAST_LOG_RATIO), _LEAST_LOG_RATIO_AT_THE_END)
    logs = _spikes(np.log(values + offset), season, least / _FAR)
    rises, falls = np.minimum(plain, logs).clip(min=0), np.maximum(2 * plain, logs).clip(max=0)
    return rises + falls


def lone_cells(errors: FloatArray, past_errors: FloatArray) -> BoolArray:
    """Mark the cells of some days whose errors dwarf the past ones, and their neighbours'."""
    usual = np.nan_to_num(median_of_known(np.abs(past_errors[-_DAYS_OF_ERRORS:])))
    sizes = np.nan_to_num(np.abs(errors) / np.maximum(usual, usual.mean() / 2 or np.inf))
    padded = np.pad(sizes, [(0, 0), (1, 1)])
    return sizes > np.maximum(_FAR_CELL, _FAR_NEIGHBOUR * np.maximum(padded[:, 2:], padded[:, :-2]))


def recurs(sizes: FloatArray, season: int) -> BoolArray:
    """Mark the spikes that have a like one about a cycle earlier or later."""
    lags = np.outer([-1, 1], season + np.arange(-1, 2) * (season > 12)).ravel()
    others = np.pad(sizes, season + 1)[np.arange(len(sizes))[:, None] + season + 1 + lags]
    return np.any(others * sizes[:, None] > sizes[:, None] ** 2 / 4, axis=1) & (season > 1)


def _spikes(values: FloatArray, season: int, least: FloatArray | float) -> FloatArray:
    known = ~np.isnan(values)
    adjusted = (values - median_pattern(values, season))[known]
    # A value at either end is compared with the two beside it.
    before, after = np.r_[adjusted[2], adjusted[:-1]], np.r_[adjusted[1:], adjusted[-3]]
    gaps = np.array([adjusted - before, adjusted - after])
    spikes = gaps.min(axis=0).clip(min=0) + gaps.max(axis=0).clip(max=0)
    # Each outlier makes two jumps.
    n_outliers = max(1 + (len(adjusted) >= 24), int(_SHARE_OF_OUTLIERS * len(adjusted)))
    usual = np.sort(np.abs(np.diff(adjusted)))[-2 * n_outliers - 1]
    usual = max(usual, 1e-6 * np.abs(values[known]).max())
    bars = _FAR * np.maximum(np.full(len(adjusted), usual), least)
    # In a series that has had lasting steps, the last value may be one more.
    steps = np.diff(running_medians(adjusted[:-1, None].copy(), 1)[1:-1, 0])
    bars[-1] = max(bars[-1], 2 * np.abs(steps).max())
    sizes = np.zeros(len(values))
    sizes[known] = spikes / bars
    return sizes


def median_pattern(values: FloatArray, season: int) -> FloatArray:
    """Decompose classically, with medians in place of means."""
    if season < 2 or len(values) < _FEWEST_CYCLES * season:
        return np.zeros(len(values))
    pattern = np.zeros(len(values))
    for _ in range(2):
        level = running_medians((values - pattern)[:, None].copy(), max(season // 2, 2))[:, 0]
        cycles = np.append(values - level, np.full(-len(values) % season, np.nan))
        pattern = np.resize(np.nan_to_num(median_of_known(cycles.reshape(-1, season))), len(values))
    return pattern
