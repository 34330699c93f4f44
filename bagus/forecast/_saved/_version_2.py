"""A model from a file of version 2, which forecasts as release 0.2.0 did until its next refit.

It has 49 corrections, no autoregressions, and no notion of a run of odd days.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._day_ahead._combination import Candidates, bands_of, robust_ridge
from bagus.forecast._day_ahead._model import DayAheadModel
from bagus.forecast._day_ahead._profile import ratio, smoothed_before
from bagus.forecast._day_ahead._spells import Spells

# For each correction: its prior weights in the four bands, and the share of them that is left with
# each further day of lead. The saved format fixes their order.
_PRIORS = {
    "yesterday": ((0.3, 0.15, 0.1, 0.0), 0.6),
    "the last few days": ((0.0, 0.0, 0.0, 0.0), 0.6),
    "the slow level itself": ((0.0, -0.15, -0.25, -0.5), 1.0),
    "the mean of similar weekdays": ((0.0, 0.0, 0.1, 0.3), 1.0),
    "the mean of all days": ((0.0, 0.0, 0.0, 0.3), 1.0),
    "the last few similar days": ((0.0, 0.1, 0.1, 0.0), 0.6),
    "similar days of late": ((0.1, 0.1, 0.1, 0.0), 1.0),
    "the last few same weekdays": ((0.0, 0.1, 0.1, 0.0), 1.0),
    "same weekdays of late": ((0.1, 0.1, 0.1, 0.1), 1.0),
}
_QUICK_RATE, _SIMILAR_RATES, _WEEKDAY_RATES = 0.4, (0.4, 0.12), (0.5, 0.15)
# Yesterday's last stretches, and the times in which their errors fade, as shares of the day.
_LATE_STRETCHES, _LATE_FADES = (0.0, 1 / 12, 1 / 4), (0.03, 0.12, 0.4)
_ROUNDS = 3
_PRIOR_OF_THE_EVENING = 0.15
_SHIFT_OF_THE_LEVEL = 4 * list(_PRIORS).index("the slow level itself")
_PRIOR_OF_A_RETURN = 0.25  # the share of that shift which is gone at a long lead
N_WEIGHTS = 4 * len(_PRIORS) + len(_LATE_STRETCHES) * (len(_LATE_FADES) + 1) + 1


def completed(header: dict[str, Any]) -> dict[str, Any]:
    """Add what version 3 gained. A version 2 file may itself hold a version 1 model."""
    version = 1 if header["combination"] is None else 2
    return header | {
        "baseline_version": version,
        "as_given": False,
        "members": [],
        "layout": [0, 0],
    }


class Model(DayAheadModel):
    @cached_property
    def spells(self) -> Spells:
        return Spells.none(len(self.history.days))

    @property
    def _kind_of_candidates(self) -> type[Candidates]:
        return _Candidates


class _Candidates(Candidates):
    @cached_property
    def _noise(self) -> float:
        return float(np.sum(self._weight * self._errors**2) / self._weight.sum())

    def _regress(
        self, corrections: FloatArray, errors: FloatArray, weights: FloatArray, penalty: float
    ) -> FloatArray:
        left = errors
        for _ in range(_ROUNDS):
            solutions = robust_ridge(corrections, errors, left, weights, penalty)
            left = errors - np.tensordot(solutions[-1], corrections, axes=1)
        return solutions

    def _prior(self, lead: int) -> FloatArray:
        prior = np.zeros(N_WEIGHTS)
        bands = [np.array(weights) * kept ** (lead - 1) for weights, kept in _PRIORS.values()]
        prior[: 4 * len(bands)] = np.concatenate(bands)
        prior[_SHIFT_OF_THE_LEVEL] = -_PRIOR_OF_A_RETURN * (1 - 0.8 ** (lead - 1))
        prior[-2] = _PRIOR_OF_THE_EVENING * 0.6 ** (lead - 1)
        return prior

    def _design(
        self, seasons: IndexArray, origins: IndexArray, rows: IndexArray | None, lead: int
    ) -> tuple[FloatArray, FloatArray]:
        own = self._profiles[seasons] if rows is None else self._left_out[rows]
        level = self._levels[origins]
        start = own + level

        members = np.eye(len(self._profiles))[self._seasons].T

        def pooled(similarity: FloatArray) -> FloatArray:
            weight, weighted = self._weight, self._weight * self._values
            sums, counts = ((similarity @ members @ x)[seasons] for x in (weighted, weight))
            if rows is not None:
                sums, counts = sums - weighted[rows], counts - weight[rows]
            return ratio(sums - counts * own, counts)

        cleaned = self._levels[:-1] + self._weight * self._errors
        forecasts = [
            *(smoothed_before(cleaned, rate)[origins] - level for rate in (1.0, _QUICK_RATE)),
            level,
            pooled(self._similarity),
            pooled(np.ones_like(self._similarity)),
            *(self._similar_at_rate(seasons, origins, rate) for rate in _SIMILAR_RATES),
            *(self._same_at_rate(seasons, origins, rate, own) for rate in _WEEKDAY_RATES),
        ]
        shape = self._shape(start)
        corrections = [band for each in forecasts for band in bands_of(each, shape)]
        # A small shift of the level may be chance, but a large one is no more likely to go back.
        shift, limit = level.mean(axis=1, keepdims=True), np.sqrt(self._noise * lead) / 2
        corrections[_SHIFT_OF_THE_LEVEL] = np.clip(shift, -limit, limit) * shape
        corrections += self._late(origins, shape)
        # Errors are often skewed, so that their median is not zero.
        corrections.append(shape * np.sqrt(self._noise) / 2)
        return start, np.array(corrections)

    @cached_property
    def _similarity(self) -> FloatArray:
        """Call two seasons alike if their profiles differ by less than a day's errors do."""
        distances = np.mean((self._profiles[:, None] - self._profiles) ** 2, axis=2)
        return np.exp(-distances / self._noise) if self._noise else np.eye(len(distances))

    def _similar_at_rate(self, seasons: IndexArray, origins: IndexArray, rate: float) -> FloatArray:
        deviations, result = self._levels[:-1] + self._errors, self._levels[origins]
        for season in np.unique(seasons):
            weight = self._similarity[season, self._seasons][:, None] * self._weight
            days = seasons == season
            sums, counts = smoothed_before(np.array([weight * deviations, weight]), rate)
            sums, counts = sums[origins[days]], counts[origins[days]]
            result[days] = (sums - counts * result[days]) / (counts + 0.05)  # few days say little
        return result

    def _same_at_rate(
        self, seasons: IndexArray, origins: IndexArray, rate: float, own: FloatArray
    ) -> FloatArray:
        result = np.zeros_like(own)
        weighted = np.array([self._weight * (self._values - self._levels[:-1]), self._weight])
        for season in np.unique(seasons):
            rows, days = np.flatnonzero(self._seasons == season), seasons == season
            seen = np.searchsorted(rows, origins[days])
            sums, counts = smoothed_before(weighted[:, rows], rate)[:, seen]
            result[days] = sums - counts * own[days]
        return result

    def _late(self, origins: IndexArray, shape: FloatArray) -> list[FloatArray]:
        """Carry the errors of yesterday's last intervals over midnight, fading as the day goes."""
        p = shape.shape[1]
        weights = np.r_[0.0, self._weights][origins, None]
        corrections = []
        for least, share in enumerate(_LATE_STRETCHES, start=1):
            late = self._errors[:, -max(int(share * p), least) :].mean(axis=1)
            late = np.r_[0.0, late][origins, None]
            # Even an odd day runs on into the first hour of the next, but hardly further.
            for fade, power in zip(_LATE_FADES, (0, 0.25, 0.5), strict=True):
                corrections.append(late * weights**power * np.exp(-np.arange(p) / (fade * p)))
            corrections.append(late * weights * shape)
        return corrections
