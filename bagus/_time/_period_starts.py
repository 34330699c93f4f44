"""From a column of labels of periods to their first days. The whole column settles each label."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bagus._time._period_spelling import MOST, Label, Part, read_label, unit_in_heading
from bagus._time._written_dates import yearless_days
from bagus._utils._notes import advice
from bagus._utils._text import split_words
from bagus._utils._typing import FloatArray

DAYS_IN = {"day": 1, "week": 7, "month": 30, "quarter": 91, "half": 182, "year": 365}
_MONTHS_IN = {"month": 1, "quarter": 3, "half": 6, "year": 12}
_FISCAL = frozenset({"fiscal", "fy", "financial", "fyear"})
_TWO_NUMBERS = re.compile(r"(\d\d?)[-/](\d\d?)")
_YEARS_TO_COME = 10  # Of two centuries, a year is in the one that puts it no further ahead.
# Week 1 holds this day of the year, and starts on this weekday.
_WEEKS = {"ISO 8601": (4, 0), "the CDC (MMWR)": (4, 6), "Excel": (1, 6), "strftime": (7, 6)}


@dataclass
class Conventions:
    """What the user has said of how times are written, and what the reader says back."""

    dayfirst: bool | None = None
    year: int | None = None
    fiscal_start: int | None = None
    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def read_periods(
    texts: Sequence[str], heading: str, said: Conventions
) -> tuple[FloatArray, FloatArray] | None:
    """Give distinct labels' first days since 1970 and rough lengths, with NaN where unreadable.

    Years that are only numbered get their 1 January and a length of zero. None means that the
    labels are no periods.
    """
    words = frozenset(split_words(heading))
    read = _read_labels(texts, unit_in_heading(words))
    labels = [label for label in read if label]
    if 2 * len(labels) <= sum(any(map(str.isdigit, text)) for text in texts) or not labels:
        return None
    labels = _with_centuries(_with_units(labels, unit_in_heading(words)))
    may_be_days = all(
        x.year < 100 and x.part.unit == "month" and not x.is_fiscal for x in read if x
    )
    if may_be_days and _are_days(texts, labels, words, said):
        return None
    is_fiscal = bool(words & _FISCAL) or any(label.is_fiscal for label in labels)
    start, are_own = _first_month(labels, is_fiscal, next(x for x in texts if x), said)
    weeks = _week_system([x for x in labels if x.part.unit == "week"], start or 1, said)
    days, lengths = np.full((2, len(texts)), np.nan)
    for position, label in zip(np.flatnonzero([bool(x) for x in read]), labels, strict=True):
        if label.part.unit == "year" or label.part.number <= MOST[label.part.unit]:
            days[position] = _first_day(label, start or 1, are_own, weeks)
            lengths[position] = DAYS_IN[label.part.unit]
    are_plain_years = start is None and np.nanmin(lengths) == DAYS_IN["year"]
    return days, lengths - DAYS_IN["year"] if are_plain_years else lengths


def _read_labels(texts: Sequence[str], unit: str) -> list[Label | None]:
    """Take 2010-11 for two years only if every label is of that form."""
    pairs = [_TWO_NUMBERS.fullmatch(text) for text in texts]
    if 2 * sum(map(bool, pairs)) > len(texts):  # Only the column can tell MM/YY from YY-MM.
        ways = [
            [x and Label(int(x[y]), Part("month", int(x[m]))) for x in pairs]
            for y, m in ((2, 1), (1, 2))
        ]
        return max(ways, key=lambda labels: _filled_by_months([x for x in labels if x]))
    spans = [read_label(text, True) for text in texts]
    plain = [read_label(text) for text in texts]
    found = [(two, one) for two, one in zip(spans, plain, strict=True) if two]
    if all(two.has_two_years for two, _ in found):
        may_be_one = len(found) == 1 and (one := found[0][1]) and (unit or one.part.number <= 12)
        return plain if may_be_one else spans
    return [one or two for two, one in zip(spans, plain, strict=True)]


def _with_units(labels: list[Label], unit: str) -> list[Label]:
    """Tell what bare numbers count: by the heading, or else by how far they go."""
    if {x.part for x in labels} == {Part("week", n) for n in range(1, 5)} and len(labels) > 4:
        return [x._replace(part=Part("quarter", x.part.number)) for x in labels]  # Dutch KW01
    if not (numbers := {x.part.number for x in labels if not x.part.unit}):
        return labels
    is_cycle = len({x.year for x in labels}) > 1 and len(numbers) == max(numbers)
    by_size = {2: "half", 4: "quarter"}.get(max(numbers), "month") if is_cycle else "month"
    if not unit and is_cycle and 12 < max(numbers) < 52:
        raise ValueError(
            f"Each year has {max(numbers)} periods, which are neither months nor weeks. Give each "
            "period's first day, or number the periods on through the years."
        )
    unit = unit if unit not in ("", "day") else "week" if max(numbers) > 13 else by_size
    return [x if x.part.unit else x._replace(part=Part(unit, x.part.number)) for x in labels]


def _with_centuries(labels: list[Label]) -> list[Label]:
    if not (short := sorted({x.year for x in labels if x.year < 100})):
        return labels
    # The years end before their longest gap, so that 99 and 00 follow each other.
    last = short[int(np.diff(short, append=short[0] + 100).argmax())]
    latest = dt.date.today().year + _YEARS_TO_COME
    end = latest - (latest - last) % 100
    return [x._replace(year=end - (last - x.year) % 100) if x.year < 100 else x for x in labels]


def _are_days(
    texts: Sequence[str], labels: list[Label], words: frozenset[str], said: Conventions
) -> bool:
    """Tell Jan-19 as a day with no year from a month, by which reading leaves fewer gaps."""
    as_days = max(_filled(days, len(labels)) for days in yearless_days(texts))
    as_months = _filled_by_months(labels)
    if said.year is None and as_days != as_months:
        return as_days > as_months
    is_said_to_be_months = said.year is None and words & {"month", "year", "period"}
    return not as_months or (as_days > 0 and not is_said_to_be_months)


def _filled_by_months(labels: list[Label]) -> float:
    months = [
        12.0 * x.year + x.part.number
        for x in _with_centuries(labels)
        if x.part.number in range(1, 13)
    ]
    return _filled(np.array(months), len(labels))


def _filled(counts: FloatArray, n_labels: int) -> float:
    """Give the share of the steps from the first to the last that are there, if all were read."""
    steps = np.unique(counts[np.isfinite(counts)]).astype(int)
    if np.isfinite(counts).sum() < n_labels:
        return 0.0
    return len(steps) / (np.ptp(steps) // (np.gcd.reduce(np.diff(steps)) or 1) + 1)


def _first_month(
    labels: list[Label], is_fiscal: bool, example: str, said: Conventions
) -> tuple[int | None, bool]:
    """Give the month in which the years start, and whether parts are counted from that month."""
    months: dict[int, list[int]] = {}
    for label in labels:
        if label.part.unit in ("month", "quarter") and not label.part.half:
            size = _MONTHS_IN[label.part.unit]
            months.setdefault(label.year, []).append(size * (label.part.number - 1) + 1)
    # Under one year, rows that run from July through December to June show where it starts.
    runs = [months[year] for year in sorted(months)]
    steps = {int(step) % 12 for run in runs for step in np.diff(run)}
    runs = [run[::-1] for run in runs] if steps in ({11}, {9}) else runs
    firsts = {run[0] for run in runs[1:] or runs}
    wraps = len(steps) == len(firsts) == 1 and any(run != sorted(run) for run in runs)
    start = firsts.pop() if wraps and steps <= {1, 3, 9, 11} else said.fiscal_start
    if start is None and is_fiscal and any(x.part.unit != "year" for x in labels):
        if not (firsts == {1} and len(steps) == 1 and labels[0].part.is_named):
            raise ValueError(
                f"{example!r} is in a fiscal year, and nothing shows when that starts. "
                + advice("Give its first month with {--fiscal-start}.", among=["1", "4", "7", "10"])
            )
    elif start not in (None, 1) and not labels[0].has_two_years:
        said.doubts.append(
            f"Took each year to start in month {start}, and to be named for the year in which it "
            "ends. If it is named for that in which it starts, every date is a year early."
        )
    elif start is None and labels[0].has_two_years:
        said.remarks.append(f"Named a year such as {example!r} by the first of its two.")
    return start, not wraps


def _week_system(labels: list[Label], start: int, said: Conventions) -> tuple[int, int]:
    """Choose the first way of numbering weeks that has every week 0 and 53 of the labels."""
    numbers = {(x.year, x.part.number) for x in labels}

    def fits(system: tuple[int, int]) -> bool:
        return all(
            number
            and _week_one(year, start, system) + 7 * number <= _week_one(year + 1, start, system)
            for year, number in numbers
        )

    name = next((name for name in list(_WEEKS)[:2] if fits(_WEEKS[name])), None)
    name = name or ("Excel" if all(number for _, number in numbers) else "strftime")
    if numbers:
        (said.remarks if name == "ISO 8601" else said.doubts).append(
            f"Numbered the weeks as {name} does, and dated each by its first day."
        )
    return _WEEKS[name]


def _week_one(year: int, month: int, system: tuple[int, int]) -> int:
    day = int(np.datetime64(dt.date(year, month, system[0])).astype(int))
    return day - (day + 3 - system[1]) % 7


def _first_day(label: Label, start: int, are_own: bool, weeks: tuple[int, int]) -> int:
    is_named_by_end = start > 1 and not label.has_two_years
    part, year = label.part, label.year - 1 if is_named_by_end else label.year
    if part.unit == "week":
        return _week_one(year, start, weeks) + 7 * (part.number - 1)
    months = _MONTHS_IN.get(part.unit, 0) * (part.number - 1)
    if part.is_named or not are_own:
        months = (months + 1 - start) % 12
    first = np.datetime64(dt.date(year, start, 1), "M") + np.timedelta64(months, "M")
    later = part.number - 1 if part.unit == "day" else 15 if part.half == 2 else 0
    return int(first.astype("M8[D]").astype(int)) + later
