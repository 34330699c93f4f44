"""Staffing several queues as one pool of agents, any of whom can take any call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bagus.forecast._call_center._planner._context import DayForecast
from bagus.forecast._call_center._staffing._plan import Demand, Plan, StaffingOptions, plan
from bagus.forecast._data._intervals import day_order
from bagus.forecast._errors._distribution import Distribution, Empirical
from bagus.forecast._errors._joint import sum_across


@dataclass(frozen=True)
class Pool:
    """One day's plan for the pool. Its table also has the agents needed ``separately``."""

    date: pd.Timestamp | None
    plan: Plan

    @property
    def separate_hours(self) -> float:
        return float(self.plan.table["separately"] @ self.plan.lengths / 3600)


def pooled_staffing(
    forecasts: Mapping[Any, Any], handle_time: Any = None, *, level: float = 0.9, **staffing: Any
) -> pd.DataFrame:
    """Staff several queues as one pool, beside the sum of their separate needs.

    Parameters
    ----------
    forecasts : dict
        Each queue's `Forecast`, or each queue's `PeriodForecast`, of the same days.
    handle_time : float, Series, dict or list, optional
        As for :meth:`Forecast.staffing`, or a dict with such an entry for each queue. By default
        each forecast's own.
    level : float
        As in :meth:`Forecast.summary_frame`.
    **staffing
        The other arguments of :meth:`Forecast.staffing`.

    Returns
    -------
    DataFrame
        The columns of :meth:`Forecast.staffing` for the pool, in the intervals that no queue has
        yet seen. ``separately`` is the sum of the ``agents`` that each queue would need alone.

    References
    ----------
    Gans, Koole and Mandelbaum (2003), Telephone call centers: tutorial, review, and research
    prospects.
    """
    if not isinstance(forecasts, Mapping) or not forecasts:
        raise ValueError("forecasts must be a dict, with a forecast for each queue's name.")
    is_by_queue = isinstance(handle_time, Mapping) and set(handle_time) == set(forecasts)
    times = [handle_time[name] if is_by_queue else handle_time for name in forecasts]
    results = list(forecasts.values())
    pools = pools_by_day(results, [StaffingOptions(each, **staffing) for each in times], level)
    if not hasattr(results[0], "days"):
        return pools[0].plan.table
    tables = pd.concat([pool.plan.table for pool in pools], keys=results[0].dates)
    return tables.rename_axis([results[0].dates.name, "interval"])


def pools_by_day(
    forecasts: Sequence[Any], options: Sequence[StaffingOptions], level: float
) -> list[Pool]:
    """Take a forecast of one day or of several from each queue."""
    by_queue = [getattr(each, "days", [each]) for each in forecasts]
    if len({tuple(day.date for day in days) for days in by_queue}) > 1:
        raise ValueError("The queues are forecast for different days. Give them all one date.")
    return [_pool(days, options, level) for days in zip(*by_queue, strict=True)]


def _pool(days: Sequence[DayForecast], options: Sequence[StaffingOptions], level: float) -> Pool:
    plans = [day._plan(each, level) for day, each in zip(days, options, strict=True)]
    seen = pd.concat([day.observed for day in days], axis=1, sort=False)
    seen = seen.iloc[day_order(seen.index)]
    intervals, unknown = seen.index, seen.isna().all(axis=1).to_numpy()
    rows = intervals[unknown]

    def by_queue(values: Sequence[Any]) -> pd.DataFrame:
        columns = [pd.Series(x, own.table.index) for x, own in zip(values, plans, strict=True)]
        return pd.concat([column.reindex(rows) for column in columns], axis=1, ignore_index=True)

    lengths, calls = (
        by_queue([x.lengths for x in plans]),
        by_queue([x.table["mean"] for x in plans]),
    )
    if len({float(np.median(x.lengths)) for x in plans if len(x.lengths)}) > 1:
        raise ValueError("The queues' intervals differ in length. Read them all at one interval.")
    mean = calls.sum(axis=1)
    handle = (calls * by_queue([x.handle_times for x in plans])).sum(axis=1) / mean
    # Callers give up at the sum of their rates, so it is the rates that are averaged.
    rate = calls.sum() @ [1 / (x.patience or np.inf) for x in plans]
    pooled = replace(
        options[0],
        handle_time=handle.fillna(1.0),
        interval_length=lengths.max(axis=1),
        patience=mean.sum() / rate if rate else None,
    )
    together = _all_calls(days, rows)
    table = pd.DataFrame({"mean": mean, "upper": together.quantile((1 + level) / 2)})
    whole = plan(Demand(intervals, unknown, table, together.quantile, None), pooled)
    separately = by_queue([x.table["agents"] for x in plans]).sum(axis=1).astype(np.intp)
    whole.table.insert(3, "separately", separately)
    return Pool(days[0].date, whole)


def _all_calls(days: Sequence[DayForecast], rows: pd.Index) -> Distribution:
    """Add up the queues' calls in each interval, as their errors have moved together."""
    unsure = [day for day in days if day.total().any()]
    if not unsure or not len(rows):
        return Empirical(np.zeros((1, len(rows))), np.zeros(len(rows)))
    errors = [_errors(day) for day in unsure]
    intervals = [rows.get_indexer(day._index) for day in unsure]
    return sum_across([day._distribution for day in unsure], intervals, len(rows), errors)[0]


def _errors(day: DayForecast) -> pd.Series:
    """Give the recent errors by day and interval, each over its interval's usual size."""
    if (recent := day._context.recent) is None:
        return pd.Series(dtype=float)
    errors = pd.DataFrame(recent.actual - recent.predicted, recent.days, day.observed.index)
    return (errors / errors.abs().mean()).T.unstack().dropna()


def pool_outcome(pools: Sequence[Pool]) -> str:
    """Say what pooling saves."""
    pooled = sum(pool.plan.agent_hours for pool in pools)
    apart = sum(pool.separate_hours for pool in pools)
    span = "the intervals to come" if len(pools) == 1 else f"the {len(pools)} days"
    return (
        f"As one pool, the queues need {pooled:,.0f} agent-hours for {span}, against {apart:,.0f} "
        "if each is staffed alone. That presumes that every agent can take every call."
    )
