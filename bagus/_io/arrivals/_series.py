"""Reading a file of any regular series: a row per day or month, or an export of intervals."""

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings, _measures, _roles
from bagus._io.arrivals._companions import dated_rows, has_times
from bagus._io.arrivals._labels import drop_asides
from bagus._io.arrivals._options import Options, as_list
from bagus._io.arrivals._selection import Selection
from bagus._io.tables import (
    Column,
    Table,
    describe_unreadable,
    listed,
    read_numbers,
    unknown_layout,
)
from bagus._io.tables.spelling import Kind, words
from bagus._time._stamps import first_of_month
from bagus._utils._notes import advice
from bagus._utils._text import fold, tidy


def has_intervals(table: Table, options: Options) -> bool:
    """Tell whether a table has times of day, and so is for `read_queues`."""
    if _months(table, options) is not None:
        return False
    when = _roles.find_when(table, options)
    return when is not None and has_times(table, when)


def read_series(table: Table, options: Options) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """Read values by date or by month, and say why any series cannot be.

    A lone one has the key "", and its ``name`` is what the file's other columns say that it is.
    That of any other pairs each heading with its label, and None with its own column's heading.
    """
    selection = Selection(options)
    table = selection.keep(table)
    selection.close(table, len(table.rows))
    if (months := _months(table, options)) is not None:
        column, firsts = months
        table, kept = drop_asides(table, {column: firsts.isna()})
        times, taken = firsts[kept], [column.name]
    elif (when := _roles.find_when(table, options)) is not None and when.has_dates:
        (table, times), taken = dated_rows(table, options), list(when.dates)
    else:
        raise unknown_layout(
            f"Found no dates among the columns {listed(c.name for c in table.columns)}. "
            + advice("Name their column with {--date-column}.")
        )
    times = times.rename(taken[0])  # A heading may say that the dates are the ends of weeks.
    columns = _value_columns(table, taken, options)
    taken += [column.name for column in columns]
    by = _measures.find_queue_columns(table, taken, times.asi8, options)
    codes, labels = _measures.code_queues(table, by)
    numbers = read_numbers(table, columns, options.decimal)
    names = _measures.name_by_value(labels, [column.name for column in columns])
    series, faults = {}, {}
    cells = {x: np.asarray(table.find(x, "queue_column").cells) for x in by}
    for name, (code, index) in zip(names, np.ndindex(len(labels), len(columns)), strict=True):
        rows = np.flatnonzero(codes == code)
        if options.queue not in (None, "all") and fold(name) != fold(str(options.queue)):
            continue
        if (unreadable := rows[numbers.unreadable[rows, index]]).size:
            faults[name] = describe_unreadable(table, columns[index], unreadable[0])
        elif (again := rows[times[rows].duplicated()]).size and options.repeated is None:
            faults[name] = (
                f"Row {table.place(again[0])} repeats {times[again[0]]:%Y-%m-%d}. "
                + advice(
                    "Give {--repeated:sum}, first or last; or name the series' {--queue-column}."
                )
            )
        else:
            series[name] = _one(pd.Series(numbers.values[rows, index], times[rows]), options)
            own = [(x, tidy(cells[x][rows[0]]) or "(blank)") for x in by]
            series[name].name = (*own, *([(None, columns[index].name)] if columns[1:] else []))
    if not series and not faults:
        raise ValueError(f"There is no series {options.queue!r}. The file has {listed(labels)}.")
    table.notes.remarks.insert(
        0, f"Read {listed(c.name for c in columns)} by {listed(taken[: -len(columns)] + by)}."
    )
    table.notes.close()
    if "" in series:
        series[""].name = _constant_labels(table, taken)
    return _without_totals(series, table, options), faults


def _constant_labels(table: Table, taken: list[str]) -> tuple[tuple[str, str], ...] | None:
    """Give each heading under which all rows have one text, with that text."""
    others = [x for x in table.columns if x.name not in taken and x.kind is Kind.TEXT]
    return (
        tuple((x.name, tidy(x.distinct[1][0])) for x in others if len(x.distinct[1]) == 1) or None
    )


def _months(table: Table, options: Options) -> tuple[Column, pd.DatetimeIndex] | None:
    """Find a column of months or quarters, such as 2024-03, or the same as a year and a month."""
    named = options.date_column and table.find(options.date_column, "date_column")
    if not named and _roles.has_days(table):
        named = _roles.find_date_column(table, options)
    by_name = {fold(column.name): column for column in table.columns}
    candidates = [named] if named else list(table.columns)
    if not named and "year" in by_name:
        part = next((by_name[name] for name in ("month", "quarter") if name in by_name), None)
        cells = by_name["year"].cells + "-01"
        if part is not None:
            is_bare = fold(part.name) == "quarter" and part.sample[0].isdecimal()
            cells = by_name["year"].cells + ("-q" if is_bare else "-") + part.cells
        candidates.append(by_name["year"].with_cells(cells))
    for column in candidates:
        if column.sample and np.mean([bool(first_of_month(x)) for x in column.sample]) > 0.8:
            firsts = [first_of_month(fold(cell)) for cell in column.cells]
            return column, pd.DatetimeIndex(firsts, name="date")
    return None


def _value_columns(table: Table, taken: list[str], options: Options) -> list[Column]:
    """Several columns of numbers may be several series, or one and its price; so ask."""
    if options.value_column is not None:
        return [table.find(name, "value_column") for name in as_list(options.value_column)]
    columns = _measures.value_candidates(table, taken, options)
    columns = [
        column
        for column in columns
        if not words(column.name) <= _headings.CALENDAR | {"quarter"} or not words(column.name)
    ]
    if len(columns) > 1:
        columns = _measures.plain_count(table, columns, options) or columns
    if len(columns) != 1:
        names = listed(column.name for column in columns or table.columns)
        raise ValueError(
            f"{'Several' if columns else 'None of the'} columns hold numbers: {names}. "
            + advice(
                "Choose with {--value-column}, once for each series.",
                among=[c.name for c in columns],
            )
        )
    return columns


def _one(values: pd.Series, options: Options) -> pd.Series:
    by_time = values.groupby(level=0)
    values = (
        by_time.sum(min_count=1)
        if options.repeated == "sum"
        else by_time.agg(options.repeated or "first")
    )
    if options.absent == "zero":  # The forecaster adds the absent rows, once it knows the step.
        values = values.fillna(0)
    if options.negative == "unknown":
        values = values.where(values >= 0)
    return values


def _sum_of(series: dict[str, pd.Series], options: Options) -> pd.Series:
    times = pd.DataFrame(series).index
    absent = 0.0 if options.absent == "zero" else np.nan
    table = pd.DataFrame({x: each.reindex(times, fill_value=absent) for x, each in series.items()})
    return table.sum(axis=1, skipna=False)


def _without_totals(
    series: dict[str, pd.Series], table: Table, options: Options
) -> dict[str, pd.Series]:
    totals = [name for name in series if _headings.names_total(name)]
    if totals and len(totals) < len(series):
        table.notes.remarks.append(f"Left out the rows for {listed(totals)}.")
        series = {name: values for name, values in series.items() if name not in totals}
    if options.queue == "all" and series:
        return {"": _sum_of(series, options)}
    return series
