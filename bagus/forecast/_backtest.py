"""Replaying a history day by day, as a forecaster in service would have met it."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bagus._arguments import check_number
from bagus._parallel import one_blas_thread, run_tasks
from bagus._typing import FloatArray
from bagus.forecast._days import Days, as_dates, intervals_before, read_table
from bagus.forecast._dependence import Lesson, Vintage, learn, lessons_due, still_needed
from bagus.forecast._forecaster import IntradayForecaster
from bagus.forecast._prediction import Rule, predict
from bagus.forecast._record import FEWEST_DAYS, Outlook, Record
from bagus.forecast._rivals import Method, all_methods
from bagus.forecast._scale import holds_counts
from bagus.forecast._scores import CURVE_LEVELS, Backtest, Replay
from bagus.forecast._state import check_history
from bagus.forecast._summary import plain_notes

_TRAINING_SHARE = 2 / 3


def backtest(
    history: ArrayLike,
    cutoff: Any = None,
    start: Any = None,
    *,
    forecaster: IntradayForecaster | None = None,
    methods: Sequence[str] | None = None,
    level: float = 0.9,
    exclude: Any = None,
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
        A time of day, or the number of intervals seen; by default half of them.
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
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.
    progress : bool, optional
        Whether to show a bar; by default, for long work at a terminal or in a notebook.

    Returns
    -------
    Backtest
        The forecasts, with their table and plots.
    """
    forecaster = IntradayForecaster() if forecaster is None else forecaster
    forecaster._check_parameters()
    check_number("level", level, 0, 1)
    chosen = _choose(all_methods(forecaster._estimator()), methods)
    days, intervals = read_table(history, "history")
    excluded = as_dates(exclude, "exclude")
    n_seen = len(intervals) // 2 if cutoff is None else intervals_before(cutoff, intervals)
    n_training = _training_days(start, days)
    counts = holds_counts(days.values[:n_training], forecaster.transform)
    check_history(days, intervals, excluded, counts)

    with one_blas_thread():
        record = Record.start(days[:n_training], counts, excluded)
        lessons, outlooks, n_learnt = _walk(record, days, n_seen, forecaster.refit_every)
    if not outlooks:
        raise ValueError(
            "No test day has a known value in its open hours after the cut-off. "
            "Choose an earlier cutoff or start."
        )

    options: dict[str, Any] = {"n_jobs": n_jobs, "progress": progress}
    fits = [(lesson, method.estimator) for method in chosen.values() for lesson in lessons]
    learnt = list(run_tasks(learn, fits, description="Fitting", **options))
    tasks = [
        (
            outlooks,
            n_learnt,
            learnt[first : first + len(lessons)],
            method.rule,
            days.values,
            n_seen,
            level,
        )
        for first, method in zip(range(0, len(fits), len(lessons)), chosen.values(), strict=True)
    ]
    replays = list(run_tasks(_replay, tasks, description="Forecasting", **options))

    rows = list(outlooks)
    index = (
        pd.Index(rows) if days.dates is None else pd.DatetimeIndex(days.dates[rows], name="date")
    )
    actual = np.array([_to_score(outlooks[row], days.values[row], n_seen) for row in rows])
    return Backtest(
        pd.DataFrame(actual, index=index, columns=intervals[n_seen:]),
        dict(zip(chosen, replays, strict=True)),
        record.scale,
        level,
        tuple(plain_notes(record)),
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
        n_training = int(np.searchsorted(days.dates, as_dates(start, "start")[0]))
    if not FEWEST_DAYS <= n_training < len(days):
        raise ValueError(
            f"A backtest needs at least {FEWEST_DAYS} days to fit on and one to test, but start "
            f"takes {n_training} of the history's {len(days)} days for fitting."
        )
    return n_training


def _walk(
    record: Record, days: Days, n_seen: int, refit_every: int | None
) -> tuple[list[Lesson], dict[int, Outlook], dict[int, int]]:
    """Run the baseline through the test days, noting how many lessons each day may use."""
    lessons, outlooks, n_learnt = lessons_due(record, None), {}, {}
    for row in range(record.n_days, len(days)):
        outlook = record.outlook(days.date(row))
        excluded = days.dates is not None and days.dates[row] in record.excluded
        if not excluded and not np.isnan(_to_score(outlook, days.values[row], n_seen)).all():
            outlooks[row], n_learnt[row] = outlook, len(lessons)
        if row + 1 < len(days):
            previous, record = record, record.followed_by(days[row : row + 1], refit_every)
            lessons += lessons_due(record, previous)
    return lessons, outlooks, n_learnt


def _to_score(outlook: Outlook, day: FloatArray, n_seen: int) -> FloatArray:
    """Leave out closed cells that stayed silent, which would flatter every method."""
    return np.where(outlook.closed & (day == 0), np.nan, day)[n_seen:]


def _replay(
    outlooks: dict[int, Outlook],
    n_learnt: dict[int, int],
    vintages: list[Vintage],
    rule: Rule,
    values: FloatArray,
    n_seen: int,
    level: float,
) -> Replay:
    """Forecast every test day by one method."""
    levels = np.array([level, *CURVE_LEVELS])
    bounds = np.concatenate([(1 - levels) / 2, (1 + levels) / 2])
    days = []
    for row, outlook in outlooks.items():
        seen = np.where(np.arange(values.shape[1]) < n_seen, values[row], np.nan)
        prediction = predict(outlook, still_needed(vintages[: n_learnt[row]], row), seen, rule)
        law, actual = prediction.distribution, _to_score(outlook, values[row], n_seen)
        figures = np.array([law.mean(), *map(law.quantile, [0.5, *bounds])])
        figures = prediction.spread_out(figures)[:, -len(actual) :]
        lower, upper = np.split(figures[2:], 2)
        total_lower, total_upper = np.split(np.array([law.total_quantile(b) for b in bounds]), 2)
        # The total is of every unknown cell, so it can be checked only on a day without gaps.
        total = np.sum(values[row, prediction.unknown & ~outlook.closed])
        total_covered = (total_lower <= total) & (total <= total_upper)
        days.append(
            (
                figures[0],
                figures[1],
                np.sum((lower <= actual) & (actual <= upper), axis=1),
                np.where(np.isnan(total), np.nan, total_covered),
            )
        )
    return Replay(*map(np.array, zip(*days, strict=True)))
