"""Telling when the lines are closed, and when they were down.

Days fall into *seasons*: their weekday or, without dates, their place in a repeating week.
"""

import numpy as np
from scipy import ndimage

from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

# A stretch of zeros is no accident if this many calls were to be expected in it.
_CALLS_THAT_PROVE_CLOSURE = 8.0
_CALLS_THAT_PROVE_OUTAGE = 20.0
_WEEKS_THAT_CHANGE_HOURS = 3
_WEEKS_THAT_PROVE_ABSENCE = 8
_ALONG_THE_DAY = np.array([[0, 0, 0], [1, 1, 1], [0, 0, 0]])


def season_medians(values: FloatArray, seasons: IndexArray) -> FloatArray:
    """Give each day the median of the days in its season."""
    medians = np.empty_like(values)
    for season in np.unique(seasons):
        medians[seasons == season] = median_of_known(values[seasons == season])
    return medians


def as_calls(values: FloatArray, typical: float | None) -> FloatArray:
    """Weigh a series that is not counts so that one zero among typical values is an outage."""
    return values if typical is None else np.abs(values) * (2 * _CALLS_THAT_PROVE_OUTAGE / typical)


def closed_cells(calls: FloatArray, seasons: IndexArray, n_seasons: int) -> BoolArray:
    """Mark, for each season, the intervals that have lately been always zero or always absent."""
    usual = mean_of_known(calls)
    reported = ~np.isnan(calls).all(axis=1)
    calls, seasons = calls[reported], seasons[reported]
    closed = np.ones((n_seasons, calls.shape[1]), dtype=bool)
    for season in np.unique(seasons[-_WEEKS_THAT_PROVE_ABSENCE * n_seasons :]):
        days = calls[seasons == season]
        closed[season] = _lately_zero(days, usual) | _lately_absent(days, n_seasons)
    return closed | (usual == 0)


def _lately_zero(days: FloatArray, usual: FloatArray) -> BoolArray:
    since_last_call = np.cumsum(days[::-1] > 0, axis=0) == 0
    n_zeros = np.sum(since_last_call & (days[::-1] == 0), axis=0)
    quiet = n_zeros >= np.clip(len(days), 1, _WEEKS_THAT_CHANGE_HOURS)
    return _telling_stretches(quiet[None], (n_zeros * usual)[None], _CALLS_THAT_PROVE_CLOSURE)[0]


def _lately_absent(days: FloatArray, n_seasons: int) -> BoolArray:
    window = _WEEKS_THAT_PROVE_ABSENCE * (7 if n_seasons == 1 else 1)
    absent = np.sum(~np.isnan(days[-window:]), axis=0) == 0
    if len(days) >= _WEEKS_THAT_PROVE_ABSENCE:
        return absent
    # In so few weeks, gaps can coincide by chance; believe them only at either end of the day.
    at_an_end = np.cumprod(absent) + np.cumprod(absent[::-1])[::-1] > 0
    return at_an_end & (len(days) > 1)


def outages(calls: FloatArray, expected: FloatArray) -> BoolArray:
    """Mark stretches of zeros in which many calls were expected."""
    return _telling_stretches(calls == 0, expected, _CALLS_THAT_PROVE_OUTAGE)


def before_first_opening(calls: FloatArray, seasons: IndexArray) -> BoolArray:
    """Mark the zeros from the weeks before an interval that is now busy was first opened."""
    marked = np.zeros(calls.shape, dtype=bool)
    for season in np.unique(seasons):
        days = calls[seasons == season]
        early = np.cumsum(days > 0, axis=0) == 0
        since = mean_of_known(np.where(early, np.nan, days))
        marked[seasons == season] = early & (since >= _CALLS_THAT_PROVE_CLOSURE)
    return marked


def _telling_stretches(cells: BoolArray, expected: FloatArray, enough: float) -> BoolArray:
    """Keep the runs of marked cells within a row over which ``expected`` sums to ``enough``."""
    stretch, _ = ndimage.label(cells, _ALONG_THE_DAY)
    sums = np.bincount(stretch.ravel(), np.nan_to_num(expected).ravel())
    return cells & (sums[stretch] >= enough)
