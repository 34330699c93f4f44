"""Theta and damped exponential smoothing, for series with few cycles.

statsmodels estimates their parameters. Both are then the same recursion, which is run here so
that it can forecast from every origin at once, and cross gaps.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bagus._utils._averages import mean_of_known
from bagus._utils._messages import filtering_warnings
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._models._seasons import moving_mean, seasonal_pattern
from bagus.forecast._models._training import DailyTrainingData, TrainingData

_FEWEST_TO_ESTIMATE, _MOST_TO_ESTIMATE = 10, 500
# A slope that follows every turn, or never fades, forecasts badly.
_BOUNDS = {"smoothing_trend": (0.0, 0.15), "damping_trend": (0.85, 0.98)}
_LEAST_FACTOR = 0.4
_ODDS = {"Theta": 2.0, "damped smoothing": 1.0, "last value": 0.4}


@dataclass(frozen=True)
class Smoother:
    """A level and a damped slope, on a series from which a seasonal ``pattern`` is taken."""

    name: str
    pattern: tuple[float, ...]
    multiplies: bool  # whether the pattern holds factors less 1, and not differences
    level_rate: float
    slope_rate: float
    damping: float
    level: float  # before the first value
    slope: float

    @classmethod
    def fit(cls, data: TrainingData) -> list[Smoother]:
        """Fit Theta and damped smoothing, unless the daily profile takes their place."""
        if isinstance(data, DailyTrainingData):
            return []
        # A season that multiplies the values is already added to their logs.
        multiplies = bool(np.nanmin(data.series) > 0) and data.transform.kind != "log"
        return _estimate(data.series, *shrunk_pattern(data.series, data.season, multiplies))

    def prior_odds(self, n_others: int) -> float:
        return _ODDS[self.name]

    def adjusted(self, series: FloatArray) -> FloatArray:
        """Take the seasonal pattern out of a series."""
        return _adjusted(series, self.pattern, self.multiplies)

    def apply(self, data: TrainingData) -> Smoothed:
        """Run the damped trend's equations in error-correction form (Gardner and McKenzie)."""
        series = data.series
        states = np.empty((len(series) + 1, 2))
        states[0] = level, slope = self.level, self.slope
        for row, value in enumerate(self.adjusted(series).tolist(), 1):
            slope *= self.damping
            level += slope
            if value == value:  # a gap is NaN
                step = self.level_rate * (value - level)
                level, slope = level + step, slope + self.slope_rate * step
            states[row] = level, slope
        return Smoothed(self, states)


@dataclass(frozen=True)
class Smoothed:
    """A smoother with its level and slope after each value of a series."""

    smoother: Smoother
    states: FloatArray

    def predict(self, origins: IndexArray, horizons: range) -> FloatArray:
        first, stop = horizons.start - 1, horizons.stop - 1
        own, (levels, slopes) = self.smoother, self.states[origins].T[:, :, None]
        trend = levels + slopes * np.cumsum(own.damping ** np.arange(1.0, stop + 1))[first:]
        pattern = np.take(own.pattern, origins[:, None] + np.arange(first, stop), mode="wrap")
        return (trend * (1 + pattern) if own.multiplies else trend + pattern)[..., None]


def _estimate(series: FloatArray, pattern: tuple[float, ...], multiplies: bool) -> list[Smoother]:
    """A very short series gets its last value instead."""
    adjusted = _adjusted(series, pattern, multiplies)
    known = np.flatnonzero(~np.isnan(adjusted))
    first, unit = float(adjusted[known[0]]), float(np.abs(adjusted[known]).mean())
    if len(known) < _FEWEST_TO_ESTIMATE or np.ptp(adjusted[known]) <= 1e-9 * unit:
        return [Smoother("last value", pattern, multiplies, 1.0, 0.0, 0.0, first, 0.0)]
    from statsmodels.tsa.forecasting.theta import ThetaModel  # statsmodels is slow to import.
    from statsmodels.tsa.holtwinters import ExponentialSmoothing

    # statsmodels' optimisers want values near 1, and no gaps.
    values = np.interp(np.arange(len(series)), known, adjusted[known])[-_MOST_TO_ESTIMATE:] / unit
    # A rough optimum serves, as its errors set the intervals.
    with filtering_warnings("ignore", r"statsmodels|scipy|numpy|bagus\.forecast"):
        drift, rate = ThetaModel(values, deseasonalize=False).fit().params
        model = ExponentialSmoothing(values, trend="add", damped_trend=True, bounds=_BOUNDS)
        holt = model.fit(use_brute=False).params
    if len(values) < len(series):
        holt |= {"initial_level": first / unit, "initial_trend": 0.0}
    damped = (
        holt["smoothing_level"],
        holt["smoothing_trend"],
        holt["damping_trend"],
        unit * holt["initial_level"],
        unit * holt["initial_trend"],
    )
    # Theta is simple smoothing with half the slope of a straight line (Hyndman and Billah, 2003).
    theta = (rate, 0.0, 1.0, first, unit * drift / 2)
    return [
        Smoother(name, pattern, multiplies, *map(float, settings))
        for name, settings in {"Theta": theta, "damped smoothing": damped}.items()
        if np.isfinite(settings).all()
    ]


def shrunk_pattern(
    series: FloatArray, season: int, multiplies: bool
) -> tuple[tuple[float, ...], bool]:
    """Decompose classically, and shrink the pattern by as much as it could be chance."""
    if season < 2 or len(series) < 2 * season:
        return (0.0,), False
    level = moving_mean(series, season)
    if len(series) < 3 * season and (known := np.flatnonzero(~np.isnan(level))).size:
        # Without the ends, a phase would be seen only once, and its noise would pass for a season.
        line = np.polyval(
            np.polyfit(known, level[known], min(len(known) - 1, 1)), np.arange(len(level))
        )
        level = np.where(np.isnan(level), line, level)
        # Dividing by a small factor that rests on two values could blow the level up.
        multiplies = multiplies and bool(
            level.min() > 0 and np.nanmin(series / level) > _LEAST_FACTOR
        )
    departures = series / level - 1 if multiplies else series - level
    pattern, left, n_cycles = seasonal_pattern(departures, season)
    chance = mean_of_known(left**2, axis=None) / max(n_cycles - 1, 0.25)
    kept = max(1 - chance / pattern.var(), 0) if pattern.any() else 0
    return tuple(np.maximum(kept * pattern, -0.99 if multiplies else -np.inf).tolist()), multiplies


def _adjusted(series: FloatArray, pattern: tuple[float, ...], multiplies: bool) -> FloatArray:
    repeated = np.resize(pattern, len(series))
    return series / (1 + repeated) if multiplies else series - repeated
