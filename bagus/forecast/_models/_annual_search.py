"""Finding the dates that stand out year after year, though no calendar names them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, special

from bagus._kernels.dense import running_medians
from bagus._time._dates import DateArray
from bagus._utils._averages import MAD_TO_DEVIATION
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._annual_dates import BY_DATE, NO_CODE, AnnualDate, annual_codes

_NEIGHBOURS = 14  # on either side, so that a lull of ten days does not become the usual
_LEAST_DEVIATIONS, _LEAST_CHANGE = 2.5, 0.03
_SHARE_OF_YEARS = 0.6  # in the others it may have fallen on a weekend
_CHANCE = 1e-4  # low, because some five hundred dates are tested
_DF = 4
_TURN_OF_THE_YEAR = (*range(1224, 1232), 101)  # by month and day
_FEWEST_DAYS, _DAYS_AROUND, _FAR = 4, 35, 3.0


def find_annual_dates(dates: DateArray, levels: FloatArray) -> tuple[AnnualDate, ...]:
    """Test each date by the binomial chance that so many of its years are so far out.

    ``levels`` are the days' relative departures from their weekdays' medians.
    """
    if not len(dates) or np.ptp(dates).astype(int) < 364:
        return ()
    departures = levels - running_medians(levels[:, None].copy(), _NEIGHBOURS)[:, 0]
    noise = MAD_TO_DEVIATION * np.median(np.abs(departures))
    scores = departures / max(noise, _LEAST_CHANGE / _LEAST_DEVIATIONS)
    codes = annual_codes(dates)
    is_far = np.abs(scores) > _LEAST_DEVIATIONS
    candidates: list[tuple[float, AnnualDate, IndexArray, int]] = []
    for rule, own in enumerate(codes):
        values, counts = np.unique(own[is_far & (own != NO_CODE)], return_counts=True)
        for code in values[counts > 1].tolist():
            rows = np.flatnonzero(own == code)
            chance, sign = min((_chance(s * scores[rows], np.zeros(1)), s) for s in (-1, 1))
            if chance < _CHANCE:
                candidates.append((chance, AnnualDate(rule, code), rows, sign))
    # Where many other days are as odd, as with promotions, some fall on one date by chance.
    is_other: BoolArray = np.ones(len(dates), dtype=bool)
    for _, _, rows, _ in candidates:
        is_other[rows] = False
    found, left = [], scores.copy()
    for _, date, rows, sign in sorted(candidates, key=lambda each: each[:2]):
        if is_other.any() and _chance(sign * left[rows], sign * scores[is_other]) < _CHANCE:
            found.append(date)
            left[rows] = 0  # so that another rule cannot claim the same days
    return tuple(dict.fromkeys([*found, *_turn_of_the_year(codes[BY_DATE], levels)]))


def _turn_of_the_year(codes: IndexArray, levels: FloatArray) -> list[AnnualDate]:
    """Test those days together, since a mild lull then would set the level of a year's forecast."""
    runs, n_runs = ndimage.label(np.isin(codes, _TURN_OF_THE_YEAR))
    departures, scores = levels - running_medians(levels[:, None].copy(), _DAYS_AROUND)[:, 0], []
    for run in range(1, n_runs + 1):
        rows = np.flatnonzero(runs == run)
        if len(rows) >= _FEWEST_DAYS:
            means = np.convolve(departures, np.ones(len(rows)) / len(rows), "valid")
            scores.append(means[rows[0]] / max(MAD_TO_DEVIATION * np.median(np.abs(means)), 0.01))
    # Stouffer's method, with no one year deciding.
    is_odd = len(scores) > 1 and abs(np.clip(scores, -3, 3).sum()) > _FAR * np.sqrt(len(scores))
    return [AnnualDate(BY_DATE, code) for code in _TURN_OF_THE_YEAR] if is_odd else []


def _chance(scores: FloatArray, others: FloatArray) -> float:
    """A day is as far out with the chance of Student's t, or as often as the other days are."""
    ordered, counts = np.sort(scores)[::-1], np.arange(1, len(scores) + 1)
    is_enough = (counts >= max(2, _SHARE_OF_YEARS * len(scores))) & (ordered > _LEAST_DEVIATIONS)
    ordered, counts = ordered[is_enough], counts[is_enough]
    tails = np.maximum(special.stdtr(_DF, -ordered), np.mean(others >= 0.7 * ordered[:, None], 1))
    return float(special.bdtrc(counts - 1, len(scores), tails).min(initial=1))
