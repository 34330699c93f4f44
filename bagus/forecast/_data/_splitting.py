"""From a table's layout to its series of floats."""

from collections.abc import Collection

import pandas as pd

from bagus._io.arrivals._options import Options
from bagus._io.arrivals._selection import Selection
from bagus._io.series._identifiers import series_codes
from bagus._io.series._layout import Layout, find_layout
from bagus._io.tables import (
    Table,
    describe_unreadable,
    listed,
    read_numbers,
    share_repeated,
    unknown_layout,
)
from bagus._io.tables.spelling import Kind
from bagus._utils._notes import Note, Option, advice
from bagus._utils._text import tidy

_HOUR = pd.Timedelta(hours=1)


def split_series(
    table: Table, options: Options, aside: Collection[str] = ()
) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """Give the series by name, and say why any cannot be read.

    A lone one has the key "", and its ``name`` is what the file's other columns say that it is.
    That of any other pairs each heading with its label, and None with its own column's heading.
    """
    table = Selection(options).keep_whole(table)
    layout = find_layout(table, options, [table.find(x, "regressor").name for x in aside])
    table, columns = layout.table, layout.values
    if layout.times is None or not columns:
        what, option = ("values", "value_column") if layout.times else ("dates", "date_column")
        raise unknown_layout(
            f"Found no {what} among the columns {listed(c.name for c in table.columns)}. "
            + advice("Name their column with {option:flag}.", option=Option(option))
        )
    times = _as_meant(layout.times.index, layout, options.timezone)
    times = times.rename(times.name if isinstance(times.name, str) else None)
    numbers = read_numbers(table, columns, options.decimal)
    texts = [c for c in layout.others if c.kind is Kind.TEXT and c.n_distinct == 1]
    shared = tuple((c.name, tidy(c.distinct[1][0])) for c in texts) or None
    series, faults = {}, {}
    for labels, rows in layout.rows_by_series().items():
        shown = ["(blank)" if pd.isna(label) else str(label) for label in labels]
        own = [(column.name, label) for column, label in zip(layout.ids, shown, strict=True)]
        for index, column in enumerate(columns):
            pairs = (*own, *([(None, column.name)] if columns[1:] else []))
            name = " / ".join(label for _, label in pairs)
            values = pd.Series(numbers.values[rows, index], times[rows])
            if (unreadable := rows[numbers.unreadable[rows, index]]).size:
                # In a table with periods across the top, the cell lies under its period.
                under = layout.when[-1]
                place = column if under.position else column.renamed(under.cells[unreadable[0]])
                faults[name] = describe_unreadable(table, place, unreadable[0])
            elif (again := rows[values.index.duplicated()]).size and options.repeated is None:
                faults[name] = _ask_about_repeats(layout, again[0], 5 * len(again) > len(rows))
            elif options.repeated == "sum":
                series[name] = values.groupby(level=0).sum(min_count=1).rename(pairs or shared)
            else:
                values = values.groupby(level=0).agg(options.repeated or "first")
                series[name] = values.rename(pairs or shared)
    by = listed(column.name for column in layout.when + layout.ids)
    table.notes.remarks.insert(0, f"Read {listed(column.name for column in columns)} by {by}.")
    table.notes.close()
    return series, faults


def _as_meant(times: pd.Index, layout: Layout, zone: str | None) -> pd.Index:
    """Daily values belong to their local dates, at whatever time they were written down."""
    if not isinstance(times, pd.DatetimeIndex):
        return times
    notes = layout.table.notes
    if zone and times.tz:
        times = times.tz_convert(zone)
        notes.remarks.append(f"Converted the times to {zone}.")
    elif zone:
        notes.doubts.append(advice("The times have no offset, so {--timezone} left them alone."))
    days = times.tz_localize(None).normalize()
    clocks = (times.tz_localize(None) - days).unique()
    if len(clocks) == 1 or share_repeated(days, series_codes(layout.ids, len(days))) > 0.2:
        return times
    if times.tz and not zone and len(clocks) == 2 and abs(clocks[0] - clocks[1]) == _HOUR:
        raise ValueError(
            "The time of day moves by an hour, as it does in another time zone than the data's. "
            + advice("Name that zone with {--timezone}, such as Europe/Berlin.")
        )
    notes.remarks.append("The times of day vary, so only the dates are used.")
    return days


def _ask_about_repeats(layout: Layout, row: int, are_many: bool) -> Note:
    time = str(layout.times and layout.times.index[row]).removesuffix(" 00:00:00")
    remedy = "Give {--repeated:sum}, {--repeated:first} or {--repeated:last}. "
    if are_many:
        remedy = "If each row is a sale, give {--repeated:sum} {+--absent:zero}. "
    labels = [column.name for column in layout.others if 1 < column.n_distinct < len(column) / 2]
    return (
        f"Row {layout.table.place(row)} repeats {time}. "
        + advice(remedy)
        + advice("If the rows are of several series, name their {--series-column}.", among=labels)
    )
