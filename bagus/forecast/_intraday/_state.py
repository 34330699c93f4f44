"""A forecaster in service: its fit, its labels, and the day that is still running."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._typing import FloatArray
from bagus.forecast._day_ahead._model import with_week_length
from bagus.forecast._history._dates import DateArray
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import History, check_history
from bagus.forecast._history._new_days import new_days, with_unfinished
from bagus.forecast._history._scale import holds_counts
from bagus.forecast._intraday._fitted import FittedForecaster, first_fit, step, with_history
from bagus.forecast._intraday._precision import PrecisionSnapshot, fit_precision


@dataclass(frozen=True)
class ForecasterState:
    """What a saved file holds, but for the forecaster's arguments."""

    intervals: pd.Index
    fitted: FittedForecaster[PrecisionSnapshot]
    unfinished: DailyCounts  # one day or none

    def next_date(self) -> np.datetime64 | None:
        return self.unfinished.date(0) if len(self.unfinished) else self.fitted.history.next_date()

    def known_of(self, date: np.datetime64 | None) -> FloatArray:
        """Return what is held of a day still to be forecast."""
        if len(self.unfinished) and self.unfinished.date(0) in (None, date):
            return self.unfinished.values[0].copy()
        return np.full(len(self.intervals), np.nan)


def first_state(
    days: DailyCounts, intervals: pd.Index, excluded: DateArray, transform: str, estimator: Any
) -> ForecasterState:
    """Set an unfinished last day aside, and fit to the others."""
    if len(days) < 2:
        raise ValueError(f"The history has {len(days)} days; give several weeks, a row per day.")
    counts = holds_counts(days.values, transform)
    check_history(days, intervals, excluded, counts)
    before_last = with_week_length(History(days[:-1], counts, excluded))
    n_finished = len(days) - before_last.is_unfinished(days[-1:])
    fitted = first_fit(
        History(days[:n_finished], counts, excluded), partial(fit_precision, estimator)
    )
    return ForecasterState(intervals, fitted, days[n_finished:])


def next_state(
    state: ForecasterState,
    days: DailyCounts,
    excluded: DateArray,
    refit_every: int | None,
    estimator: Any,
) -> ForecasterState:
    """Take in days one at a time, so that how they are batched makes no difference."""
    fitted = state.fitted
    history = replace(fitted.history, excluded=np.union1d(fitted.history.excluded, excluded))
    days = new_days(fitted.history, days, state.next_date(), history.excluded)
    check_history(days, state.intervals, history.excluded, history.counts)
    if excluded.size:
        fitted = with_history(fitted, history)
    days = with_unfinished(days, state.unfinished)
    for row in range(len(days)):
        day = days[row : row + 1]
        if row == len(days) - 1 and fitted.history.is_unfinished(day):
            return ForecasterState(state.intervals, fitted, day)
        fitted = step(fitted, day, refit_every, partial(fit_precision, estimator))
    return ForecasterState(state.intervals, fitted, days[:0])
