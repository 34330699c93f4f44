"""From records to the table of days by intervals."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.arrivals._clocks import DAY, HOUR, MINUTE, label
from bagus._io.arrivals._dates import to_date
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.arrivals._timing import day_steps
from bagus._io.tables import Notes, counted
from bagus._utils._typing import FloatArray, IndexArray

# Thirty-eight years of one-minute intervals, in 160 MB.
MAX_TABLE_CELLS = 20_000_000
LOG_STEP = HOUR // 2

# Where this many calls are expected, a chance of none is under 1%.
_SURPRISING_SILENCE = 5
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)


def tabulate(
    records: Records, whole_file: Records, step: int, options: Options, notes: Notes
) -> pd.DataFrame:
    """Build one queue's table. The whole file shows which days were open, and when it ends."""
    records = _settle_negatives(records, options, notes)
    omits_zeros = records.layout == "log" or options.absent == "zero"
    days = np.sort(pd.unique((whole_file if omits_zeros else records).moments // DAY))
    if records.layout == "log":
        table = _place(records, days, step, np.nan_to_num(records.values))
    else:
        records = _settle_repeats(records, step, options, notes)
        if omits_zeros:
            values = np.where(records.blank, 0.0, records.values)
        else:
            records = _split_longer_intervals(records, step, options)
            values = records.values
        table = _place(records, days, step, values, fill=0.0 if omits_zeros else np.nan)
    if omits_zeros:
        table = _add_quiet_days(table, notes)
    end = options.cutoff_second
    if end is None and omits_zeros:
        end = _end_of_data(whole_file, step)
    if end is not None:
        table.loc[table.index[-1], table.columns + step > end] = np.nan
    elif records.has_times:
        _doubt_trailing_zeros(table, notes)
    if options.step not in (None, step):
        table = _merge_intervals(table, step, options, notes)
    return _without_future_days(table)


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
            f"{MAX_TABLE_CELLS:,} cells. Use fewer days or a longer --interval."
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
    found = f"Row {records.rows[first]} ({records.when(first)}) has {records.values[first]:g}"
    if options.negative == "unknown":
        notes.remarks.append(f"Read {counted(int(negative.sum()), 'negative value')} as unknown.")
        return replace(records, values=np.where(negative, np.nan, records.values))
    if np.nansum(records.values % 1) == 0:
        raise ValueError(
            f"{found}, and a count cannot be negative. Correct it, or give --negative unknown "
            "to blank such cells, or --negative keep if these are not counts."
        )
    notes.doubts.append(f"{found}; negative values were kept, since these are not whole counts.")
    return records


def _settle_repeats(records: Records, step: int, options: Options, notes: Notes) -> Records:
    repeated = pd.Index(records.moments).duplicated(keep=False)
    if not repeated.any():
        return records
    clock_change = _in_repeated_hour(records, repeated, step)
    if clock_change.any():
        notes.remarks.append(
            "Averaged the hour that came twice when clocks went back "
            f"({records.when(clock_change.argmax())})."
        )
    values = pd.Series(records.values).groupby(records.moments)
    settled = values.transform("mean")
    if (others := repeated & ~clock_change).any():
        first = others.argmax()
        rows = records.rows[records.moments == records.moments[first]]
        n_extra = int(others.sum()) - len(np.unique(records.moments[others]))
        if options.repeated is None:
            raise ValueError(
                f"Rows {rows[0]} and {rows[1]} are both for {records.when(first)} "
                f"({counted(n_extra, 'repeated value')} in all). Give --repeated sum, first or "
                "last; or --queue-column if they are different queues; or --layout log if each "
                "row is a call."
            )
        notes.remarks.append(f"Took the {options.repeated} for {counted(n_extra, 'repeat')}.")
        chosen = values.transform(options.repeated)
        if options.repeated == "sum":
            chosen = chosen.where(values.transform("count") == values.transform("size"))
        settled = settled.where(clock_change, chosen)
    merged = replace(
        records, values=settled.to_numpy(), blank=records.blank & settled.isna().values
    )
    return merged.take(~pd.Index(records.moments).duplicated())


def _in_repeated_hour(records: Records, repeated: np.ndarray, step: int) -> np.ndarray:
    """Mark repeats that offsets explain, or that fill one night hour of a changeover weekend."""
    explained = np.zeros(len(repeated), dtype=bool)
    positions = np.flatnonzero(repeated)
    for day, members in pd.Series(positions).groupby(records.moments[positions] // DAY):
        seconds, offsets = records.moments[members] % DAY, records.offsets[members]
        n_distinct = len(set(seconds))
        if not records.has_dates or len(seconds) != 2 * n_distinct or np.ptp(seconds) >= HOUR:
            continue
        if np.isfinite(offsets).all():
            explained[members] = len(set(zip(seconds, offsets, strict=True))) == len(seconds)
        else:
            date = to_date(day)
            is_changeover = date.month in _CLOCK_CHANGE_MONTHS and date.isoweekday() == 7
            explained[members] = is_changeover and seconds.max() < 4 * HOUR <= 4 * n_distinct * step
    return explained


def _split_longer_intervals(records: Records, step: int, options: Options) -> Records:
    """Spread the days exported in longer intervals, if they are to be merged again anyway."""
    steps = day_steps(records, step)
    longer = steps > step
    if not longer.any():
        return records
    common = int(np.lcm.reduce(np.unique(steps)))
    if options.step is None or options.step % common:
        first = longer.argmax()
        raise ValueError(
            f"Row {records.rows[first]} ({records.when(first)}) is in a day of "
            f"{steps[first] // MINUTE}-minute intervals, and other days have {step // MINUTE}. "
            f"Give --interval {common // MINUTE}, or --absent zero if the rows between are zeros."
        )
    parts = steps // step
    split = records.take(np.repeat(np.arange(len(parts)), parts))
    within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    values = np.where(within == 0, split.values, 0.0)
    return replace(split, moments=split.moments + within * step, values=values)


def _add_quiet_days(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Where calls are so few that a day may have none, a day with no rows is a day of zeros."""
    if table.sum(axis=1).median() >= 2 * _SURPRISING_SILENCE:
        return table
    days = np.arange(table.index[0], table.index[-1] + 1)
    days = days[np.isin(days % 7, table.index % 7)]
    if len(days) == len(table) or len(days) * table.shape[1] > MAX_TABLE_CELLS:
        return table
    notes.remarks.append(f"Read {counted(len(days) - len(table), 'day')} with no rows as zero.")
    return table.reindex(days, fill_value=0.0)


def _comparable(days: IndexArray) -> IndexArray:
    """Give the earlier days of the last day's weekday, or all if there is none."""
    earlier = days[:-1]
    same_weekday = earlier[earlier % 7 == days[-1] % 7]
    return same_weekday if len(same_weekday) else earlier


def _end_of_data(records: Records, step: int) -> int | None:
    """Find when the last day's data ends, or None if the silence after it is ordinary."""
    records = records.take(~records.blank)
    if not len(records.moments):
        return None
    last = records.moments.max()
    day, second = np.divmod(records.moments, DAY)
    later = second > last % DAY
    later_calls = pd.Series(records.values[later]).groupby(day[later]).sum()
    earlier = _comparable(np.sort(pd.unique(day)))
    usual = later_calls.reindex(earlier, fill_value=0).median()
    if len(earlier) and usual < _SURPRISING_SILENCE:
        return None
    start = int(last % DAY // step * step)
    if records.layout != "log":
        return int(last % DAY) + step
    # The last call's interval counts as whole if its remainder could well have been silent.
    rate = np.count_nonzero(records.moments > last - step) / step
    resolution = 1 if (second[-1000:] % MINUTE).any() else MINUTE
    remainder = start + step - last % DAY - resolution
    return start + step if rate * remainder < _SURPRISING_SILENCE else start


def _doubt_trailing_zeros(table: pd.DataFrame, notes: Notes) -> None:
    """Some exports write zeros for the hours still to come."""
    trailing = np.logical_and.accumulate(table.iloc[-1].to_numpy()[::-1] == 0)[::-1]
    if not trailing.any() or len(table) < 2:
        return
    usual = table.loc[_comparable(table.index.to_numpy()), trailing].sum(axis=1).median()
    if usual >= 4 * _SURPRISING_SILENCE:
        start = label(table.columns[trailing][0])
        notes.doubts.append(
            f"The last day has only zeros from {start}, where about {usual:,.0f} is usual. "
            f"If it is unfinished, give --cutoff {start}."
        )


def _merge_intervals(
    table: pd.DataFrame, step: int, options: Options, notes: Notes
) -> pd.DataFrame:
    wanted = options.step or step
    if wanted % step or table.columns[0] % step:
        raise ValueError(
            f"The file's {step // MINUTE}-minute intervals from {label(table.columns[0])} cannot "
            f"be added up to {wanted // MINUTE}-minute ones. Give another --interval, or none."
        )
    groups = table.columns.to_numpy() // wanted * wanted
    # A part that its weekday never has is closed; any other gap makes the sum unknown.
    weekdays = table.notna().groupby(table.index.to_numpy() % 7)
    is_rare = weekdays.transform("size").to_numpy()[:, None] < 3
    is_gap = table.isna() & (weekdays.transform("any").to_numpy() | is_rare)
    sums = table.T.groupby(groups).sum(min_count=1).T
    notes.remarks.append(f"Added up the file's {step // MINUTE}-minute intervals.")
    starts, n_parts = np.unique(groups, return_counts=True)
    for start, count in zip(starts, n_parts * step, strict=True):
        if count < wanted and options.absent != "zero":
            notes.remarks.append(f"{label(start)} covers only {count // MINUTE} minutes.")
    return sums.mask(is_gap.T.groupby(groups).any().T)


def _without_future_days(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty rows that a template holds for days to come, but for today's."""
    known = np.flatnonzero(table.notna().any(axis=1))
    if not len(known):
        raise ValueError("The file has no values, only empty cells. Export it again.")
    is_finished = pd.notna(table.iloc[known[-1], -1])
    return table.iloc[: known[-1] + 1 + is_finished]
