"""The day-ahead model: a profile fitted to a history, and the forecasts that it has issued."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._day_ahead._profile import (
    SeasonalProfile,
    SmoothingParameters,
    day_weights,
    fit_profile,
)
from bagus.forecast._day_ahead._selection import choose_smoothing, choose_week_length
from bagus.forecast._history._history import FEWEST_DAYS, FEWEST_DAYS_FOR_A_GRAPH, History
from bagus.forecast._history._scale import Scale

CALIBRATION_DAYS = 60


@dataclass(frozen=True)
class DayAheadForecast:
    """All that is known of a day before it starts, but for the precision matrix."""

    scale: Scale
    centre: FloatArray  # the baseline, on the model's scale
    closed: BoolArray
    expected_calls: FloatArray
    past_numbers: IndexArray  # of the recent days, on which intervals are calibrated
    past_centres: FloatArray
    past_scaled: FloatArray
    sparse: bool


@dataclass(frozen=True)
class DayAheadModel:
    """A history and what is fitted to it. `fit_day_ahead` and `select_day_ahead` make it."""

    history: History
    parameters: SmoothingParameters
    weights: FloatArray  # of each day; near 0 for an odd one
    profile: SeasonalProfile
    issued: FloatArray  # the baselines of the latest days, each made the day before

    def residuals(self) -> FloatArray:
        """Return the out-of-sample errors, those of odd days cut to an ordinary size."""
        return (self.history.scaled - self.profile.fitted) * self.weights[:, None] ** 0.25

    def issued_through(self, date: np.datetime64 | None) -> FloatArray:
        """Return ``issued`` as it stands once the baseline of the next day, this date, is in it."""
        baseline = self.profile.ahead[self.history.season_of(date)]
        return np.vstack([self.issued, baseline])[-CALIBRATION_DAYS:]

    def forecast(self, date: np.datetime64 | None) -> DayAheadForecast:
        history, levels = self.history, self.profile.levels
        season, n_held = history.season_of(date), len(history.days)
        rows = np.arange(n_held)[-len(self.issued) :]
        # A later day is calibrated on what the errors would have been with a level as stale.
        stale = np.maximum(rows - min(history.open_days_before(date), n_held // 2), 0)
        past_centres = self.issued + (levels[stale] - levels[rows])
        kept, centre = history.usable[rows], self.profile.ahead[season]
        return DayAheadForecast(
            history.scale,
            centre,
            history.closed[season],
            history.as_calls(history.scale.back(centre)),
            history.n_forgotten + rows[kept],
            past_centres[kept],
            history.scaled[rows[kept]],
            history.sparse,
        )


def fit_day_ahead(
    history: History, parameters: SmoothingParameters, issued: FloatArray | None
) -> DayAheadModel:
    """Fit with given parameters. With no ``issued`` baselines, fitted ones stand in for them."""
    weights = day_weights(history.scaled, history.seasons)
    profile = fit_profile(history.scaled, weights, history.seasons, history.n_seasons, parameters)
    issued = profile.fitted[-CALIBRATION_DAYS:] if issued is None else issued
    return DayAheadModel(history, parameters, weights, profile, issued)


def select_day_ahead(history: History, issued: FloatArray | None) -> DayAheadModel:
    """Choose the week's length and the smoothing parameters afresh, and fit."""
    history = with_week_length(history)
    if (n_usable := history.usable.sum()) < FEWEST_DAYS:
        raise ValueError(
            f"The history has {n_usable} usable days, and a forecast needs {FEWEST_DAYS}; "
            f"with {FEWEST_DAYS_FOR_A_GRAPH} or more it also learns from the day so far. "
            "Days that are empty, all zero or excluded do not count."
        )
    parameters = choose_smoothing(
        history.scaled,
        day_weights(history.scaled, history.seasons),
        history.seasons,
        history.n_seasons,
        day_ahead=history.baseline_only,
    )
    return fit_day_ahead(history, parameters, issued)


def with_week_length(history: History) -> History:
    """Infer the week of a history without dates."""
    if history.days.dates is not None:
        return history
    return replace(
        history, n_seasons=choose_week_length(history.scale.forward(history.days.values))
    )
