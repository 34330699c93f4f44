"""What a title, a caption such as 'Date: 1 April', or a file's name says of the rows under it."""

import re
from pathlib import PurePath

from bagus._io.arrivals import _headings
from bagus._io.tables.spelling import PRINTED, Kind, is_total, kind_of, words
from bagus._time._spelling import DATE, split_stamp, weekday_of
from bagus._utils._text import fold

# The names of the columns that headings become.
DAY, TIME, LAST_DAY, WEEK_ENDING = "Date", "Time", "Last date", "Week ending"
_LABELLED = re.compile(r"([^\d:]+): ?(.+)")
_DATE_IN_NAME = re.compile(r"(?<!\d)(?:\d{4}[-_.]?\d\d[-_.]?\d\d|\d\d[-_.]\d\d[-_.]\d{4})(?!\d)")


def is_labelled(text: str) -> bool:
    """Tell a cell such as 'Queue: Sales'."""
    return _LABELLED.fullmatch(text) is not None and kind_of(text) is Kind.TEXT


def read_captions(texts: list[str]) -> dict[str, str]:
    """Read 'Date:' beside its value, or in one cell with it."""
    pairs: list[list[str]] = []
    for text in texts:
        if text.endswith(":"):
            pairs.append([text[:-1].strip(), ""])
        elif (match := _LABELLED.fullmatch(text)) and is_labelled(text):
            pairs.append([match[1].strip(), match[2]])
        else:
            pairs[-1][1] = f"{pairs[-1][1]} {text}".strip()
    said = {}
    for name, value in pairs:
        if PRINTED.search(fold(name)) or is_total(name):
            continue
        if not (dates := _find_dates(value)):
            said[name] = value
        elif "week" in words(name) or not words(name) & _headings.END:
            said |= _name_dates(dates, f"{name} {value}")
        else:
            said[LAST_DAY] = dates[0]
    return said


def read_title(text: str) -> dict[str, str]:
    """Read a line of text: its dates, and what is left, which may name a queue."""
    if PRINTED.search(fold(text)):
        return {}
    if not (dates := _find_dates(text)):
        return {"": text}
    rest = [word for word in DATE.sub("", text).split() if weekday_of(word) is None]
    has_name = kind_of(text) is not Kind.DATE or not re.search(r"\d", " ".join(rest))
    name = " ".join(rest).strip(" -,:()") if has_name and DATE.search(text) else ""
    return _name_dates(dates, text) | ({"": name} if name else {})


def _find_dates(text: str) -> list[str]:
    dates = [match[0] for match in DATE.finditer(fold(text))]
    return dates or ([split_stamp(text)[0]] if kind_of(text) is Kind.DATE else [])


def _name_dates(dates: list[str], text: str) -> dict[str, str]:
    if len(dates) == 1 and re.search(r"\bweek end|\bw/e\b", fold(text)):
        return {WEEK_ENDING: dates[0]}
    # A day may be written as running to the next one's midnight.
    is_one_day = re.search(r" (?:00:00(?::00)?|12:00(?::00)? ?am)$", fold(text))
    return {DAY: dates[0], LAST_DAY: dates[0] if is_one_day else dates[-1]}


def date_in_name(part: str) -> str | None:
    """Find the one date in the name of a file or a sheet."""
    name = PurePath(part.rpartition(": ")[2]).name
    dates = [text.replace("_", "-") for text in _DATE_IN_NAME.findall(name)] or _find_dates(name)
    return dates[0] if len(set(dates)) == 1 else None
