"""Putting what was inferred of a series, and what is unusual about a forecast, into words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import WEEKDAYS
from bagus._utils._messages import list_texts
from bagus._utils._notes import Note, as_note
from bagus.forecast._data._daily_history import FEWEST_DAYS_FOR_A_GRAPH, DailyHistory
from bagus.forecast._data._intervals import interval_names
from bagus.forecast._data._series import TimeSeries
from bagus.forecast._data._stamps import stamps_notes
from bagus.forecast._engine._days import Day
from bagus.forecast._engine._effect_notes import calendar_notes, effect_notes, level_shift_notes
from bagus.forecast._models._baseline import Baseline
from bagus.forecast._models._daily_baseline import DailyBaseline
from bagus.forecast._models._demand_rate import DemandRate

_UNUSUAL_WEIGHT = 0.25
_INTERMITTENT = (
    "It has low counts or many zeros, so it is modelled as intermittent demand. Plan with the mean."
)
_RETURNS = "Its negative values are taken as returns, and the forecast is net of their share."
_CLOSED_WEEKDAY = Note(
    "This day of the week is taken as closed, so the forecast is zero.", "closed_weekday"
)


def series_notes(series: TimeSeries, seasons: tuple[int, ...]) -> list[str]:
    """Say what was inferred of the times."""
    grid, lengths = series.grid, " and ".join(f"{each:,}" for each in seasons)
    season = f"a season of {lengths} steps" if len(seasons) == 1 else f"seasons of {lengths} steps"
    step = f"The step is {grid.describe()}" if grid.is_dated else "The steps have no dates"
    notes = [f"{step}, with {season if seasons else 'no season'}."]
    notes += [
        f"The season of {each:,} steps is not used until the series has two whole cycles of it."
        for each in seasons
        if 2 * each > len(series.index)
    ]
    if grid.absent:
        n_strays = np.sum(~np.isnan(np.delete(series.values, series.index)))
        but = f" but for {n_strays:,} stray value(s)" if n_strays else ""
        notes.append(f"Never in the series{but}, so passed over: {grid.describe_absent()}.")
    if n_gaps := int(np.isnan(series.values[series.index]).sum()):
        notes.append(
            f"Steps with no value, which are taken as unknown and not as zero: {n_gaps:,}."
        )
    if series.launch:
        (first,) = grid.times(series.index[[series.launch]]).astype(str)
        notes.append(f"It had next to nothing before {first}, so it is learnt from then on.")
    if series.outliers:
        times = grid.times(series.index[[*series.outliers[::-1]]]).astype(str)
        notes.append(f"Not learnt from, as outliers: {list_texts(list(times))}.")
    if len(series.index) - 1 in series.outliers:
        notes.append("The last value is one of them. If the next is like it, both will count.")
    return notes + stamps_notes(series)


def horizon_notes(horizon: int, longest: int, unit: str) -> list[str]:
    if horizon <= longest:
        return []
    return [
        f"The history shows the errors of forecasts up to {longest:,} {unit} ahead. Beyond that "
        "the interval is a guess, and may be too narrow."
    ]


def baseline_only_notes(history: DailyHistory) -> list[str]:
    """Say so if the forecast is the baseline alone."""
    if history.noun != "calls":
        low = "The counts are low, so each step is forecast by its recent mean rate."
        return [low] if history.has_low_counts else []
    if history.has_low_counts:
        return [
            "This is a plain baseline forecast, from each interval's mean rate: with under one "
            "call an interval, or five a day, the day so far says too little."
        ]
    if history.short:
        return [
            f"This is a plain baseline forecast: the history has {history.usable.sum()} usable "
            f"days, and learning from the day so far needs {FEWEST_DAYS_FOR_A_GRAPH}."
        ]
    return []


def model_notes(baseline: Baseline[Any] | DemandRate) -> list[str]:
    """Say what was learnt and, where zeros are read as more than values, what was made of them."""
    if isinstance(baseline, DemandRate):
        returns = [_RETURNS] if (baseline.history.scaled < 0).any() else []
        change, trend = np.expm1(baseline.trend.log_factors[-1]), []
        if abs(change) >= 0.005:
            trend = [f"The trend of the other series changes its forecast by up to {change:+.0%}."]
        return [_INTERMITTENT, *returns, *trend, *effect_notes(baseline)]
    if not (isinstance(baseline, DailyBaseline) and baseline.history.infers_hours):
        return effect_notes(baseline)
    history = baseline.history
    notes = baseline_only_notes(history)
    if history.days.dates is not None:
        if closed := [WEEKDAYS[weekday] for weekday in range(7) if history.closed[weekday].all()]:
            notes.append(f"Taken as closed: {list_texts(closed)}.")
    elif history.skips.size:
        rows = list_texts([str(row) for row in np.unique(history.skips)])
        notes.append(
            f"The week of {history.n_weekdays} rows seems to lack a day before rows {rows}."
        )
    notes += history.notes_on_hours(slice(None))
    notes += effect_notes(baseline) + level_shift_notes(baseline)
    silent = np.isnan(history.scaled) & ~history.closed[history.weekdays]
    silent &= history.days.values == 0
    shifts = baseline.level_shifts
    in_past_shift = (shifts.excess != 0) & (shifts.normal == 0)
    in_past_shift[np.flatnonzero(shifts.excess)[::-1][: shifts.age[-1]]] = False
    is_odd = (baseline.weights < _UNUSUAL_WEIGHT) | silent.any(axis=1) | in_past_shift
    odd = np.flatnonzero(is_odd & ~history.on_holiday)
    if odd.size and not history.has_low_counts:
        names = list_texts([history.all_days.name(row) for row in history.numbers[odd[::-1]]])
        notes.append(f"Discounted in whole or in part, as holidays or outages: {names}.")
    return notes


def day_notes(day: Day) -> list[str]:
    """Say what kind of day it is, and what was made of its odd cells."""
    baseline, day_ahead, prediction = day.errors.baseline, day.day_ahead, day.prediction
    history, weekday = baseline.history, day_ahead.weekday
    notes = baseline_only_notes(history)
    if history.closed[weekday].all():
        notes += [_CLOSED_WEEKDAY] if prediction.closed.all() else []
    else:
        notes += history.notes_on_hours(slice(weekday, weekday + 1))
        notes += calendar_notes(day) + level_shift_notes(baseline)
        if not day_ahead.closed.all():
            notes += horizon_notes(day_ahead.horizon, baseline.longest_horizon, "open days")
    stray = interval_names(history.intervals, day_ahead.closed & (np.abs(day.values) > 0))
    if prediction.reopened.any():
        notes.append(
            f"Usually closed, but {history.noun} have come: {stray}. The closed hours that follow "
            f"are a rough guess from those {history.noun} alone."
        )
    elif stray:
        notes.append(f"Not used, because usually closed: {stray}.")
    if ignored := interval_names(history.intervals, prediction.ignored):
        notes.append(f"Not used, because their zeros look like an outage: {ignored}.")
    if mistyped := interval_names(history.intervals, prediction.mistyped):
        notes.append(f"Not used, because they are far from the values beside them: {mistyped}.")
    return notes


def gathered(days: Sequence[tuple[Any, Sequence[str]]]) -> tuple[str, ...]:
    """Give each of some dates' notes once, with the days that it concerns."""
    concerned: dict[str, list[str]] = {}
    for number, (date, notes) in enumerate(days, start=1):
        for note in notes:
            name = f"day {number}" if date is None else f"{pd.Timestamp(date):%Y-%m-%d}"
            concerned.setdefault(note, []).append(name)
    n_open = len(days) - len(concerned.pop(_CLOSED_WEEKDAY, []))
    return tuple(
        note if len(names) >= n_open else f"For {list_texts(names)}: " + as_note(note)
        for note, names in concerned.items()
    )
