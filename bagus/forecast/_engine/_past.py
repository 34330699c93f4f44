"""What one series shows the others of its past, and a table of that for a panel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray
from bagus.forecast._engine._series import SeriesModel

_FEWEST_CYCLES = 3


class Past(NamedTuple):
    """Each array is by time, and in a panel's table then by series. Unknown cells are NaN."""

    times: pd.Index
    actual: FloatArray
    residuals: FloatArray  # one step ahead, in the series' units
    errors: FloatArray  # the same on the model's scale
    adjusted: FloatArray  # the values on that scale, less effects, season and ignored outliers

    @classmethod
    def of(cls, model: SeriesModel, n_steps: int) -> Past:
        """Values that the model has ignored keep their errors, which may be news to the others."""
        series, transform = model.series, model.transform
        values, outliers = series.included.copy(), list(series.outliers)
        values[outliers] = series.values[series.index][outliers]
        values[transform.undefined_at(values)] = np.nan
        expected = model.centre(model.layout.one_step(series))
        errors = transform.forward(values) - transform.forward_or_floor(expected)
        parts = values, values - expected, errors, seasonally_adjusted(model)[0]
        return cls(series.grid.times(series.index[-n_steps:]), *(x[-n_steps:] for x in parts))

    @classmethod
    def together(cls, pasts: Sequence[Past], times: pd.Index) -> Past:
        tables = np.full((len(cls._fields) - 1, len(times), len(pasts)), np.nan)
        for column, past in enumerate(pasts):
            rows = times.get_indexer(past.times)
            tables[:, rows[rows >= 0], column] = np.array(past[1:])[:, rows >= 0]
        return cls(times, *tables)


def seasonally_adjusted(model: SeriesModel) -> tuple[FloatArray, FloatArray]:
    """Also give the season by phase: the mean departure from a centred moving average."""
    series = model.series
    values, effects = model.layout.regressed(series) or (series.included, None)
    values = model.transform.forward_or_floor(effects.taken_out(values) if effects else values)
    n_values = np.sum(~np.isnan(values))
    period = max((x for x in model.seasons if _FEWEST_CYCLES * x <= n_values), default=1)
    if period > 7 * series.grid.per_day > 0:  # The year's cycle is among the effects.
        period = max((x for x in model.seasons if x <= 7 * series.grid.per_day), default=1)
    if period == 1:
        return values, np.zeros(1)
    trend = pd.Series(values).rolling(period, period // 2 + 1, center=True).mean().to_numpy()
    known, phases = ~np.isnan(values - trend), series.phases(series.index, period)
    sums = np.bincount(phases[known], (values - trend)[known], period)
    profile = sums / np.maximum(np.bincount(phases[known], minlength=period), 1)
    profile -= mean_of_known(profile)
    return values - profile[phases], profile
