"""Rows of a table that are for the same interval, or for the whole day."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.tables import ROWS_PER_PART, Notes, counted
from bagus._time._clock_changes import in_repeated_hour
from bagus._time._clocks import DAY, MINUTE
from bagus._utils._notes import advice
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_FEWEST_SUMMED = 3


def find_day_totals(
    days: IndexArray, seconds: IndexArray, queues: IndexArray, values: FloatArray
) -> BoolArray:
    """Mark rows at midnight, or at another row's time, that nearly always sum up their day."""
    counts = pd.Series(np.nan_to_num(values))
    by_day = pd.factorize(days * (queues.max() + 1) + queues)[0]
    is_busy = (counts > 0).groupby(by_day).transform("sum").to_numpy() > _FEWEST_SUMMED
    is_edge = (seconds == 0) | (seconds >= DAY - MINUTE)
    is_edge |= pd.Index(by_day * 2 * DAY + seconds).duplicated(keep=False)
    is_sum = is_edge & is_busy & np.isclose(2 * counts, counts.groupby(by_day).transform("sum"))
    if not is_sum.any() or is_sum.sum() < 0.8 * len(np.unique(by_day[is_busy])):
        return is_sum & False
    # Where no interval has that time, the rest are totals too, of quiet or unfinished days.
    at_that_time = np.isin(seconds, seconds[is_sum])
    return at_that_time if at_that_time.sum() <= by_day.max() + 1 else is_sum


def settle_repeats(records: Records, step: int, options: Options, notes: Notes) -> Records:
    """Leave one entry for each interval, by the clock change or by the rule asked for."""
    repeated = pd.Index(records.moments).duplicated(keep=False)
    if not repeated.any():
        return records
    clock_change = in_repeated_hour(records.moments + records.origin, records.offsets, step)
    clock_change &= records.has_dates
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
        parts = pd.DataFrame({"moment": records.moments, "part": records.rows // ROWS_PER_PART})
        is_across_files = not parts[others].duplicated().any()
        agree = (values.transform("nunique")[others] <= 1).all()
        if options.repeated is None and not (is_across_files and agree):
            queues = (
                advice("{--queue-column:file} if the files")
                if is_across_files
                else advice("{--queue-column} if they")
            )
            raise ValueError(
                f"Rows {notes.place(rows[0])} and {notes.place(rows[1])} are both for "
                f"{records.when(first)} ({counted(n_extra, 'repeated value')} in all). "
                + advice(
                    "Give {--repeated:sum}, first or last; or {queues} are different queues; or "
                    "{--layout:log} if each row is a call.",
                    queues=queues,
                )
            )
        rule = options.repeated or "first"
        why = "" if options.repeated else ", where the files overlap and agree"
        notes.remarks.append(f"Took the {rule} for {counted(n_extra, 'repeat')}{why}.")
        chosen = values.transform(rule)
        if options.repeated == "sum":
            chosen = chosen.where(values.transform("count") == values.transform("size"))
        settled = settled.where(clock_change, chosen)
    merged = replace(
        records, values=settled.to_numpy(), blank=records.blank & settled.isna().values
    )
    return merged.take(~pd.Index(records.moments).duplicated())
