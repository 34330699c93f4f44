"""Putting the rows of a table of variables in the order of their dates."""

import numpy as np
import pandas as pd

from bagus._io.arrivals._headings import DATE, TIME
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._times._stamps import holds_dates, holds_times, read_stamps
from bagus._io.tables import Column, Table
from bagus._io.tables.spelling import Kind, words
from bagus._time._clocks import DAY
from bagus._utils._typing import IndexArray


def order_by_time(
    table: Table, variables: list[str], subjects: pd.Series | None = None
) -> IndexArray:
    """Give the rows' positions from the earliest, and say if that is not how they stand.

    Each of the ``subjects`` is put in order by itself.
    """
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
    if not dated:
        return as_written
    clocks = [column for column in others if column.kind is Kind.CLOCK]
    times = None if holds_times(dated[0]) else [*clocks, None][0]
    people = np.zeros_like(as_written) if subjects is None else pd.factorize(subjects)[0]
    orders = _possible_orders(dated[0], times, people)
    if as_written.tobytes() in orders:
        return as_written
    if as_written[::-1].tobytes() in orders:
        orders = {b"": as_written[::-1]}
    if len(orders) != 1 or len(dated) > 1:
        table.notes.doubts.append(
            f"The rows are not in the order of {dated[0].name!r}, and it does not show one order "
            "to put them in. Lags take them as they stand; sort the file if that is wrong."
        )
        return as_written
    table.notes.remarks.append(f"Sorted the rows by {dated[0].name!r}.")
    return next(iter(orders.values()))


def _possible_orders(
    dates: Column, times: Column | None, people: IndexArray
) -> dict[bytes, IndexArray]:
    """Sort under each order of day and month that reads every date, and no two of them alike."""
    orders = {}
    for dayfirst in (True, False):
        try:
            stamps = read_stamps(dates, times, True, Options(dayfirst=dayfirst, year=2000))
        except ValueError:
            continue
        moments = stamps.days * DAY + stamps.clocks.seconds
        moments = moments + people * (np.ptp(moments) + 1)
        order = np.argsort(moments, kind="stable")
        steps = np.diff(moments)
        # Repeated dates out of order are several series, which sorting would interleave.
        if (steps >= 0).all() or (np.diff(moments[order]) > 0).all():
            orders[order.tobytes()] = order
    return orders
