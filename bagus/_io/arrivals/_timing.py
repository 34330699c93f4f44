"""Putting records on one wall clock, at the starts of intervals of one length."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.tables import Notes, counted
from bagus._time._clocks import DAY, HOUR, MINUTE
from bagus._time._dates import stray_day
from bagus._time._written_dates import to_date
from bagus._utils._notes import advice

# A day with this many evenly spaced rows shows its own interval length.
_ROWS_TO_SHOW_STEP = 6


def to_wall_clock(records: Records, options: Options, notes: Notes) -> Records:
    """Convert stamps with UTC offsets to the time zone asked for, or check that they share one."""
    has_offset = np.isfinite(records.offsets)
    if not has_offset.any():
        if options.timezone is not None:
            notes.doubts.append(
                "The times have no UTC offset" + advice(", so {--timezone} left them as written.")
            )
        return records
    if options.timezone is None:
        if np.ptp(records.offsets[has_offset]) > HOUR:
            raise ValueError(
                "The times have UTC offsets more than an hour apart. "
                + advice("Give the centre's time zone with {--timezone}.")
            )
        if not records.offsets[has_offset].any():
            notes.remarks.append(
                "Times are in UTC" + advice("; {--timezone} converts them to local time.")
            )
        return records
    utc = records.moments - np.nan_to_num(records.offsets).astype(np.intp)
    local = pd.DatetimeIndex(utc.astype("datetime64[s]"), tz="UTC").tz_convert(options.timezone)
    moments = np.where(has_offset, local.tz_localize(None).as_unit("s").asi8, records.moments)
    notes.remarks.append(f"Converted the times to {options.timezone}.")
    return replace(records, moments=moments, offsets=(moments - utc).astype(float))


def drop_excluded(records: Records, options: Options, notes: Notes) -> Records:
    """Leave out the dates that the user excluded."""
    if not len(options.excluded_days):
        return records
    if not records.has_dates:
        raise ValueError("The file has no dates" + advice(", so {--exclude} cannot apply."))
    days = records.moments // DAY
    excluded = np.isin(days, options.excluded_days)
    if excluded.all():
        raise ValueError(advice("{--exclude} leaves no days. Exclude fewer."))
    notes.remarks.append(f"Excluded {counted(len(np.unique(days[excluded])), 'day')}.")
    return records.take(~excluded)


def check_span(records: Records, notes: Notes) -> None:
    """Refuse a date far from the others, which would otherwise become the day to forecast."""
    days = records.moments // DAY
    if records.has_dates and (found := stray_day(days)):
        stray, where = found
        raise ValueError(
            f"Row {notes.place(records.rows[days == stray].min())} is dated {where}. "
            + advice("Correct its year, or give {--exclude:{date}}.", date=to_date(stray))
        )


def to_interval_starts(records: Records, options: Options, notes: Notes) -> tuple[Records, int]:
    """Snap a table's stamps to interval starts, counted from the day's, and give the length."""
    written, records = records.moments, _snap(records, notes)
    step = records.length or _usual_step(records.moments) or options.step or HOUR // 2
    phases = records.moments % DAY % step
    usual_phase = np.bincount(phases).argmax()
    for position in np.flatnonzero(phases != usual_phase)[:1]:
        raise ValueError(
            f"Row {notes.place(records.rows[position])} is at {records.when(position)}, off "
            f"the {step // MINUTE}-minute steps of the others. "
            + advice("Correct it, or give {--layout:log} if each row is a call.")
        )
    are_ends = options.stamps == "end" or (options.stamps is None and _label_ends(records, step))
    if are_ends and records.length is None and not records.is_numbered:
        notes.remarks.append(
            "Read the times as interval ends" + advice("; {--stamps:start} says otherwise.")
        )
        records = replace(records, moments=records.moments - step)
    elif options.stamps is None and (written < records.moments).all():
        notes.doubts.append(
            "Every time falls just before an interval, and the first was read as the start of "
            f"{records.when(0)}. "
            + advice("If they mark the intervals' last moments, give {--stamps:end}.")
        )
    if options.origin and not records.has_times:
        raise ValueError(
            advice("{--day-starts} needs the intervals' times. Give {--opens} and {+--interval}.")
        )
    return replace(records, moments=records.moments - options.origin, origin=options.origin), step


def _snap(records: Records, notes: Notes) -> Records:
    moments = records.moments
    spacing = np.diff(np.unique(moments))
    snapped = (moments + MINUTE // 2) // MINUTE * MINUTE
    if len(spacing) and np.median(spacing) >= 4 * MINUTE and records.has_times:
        coarse = (moments + 150) // 300 * 300
        near = np.abs(coarse - moments) <= MINUTE
        snapped = np.where(near, coarse, snapped) if near.mean() > 0.9 else snapped
    if n_moved := np.count_nonzero(snapped != moments):
        notes.remarks.append(
            f"Moved {counted(int(n_moved), 'time')} by a minute or less, onto the intervals."
        )
    return replace(records, moments=snapped)


def _usual_step(moments: np.ndarray) -> int | None:
    """Give the shortest spacing that is common: longer ones are gaps."""
    spacings, counts = np.unique(np.diff(np.unique(moments)), return_counts=True)
    within_day = spacings < DAY // 2
    spacings, counts = spacings[within_day], counts[within_day]
    if not len(spacings):
        return None
    return int(np.gcd.reduce(spacings[counts >= min(counts.max(), 0.1 * counts.sum())]))


def _label_ends(records: Records, step: int) -> bool:
    """Stamps are ends if their column says so, or if whole days run from one step to midnight."""
    if records.length is not None or not records.has_times:
        return False
    first, last = records.moments.min() % DAY, records.moments.max() % DAY
    return records.marks == "end" if records.marks else first == step and last == 0


def day_steps(records: Records, step: int) -> np.ndarray:
    """Give each entry's interval length, which differs where the export changed part-way."""
    days, seconds = np.divmod(records.moments, DAY)
    frame = pd.DataFrame({"day": days, "second": seconds}).drop_duplicates()
    frame = frame.sort_values(["day", "second"])
    spacing = (
        frame.groupby("day")["second"].diff().groupby(frame["day"]).agg(["min", "max", "count"])
    )
    even = spacing[
        (spacing["min"] == spacing["max"]) & (spacing["count"] >= _ROWS_TO_SHOW_STEP - 1)
    ]
    return even["min"].reindex(days).fillna(step).to_numpy(dtype=np.intp)
