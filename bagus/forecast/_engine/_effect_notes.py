"""Putting the effects of holidays, events, regressors and level shifts into words."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._messages import list_texts
from bagus._utils._notes import Option, advice
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._holidays import UNNAMED
from bagus.forecast._data._transform import Transform
from bagus.forecast._engine._days import Day
from bagus.forecast._models._baseline import Baseline
from bagus.forecast._models._daily_baseline import DailyBaseline
from bagus.forecast._models._demand_rate import DemandRate
from bagus.forecast._models._special_days import AFTER, ANNUAL, HOLIDAY
from bagus.forecast._models._terms import (
    MONTH_END,
    WEAR_OUT,
    Carryover,
    Holiday,
    Line,
    MonthlyCycle,
    Pulse,
    Spline,
    YearlyCycle,
)

_HOLIDAYS = ((1, 1), (12, 25))
_HOLIDAY_SHARE, _WEEKS_COMPARED = 0.5, 4


def effect_notes(baseline: Baseline[Any] | DemandRate) -> list[str]:
    """Say what the regression has learnt."""
    history, regression, notes = baseline.history, baseline.regression, []
    row, transform = "a day" if isinstance(history, DailyHistory) else "its step", history.transform
    heights: dict[Any, float] = {}  # The panel's part of an effect and the series' own add up.
    for effect in regression.effects:
        if isinstance(term := effect.term, Pulse | Holiday):
            source = term.source if isinstance(term, Pulse) else term
            heights[source] = heights.get(source, 0.0) + effect.coefficients[0]
    for source, height in heights.items():
        subject, pulse = _subject(source), regression.pulses.get(source, (Pulse(0),))[0]
        if isinstance(source, Holiday) and source.identity:
            height += heights.get(Holiday(None), 0.0)
        elif isinstance(source, Holiday) and any(
            isinstance(x, Holiday) and x.identity for x in heights
        ):
            subject = "Any other holiday"
        if not height:
            notes.append(f"{subject} shows no effect.")
            continue
        notes.append(
            f"{subject} changes {row} by about {_size(transform, height)}"
            + (f", from {pulse.delay} day(s) later" if pulse.delay else "")
            + (f"; {pulse.decay:.0%} of that is left the next day." if pulse.decay else ".")
        )
    notes += [
        f"The event {name!r} has not yet been seen, so its effect is unknown."
        for name in history.exogenous.events
        if name not in regression.pulses
    ]
    notes += [
        _carryover(term, effect.coefficients[0])
        for effect in regression.effects
        if isinstance(term := effect.term, Carryover) and effect.coefficients[0]
    ]
    if regression.has(MonthlyCycle):
        notes.append("The volume follows a cycle through the month.")
    if regression.has(YearlyCycle):
        notes.append("The volume follows a cycle through the year.")
    if dates := [each.describe() for each in getattr(history, "annual_dates", ())]:
        notes.append(f"Unusual every year, so learnt as holidays are: {list_texts(dates)}.")
    verdicts = dict.fromkeys(history.exogenous.regressors, "shows no effect, and is not used")
    for effect in regression.effects:
        if isinstance(term := effect.term, Spline):
            verdicts[term.name] = "improves the forecast"
        elif isinstance(term, Line):
            verdicts[term.name] = _slope(term, effect.coefficients[0], transform)
    return notes + [f"The regressor {name!r} {verdict}." for name, verdict in verdicts.items()]


def _carryover(term: Carryover, coefficient: float) -> str:
    if term.unit == WEAR_OUT:
        return (
            f"{term.name!r} does {'more' if coefficient > 0 else 'less'} if it has been frequent."
        )
    return f"The steps just after {term.name!r} are {'higher' if coefficient > 0 else 'lower'}."


def _slope(term: Line, coefficient: float, transform: Transform) -> str:
    if term.is_log and transform.is_proportional:
        return f"changes its step by about {coefficient * transform.power:+.3g}% for each 1% more"
    slope = coefficient / term.usual if term.is_relative else coefficient
    size = f"{100 * slope * transform.power:+.3g}%"
    size = size if transform.is_proportional else _size(transform, slope)
    return f"changes its step by about {size} for each unit"


def _subject(source: str | int | Holiday) -> str:
    if isinstance(source, Holiday):
        return source.identity or "A holiday"
    if isinstance(source, str):
        return f"The event {source!r}"
    return "The month's last open day" if source == MONTH_END else f"Day {source} of the month"


def _size(transform: Transform, effect: float) -> str:
    if transform.is_proportional:
        return f"{np.expm1(effect * transform.power):+.0%}"
    return f"{effect * transform.unit:+.3g}"


def level_shift_notes(baseline: DailyBaseline) -> list[str]:
    """Say so if the latest days are a surge or a lull."""
    shifts, transform = baseline.level_shifts, baseline.history.transform
    if not (n_days := shifts.age[-1]):
        return []
    effect = shifts.excess[np.flatnonzero(shifts.excess)[-1]]
    if transform.is_proportional:
        size = f"{np.exp(effect * transform.power):.2g} times the usual"
    else:
        size = f"{_size(transform, effect)} from the usual"
    days = "days" if baseline.history.days.dates is not None else "rows"
    return [
        f"The last {n_days} {days} were a {'surge' if effect > 0 else 'lull'}, the latest at "
        f"{size}. The forecast follows it, with wider intervals, since it may end on any day."
    ]


def calendar_notes(day: Day) -> list[str]:
    """Say how a day's holiday, events and regressors bear on its forecast."""
    if day.date is None:
        return []
    baseline, day_ahead = day.errors.baseline, day.day_ahead
    notes = _holiday_notes(day) if day_ahead.special else _holiday_hints(baseline.history, day.date)
    notes += [
        f"The event {name!r} has not yet been seen, so it only widens the intervals."
        for name in day_ahead.events
        if name not in baseline.regression.pulses
    ]
    for effect in baseline.regression.effects:
        if isinstance(term := effect.term, Spline):
            values = baseline.history.exogenous.regressors[term.name].at(np.array([day.date]))[0]
            low, high = term.knots[0], term.knots[-1]
            if ((values < low) | (values > high))[~day_ahead.closed].any():
                notes.append(
                    f"The regressor {term.name!r} goes beyond the range in the history, "
                    f"{low:.4g} to {high:.4g}, so its effect is less sure."
                )
    return notes


def _holiday_notes(day: Day) -> list[str]:
    special: Any = day.day_ahead.special
    name = "a holiday" if special.name == UNNAMED else special.name
    if special.kind == ANNUAL:
        return [f"This is {name}, which is unusual every year, so it is forecast as a holiday."]
    if special.kind != HOLIDAY:
        place = "first working day after" if special.kind == AFTER else "day before"
        return [f"This is the {place} {name}, which the forecast allows for."]
    if day.day_ahead.closed.all():
        note = f"This is {name}. Past holidays were closed, so the forecast is zero."
        return [note] if day.prediction.closed.all() else []
    noun = day.errors.history.noun
    is_open = "the lines are open" if noun == "calls" else "it is not closed"
    if special.n_own:
        return [
            f"This is {name}. The forecast presumes that {is_open}, and rests mostly on its "
            f"{special.n_own} past day(s)."
        ]
    if special.n_seen:
        return [
            f"This is {name}. The forecast presumes that {is_open}, and rests on {special.n_seen} "
            f"past {'holidays' if special.n_seen > 1 else 'holiday'} with {noun}."
        ]
    return [
        f"This is {name}, and the history has no holiday with {noun}. The forecast presumes that "
        f"{is_open}; it is a guess from the quietest weekday, with wide intervals."
    ]


def _holiday_hints(history: DailyHistory, date: np.datetime64) -> list[str]:
    """Point to a date that may be a holiday, though the forecaster has not been told so."""
    day, dates, exogenous = pd.Timestamp(date), history.days.dates, history.exogenous
    is_telling = not history.has_low_counts and not (history.days.values < 0).any()
    if dates is None or date in exogenous.excluded or not is_telling:
        return []
    remedy = advice(
        " If this day is a holiday, give {option} ({option:flag}).", option=Option("holidays")
    )
    totals = np.nansum(history.days.values, axis=1)
    is_whole = ~(np.isnan(history.days.values) & ~history.closed[history.weekdays]).any(axis=1)
    # A holiday keeps its date, or its weekday. One that kept its date is hinted at on that date.
    for earlier in (day - pd.DateOffset(years=1), day - pd.Timedelta(weeks=52)):
        then = np.datetime64(earlier.date())
        is_hinted_later = earlier.day != day.day and (earlier.month, earlier.day) in _HOLIDAYS
        for row in np.flatnonzero((dates == then) & is_whole & ~history.on_holiday):
            weeks = np.abs(dates - then).astype(int) <= 7 * _WEEKS_COMPARED
            usual = np.median(totals[weeks & (history.weekdays == history.weekdays[row])])
            if totals[row] < _HOLIDAY_SHARE * usual and not is_hinted_later:
                share = f"{totals[row] / usual:.0%} of the usual for its weekday"
                return [f"A year ago, {then} had {share}." + remedy]
    if (day.month, day.day) in _HOLIDAYS and not exogenous.holidays:
        return [
            f"{day.day} {day:%B} is a holiday in many places, and is forecast as an ordinary day."
            + remedy
        ]
    return []
