"""A forecast in a planner's words, for the command and the page alike."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bagus.forecast._call_center._planner._context import DayForecast
from bagus.forecast._call_center._staffing._plan import Plan, StaffingOptions

_LEAST_CHANGE = 0.005  # anything less would be printed as 0%
_HIGH_OCCUPANCY = 0.9


def long_date(date: pd.Timestamp) -> str:
    return f"{date:%A} {date.day} {date:%B %Y}"


def short_date(date: pd.Timestamp) -> str:
    return f"{date:%a} {date.day} {date:%b}"


def day_name(day: DayForecast) -> str:
    if day.date is not None:
        return long_date(day.date)
    return "the last day" if has_begun(day) else "the next day"


def usual_name(day: DayForecast) -> str:
    return "a usual day" if day.date is None else f"a usual {day.date:%A}"


def has_begun(day: DayForecast) -> bool:
    return bool(day.observed.notna().any())


def number_format(largest: float, width: float = np.nan) -> Callable[[float], str]:
    """Choose the decimals that suit figures up to this size, and show an interval this wide."""
    digits = sum(0 < largest < limit for limit in (100, 5, 1))
    for size, shown in ((largest, 3), (max(width, largest * 1e-7), 2)):
        if 0 < size < 1 or (size > 0 and shown == 2):
            digits = max(digits, shown - 1 - int(np.floor(np.log10(size))))
    # Never three after a whole number, for 1.024 can be taken for a thousand.
    digits += digits == 3 and largest >= 1
    return f"{{:,.{digits}f}}".format


def between(figures: pd.Series, number: Callable[[float], str]) -> str:
    return f"{number(figures['lower'])} to {number(figures['upper'])}"


def whole_day(day: DayForecast, level: float = 0.9) -> pd.Series:
    """Add what has been seen to the forecast of the rest."""
    return day.total(level) + day.observed.sum()


def against_usual(day: DayForecast) -> float:
    """Return the whole day's excess over a usual one, as a share; NaN if that means nothing."""
    usual = day.usual.sum()
    return whole_day(day)["mean"] / usual - 1 if usual > 0 and day.usual.min() >= 0 else np.nan


def signed(change: float) -> str:
    if np.isnan(change):
        return ""
    return f"{change:+.0%}" if abs(change) > _LEAST_CHANGE else "0%"


def occasions(day: DayForecast) -> list[str]:
    """Name the day's holiday and events."""
    return [name for name in (day._context.holiday, *day._context.events) if name]


def comparisons(
    day: DayForecast, number: Callable[[float], str], *, with_usual: bool = True
) -> list[str]:
    """Compare the day with a usual one and with the forecast at opening, and say what marks it."""
    context, expected = day._context, whole_day(day)["mean"]
    sentences = []
    if day.usual.any() and with_usual:
        gap = _gap(expected, day.usual, number)
        relation = f"{gap} {'above' if expected > day.usual.sum() else 'below'}"
        sentences.append(
            f"The day is expected to be {relation if gap else 'in line with'} {usual_name(day)}, "
            f"which has {number(day.usual.sum())}."
        )
    before = day.baseline if context.at_opening is None else pd.Series(context.at_opening)
    # If the day was expected to be a usual one, its move since opening is the same figure again.
    if has_begun(day) and _gap(before.sum(), day.usual, number):
        gap = _gap(expected, before, number)
        move = f"moved {'up' if expected > before.sum() else 'down'} {gap}"
        sentences.append(
            f"Since opening, the forecast for the day has {move if gap else 'hardly moved'} "
            f"from {number(before.sum())}."
        )
    if context.holiday:
        named = "" if context.holiday == "holiday" else f": {context.holiday}"
        sentences.append(f"It is a holiday{named}.")
    if context.events:
        noun = "events" if len(context.events) > 1 else "event"
        sentences.append(f"The forecast allows for the {noun}: {', '.join(context.events)}.")
    if context.unusual:
        sentences.append(
            "The day so far is unusual: few days have strayed as far from the forecast."
        )
    return sentences


def _gap(expected: float, reference: pd.Series, number: Callable[[float], str]) -> str:
    """Size a difference: in per cent, unless the reference is zero or can be negative."""
    total = reference.sum()
    if abs(expected - total) <= _LEAST_CHANGE * abs(total):
        return ""
    if total > 0 and reference.min() >= 0:
        return f"{abs(expected / total - 1):.0%}"
    return number(abs(expected - total))


def staffing_basis(options: StaffingOptions, plan: Plan) -> str:
    """State the target and what was presumed."""
    times = plan.handle_times[~np.isnan(plan.handle_times)]
    source = " (as forecast from the history)" if options.handle_time is None else ""
    parts = [f"calls of {_span(times, '{:,.0f}')} seconds{source}"] if times.size else []
    if plan.patience in (None, np.inf):
        parts.append("callers who never hang up (Erlang C)")
    else:
        source = ", as estimated from the history" if options.patience == "auto" else ""
        seconds = f"{plan.patience:,.0f}" if source else f"{plan.patience:g}"
        parts.append(f"callers who hang up after {seconds} seconds on average (Erlang A{source})")
    if options.max_occupancy is not None:
        parts.append(f"occupancy of at most {100 * options.max_occupancy:g}%")
    shrinkage = 100 * pd.Series(options.shrinkage).dropna().to_numpy()
    parts.append(f"{_span(shrinkage, '{:g}')}% shrinkage" if shrinkage.any() else "no shrinkage")
    return (
        f"Staffed to answer {100 * options.service_level:g}% of calls within "
        f"{options.answer_time:g} seconds, with {', '.join(parts[:-1])} and {parts[-1]}."
    )


def staffing_outcome(options: StaffingOptions, plan: Plan) -> str:
    """Say what the agents can be expected to give."""
    if np.isnan(plan.overall("service_level")):
        return "No calls are expected, so no agents are needed."
    lost = "" if options.patience is None else f", {plan.overall('abandonment'):.1%} hanging up"
    strain = plan.overall("occupancy") > _HIGH_OCCUPANCY and options.max_occupancy is None
    return (
        f"Allowing for the forecast's uncertainty, expect {plan.overall('service_level'):.0%} "
        f"answered in time{lost} and occupancy of {plan.overall('occupancy'):.0%}."
    ) + (" That leaves little rest between calls; consider a cap on occupancy." if strain else "")


def _span(values: Sequence[float] | np.ndarray, form: str) -> str:
    return " to ".join(dict.fromkeys(form.format(end) for end in (min(values), max(values))))
