"""From records to the table of days by intervals."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bagus._io.arrivals._last_day import SURPRISING_SILENCE, settle_ends, without_future_days
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.arrivals._repeats import settle_repeats
from bagus._io.arrivals._timing import day_steps
from bagus._io.tables import Notes, counted
from bagus._time._clocks import DAY, MINUTE, label
from bagus._utils._notes import Option, advice
from bagus._utils._typing import FloatArray, IndexArray

# Thirty-eight years of one-minute intervals, in 160 MB.
MAX_TABLE_CELLS = 20_000_000
_SMALL_COUNTS_THAT_PROVE = 10
_RISES_OF_A_RUNNING_TOTAL = 24


@dataclass(frozen=True)
class Tabulated:
    """A queue's values by day number and by the second at which an interval starts."""

    table: pd.DataFrame
    lengths: dict[int, int]  # of each interval, in seconds
    service: pd.DataFrame | None  # the sums of `Service.read`, by day and interval
    is_running: bool  # whether the last interval was set aside


def tabulate(
    records: Records, whole_file: Records, step: int, options: Options, notes: Notes
) -> Tabulated:
    """Build one queue's table. The whole file shows which days were open, and when it ends."""
    records = _settle_negatives(records, options, notes)
    omits_zeros = records.layout == "log" or options.absent == "zero"
    days = np.sort(pd.unique((whole_file if omits_zeros else records).moments // DAY))
    service = _sum_service(records, step, options)
    if records.layout == "log":
        table = _place(records, days, step, records.values)
    else:
        records = settle_repeats(records, step, options, notes)
        if omits_zeros:
            values = np.where(records.blank, 0.0, records.values)
        else:
            records = _split_longer_intervals(records, step, options, notes)
            values = records.values
        table = _place(records, days, step, values, fill=0.0 if omits_zeros else np.nan)
        table = _without_running_totals(table, options, notes)
    if omits_zeros:
        table = _add_quiet_days(table, notes)
    table, is_running = settle_ends(table, whole_file, step, options, notes)
    if records.seems_to_omit_zeros:
        table = _with_busy_gaps(table, notes)
    lengths = dict.fromkeys(table.columns, step)
    if options.step not in (None, step):
        table, lengths = _merge_intervals(table, step, options, notes)
    return Tabulated(without_future_days(table), lengths, service, is_running)


def seems_to_omit_zeros(records: Records) -> bool:
    """Tell counts that are often 1 or 2 and never 0, which chance would not allow."""
    counts = records.values[~np.isnan(records.values)]
    is_often_small = np.sum(counts <= 2) >= _SMALL_COUNTS_THAT_PROVE
    return bool(
        records.layout != "log" and is_often_small and counts.min() == 1 and not (counts % 1).any()
    )


def _without_running_totals(table: pd.DataFrame, options: Options, notes: Notes) -> pd.DataFrame:
    """Take differences if each value is the day's total so far."""
    if options.cumulative is False:
        return table
    # A zero after the first call pads the day, or stands for an absent row.
    is_void = (table == 0) & (table.cummax(axis=1) > 0)
    totals = table.mask(is_void)
    rises = totals.ffill(axis=1).diff(axis=1)
    if options.cumulative is None:
        # A steady ramp rises too, but the steps of a running total are counts, which vary.
        n_rises = rises.where(rises > 0).nunique(axis=1)
        if (rises < 0).any(axis=None) or n_rises[n_rises > 3].sum() < _RISES_OF_A_RUNNING_TOTAL:
            return table
        notes.doubts.append(
            "The values never fall within a day, so each was read as the total so far"
            + advice(
                "; if they are each interval's own, give {option:flag}.",
                option=Option("cumulative", False),
            )
        )
    is_first = totals.notna() & (totals.notna().cumsum(axis=1) == 1)
    return totals.diff(axis=1).mask(is_first, totals).mask(is_void, 0.0)


def _with_busy_gaps(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Where many calls are usual, an absent row is more likely lost than zero."""
    usual = table.groupby(table.index.to_numpy() % 7).transform("median")
    table = table.mask((table == 0) & (usual >= 2 * SURPRISING_SILENCE))
    if n_zeros := int((table == 0).to_numpy().sum()):
        notes.remarks.append(
            f"Read {counted(n_zeros, 'absent cell')} in quiet intervals as zero, since the file "
            "has small counts and never a zero" + advice(" ({--absent:unknown} says otherwise).")
        )
    return table


def _sum_service(records: Records, step: int, options: Options) -> pd.DataFrame | None:
    if records.service is None:
        return None
    days, starts = np.divmod(records.moments, DAY)
    if options.step not in (None, step):
        starts = starts // options.step * options.step
    return pd.DataFrame(records.service).groupby([days, starts]).sum()


def _place(
    records: Records, days: IndexArray, step: int, values: FloatArray, fill: float = 0.0
) -> pd.DataFrame:
    """Add values up by day and interval, with ``fill`` where there is none."""
    day, second = np.divmod(records.moments, DAY)
    phase = 0 if records.layout == "log" else second[0] % step
    slot = second // step
    first, n_slots = slot.min(), np.ptp(slot) + 1
    if len(days) * n_slots > MAX_TABLE_CELLS:
        raise ValueError(
            f"{len(days):,} days of {n_slots:,} intervals are more than the limit of "
            f"{MAX_TABLE_CELLS:,} cells. " + advice("Use fewer days or a longer {--interval}.")
        )
    cell = np.searchsorted(days, day) * n_slots + (slot - first)
    seen = np.bincount(cell, minlength=len(days) * n_slots).reshape(-1, n_slots) > 0
    sums = np.bincount(cell, values, minlength=seen.size).reshape(seen.shape)
    starts = (first + np.arange(n_slots)) * step + phase
    table = pd.DataFrame(np.where(seen, sums, fill), index=days, columns=starts)
    # Hours that no day has, such as a lunch break, are not part of the day.
    return table if fill == 0 else table.loc[:, seen.any(axis=0)]


def _settle_negatives(records: Records, options: Options, notes: Notes) -> Records:
    negative = records.values < 0
    if not negative.any() or options.negative == "keep":
        return records
    first = negative.argmax()
    found = f"Row {records.place(first, notes)} has {records.values[first]:g}"
    if options.negative == "unknown":
        notes.remarks.append(f"Read {counted(int(negative.sum()), 'negative value')} as unknown.")
        return replace(records, values=np.where(negative, np.nan, records.values))
    if np.nansum(records.values % 1) == 0:
        raise ValueError(
            f"{found}, and a count cannot be negative. "
            + advice(
                "Correct it, or give {--negative:unknown} to blank such cells, or "
                "{--negative:keep} if these are not counts."
            )
        )
    notes.doubts.append(f"{found}; negative values were kept, since these are not whole counts.")
    return records


def _split_longer_intervals(records: Records, step: int, options: Options, notes: Notes) -> Records:
    """Spread the days exported in longer intervals, if they are to be merged again anyway."""
    steps = day_steps(records, step)
    longer = steps > step
    if not longer.any():
        return records
    common = int(np.lcm.reduce(np.unique(steps)))
    if options.step is None or options.step % common:
        first = longer.argmax()
        raise ValueError(
            f"Row {records.place(first, notes)} is in a day of {steps[first] // MINUTE}-minute "
            f"intervals, and other days have {step // MINUTE}. "
            + advice(
                "Give {--interval:{minutes}}, or {--absent:zero} if the rows between are zeros.",
                minutes=common // MINUTE,
            )
        )
    parts = steps // step
    split = records.take(np.repeat(np.arange(len(parts)), parts))
    within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    values = np.where(within == 0, split.values, 0.0)
    return replace(split, moments=split.moments + within * step, values=values)


def _add_quiet_days(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Where calls are so few that a day may have none, a day with no rows is a day of zeros."""
    if table.sum(axis=1).median() >= 2 * SURPRISING_SILENCE:
        return table
    days = np.arange(table.index[0], table.index[-1] + 1)
    days = days[np.isin(days % 7, table.index % 7)]
    if len(days) == len(table) or len(days) * table.shape[1] > MAX_TABLE_CELLS:
        return table
    notes.remarks.append(f"Read {counted(len(days) - len(table), 'day')} with no rows as zero.")
    return table.reindex(days, fill_value=0.0)


def _merge_intervals(
    table: pd.DataFrame, step: int, options: Options, notes: Notes
) -> tuple[pd.DataFrame, dict[int, int]]:
    wanted, first = options.step or step, (table.columns[0] + options.origin) % DAY
    if wanted % step or table.columns[0] % step:
        raise ValueError(
            f"The file's {step // MINUTE}-minute intervals from {label(first)} cannot be added "
            f"up to {wanted // MINUTE}-minute ones. "
            + advice("Give another {--interval}, or none.")
        )
    groups = table.columns.to_numpy() // wanted * wanted
    # A part that its weekday never has is closed; any other gap makes the sum unknown.
    weekdays = table.notna().groupby(table.index.to_numpy() % 7)
    is_rare = weekdays.transform("size").to_numpy()[:, None] < 3
    is_gap = table.isna() & (weekdays.transform("any").to_numpy() | is_rare)
    sums = table.T.groupby(groups).sum(min_count=1).T
    notes.remarks.append(f"Added up the file's {step // MINUTE}-minute intervals.")
    starts, n_parts = np.unique(groups, return_counts=True)
    lengths = dict(zip(starts.tolist(), (n_parts * step).tolist(), strict=True))
    for start, length in lengths.items():
        if length < wanted and options.absent != "zero":
            name = label((start + options.origin) % DAY)
            notes.remarks.append(f"{name} covers only {length // MINUTE} minutes.")
    return sums.mask(is_gap.T.groupby(groups).any().T), lengths
