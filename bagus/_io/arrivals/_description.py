"""Labelling a queue's table, and saying what it holds."""

from typing import Any

import numpy as np
import pandas as pd

from bagus._io.arrivals._grid import Tabulated
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.tables import Notes, counted
from bagus._time._clocks import DAY, HOUR, MINUTE, label
from bagus._time._facts import Facts
from bagus._utils._notes import advice, joined

# A silence this long between a night's two halves shows that midnight is not where days part.
_CLOSED_HOURS = 4 * HOUR
_RISES_OF_A_RUNNING_TOTAL = 8


def to_history(queue: Tabulated, records: Records, options: Options) -> pd.DataFrame:
    """Give the table its dates and times, and in ``attrs`` what a forecaster should know."""
    table = queue.table
    dates = table.index.to_numpy().astype("datetime64[D]").astype(str)
    labels = {start: label((start + options.origin) % DAY) for start in table.columns}
    history = pd.DataFrame(
        table.to_numpy(dtype=float),
        index=pd.DatetimeIndex(dates, name="date") if records.has_dates else None,
        columns=list(labels.values()) if records.has_times else None,
    )
    cutoff = options.cutoff_second
    is_settled = options.last_interval == "complete" or cutoff is not None
    minutes = {labels[start]: int(queue.lengths[start]) // MINUTE for start in labels}
    history.attrs = Facts(
        minutes if records.has_times else None,
        "running" if queue.is_running else "complete" if is_settled else None,
        None
        if cutoff is None
        else label(DAY if cutoff == DAY else (cutoff + options.origin) % DAY),
        label(options.origin) if options.origin else None,
        _handle_times(queue, history.columns, options),
    ).as_attrs()
    return history


def _handle_times(queue: Tabulated, labels: pd.Index, options: Options) -> dict[Any, float] | None:
    if queue.handling is None:
        return None
    work, calls = queue.handling.reindex(queue.table.columns, fill_value=0.0).to_numpy().T
    if not calls.any():
        raise ValueError(
            f"The column {options.handle_time_column!r} holds no handle times. "
            + advice("Give {--handle-time-column} another.")
        )
    means = np.divide(work, calls, np.full(len(work), work.sum() / calls.sum()), where=calls > 0)
    return dict(zip(labels.tolist(), means.tolist(), strict=True))


def describe(history: pd.DataFrame, step: int, records: Records, notes: Notes) -> None:
    """Put first among the notes the span, the intervals and the totals to check."""
    days, intervals = counted(len(history), "day"), counted(history.shape[1], "interval")
    if records.has_dates:
        days += f" from {history.index[0]:%Y-%m-%d} to {history.index[-1]:%Y-%m-%d}"
    if records.has_times:
        intervals += f" of {step // MINUTE} min from {history.columns[0]} to {history.columns[-1]}"
    else:
        intervals += " with no times" + advice(" ({--opens} and {--interval} give them)")
    facts, known = [days, intervals], Facts.of(history)
    unknown = history.isna().to_numpy()
    n_to_come = int(np.logical_and.accumulate(unknown[-1, ::-1]).sum())
    if n_gaps := int(unknown.sum()) - n_to_come:
        remedy = (
            ""
            if records.layout == "log"
            else advice(" ({--absent:zero} if omitted rows are zeros)")
        )
        facts.append(f"{counted(n_gaps, 'cell')} unknown" + remedy)
    if n_to_come:
        facts.append(f"the last day is unknown from {history.columns[-n_to_come]}")
    elif records.layout == "log" and known.cutoff is None:
        facts.append("the last day is taken as finished" + advice(" (if not, give {--cutoff})"))
    sentences = [joined("; ", facts) + ".", _totals(history, records.has_dates)]
    if means := known.handle_time:
        low, high = min(means.values()), max(means.values())
        sentences.append(f"Mean handle times are {low:,.0f} to {high:,.0f} seconds.")
    if records.has_times and known.day_starts is None:
        sentences += _suggest_day_start(history, step)
    if _runs_on_through_the_day(history):
        notes.doubts.append(
            "The values never fall within a day, as if each were the total so far. If so, export "
            "the count of each interval alone; as they stand they are added up again."
        )
    notes.remarks[:] = dict.fromkeys([*sentences, *notes.remarks])


def _runs_on_through_the_day(history: pd.DataFrame) -> bool:
    steps = history.diff(axis=1)
    if (steps < 0).any(axis=None):
        return False
    # A steady ramp rises too, but the steps of a running total are counts, which vary.
    varied = steps.where(steps > 0).nunique(axis=1) >= _RISES_OF_A_RUNNING_TOTAL
    return bool(varied.sum() > 1)


def _totals(history: pd.DataFrame, has_dates: bool) -> str:
    """Give the sum of all, and of the last day that has every interval usual for its weekday."""
    known = history.notna()
    weekdays = history.index.day_of_week if has_dates else np.zeros(len(history))
    by_weekday = known.groupby(weekdays)
    n_others = by_weekday.transform("size").to_numpy()[:, None] - 1
    on_others = (by_weekday.transform("sum") - known).to_numpy()
    is_usual = np.where(n_others > 0, on_others > n_others / 2, known.mean().to_numpy() >= 0.5)
    sums = history.sum(axis=1)
    full = np.flatnonzero((known.to_numpy() >= is_usual).all(axis=1) & known.any(axis=1))
    if Facts.of(history).last_day_is_over:
        full = np.array([len(history) - 1])
    digits = 0 if (history.fillna(0) % 1 == 0).all(axis=None) else 1
    text = f"The total is {sums.sum():,.{digits}f}"
    if not len(full):
        return f"{text}; no day is full."
    day = f"{history.index[full[-1]]:%Y-%m-%d}" if has_dates else f"number {full[-1] + 1}"
    return f"{text}; the last full day, {day}, has {sums.iloc[full[-1]]:,.{digits}f}."


def _suggest_day_start(history: pd.DataFrame, step: int) -> list[str]:
    busy = history.columns[history.sum() > 0]
    starts = np.array([int(name[:2]) * HOUR + int(name[3:]) * MINUTE for name in busy])
    if len(starts) < 2 or starts[0] >= step or starts[-1] < DAY - step:
        return []
    gaps = np.diff(starts)
    if gaps.max() - step < _CLOSED_HOURS:
        return []
    start = busy[gaps.argmax() + 1]
    return [
        (
            "Midnight splits each night in two"
            + advice("; {--day-starts:{start}} keeps it in one row.", start=start)
        )
    ]
