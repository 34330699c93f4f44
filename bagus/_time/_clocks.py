"""Times of day, from text or from Python's own types."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._time._spelling import CLOCK_START, WHOLE_DAY
from bagus._utils._text import fold
from bagus._utils._typing import FloatArray

MINUTE, HOUR, DAY = 60, 3600, 86400
NOON = DAY // 2

# Rosters write the small hours of a shift as 25:30.
_LATEST = DAY + NOON
_LONGEST_RANGE = 4 * HOUR
_TIME = r"(\d\d?)(?:[:h.]?(\d\d)(?:[:.]?(\d\d)(?:[.,:]\d+)?)?)? ?(?:([ap])\.? ?m?\.?|(h|hrs|uhr))?"
_CLOCK = re.compile(
    rf"{_TIME}(?: ?(-|\N{{EN DASH}}|\N{{EM DASH}}|~|to|bis) ?{_TIME})?"
    r"(?: ?(z|utc|gmt)? ?(?:([-+])(\d\d?):?(\d\d)?)?| [a-z]{1,4}t)"
)
_WORDS = {"noon": "12:00", "midnight": "00:00"}


class Clock(NamedTuple):
    """A time as written. ``until`` ends a range, unless it proves to be a UTC offset."""

    second: int
    until: float
    offset: float
    has_meridiem: bool


@dataclass
class Clocks:
    """Seconds from midnight, NaN where unreadable, with what else the cells told."""

    seconds: FloatArray
    offsets: FloatArray
    length: int | None = None
    has_meridiem: bool = False
    is_numbered: bool = False
    may_be_numbered: bool = False
    has_times: bool = True

    def take(self, rows: np.ndarray) -> "Clocks":
        """Keep or repeat some times."""
        return replace(self, seconds=self.seconds[rows], offsets=self.offsets[rows])


def label(second: float) -> str:
    """Write a time of day as HH:MM."""
    return f"{int(second) // HOUR:02}:{int(second) % HOUR // MINUTE:02}"


def parse_clock(text: str) -> Clock | None:
    """Read one folded cell such as '8:00 am', '08:00-08:30', '0800' or '08:00:00+11:00'."""
    match = _CLOCK.fullmatch(_WORDS.get(text, text))
    if match is None or (match[6] and re.fullmatch(WHOLE_DAY, text)):
        return None
    parts = match.groups()
    start, end, (utc, sign, hours, minutes) = parts[:4], parts[6:10], parts[11:]
    second = _seconds(*start)
    until = _seconds(*end) if end[0] else np.nan
    if second is None or until is None:
        return None
    if end[3] and not start[3]:
        # In '11:30-12:00 pm' the start is the reading just before the end.
        second = int(until - ((until - second) % NOON or NOON)) % DAY
    offset = 0.0 if utc else np.nan
    if sign:
        offset = int(f"{sign}1") * (int(hours) * HOUR + int(minutes or 0) * MINUTE)
    return Clock(second, until, offset, bool(start[3] or end[3]))


def clock_seconds(value: Any) -> float | None:
    """Return the seconds after midnight that a label stands for. A bare number is no time."""
    if isinstance(value, tuple):  # as in the columns of a pivot table
        return next((time for time in map(clock_seconds, value) if time is not None), None)
    if isinstance(value, dt.time | dt.datetime):
        return HOUR * value.hour + MINUTE * value.minute + value.second
    if isinstance(value, dt.timedelta | np.timedelta64):
        return pd.Timedelta(value).total_seconds()
    clock = written_clock(value) if isinstance(value, str) else None
    return None if clock is None else clock.second


@lru_cache(1 << 12)
def written_clock(cell: str) -> Clock | None:
    """Read text that can only be a time or a range, even if the range's end is not one."""
    text = _WORDS.get(fold(cell), fold(cell))
    if not (start := CLOCK_START.match(text)):
        return None
    goes_on = re.match(r" ?(-|\N{EN DASH}|to )", text[start.end() :])
    return parse_clock(text) or (parse_clock(start[0]) if goes_on else None)


def _seconds(hour: str, minute: str | None, second: str | None, half: str | None) -> int | None:
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    if half and hours <= 12:
        hours = hours % 12 + 12 * (half == "p")
    total = hours * HOUR + minutes * MINUTE + seconds
    return total if minutes < 60 and seconds <= 60 and total < _LATEST else None


def parse_clocks(cells: Sequence[str]) -> Clocks:
    """Read the distinct cells of a column together, since some spellings need the others."""
    texts = _spell_out_numbers([fold(cell).lstrip("t_,:@ ") for cell in cells])
    unreadable = (np.nan, np.nan, np.nan, False)
    parsed = np.array([parse_clock(text) or unreadable for text in texts], dtype=float)
    seconds, until, offsets, has_meridiem = parsed.reshape(-1, 4).T
    clocks = Clocks(seconds, offsets, has_meridiem=bool(has_meridiem.any()))
    ranged = np.isfinite(until)
    if not ranged.any():
        return clocks
    lengths = (until - seconds)[ranged] % DAY
    # '08:00-05:00' is an offset west of Greenwich if the second time hardly changes.
    n_ends = len(np.unique(until[ranged]))
    if n_ends <= 3 and (n_ends < ranged.sum() or lengths.max() > _LONGEST_RANGE):
        clocks.offsets = np.where(ranged, -until, offsets)
        return clocks
    # '08:00-08:29' and '08:00:00-08:29:59' include their end.
    minutes = np.ceil(lengths / MINUTE)
    minutes += minutes % 5 == 4
    if minutes.min() != minutes.max():
        ranges = np.array(texts)[ranged]
        usual = minutes == np.median(minutes)
        if (minutes[~usual] % (NOON // MINUTE) != np.median(minutes)).any():
            raise ValueError(
                f"The interval {str(ranges[~usual][0])!r} differs in length from the others. "
                "Export intervals of one length."
            )
    clocks.length = int(minutes.min()) * MINUTE
    return clocks


def _spell_out_numbers(texts: list[str]) -> list[str]:
    """Rewrite a column of bare numbers: fractions of a day, decimal hours, HHMM or HHMMSS."""
    numbers = {t: float(t.replace(",", ".")) for t in texts if re.fullmatch(r"\d+([.,]\d+)?", t)}
    if not numbers:
        return texts
    largest = max(numbers.values())
    if len(numbers) < len(set(texts)) / 2:
        # Among times, a cell that has lost its format shows as a share of a day: 24:00 as 1.
        spelled = {
            text: _as_clock(numbers[text] * DAY) for text in filter(is_share_of_a_day, numbers)
        }
    elif all(number.is_integer() for number in numbers.values()):
        digits = 2 if largest <= 24 else 4 if largest < 3600 else 6
        spelled = {text: f"{number:0{digits}.0f}" for text, number in numbers.items()}
    elif largest > 1 and all(re.fullmatch(r"\d+[.,][0-5]\d", text) for text in numbers):
        if not {text[-2:] for text in numbers} <= {"00", "50"}:
            return [text.replace(",", ".") for text in texts]
        spelled = {text: label(number * HOUR) for text, number in numbers.items()}
    else:
        # A night shift's fractions of a day run past 1, but decimal hours reach further.
        unit = DAY if largest < _LATEST / DAY else HOUR
        spelled = {text: _as_clock(number * unit) for text, number in numbers.items()}
    return [spelled.get(text, text) for text in texts]


def is_share_of_a_day(text: str) -> bool:
    """Tell a number from 0 to 1, as which a spreadsheet keeps a time."""
    return re.fullmatch(r"[01]|0[.,](?:\d|25|75|\d{3,})", text) is not None


def _as_clock(seconds: float) -> str:
    return f"{label(round(seconds))}:{round(seconds) % MINUTE:02}"
