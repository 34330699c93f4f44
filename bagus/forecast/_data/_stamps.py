"""Telling whether a series' times label the starts of its steps or their ends."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from bagus._time._clocks import DAY
from bagus._time._dates import WEEKDAYS, weekday
from bagus._time._grid import Grid
from bagus._utils._notes import Option, advice
from bagus._utils._text import fold
from bagus._utils._typing import FloatArray
from bagus.forecast._data._series import Stamps, TimeSeries

STAMPS = ("start", "end")
_NAMES = {
    "start": re.compile(r"\b(week|period)?(start|begin|commenc)[a-z]*\b|\b(w ?[cb]|week of)\b"),
    "end": re.compile(r"\b(week|period|hour)?end(s|ed|ing|date|time)?\b|\bw ?e\b"),
}
_LAST_DAYS = ("Friday", "Saturday", "Sunday")  # of a week, by convention
_MOST_MEDIAN_DEVIATIONS = 4.5  # three standard deviations of a normal
_FEWEST_FREE = 8  # degrees of freedom
# Twice the log likelihood ratio must pass the first, and so many of its deviations by chance.
_MARGIN, _DEVIATIONS = 8.0, 2.0


def stated_stamps(argument: str | None, time_name: Any, period: str | None) -> Stamps | None:
    """Give the reading that the user has settled, by the argument or by the times themselves."""
    if period:  # Periods are held as their starts.
        return Stamps("start", "the times are periods")
    if argument:
        return Stamps(argument, f'stamps is "{argument}"')
    if side := side_in_name(time_name):
        return Stamps(side, f"the times are called {time_name!r}")
    return None


def side_in_name(name: Any) -> str | None:
    """Read a heading such as week_ending, WeekStart or w/c."""
    text = re.sub(r"[^a-z]+", " ", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))))
    sides = [side for side, pattern in _NAMES.items() if pattern.search(text)]
    return sides[0] if len(sides) == 1 else None


def label_weekday(grid: Grid) -> str:
    return WEEKDAYS[weekday(grid.labels(np.zeros(1, np.intp)) // DAY)[0]]


def inferred_stamps(panel: Sequence[TimeSeries]) -> Stamps:
    """Read series of one step of several days by their evidence, or else by convention."""
    evidence = np.array([_evidence_for_ends(each) for each in panel])
    total = evidence.sum() / np.sqrt(np.count_nonzero(evidence) or 1)  # Stouffer's method
    if abs(total) > 1:
        reason = "the events, holidays and regressors then explain the changes better"
        return Stamps("end" if total > 0 else "start", reason, is_inferred=True)
    if panel[0].grid.size % (7 * DAY):
        return Stamps("start", "nothing shows otherwise", is_inferred=True)
    day = label_weekday(panel[0].grid)
    reason = f"that is usual for a {day}, and nothing shows otherwise"
    return Stamps("end" if day in _LAST_DAYS else "start", reason, is_inferred=True)


def stamps_notes(series: TimeSeries) -> list[str]:
    """Say which reading was taken, if the other would change anything."""
    grid, stamps = series.grid, series.stamps
    if stamps is None:
        return []
    if grid.ends_at_labels:
        return [f"Each time is taken as the end of its step, because {stamps.reason}."]
    if not (grid.has_several_days and _depends_on_reading(series)):
        return []
    place, other = ("first", "end") if stamps.side == "start" else ("last", "start")
    note = f"Each date is taken as the {place} day of its step, because {stamps.reason}."
    if stamps.is_inferred:
        note += advice(
            " If it is not, give {option} ({option:flag}).", option=Option("stamps", other)
        )
    return [note]


def _depends_on_reading(series: TimeSeries) -> bool:
    given, grid = series.exogenous, series.grid
    label = grid.labels(np.zeros(1, np.intp))[0]
    is_between = any(((x.times - label) % grid.size).any() for x in given.regressors.values())
    return bool(given.holidays or given.events or given.excluded.size or is_between)


def _evidence_for_ends(series: TimeSeries) -> float:
    """Regress the changes on those of the exogenous variables, under each reading.

    Give the log likelihood ratio, in units of the margin that it must pass.
    """
    if not _depends_on_reading(series):
        return 0.0
    readings = [series.stamped(Stamps(side, "")) for side in STAMPS]
    values = np.maximum(*(each.included for each in readings))  # NaN if either excludes a step
    changes = np.diff(values if (values <= 0).any() else np.log(values))
    known = ~np.isnan(changes)
    designs = [np.diff(_design(each), axis=0)[known] for each in readings]
    n_differing = int(np.sum((designs[0] != designs[1]).any(axis=0)))
    n_free = known.sum() - 1 - max(each.any(axis=0).sum() for each in designs)
    if not n_differing or n_free < _FEWEST_FREE or not np.ptp(changes[known]):
        return 0.0
    as_starts, as_ends = (_unexplained(each, _winsorised(changes[known])) for each in designs)
    margin = _MARGIN + _DEVIATIONS * 2 * np.sqrt(n_differing)
    return float(n_free * np.log(as_starts / as_ends) / margin)


def _design(series: TimeSeries) -> FloatArray:
    """Give a column to each regressor, event and holiday, since holidays differ much."""
    rows, given = series.exogenous_at(series.index), series.exogenous
    by_name = defaultdict(list)
    if len(series.index) * series.grid.size > 2 * 365 * DAY:  # One sighting would fit anything.
        for date in given.holiday_dates:
            by_name[given.holidays[date]].append(date)
    first, last = series.grid.labels(series.index[[0, -1]]).astype("M8[s]")
    named = [np.array(each) for each in by_name.values()]
    named = [each for each in named if np.sum((each >= first) & (each <= last)) > 1]
    counts = map(rows.count, (given.holiday_dates, *named, *given.events.values()))
    return np.column_stack([*counts, *rows.regressors.values()]).astype(np.float64)


def _winsorised(changes: FloatArray) -> FloatArray:
    """Keep one outlier, which may lie beside a holiday by chance, from settling the matter."""
    centred = changes - np.median(changes)
    limit = _MOST_MEDIAN_DEVIATIONS * np.median(np.abs(centred))
    return np.clip(centred, -limit, limit) if limit else centred


def _unexplained(design: FloatArray, y: FloatArray) -> float:
    X, y = design - design.mean(axis=0), y - y.mean()
    X = X / np.where(X.any(axis=0), np.linalg.norm(X, axis=0), 1.0)
    residuals = y - X @ np.linalg.lstsq(X, y, rcond=None)[0]
    return float(residuals @ residuals / (y @ y)) + 1e-12
