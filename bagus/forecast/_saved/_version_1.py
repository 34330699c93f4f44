"""A model from a file of version 1, which forecasts as release 0.1.0 did until its next refit.

The live model knows nothing of it. Each class here overrides the steps that have since changed.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._day_ahead._blend import Members
from bagus.forecast._day_ahead._effects import Effects
from bagus.forecast._day_ahead._model import DayAheadModel, PastForecasts
from bagus.forecast._day_ahead._profile import ratio
from bagus.forecast._history import _opening
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import History
from bagus.forecast._saved import _version_2
from bagus.forecast._saved._released_profile import (
    ReleasedProfile,
    lasting_level,
    running_level,
    season_means,
)


@dataclass(frozen=True)
class Smoothing:
    """The settings that release 0.1.0 chose for its baseline."""

    weekday_weight: float  # the share of a season's own deviation that its profile keeps
    level_rate: float  # the weight of the newest day in the quick level
    weekday_rate: float  # the weight of the newest week in a season's own level
    persistence: float  # the share of the quick level that is carried into the next day
    smoothing: float  # the width, in intervals, over which deviations are averaged


def completed(header: dict[str, Any]) -> dict[str, Any]:
    """Add what version 2 gained. With no ``combination``, the old baseline stays in use."""
    return header | {
        "holidays": None,
        "hours": None,
        "interval_seconds": None,
        "last_interval": "complete",
        "skips": [],
        "closed": None,
        "holiday_names": {},
        "events": {},
        "regressors": [],
        "combination": None,
        "effects": [],
        "effects_span": [0, 1],
    }


def read_model(
    header: dict[str, Any], history: History, effects: Effects, issued: FloatArray
) -> Model:
    settings = Smoothing(*(float(header["baseline"][each.name]) for each in fields(Smoothing)))
    history = _History(*(getattr(history, each.name) for each in fields(History)))
    return Model(history, effects, Members(), issued, np.empty(0), settings)


class _History(History):
    """It knows of no shutdowns and no stray calls, and closes whatever has lately been silent."""

    _fewest_calls_per_day = 0.0

    @cached_property
    def shut_down(self) -> BoolArray:
        return np.zeros(len(self.days), dtype=bool)

    @property
    def _stray_calls(self) -> FloatArray:
        return np.zeros(self.days.values.shape[1])

    @cached_property
    def inferred_hours(self) -> _opening.OpeningHours:
        usual, reported = mean_of_known(self._calls), ~np.isnan(self._calls).all(axis=1)
        calls, seasons = self._calls[reported], self.seasons[reported]
        closed = np.ones((self.n_seasons, calls.shape[1]), dtype=bool)
        for season in np.unique(seasons[-_opening.WEEKS_THAT_PROVE_ABSENCE * self.n_seasons :]):
            days = calls[seasons == season][::-1]
            n_zeros = np.sum((np.cumsum(days > 0, axis=0) == 0) & (days == 0), axis=0)[None]
            quiet = n_zeros >= min(len(days), _opening.DAYS_THAT_CHANGE_HOURS)
            enough = _opening.CALLS_THAT_PROVE_CLOSURE
            closed[season] = _opening.telling_stretches(quiet, n_zeros * usual, enough)[0]
            closed[season] |= _opening.lately_absent(days[::-1], self.n_seasons)
        unchanged = np.zeros_like(closed)
        return _opening.OpeningHours(closed | (usual == 0), unchanged, unchanged)


@dataclass(frozen=True)
class Model(_version_2.Model):
    """Its baseline is the smoothed profile alone, and all its days have one width."""

    settings: Smoothing

    @cached_property
    def _profile(self) -> ReleasedProfile:
        settings, seasons, n_seasons = self.settings, self.history.seasons, self.history.n_seasons
        weight = self.weights[:, None] * ~np.isnan(self._ordinary)
        values = np.nan_to_num(self._ordinary)
        overall, own = season_means(values, weight, seasons, n_seasons)
        counts, share = np.eye(n_seasons)[seasons].T @ weight, settings.weekday_weight
        profiles = overall.all_days + share * self._smooth(own.all_days, counts)
        left_out = overall.left_out + share * self._smooth(own.left_out, counts[seasons] - weight)

        deviations = self._smooth(values - profiles[seasons], weight)
        levels = lasting_level(deviations, weight)
        quick = running_level(deviations - levels[:-1], settings.level_rate * weight)
        levels += settings.persistence * quick
        fitted, ahead = left_out + levels[:-1], profiles + levels[-1]
        for season in np.unique(seasons):
            rows = seasons == season
            rates = settings.weekday_rate * weight[rows]
            weekly = running_level((deviations - levels[:-1])[rows], rates)
            fitted[rows] += weekly[:-1]
            ahead[season] += weekly[-1]
        return ReleasedProfile(ahead, fitted, levels)

    def _smooth(self, deviations: FloatArray, known: FloatArray) -> FloatArray:
        if not (width := self.settings.smoothing):
            return deviations
        both = np.array([deviations * known, known])
        return ratio(*ndimage.gaussian_filter1d(both, width, mode="constant"))

    def _staleness(self, lead: int) -> FloatArray:
        """Tell how each day's level would differ if it had been made so many days before."""
        levels, rows = self._profile.levels, np.arange(len(self.history.days))
        return levels[np.maximum(rows - min(lead - 1, len(rows) // 2), 0)] - levels[rows]

    def _fitted_as_ordinary(self, lead: int) -> FloatArray:
        return self._profile.fitted + self._staleness(lead)

    def _ordinary_day(self, season: int, lead: int) -> FloatArray:
        return self._profile.ahead[season].copy()

    @property
    def _last_row(self) -> int:
        return -1

    def _past_forecasts(self, lead: int, is_closed: bool) -> PastForecasts:
        rows = np.arange(len(self.history.days))[-len(self.issued) :]
        return PastForecasts(rows, self.issued + self._staleness(lead)[rows], replayed=False)

    def _widths(self, past: PastForecasts, season: int, lead: int) -> FloatArray:
        return np.ones((len(past.rows) + 1, self.issued.shape[1]))

    def member_weights(self, lead: int = 1) -> FloatArray:
        return np.ones(1)

    def moved_on(self, history: History, issued: FloatArray) -> DayAheadModel:
        return replace(self, history=history, issued=issued)

    def supposing(self, day: DailyCounts) -> None:
        return None
