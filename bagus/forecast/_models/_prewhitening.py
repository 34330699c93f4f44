"""Prewhitening: taking from a series, and from its features alike, what a smoother would forecast.

The ensemble absorbs a season and whatever lasts a while. Regressing what is left of the one on
what is left of the other is generalised least squares, as in Cochrane and Orcutt (1949).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bagus._utils._averages import MAD_TO_DEVIATION
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._models._holt_winters import ratio, smoothed_before

LEVEL_RATES = (0.01, 0.05, 0.12, 0.25, 0.5, 1.0)  # from nearly a mean to a first difference
_PRIOR_WEIGHT = 0.05  # of the phases' means in a level that has no drift
_ROUNDING = 1e-9
_SMOOTH_HARMONICS = 6


@dataclass(frozen=True)
class Prewhitening:
    """A filter for the ordinary rows of a history, each of which has its weight."""

    known: BoolArray  # by row and column
    phases: IndexArray  # of each row in its season
    weights: FloatArray
    has_drift: bool  # whether to take out a linear trend too
    level_rate: float = 0.25
    roughness_kept: float = 0.0  # the share of the season's finer pattern that is not taken out

    def __call__(self, values: FloatArray) -> FloatArray:
        """Take from each row its phase's mean, and the level of the rows before it."""
        known = self.known if values.shape[-1] > 1 else np.ones((len(self.known), 1), dtype=bool)
        weight, given = self.weights[:, None] * known, np.nan_to_num(values)
        values = self._less_phase_means(given, weight)
        sums, counts = (smoothed_before(x, self.level_rate) for x in (weight * values, weight))
        if self.has_drift:
            has_past = known & (counts[:-1] > _ROUNDING)
            values = values - ratio(sums, counts)[..., :-1, :]
            # The level lags a trend by a constant, which goes with the phases' means.
            values = self._less_phase_means(values, weight * has_past) * has_past
        else:
            values = (values - (sums / (counts + _PRIOR_WEIGHT))[..., :-1, :]) * known
        # What the season explains is left as rounding error, which a regression would blow up.
        sizes, before = (np.abs(x).max(axis=(-2, -1), keepdims=True) for x in (values, given))
        return np.where(sizes > _ROUNDING * before, values, 0.0)

    def tuned(self, values: FloatArray) -> Prewhitening:
        """Choose the level's rate that leaves the least of these values."""
        filters = [replace(self, level_rate=rate) for rate in LEVEL_RATES]
        return min(filters, key=lambda each: float(np.sum(each(values) ** 2)))

    def with_smooth_season(self, values: FloatArray) -> Prewhitening:
        """Treat the season's finer pattern as random effects, with a robust estimate of their size.

        A holiday that has kept to one week of the 52 then gets its peak, and takes it along when it
        moves to the next.
        """
        if (n_cycles := len(values) / (self.phases.max() + 1)) > len(values) / 2:
            return self
        rough = replace(self, roughness_kept=1.0)
        errors = rough.tuned(values)(values)
        means = ratio(self._of_phase @ errors, self._of_phase @ np.ones(errors.shape))
        within = MAD_TO_DEVIATION * np.median(np.abs(errors - means[self.phases]))
        between = MAD_TO_DEVIATION * np.median(np.abs(means)) * np.sqrt(max(n_cycles - 1, 1))
        # The filter takes the season out twice.
        return replace(self, roughness_kept=float(np.sqrt(min(within / (between or 1), 1))))

    @property
    def n_free(self) -> int:
        """The rows' degrees of freedom."""
        return len(self.phases) - len(np.unique(self.phases)) - 1

    @cached_property
    def _of_phase(self) -> sparse.csc_array:
        n_rows = len(self.phases)
        shape = self.phases.max() + 1, n_rows
        return sparse.csc_array((np.ones(n_rows), self.phases, np.arange(n_rows + 1)), shape)

    def _less_phase_means(self, values: FloatArray, weight: FloatArray) -> FloatArray:
        by_row = np.moveaxis(weight * values, -2, 0)
        sums = (self._of_phase @ by_row.reshape(len(by_row), -1)).reshape(-1, *by_row.shape[1:])
        means = ratio(np.moveaxis(sums, 0, -2), self._of_phase @ weight)
        if self.roughness_kept:
            slow = np.fft.rfft(means, axis=-2)[..., : _SMOOTH_HARMONICS + 1, :]
            means -= self.roughness_kept * (means - np.fft.irfft(slow, means.shape[-2], axis=-2))
        return values - means[..., self.phases, :]
