"""Forecasts as tables for people to read: columns of text under their headings."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bagus.forecast._call_center._planner import _wording as wording
from bagus.forecast._call_center._planner._context import DayForecast, DaysForecast
from bagus.forecast._call_center._staffing._plan import Plan, StaffingOptions
from bagus.forecast._data._intervals import interval_name

_LEAST_SHOWN = 0.0005


def intervals_table(day: DayForecast, plan: Plan | None, level: float) -> dict[str, list[str]]:
    """Give a row to each unknown interval."""
    frame = day.summary_frame(level)
    number = wording.number_format(np.abs(frame.to_numpy()).max(initial=0))
    table = {
        "Interval": [interval_name(label) for label in frame.index],
        "Forecast": list(map(number, frame["mean"])),
        f"{100 * level:g}% range": [wording.between(row, number) for _, row in frame.iterrows()],
    }
    if plan is not None:
        staff = plan.table
        shares = {
            "Answered in time": "service_level",
            "Hang up": "abandonment",
            "Occupancy": "occupancy",
        }
        table["Agents"] = list(map("{:,}".format, staff["agents"]))
        table["If busy"] = list(map("{:,}".format, staff["agents_upper"]))
        for head, column in shares.items():
            form = "{:.1%}" if column == "abandonment" else "{:.0%}"
            if column != "abandonment" or staff[column].max() >= _LEAST_SHOWN:
                table[head] = list(staff[column].map(form.format).where(staff["agents"] > 0, ""))
    return table


def days_table(
    period: DaysForecast, options: StaffingOptions | None, level: float
) -> tuple[dict[str, list[str]], list[str]]:
    """Give a row to each whole day, with what it has seen so far, and a last row for them all."""
    days = period.days
    totals = [wording.whole_day(day, level) for day in days]
    number = wording.number_format(pd.concat(totals).abs().max())
    whole = period.total(level) + sum(day.observed.sum() for day in days)
    table = {
        "Day": [
            f"Day {n}" if day.date is None else wording.short_date(day.date)
            for n, day in enumerate(days, start=1)
        ],
        "Forecast": [number(total["mean"]) if total.any() else "closed" for total in totals],
        f"{100 * level:g}% range": [
            wording.between(total, number) if total.any() else "" for total in totals
        ],
    }
    foot = ["In all", number(whole["mean"]), wording.between(whole, number)]
    changes = [wording.signed(wording.against_usual(day)) for day in days]
    # The first day's change is given above, and an ordinary day to come has none.
    if set(changes[1:]) - {"", "0%"}:
        table["Against usual"] = ["" if change == "0%" else change for change in changes]
        foot.append("")
    if options is not None:
        hours = [day._plan(options, level).agent_hours for day in days]
        table["Agent-hours"] = [f"{each:,.0f}" if each else "" for each in hours]
        foot.append(f"{sum(hours):,.0f}")
    return table, foot
