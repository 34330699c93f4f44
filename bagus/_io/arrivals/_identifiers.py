"""Noticing rows of a log that are legs of one call, or steps of one ticket, by any column."""

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings
from bagus._io.arrivals._calls import CHANCE, SAME_CONTACT, ask_for_identifier, closeness, row_keys
from bagus._io.arrivals._times._hours import numeric_unit
from bagus._io.tables import Column, Hashes, Table, listed
from bagus._io.tables.spelling import Kind, words
from bagus._time._clocks import MINUTE
from bagus._utils._notes import advice
from bagus._utils._typing import IndexArray

# A column of identifiers has at least so many contacts, with at most so many rows each on average.
_FEWEST_CONTACTS, _MOST_ROWS_OF_A_CONTACT = 40, 30
_FEWEST_REPEATS, _LEAST_SHARE_OF_REPEATS = 20, 0.04
# Rows this close are plainly one contact's. Anything less clear gets a warning, not a question.
_PLAINLY_CLOSE = 0.5
_OF_TIME = _headings.DATE | _headings.TIME | _headings.CALENDAR | _headings.DURATION


def notice_repeats(
    table: Table, used: list[str], moments: IndexArray, keys: Hashes, queues: IndexArray
) -> None:
    """Ask if several rows look like one contact, whatever their columns are called."""
    rows = pd.DataFrame({"queue": queues, "moment": moments, "key": keys})
    is_first = ~rows.duplicated().to_numpy()
    table, rows = table.take(is_first), rows[is_first]
    _notice_shared_seconds(table, used, rows)
    # An identifier that was found by its name is checked over the whole log instead.
    if rows["key"].duplicated().mean() > CHANCE:
        return
    others = [column for column in table.columns if column.name not in used]
    found = sorted((*each, c.name) for c in others if (each := _repeats(table, c, rows)))
    for is_party, nearness, n_distinct, name in found:
        fact = f"{len(rows):,} rows have only {n_distinct:,} values of {name!r}"
        if nearness < _PLAINLY_CLOSE and not is_party:
            raise ValueError(
                f"{fact}, and those that share one lie close in time, as the legs of a call or "
                "the steps of a ticket do. " + ask_for_identifier(name)
            )
        # People work in shifts and ring back, so their rows are somewhat close anyway.
        is_close = nearness < (_PLAINLY_CLOSE if is_party else SAME_CONTACT)
        if is_close or (_headings.names_key(name) and not is_party):
            table.notes.doubts.append(
                f"{fact}, and every row was counted. " + ask_for_identifier(name)
            )
            return


def _repeats(table: Table, column: Column, rows: pd.DataFrame) -> tuple[bool, float, int] | None:
    """For a column that repeats as an identifier would, give its nearness and its size.

    First comes whether it is named for a person, who may well ring twice.
    """
    name, is_key = words(column.name), _headings.names_key(column.name)
    if column.kind in (Kind.DATE, Kind.CLOCK, Kind.MISSING) or column.is_empty.mean() > 0.5:
        return None
    if not is_key and (name & _OF_TIME or _is_measure(column)):
        return None
    pairs = rows.assign(key=row_keys(table, column.name))[~column.is_empty]
    n_distinct, n_repeats = pairs["key"].nunique(), pairs.duplicated(["queue", "key"]).sum()
    is_rare = n_repeats < max(_FEWEST_REPEATS, _LEAST_SHARE_OF_REPEATS * len(rows))
    if is_rare or n_distinct < max(_FEWEST_CONTACTS, len(pairs) / _MOST_ROWS_OF_A_CONTACT):
        return None
    nearness = closeness(pairs["key"].to_numpy(), pairs["moment"].to_numpy())
    is_party = bool(name & _headings.PARTY) and not name & _headings.CONTACT
    return is_party, nearness, n_distinct


def _is_measure(column: Column) -> bool:
    """Tell fractions and Unix times from identifiers, such as Asterisk's 1709280000.17."""
    has_point = column.kind is Kind.NUMBER and any("." in text for text in column.sample)
    return has_point != bool(numeric_unit(column))


def _notice_shared_seconds(table: Table, used: list[str], rows: pd.DataFrame) -> None:
    """Ask if far more rows share their second than chance explains."""
    is_shared = rows.duplicated(["queue", "moment"])
    distinct = rows[~is_shared].sort_values(["queue", "moment"])["moment"].to_numpy()
    if len(distinct) < 50 or len(np.unique(distinct % MINUTE)) < MINUTE / 2:
        return
    # By chance, a call's own second is no likelier to hold another than the next second is.
    if is_shared.mean() < 0.05 + 3 * (np.diff(distinct) == 1).mean():
        return
    found = f"{is_shared.mean():.0%} of the rows have the time of another, to the second"
    identifiers = []
    for column in table.columns:
        codes, cells = column.distinct
        pairs = pd.DataFrame({"moment": rows["moment"], "code": codes}).drop_duplicates()
        is_varied = len(cells) > min(len(distinct) / 10, 100)
        if column.name not in used and is_varied and len(pairs) < 1.05 * len(distinct):
            identifiers.append((-len(cells), column.name))
    if identifiers:
        names = [name for _, name in sorted(identifiers)]
        raise ValueError(
            f"{found}, and its {listed(names)}, as the legs of one call do. "
            + ask_for_identifier(names[0])
        )
    table.notes.doubts.append(
        f"{found}. "
        + advice("If they are legs of one call, give {--id-column} or {--where}; all were counted.")
    )
