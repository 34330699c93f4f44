"""Putting what is unusual about a history or a forecast into words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import WEEKDAYS
from bagus._utils._notes import Note, Option, advice, as_note
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._day_ahead._effects import MONTH_END, MonthlyCycle, Response
from bagus.forecast._day_ahead._model import DayAheadForecast, DayAheadModel
from bagus.forecast._day_ahead._special_days import AFTER, HOLIDAY
from bagus.forecast._history._history import FEWEST_DAYS_FOR_A_GRAPH, History
from bagus.forecast._history._holidays import UNNAMED
from bagus.forecast._history._intervals import interval_name
from bagus.forecast._history._today import DaySoFar
from bagus.forecast._intraday._prediction import Prediction

_UNUSUAL_WEIGHT = 0.25
_MOST_NAMED = 6
_HOLIDAYS = ((1, 1), (12, 25))
_HOLIDAY_SHARE, _WEEKS_COMPARED = 0.5, 4
_DAYS_A_CHANGE_IS_NEWS = 20
_CLOSED_WEEKDAY = Note(
    "This day of the week is taken as closed, so the forecast is zero.", "closed_weekday"
)
_KEEP_THE_LAST = advice(
    "If the counts are final, give {option} ({option:flag}).",
    option=Option("last_interval", "complete"),
)


def baseline_only_notes(history: History) -> list[str]:
    """Say so if the forecast is the baseline alone."""
    if history.sparse:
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


def model_notes(model: DayAheadModel, intervals: pd.Index) -> list[str]:
    """Say what was closed, what was learnt and what was discounted."""
    history = model.history
    notes = baseline_only_notes(history)
    if history.days.dates is not None:
        closed = [WEEKDAYS[season] for season in range(7) if history.closed[season].all()]
        if closed:
            notes.append(f"Taken as closed: {_listed(closed)}.")
    elif history.skips.size:
        rows = _listed([str(row) for row in np.unique(history.skips)])
        notes.append(
            f"The week of {history.n_seasons} rows seems to lack a day before rows {rows}."
        )
    notes += _hours_notes(history, slice(None), intervals) + effect_notes(model) + run_notes(model)
    silent = (
        np.isnan(history.scaled) & ~history.closed[history.seasons] & (history.days.values == 0)
    )
    spells = model.spells
    in_past_run = (spells.excess != 0) & (spells.normal == 0)
    in_past_run[np.flatnonzero(spells.excess)[::-1][: spells.age[-1]]] = False
    is_odd = (model.weights < _UNUSUAL_WEIGHT) | silent.any(axis=1) | in_past_run
    odd = np.flatnonzero(is_odd & ~history.on_holiday)
    if odd.size and not history.sparse:
        names = _listed([history.days.name(row) for row in odd[::-1].tolist()])
        notes.append(f"Discounted in whole or in part, as holidays or outages: {names}.")
    return notes


def run_notes(model: DayAheadModel) -> list[str]:
    """Say so if the latest days are a surge or a lull."""
    n_days, scale = model.spells.age[-1], model.history.scale
    if not n_days:
        return []
    exponent = model.spells.excess[np.flatnonzero(model.spells.excess)[-1]]
    size = f"{np.exp(exponent * (1 + scale.counts)):.2g} times the usual"
    if scale.floor < 0:
        size = f"{exponent * scale.unit:+.3g} from the usual"
    days = "days" if model.history.days.dates is not None else "rows"
    return [
        f"The last {n_days} {days} were a {'surge' if exponent > 0 else 'lull'}, the latest at "
        f"{size}. The forecast follows it, with wider intervals, since it may end on any day."
    ]


def _hours_notes(history: History, seasons: slice, intervals: pd.Index) -> list[str]:
    """Say how the hours of these seasons have lately changed."""
    hours, closed = history.inferred_hours, history.closed[seasons]
    had_calls = (np.abs(history.days.values[-_DAYS_A_CHANGE_IS_NEWS - 5 :]) > 0).any(axis=0)
    remarks = {
        "Taken as closed now, because their calls have stopped": hours.newly_closed[seasons]
        & closed
        & had_calls,
        "Taken as open now, because they have lately had calls": hours.newly_opened[seasons]
        & ~closed,
        "Open by the hours given, but the history has no calls in them": ~closed
        & np.isnan(history.scaled).all(axis=0),
    }
    notes = [
        f"{remark}: {_named(intervals, cells.sum(axis=0) > 0)}."
        + (" If that is wrong, state the hours." if history.hours is None else "")
        for remark, cells in remarks.items()
        if cells.any()
    ]
    if history.shut_down[-1]:
        notes.append(
            "The latest days had next to no calls, which is taken for a shutdown. The forecast "
            "presumes that the lines are open again."
        )
    return notes


def effect_notes(model: DayAheadModel) -> list[str]:
    history, notes = model.history, []
    for source, (pulse, height, _) in model.pulses.items():
        subject = (
            f"The event {source!r}" if isinstance(source, str) else f"Day {source} of the month"
        )
        subject = "The month's last open day" if source == MONTH_END else subject
        if not height:
            notes.append(f"{subject} shows no effect.")
            continue
        size = f"{np.expm1(height * (1 + history.counts)):+.0%}"
        if history.scale.floor < 0:
            size = f"{height * history.scale.unit:+.3g}"
        notes.append(
            f"{subject} changes a day by about {size}"
            + (f", from {pulse.delay} day(s) later" if pulse.delay else "")
            + (f"; {pulse.decay:.0%} of that is left the next day." if pulse.decay else ".")
        )
    notes += [
        f"The event {name!r} has not yet been seen, so its effect is unknown."
        for name in history.calendar.events
        if name not in model.pulses
    ]
    terms = [effect.term for effect in model.effects.effects]
    if MonthlyCycle() in terms:
        notes.append("The volume follows a cycle through the month.")
    used = [term.name for term in terms if isinstance(term, Response)]
    for name in history.calendar.regressors:
        verdict = "improves the forecast" if name in used else "shows no effect, and is not used"
        notes.append(f"The regressor {name!r} {verdict}.")
    return notes


def day_notes(
    model: DayAheadModel,
    date: np.datetime64 | None,
    day_ahead: DayAheadForecast,
    prediction: Prediction,
    so_far: DaySoFar,
    intervals: pd.Index,
) -> list[str]:
    """Say what kind of day it is, and what was made of its odd cells."""
    history, season = model.history, day_ahead.season
    notes = baseline_only_notes(history)
    if history.closed[season].all():
        notes += [_CLOSED_WEEKDAY] if prediction.closed.all() else []
    else:
        notes += _hours_notes(history, slice(season, season + 1), intervals)
        notes += [] if date is None else _calendar_notes(model, date, day_ahead, prediction)
        notes += run_notes(model)
        if day_ahead.lead > model.longest_lead and not day_ahead.closed.all():
            notes.append(
                f"The history shows the errors of forecasts up to {model.longest_lead} open days "
                "ahead. This lead is longer, so the interval is a guess, and may be too narrow."
            )
    stray = day_ahead.closed & (np.abs(so_far.values) > 0)
    if prediction.reopened.any():
        notes.append(
            f"Usually closed, but calls have come: {_named(intervals, stray)}. The closed hours "
            "that follow are a rough guess from those calls alone."
        )
    elif stray.any():
        notes.append(f"Not used, because usually closed: {_named(intervals, stray)}.")
    if prediction.ignored.any():
        names = _named(intervals, prediction.ignored)
        notes.append(f"Not used, because their zeros look like an outage: {names}.")
    return notes + set_aside_notes(so_far, day_ahead.closed, intervals)


def gap_notes(gaps: BoolArray, values: FloatArray, intervals: pd.Index) -> list[str]:
    names, calls = _named(intervals, gaps), values[gaps].sum()
    note = f"Past, but with no value: {names}. The count so far includes an estimate, {calls:,.0f}."
    return [note] * bool(gaps.any())


def set_aside_notes(so_far: DaySoFar, closed: BoolArray, intervals: pd.Index) -> list[str]:
    notes: list[str] = []
    for cells, remark in (
        (so_far.running, "Set aside as still running, and forecast in full"),
        (so_far.padding & ~closed, "Zeros taken as not yet counted, and forecast"),
    ):
        if cells.any():
            notes.append(f"{remark}: {_named(intervals, cells)}. " + _KEEP_THE_LAST)
    return notes


def _calendar_notes(
    model: DayAheadModel, date: np.datetime64, day_ahead: DayAheadForecast, prediction: Prediction
) -> list[str]:
    history, special = model.history, day_ahead.special
    notes = [] if special else _holiday_hints(history, date)
    if special is not None:
        name = "a holiday" if special.name == UNNAMED else special.name
        if special.kind != HOLIDAY:
            place = "first working day after" if special.kind == AFTER else "day before"
            notes.append(f"This is the {place} {name}, which the forecast allows for.")
        elif history.closes_for(date):
            if prediction.closed.all():
                notes.append(f"This is {name}. Past holidays were closed, so the forecast is zero.")
        elif special.n_seen:
            notes.append(
                f"This is {name}. The forecast presumes that the lines are open, and rests on "
                f"{special.n_seen} past holiday{'s' * (special.n_seen > 1)} with calls."
            )
        else:
            notes.append(
                f"This is {name}, and the history has no holiday with calls. The forecast presumes "
                "that the lines are open; it is a guess from the quietest weekday, with wide "
                "intervals."
            )
    notes += [
        f"The event {name!r} has not yet been seen, so it only widens the intervals."
        for name in day_ahead.events
        if name not in model.pulses
    ]
    for effect in model.effects.effects:
        if isinstance(term := effect.term, Response):
            values = history.calendar.regressors[term.name].on(np.array([date]))[0]
            low, high = term.knots[0], term.knots[-1]
            if ((values < low) | (values > high))[~day_ahead.closed].any():
                notes.append(
                    f"The regressor {term.name!r} goes beyond the range in the history, "
                    f"{low:.4g} to {high:.4g}, so its effect is less sure."
                )
    return notes


def _holiday_hints(history: History, date: np.datetime64) -> list[str]:
    """Point to a date that may be a holiday, though the forecaster has not been told so."""
    day, dates = pd.Timestamp(date), history.days.dates
    if dates is None or date in history.excluded or history.sparse or history.scale.floor < 0:
        return []
    remedy = advice(
        " If this day is a holiday, give {option} ({option:flag}).", option=Option("holidays")
    )
    totals = np.nansum(history.days.values, axis=1)
    is_whole = ~(np.isnan(history.days.values) & ~history.closed[history.seasons]).any(axis=1)
    # A holiday keeps its date, or its weekday. One that kept its date is hinted at on that date.
    for earlier in (day - pd.DateOffset(years=1), day - pd.Timedelta(weeks=52)):
        then = np.datetime64(earlier.date())
        is_hinted_later = earlier.day != day.day and (earlier.month, earlier.day) in _HOLIDAYS
        for row in np.flatnonzero((dates == then) & is_whole & ~history.on_holiday):
            weeks = np.abs(dates - then).astype(int) <= 7 * _WEEKS_COMPARED
            usual = np.median(totals[weeks & (history.seasons == history.seasons[row])])
            if totals[row] < _HOLIDAY_SHARE * usual and not is_hinted_later:
                share = f"{totals[row] / usual:.0%} of the usual for its weekday"
                return [f"A year ago, {then} had {share}." + remedy]
    if (day.month, day.day) in _HOLIDAYS and not history.calendar.holidays:
        return [
            f"{day.day} {day:%B} is a holiday in many places, and is forecast as an ordinary day."
            + remedy
        ]
    return []


def gathered(days: Sequence[tuple[Any, Sequence[str]]]) -> tuple[str, ...]:
    """Give each of some dates' notes once, with the days that it concerns."""
    concerned: dict[str, list[str]] = {}
    for number, (date, notes) in enumerate(days, start=1):
        for note in notes:
            name = f"day {number}" if date is None else f"{pd.Timestamp(date):%Y-%m-%d}"
            concerned.setdefault(note, []).append(name)
    n_open = len(days) - len(concerned.pop(_CLOSED_WEEKDAY, []))
    return tuple(
        note if len(names) >= n_open else f"For {_listed(names)}: " + as_note(note)
        for note, names in concerned.items()
    )


def _named(intervals: pd.Index, cells: BoolArray) -> str:
    return _listed([interval_name(label) for label in intervals[cells]])


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
