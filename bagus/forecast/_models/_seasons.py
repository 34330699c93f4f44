"""Finding the cycles that a series really has."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from bagus._kernels.dense import centred_means, peak_prominences
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray

# Significance levels. A cycle that was found by a search needs more evidence than one of the clock.
_CHANCE_OF_EXPECTED, _CHANCE_OF_FOUND = 0.01, 1e-6
_LEAST_SHARE = 0.02  # of the variance within a cycle
_PEAKS = 4
_NEARLY_AS_GOOD = 0.6  # a cycle that explains this share of what its multiple does comes first
_MOST_VALUES = 30_000


def find_seasons(series: FloatArray, expected: Sequence[int] = ()) -> tuple[int, ...]:
    """List the lengths of the cycles, shortest first. ``expected`` are those of the clock."""
    series, found = series[-max(_MOST_VALUES, 4 * max(expected, default=0)) :], []
    for season in sorted(expected):
        if _share(series, season, _CHANCE_OF_EXPECTED):
            found.append(season)
            series = _without(series, season)
    for _ in range(1 if expected else 2):
        multiples = [k * season for season in found[:1] for k in (2, 5, 7) if not expected]
        lengths = {*_peaks(series), *multiples} - set(found)
        # A slowly drifting shape gives false peaks just beside the multiples of its cycle.
        lengths -= {n for n in lengths for s in found if s > 8 and 0 < min(n % s, -n % s) <= 2}
        shares = {n: _share(series, n, _CHANCE_OF_FOUND) for n in sorted(lengths)}
        if not any(shares.values()):
            break
        best = max(shares.values())
        first = next(n for n, share in shares.items() if share >= _NEARLY_AS_GOOD * best)
        found.append(max((n for n in shares if first <= n <= 1.1 * first), key=shares.__getitem__))
        series = _without(series, found[-1])
    return tuple(sorted(found))


def seasonal_pattern(departures: FloatArray, season: int) -> tuple[FloatArray, FloatArray, float]:
    """Give the mean at each phase of the cycle, what that leaves, and how often a phase is seen."""
    cycles = np.append(departures, np.full(-len(departures) % season, np.nan)).reshape(-1, season)
    means = mean_of_known(cycles)
    left = (cycles - means).ravel()[: len(departures)]
    return means - means.sum() / season, left, np.count_nonzero(~np.isnan(departures)) / season


def moving_mean(series: FloatArray, season: int) -> FloatArray:
    """Average each value's cycle, centred on it; NaN where the series ends within that."""
    return centred_means(np.ascontiguousarray(series, np.float64), season)


def _without(series: FloatArray, season: int) -> FloatArray:
    pattern = seasonal_pattern(series - moving_mean(series, season), season)[0]
    return series - np.resize(pattern, len(series))


def _share(series: FloatArray, season: int, chance: float) -> float:
    """Give the share of the variance that a cycle explains, or 0 if that could be chance."""
    if season < 2 or len(series) < 2.5 * season:
        return 0.0
    pattern, left, n_cycles = seasonal_pattern(series - moving_mean(series, season), season)
    explained, size = pattern @ pattern / season, np.fmax.reduce(np.abs(series))
    if n_cycles < 1.4 or explained <= (1e-9 * size) ** 2:
        return 0.0
    noise = mean_of_known(left**2, axis=None)
    memory = min(abs(float(mean_of_known(left[1:] * left[:-1], axis=None) / (noise or 1))), 0.95)
    # An F test, with fewer degrees of freedom where neighbouring values move together.
    df = max(float((season - 1) * (1 - memory**2) / (1 + memory**2)), 1.0)
    by_chance = noise / (n_cycles - 1)
    if explained < by_chance * special.fdtri(df, df * (n_cycles - 1), 1 - chance):
        return 0.0
    share = float((explained - by_chance) / (explained + noise))
    return share if share >= _LEAST_SHARE else 0.0


def _peaks(series: FloatArray) -> list[int]:
    """List the lags around the autocorrelation's most prominent peaks, and its first such."""
    known = np.flatnonzero(~np.isnan(series))
    if len(known) < 12:
        return []
    level = np.interp(np.arange(len(series)), known, series[known])
    lags, time = [], np.arange(len(level)) - (len(level) - 1) / 2
    detrended = level - level.mean() - time * (time @ level) / (time @ time)
    for values in (detrended, np.diff(level) - np.diff(level).mean()):
        size = fft.next_fast_len(2 * len(values), real=True)
        products = fft.irfft(np.abs(fft.rfft(values, size)) ** 2, size)[: len(series) // 3 + 2]
        prominences = peak_prominences(products)
        peaks = np.flatnonzero(prominences > 0.2 * products[0])
        lags += [*peaks[np.argsort(-prominences[peaks])[:_PEAKS]], *peaks[:1]]
    return [int(lag + near) for lag in lags for near in (-1, 0, 1)]
