"""Drawing forecasts as fans."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bagus._utils._drawing import axes_or_new, legend_below, plain_text
from bagus._utils._typing import FloatArray
from bagus.forecast._call_center._planner._context import DayForecast
from bagus.forecast._call_center._planner._wording import long_date
from bagus.forecast._call_center._staffing._per_interval import stated_lengths
from bagus.forecast._data._intervals import interval_name, interval_starts
from bagus.forecast._results._plots import BLUE, OPACITIES, fan_levels, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 9


def fan_table(days: Sequence[DayForecast], level: float) -> pd.DataFrame:
    """Lay the days end to end, with an empty row between two so that no line joins them."""
    tables = []
    for day in days:
        lines = {"observed": day.observed, "baseline": day.baseline, "usual": day.usual}
        for number, share in enumerate(fan_levels(level)):
            frame = day.summary_frame(share).reindex(day.observed.index)
            lines["median"] = frame["median"]
            lines |= {f"{end}{number}": frame[end] for end in ("lower", "upper")}
        table = pd.DataFrame({name: line.to_numpy() for name, line in lines.items()})
        table = table.mul(_to_usual_length(day)[0], axis=0)
        tables.append(table.reindex(range(len(table) + 1)))
    return pd.concat(tables, ignore_index=True).iloc[:-1]


def _to_usual_length(day: DayForecast) -> tuple[FloatArray, float]:
    """Give what turns each interval's count into its rate, and the usual interval's seconds."""
    if (lengths := day._context.lengths) is None:
        lengths = stated_lengths(day.observed.index)
    if lengths is None:
        return np.ones(len(day.observed)), np.nan
    usual = float(pd.Series(lengths).mode().max())
    return usual / lengths, usual


def rates_note(day: DayForecast) -> str:
    """Name the intervals that are drawn at their rate, or a short one would look like a plunge."""
    factors, usual = _to_usual_length(day)
    if not (names := [interval_name(label) for label in day.observed.index[factors != 1]]):
        return ""
    rate = f"rate per {usual / 60:g} minutes"
    if len(names) > 1:
        return f"The intervals differ in length, and each is drawn at its {rate}."
    minutes = usual / factors[factors != 1][0] / 60
    return f"{names[0]} lasts {minutes:g} minutes, and is drawn at its {rate}."


def day_ticks(days: Sequence[DayForecast], most: int) -> dict[float, str]:
    """Name some of the days of a ``fan_table``, each at its middle."""
    width = len(days[0].observed) + 1
    form = "{0:%a} {0.day}" if len(days) <= most else "{0.day} {0:%b}"
    names = [f"day {n + 1}" if d.date is None else form.format(d.date) for n, d in enumerate(days)]
    return {(n + 0.5) * width - 1: names[n] for n in range(0, len(days), -(-len(days) // most))}


def interval_ticks(intervals: pd.Index, most: int = _MOST_TICKS) -> dict[float, str]:
    """Name some of the intervals at x = 0, 1, ..., on the hour where that is possible."""
    ticks, starts = np.arange(len(intervals)), interval_starts(intervals)
    if starts is not None and np.sum(starts % 3600 == 0) > 2:
        ticks = ticks[starts % 3600 == 0]
    return {tick: interval_name(intervals[tick]) for tick in ticks[:: -(-len(ticks) // most)]}


def draw_fan(forecast: DayForecast, level: float, ax: Axes | None) -> Axes:
    """Draw what was seen, what was expected, and bands around the median of the rest."""
    ax = _draw(fan_table([forecast], level), level, axes_or_new(ax, (8.0, 4.4)))
    if forecast.date is not None:
        ax.set_title(long_date(forecast.date), loc="left")
    label_intervals(ax, forecast.observed.index)
    _label_rates(ax, forecast)
    return ax


def draw_days(days: Sequence[DayForecast], level: float, ax: Axes | None) -> Axes:
    """Draw the fans of several days in a row."""
    table = fan_table(days, level).assign(baseline=np.nan)
    ax = _draw(table, level, axes_or_new(ax, (10.0, 4.4)))
    first, last = days[0].date, days[-1].date
    if first is not None and last is not None:
        ax.set_title(f"{long_date(first)} to {long_date(last)}", loc="left")
    _label(ax, day_ticks(days, _MOST_TICKS))
    _label_rates(ax, days[0])
    return ax


def _label_rates(ax: Axes, day: DayForecast) -> None:
    if rates_note(day):
        ax.set_ylabel(f"rate per {_to_usual_length(day)[1] / 60:g} minutes")


def _draw(table: pd.DataFrame, level: float, ax: Axes) -> Axes:
    x = np.arange(len(table))
    if table["observed"].notna().any():
        ax.plot(x, table["observed"], ".-", color="0.1", lw=1.1, ms=3, label="so far", zorder=4)
        if table["baseline"].notna().any():
            ax.plot(x, table["baseline"], "--", color="0.5", lw=1, label="expected before opening")
    ax.plot(x, table["median"], color=BLUE, lw=1.8, label="forecast (median)", zorder=3)
    unknown = table["median"].notna().to_numpy()
    # A band needs two neighbouring intervals, so a lone gap gets a bar.
    lone = unknown & (np.convolve(unknown, [1, 0, 1])[1:-1] == 0)
    for number, share in enumerate(fan_levels(level)):
        lower, upper = table[f"lower{number}"], table[f"upper{number}"]
        style: dict[str, Any] = {"color": BLUE, "alpha": OPACITIES[number]}
        ax.fill_between(x, lower, upper, lw=0, label=f"{100 * share:g}% interval", **style)
        ax.vlines(x[lone], lower[lone], upper[lone], lw=5, **style)
    if not (table[["lower0", "observed"]] < 0).any(axis=None):
        ax.set_ylim(bottom=0)
    ax.set_ylabel("per interval")
    legend_below(ax)
    return ax


def label_intervals(ax: Axes, intervals: pd.Index) -> None:
    """Put the intervals' names under a plot that has them at x = 0, 1, ..."""
    ax.set_xlabel("interval" if interval_starts(intervals) is None else "start of interval")
    _label(ax, interval_ticks(intervals))


def _label(ax: Axes, ticks: dict[float, str]) -> None:
    ax.set_xticks(list(ticks), [plain_text(name) for name in ticks.values()])
    ax.margins(x=0.01)
    tidy(ax)
