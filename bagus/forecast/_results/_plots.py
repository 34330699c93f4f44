"""Drawing series and their fans against time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bagus._utils._drawing import axes_or_new, legend_below, plain_text
from bagus.forecast._engine._series import SingleForecast
from bagus.forecast._results._base import probabilities
from bagus.forecast._results._labels import chosen_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE = "#1f66ad"
OPACITIES = (0.18, 0.32)
_INNER_LEVEL = 0.5
_SHOWN, _LONGEST_TITLE = 6, 56

Subject = TypeVar("Subject")


def fan_levels(level: float) -> list[float]:
    """Give the probabilities of the bands, the outer first."""
    return [level, _INNER_LEVEL] if level > _INNER_LEVEL else [level]


def tidy(ax: Axes) -> None:
    """Leave only the lines that help to read values."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)


def draw_each(
    draw: Callable[[Subject, Axes], None],
    subjects: Mapping[Hashable, Subject],
    errors: Mapping[Hashable, str],
    series: Any,
    ax: Axes | None,
) -> Any:
    """Give each of the chosen series a panel, under its name."""
    names = chosen_names(series, subjects, errors)
    shown = names[: 1 if ax is not None else _SHOWN if series is None else None]

    def panel(name: Hashable, ax: Axes) -> Axes:
        draw(subjects[name], ax)
        if name is not None:
            ax.set_title(title_of(name), loc="left")
        return ax

    if len(shown) == 1:
        legend_below(ax := panel(shown[0], axes_or_new(ax, (9.0, 4.4))))
        return ax
    import matplotlib.pyplot as plt

    rows = -(-len(shown) // 2)
    figure, grid = plt.subplots(rows, 2, figsize=(12, 2.8 * rows + 0.6), layout="constrained")
    axes = [panel(name, own) for name, own in zip(shown, grid.flat, strict=False)]
    for spare in grid.ravel()[len(axes) :]:
        spare.remove()
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    if len(names) > len(axes):
        figure.suptitle(f"The first {len(axes)} of {len(names):,} series", fontsize="medium")
    return np.array(axes)


def title_of(name: Hashable) -> str:
    return plain_text(
        " / ".join(map(str, name)) if isinstance(name, tuple) else name, _LONGEST_TITLE
    )


def draw_forecast(level: float, forecast: SingleForecast, ax: Axes) -> None:
    quantile = forecast.distribution.quantile
    draw_line(ax, forecast.recent, color="0.15", lw=1, label="history")
    median = pd.Series(quantile(0.5), forecast.times)
    draw_line(ax, median, color=BLUE, lw=1.6, label="forecast (median)")
    for share, opacity in zip(fan_levels(level), OPACITIES, strict=False):
        lower, upper = map(quantile, probabilities(share)[1:])
        draw_band(ax, forecast.times, lower, upper, opacity, f"{100 * share:g}% interval")


def draw_line(ax: Axes, values: pd.Series, **style: Any) -> None:
    """Draw values against their times, and suit the axis to those."""
    from matplotlib import dates

    marker = "o" if len(values) == 1 else ""
    ax.plot(_on_the_axis(values.index), values.to_numpy(), marker=marker, **style)
    if isinstance(values.index, pd.DatetimeIndex):
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(maxticks=9))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    ax.margins(x=0.01)
    tidy(ax)


def draw_band(
    ax: Axes, times: pd.Index, lower: ArrayLike, upper: ArrayLike, opacity: float, label: str | None
) -> None:
    style: dict[str, Any] = {"color": BLUE, "alpha": opacity, "label": label}
    if len(times) == 1:  # A band needs two steps.
        ax.vlines(_on_the_axis(times), lower, upper, lw=6, **style)
    else:
        ax.fill_between(_on_the_axis(times), lower, upper, lw=0, **style)


def _on_the_axis(times: pd.Index) -> np.ndarray:
    return (times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else times).to_numpy()
