"""The data that the ensemble's members learn from, and the origins at which they are tried."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._daily_history import MOST_DAYS
from bagus.forecast._data._transform import Transform
from bagus.forecast._models._seasons import find_seasons

MOST_ORIGINS = 120
HALF_LIFE_IN_ORIGINS = 40.0
_VALUES_FOR_LAGS = 36
_DAYS_FOR_LAGS, _CELLS_FOR_LAGS = 10, 40
_HALF_LIFE_IN_DAYS = 10.0
_RECENT_DAYS, WEEKS_IN_A_YEAR = 28, 52
OWN_HORIZONS = 14  # days further ahead share their weights, a week at a time


class Trial(NamedTuple):
    """A time series cross-validation: the forecasts to replay, and how their errors count."""

    origins: IndexArray
    horizons: range
    actual: FloatArray  # by origin, horizon and column
    n_scored: int  # the first horizons, whose errors set the weights
    weights: FloatArray  # of each origin
    half_life: float  # in origins
    n_known: IndexArray  # at each origin, how many origins' errors its own weights rest on
    too_early: BoolArray  # the origins at which only the first member counts


@dataclass(frozen=True)
class TrainingData:
    """A series on the model's scale, without its effects. A row is a step, with NaN if unknown."""

    values: FloatArray
    transform: Transform
    season: int  # that of the smoothers, in steps; 1 for none
    given_seasons: tuple[int, ...]

    @property
    def width(self) -> int:
        return self.values.shape[1]

    @property
    def series(self) -> FloatArray:
        """The rows end to end."""
        return self.values[:, 0]

    @property
    def end(self) -> int:
        """The origin of a forecast."""
        return len(self.values)

    @property
    def layout(self) -> tuple[int, int]:
        """What a lag presumes: the rows of a week, if the rows are days, and their width."""
        return 0, self.width

    @property
    def seasons(self) -> Sequence[int]:
        return sorted({*self.given_seasons, self.season} - {1})

    @property
    def long_references(self) -> list[tuple[int, ...]]:
        """Sets of lags, besides the seasons, whose mean is a fair forecast."""
        return []

    @property
    def suits_lags(self) -> bool:
        return bool(np.sum(~np.isnan(self.series)) >= _VALUES_FOR_LAGS)

    def beyond_lags(self, horizon: int) -> BoolArray:
        """Mark the columns that a recursion is not to forecast."""
        return np.zeros(self.width, dtype=bool)

    def pooled(self, horizon: int) -> int:
        """Give the horizon whose trial stands for this one."""
        return 1

    def trial(self, horizon: int) -> Trial:
        """Try every horizon at the latest origins. They are few, so all share one weighting."""
        n, season = self.end, self.season
        horizons = range(1, max(min(n // 3, max(3 * season, 36)), 1) + 1)
        start = max(min(season, n // 4), 1)
        # A long cycle's origins are spread out, so that they cover several cycles.
        stride = max(min(season // 8, (n - start) // MOST_ORIGINS), 1)
        origins = np.arange(n - 1, start - 1, -stride)[:MOST_ORIGINS][::-1]
        padded = np.vstack([self.values, np.full((len(horizons), 1), np.nan)])
        return Trial(
            origins,
            horizons,
            padded[origins[:, None] + np.arange(len(horizons))],
            n_scored=max(season, 6),
            weights=np.ones(len(origins)),
            half_life=HALF_LIFE_IN_ORIGINS,
            n_known=np.full(len(origins), len(origins)),
            too_early=np.zeros(len(origins), dtype=bool),
        )


@dataclass(frozen=True)
class DailyTrainingData(TrainingData):
    """A row is a day that has any value, as it would have been on an ordinary day."""

    positions: IndexArray  # of each, among the open days since the first
    weights: FloatArray
    left_out: BoolArray  # the days that an autoregression must not repeat
    weekdays: IndexArray
    n_weekdays: int
    weekdays_ahead: IndexArray  # those of the next week's open days
    has_low_counts: bool

    @property
    def week(self) -> int:
        return len(self.weekdays_ahead)

    @cached_property
    def series(self) -> FloatArray:
        days = np.full((self.end, self.width), np.nan)
        days[self.positions[~self.left_out]] = self.values[~self.left_out]
        return days.ravel()

    @property
    def end(self) -> int:
        return int(self.positions[-1]) + 1

    @property
    def layout(self) -> tuple[int, int]:
        return self.week, self.width

    @cached_property
    def seasons(self) -> Sequence[int]:
        """The clock's are always offered, for the errors will judge them."""
        week = self.width * self.week
        clock = sorted({self.width, week} - {1})
        others = self.given_seasons or [
            each for each in find_seasons(self.series, clock) if week % each and each % week
        ]
        return sorted({*clock, *others} - {0, 1})

    @property
    def long_references(self) -> list[tuple[int, ...]]:
        # Last year's same weekday is noisy alone, so those of the weeks beside it join it.
        year = tuple(self.width * self.week * (WEEKS_IN_A_YEAR + k) for k in (-1, 0, 1))
        return [year] if self.week > 1 and len(self.series) >= 1.5 * year[1] else []

    @property
    def suits_lags(self) -> bool:
        n_days, n_cells = np.sum(~self.left_out), np.sum(~np.isnan(self.series))
        is_enough = bool(n_days >= _DAYS_FOR_LAGS and n_cells >= _CELLS_FOR_LAGS)
        return is_enough and not self.has_low_counts

    def beyond_lags(self, horizon: int) -> BoolArray:
        """In intervals that are mostly gaps, a recursion would repeat its own guesses."""
        return (np.isnan(self.values[-_RECENT_DAYS:]).mean(axis=0) > 0.5) | (horizon > MOST_DAYS)

    @property
    def longest_horizon(self) -> int:
        """The most open days ahead for which the history shows how large the errors are."""
        return max(len(self.values) // 4, 1)

    def pooled(self, horizon: int) -> int:
        own = horizon if horizon <= OWN_HORIZONS else 7 * round(horizon / 7)
        return min(own, self.longest_horizon)

    def trial(self, horizon: int) -> Trial:
        """Forecast every day from so many before, with the weights that were known then."""
        origins = self.positions - horizon + 1
        return Trial(
            origins,
            range(horizon, horizon + 1),
            self.values[:, None],
            n_scored=1,
            weights=self.weights * ~self.left_out,
            # Errors at a long horizon overlap, so it takes more to tell the members apart.
            half_life=_HALF_LIFE_IN_DAYS * max(horizon / 2, 1),
            n_known=np.searchsorted(self.positions, origins),
            too_early=origins < horizon + self.week,
        )
