"""Weeks that are named by their number, as in 'Week 10, 2024'."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from bagus._io.tables import Column, Table, unknown_layout
from bagus._io.tables.spelling import Kind
from bagus._utils._notes import advice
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
        matches = [_WEEK.search(text) for text in texts]
        mondays = _mondays(matches, year)
        # A week that is laid out from Sunday has the one before its Monday.
        firsts = [x and str(x - dt.timedelta(-first_weekday % 7)) for x in mondays]
        example, monday = next((m[0], x) for m, x in zip(matches, mondays, strict=True) if m)
        note = f"Read weeks by their ISO numbers, so that {example!r} has Monday {monday}."
        if first_weekday == 0:
            table.notes.remarks.append(note)
        else:
            table.notes.doubts.append(
                f"{note} The file's weeks start on another day, so check that date."
            )
        # What else a title says may name a queue.
        rest = [_WEEK.sub("", cell).strip(" ,:-") * (not word) for cell in column.cells]
        columns = [c for c in table.columns if c is not column and fold(c.name) != "year"]
        if len(set(rest) - {""}) > 1:
            columns.append(column.with_cells(np.array(rest, dtype=object)))
        dates = np.array([first or "" for first in firsts], dtype=object)
        return replace(table, columns=[*columns, Column("Week of", dates)])
    return table


def _mondays(matches: list[re.Match[str] | None], year: int | None) -> list[dt.date | None]:
    mondays: list[dt.date | None] = []
    latest = 0
    for match in matches:
        if match is None:
            mondays.append(None)
            continue
        number, own = int(match[2]), match[1] or match[3]
        if own is None and year is None:
            raise ValueError(
                f"{match[0]!r} has no year. " + advice("Give that of the first with {--year}.")
            )
        # Without a year of their own, weeks that start again from 1 are the next year's.
        year, latest = int(own or year + (number < latest - 26)), number  # type: ignore[operator]
        try:
            mondays.append(dt.date.fromisocalendar(year, number, 1))
        except ValueError:
            raise unknown_layout(
                f"{year} has no ISO week {number}. Write each week's first day instead."
            ) from None
    return mondays
