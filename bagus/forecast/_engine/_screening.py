"""Setting aside what is not to be learnt from: the time before a launch, and outliers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bagus._time._dates import ONE_DAY
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._annual_dates import NO_CODE, annual_codes
from bagus.forecast._data._intermittency import is_intermittent
from bagus.forecast._data._launch import DAYS_OF_A_LAUNCH, find_launch
from bagus.forecast._data._outliers import recurs, spike_sizes
from bagus.forecast._data._series import TimeSeries

_STEPS_OF_A_LAUNCH = 3
_UNUSUAL_REGRESSOR = 1.5  # standard deviations from its median
_DAYS_BEFORE, _DAYS_AFTER = 1, 3  # on which an event or a holiday may be felt


def main_season(series: TimeSeries, seasons: Sequence[int]) -> int:
    """Take the longest season up to a week that has three cycles, or else the shortest."""
    week, n_steps = 7 * series.grid.per_day or np.inf, len(series.index) - series.launch
    fitting = [each for each in seasons if each <= min(week, n_steps / 3) and not each % seasons[0]]
    return max(fitting, default=min(seasons, default=1))


def is_sparse(series: TimeSeries, season: int) -> bool:
    values = np.r_[series.values[series.index[: series.launch]], series.included[series.launch :]]
    return is_intermittent(values, season, series.launch)


def with_launch(series: TimeSeries) -> TimeSeries:
    """Steps within a day are judged by the days' means, if there are days enough."""
    values, grid = series.included, series.grid
    rows = np.arange(len(values))
    if grid.per_day > 1 and len(values) > 2 * DAYS_OF_A_LAUNCH * grid.per_day:
        rows = np.unique(grid.cells(series.index)[0], return_inverse=True)[1]
    counts = np.bincount(rows, ~np.isnan(values))
    means = np.bincount(rows, np.nan_to_num(values)) / np.where(counts > 0, counts, np.nan)
    first = find_launch(means, DAYS_OF_A_LAUNCH if grid.per_day else _STEPS_OF_A_LAUNCH)
    return replace(series, launch=int(np.searchsorted(rows, first))) if first else series


def with_outliers(series: TimeSeries, season: int, *, spares_zeros: bool) -> TimeSeries:
    """Mark the lone spikes that nothing explains."""
    values = series.included
    if is_sparse(series, season):
        sizes = spike_sizes(np.where(values > 0, values, np.nan), 1).clip(min=0)
    else:
        sizes = spike_sizes(values, season)
    is_odd = (np.abs(sizes) > 1) & ~(spares_zeros & (values == 0))
    if not is_odd.any():
        return series
    for cycle in {season, *series.grid.clock_seasons}:
        is_odd &= ~recurs(sizes, cycle)
    rows = np.flatnonzero(is_odd)
    if rows.size:
        rows = rows[~_is_explained(series, rows) & ~_recurs_yearly(series, rows, sizes)]
    return replace(series, outliers=tuple(rows.tolist())) if rows.size else series


def _is_explained(series: TimeSeries, rows: IndexArray) -> BoolArray:
    aligned, given = series.exogenous_at(series.index), series.exogenous
    explained = np.zeros(len(rows), dtype=bool)
    for values in aligned.regressors.values():
        explained |= np.abs(values[rows, 0] - np.median(values)) > _UNUSUAL_REGRESSOR * values.std()
    if aligned.stops is not None:
        # Most months hold a holiday, which then explains nothing.
        holidays = [given.holiday_dates] if series.grid.unit == "second" else []
        starts, stops = aligned.dates[rows], aligned.stops[rows]
        for dates in [*given.events.values(), *holidays]:
            span = [starts - _DAYS_AFTER * ONE_DAY, stops + _DAYS_BEFORE * ONE_DAY]
            explained |= np.diff(np.searchsorted(dates, span), axis=0)[0] > 0
    return explained


def _recurs_yearly(series: TimeSeries, rows: IndexArray, sizes: FloatArray) -> BoolArray:
    """Tell which spikes have a like one on the same date of another year."""
    if not series.grid.per_day:
        return np.zeros(len(rows), dtype=bool)
    others = np.flatnonzero(np.abs(sizes) > 0.25)
    own, theirs = (series.grid.cells(series.index[x])[0].astype("M8[D]") for x in (rows, others))
    codes = annual_codes(own)[:, :, None]
    is_same = ((codes == annual_codes(theirs)[:, None]) & (codes != NO_CODE)).any(axis=0)
    is_like = np.outer(sizes[rows], sizes[others]) > sizes[rows, None] ** 2 / 4
    return np.any(is_same & is_like & (own[:, None] != theirs), axis=1)
