"""The error model of a table of days: its stored forecasts and its precision matrices.

A forecaster estimates each precision matrix as it falls due. A backtest keeps the residuals in its
place, so that every method can be fitted to them afterwards, in parallel.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic

import numpy as np

from bagus._time._dates import ONE_DAY
from bagus._utils._typing import FloatArray
from bagus.forecast._data._daily_history import FEWEST_DAYS, FEWEST_DAYS_FOR_A_GRAPH, DailyHistory
from bagus.forecast._data._days import Days
from bagus.forecast._errors import _widths
from bagus.forecast._errors._precision import (
    CALIBRATION_DAYS,
    Snapshot,
    TrainingResiduals,
    still_needed,
    training_residuals,
)
from bagus.forecast._models._daily_baseline import DailyBaseline
from bagus.forecast._models._daily_regression import fit_daily_regression
from bagus.forecast._models._week import with_week

_DAYS_AFTER_AN_EVENT = 7
# An event that has happened this often is well known, so its next time forces no early refit.
_FAMILIAR = 6


@dataclass(frozen=True)
class DailyErrors(Generic[Snapshot]):
    """It is replaced whole, so that a failed update leaves the old one."""

    baseline: DailyBaseline
    stored_forecasts: FloatArray  # of the latest days, each made before that day
    snapshots: list[Snapshot]  # oldest first; the last is the current one
    days_since_fit: int

    @property
    def history(self) -> DailyHistory:
        return self.baseline.history

    @classmethod
    def fit(
        cls, history: DailyHistory, estimate: Callable[[TrainingResiduals], Snapshot]
    ) -> DailyErrors[Snapshot]:
        """Fit the baseline, and precision matrices to its errors."""
        baseline = _fit_baseline(history)
        snapshots = [estimate(each) for each in training_residuals(baseline, first=True)]
        return cls(baseline, baseline.fitted()[-CALIBRATION_DAYS:], snapshots, days_since_fit=0)

    def update(
        self, day: Days, refit_every: int | None, estimate: Callable[[TrainingResiduals], Snapshot]
    ) -> DailyErrors[Snapshot]:
        """Take in one finished day, and refit if that is due."""
        appended = self.append(day)
        history, stored, snapshots = appended.history, appended.stored_forecasts, self.snapshots
        days_since_fit = self.days_since_fit + 1
        is_due = refit_every is not None and (self.history.short or days_since_fit >= refit_every)
        if is_due and history.ordinary.sum() >= FEWEST_DAYS:
            baseline = _fit_baseline(history)
            stored = baseline.fitted()[-CALIBRATION_DAYS:] if history.baseline_only else stored
            due = training_residuals(baseline, first=self.history.baseline_only)
            days_since_fit, snapshots = 0, snapshots + [estimate(residuals) for residuals in due]
        else:
            baseline = replace(self.baseline, history=history.with_skips(afresh=False) or history)
            if refit_every is not None and _follows_a_rare_event(history):
                baseline = replace(baseline, regression=fit_daily_regression(history))
        snapshots = still_needed(snapshots, len(history.all_days))
        return DailyErrors(baseline, stored, snapshots, days_since_fit)

    def append(self, day: Days) -> DailyErrors[Snapshot]:
        """Add a day and its forecast, and estimate nothing."""
        stored = np.vstack([self.stored_forecasts, self.baseline.on(day.date(0)).centre])
        appended = self.with_history(self.history.append(day))
        return replace(appended, stored_forecasts=stored[-CALIBRATION_DAYS:])

    def with_history(self, history: DailyHistory) -> DailyErrors[Snapshot]:
        """Follow a change to the days already held, and estimate nothing."""
        return replace(self, baseline=replace(self.baseline, history=history))

    @cached_property
    def weekday_widths(self) -> FloatArray:
        """Tell how much larger than the average each weekday's errors are, through the day."""
        baseline, history = self.baseline, self.history
        (rows, columns), widths = baseline.cells, np.ones(history.closed.shape)
        if baseline.has_days:
            errors = (baseline.ordinary_days - baseline.profile.fitted)[np.ix_(rows, columns)]
            widths[:, columns] = _widths.by_weekday(
                errors, history.weekdays[rows], history.n_weekdays
            )
        return widths


def _fit_baseline(history: DailyHistory) -> DailyBaseline:
    history = with_week(history)
    if (n_usable := history.ordinary.sum()) < FEWEST_DAYS:
        raise ValueError(
            f"The history has {n_usable} usable days, and a forecast needs {FEWEST_DAYS}; "
            f"with {FEWEST_DAYS_FOR_A_GRAPH} or more it also learns from the day so far. "
            "Days that are empty, all zero, excluded or holidays do not count."
        )
    return DailyBaseline.fit(history)


def _follows_a_rare_event(history: DailyHistory) -> bool:
    if (dates := history.days.dates) is None:
        return False
    events = history.exogenous.events.values()
    past = [each[(each >= dates[0]) & (each <= dates[-1])] for each in events]
    return any(
        0 < len(each) < _FAMILIAR and dates[-1] - each[-1] < _DAYS_AFTER_AN_EVENT * ONE_DAY
        for each in past
    )
