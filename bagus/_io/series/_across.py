"""Tables with their periods across the top, such as those of the World Bank and Eurostat."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.series._times import TIMES, holds_dates, holds_years
from bagus._io.tables import Column, Table, TypedColumn, check_cells, counted, listed
from bagus._io.tables.spelling import Kind, is_missing, kind_of, words
from bagus._time._period_spelling import read_label, read_part, read_year
from bagus._utils._text import fold

# Only whole cycles count, since M1, M2 and M3 may as well be measures of money.
_CYCLES = {("quarter", 4), ("month", 12), ("week", 52), ("week", 53), ("day", 31)}
_CYCLES |= {("", 12), ("", 31), ("", 52), ("", 53)}
_NAMELESS = {"column", "index", "unnamed"}
_CORNER = re.compile(r"(.+)[\\/]time(?:_period)?\s*", re.IGNORECASE)
_FLAGS = re.compile(r"(?<=[\d:]) [@a-z]*\s*$", re.IGNORECASE)


def find_across(table: Table, when: list[Column]) -> list[Column]:
    """Find the columns that are headed by periods, or by months where rows are years."""
    has_years = bool(when) and holds_years(when[0])
    if has_years:
        units = {c: part.unit for c in table.columns if (part := read_part(fold(c.name)))}
        for unit, _ in _CYCLES & set(Counter(units.values()).items()):
            return [column for column in units if units[column] == unit]
    # Under a heading such as 'item', what looks like a date may be a code.
    is_first = when and when[0].position == 1 and words(when[0].name) & (TIMES | _NAMELESS)
    if is_first and (has_years or holds_dates(when[0])):
        return []
    found = [c for c in table.columns if read_label(c.name, True) or kind_of(c.name) is Kind.DATE]
    if not found or (len(found) == len(table.columns) and len(table.rows) > 1):
        return []
    beyond = set(table.columns[table.columns.index(found[0]) :]) - set(found)
    n_others = sum(column.kind is Kind.NUMBER for column in beyond)
    return found if len(found) > max(n_others, bool(when)) else []


def melt(table: Table, across: list[Column]) -> Table:
    """Give a row for each row and period. The last two columns are the period and the value."""
    first, chosen = table.columns.index(across[0]), set(across)
    others = [column for column in table.columns[first:] if column not in chosen]
    labels = table.columns[:first] + [column for column in others if column.kind is Kind.TEXT]
    if names := [column.name for column in others if column.kind is Kind.NUMBER]:
        table.notes.remarks.append(f"Left out {listed(names)}.")
    n_rows, n_periods = len(table.rows), len(across)
    check_cells(n_rows * n_periods, len(labels) + 2)
    values = across[0].joined(across)
    if labels and (corner := _CORNER.fullmatch(labels[0].name)):
        # Eurostat joins a series' codes by commas, and puts flags after its values.
        codes = pd.Series(labels[0].cells).str.split(",", expand=True).fillna("").to_numpy(object)
        labels[:1] = map(Column, corner[1].split(","), codes.T)
        values = values.with_cells(values.map(lambda cell: _FLAGS.sub("", cell), object))
    has_values = ~is_unknown(values).reshape(n_periods, n_rows).all(axis=0)
    if not has_values.any():
        raise ValueError("The table has periods across the top, but no values. Export it again.")
    if n_empty := int((~has_values).sum()):
        table.notes.remarks.append(f"Left out {counted(n_empty, 'row')} with no values.")
    rows, periods = np.divmod(np.flatnonzero(has_values.repeat(n_periods)), n_periods)
    headings = pd.Index([c.name if isinstance(c.label, tuple) else c.label for c in across])
    part = "day" if n_periods == 31 else "period"
    name = (
        "year" if read_year(across[0].name) else part if read_part(fold(across[0].name)) else "time"
    )
    long = replace(table, columns=labels).take(rows)
    values = values.take(periods * n_rows + rows).renamed("value")
    values.label = values.name
    return replace(long, columns=[*long.columns, TypedColumn(name, headings.take(periods)), values])


def is_unknown(column: Column) -> np.ndarray:
    return column.is_empty if column.dtype.kind in "iuf" else column.map(is_missing)
