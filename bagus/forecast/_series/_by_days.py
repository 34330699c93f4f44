"""A series that folds into days, which `IntradayForecaster`'s engine forecasts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clocks import DAY, MINUTE, label
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._history._as_given import HistoryAsGiven
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import FEWEST_DAYS_FOR_A_GRAPH, History
from bagus.forecast._history._hours import StatedHours
from bagus.forecast._history._tables import Table
from bagus.forecast._history._today import is_unfinished
from bagus.forecast._intraday._fitted import step, with_history
from bagus.forecast._intraday._precision import default_estimator, fit_precision
from bagus.forecast._intraday._state import Annotations, ForecasterState, first_state
from bagus.forecast._results import _notes
from bagus.forecast._results._issuing import MOST_DAYS, Day, joint_paths
from bagus.forecast._results._members import members_of_days
from bagus.forecast._series._laws import DaysLaw, Law
from bagus.forecast._series._record import Record, Settings

# A day of more steps would take minutes to fit. An undated cycle of fewer is more likely a year.
_MOST_PER_DAY, _FEWEST_PER_CYCLE = 288, 24
_DAYS_OF_ERRORS = 120


@dataclass(frozen=True)
class Folding:
    """How places become days and columns. Without dates, a day is ``width`` places."""

    width: int
    shift: int = 0  # the empty places before an undated series, so that its last day is whole

    @classmethod
    def of(cls, record: Record, seasons: tuple[int, ...], settings: Settings) -> Folding | None:
        """Give None where a series cannot fold, or where its days are too few to learn from."""
        grid, n_known = record.grid, np.sum(~np.isnan(record.included))
        if grid.is_dated:
            width = int(np.sum(~grid.absent_by_weekday.all(axis=0))) if grid.per_day else 0
            fits = width and not grid.size % MINUTE and not grid.origin % MINUTE
            fits = fits and set(settings.seasons or ()) <= set(grid.clock_seasons)
            fits = fits and settings.seasons != ()
        else:
            width = min((each for each in seasons if each >= _FEWEST_PER_CYCLE), default=0)
            fits = width and not record.drivers.regressors
        if not fits or width > _MOST_PER_DAY or 2 * n_known < len(record.included):
            return None
        folding = cls(width, -len(record.values) % width * (not grid.is_dated))
        days = folding.cells(record, record.places[np.abs(record.included) > 0])[0]
        return folding if len(np.unique(days)) > FEWEST_DAYS_FOR_A_GRAPH else None

    def cells(self, record: Record, places: IndexArray) -> tuple[IndexArray, IndexArray]:
        if not record.grid.is_dated:
            return np.divmod(places + self.shift, self.width)
        days, steps = record.grid.cells(places)
        return days, np.cumsum(~record.grid.absent_by_weekday.all(axis=0))[steps] - 1

    def fold(self, record: Record, places: IndexArray, values: FloatArray) -> DailyCounts:
        """Give a row to each date that has a value. The hour that comes twice is averaged."""
        known = ~np.isnan(values)
        days, columns = self.cells(record, places[known])
        dates, rows = np.unique(days, return_inverse=True)
        if not record.grid.is_dated:
            dates, rows = np.arange(days[-1] + 1), days
        cells, size = rows * self.width + columns, len(dates) * self.width
        counts = np.bincount(cells, minlength=size)
        table = np.bincount(cells, values[known], size) / np.where(counts > 0, counts, np.nan)
        dated = dates.astype("M8[D]") if record.grid.is_dated else None
        return DailyCounts(table.reshape(-1, self.width), dated)

    def intervals(self, record: Record) -> pd.Index:
        grid = record.grid
        if not grid.is_dated:
            return pd.RangeIndex(self.width)
        steps = np.flatnonzero(~grid.absent_by_weekday.all(axis=0))
        phase = grid.spans(record.places[-1:])[0][0] % grid.size
        return pd.Index([label(phase + grid.size * each) for each in steps])


@dataclass(frozen=True)
class ByDays:
    folding: Folding
    state: ForecasterState

    @classmethod
    def fitted(cls, folding: Folding, record: Record, settings: Settings) -> ByDays:
        days = folding.fold(record, record.places, record.values[record.places])
        table = Table(days, folding.intervals(record), True, None, "complete", None)
        transform = "sqrt" if record.holds_counts(settings.transform) else "none"
        annotations = _annotations(folding, record, settings)
        state = first_state(table, transform, annotations, default_estimator())
        return cls(folding, state).unburdened()

    def unburdened(self) -> ByDays:
        """Drop what was worked out on the way, which is many times larger than the fit."""
        fitted = with_history(self.state.fitted, replace(self.state.fitted.history))
        return replace(self, state=replace(self.state, fitted=fitted))

    def following(self, record: Record, settings: Settings) -> ByDays | None:
        """Take in the later days one at a time; None if the earlier ones must be learnt afresh."""
        state, before = self._told(record, settings), self.state.fitted.history
        fitted, held = state.fitted, before.days.dates
        if held is not None and fitted.history.calendar.differs_within(before.calendar, held):
            return None
        if before.counts and (record.included < 0).any():
            return None
        days = self.folding.fold(record, record.places, record.values[record.places])
        days = (
            days[before.n_days :]
            if days.dates is None or held is None
            else days[days.dates > held[-1]]
        )
        estimate = partial(fit_precision, default_estimator())
        while len(days):
            season = fitted.history.season_of(days.date(0))
            if len(days) == 1 and is_unfinished(
                fitted.history, days.values[0], season, "complete", None
            ):
                break
            fitted, days = step(fitted, days[:1], settings.refit_every, estimate), days[1:]
        return replace(self, state=replace(state, fitted=fitted, unfinished=days)).unburdened()

    def _told(self, record: Record, settings: Settings) -> ForecasterState:
        state, annotations = self.state, _annotations(self.folding, record, settings)
        history = annotations.applied_to(state.fitted.history, state.intervals)
        return replace(state, fitted=with_history(state.fitted, history))

    def forecast(
        self, record: Record, places: IndexArray, settings: Settings
    ) -> tuple[Law, pd.Series, tuple[str, ...]]:
        """Give the law of those places, past errors by place, and notes."""
        state, (days, columns) = self._told(record, settings), self.folding.cells(record, places)
        history = state.fitted.history
        first = history.n_days
        if history.days.dates is not None:
            last = history.days.dates[-1].astype(np.intp)
            later = days[days > last]
            first = later[0] if later.size else last + 1
            if len(state.unfinished):
                first = state.unfinished.dates[0].astype(np.intp)  # type: ignore[index]
        if (n_days := days[-1] - first + 1) > MOST_DAYS:
            raise ValueError(
                f"{len(places):,} steps are {n_days:,} days, and a forecast reaches {MOST_DAYS:,} "
                "days at most. Ask for fewer."
            )
        date = np.datetime64(int(first), "D") if record.grid.is_dated else None
        given = state.known_of(date)
        if days[0] == first:
            given[columns[days == first]] = np.nan  # when clocks go back, an hour comes again
        ahead = Day(state, date, given, "complete").and_later(max(n_days, 1))
        law = DaysLaw(joint_paths(ahead), np.maximum(days - first, -1), columns)
        notes = _notes.gathered([(day.date, day.remarks()) for day in ahead])
        return law, self._errors(record, state, ahead[len(ahead) // 2].day_ahead.lead), notes

    def _errors(self, record: Record, state: ForecasterState, lead: int) -> pd.Series:
        history = state.fitted.history
        errors = history.scaled - state.fitted.day_ahead.fitted(lead)
        sizes = mean_of_known(np.abs(errors))
        errors = errors / np.where(sizes > 0, sizes, np.nan)
        places = record.places[-_DAYS_OF_ERRORS * max(self.folding.width, 3) :]
        days, columns = self.folding.cells(record, places)
        held = np.arange(history.n_forgotten, history.n_days)
        rows = pd.Index(held if history.days.dates is None else history.days.dates.astype(np.intp))
        found = rows.get_indexer(days)
        return pd.Series(errors[found, columns], places)[found >= 0].dropna()

    @property
    def members(self) -> pd.DataFrame:
        return members_of_days(self.state.fitted.day_ahead)

    @property
    def counts(self) -> bool:
        return self.state.fitted.history.counts

    @property
    def notes(self) -> list[str]:
        model = self.state.fitted.day_ahead
        if model.history.reads_silence:
            return _notes.model_notes(model, self.state.intervals)
        return _notes.effect_notes(model)


def _annotations(folding: Folding, record: Record, settings: Settings) -> Annotations:
    grid, drivers = record.grid, record.drivers
    regressors: dict[str, Any] = {}
    for name, given in drivers.regressors.items():
        reach = (given.index[-1] + DAY - grid.spans(record.places[:1])[0][0]) // grid.size
        places = np.arange(np.clip(reach + 1, 1, len(record.values) + MOST_DAYS * grid.per_day))
        places = places[grid.has(places)]
        days = folding.fold(record, places, drivers.regressor_at(name, grid, places))
        regressors[name] = pd.DataFrame(days.values, days.dates, folding.intervals(record))
    kind, hours = History, None if settings.hours == "auto" else settings.hours
    if settings.hours is None:
        kind, absent = HistoryAsGiven, grid.absent_by_weekday
        hours = StatedHours(absent[:, ~absent.all(axis=0)]) if grid.absent else None
    return Annotations(drivers.exclude, settings.holidays, hours, drivers.events, regressors, kind)
