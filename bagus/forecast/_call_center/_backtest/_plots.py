"""Drawing the results of a backtest."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from bagus._utils._drawing import axes_or_new, legend_below, plain_text
from bagus.forecast._call_center._planner._fan import label_intervals
from bagus.forecast._results._plots import BLUE, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = (BLUE, "0.55", "#e69f00", "#009e73", "#cc79a7", "#d55e00")


def three_panels() -> tuple[Figure, list[Axes]]:
    """Make a wide panel above two narrow ones."""
    import matplotlib.pyplot as plt

    figure, panels = plt.subplot_mosaic("aa;bc", figsize=(9, 7), layout="constrained")
    return figure, list(panels.values())


def draw_intervals(errors: pd.DataFrame, ax: Axes | None) -> Axes:
    """Draw a line per method, the first on top."""
    ax = axes_or_new(ax)
    for number, (name, colour) in enumerate(zip(errors, _COLOURS, strict=False)):
        ax.plot(
            errors[name].to_numpy(),
            marker="o" if len(errors) == 1 else "",
            color=colour,
            lw=1 if number else 2,
            zorder=2 if number else 3,
            label=plain_text(name),
        )
    label_intervals(ax, errors.index)
    ax.set_ylabel("AAFE")
    ax.set_title("Error by interval", loc="left")
    legend_below(ax)
    return ax


def draw_methods(errors: pd.Series, ax: Axes | None) -> Axes:
    """Draw a bar per method."""
    ax = axes_or_new(ax)
    bars = ax.barh([plain_text(name) for name in errors.index], errors, color=_COLOURS)
    ax.bar_label(bars, fmt="{:#.3g}", padding=3, fontsize="small")
    ax.invert_yaxis()
    ax.margins(x=0.15)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel("AAFE (lower is better)")
    ax.set_title("Error by method", loc="left")
    return ax


def draw_calibration(coverage: pd.DataFrame, ax: Axes | None) -> Axes:
    """Draw the share covered against the level promised."""
    ax = axes_or_new(ax, (4.6, 4.2))
    ax.plot([0, 1], [0, 1], "--", color="0.6", lw=1, label="ideal")
    for name, colour in zip(coverage, _COLOURS[::2], strict=False):
        ax.plot(coverage.index, coverage[name], "o-", ms=4, color=colour, label=name)
    ax.set(xlabel="level", ylabel="share covered", xlim=(0, 1.02), ylim=(0, 1.02))
    ax.set_title("Calibration", loc="left")
    legend_below(ax)
    tidy(ax)
    return ax
