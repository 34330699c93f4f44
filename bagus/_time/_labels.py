"""The one reader of a series' times, be they dates, periods or numbers, typed or written."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._time._clocks import DAY, parse_clocks
from bagus._time._period_spelling import YEARS, read_label, read_part, read_year, unit_in_heading
from bagus._time._period_starts import Conventions, read_periods
from bagus._time._spelling import DATE, MONTHS, NAMED_DATE, NUMERIC_DATE, split_stamp
from bagus._time._written_dates import SERIALS, UNIX_SECONDS, parse_dates, readings_of
from bagus._utils._notes import advice
from bagus._utils._text import fold, split_words
from bagus._utils._typing import FloatArray, IndexArray

# The names of an index that say which end of its step each date is.
_PERIOD_START, _PERIOD_END = "period_start", "period_end"
_WEEK_MARK = re.compile(r"w/[bce]:? ?")
_LAST_DAY = re.compile(rf"(?<=\d)(?: - | to |/(?=\d{{4}}-))(?:{NAMED_DATE}|{NUMERIC_DATE})$")
_OF_DAYS = frozenset({"date", "datum", "fecha", "day", "week", "month", "yymmdd"})
_OF_MOMENTS = _OF_DAYS | {"time", "timestamp", "epoch", "datetime", "ts", "ds"}
_OF_MONTHS = _OF_DAYS | {"period", "monat", "mois", "mes"}
_FEWEST_DAYS = 14
_NUMBER = re.compile(r"-?\d+(?:\.\d*)?|\d{4},\d+")


class Times(NamedTuple):
    """Each row's time, which is missing if its label cannot be read. Plain years stay numbers."""

    index: pd.Index
    period: str | None = None  # the frequency, if they came as pandas' periods
    lengths: FloatArray | None = None  # in days and roughly, if they were written as periods


def read_times(labels: pd.Index, heading: str, said: Conventions) -> Times:
    if isinstance(labels, pd.DatetimeIndex | pd.RangeIndex):
        return Times(labels)
    if isinstance(labels, pd.PeriodIndex):
        return Times(labels.to_timestamp(), labels.freqstr)
    codes, distinct = pd.factorize(labels, use_na_sentinel=False)
    index, period, lengths = _read_distinct(list(distinct), heading, said)
    if index.dtype.kind == "f" and not index.hasnans:
        index = index.astype(np.int64)
    return Times(index.take(codes), period, None if lengths is None else lengths[codes])


def join_parts(columns: Mapping[str, np.ndarray], has_years: bool, said: Conventions) -> Times:
    """Read a year beside its part, or beside a month and its day or half, from their text."""
    names, cells = list(columns), list(columns.values())
    if len(cells) == 1 and read_label(cells[0][0], True):
        return read_times(_under_their_years(cells[0]), names[0], said)
    if not has_years:
        if said.year is None:
            raise ValueError(
                f"{names[0]!r} holds {cells[0][0]!r}, which has no year. "
                + advice("Add a column of years, or give that of the first row with {--year}.")
            )
        numbers = pd.Series([part and part.number for part in map(read_part, map(fold, cells[0]))])
        falls = -numbers.astype(float).ffill().diff()
        years = said.year + (falls > numbers.max() / 2).cumsum()
        cells.insert(0, years.astype(str).to_numpy())
    codes, rows = pd.MultiIndex.from_arrays(cells).factorize()
    unit = unit_in_heading(frozenset(split_words(names[-1])))
    texts = pd.Index(
        [_joined(unit, *(fold(x).removesuffix(".0") for x in row)) for row in rows], object
    )
    index, _, lengths = read_times(texts, " ".join(names), said)
    name = index.name or "time"
    return Times(index.take(codes).rename(name), None, None if lengths is None else lengths[codes])


def _under_their_years(cells: np.ndarray) -> pd.Index:
    """A year may be written once: above its months, as in a pivot table, or beside the first."""
    year, texts = "", []
    for cell in map(fold, cells):
        if (label := read_label(cell, True)) is not None:
            year = cell if read_year(cell) else str(label.year)
        texts.append(f"{year} {cell}" if not label and read_part(cell) else cell)
    return pd.Index(texts, object)


def _joined(unit: str, year: str, part: str, finer: str | None = None) -> str:
    if finer is not None:
        month = read_part(part)
        name = next((x for x, number in MONTHS.items() if month and number == month.number), "?")
        return f"{year} {name} h{finer[-1:]}" if unit == "half" else f"{finer} {name} {year}"
    if DATE.search(part) and not read_part(part):
        return f"{part} {year}"
    return part and (f"{year} d{part}" if unit == "day" else f"{year} {part}")


def has_year(text: str) -> bool:
    """Tell a date or a part of a year, with its year, from a bare year and from other text."""
    label = read_label(text, True)
    if label and (label.part.unit or label.year in YEARS):
        is_month = re.fullmatch(r"\d{4}-(0\d|1[0-2])", text)  # as 2010-11 may be
        return label.part.unit != "year" or bool(is_month)
    return bool(readings_of(split_stamp(_one_date(text))[0]))


def _one_date(text: str) -> str:
    """Reduce 'w/c 3 Jan 2022', and a range of dates such as pandas writes for a week."""
    return _LAST_DAY.sub("", _WEEK_MARK.sub("", text))


def has_a_row_per_day(stamps: np.ndarray, ids: Sequence[IndexArray]) -> bool:
    """Tell a row for each day or week, alone or by one of the ``ids``, from intervals or calls."""
    codes, texts = pd.factorize(np.array([split_stamp(cell)[0] for cell in stamps], object))
    n_days = len(texts)
    if n_days < _FEWEST_DAYS or not any(
        len(set(zip(codes, each, strict=True))) > 0.8 * max(len(codes), n_days * len(set(each)))
        for each in [np.zeros_like(codes), *ids]
    ):
        return False
    # Rare calls seldom share a day either, but they do not come at even steps.
    for dayfirst in (True, False):
        with suppress(ValueError):
            steps = pd.Series(np.unique(parse_dates(list(texts), dayfirst, 2000))).diff()
            if (steps.value_counts() > n_days / 2).any():
                return True
    return False


def looks_like_a_date(text: str) -> bool:
    text = fold(text)
    is_period = not _NUMBER.fullmatch(text) and read_label(text, True) and has_year(text)
    return bool(is_period or DATE.search(text) or re.fullmatch(r"(19|20)\d{6}", text))


def _read_distinct(values: list, heading: str, said: Conventions) -> Times:
    known = [value for value in values if pd.notna(value)]
    if known and all(isinstance(value, pd.Period) for value in known):
        return read_times(pd.PeriodIndex(values), heading, said)
    if known and all(isinstance(value, dt.date | np.datetime64) for value in known):
        zones = {getattr(value, "tzinfo", None) for value in known}
        if len(zones) == 1:
            return Times(pd.DatetimeIndex(values))
    texts = [fold(str(value)).removesuffix(".0") if pd.notna(value) else "" for value in values]
    plain = [text.replace(",", ".") if _NUMBER.fullmatch(text) else "nan" for text in texts]
    numbers = np.array(plain, float)
    figures = numbers[np.isfinite(numbers)]
    if 0 < figures.size == sum(text.lstrip("-")[:1].isdigit() for text in texts):
        spelled = _spell_out(figures, frozenset(split_words(heading)))
        if spelled is None:
            return Times(pd.Index(np.where((figures % 1).any(), np.nan, numbers)))
        texts = [""] * len(texts)
        for position, text in zip(np.flatnonzero(np.isfinite(numbers)), spelled, strict=True):
            texts[position] = text
    if (periods := read_periods(texts, heading, said)) is None:
        stamps = _read_stamps(list(map(_one_date, texts)), said)
        if (first := next(filter(None, texts), "")) != _one_date(first):
            stamps.name = _PERIOD_END if first.startswith("w/e") else _PERIOD_START
        return Times(stamps)
    starts, lengths = _as_index(periods[0] * DAY), periods[1]
    starts.name = _PERIOD_START if np.nanmin(lengths) == 7 else None
    return Times(starts, None, lengths) if np.nanmax(lengths) else Times(starts.year.astype(float))


def _spell_out(numbers: FloatArray, words: frozenset[str]) -> list[str] | None:
    """Write numbers that stand for periods or dates as such; None if they only count."""
    low, high, unit = numbers.min(), numbers.max(), unit_in_heading(words)

    def are_years(values: FloatArray) -> bool:
        return bool(YEARS[0] <= values.min() and values.max() < YEARS[-1])

    if are_years(numbers):
        if (numbers % 1).any():
            return _spell_fractions(numbers)
        return [f"{x:.0f}" for x in numbers] if words & {"year", "fy"} else None
    if words & _OF_DAYS and SERIALS[0] <= low and high < SERIALS[1]:
        return [f"{x:.0f}" for x in np.floor(numbers)]
    if (numbers % 1).any():
        months, years = np.divmod((numbers * 10_000).round(), 10_000)
        is_month = words & _OF_MONTHS and low >= 1 and high < 13 and are_years(years)  # 03.2019
        return (
            [f"{y:.0f} m{x:.0f}" for y, x in zip(years, months, strict=True)] if is_month else None
        )
    for letter, base, most in (("q", 10, 4), ("", 100, 53), ("d", 1000, 366)):
        years, parts = np.divmod(numbers, base)
        if not are_years(years) or parts.min() < 1 or parts.max() > most:
            continue
        # Unless the heading tells, numbers that only run on may count steps, or be days as YYMMDD.
        is_plain = high - low >= len(numbers) > 2 and (letter or not 12 < parts.max() <= 31)
        is_said = unit[:1] == (letter or "w") or (letter == "d" and "date" in words)
        if is_plain or is_said or (not letter and parts.max() <= 12):
            return [f"{y:.0f} {letter}{x:.0f}" for y, x in zip(years, parts, strict=True)]
    if are_years(numbers // 10_000) or (words & _OF_DAYS and low >= 10**5 and high < 10**8):
        return [f"{x:.0f}" for x in numbers]
    for per_second in (1, 1e3, 1e6, 1e9) if words & _OF_MOMENTS else ():
        if UNIX_SECONDS[0] * per_second <= low and high < UNIX_SECONDS[1] * per_second:
            return list((numbers // per_second).astype(np.int64).astype("M8[s]").astype(str))
    return None


def _spell_fractions(numbers: FloatArray) -> list[str] | None:
    """Read 2019.1 as a quarter, 2019.01 as a month, and 2019.083 as February, as R writes it."""
    years, shares = np.divmod(numbers, 1)
    ways = [("q", 4, 10 * shares), ("m", 12, 100 * shares)]
    ways += [
        (x, n, n * shares + 1 - middle) for x, n in (("q", 4), ("m", 12)) for middle in (0, 0.5)
    ]
    for letter, most, parts in ways:
        whole = parts.round()
        if np.abs(parts - whole).max() < 0.07 and whole.min() >= 1 and whole.max() <= most:
            return [f"{y:.0f} {letter}{x:.0f}" for y, x in zip(years, whole, strict=True)]
    return None


def _read_stamps(texts: list[str], said: Conventions) -> pd.DatetimeIndex:
    days, times = zip(*map(split_stamp, texts), strict=True)
    day_codes, distinct_days = pd.factorize(np.array(days, dtype=object))
    time_codes, distinct_times = pd.factorize(np.array(times, dtype=object))
    clocks = parse_clocks([time or "00:00" for time in distinct_times]).take(time_codes)
    shown = parse_dates(list(distinct_days), said.dayfirst, said.year)[day_codes] * DAY
    shown, offsets = shown + clocks.seconds, clocks.offsets[np.isfinite(shown + clocks.seconds)]
    # Offsets name no zone, so later changes of the clock cannot be known. Days need none.
    is_daily = len(set(shown[np.isfinite(shown)] % DAY)) == 1 < len(set(offsets))
    if not offsets.size or np.isnan(offsets).any() or is_daily:
        return _as_index(shown)
    zone = dt.timezone(dt.timedelta(seconds=clocks.offsets[np.nanargmax(shown)]))
    return _as_index(shown - clocks.offsets).tz_localize("UTC").tz_convert(zone)


def _as_index(seconds: FloatArray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("M8[s]"))
