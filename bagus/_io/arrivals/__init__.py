"""Reading an export of arrivals: cells to timestamps, and timestamps to the table."""

import sys
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Literal

import pandas as pd

from bagus._io.arrivals._options import Options
from bagus._io.arrivals._queues import Queue, read_queues
from bagus._io.arrivals._row_order import read_row_times
from bagus._io.tables import Source, listed
from bagus._utils._messages import warn
from bagus._utils._notes import Note, advice, as_note, joined

__all__ = [
    "Options",
    "Queue",
    "in_python",
    "read_arrivals",
    "read_queues",
    "read_row_times",
]

# The flags whose keyword in Python is not just their name.
_KEYWORDS = {
    "dayfirst": "dayfirst=True",
    "monthfirst": "dayfirst=False",
    "where": "where={column: value}",
    "cumulative": "cumulative=False",
    "series_column": "id_column=",
}


def read_arrivals(
    source: Source,
    *,
    interval: int | str | timedelta | None = None,
    queue: str | None = None,
    layout: Literal["wide", "long", "log"] | None = None,
    date_column: str | None = None,
    time_column: str | None = None,
    value_column: str | None = None,
    queue_column: str | Sequence[str] | None = None,
    dayfirst: bool | None = None,
    year: int | None = None,
    stamps: Literal["start", "end"] | None = None,
    timezone: str | None = None,
    opens: str | None = None,
    cutoff: str | None = None,
    absent: Literal["unknown", "zero"] | None = None,
    repeated: Literal["sum", "first", "last"] | None = None,
    negative: Literal["keep", "unknown"] | None = None,
    exclude: Sequence[object] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    where: Mapping[str, object] | None = None,
    id_column: str | None = None,
    day_starts: str | None = None,
    dates: Literal["calendar", "shift"] | None = None,
    last_interval: Literal["running", "complete"] | None = None,
    handle_time_column: str | None = None,
    handle_time_is: str | None = None,
    abandoned_column: str | None = None,
    wait_column: str | None = None,
    wait_is: str | None = None,
    id_lasts: str | float | timedelta | None = None,
    cumulative: bool | None = None,
    last_zeros: Literal["real", "padding"] | None = None,
    verbose: bool = True,
) -> pd.DataFrame:
    """Read an export of arrivals into a table with a row per day and a column per interval.

    The file may have a row per day, per interval or per call. Most files need no option: where
    one is ambiguous, the error names the option that settles it.

    Parameters
    ----------
    source : path, open file, list of them, or data frame
        Delimited text in any common encoding, a workbook, Parquet, or a table in JSON or HTML.
        A path may be a folder, an archive, or a pattern such as ``"exports/*.csv"``. A table of
        pandas, polars or Arrow is read as a file with the same cells would be.
    interval : int, str or timedelta, optional
        The length of an interval, in minutes or as ``"30min"``. Shorter ones are added up.
        By default the file's own, or 30 minutes for a log.
    queue : str, optional
        The queue to read from a file with several, or ``"all"`` for their sum.
    layout : {"wide", "long", "log"}, optional
        Whether a row is a day, an interval or a call.
    date_column, time_column, value_column, queue_column : str, optional
        The column with that role, by name or by position from 1.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only if both orders fit every date.
    year : int, optional
        The year of the earliest date, for dates that have none.
    stamps : {"start", "end"}, optional
        Which end of its interval a time labels. By default the start, unless the file shows
        otherwise.
    timezone : str, optional
        The zone, such as ``"Europe/London"``, to which times with UTC offsets are converted.
    opens : str, optional
        The start of the first interval in a file that gives no times. Goes with ``interval``.
    cutoff : str, optional
        The time of day from which the last day is unknown; ``"24:00"`` if it is finished.
    absent : {"unknown", "zero"}, optional
        What absent rows and empty cells mean. By default they are unknown, except in the quiet
        intervals of a file that has small counts and never a zero. In a log they are zero.
    repeated : {"sum", "first", "last"}, optional
        What to take where rows repeat an interval. By default that is an error.
    negative : {"keep", "unknown"}, optional
        What to do with negative values. By default they are an error among whole numbers.
    exclude : list of dates, optional
        Days to leave out.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a text file.
    sheet : str, optional
        The sheet of a workbook, or ``"all"``. By default those that hold tables, provided that
        they have the same columns and follow one another in time.
    where : dict, optional
        The rows to keep, as a value or a list of values for each column, such as
        ``{"direction": "inbound"}``. Letter case is ignored, and ``*`` stands for any text.
    id_column : str, optional
        The column that identifies a call or a ticket in a log. Its rows count once, at the
        earliest time.
    day_starts : str, optional
        The time at which a day starts, such as ``"06:00"``, so that a night is one row. That row
        has the date on which it starts.
    dates : {"calendar", "shift"}, optional
        Whether a time after midnight stands under its own date, or under that on which its shift
        began. Needed only if the file does not show it.
    last_interval : {"running", "complete"}, optional
        Whether the last interval was still being counted, and is to be set aside. By default it
        is if it falls far short of what the day predicts, or if a log stops inside it.
    handle_time_column : str, optional
        The column of handle times: each call's, or each interval's mean or total. A forecaster
        that is fitted to the table learns them. ``attrs["handle_time"]`` has each interval's
        mean in seconds, at its recent level.
    handle_time_is, wait_is : str, optional
        ``"mean"`` or ``"total"``, a unit such as ``"minutes"``, or both, as in
        ``"total,minutes"``. Needed only if the column's name and numbers leave that open.
    abandoned_column, wait_column : str, optional
        The columns of abandoned calls and of waits, from which ``attrs["patience"]`` is estimated.
        ``"auto"`` finds one by its name, as does giving only the other. In a log the first may be
        ``"COLUMN=VALUE"``.
    id_lasts : str, float or timedelta, optional
        The silence after which an identifier is taken for a new call's, in hours, as ``"30d"`` or
        as ``"forever"``. By default it is six hours if the numbers seem to be used again, and
        otherwise forever.
    cumulative : bool, optional
        Whether each value is the day's total so far. By default it is if none ever falls.
    last_zeros : {"real", "padding"}, optional
        Whether zeros at the end are counts, or fill the hours and days to come. By default they
        are padding where many calls are usual.
    verbose : bool, default True
        Whether to say on standard error what was understood. The same text is kept in the
        table's ``attrs["notes"]``.

    Returns
    -------
    DataFrame of shape (n_days, n_intervals)
        Floats, NaN where unknown, as in the rest of an unfinished last day. The index holds the
        dates and the columns the intervals' starts as ``"HH:MM"``; either is numbered from zero
        if the file does not give it. ``attrs["minutes"]`` has each interval's length.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged or beyond the limits on size.
    """
    choices = {name: value for name, value in locals().items() if name not in ("source", "verbose")}
    try:
        queues, notes = read_queues(source, Options(**choices))
        if len(queues) > 1:
            raise ValueError(
                f"The file has several queues: {listed(queue.name for queue in queues)}. "
                + advice("Choose one with {--queue}, or add them up with {--queue:all}.")
            )
        table = queues[0].table
        if table is None:
            raise ValueError(queues[0].error)
    except ValueError as error:
        raise ValueError(in_python(as_note(error))) from None
    table.attrs["notes"] = str(in_python(joined(" ", notes.remarks + queues[0].notes.remarks)))
    if verbose:
        print(table.attrs["notes"], file=sys.stderr)
    for doubt in notes.doubts + queues[0].notes.doubts:
        warn(in_python(as_note(doubt)), "reading")
    return table


def in_python(note: Note) -> Note:
    """The reader's notes name the command's flags; add how Python spells them."""
    names = dict.fromkeys(option.name for option in note.options)
    keywords = [_KEYWORDS.get(name, f"{name}=") for name in names]
    return note + f" (In Python: {', '.join(keywords)})" if keywords else note
