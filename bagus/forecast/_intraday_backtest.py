"""Replaying a history day by day, as a forecaster in service would have met it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bagus._time._dates import ONE_DAY, as_date
from bagus._utils._arguments import check_count, check_number
from bagus._utils._parallel import one_blas_thread, run_tasks
from bagus._utils._typing import FloatArray
from bagus.forecast._backtest._loop import Record, roll
from bagus.forecast._call_center._backtest._result import CURVE_LEVELS, Backtest, Replay
from bagus.forecast._call_center._backtest._rivals import Method, all_methods
from bagus.forecast._call_center._regressors import require_regressors
from bagus.forecast._call_center._service import Service
from bagus.forecast._call_center._state import Annotations, first_history
from bagus.forecast._call_center._tables import read_table
from bagus.forecast._data._daily_history import FEWEST_DAYS
from bagus.forecast._data._days import Days
from bagus.forecast._data._intervals import intervals_before
from bagus.forecast._engine._notes import baseline_only_notes
from bagus.forecast._errors._by_day import DailyErrors
from bagus.forecast._errors._day_ahead import DayAheadForecast, day_ahead
from bagus.forecast._errors._precision import PrecisionSnapshot, TrainingResiduals, fit_precision
from bagus.forecast._errors._prediction import Rule, predict
from bagus.forecast._intraday_forecaster import IntradayForecaster

_TRAINING_SHARE = 2 / 3


@dataclass(frozen=True)
class _TestDay:
    """A day's values, and what the forecaster held when it was forecast."""

    row: int
    values: FloatArray
    day_ahead: DayAheadForecast
    residuals: list[TrainingResiduals]

    def to_score(self, n_seen: int) -> FloatArray:
        """Leave out closed cells that stayed silent, which would flatter every method."""
        return np.where(self.day_ahead.closed & (self.values == 0), np.nan, self.values)[n_seen:]


def backtest(
    history: ArrayLike,
    cutoff: Any = None,
    start: Any = None,
    *,
    forecaster: IntradayForecaster | None = None,
    methods: Sequence[str] | None = None,
    level: float = 0.9,
    exclude: Any = None,
    holidays: Any = None,
    events: Mapping[str, Any] | None = None,
    regressors: Mapping[str, Any] | None = None,
    lead: int = 1,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast past days from their start, each with only what was known by then.

    The forecaster is fitted to the first days. Each later day is forecast at the cut-off and then
    taken in, as by :meth:`IntradayForecaster.update`. Rivals get the same baseline, the same
    refits and the same calibration of their intervals.

    Parameters
    ----------
    history : DataFrame or array-like of shape (n_days, p)
        As for :meth:`IntradayForecaster.fit`.
    cutoff : str, time or int, optional
        A time of day, or the number of intervals seen; by default half of them, or none if
        ``lead`` is above 1.
    start : int or date, optional
        The number of days to fit on, or the first day to test; by default two thirds of the days.
    forecaster : IntradayForecaster, optional
        The forecaster whose parameters to use. It is not changed.
    methods : list of str, optional
        The rivals to run, from ``"no update"``, ``"ratio rule"``, ``"factors"``, ``"Ledoit-Wolf"``
        and ``"graphical lasso"``; by default all.
    level : float
        The probability of the intervals whose coverage is tabulated.
    exclude : date or list of dates, optional
        Days neither learnt from nor tested.
    holidays : str, holidays object or dates, optional
        A calendar, in place of the forecaster's own.
    events, regressors : dict, optional
        As for :meth:`IntradayForecaster.fit`. A test day is forecast with the regressors' values
        as given, so actual weather makes the forecasts look better than they would have been.
    lead : int
        How many calendar days (rows, without dates) lie between the last day taken in and the
        day forecast. The first ``lead - 1`` days after the fit are then not tested.
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.
    progress : bool, optional
        Whether to show a bar; by default, for long work at a terminal or in a notebook.

    Returns
    -------
    Backtest
        The forecasts, with their table and plots.

    References
    ----------
    Diebold and Mariano (1995), Comparing predictive accuracy.

    Ledoit and Wolf (2004), A well-conditioned estimator for large-dimensional covariance matrices.
    """
    forecaster = IntradayForecaster() if forecaster is None else forecaster
    forecaster._check_parameters()
    check_number("level", level, 0, 1)
    chosen = _choose(all_methods(forecaster._estimator()), methods)
    check_count("lead", lead, 1)
    holidays = forecaster.holidays if holidays is None else holidays
    annotations = Annotations(exclude, holidays, forecaster.hours, events, regressors)
    table = annotations.without_strays(read_table(history, "history"))
    days, intervals = table.days, table.intervals
    n_seen = len(intervals) // 2 if lead == 1 else 0
    n_seen = n_seen if cutoff is None else intervals_before(cutoff, intervals)
    training = first_history(table, _training_days(start, days), forecaster.transform, annotations)

    with one_blas_thread():
        fitted = DailyErrors.fit(training, _postponed)
        test_days = _test_days(fitted, days, n_seen, lead, forecaster.refit_every)
    for day in test_days:
        wanted = ~day.day_ahead.closed & (np.arange(len(intervals)) >= n_seen)
        require_regressors(training, days.date(day.row), wanted & ~np.isnan(day.values))
    if not test_days:
        raise ValueError(
            "No test day has a known value in its open hours after the cut-off. "
            "Choose an earlier cutoff or start, or a shorter lead."
        )

    options: dict[str, Any] = {"n_jobs": n_jobs, "progress": progress}
    residuals = list(dict.fromkeys(chain.from_iterable(day.residuals for day in test_days)))
    fits = [(method.estimator, each) for method in chosen.values() for each in residuals]
    snapshots = iter(list(run_tasks(fit_precision, fits, description="Fitting", **options)))
    tasks = [
        (test_days, {each: next(snapshots) for each in residuals}, method.rule, n_seen, level)
        for method in chosen.values()
    ]
    replays = list(run_tasks(_replay, tasks, description="Forecasting", **options))

    rows = [day.row for day in test_days]
    index = (
        pd.Index(rows) if days.dates is None else pd.DatetimeIndex(days.dates[rows], name="date")
    )
    past = Service.of(history, table).without(training.exogenous.excluded).handle_times
    numbers = np.array(rows) if days.dates is None else days.dates[rows].astype(np.intp)
    actual = np.array([day.to_score(n_seen) for day in test_days])
    return Backtest(
        pd.DataFrame(actual, index=index, columns=intervals[n_seen:]),
        dict(zip(chosen, replays, strict=True)),
        fitted.history.transform,
        lead,
        level,
        tuple(baseline_only_notes(fitted.history)),
        None if past is None else past.backtest(numbers, lead),
    )


def _choose(methods: dict[str, Method], names: Sequence[str] | None) -> dict[str, Method]:
    if names is None:
        return methods
    names = [names] if isinstance(names, str) else names
    if unknown := [name for name in names if name not in methods]:
        raise ValueError(f"methods must be among {', '.join(methods)}; got {unknown[0]!r}.")
    return {name: methods[name] for name in (next(iter(methods)), *names)}


def _training_days(start: Any, days: Days) -> int:
    if start is None:
        n_training = round(_TRAINING_SHARE * len(days))
    elif isinstance(start, Integral):
        n_training = int(start)
    elif days.dates is None:
        raise ValueError(f"history has no dates, so start must be a number of days; got {start!r}.")
    else:
        n_training = int(np.searchsorted(days.dates, as_date(start, "start")))
    if not FEWEST_DAYS <= n_training < len(days):
        raise ValueError(
            f"A backtest needs at least {FEWEST_DAYS} days to fit on and one to test, but start "
            f"takes {n_training} of the history's {len(days)} days for fitting."
        )
    return n_training


def _postponed(residuals: TrainingResiduals) -> TrainingResiduals:
    return residuals


def _test_days(
    first: DailyErrors[TrainingResiduals],
    days: Days,
    n_seen: int,
    lead: int,
    refit_every: int | None,
) -> list[_TestDay]:
    """Step through the later days, keeping what was known ``lead`` days before each."""

    def update(errors: DailyErrors[Any], start: int, stop: int) -> DailyErrors[Any]:
        for row in range(start, stop):
            errors = errors.update(days[row : row + 1], refit_every, _postponed)
        return errors

    n_fitted, test_days = len(first.history.all_days), []
    times = np.arange(len(days)) if days.dates is None else (days.dates - days.dates[0]) // ONE_DAY
    origins = np.searchsorted(times, times - lead, "right")
    is_tested = origins >= n_fitted
    if days.dates is not None:
        is_tested &= ~np.isin(days.dates, first.history.exogenous.excluded)
    rows = np.flatnonzero(is_tested).tolist()
    for row, errors in zip(rows, roll(first, n_fitted, origins[rows], update), strict=True):
        forecast = day_ahead(errors, days.date(row), ahead=row + 1 - origins[row])
        day = _TestDay(row, days.values[row], forecast, errors.snapshots)
        if not np.isnan(day.to_score(n_seen)).all():
            test_days.append(day)
    return test_days


def _replay(
    test_days: list[_TestDay],
    snapshots: dict[TrainingResiduals, PrecisionSnapshot],
    rule: Rule | None,
    n_seen: int,
    level: float,
) -> Replay:
    """Forecast every test day by one method."""
    cells, totals, sums = [], [], []
    for day in test_days:
        seen = np.where(np.arange(len(day.values)) < n_seen, day.values, np.nan)
        prediction = predict(day.day_ahead, [snapshots[each] for each in day.residuals], seen, rule)
        rest = prediction.distribution
        cells.append(rest.take(np.arange(rest.size)[n_seen - len(seen) :]))
        totals.append(rest.total())
        # The total is of every unknown cell, so it can be checked only on a day without gaps.
        sums.append([np.sum(day.values[prediction.unknown & ~prediction.closed])])
    actual, levels = np.array([day.to_score(n_seen) for day in test_days]), [level, *CURVE_LEVELS]
    return Replay(Record.of(cells, actual, levels), Record.of(totals, np.array(sums), levels))
