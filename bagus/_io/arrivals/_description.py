"""Labelling a queue's table, and saying what it holds."""

from typing import Any

import numpy as np
import pandas as pd

from bagus._io.arrivals._grid import Tabulated
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.arrivals._service import HANDLED, HUNG_UP, WAITED, WORK
from bagus._io.tables import Notes, counted
from bagus._time._clocks import DAY, HOUR, MINUTE, label
from bagus._time._facts import Facts
from bagus._time._handle_times import HandleTimes
from bagus._utils._notes import advice, joined

# A silence this long between a night's two halves shows that midnight is not where days part.
_CLOSED_HOURS = 4 * HOUR
# A few stray calls are no night shift. An interval must have this share of the busiest one's
# calls, and either side of midnight this share of all.
_BUSY_SHARE = 0.05
_RECENT_DAYS, _USUAL_WEEKS = 7, 8
_DAYS_OF_PATIENCE = 91
_FEWEST_HANG_UPS, _ENOUGH_HANG_UPS = 20, 200


def to_history(queue: Tabulated, records: Records, options: Options, notes: Notes) -> pd.DataFrame:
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
        *_handle_times(queue, history, options, notes),
        _patience(queue, options, notes),
    ).as_attrs()
    return history


def _handle_times(
    queue: Tabulated, history: pd.DataFrame, options: Options, notes: Notes
) -> tuple[dict[Any, float] | None, str | None]:
    """Give each interval's handle time to come, and the table of those that are past."""
    if queue.service is None or options.handle_time_column is None:
        return None, None
    means = (queue.service[WORK] / queue.service[HANDLED]).unstack().reindex_like(queue.table)
    if (past := HandleTimes.of(means, queue.table)) is None:
        raise ValueError(
            f"The column {options.handle_time_column!r} holds no handle times of these calls. "
            + advice("Give {--handle-time-column} another.")
        )
    ahead = past.on().set_axis(history.columns)
    span = " to ".join(dict.fromkeys(f"{end:,.0f}" for end in (ahead.min(), ahead.max())))
    notes.remarks.append(f"Mean handle times are now {span} seconds.")
    table = means.set_axis(history.index).set_axis(history.columns, axis=1)
    return ahead.to_dict(), table.to_csv(float_format="%.6g", lineterminator="\n")


def _patience(queue: Tabulated, options: Options, notes: Notes) -> float | None:
    """With exponential patience, the likeliest mean is all the waiting over those who gave up."""
    if queue.service is None or not options.wants_patience:
        return None
    by_day = queue.service.groupby(level=0).sum()
    # The latest weeks are used, and as many earlier days as it takes to have enough callers.
    is_short = by_day[HUNG_UP][::-1].cumsum().shift(fill_value=0)[::-1] < _ENOUGH_HANG_UPS
    used = by_day[is_short | (by_day.index > by_day.index[-1] - _DAYS_OF_PATIENCE)]
    waited, hung_up = used[WAITED].sum(), used[HUNG_UP].sum()
    if hung_up < _FEWEST_HANG_UPS or not waited:
        notes.doubts.append(
            f"Only {hung_up:,.0f} callers hung up, which is too few to estimate their patience."
        )
        return None
    notes.remarks.append(
        f"The callers' patience is about {waited / hung_up:,.0f} seconds: in the last "
        f"{counted(len(used), 'day')} they waited {waited:,.0f} seconds in all, and "
        f"{hung_up:,.0f} hung up."
    )
    return float(waited / hung_up)


def describe(history: pd.DataFrame, step: int, records: Records, notes: Notes) -> None:
    """Put first among the notes the span, the intervals and the totals to check."""
    days, intervals = counted(len(history), "day"), counted(history.shape[1], "interval")
    if records.has_dates:
        days += f" from {history.index[0]:%Y-%m-%d} to {history.index[-1]:%Y-%m-%d}"
    if records.has_times:
        intervals += f" of {step // MINUTE} min from {history.columns[0]} to {history.columns[-1]}"
    else:
        intervals += " with no times" + advice(" ({--opens} and {+--interval} give them)")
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
    if records.has_times and known.day_starts is None:
        sentences += _suggest_day_start(history, step)
    notes.remarks[:] = dict.fromkeys([*sentences, *notes.remarks])


def _totals(history: pd.DataFrame, has_dates: bool) -> str:
    """Give the sum of all, and of the latest day whose gaps would usually hold no call."""
    weekdays = history.index.day_of_week if has_dates else np.zeros(len(history))
    sizes, sums = history.abs().fillna(0), history.sum(axis=1)

    def is_full(row: int) -> bool:
        alike = sizes[weekdays == weekdays[row]].iloc[-_USUAL_WEEKS:]
        usual = (alike if len(alike) > 1 else sizes).mean()
        return usual[history.iloc[row].isna()].sum() < min(1, usual.sum() / 100)

    latest = [row for row in range(len(history))[-_RECENT_DAYS:] if history.iloc[row].notna().any()]
    full = latest[-1:] if Facts.of(history).last_day_is_over else list(filter(is_full, latest))
    digits = 0 if (history.fillna(0) % 1 == 0).all(axis=None) else 1
    text = f"The total is {sums.sum():,.{digits}f}"
    if not latest:
        return f"{text}."
    row = (full or latest)[-1]
    day = f"{history.index[row]:%Y-%m-%d}" if has_dates else f"number {row + 1}"
    which, part = ("full day", "") if full else ("day", " in its known intervals")
    return f"{text}; the last {which}, {day}, has {sums.iloc[row]:,.{digits}f}{part}."


def _suggest_day_start(history: pd.DataFrame, step: int) -> list[str]:
    busy = history.columns[history.sum() > _BUSY_SHARE * history.sum().max()]
    starts = np.array([int(name[:2]) * HOUR + int(name[3:]) * MINUTE for name in busy])
    if len(starts) < 2 or starts[0] >= step or starts[-1] < DAY - step:
        return []
    gaps = np.diff(starts)
    if gaps.max() - step < _CLOSED_HOURS:
        return []
    start = busy[gaps.argmax() + 1]
    after_midnight = history.loc[:, history.columns < start].sum().sum() / history.sum().sum()
    if not _BUSY_SHARE < after_midnight < 1 - _BUSY_SHARE:
        return []
    return [
        (
            "Midnight splits each night in two"
            + advice("; {--day-starts:{start}} keeps it in one row.", start=start)
        )
    ]
