"""Tables with dates or weekdays across the top, or with two rows of headings."""

from dataclasses import replace

import numpy as np

from bagus._io.arrivals import _roles
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._shapes._captions import WEEK_ENDING
from bagus._io.arrivals._shapes._outline import holds_weekdays
from bagus._io.arrivals._shapes._weeks import date_weeks
from bagus._io.arrivals._times._stamps import holds_times, read_days
from bagus._io.tables import Column, Table, check_cells, check_columns, listed, unknown_layout
from bagus._io.tables.spelling import Kind, is_total, kind_of, words
from bagus._time._spelling import weekday_of
from bagus._time._written_dates import to_date

# 1 January 1970, day zero, was a Thursday.
_WEEKDAY_OF_1970 = 3
_MOST_FOOTNOTES, _LEFTMOST = 30, 5
_MOST_COLUMNS = 2000  # unless they are dates; a day has 1,440 minutes


def melt(table: Table, options: Options) -> Table:
    """Give a row for each row and date across the top, and a column for each measure."""
    table = _with_dated_weeks(table, options)
    if not _find_across(table):
        check_columns(len(table.columns), _MOST_COLUMNS)
        return _date_weekday_rows(table, options)
    table = _without_footnotes(table)
    across = _find_across(table)
    labels = list(dict.fromkeys(label for label, _ in across))
    measures = list(dict.fromkeys(measure for _, measure in across))
    others = [column for column in table.columns if column not in across.values()]
    if totals := [column.name for column in others if is_total(column.name)]:
        table.notes.remarks.append(f"Left out {listed(totals)}.")
    n_rows = len(table.rows)
    check_cells(n_rows * len(labels), len(others) + len(measures), n_rows * len(table.columns))
    # Each date's rows keep their order, which labels written once for a group rely on.
    long = replace(table, columns=[c for c in others if c.name not in totals]).take(
        np.tile(np.arange(n_rows), len(labels))
    )
    blank = np.full(n_rows, "", dtype=object)
    values = [
        Column(
            m, np.concatenate([across[a, m].cells if (a, m) in across else blank for a in labels])
        )
        for m in measures
    ]
    cells = np.repeat(np.array(labels, dtype=object), n_rows)
    if weekday_of(labels[0]) is not None:
        long = _date_weekdays(long, cells, options)
    else:
        name = "date" if kind_of(labels[0]) is Kind.DATE else "time"
        taken = {column.name for column in long.columns}
        long.columns.append(Column(name + " (heading)" * (name in taken), cells))
    return replace(long, columns=long.columns + values)


def _with_dated_weeks(table: Table, options: Options) -> Table:
    """Where weekdays go across or down, and there are no dates, look for numbered weeks."""
    names = [column.levels[0] if column.levels else column.name for column in table.columns]
    if len(weekdays := [day for day in map(weekday_of, names) if day is not None]) < 2:
        down = next(filter(holds_weekdays, table.columns[:_LEFTMOST]), None)
        days = [] if down is None else map(weekday_of, down.distinct[1])
        weekdays = [day for day in days if day is not None]
    if not weekdays or _roles.has_days(table):
        return table
    # Only weekdays in the order of time show on which one a week starts.
    is_in_order = (np.diff((np.array(weekdays) - weekdays[0]) % 7) >= 0).all()
    return date_weeks(table, weekdays[0] if is_in_order and weekdays[0] > 4 else 0, options.year)


def _without_footnotes(table: Table) -> Table:
    """Drop the notes below the data while they are still below it, and only once."""
    rows = table.as_lists(slice(-_MOST_FOOTNOTES, None))
    is_note = np.zeros(len(table.rows), dtype=bool)
    for offset, row in enumerate(reversed(rows[1:]), start=1):
        if not table.is_aside(row, below_data=True):
            break
        is_note[-offset] = True
    return table.without(is_note)


def _find_across(table: Table) -> dict[tuple[str, str], Column]:
    """Find the columns to be turned, by their date or time and their measure."""
    if stacked := [column for column in table.columns if column.levels]:
        return {(column.levels[0], column.levels[1]): column for column in stacked}
    named = [column for column in table.columns if not is_total(column.name)]
    dates = [column for column in named if kind_of(column.name) is Kind.DATE]
    weekdays = [column for column in named if weekday_of(column.name) is not None]
    if len(dates) == 1 and (dates[0].kind is not Kind.NUMBER or len(named) > 3):
        dates = []
    if not dates and len(weekdays) > 1 and _roles.find_date_column(table, Options()) is not None:
        dates = weekdays
    # A repeated heading has had a number put after it.
    for column in dates:
        if column.name.endswith(" (2)"):
            raise unknown_layout(f"Two columns are headed {column.name[:-4]!r}. Keep one.")
    return {(column.name, "value"): column for column in dates}


def _date_weekday_rows(table: Table, options: Options) -> Table:
    """Give their own dates to rows that have only their week's date and their weekday."""
    names = next(filter(holds_weekdays, table.columns), None)
    dated = [column for column in table.columns if column.kind is Kind.DATE]
    if names is None or len(dated) != 1 or holds_times(dated[0]):
        return table
    is_day = np.array([weekday_of(name) is not None for name in names.cells]) & ~dated[0].is_empty
    pairs = set(zip(dated[0].cells[is_day], names.cells[is_day], strict=True))
    if len(pairs) < 2 * len({date for date, _ in pairs}):
        return table
    others = [column for column in table.columns if column is not names]
    return _date_weekdays(replace(table, columns=others), names.cells, options)


def _date_weekdays(table: Table, names: np.ndarray, options: Options) -> Table:
    """Date each weekday by the first day of its week, or by the last if its column says so."""
    weeks = _roles.find_date_column(table, options)
    if weeks is None:
        raise unknown_layout(
            "The columns are weekdays, but no date tells the week. Add its first day."
        )
    first = read_days(weeks := weeks.carried(), options)
    if weeks.name == WEEK_ENDING or words(weeks.name) & {"end", "ending"}:
        first = first - 6
    weekdays = np.array([weekday_of(name) for name in names], dtype=float)
    days = first + (weekdays - first - _WEEKDAY_OF_1970) % 7
    # What is no weekday, such as 'Total', stays to be judged with the other such rows.
    labels = np.where(np.isnan(weekdays), names, weeks.cells)
    dates = [str(to_date(d)) if d == d else cell for d, cell in zip(days, labels, strict=True)]
    others = [column for column in table.columns if column.name != weeks.name]
    return replace(table, columns=[*others, Column("date", np.array(dates, dtype=object))])
