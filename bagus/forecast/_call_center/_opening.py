"""Telling when the lines are closed, and when they were down.

Silence proves something only where enough calls were to be expected in it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import bdtrc

from bagus._time import _dates
from bagus._time._dates import ONE_DAY, DateArray
from bagus._time._last_interval import CALLS_THAT_PROVE_CLOSURE
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._daily_history import TELLING_COUNT, TELLING_DAYS
from bagus.forecast._data._days import ALONG_THE_DAY, telling_stretches
from bagus.forecast._data._exogenous import Exogenous

WEEKS_THAT_PROVE_ABSENCE = 8
# Up to this share of the usual calls may come while the lines are closed.
_STRAY_SHARE = 0.03
_STRAY_CALLS = 2
# Gaps are taken as deliberate if they are less likely than this to line up by chance.
_COINCIDENCE = 1e-3
_COINCIDENCE_OF_HOLIDAYS = 0.01  # Their dates are named beforehand, so less proof will do.
_MOSTLY_HOLIDAYS = 0.8


@dataclass(frozen=True)
class OpeningHours:
    """What a history shows of its hours: masks of weekdays by intervals."""

    closed: BoolArray
    newly_closed: BoolArray
    newly_opened: BoolArray


def is_idle(calls: FloatArray, due: float) -> bool:
    """Tell whether a day had no more calls than come while the lines are closed."""
    return bool(np.nansum(calls) <= min(_STRAY_SHARE * due, _STRAY_CALLS))


def absent_holidays(dates: DateArray, is_working: BoolArray, exogenous: Exogenous) -> DateArray:
    """List the holidays on working weekdays that have no row, if hardly any other day lacks one.

    Otherwise odd days may have been dropped from the file, and an open day would be forecast zero.
    """
    due = np.setdiff1d(np.arange(dates[0], dates[-1] + ONE_DAY), exogenous.excluded)
    due = due[is_working[_dates.weekday(due)]]
    on_holiday, is_absent = np.isin(due, exogenous.holiday_dates), ~np.isin(due, dates)
    gap_rate = (is_absent[~on_holiday].sum() + 1) / (np.sum(~on_holiday) + 2)  # Laplace's rule
    absent = due[on_holiday & is_absent]
    chance = bdtrc(len(absent) - 1, on_holiday.sum(), gap_rate)
    are_alone = len(absent) >= _MOSTLY_HOLIDAYS * is_absent.sum()
    return absent if are_alone and chance < _COINCIDENCE_OF_HOLIDAYS else absent[:0]


def shutdowns(calls: FloatArray, numbers: IndexArray, week: int) -> BoolArray:
    """Mark runs of days with next to no calls that last longer than any weekend could."""
    totals = np.nansum(calls, axis=1)
    if not totals.any():
        return np.zeros(len(calls), dtype=bool)
    idle = totals <= _STRAY_SHARE * np.median(totals[totals > 0])
    runs, _ = ndimage.label(idle)
    marked = np.zeros(len(calls), dtype=bool)
    for (run,) in ndimage.find_objects(runs):
        lasts = numbers[min(run.stop, len(calls) - 1)] - numbers[max(run.start - 1, 0)]
        n_days = run.stop - run.start
        if lasts > max(week, 5) and n_days > 1:
            usual = np.delete(totals, run).mean()
            marked[run] = n_days * usual >= TELLING_COUNT
    return marked


def opening_hours(
    calls: FloatArray, weekdays: IndexArray, weeks: IndexArray, n_weekdays: int
) -> OpeningHours:
    """Infer the hours from days in which shutdowns, holidays and excluded days are NaN."""
    reported = ~np.isnan(calls).all(axis=1)
    calls, weekdays, weeks = calls[reported], weekdays[reported], weeks[reported]
    closed = np.ones((n_weekdays, calls.shape[1]), dtype=bool)
    stopped, opened = ~closed, ~closed
    if not np.nansum(calls):
        return OpeningHours(closed, stopped, opened)
    usual, rates = mean_of_known(calls), np.zeros(closed.shape)
    blank = np.isnan(calls)
    # Blanks between known cells are accidents, and tell how often those happen.
    inside = ~_at_an_end(blank) & ~blank.all(axis=0)
    gap_rate = blank[inside].mean() if inside.any() else 0.0
    for weekday in np.unique(weekdays[-WEEKS_THAT_PROVE_ABSENCE * n_weekdays :]):
        days = calls[weekdays == weekday]
        if n_weekdays > 1 and _is_stray(days, weeks[weekdays == weekday], weeks, usual.sum()):
            continue
        rates[weekday] = mean_of_known(days)
        zeros = ((rates[weekday] == 0) & (days == 0).any(axis=0))[None]
        missing = (np.sum(days == 0, axis=0) * usual)[None]
        never = telling_stretches(_at_an_end(zeros), missing, CALLS_THAT_PROVE_CLOSURE)[0]
        never |= telling_stretches(zeros, missing, TELLING_COUNT)[0]
        stopped[weekday] = _stopped(days, np.broadcast_to(rates[weekday], days.shape), gap_rate)
        closed[weekday] = never | stopped[weekday] | lately_absent(days, n_weekdays)

    # A change that shows on several days in a row holds for the weekdays still to come.
    working = ~closed[weekdays].all(axis=1) & (np.nansum(calls, axis=1) > 0)
    calls, weekdays = calls[working], weekdays[working]
    if len(calls) > 2 * TELLING_DAYS:
        stopped |= _stopped(calls, rates[weekdays], gap_rate) & ~closed
        opened = _extended(_started(calls, weekdays), closed | stopped)
    return OpeningHours((closed | stopped | (usual == 0)) & ~opened, stopped & ~opened, opened)


def _is_stray(days: FloatArray, own_weeks: IndexArray, weeks: IndexArray, usual: float) -> bool:
    """Tell whether a weekday's calls are too rare for it to be a working day."""
    totals, all_weeks = np.nansum(days, axis=1), np.unique(weeks)
    n_weeks = max(len(all_weeks) - 1, len(days))
    is_rare = np.count_nonzero(totals) <= max(n_weeks / 4, n_weeks > 2)
    if not is_rare or n_weeks * usual < TELLING_COUNT:
        return False
    busy = totals > max(_STRAY_SHARE * usual, _STRAY_CALLS)
    if not busy.any():
        return bool(totals.sum() <= _STRAY_SHARE * n_weeks * usual)
    # A full day's work opens the weekday, until it fails to recur.
    missed = np.sum(all_weeks[:-1] > own_weeks[busy][-1]) + (own_weeks[-1] > own_weeks[busy][-1])
    return bool(missed >= min(busy.sum(), 2) and totals[busy].mean() >= TELLING_COUNT)


def _stopped(days: FloatArray, rates: FloatArray, gap_rate: float) -> BoolArray:
    """Mark the intervals that have been silent on the latest days on which calls were due."""
    due = rates > _STRAY_SHARE * rates.max(axis=0)
    age, loud = np.cumsum(due[::-1], axis=0)[::-1], days > _STRAY_SHARE * rates
    stopped = np.zeros(days.shape[1], dtype=bool)
    # A quiet line needs a longer silence. Each interval's own run of zeros would be no fair test,
    # for some are long by chance.
    for n_days in TELLING_DAYS * 2 ** np.arange(4):
        latest, n_earlier = due & (age <= n_days), due.sum(axis=0) - n_days
        silent = (n_earlier > 0) & ~(loud & (age <= n_days)).any(axis=0)
        if not silent.any():
            break
        n_blanks = np.sum(latest & np.isnan(days), axis=0)
        quiet = silent & (n_days - n_blanks >= TELLING_DAYS)
        meant = silent & (gap_rate**n_blanks < _COINCIDENCE)
        quiet |= meant & _at_an_end((meant | quiet | ~due.any(axis=0))[None])[0]
        missing = n_days * np.nansum(days * (age > n_days), axis=0) / np.maximum(n_earlier, 1)
        stopped |= telling_stretches(quiet[None], missing[None], TELLING_COUNT)[0]
    return stopped


def _started(calls: FloatArray, weekdays: IndexArray) -> BoolArray:
    """Mark the intervals that are busy on the latest days, and were silent a week before each."""
    started = np.ones(calls.shape[1], dtype=bool)
    latest = calls[-TELLING_DAYS:]
    n_weekdays = len(np.unique(weekdays))
    for row in range(len(calls) - TELLING_DAYS, len(calls)):
        # Two weeks back, so that a change is still told as new when its first days come round.
        earlier = calls[: max(row - n_weekdays, 0)][
            weekdays[: max(row - n_weekdays, 0)] == weekdays[row]
        ]
        started &= (calls[row] > 0) & (len(earlier) > 0)
        started &= mean_of_known(earlier[-3:]) <= _STRAY_SHARE * calls[row]
    return telling_stretches(started[None], latest.sum(axis=0)[None], TELLING_COUNT)[0]


def _extended(started: BoolArray, closed: BoolArray) -> BoolArray:
    """Give new intervals to each weekday that is open right beside them."""
    beside = ndimage.binary_dilation(~closed & ~started, ALONG_THE_DAY)
    return telling_stretches(np.broadcast_to(started, closed.shape), beside.astype(float), 1)


def lately_absent(days: FloatArray, n_weekdays: int) -> BoolArray:
    """Mark the intervals that one weekday's latest days have left blank."""
    window = WEEKS_THAT_PROVE_ABSENCE * (7 if n_weekdays == 1 else 1)
    absent = np.sum(~np.isnan(days[-window:]), axis=0) == 0
    if len(days) >= WEEKS_THAT_PROVE_ABSENCE:
        return absent
    # In so few weeks, gaps can coincide by chance; believe them only at either end of the day.
    return _at_an_end(absent[None])[0] & (len(days) > 1)


def outages(calls: FloatArray, expected: FloatArray) -> BoolArray:
    """Mark stretches of zeros in which many calls were expected."""
    return telling_stretches(calls == 0, expected, TELLING_COUNT)


def stray_calls(calls: FloatArray) -> FloatArray:
    """Tell how many calls each interval could have while closed, going by the latest days."""
    return np.minimum(_STRAY_SHARE * np.nan_to_num(calls[-7:]).max(axis=0), _STRAY_CALLS)


def before_first_opening(calls: FloatArray, weekdays: IndexArray, stray: FloatArray) -> BoolArray:
    """Mark the cells from the weeks before an interval that is now busy was first opened."""
    marked = np.zeros(calls.shape, dtype=bool)
    for weekday in np.unique(weekdays):
        days = calls[weekdays == weekday]
        early = np.cumsum(days > stray, axis=0) == 0
        since = mean_of_known(np.where(early, np.nan, days))
        marked[weekdays == weekday] = early & (since >= CALLS_THAT_PROVE_CLOSURE)
    return marked


def _at_an_end(cells: BoolArray) -> BoolArray:
    """Keep the runs of marked cells that touch either end of their row."""
    return np.cumprod(cells, axis=1) + np.cumprod(cells[:, ::-1], axis=1)[:, ::-1] > 0
