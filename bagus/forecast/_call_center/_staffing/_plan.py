"""The agents that a forecast calls for, and the service to expect from them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bagus._utils._arguments import check_number
from bagus._utils._notes import Option, advice
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._call_center._staffing._erlang import agents_needed, expected_performance
from bagus.forecast._call_center._staffing._per_interval import interval_lengths, per_interval

# The forecast is averaged over these normal scores, by the trapezoid rule.
_SCORES = np.linspace(-4, 4, 65)
_WEIGHTS = special.softmax(-(_SCORES**2) / 2)
_MOST_ERLANGS = 1e9


@dataclass(frozen=True)
class StaffingOptions:
    """The arguments of ``staffing``. Times are in seconds."""

    handle_time: Any = None  # None stands for the forecast's own
    service_level: float = 0.8
    answer_time: float = 20.0
    interval_length: Any = None
    patience: Any = None  # and so does "auto" here
    shrinkage: Any = 0.0
    max_occupancy: float | None = None

    def __post_init__(self) -> None:
        check_number("service_level", self.service_level, 0, 1)
        check_number("answer_time", self.answer_time, allow_low=True)
        if self.patience not in (None, np.inf, "auto"):
            check_number("patience", self.patience)
        if self.max_occupancy not in (None, 1):
            check_number("max_occupancy", self.max_occupancy, 0.01, 1)

    def completed(self, handle_time: pd.Series | None, patience: float | None) -> StaffingOptions:
        """Put in what a forecaster has learnt, where that is asked for."""
        if self.handle_time is None and handle_time is None:
            raise ValueError(
                "Staffing needs a handle time, and the history had none. "
                + advice(
                    "Give {option} ({option:flag}), the mean seconds that a call takes.",
                    option=Option("handle_time"),
                )
            )
        if self.patience == "auto" and patience is None:
            raise ValueError(
                "The history gave no estimate of the callers' patience. Give it in seconds, or "
                "read an export that has enough abandoned calls, and their waits."
            )
        return replace(
            self,
            handle_time=handle_time if self.handle_time is None else self.handle_time,
            patience=patience if self.patience == "auto" else self.patience,
        )


@dataclass(frozen=True)
class Demand:
    """The calls forecast for the unknown intervals of a day."""

    intervals: pd.Index  # of the whole day
    unknown: BoolArray
    calls: pd.DataFrame  # mean and upper
    quantile: Callable[[float], FloatArray]
    lengths: FloatArray | None  # of the whole day's intervals, if the history stated them


@dataclass(frozen=True)
class Plan:
    """The table that ``staffing`` gives, with each row's length and handle time."""

    table: pd.DataFrame
    lengths: FloatArray
    handle_times: FloatArray  # NaN where no call is expected
    patience: float | None

    @property
    def agent_hours(self) -> float:
        return float(self.table["agents"] @ self.lengths / 3600)

    def overall(self, figure: str) -> float:
        """Average a share over the calls, or occupancy over the agents' time."""
        table = self.table
        weights = table["on_calls"] * self.lengths if figure == "occupancy" else table["mean"]
        return float(table[figure] @ weights / weights.sum()) if weights.sum() > 0 else np.nan


def plan(demand: Demand, options: StaffingOptions) -> Plan:
    """Staff each interval to meet the target in expectation, and at its upper bound."""
    lengths = options.interval_length if options.interval_length is not None else demand.lengths
    if lengths is None:
        lengths = interval_lengths(demand.intervals)
    lengths = per_interval("interval_length", lengths, demand.intervals, demand.unknown)
    calls = np.maximum(demand.calls.to_numpy().T, 0)
    # Closed intervals need no handle time.
    busy, needed = calls.any(axis=0), demand.unknown.copy()
    needed[demand.unknown] = busy
    handle, shrinkage = np.ones(len(busy)), np.zeros(len(busy))
    handle[busy] = per_interval("handle_time", options.handle_time, demand.intervals, needed)
    shrinkage[busy] = per_interval("shrinkage", options.shrinkage, demand.intervals, needed, 1)

    load, wait = calls * handle / lengths, options.answer_time / handle
    if not (load < _MOST_ERLANGS).all():
        raise ValueError("That would take over a billion agents. Are the times in seconds?")
    patience = None if options.patience in (None, np.inf) else options.patience / handle
    loads = _arrival_rates(calls[0], demand.quantile) * handle / lengths
    target = (options.service_level, wait, patience, options.max_occupancy or 1)
    on_calls = agents_needed(loads, *target, chances=_WEIGHTS)
    if_busy = np.maximum(agents_needed(load[1], *target), on_calls)

    def scheduled(needed: IndexArray) -> IndexArray:
        # Rounded first, because 21 / (1 - 0.3) is a hair over 30.
        return np.ceil(np.round(needed / (1 - shrinkage), 9)).astype(np.intp)

    table = demand.calls.assign(
        agents=scheduled(on_calls),
        agents_upper=scheduled(if_busy),
        on_calls=on_calls,
        **expected_performance(on_calls, loads, _WEIGHTS, wait, patience)._asdict(),
    )
    return Plan(table, lengths, np.where(busy, handle, np.nan), options.patience)


def _arrival_rates(mean: FloatArray, quantile: Callable[[float], FloatArray]) -> FloatArray:
    """Return the rates that the calls may come at, a row for each score.

    Erlang's formulas already allow for Poisson noise around a known rate. So only the part of the
    forecast's variance that exceeds its mean is uncertainty about the rate.
    """
    counts = np.array([quantile(share) for share in special.ndtr(_SCORES)])
    deviations = counts - _WEIGHTS @ counts
    variance = _WEIGHTS @ deviations**2
    share = np.divide(variance - mean, variance, out=np.zeros_like(mean), where=variance > mean)
    return np.maximum(mean + np.sqrt(share) * deviations, 0) * (mean > 0)
