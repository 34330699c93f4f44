"""Several queues together: their whole day, and their agents as one pool."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._typing import FloatArray
from bagus.forecast._results import _wording as wording
from bagus.forecast._results._context import DayForecast
from bagus.forecast._results._dependence import correlation_of, linked_paths
from bagus.forecast._results._fan import interval_ticks
from bagus.forecast._results._page._chart import MOST_TICKS, Layer, chart
from bagus.forecast._results._pool import Pool, pool_outcome

_PATHS = 4000


def all_queues(days: Sequence[DayForecast], level: float) -> dict[str, Any] | None:
    """Give the row of the sum, allowing for how the queues' errors have moved together."""
    if len(days) < 2 or len({day.date for day in days}) > 1:
        return None
    unsure = [day for day in days if day.total(level).any()]
    errors = [_daily_errors(day) for day in unsure]
    correlation = correlation_of(pd.concat(errors, axis=1, sort=True)) if len(unsure) > 1 else None
    basis = "Its range allows for how the queues' errors have moved together."
    if correlation is None:
        correlation = np.ones((len(unsure),) * 2)
        basis = "Its range takes the queues to err as one, for there are too few days to show more."
    totals = np.full(_PATHS, sum(day.observed.sum() for day in days), dtype=np.float64)
    if unsure:
        draws = [partial(_draw, day) for day in unsure]
        totals += linked_paths(draws, correlation, _PATHS, 1, np.random.default_rng(0)).sum(
            axis=(0, 2)
        )
    bounds = pd.Series(np.quantile(totals, [(1 - level) / 2, (1 + level) / 2]), ["lower", "upper"])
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


def _draw(day: DayForecast, n_samples: int, rng: np.random.Generator) -> FloatArray:
    return day.simulate(n_samples, rng).to_numpy().sum(axis=1, keepdims=True)
