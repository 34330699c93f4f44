"""Forecasts of any regular series, and of the rest of a day from its start."""

from bagus._io.arrivals import read_arrivals
from bagus.forecast._backtest._result import SeriesBacktest
from bagus.forecast._call_center._backtest._result import Backtest
from bagus.forecast._call_center._planner._forecast import Forecast
from bagus.forecast._call_center._planner._period import PeriodForecast
from bagus.forecast._call_center._planner._pool import pooled_staffing
from bagus.forecast._data._reading import read_series
from bagus.forecast._intraday_backtest import backtest
from bagus.forecast._intraday_forecaster import IntradayForecaster
from bagus.forecast._recipe import aafe, conditional_mean, inverse_sqrt_transform, sqrt_transform
from bagus.forecast._reconcile import reconcile
from bagus.forecast._results._series import SeriesForecast
from bagus.forecast._series_forecaster import SeriesForecaster

__all__ = [
    "Backtest",
    "Forecast",
    "IntradayForecaster",
    "PeriodForecast",
    "SeriesBacktest",
    "SeriesForecast",
    "SeriesForecaster",
    "aafe",
    "backtest",
    "conditional_mean",
    "inverse_sqrt_transform",
    "pooled_staffing",
    "read_arrivals",
    "read_series",
    "reconcile",
    "sqrt_transform",
]
