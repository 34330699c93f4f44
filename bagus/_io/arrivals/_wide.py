"""From a table with a row per day to records."""

import numpy as np

from bagus._io.arrivals import _roles
from bagus._io.arrivals._clocks import DAY, Clocks
from bagus._io.arrivals._labels import (
    drop_asides,
    find_again,
    mend_afternoons,
    number_intervals,
    runs_to_day_end,
)
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.arrivals._stamps import (
    read_days,
)
from bagus._io.tables import Column, Table, describe_unreadable, listed, read_numbers
from bagus._io.tables.spelling import is_total
from bagus._utils._typing import FloatArray


def read_wide(
    table: Table,
    dates: Column | None,
    columns: list[Column],
    clocks: Clocks | None,
    options: Options,
) -> Records:
    """Make a record of each cell."""
    if dates is not None:
        days = read_days(dates, options)
        table, kept = drop_asides(table, {dates: np.isnan(days)})
        days = days[kept]
    else:
        labels = table.columns[0]
        table, _ = drop_asides(table, {labels: np.array([is_total(c) for c in labels.cells])})
        days = np.arange(len(table.rows), dtype=float)
    if totals := [column.name for column in table.columns if is_total(column.name)]:
        table.notes.remarks.append(f"Left out {listed(totals)}.")
    columns = find_again(table, columns)
    taken = columns + find_again(table, [dates] if dates else [])
    queues, names = _roles.find_queues(table, taken, days, options) or (0, [""])

    if clocks is None:
        seconds, has_times = number_intervals(np.arange(len(columns)), options)
    else:
        for position in np.flatnonzero(np.isnan(clocks.seconds))[:1]:
            raise ValueError(f"The heading {columns[position].name!r} is no time. Correct it.")
        seconds, has_times = _carry_past_midnight(mend_afternoons(clocks, table)), True
    numbers = read_numbers(table, columns, options.decimal)
    shape = numbers.values.shape
    queues = np.broadcast_to(queues, len(days))
    return Records(
        moments=(days[:, None] * DAY + seconds).astype(np.intp).ravel(),
        values=numbers.values.ravel(),
        blank=numbers.blank.ravel(),
        offsets=np.broadcast_to(np.nan, numbers.values.size),
        rows=np.repeat(table.rows, shape[1]),
        queues=np.repeat(queues, shape[1]),
        queue_names=names,
        layout="wide",
        description="a row per day" + (f" (dates in {dates.name!r})" if dates else ""),
        length=clocks.length if clocks else options.step,
        has_dates=dates is not None,
        has_times=has_times,
        marked_as_ends=runs_to_day_end(seconds),
        faults={
            int(queues[row]): describe_unreadable(table, columns[index], row)
            for row, index in np.argwhere(numbers.unreadable)[::-1]
        },
    )


def _carry_past_midnight(seconds: FloatArray) -> FloatArray:
    """Move the columns that follow 23:30 in a header to the next day."""
    steps = np.diff(seconds)
    wraps = (steps < 0) & (steps + DAY == np.median(steps))
    return seconds + DAY * np.cumsum(np.append(False, wraps))
