"""Drawing one day's forecast."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from bagus._utils._drawing import axes_or_new, plain_text
from bagus.forecast._history._intervals import interval_name, interval_starts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE = "#1f66ad"
_INNER_LEVEL = 0.5
_MOST_TICKS = 9


class DayForecast(Protocol):
    """What a fan is drawn from."""

    date: pd.Timestamp | None
    observed: pd.Series
    baseline: pd.Series

    def summary_frame(self, level: float) -> pd.DataFrame: ...


def draw_fan(forecast: DayForecast, level: float, ax: Axes | None) -> Axes:
    """Draw what was seen, what was expected, and bands around the median of the rest."""
    levels = [level, _INNER_LEVEL] if level > _INNER_LEVEL else [level]
    intervals = forecast.observed.index
    frames = [forecast.summary_frame(share).reindex(intervals) for share in levels]
    ax = axes_or_new(ax, (8.0, 4.2))
    x = np.arange(len(intervals))
    if forecast.observed.notna().any():
        ax.plot(x, forecast.observed, ".-", color="0.1", lw=1.1, ms=3, label="so far", zorder=4)
        ax.plot(x, forecast.baseline, "--", color="0.5", lw=1, label="expected before opening")
    unknown = forecast.observed.isna().to_numpy()
    ax.plot(x, frames[0]["median"], color=BLUE, lw=1.8, label="forecast (median)", zorder=3)
    # A band needs two neighbouring intervals, so a lone gap gets a bar.
    lone = unknown & (np.convolve(unknown, [1, 0, 1])[1:-1] == 0)
    for share, frame, opacity in zip(levels, frames, (0.18, 0.32), strict=False):
        style: dict[str, Any] = {"color": BLUE, "alpha": opacity}
        label = f"{100 * share:g}% interval"
        ax.fill_between(x, frame["lower"], frame["upper"], lw=0, label=label, **style)
        ax.vlines(x[lone], frame["lower"][lone], frame["upper"][lone], lw=5, **style)
    if not (frames[0]["lower"] < 0).any() and not (forecast.observed < 0).any():
        ax.set_ylim(bottom=0)
    if forecast.date is not None:
        ax.set_title(f"{forecast.date:%A} {forecast.date.day} {forecast.date:%B %Y}", loc="left")
    label_intervals(ax, intervals)
    ax.set_ylabel("per interval")
    ax.legend(frameon=False, fontsize="small")
    return ax


def label_intervals(ax: Axes, intervals: pd.Index) -> None:
    """Name some of the intervals drawn at x = 0, 1, ..., on the hour where that is possible."""
    ticks, starts = np.arange(len(intervals)), interval_starts(intervals)
    if starts is not None and np.sum(starts % 3600 == 0) > 2:
        ticks = ticks[starts % 3600 == 0]
    ticks = ticks[:: max(-(-len(ticks) // _MOST_TICKS), 1)]
    ax.set_xticks(ticks, [plain_text(interval_name(intervals[tick])) for tick in ticks])
    ax.set_xlabel("interval" if starts is None else "start of interval")
    ax.margins(x=0.01)
    tidy(ax)


def tidy(ax: Axes) -> None:
    """Leave only the lines that help to read values."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
