"""Splitting a series into its trend and its seasons."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bagus._utils._typing import BoolArray, FloatArray

_SPAN_WITHOUT_A_SEASON = 0.3  # the share of the series in each local regression


def decompose(
    values: FloatArray, seasons: tuple[int, ...], in_cycle: BoolArray
) -> dict[str, FloatArray]:
    """Give the trend and the seasons. Steps outside the cycle get the trend beside them alone."""
    steps, parts = np.arange(len(values)), _by_stl(values[in_cycle], seasons)
    parts = {name: np.interp(steps, steps[in_cycle], part) for name, part in parts.items()}
    return {name: x if name == "trend" else np.where(in_cycle, x, 0.0) for name, x in parts.items()}


def _by_stl(values: FloatArray, seasons: tuple[int, ...]) -> dict[str, FloatArray]:
    """Apply STL to each season in turn (MSTL: Bandara, Hyndman and Bergmeir, 2021), or LOESS.

    statsmodels' own MSTL cannot interpolate its smoothers, without which long series take minutes.
    """
    from statsmodels.nonparametric.smoothers_lowess import lowess  # statsmodels is slow to import.
    from statsmodels.tsa.seasonal import STL

    rest, n = pd.Series(values).interpolate(limit_direction="both").to_numpy(), len(values)
    parts = {season: np.zeros(n) for season in seasons if 2 * season <= n}
    if not parts:
        span = min(max(_SPAN_WITHOUT_A_SEASON, 5 / n), 1)
        return {"trend": lowess(rest, np.arange(n), span, 0, n // 200, return_sorted=False)}
    for _ in range(min(len(parts), 2)):
        for rank, season in enumerate(parts):
            rest, jump = rest + parts[season], season // 10 + 1
            fit = STL(
                rest, season, 11 + 4 * rank, seasonal_deg=0, trend_jump=jump, low_pass_jump=jump
            ).fit()
            parts[season], rest = fit.seasonal, rest - fit.seasonal
    return {"trend": fit.trend} | {f"season_{season}": part for season, part in parts.items()}
