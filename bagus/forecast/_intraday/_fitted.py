"""Everything that a fitted forecaster holds, and the one step that takes in a day.

Both `IntradayForecaster` and `backtest` go through `first_fit` and `step`. The forecaster estimates
each precision matrix as it falls due. The backtest keeps the residuals in its place, so that every
method can be fitted to them afterwards, in parallel.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from bagus._time._dates import ONE_DAY
from bagus.forecast._day_ahead._learning import learn_effects
from bagus.forecast._day_ahead._model import DayAheadModel, select_day_ahead
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import FEWEST_DAYS, History
from bagus.forecast._intraday._precision import (
    Snapshot,
    TrainingResiduals,
    still_needed,
    training_residuals,
)

_DAYS_AFTER_AN_EVENT = 7
# An event that has happened this often is well known, so its next time forces no early refit.
_FAMILIAR = 6


@dataclass(frozen=True)
class FittedForecaster(Generic[Snapshot]):
    """It is replaced whole, so that a failed update leaves the old one."""

    day_ahead: DayAheadModel
    snapshots: list[Snapshot]  # oldest first; the last is the current one
    days_since_fit: int

    @property
    def history(self) -> History:
        return self.day_ahead.history


def first_fit(
    history: History, estimate: Callable[[TrainingResiduals], Snapshot]
) -> FittedForecaster[Snapshot]:
    """Fit the day-ahead model to a history, and precision matrices to its errors."""
    day_ahead = select_day_ahead(history.remembered(), issued=None)
    snapshots = [estimate(residuals) for residuals in training_residuals(day_ahead, first=True)]
    return FittedForecaster(day_ahead, snapshots, days_since_fit=0)


def step(
    fitted: FittedForecaster[Snapshot],
    day: DailyCounts,
    refit_every: int | None,
    estimate: Callable[[TrainingResiduals], Snapshot],
) -> FittedForecaster[Snapshot]:
    """Take in one finished day, and refit if that is due."""
    history = fitted.history.followed_by(day)
    issued = fitted.day_ahead.issued_through(day.date(0))
    days_since_fit, snapshots = fitted.days_since_fit + 1, fitted.snapshots
    is_due = refit_every is not None and (fitted.history.short or days_since_fit >= refit_every)
    if is_due and np.sum(history.usable & ~history.on_holiday) >= FEWEST_DAYS:
        day_ahead = select_day_ahead(history, None if history.baseline_only else issued)
        due = training_residuals(day_ahead, first=fitted.history.baseline_only)
        days_since_fit, snapshots = 0, snapshots + [estimate(residuals) for residuals in due]
    else:
        day_ahead = fitted.day_ahead.moved_on(history, issued)
        if refit_every is not None and _follows_a_rare_event(history):
            day_ahead = replace(day_ahead, effects=learn_effects(history))
    return FittedForecaster(day_ahead, still_needed(snapshots, history.n_days), days_since_fit)


def _follows_a_rare_event(history: History) -> bool:
    if (dates := history.days.dates) is None:
        return False
    past = [
        each[(each >= dates[0]) & (each <= dates[-1])] for each in history.calendar.events.values()
    ]
    return any(
        0 < len(each) < _FAMILIAR and dates[-1] - each[-1] < _DAYS_AFTER_AN_EVENT * ONE_DAY
        for each in past
    )


def with_history(
    fitted: FittedForecaster[Snapshot], history: History
) -> FittedForecaster[Snapshot]:
    """Follow a change to the days already held, with no new choice or precision matrix."""
    return replace(fitted, day_ahead=replace(fitted.day_ahead, history=history))
