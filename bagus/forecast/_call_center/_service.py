"""What is known of the calls besides their number: how long they take, and callers' patience."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import DateArray
from bagus._time._facts import Facts
from bagus._time._handle_times import HandleTimes
from bagus._utils._typing import IndexArray
from bagus.forecast._call_center._tables import Table, laid_out, positions, read_days
from bagus.forecast._data._intervals import interval_name


@dataclass(frozen=True)
class Service:
    """Handle times go by the intervals' names, and by the days' numbers since 1970."""

    handle_times: HandleTimes | None = None
    patience: float | None = None

    @classmethod
    def of(cls, history: Any, table: Table, handle_times: Any = None) -> Service:
        """Take what the reader left with a history, or the handle times that are given."""
        facts, dates, intervals = Facts.of(history), table.days.dates, table.intervals
        days = pd.RangeIndex(len(table.days)) if dates is None else pd.Index(dates.astype(np.int64))
        calls = pd.DataFrame(table.days.values, days, _names(intervals))
        if handle_times is not None:
            means = _given(handle_times, calls, intervals, is_dated=dates is not None)
        elif facts.handle_times is not None:
            means = pd.read_csv(io.StringIO(facts.handle_times), index_col=0)
            if dates is None:  # the rows may be a slice of those that were read
                means = means.reindex(history.index if history.ndim == 2 else [history.name])
                means.index = days
            elif means.index.dtype.kind != "i":
                means.index = pd.Index(means.index.to_numpy("datetime64[D]").astype(np.int64))
        else:
            return cls(None, facts.patience)
        past = HandleTimes.of(means, calls)
        if past is None and handle_times is not None:
            raise ValueError(
                "handle_times has no value for an interval with calls. Give mean seconds, in a "
                "table with the history's days and intervals."
            )
        return cls(past, facts.patience)

    def updated(self, later: Service) -> Service:
        """Later cells replace those held."""
        held, new = self.handle_times, later.handle_times
        if held is not None and new is not None:
            calls = new.calls.where(new.means.notna()).combine_first(held.calls)
            new = HandleTimes.of(new.means.combine_first(held.means), calls)
        return Service(new or held, later.patience or self.patience)

    def renumbered(self, days: IndexArray, n_rows: int) -> Service:
        """Give the last of some rows that have no dates the numbers of these days."""
        first = n_rows - len(days)
        if (past := self._on(lambda rows: rows >= first).handle_times) is None:
            return Service(None, self.patience)
        index = days[past.means.index - first]
        means, calls = past.means.set_axis(index), past.calls.set_axis(index)
        return Service(HandleTimes(means, calls), self.patience)

    def without(self, excluded: DateArray) -> Service:
        return (
            self._on(lambda days: ~days.isin(excluded.astype(np.int64))) if excluded.size else self
        )

    def before(self, date: np.datetime64) -> Service:
        return self._on(lambda days: days < date.astype(np.int64))

    def _on(self, choose: Callable[[pd.Index], Any]) -> Service:
        if (past := self.handle_times) is None:
            return self
        kept = choose(past.means.index)
        return Service(HandleTimes.of(past.means[kept], past.calls[kept]), self.patience)

    def handle_time_on(self, date: np.datetime64 | None, intervals: pd.Index) -> pd.Series | None:
        """Forecast each interval's mean. One that has had no calls gets the others' median."""
        if self.handle_times is None:
            return None
        times = self.handle_times.on(None if date is None else int(date.astype(np.int64)))
        times = times.reindex(_names(intervals), fill_value=times.median())
        return times.set_axis(intervals).rename("handle_time")


def _names(intervals: pd.Index) -> list[str]:
    return [interval_name(label) for label in intervals]


def _given(given: Any, calls: pd.DataFrame, intervals: pd.Index, *, is_dated: bool) -> pd.DataFrame:
    table = read_days(given, "handle_times", intervals, None, needs_dates=False)
    found, dates = positions(table, intervals, "handle_times"), table.days.dates
    by_date = is_dated and dates is not None
    if found.max() >= len(intervals) or not (by_date or len(table.days) == len(calls)):
        raise ValueError(
            f"handle_times must be shaped like the history, {calls.shape[0]} days by "
            f"{calls.shape[1]} intervals; got {table.days.values.shape}."
        )
    if (table.days.values < 0).any():
        raise ValueError("handle_times has a negative value. Write NaN for one that is unknown.")
    days = dates.astype(np.int64) if dates is not None and by_date else calls.index
    return pd.DataFrame(laid_out(table.days.values, found, len(intervals)), days, calls.columns)
