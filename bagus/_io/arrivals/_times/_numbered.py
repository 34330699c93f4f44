"""Times written as bare numbers: hours, HHMM, minutes since midnight, or intervals' numbers."""

import re

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings
from bagus._io.arrivals._options import Options
from bagus._io.tables.spelling import words
from bagus._time._clocks import DAY, HOUR, MINUTE, Clocks, parse_clocks
from bagus._utils._notes import advice
from bagus._utils._text import fold
from bagus._utils._typing import FloatArray

PREFIXED = re.compile(r"^([a-z]+)[ #_.]*(\d+)$")

_TIME_OR_END = _headings.END | {"time"}
_ORDINAL = _headings.vocabulary("period slot number no nr num index id half quarter bucket")


def read_bare_numbers(cells: list[str], name: str, options: Options) -> Clocks:
    """Read the distinct cells of a column of numbers in the one way that gives even intervals."""
    if prefixes := {match[1] for cell in cells if (match := PREFIXED.fullmatch(fold(cell)))}:
        name += " hour" if prefixes <= {"h", "hr", "hour", "he"} else " period"
        cells = [PREFIXED.sub(r"\2", fold(cell)) for cell in cells]
    numbers = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(dtype=float)
    distinct = np.unique(numbers[np.isfinite(numbers)])
    clocks = parse_clocks(cells)
    if len(distinct) < 2 or (distinct % 1).any() or any("," in cell for cell in cells):
        return clocks
    if _count_intervals(distinct, name, options):
        if distinct[0] > 1 and options.opens is None:
            raise ValueError(
                f"The column {name!r} numbers the intervals from {distinct[0]:.0f} to "
                f"{distinct[-1]:.0f}. "
                + advice(
                    "Give their length with {--interval}, and the start of number {first:.0f} with "
                    "{+--opens}.",
                    first=distinct[0],
                )
            )
        clocks.seconds, clocks.has_times = number_intervals(numbers - distinct[0], options)
        clocks.length, clocks.is_numbered = options.step or MINUTE, True
    elif distinct[-1] <= 24:
        is_whole_day = len(distinct) == 24 and distinct[0] == 0
        is_named = words(name) & (_headings.HOUR | {"time"})
        clocks.may_be_numbered = not (is_named or is_whole_day or options.interval)
    else:
        readings = [clocks.seconds, numbers * MINUTE, numbers]
        clocks.seconds = max(readings, key=lambda seconds: _evenness(seconds[np.isfinite(numbers)]))
    return clocks


def _count_intervals(distinct: FloatArray, name: str, options: Options) -> bool:
    """Tell 17, 18, 19 as numbers of intervals from hours, and from the minutes 0817, 0818."""
    if np.median(np.diff(distinct)) != 1 or distinct[-1] > DAY // MINUTE:
        return False
    own = words(name)
    if distinct[-1] > 24:
        is_clock = distinct[-1] >= 100 and (distinct % 100 < 60).all()
        return not is_clock and not own & {"minute", "minutes"}
    if own & _headings.HOUR and not own & {"half", "quarter"}:
        return False
    if options.opens is not None or (options.step or HOUR) < HOUR:
        return True
    if len(distinct) == 24:
        return False
    return bool(
        distinct[0] <= 1 or own & _ORDINAL or (distinct[-1] == 24 and not own & _TIME_OR_END)
    )


def _evenness(seconds: FloatArray) -> tuple[bool, float]:
    """Score a reading: all times must lie in a day, and then equal steps that divide it count."""
    is_valid = bool((seconds <= DAY).all())
    steps, counts = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    if not is_valid or not len(steps):
        return bool(np.isfinite(seconds).mean() > 0.9 and np.nanmax(seconds) <= DAY), -1.0
    step = steps[counts.argmax()]
    return True, counts.max() / counts.sum() if step % MINUTE == 0 == DAY % step else 0.0


def number_intervals(positions: np.ndarray, options: Options) -> tuple[np.ndarray, bool]:
    """Give times to intervals that are only numbered, if the options allow."""
    step, opening = options.step, options.opening_second
    n_intervals = np.nanmax(positions) + 1
    if step is None and opening is None and n_intervals * MINUTE <= DAY:
        return positions * MINUTE, False
    if step is not None and opening is None and n_intervals * step == DAY:
        opening = 0
    if step is None or opening is None or n_intervals * step > DAY:
        raise ValueError(
            f"The file does not give the times of its {n_intervals:,.0f} intervals. "
            + advice(
                "Give their length with {--interval} and the first one's start with {+--opens}, to "
                "fit in a day."
            )
        )
    return opening + positions * step, True
