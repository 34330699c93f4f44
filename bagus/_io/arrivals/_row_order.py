"""The times of the rows of a table of variables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bagus._io.arrivals._headings import DATE, TIME
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._times._stamps import holds_dates, holds_times, read_stamps
from bagus._io.tables import Column, Table
from bagus._io.tables.spelling import Kind, words
from bagus._time._clocks import DAY
from bagus._utils._identifiers import names_time
from bagus._utils._typing import IndexArray


def read_row_times(
    table: Table, variables: list[str], subjects: pd.Series | None, *, are_needed: bool
) -> pd.Series | None:
    """Give the rows' times, if they put the rows of each of the ``subjects`` in one order."""
    as_written = np.arange(len(table.rows))
    others = [column for column in table.columns if column.name not in variables]
    # A number such as 61617 may be a day's, but only if its column is named for time.
    dated = [
        column
        for column in others
        if column.sample
        and (column.kind is not Kind.NUMBER or words(column.name) & (DATE | TIME))
        and holds_dates(column)
    ]
    people = np.zeros_like(as_written) if subjects is None else pd.factorize(subjects)[0]
    if not dated:
        # In a panel such a column repeats, and so has been read as a variable.
        return _counted_times(others if subjects is None else table.columns, people)
    clocks = [column for column in others if column.kind is Kind.CLOCK]
    times = None if holds_times(dated[0]) else [*clocks, None][0]
    readings = _possible_readings(dated[0], times, people)
    plain = [order.tobytes() for order in (as_written, as_written[::-1])]
    if order := next((each for each in plain if each in readings), None):
        return readings[order]
    if len(readings) == 1 == len(dated):
        return next(iter(readings.values()))
    if are_needed:
        table.notes.doubts.append(
            f"The rows are not in the order of {dated[0].name!r}, and it does not show one order "
            "to put them in. Lags take them as they stand; sort the file if that is wrong."
        )
    return None


def _counted_times(columns: Sequence[Column], people: IndexArray) -> pd.Series | None:
    """Find a column such as ``year`` or ``wave`` that runs one way through each person's rows."""
    for column in columns:
        if column.kind is Kind.NUMBER and names_time(column.name):
            times = pd.to_numeric(pd.Series(column.cells, name=column.name), errors="coerce")
            directions = set(np.sign(times.groupby(people).diff().dropna()))
            if times.notna().all() and directions in ({1}, {-1}):
                return times
    return None


def _possible_readings(
    dates: Column, times: Column | None, people: IndexArray
) -> dict[bytes, pd.Series]:
    """Give the times by the order that they sort into, for days first and for months first.

    Of two readings with one order, that with the more even steps is kept.
    """
    found = []
    for dayfirst in (True, False):
        try:
            stamps = read_stamps(dates, times, True, Options(dayfirst=dayfirst, year=2000))
        except ValueError:
            continue
        moments = stamps.days * DAY + stamps.clocks.seconds
        by_person = moments + people * (np.ptp(moments) + 1)
        order = np.argsort(by_person, kind="stable")
        # Repeated dates out of order are several series, which sorting would interleave.
        if (np.diff(by_person) >= 0).all() or (np.diff(by_person[order]) > 0).all():
            steps = np.diff(np.unique(moments))
            found.append((steps.max() / steps.min() if len(steps) else 1, order, moments))
    return {
        order.tobytes(): pd.Series(pd.to_datetime(moments, unit="s"), name=dates.name)
        for _, order, moments in sorted(found, key=lambda each: -each[0])
    }
