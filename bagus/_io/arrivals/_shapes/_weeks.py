"""Weeks that are named by their number, as in 'Week 10, 2024'."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.tables import Table, TypedColumn
from bagus._io.tables.spelling import Kind
from bagus._time._labels import join_parts
from bagus._time._period_starts import Conventions
from bagus._utils._text import fold

_WORD = r"(?<![a-z])(?:week|wk|kw|cw|w|woche|semaine|semana)\.?(?: (?:no|nr|number)\.?)?[ :#]*"
_YEAR = r"(?:19|20)\d\d"
_WEEK = re.compile(
    rf"(?:({_YEAR})[ ,/-]*)?{_WORD}(\d\d?)(?!\d)(?:(?:[ ,/(-]| of )+({_YEAR})\)?)?(?![\d:.])",
    re.IGNORECASE,
)


def names_week(text: str) -> bool:
    return _WEEK.search(text) is not None


def date_weeks(table: Table, first_weekday: int, year: int | None) -> Table:
    """Put each week's first day in place of its number, if a column holds numbered weeks."""
    years = next((c.cells for c in table.columns if fold(c.name) == "year"), None)
    for column in table.columns:
        # The word may stand in the heading alone, and the year in a column of its own.
        word = "" if any(map(names_week, column.sample)) else f"{column.name} "
        if column.kind is Kind.DATE or not any(names_week(word + x) for x in column.sample):
            continue
        texts = word + column.cells + ("" if years is None else " " + years)
        found = [_WEEK.search(text) for text in texts]
        parts = {"week": np.array([f"W{x[2]}" if x else "" for x in found], dtype=object)}
        if has_years := all(x[1] or x[3] for x in found if x):
            parts = {"year": np.array([(x and (x[1] or x[3])) or "" for x in found])} | parts
        starts = join_parts(parts, has_years, said := Conventions(year=year)).index
        if said.doubts:
            raise ValueError("A week's number is no ISO week. Write each week's first day instead.")
        # A week that is laid out from Sunday has the one before its Monday.
        firsts = starts - pd.to_timedelta(-first_weekday % 7, "D")
        example, start = next((x[0], y) for x, y in zip(found, starts, strict=True) if x)
        note = f"Read weeks by their ISO numbers, so that {example!r} has {start:%A %Y-%m-%d}."
        if first_weekday:
            table.notes.doubts.append(note + " The file's weeks start on another day, so check it.")
        else:
            table.notes.remarks.append(note)
        # What else a title says may name a queue.
        rest = column.map(lambda cell: _WEEK.sub("", cell).strip(" ,:-"), object)
        columns = [c for c in table.columns if c is not column and fold(c.name) != "year"]
        if not word and len(set(rest) - {""}) > 1:
            columns.append(column.with_cells(rest))
        return replace(table, columns=[*columns, TypedColumn("Week of", firsts)])
    return table
