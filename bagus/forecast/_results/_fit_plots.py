"""Drawing a fit: its components, and the diagnostics of its residuals."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bagus._utils._drawing import plain_text
from bagus.forecast._results._plots import BLUE, OPACITIES, draw_band, draw_line, tidy, title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_LAGS, _MOST_LAGS = 10, 200


def draw_components(name: Hashable, actual: pd.Series, components: pd.DataFrame) -> Figure:
    import matplotlib.pyplot as plt

    lines = [("actual", actual), *components.items()]
    size = (9.0, 0.6 + 1.4 * len(lines))
    figure, axes = plt.subplots(len(lines), sharex=True, figsize=size, layout="constrained")
    for number, (ax, (label, values)) in enumerate(zip(axes, lines, strict=True)):
        draw_line(ax, values, color=BLUE if number else "0.15", lw=1)
        ax.set_title(plain_text(label), loc="left", fontsize="medium")
    if name is not None:
        figure.suptitle(title_of(name))
    return figure


def draw_diagnostics(name: Hashable, table: pd.DataFrame, season: int) -> Figure:
    """``table`` has the fitted values, and ``season`` is the shortest, or 1."""
    import matplotlib.pyplot as plt
    from statsmodels.tsa.stattools import acf  # statsmodels is slow to import.

    figure, axes = plt.subplot_mosaic("aa;bb;cd", figsize=(9, 8), layout="constrained")
    fit, errors, correlogram, histogram = axes.values()
    draw_band(fit, table.index, table["lower"], table["upper"], OPACITIES[0], "90% interval")
    draw_line(fit, table["actual"], color="0.15", lw=1, label="actual")
    draw_line(fit, table["fitted"], color=BLUE, lw=1, label="fitted")
    fit.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize="small")
    draw_line(errors, table["residual"], color=BLUE, lw=1)
    errors.axhline(0, color="0.5", lw=0.8)

    known = table["residual"].dropna()
    if known.std() > 1e-9 * table["actual"].abs().max():  # An exact fit has no autocorrelation.
        n_lags = min(max(2 * season + 1, _FEWEST_LAGS), _MOST_LAGS, len(known) // 2)
        correlations = acf(table["residual"], nlags=n_lags, missing="conservative")[1:]
        correlogram.vlines(np.arange(1, n_lags + 1), 0, correlations, color=BLUE)
        bound = 1.96 / np.sqrt(len(known))  # Bartlett's, for white noise
        correlogram.axhspan(-bound, bound, color="0.5", alpha=0.2, lw=0)
        histogram.hist(known, bins=min(int(np.sqrt(len(known))) + 1, 60), color=BLUE)
    correlogram.set_xlabel("lag, in steps")
    titles = ["One step ahead", "Residuals", "Their autocorrelation", "Their distribution"]
    for ax, title in zip(axes.values(), titles, strict=True):
        ax.set_title(title, loc="left", fontsize="medium")
        tidy(ax)
    if name is not None:
        figure.suptitle(title_of(name))
    return figure
