"""From cells to dates, counted in days since 1970."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from bagus._time._spelling import MONTHS, NAMED_DATE, weekday_of
from bagus._utils._notes import advice
from bagus._utils._text import fold
from bagus._utils._typing import FloatArray

# Spreadsheets count days from 30 December 1899. These serials span 1982 to 2064.
SERIAL_OF_1970 = 25569
SERIALS = (30_000, 60_000)
UNIX_SECONDS = (6e8, 4e9)

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_CENTURY_PIVOT = 69
# Under a leap year, so that 29 February can be read before the year is known.
_NO_YEAR = 4
_FIRST_WITH_A_YEAR = datetime.date(_NO_YEAR + 1, 1, 1).toordinal() - _EPOCH
_MONTHS_APART = 2
_ORDERS = ("ymd", "dmy", "mdy")
_NAMED = re.compile(NAMED_DATE)
_NUMBERS_ONLY = re.compile(r"(?:[^\W\d]+\.?,? ?)?(\d[-\d/. 年月日년월일]*)(?:\(?[^\W\d]+\.?\)?)?")


def to_date(day: float) -> datetime.date:
    """Give the date of a day number."""
    return datetime.date.fromordinal(int(day) + _EPOCH)


def parse_dates(cells: Sequence[str], dayfirst: bool | None, year: int | None) -> FloatArray:
    """Read the distinct cells of a column in one order of day and month; NaN where unreadable."""
    texts = [_bare(cell) for cell in cells]
    if sum(text.isdecimal() for text in texts) < sum(map(bool, texts)) / 2:
        # Among dates that are written out, a bare number is a total or a slip.
        texts = ["" if text.isdecimal() else text for text in texts]
    readings = {order: np.array([_day(text, order) for text in texts]) for order in _ORDERS}
    readings["serial"] = np.array([_serial_day(text) for text in texts])
    days = _choose_reading(readings, texts, dayfirst)
    _refuse_swapped_dates(days, texts)
    yearless = days < _FIRST_WITH_A_YEAR
    if yearless.any():
        if year is None:
            raise ValueError(
                f"Dates such as {cells[int(yearless.argmax())]!r} have no year. "
                + advice("Give the year of the earliest with {--year}.")
            )
        days[yearless] = _place_in_years([to_date(day) for day in days[yearless]], int(year))
    return days


def readings_of(cell: str) -> set[float]:
    """Give every day that a date could mean by itself. One without a year means none."""
    text = _bare(cell)
    days = {_day(text, order) for order in _ORDERS}
    return {day for day in days if day >= _FIRST_WITH_A_YEAR}


def yearless_days(cells: Sequence[str]) -> list[FloatArray]:
    """Read cells as days that have no year, in each order of day and month."""
    days = [np.array([_day(_bare(cell), order) for cell in cells]) for order in _ORDERS[1:]]
    return [np.where(each < _FIRST_WITH_A_YEAR, each, np.nan) for each in days]


def _bare(cell: str) -> str:
    return re.sub(r"(?<=\d)(\.0+|t)$| at$", "", fold(cell).strip(" ,:@_-"))


def _refuse_swapped_dates(days: FloatArray, texts: list[str]) -> None:
    """A spreadsheet set to the other order converts the dates up to the 12th, and wrongly."""
    converted = np.array([re.match(r"\d{4}-", text) is not None for text in texts], dtype=bool)
    typed = np.isfinite(days) & ~converted
    converted &= np.isfinite(days)
    if not converted.any() or not typed.any():
        return
    swapped = [_day(f"{d.year}-{d.day}-{d.month}", "ymd") for d in map(to_date, days[converted])]
    if np.ptp(np.append(swapped, days[typed])) < np.ptp(days[converted | typed]):
        raise ValueError(
            f"The dates are written two ways ({texts[converted.argmax()]!r}, "
            f"{texts[typed.argmax()]!r}), and the first seem to have day and month swapped, as a "
            "spreadsheet may do. Use the export as it was before the spreadsheet opened it."
        )


def _serial_day(text: str) -> float:
    is_serial = text.isdecimal() and SERIALS[0] <= int(text) < SERIALS[1]
    return int(text) - SERIAL_OF_1970 if is_serial else np.nan


def _day(text: str, order: str) -> float:
    fields = _named_fields(text) or _numeric_fields(text, order)
    if fields is None or len(fields.get("y", "00")) not in (2, 4):
        return np.nan
    year = int(fields.get("y", _NO_YEAR))
    if len(fields.get("y", "")) == 2:
        year += 1900 if year >= _CENTURY_PIVOT else 2000
    elif "y" in fields and year < 1000:
        return np.nan
    try:
        return datetime.date(year, int(fields["m"]), int(fields["d"])).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return np.nan


def _named_fields(text: str) -> dict[str, str] | None:
    numbers = re.findall(r"\d+", text)
    # The last, because 'mar' is also Tuesday in French, Spanish and Italian.
    names = [word for word in re.findall(r"[a-z]+", text) if word in MONTHS]
    if not names or not 1 <= len(numbers) <= 2 or not _NAMED.search(text):
        return None
    keys = "yd" if len(numbers) == 2 and len(numbers[0]) == 4 else "dy"
    return {"m": str(MONTHS[names[-1]]), **dict(zip(keys, numbers, strict=False))}


def _numeric_fields(text: str, order: str) -> dict[str, str] | None:
    match = _NUMBERS_ONLY.fullmatch(text)
    numbers = re.findall(r"\d+", match[1]) if match else []
    if match and len(numbers) == 1 and 5 <= len(numbers[0]) <= 8:
        word = text[: match.start(1)].strip()
        if word not in ("", "x") and weekday_of(word) is None:
            return None  # It is a code such as SKU120101. R puts an X before a heading's digits.
        # A spreadsheet drops the leading zero of 030301.
        digits = numbers[0].zfill(6 if len(numbers[0]) <= 6 else 8)
        first = len(digits) - 4 if order == "ymd" else 2
        fields = dict(
            zip(
                order, (digits[:first], digits[first : first + 2], digits[first + 2 :]), strict=True
            )
        )
        return fields if len(digits) == 6 or fields["y"][:2] in ("19", "20") else None
    if len(numbers) == 3:
        return dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    if len(numbers) == 2 and order != "ymd":
        return dict(zip(order, numbers, strict=False))
    return None


def _choose_reading(
    readings: dict[str, FloatArray], texts: list[str], dayfirst: bool | None
) -> FloatArray:
    if dayfirst is not None:
        del readings["mdy" if dayfirst else "dmy"]
    most = max(np.isfinite(days).sum() for days in readings.values())
    fitting = {name: days for name, days in readings.items() if np.isfinite(days).sum() == most}
    first = next(iter(fitting.values()))
    if all(np.array_equal(days, first, equal_nan=True) for days in fitting.values()):
        return first
    # With two-digit years, the wrong reading puts a year between one day and the next.
    gaps = {name: np.diff(np.unique(days[np.isfinite(days)])) for name, days in fitting.items()}
    close = [name for name in fitting if not len(gaps[name]) or np.median(gaps[name]) < 300]
    names = close or list(fitting)
    is_compact = any(text.isdecimal() for text in texts)
    # Twelve days of every January are far less likely than the first day of every month.
    monthly = [name for name in names if _is_monthly(fitting[name])]
    if len(monthly) == 1 and not is_compact:
        names = monthly
    elif "serial" in names:
        names = ["serial"]
    elif "ymd" in names and (dayfirst is None and is_compact):
        names = ["ymd"]
    elif dayfirst is not None and len(names) > 1:
        names.remove("ymd")
    one, other = fitting[names[0]], fitting[names[-1]]
    for position in np.flatnonzero(np.isfinite(one + other) & (one != other))[:1]:
        dates = [to_date(days[position]) for days in (one, other)]
        raise ValueError(
            f"The date {texts[position]!r} may be {dates[0].day} {dates[0]:%B} or "
            f"{dates[1].day} {dates[1]:%B}, and no other date settles it. "
            + advice("Give {--dayfirst} or {--monthfirst}.")
        )
    return one


def _is_monthly(days: FloatArray) -> bool:
    dates = [to_date(day) for day in np.unique(days[np.isfinite(days)])]
    return (
        len({x.day for x in dates})
        == 1
        < min(len({getattr(x, part) for x in dates}) for part in ("month", "year"))
    )


def _place_in_years(dates: list[datetime.date], year: int) -> list[float]:
    """Give dates their years, starting a new one where December meets January."""
    months = np.unique([date.month for date in dates])
    gaps = np.diff(months, append=months[0] + 12)
    if gaps.max() > _MONTHS_APART and len(set(dates)) == len(dates):
        # The dates cover one season, which begins after the gap, in whatever order they come.
        first = months[(gaps.argmax() + 1) % len(months)]
        return [_day(f"{year + (d.month < first)}-{d.month}-{d.day}", "ymd") for d in dates]
    steps = np.diff([date.month for date in dates], prepend=dates[0].month)
    years = np.cumsum((steps <= -10).astype(int) - (steps >= 10))
    in_order = np.diff([12 * y + date.month for y, date in zip(years, dates, strict=True)])
    if (in_order > 0).any() and (in_order < 0).any():
        if {1, 12} <= {date.month for date in dates}:
            raise ValueError(
                "The dates have no year, are not in order, and may cross New Year. "
                "Sort the rows by time, or export the dates with their years."
            )
        years[:] = 0
    years += year - years.min()
    return [_day(f"{y}-{d.month}-{d.day}", "ymd") for y, d in zip(years, dates, strict=True)]
