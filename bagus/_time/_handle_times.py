"""Forecasting how long calls will take, by weekday and interval, from their recent level."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._utils._typing import FloatArray, IndexArray

_DAYS_LEARNT_FROM = 365
# The smoothing rates to try for the level. A rate of zero gives the plain mean.
_RATES = np.array([0.0, 0.02, 0.05, 0.1, 0.2, 0.4])
_HALF_LIFE_OF_A_TRIAL = 60.0  # days
_WEEK = 7


class _Fit(NamedTuple):
    level: float
    by_interval: FloatArray
    by_weekday: FloatArray  # and by interval; it multiplies the other two


@dataclass(frozen=True)
class HandleTimes:
    """Mean seconds by day and interval, and the calls that each is the mean of.

    The index numbers the days, so that a week is seven of them.
    """

    means: pd.DataFrame
    calls: pd.DataFrame

    @classmethod
    def of(cls, means: pd.DataFrame, calls: pd.DataFrame) -> HandleTimes | None:
        """Keep the days that have both; None if there is none."""
        means = means.reindex_like(calls).where(calls > 0)
        means = means.where(means > 0).dropna(how="all")
        calls = calls.loc[means.index].where(means.notna(), 0.0)
        return cls(means, calls) if len(means) else None

    def on(self, day: int | None = None) -> pd.Series:
        """Forecast a day, or with None one of no particular weekday."""
        level, by_interval, by_weekday = self._fit
        factors = by_interval * (1 if day is None else by_weekday[day % _WEEK])
        return pd.Series(level * factors, self.means.columns)

    @cached_property
    def _fit(self) -> _Fit:
        latest = self.means.iloc[-_DAYS_LEARNT_FROM:]
        calls, days = self.calls.loc[latest.index].to_numpy(), latest.index.to_numpy()
        means, p = latest.fillna(0).to_numpy(), calls.shape[1]
        # A mean of few calls may well be several times the usual one, and one of many may not.
        usual = np.sum(means * calls) / calls.sum()
        means = np.minimum(means, usual * (3 + 10 / np.sqrt(np.maximum(calls, 1))))

        def levels(factors: FloatArray) -> FloatArray:
            return np.sum(means * calls, axis=1) / np.sum(factors * calls, axis=1)

        columns = np.broadcast_to(np.arange(p), calls.shape)
        by_interval = np.ones(p)
        for _ in range(2):
            shapes = means / levels(by_interval)[:, None]
            by_interval = _shrunk_means(shapes, calls, columns, p)
        cells = days[:, None] % _WEEK * p + columns
        by_weekday = _shrunk_means(shapes / by_interval, calls, cells, _WEEK * p).reshape(_WEEK, p)

        daily, weights = levels(by_interval * by_weekday[days % _WEEK]), calls.sum(axis=1)
        week = (np.abs(days[:, None] - days) <= _WEEK // 2) * weights
        ratios = daily * week.sum(axis=1) / (week @ daily)
        of_days = _shrunk_means(ratios, weights, days % _WEEK, _WEEK)
        level = _latest_level(daily / of_days[days % _WEEK], weights)
        return _Fit(level, by_interval, by_weekday * of_days[:, None])

    def backtest(self, days: IndexArray, lead: int = 1) -> pd.DataFrame:
        """Score some days' forecasts beside each interval's mean of all the days before them.

        An error is the sum of the misses in seconds of work, over the sum of that work.
        """
        rows = []
        for day in self.means.index.intersection(days):
            earlier = self.means.index <= day - lead
            if (known := HandleTimes.of(self.means[earlier], self.calls[earlier])) is None:
                continue
            work, calls = (known.means * known.calls).sum(), known.calls.sum()
            mean = (work / calls).fillna(work.sum() / calls.sum())
            actual = self.means.loc[day] * self.calls.loc[day]
            for name, times in {"forecast": known.on(day), "mean so far": mean}.items():
                misses = times * self.calls.loc[day] - actual
                rows.append((name, misses.abs().sum(), abs(misses.sum()), actual.sum()))
        columns = ["method", "interval_error", "day_error", "work"]
        sums = pd.DataFrame(rows, columns=columns).groupby("method").sum()
        return sums.div(sums.pop("work"), axis=0)


def _shrunk_means(
    ratios: FloatArray, weights: FloatArray, groups: IndexArray, n_groups: int
) -> FloatArray:
    """Give each group's mean ratio, moved towards 1 by as much as it could be chance."""
    errors, weights, groups = (ratios - 1).ravel(), weights.ravel(), groups.ravel()
    sizes = np.bincount(groups, weights, n_groups)
    means = np.bincount(groups, weights * errors, n_groups) / np.maximum(sizes, 1e-300)
    n_seen = np.count_nonzero(sizes)
    if (n_spare := np.count_nonzero(weights) - n_seen) < 1:
        return np.ones(n_groups)
    noise = weights @ (errors - means[groups]) ** 2 / n_spare
    signal = max((sizes @ means**2 - n_seen * noise) / sizes.sum(), 0) * sizes
    return 1 + means * signal / np.maximum(signal + noise, 1e-300)


def _latest_level(daily: FloatArray, weights: FloatArray) -> float:
    """Smooth exponentially, at the rate that has lately forecast best."""
    sums, sizes, losses = np.zeros((3, len(_RATES)))
    for value, weight in zip(daily, weights, strict=True):
        if sizes[0]:
            miss = weight * np.abs(value - sums / sizes)
            losses = losses * 0.5 ** (1 / _HALF_LIFE_OF_A_TRIAL) + miss
        sums, sizes = (1 - _RATES) * sums + weight * value, (1 - _RATES) * sizes + weight
    return float((sums / sizes)[losses.argmin()])
