"""Which date the hours after midnight belong to.

A report may write 01:00 under the date on which its shift began, or under its own. The set of
rows and the columns' names decide. The rows' order never does: where it speaks against the
reading, the user is asked.
"""

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings
from bagus._io.arrivals._options import Options
from bagus._io.tables import Column, Notes
from bagus._io.tables.spelling import words
from bagus._time._clocks import DAY, HOUR, label
from bagus._utils._notes import advice
from bagus._utils._typing import IndexArray

# The share of days that must show an order for it to count.
_MOST_DAYS = 0.8


def place_intervals(
    days: IndexArray,
    seconds: IndexArray,
    queues: IndexArray,
    columns: tuple[Column, Column | None],
    options: Options,
    notes: Notes,
) -> tuple[IndexArray, str | None]:
    """Give each row's seconds from its date's midnight, and the end of an interval they mark."""
    dates, times = columns
    name = (times or dates).name
    are_starts = options.stamps == "start" or (not options.stamps and words(name) & _headings.START)
    are_ends = options.stamps == "end" or (not options.stamps and _headings.marks_ends(name))
    marks = "end" if are_ends else "start" if are_starts else None
    distinct = np.unique(seconds)
    if distinct[-1] >= DAY:
        if not are_ends and (options.dates == "calendar" or are_starts) and _fills_day(distinct):
            return seconds % DAY, "start"
        if not are_ends and options.dates is None and _first_time(days, seconds, queues) == DAY:
            raise ValueError(
                "Each date begins with 24:00. "
                + advice(
                    "Give {--dates:calendar} if that is its own 00:00, or {--stamps:end} if the "
                    "times are the intervals' ends."
                )
            )
        return seconds, marks or ("end" if distinct[-1] == DAY and distinct[0] > 0 else None)
    step = np.median(np.diff(distinct)) if len(distinct) > 1 else DAY
    closing = options.origin or _opening(distinct, step)
    if not closing and are_ends and distinct[0] == 0:
        closing = 1
    if closing and are_ends:
        closing = _opening(distinct, step) or (options.origin + 1)
    is_small_hour = seconds < closing
    if options.dates is not None or (is_small_hour.any() and names_shift(dates)):
        is_shift = options.dates != "calendar"
        if is_shift and not closing and distinct[0] < step:
            raise _ask_for_day_start()
    elif distinct[0] + DAY - distinct[-1] > max(step, HOUR):
        is_shift = False
    else:
        first = _first_time(days, seconds, queues)
        is_shift = _weigh(days, seconds, closing, first, are_ends, times is not None, notes)
    if not is_shift or not is_small_hour.any():
        return seconds, marks
    if not (are_starts or are_ends or seconds[is_small_hour].any()):
        raise _ask_for_stamps()
    notes.remarks.append("Read the times after midnight as the night that follows their date.")
    return seconds + DAY * is_small_hour, marks


def place_calls(seconds: np.ndarray, dates: Column, options: Options, notes: Notes) -> np.ndarray:
    """Give the distinct times of a log as seconds from their date's midnight."""
    if options.dates == "calendar" or not (options.dates or names_shift(dates)):
        return seconds
    distinct = np.unique(seconds[np.isfinite(seconds)])
    closing = options.origin or _opening(distinct, HOUR)
    if not closing and distinct[0] < HOUR and options.dates:
        raise _ask_for_day_start()
    if (seconds < closing).any():
        notes.remarks.append("Read the times after midnight as the night that follows their date.")
    return seconds + DAY * (seconds < closing)


def place_headings(seconds: np.ndarray, options: Options) -> tuple[np.ndarray, bool]:
    """Move the columns that follow 23:30 in a header to the next day; say if they are ends."""
    steps = np.diff(seconds)
    if seconds[0] == DAY:
        return seconds % DAY, False
    if options.dates == "shift":
        closing = options.origin or _opening(np.unique(seconds), np.median(steps))
        if closing:
            return seconds + DAY * (seconds < closing), False
    wraps = (steps < 0) & (steps + DAY == np.median(steps)) & (options.dates != "calendar")
    placed = seconds + DAY * np.cumsum(np.append(False, wraps))
    are_ends = bool(placed.max() == DAY and placed.min() > 0)
    if are_ends and wraps.any() and options.stamps is None and not _fills_day(placed):
        raise _ask_for_stamps()
    return placed, are_ends


def names_shift(dates: Column) -> bool:
    """Tell whether a column's name says that it holds the dates of shifts."""
    return bool(words(dates.name) & _headings.SHIFT) and not words(dates.name) & _headings.TIME


def _fills_day(distinct: np.ndarray) -> bool:
    return len(distinct) > 1 and np.ptp(distinct) + np.median(np.diff(distinct)) == DAY


def _opening(distinct: np.ndarray, step: float) -> int:
    """Give the first time after the closed hours, if the open ones run through midnight."""
    gaps, usual = np.diff(distinct), max(step, HOUR)
    if not len(gaps) or distinct[0] + DAY - distinct[-1] > usual or gaps.max() <= usual:
        return 0
    return int(distinct[gaps.argmax() + 1])


def _first_time(days: IndexArray, seconds: IndexArray, queues: IndexArray) -> int | None:
    """Give the time with which most dates begin: 0 for the clock's order, None for no order."""
    rows = pd.DataFrame({"queue": queues, "day": days, "second": seconds}).drop_duplicates()
    rows["step"] = rows.groupby(["queue", "day"])["second"].diff()
    is_reversed = (rows["step"] < 0).sum() > (rows["step"] > 0).sum()
    rows["turn"] = rows["step"] > 0 if is_reversed else rows["step"] < 0
    dates = rows.groupby(["queue", "day"]).agg(
        n_turns=("turn", "sum"), first=("second", "first"), last=("second", "last")
    )
    first, last = (
        (dates["last"], dates["first"]) if is_reversed else (dates["first"], dates["last"])
    )
    is_turned = (dates["n_turns"] == 1) & (last < first)
    # An unfinished last date has not reached midnight.
    if is_turned.any() and is_turned.sum() >= _MOST_DAYS * (len(dates) - len(set(queues))):
        return int(first[is_turned].min())
    return 0 if (dates["n_turns"] == 0).mean() >= _MOST_DAYS else None


def _weigh(
    days: IndexArray,
    seconds: IndexArray,
    closing: int,
    first_time: int | None,
    are_ends: bool,
    has_date_column: bool,
    notes: Notes,
) -> bool:
    """Tell whether the small hours stand under the date of the evening before them."""
    mornings, evenings = set(days[seconds < closing]), set(days[seconds >= closing])
    # At either end of the file, a night may be cut in two.
    inner = {day for day in mornings | evenings if days.min() < day < days.max()}
    inner |= {day + 1 for day in inner if day + 1 < days.max()}
    against_calendar = sum((day in mornings) != (day - 1 in evenings) for day in inner)
    against_shift = len((mornings ^ evenings) & inner) + (days.min() not in mornings)
    is_midnight_alone = not seconds[seconds < closing].any()
    is_open = bool(mornings) and against_shift <= against_calendar
    is_shift = is_open and has_date_column and are_ends and is_midnight_alone
    is_shown = against_calendar >= 2 and against_shift <= against_calendar / 4
    # Round the clock, a missing weekend is as well explained by the export's own filter.
    has_closed_hours = bool(_opening(np.unique(seconds), HOUR))
    is_shift |= is_open and is_shown and has_closed_hours
    if first_time and not is_shift:
        if not are_ends and not seconds[seconds < first_time].any():
            raise _ask_for_stamps(with_dates=not has_date_column)
        raise _ask_for_dates(first_time, needs_start=not closing)
    if first_time == 0 and is_shift:
        raise _ask_for_dates(int(seconds[seconds >= closing].min()), needs_start=False)
    if first_time is None and is_open and has_closed_hours and has_date_column and not is_shift:
        notes.doubts.append(
            "The day runs through midnight, and the dates were read as the calendar's. "
            + advice(
                "If the hours after midnight stand under the date of the evening before, give "
                "{--dates:shift}."
            )
        )
    return is_shift


def _ask_for_stamps(*, with_dates: bool = False) -> ValueError:
    return ValueError(
        "Each date closes with 00:00. "
        + advice(
            "Give {--stamps:end}{shift} if the times are the intervals' ends, or "
            "{--stamps:start}{calendar} if they are their starts.",
            shift=advice(" {--dates:shift}") if with_dates else "",
            calendar=advice(" {--dates:calendar}") if with_dates else "",
        )
    )


def _ask_for_dates(opening: int, *, needs_start: bool) -> ValueError:
    start = advice(" {--day-starts:{time}}", time=label(opening)) if needs_start else ""
    return ValueError(
        f"The hours before {label(opening)} may belong to their date, or to the night after "
        "it. "
        + advice(
            "Give {--dates:shift}{start} if a date is the day on which its shift began, or "
            "{--dates:calendar} if every time is on the date beside it.",
            start=start,
        )
    )


def _ask_for_day_start() -> ValueError:
    return ValueError(
        "The dates are those of shifts, but the times go round the clock. "
        + advice("Give {--day-starts} the time at which a date's shift begins.")
    )
