"""Checking the user's tables, and turning them into arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._typing import FloatArray
from bagus.forecast._history._dates import index_dates
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._intervals import clock_seconds


def read_table(
    table: Any, name: str, intervals: pd.Index | None = None
) -> tuple[DailyCounts, pd.Index]:
    """Return a table's days and its column labels, which must match ``intervals`` if given."""
    if intervals is not None and isinstance(table, pd.Series):
        table = table.to_frame().T
    values = as_floats(table, name)
    if intervals is not None and values.ndim == 1:
        values = values.reshape(-1, values.size or len(intervals))
    if values.ndim != 2 or not values.shape[1]:
        raise ValueError(
            f"{name} must have a row per day and a column per interval; got shape {values.shape}. "
            "read_arrivals makes such a table from a file."
        )
    is_frame = isinstance(table, pd.DataFrame)
    labels = table.columns if is_frame else pd.RangeIndex(values.shape[1])
    if labels.has_duplicates:
        raise ValueError(f"{name} has two columns named {labels[labels.duplicated()][0]}.")
    if intervals is not None:
        if len(labels) != len(intervals):
            raise ValueError(
                f"{name} has {len(labels)} intervals a day, but the model has {len(intervals)}. "
                "Give whole days at the model's interval length, with NaN where unknown."
            )
        values = values[:, np.argsort(_positions(labels, intervals, name))]
    days = DailyCounts(values, index_dates(table.index, name) if is_frame else None)
    if days.dates is not None:
        days = days[np.argsort(days.dates, kind="stable")]
    return days, labels


def read_day(so_far: Any, intervals: pd.Index) -> FloatArray:
    """Spread the values seen so far over a whole day, with NaN elsewhere."""
    values = np.atleast_1d(as_floats(so_far, "so_far"))
    if values.ndim != 1 or len(values) > len(intervals):
        raise ValueError(
            f"so_far must hold the first values of one day, at most {len(intervals)}; "
            f"got shape {values.shape}."
        )
    labels = so_far.index if isinstance(so_far, pd.Series) else pd.RangeIndex(len(values))
    day = np.full(len(intervals), np.nan)
    day[_positions(labels, intervals, "so_far")] = values
    return day


def _positions(labels: pd.Index, intervals: pd.Index, name: str) -> list[int]:
    """Find labels among the model's intervals: by name, by time of day or, failing both, count."""
    if labels.has_duplicates:
        raise ValueError(f"{name} gives the interval {labels[labels.duplicated()][0]} twice.")
    by_name = {label: position for position, label in enumerate(intervals.tolist())}
    given = labels.tolist()
    if all(label in by_name for label in given):
        return [by_name[label] for label in given]
    if given == list(range(len(given))) or isinstance(intervals, pd.RangeIndex):
        return list(range(len(labels)))
    by_time = {clock_seconds(label): position for label, position in by_name.items()}
    by_time.pop(None, None)
    found = [by_name.get(label, by_time.get(clock_seconds(label), -1)) for label in labels]
    if -1 in found or len(set(found)) < len(found):
        odd = next(i for i, at in enumerate(found) if at < 0 or at in found[:i])
        raise ValueError(
            f"{name} has the interval {labels[odd]}, which is repeated or is not one of the "
            f"model's {len(intervals)}, from {intervals[0]} to {intervals[-1]}."
        )
    return found


def as_floats(values: Any, name: str) -> FloatArray:
    """Copy to float64, with NaN for whatever pandas or a mask calls missing."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        cells = np.asarray(values)
        if cells.dtype == object:
            cells = np.where(pd.isna(cells), np.nan, cells)
        if cells.dtype.kind in "cmM":
            raise TypeError(f"it has type {cells.dtype}")
        array = np.array(cells, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold only numbers and NaN: {error}") from None
    if np.isinf(array).any():
        raise ValueError(f"{name} holds an infinite value; write NaN for an unknown one.")
    return array
