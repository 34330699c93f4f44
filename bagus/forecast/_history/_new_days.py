"""Telling which of the rows given to an update are new."""

from typing import Any

import numpy as np

from bagus.forecast._history._dates import DateArray
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import History


def new_days(
    history: History, days: DailyCounts, next_date: np.datetime64 | None, excluded: DateArray
) -> DailyCounts:
    """Date the rows as the history is dated, and drop those already held."""
    held = history.days
    if held.dates is None:
        return DailyCounts(days.values, None)
    if days.dates is None:
        open_days = history.open_seasons
        steps = np.arange(len(days))
        first: Any = next_date
        return DailyCounts(
            days.values, np.busday_offset(first, steps, "forward", weekmask=open_days)
        )
    overlap = (days.dates >= held.dates[0]) & (days.dates <= held.dates[-1])
    for row in np.flatnonzero(overlap & ~np.isin(days.dates, excluded)).tolist():
        given, same_date = days.values[row], held.values[held.dates == days.dates[row]]
        known = ~np.isnan(given)
        if known.any() and not (len(same_date) and np.allclose(same_date[0, known], given[known])):
            raise ValueError(
                f"The model holds the days up to {held.dates[-1]}, and {days.name(row)} differs "
                "from what it was given. Fit afresh to correct the past, or give only later days."
            )
    return days[days.dates > held.dates[-1]]


def with_unfinished(days: DailyCounts, unfinished: DailyCounts) -> DailyCounts:
    """Put a day that was set aside among the new ones, unless they hold a later version of it."""
    if not len(unfinished) or (len(days) and _supersedes(days, unfinished)):
        return days
    days = unfinished.followed_by(days)
    return days if days.dates is None else days[np.argsort(days.dates)]


def _supersedes(days: DailyCounts, unfinished: DailyCounts) -> bool:
    """Tell whether the new days include a later version of the unfinished one."""
    if days.dates is not None:
        return unfinished.date(0) in days.dates
    seen = ~np.isnan(unfinished.values[0])
    # Most but not all must agree, because the last interval may have been still running.
    return bool(2 * np.sum(days.values[0, seen] == unfinished.values[0, seen]) >= seen.sum())
