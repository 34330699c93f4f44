"""Sparse autoregressions of how a series departs from its earlier cycles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bagus._kernels.dense import fill_forwards, run_forwards
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._models._lags import fit_lags
from bagus.forecast._models._training import TrainingData

_NEAREST_LAGS = 26
_CYCLES_OF_LAGS = 3
_CYCLES_OF_A_PROFILE = (7, 4)  # of the shortest season, and of any other
_MOST_ROWS = 6000
_BLOCKS = 8  # the drift must show in most of these parts of the history
_ODDS = 0.4  # low, because errors in sample flatter a model with many parameters
_LONGEST_LAG = 20_000_000


@dataclass(frozen=True)
class Autoregression:
    """The series less the mean of its values ``reference`` steps before, regressed on its past.

    With no reference, the series' own mean is taken off. With one, the mean of the difference is
    a trend.
    """

    reference: tuple[int, ...]
    lags: tuple[int, ...] = ()
    coefficients: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        # The kernels trust the lags, which set how far back they read and how much they allocate.
        if not all(0 < lag < _LONGEST_LAG for lag in self.reference + self.lags):
            raise ValueError("an autoregression's lags are out of range")

    @classmethod
    def fit(cls, data: TrainingData) -> list[Autoregression]:
        """Fit one to the level, one to the changes, and others to the departures from seasons."""
        if not data.suits_lags:
            return []
        series = data.series
        seasons = [season for season in data.seasons if len(series) >= 2 * season]
        references = [(), (1,), *[(season,) for season in seasons[:1]]]
        for rank, season in enumerate(seasons):
            n_cycles = min(_CYCLES_OF_A_PROFILE[min(rank, 1)], len(series) // season)
            references.append(tuple(season * k for k in range(1, n_cycles + 1)))
        return [cls(each).fitted_to(series, seasons) for each in references + data.long_references]

    @property
    def name(self) -> str:
        if len(self.reference) > 1:
            first, second = self.reference[:2]
            return f"departures from a cycle of {first if second == 2 * first else second}"
        return f"changes over {self.reference[0]}" if self.reference else "the level"

    def prior_odds(self, n_others: int) -> float:
        return _ODDS

    def apply(self, data: TrainingData) -> Recursion:
        """Multiply its two lag polynomials, and fill each gap with its own forecast."""
        series = data.series
        own = np.zeros(max(self.lags, default=0) + 1)
        own[0], own[list(self.lags)] = 1, np.negative(self.coefficients)
        polynomial = np.zeros(len(own) + max(self.reference, default=1))
        polynomial[: len(own)] = own
        for lag in self.reference:
            polynomial[lag : lag + len(own)] -= own / len(self.reference)
        lags = np.union1d(np.flatnonzero(polynomial)[1:], [1])
        constant = own.sum() * self._mean(self._differences(series))
        first = min(self.reference, default=1)
        values = np.concatenate([_before_the_start(series, first, lags[-1]), series])
        fill_forwards(values, lags, -polynomial[lags], constant)
        return Recursion(data, values, lags, -polynomial[lags], constant, first)

    def fitted_to(self, series: FloatArray, seasons: Sequence[int]) -> Autoregression:
        """Choose the lags and their coefficients."""
        differences = self._differences(series)
        changes = (differences - self._mean(differences))[-_MOST_ROWS:]
        lags = _candidate_lags(seasons, np.sum(~np.isnan(changes)))
        likely = (lags <= 3) | (np.abs(lags - min(seasons, default=1)) <= 1)
        coefficients = fit_lags(changes, lags, likely)
        kept = coefficients != 0
        return replace(
            self, lags=tuple(lags[kept].tolist()), coefficients=tuple(coefficients[kept].tolist())
        )

    def _differences(self, series: FloatArray) -> FloatArray:
        if not self.reference:
            return series
        earlier = np.full((len(self.reference), len(series)), np.nan)
        for row, lag in zip(earlier, self.reference, strict=True):
            row[lag:] = series[: max(len(series) - lag, 0)]
        return series - np.where(np.isnan(earlier).all(axis=0), np.nan, mean_of_known(earlier))

    def _mean(self, differences: FloatArray) -> float:
        """Give the level, or else the drift."""
        known = differences[~np.isnan(differences)]
        if not self.reference:
            return float(known.mean()) if known.size else 0.0
        return shrunk_mean(known)


def shrunk_mean(changes: FloatArray) -> float:
    """Shrink a drift by 1 - 1 / t**2, with the standard error of batch means."""
    if len(changes) < _BLOCKS:
        return 0.0
    sizes = len(changes) // _BLOCKS + (np.arange(_BLOCKS) < len(changes) % _BLOCKS)
    means = np.add.reduceat(changes, np.cumsum(sizes) - sizes) / sizes
    drift, chance = means.mean(), means.var(ddof=1) / _BLOCKS
    return float(drift - chance / drift) if drift**2 > chance else 0.0


@dataclass
class Recursion:
    """An autoregression on a series whose gaps it has filled, with made-up values before it."""

    data: TrainingData
    values: FloatArray
    lags: IndexArray
    coefficients: FloatArray
    constant: float
    first_origin: int  # from an earlier one, it would have seen what it forecasts
    _path: FloatArray = field(default_factory=lambda: np.zeros(0), init=False)

    def predict(self, origins: IndexArray, horizons: range) -> FloatArray:
        width, left_out = self.data.width, self.data.beyond_lags(horizons.start)
        first, stop = (horizons.start - 1) * width, (horizons.stop - 1) * width
        if left_out.all():
            return np.full((len(origins), len(horizons), width), np.nan)
        if len(origins) == 1 and origins[0] == self.data.end:
            # The path from the end is kept, so that asking day by day costs no more.
            if len(self._path) < stop:
                self._path = self._run(origins * width, 0, max(stop, 2 * len(self._path)))[0]
            paths = self._path[None, first:stop]
        else:
            paths = self._run(origins * width, first, stop)
        return np.where(left_out, np.nan, paths.reshape(len(origins), -1, width))

    def _run(self, n_seen: IndexArray, first: int, stop: int) -> FloatArray:
        starts = np.maximum(n_seen, 0) + self.lags[-1]
        paths = run_forwards(
            self.values, self.lags, self.coefficients, self.constant, starts, first, stop
        )
        paths[n_seen < self.first_origin] = np.nan
        return paths


def _before_the_start(series: FloatArray, cycle: int, length: int) -> FloatArray:
    """Repeat backwards the first value known at each place in the cycle."""
    cycles = np.append(series, np.full(-len(series) % cycle, np.nan)).reshape(-1, cycle)
    first = cycles[np.isnan(cycles).argmin(axis=0), np.arange(cycle)]
    first = np.where(np.isnan(first), mean_of_known(series), first)
    return first[np.arange(-length, 0) % cycle]


def _candidate_lags(seasons: Sequence[int], n_rows: int) -> IndexArray:
    """List the nearest lags, and those around the first few cycles of each season."""
    lags = [np.arange(1, min(max(min(seasons, default=n_rows // 10), 6) + 2, _NEAREST_LAGS) + 1)]
    for season in seasons:
        around = np.arange(-2, 3) if season > 12 else np.arange(2)
        lags.append(np.add.outer(season * np.arange(1, _CYCLES_OF_LAGS + 1), around).ravel())
    every = np.unique(np.concatenate(lags))
    return every[every <= max(0.6 * n_rows, 1)]
