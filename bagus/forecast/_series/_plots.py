"""Drawing a series and its fan against time."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bagus._utils._drawing import axes_or_new, legend_below, plain_text
from bagus.forecast._results._fan import BLUE, OPACITIES, fan_levels, tidy
from bagus.forecast._results._forecast import probabilities
from bagus.forecast._series._laws import Outlook

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_outlooks(
    outlooks: Mapping[Hashable, Outlook], n_series: int, level: float, ax: Axes | None
) -> Any:
    """Give each series a panel. ``n_series`` is how many there are to choose from."""
    if len(outlooks) == 1:
        ((name, outlook),) = outlooks.items()
        legend_below(ax := _draw(name, outlook, level, axes_or_new(ax, (9.0, 4.4))))
        return ax
    import matplotlib.pyplot as plt

    rows = -(-len(outlooks) // 2)
    figure, grid = plt.subplots(rows, 2, figsize=(12, 2.8 * rows + 0.6), layout="constrained")
    axes = [
        _draw(*each, level, panel) for each, panel in zip(outlooks.items(), grid.flat, strict=False)
    ]
    for panel in grid.ravel()[len(axes) :]:
        panel.remove()
    handles, names = axes[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=4, frameon=False)
    if n_series > len(axes):
        figure.suptitle(f"The first {len(axes)} of {n_series:,} series", fontsize="medium")
    return np.array(axes)


def _draw(name: Hashable, outlook: Outlook, level: float, ax: Axes) -> Axes:
    from matplotlib import dates

    times, law = _on_the_axis(outlook.times), outlook.law
    past = _on_the_axis(outlook.recent.index)
    ax.plot(past, outlook.recent.to_numpy(), color="0.15", lw=1, label="history")
    marker = "o" if len(times) == 1 else ""
    ax.plot(times, law.quantile(0.5), color=BLUE, lw=1.6, marker=marker, label="forecast (median)")
    for share, opacity in zip(fan_levels(level), OPACITIES, strict=False):
        lower, upper = map(law.quantile, probabilities(share)[1:])
        style: dict[str, Any] = {
            "color": BLUE,
            "alpha": opacity,
            "label": f"{100 * share:g}% interval",
        }
        if len(times) == 1:  # A band needs two steps.
            ax.vlines(times, lower, upper, lw=6, **style)
        else:
            ax.fill_between(times, lower, upper, lw=0, **style)
    if isinstance(outlook.times, pd.DatetimeIndex):
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(maxticks=9))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    if name is not None:
        ax.set_title(plain_text(name), loc="left")
    ax.margins(x=0.01)
    tidy(ax)
    return ax


def _on_the_axis(times: pd.Index) -> np.ndarray:
    return (times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else times).to_numpy()
