"""Sparse autoregressions of how a series departs from its earlier cycles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bagus._kernels.dense import fill_forwards, run_forwards
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._members._lags import fit_lags

_NEAREST_LAGS = 26
_CYCLES_OF_LAGS = 3
_CYCLES_OF_A_PROFILE = (7, 4)  # of the shortest season, and of any other
_MOST_ROWS = 6000
_BLOCKS = 8  # the drift must show in most of these parts of the history


@dataclass(frozen=True)
class Autoregression:
    """The series less the mean of its values ``reference`` steps before, regressed on its past.

    With no reference, the series' own mean is taken off. With one, the mean of the difference is
    a trend.
    """

    reference: tuple[int, ...]
    lags: tuple[int, ...] = ()
    coefficients: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        if len(self.reference) > 1:
            first, second = self.reference[:2]
            return f"departures from a cycle of {first if second == 2 * first else second}"
        return f"changes over {self.reference[0]}" if self.reference else "the level"

    def on(self, series: FloatArray) -> Recursion:
        """Apply it to a series, which may hold NaN."""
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
        return Recursion(values, lags, -polynomial[lags], constant, first)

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
        """Give the level, or else the drift, shrunk by as much as it could be chance."""
        known = differences[~np.isnan(differences)]
        if not self.reference:
            return float(known.mean()) if known.size else 0.0
        if len(known) < _BLOCKS:
            return 0.0
        sizes = len(known) // _BLOCKS + (np.arange(_BLOCKS) < len(known) % _BLOCKS)
        means = np.add.reduceat(known, np.cumsum(sizes) - sizes) / sizes
        drift, chance = means.mean(), means.var(ddof=1) / _BLOCKS
        return float(drift - chance / drift) if drift**2 > chance else 0.0


@dataclass
class Recursion:
    """An autoregression on a series whose gaps it has filled, with made-up values before it."""

    values: FloatArray
    lags: IndexArray
    coefficients: FloatArray
    constant: float
    first_origin: int  # from an earlier one, it would have seen what it forecasts
    _path: FloatArray = field(default_factory=lambda: np.zeros(0), init=False)

    def forecasts(self, origins: IndexArray, first: int, stop: int) -> FloatArray:
        """Forecast the steps from ``first`` up to ``stop``, having seen so many values."""
        starts = np.maximum(origins, 0) + self.lags[-1]
        paths = run_forwards(
            self.values, self.lags, self.coefficients, self.constant, starts, first, stop
        )
        paths[origins < self.first_origin] = np.nan
        return paths

    def ahead(self, steps: int) -> FloatArray:
        """Forecast from the end. The path is kept, so that asking day by day costs no more."""
        if len(self._path) < steps:
            end = np.array([len(self.values) - self.lags[-1]])
            self._path = self.forecasts(end, 0, max(steps, 2 * len(self._path)))[0]
        return self._path[:steps]


def fit_autoregressions(
    series: FloatArray, seasons: Sequence[int], *more: tuple[int, ...]
) -> tuple[Autoregression, ...]:
    """Fit one to the level, one to the changes, and others to the departures from each season.

    ``more`` are further references.
    """
    seasons = [season for season in seasons if len(series) >= 2 * season]
    references = [(), (1,), *[(season,) for season in seasons[:1]]]
    for rank, season in enumerate(seasons):
        n_cycles = min(_CYCLES_OF_A_PROFILE[rank > 0], len(series) // season)
        references.append(tuple(season * k for k in range(1, n_cycles + 1)))
    return tuple(Autoregression(each).fitted_to(series, seasons) for each in (*references, *more))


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
