"""What the page says of one queue: the day, the days ahead, staffing and recent accuracy."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._notes import as_note
from bagus.forecast._call_center._planner import _wording as wording
from bagus.forecast._call_center._planner._context import DayForecast, DaysForecast
from bagus.forecast._call_center._planner._fan import (
    day_ticks,
    fan_table,
    interval_ticks,
    rates_note,
)
from bagus.forecast._call_center._planner._page._chart import MOST_TICKS, Chart, Layer, chart
from bagus.forecast._call_center._planner._tables import days_table, intervals_table
from bagus.forecast._call_center._staffing._plan import Plan, StaffingOptions
from bagus.forecast._data._intervals import interval_name
from bagus.forecast._results._plots import fan_levels

_DAYS_IN_A_WEEK = 7
_MOST_FANS = 14  # beyond this, a chart of days shows their totals
_RECENT_DAYS = 20
_FEWEST_RECENT_DAYS = 3


@dataclass(frozen=True)
class Section:
    """One queue's part of the page."""

    today: DayForecast
    period: DaysForecast | None = None
    staffing: StaffingOptions | None = None
    notes: tuple[str, ...] = ()  # besides the forecasts' own


def section_content(name: str, section: Section, level: float) -> dict[str, Any]:
    """Work out every figure and sentence, so that the template only lays them out."""
    today, period, options = section.today, section.period, section.staffing
    whole = wording.whole_day(today, level)
    number = wording.number_format(whole.abs().max())
    plan = None if options is None else today._plan(options, level)
    badges = wording.occasions(today) + (["unusual so far"] if today._context.unusual else [])
    change = wording.against_usual(today)
    ahead = period is not None and len(period.days) > 1
    return {
        "name": name,
        "day": wording.day_name(today),
        "badges": badges,
        "total": number(whole["mean"]),
        "range": wording.between(whole, number),
        "change": wording.signed(change),
        "usual": wording.usual_name(today),
        "usual_total": number(today.usual.sum()),
        "so_far": number(today.observed.sum()) if wording.has_begun(today) else None,
        "to_come": number(today.total(level)["mean"]),
        "to_come_range": wording.between(today.total(level), number),
        "comparisons": wording.comparisons(today, number, with_usual=bool(np.isnan(change))),
        "chart": _fan_chart([today], level),
        "rates": rates_note(today),
        "intervals": intervals_table(today, plan, level),
        "period": _period(period, options, level) if period and ahead else None,
        "staffing": _staffing(options, plan) if options and plan and len(plan.table) else None,
        "accuracy": _accuracy(today),
        "notes": _notes(section),
    }


def _notes(section: Section) -> list[str]:
    """List each note once. The period has gathered its days' notes, but for closed weekdays."""
    notes, period = [*section.today._notes, *section.notes], section.period
    if period is not None:
        of_days = map(as_note, (note for day in period.days for note in day._notes))
        gathered = {note for note in of_days if note.kind != "closed_weekday"}
        notes = [*period.notes, *(note for note in notes if note not in gathered)]
    return list(dict.fromkeys(notes))


def _fan_chart(days: Sequence[DayForecast], level: float) -> Chart:
    table, first = fan_table(days, level), days[0]
    layers = [
        Layer(f"{100 * share:g}% range", f"band{n}", table[f"upper{n}"], table[f"lower{n}"])
        for n, share in enumerate(fan_levels(level))
    ]
    if len(days) > 1:
        layers.append(Layer("Usual", "usual", table["usual"]))
        ticks = day_ticks(days, MOST_TICKS)
    else:
        layers.append(Layer(f"A{wording.usual_name(first)[1:]}", "usual", table["usual"]))
        ticks = interval_ticks(first.observed.index, MOST_TICKS)
    layers.append(Layer("Forecast", "forecast", table["median"]))
    layers.append(Layer("So far", "actual", table["observed"]))
    return chart("The forecast of each interval, with its range", layers, ticks)


def _period(period: DaysForecast, options: StaffingOptions | None, level: float) -> dict[str, Any]:
    days = period.days
    table, foot = days_table(period, options, level)
    if len(days) <= _MOST_FANS:
        picture = _fan_chart(days, level)
    else:
        totals = pd.DataFrame([wording.whole_day(day, level) for day in days])
        layers = [
            Layer(f"{100 * level:g}% range", "band1", totals["upper"], totals["lower"], "steps"),
            Layer("Daily total", "forecast", totals["mean"], shape="steps"),
        ]
        picture = chart("Each day's total, with its range", layers, _day_ticks(table["Day"]))
    return {
        "title": "The week" if len(days) == _DAYS_IN_A_WEEK else f"The next {len(days)} days",
        "chart": picture,
        "table": table,
        "marks": [wording.occasions(day) for day in days],
        "foot": foot,
        "begun": wording.has_begun(days[0]),
    }


def _day_ticks(names: Sequence[str]) -> dict[float, str]:
    """Name a few of the days, without their weekdays."""
    step = -(-len(names) // 5)
    return {n: re.sub(r"^\w+ (?=\d+ )", "", names[n]) for n in range(step // 2, len(names), step)}


def _staffing(options: StaffingOptions, plan: Plan) -> dict[str, Any]:
    table = plan.table
    nobody = np.zeros(len(table))
    layers = [
        Layer("If busy", "band0", table["agents_upper"], nobody, "steps"),
        Layer("Agents to schedule", "agents", table["agents"], nobody, "steps"),
    ]
    return {
        "peak": f"{table['agents'].max():,}",
        "peak_at": interval_name(table["agents"].idxmax()),
        "hours": f"{plan.agent_hours:,.0f}",
        "basis": wording.staffing_basis(options, plan),
        "outcome": wording.staffing_outcome(options, plan),
        "chart": chart("Agents in each interval", layers, interval_ticks(table.index, MOST_TICKS)),
    }


def _accuracy(day: DayForecast) -> dict[str, Any] | None:
    """Score the latest days over the intervals that are forecast today."""
    recent = day._context.recent
    if recent is None:
        return None
    errors = recent.predicted - recent.actual
    rows = np.flatnonzero(~np.isnan(errors).all(axis=1))[-_RECENT_DAYS:]
    errors = errors[rows]
    actual = np.where(np.isnan(errors), np.nan, recent.actual[rows])
    size = np.nansum(np.abs(actual))
    if len(rows) < _FEWEST_RECENT_DAYS or not size:
        return None
    totals, misses = np.nansum(actual, axis=1), np.nansum(errors, axis=1)
    dated = isinstance(recent.days, pd.DatetimeIndex)
    names = [wording.short_date(d) if dated else f"Row {d}" for d in recent.days[rows]]
    layers = [Layer("Forecast", "forecast", totals + misses), Layer("Actual", "actual", totals)]
    number, worst = wording.number_format(np.abs(totals).max()), np.abs(misses).argmax()
    return {
        "days": len(rows),
        "total_error": f"{np.abs(misses).sum() / size:.1%}",
        "interval_error": f"{np.nansum(np.abs(errors)) / size:.1%}",
        "worst_day": names[worst],
        "worst_forecast": number(totals[worst] + misses[worst]),
        "worst_actual": number(totals[worst]),
        "chart": chart("Recent forecasts against what happened", layers, _day_ticks(names)),
    }
