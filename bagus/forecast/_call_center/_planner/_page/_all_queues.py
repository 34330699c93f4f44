"""Several queues together: their whole day, and their agents as one pool."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bagus.forecast._call_center._planner import _wording as wording
from bagus.forecast._call_center._planner._context import DayForecast
from bagus.forecast._call_center._planner._fan import interval_ticks
from bagus.forecast._call_center._planner._page._chart import MOST_TICKS, Layer, chart
from bagus.forecast._call_center._planner._pool import Pool, pool_outcome
from bagus.forecast._errors._joint import sum_across
from bagus.forecast._results._base import probabilities


def all_queues(days: Sequence[DayForecast], level: float) -> dict[str, Any] | None:
    """Give the row of the sum, allowing for how the queues' errors have moved together."""
    if len(days) < 2 or len({day.date for day in days}) > 1:
        return None
    unsure = [day for day in days if day.total(level).any()]
    bounds = pd.Series(sum(day.observed.sum() for day in days), ["lower", "upper"], dtype=float)
    basis = "Its range takes the queues to err as one, for there are too few days to show more."
    if unsure:
        errors = [_daily_errors(day) for day in unsure]
        totals, today = [day._distribution.total() for day in unsure], np.zeros(1, dtype=np.intp)
        rest, is_estimated = sum_across(totals, [today] * len(totals), 1, errors)
        bounds += [rest.quantile(share)[0] for share in probabilities(level)[1:]]
        if is_estimated:
            basis = "Its range allows for how the queues' errors have moved together."
    mean = sum(wording.whole_day(day)["mean"] for day in days)
    usual, number = sum(day.usual.sum() for day in days), wording.number_format(bounds.abs().max())
    is_signed = any(day.usual.min() < 0 for day in days)
    return {
        "total": number(mean),
        "range": wording.between(bounds, number),
        "change": wording.signed(mean / usual - 1 if usual > 0 and not is_signed else np.nan),
        "basis": basis if len(unsure) > 1 else "",
    }


def pool_content(pools: Sequence[Pool]) -> dict[str, Any] | None:
    """Say what pooling saves, and draw the first day that needs anybody."""
    if (first := next((pool for pool in pools if pool.separate_hours), None)) is None:
        return None
    table = first.plan.table
    nobody = np.zeros(len(table))
    layers = [
        Layer("Each queue alone", "band0", table["separately"], nobody, "steps"),
        Layer("One pool", "agents", table["agents"], nobody, "steps"),
    ]
    return {
        "outcome": pool_outcome(pools),
        "day": "the first open day" if first.date is None else wording.long_date(first.date),
        "chart": chart("Agents in each interval", layers, interval_ticks(table.index, MOST_TICKS)),
    }


def _daily_errors(day: DayForecast) -> pd.Series:
    if (recent := day._context.recent) is None:
        return pd.Series(dtype=float)
    return pd.DataFrame(recent.actual - recent.predicted, recent.days).sum(axis=1, min_count=1)
