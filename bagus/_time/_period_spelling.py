"""How years and their parts are spelled: 2019Q1, Jan-19, FY2019/20, 2024-W10, 201901."""

import re
from functools import lru_cache
from typing import NamedTuple

from bagus._time._spelling import MONTHS
from bagus._utils._text import fold

YEARS = range(1700, 2200)
# The words for each part of a year, from the finest. The first is its letter, as in SDMX.
UNIT_WORDS = {
    "day": "d day doy yday dayofyear dom tag jour dia",
    "week": "w week wk kw cw ww weekofyear epiweek woche semaine semana",
    "month": "m month mon mo mm mth monat mois mes",
    "quarter": "q quarter qtr quartal kvartal kwartaal trimestre t k",
    "half": "h s half semester halbjahr semestre",
}
_UNITS = {word: unit for unit, words in UNIT_WORDS.items() for word in words.split()}
_UNITS |= dict.fromkeys(("", "p", "period"), "")
MOST = {"day": 366, "week": 53, "month": 12, "quarter": 4, "half": 2, "": 53}
_ORDINALS = "i ii iii iv first second third fourth".split()  # noqa: SIM905
_NUMBERED = re.compile(r"([a-z]*)\.? ?(?:no\.? ?)?(\d{1,3})|(\d\d?)(?:st|nd|rd|th|\.)? ?([a-z]+)")
_NAMED = re.compile(r"(?:([12])h )?([a-z]+)\.?(?: ?- ?[a-z]{3,}\.?| h([12]))?")
_REMARK = re.compile(r"(?<=\d)\.0+\b|\[yr\d+\]|\([a-z]+\)|\*")
_EAST_ASIAN = str.maketrans("年년月월", "  mm")
_BEFORE_YEAR = r"(?P<fiscal>fy ?|fiscal (?:year )?)?(?:(?<![a-z])(?:x|yr?|cy|year ))?'?"
_SPAN = r"(?P<year>\d{4}|\d\d) ?[-/\N{EN DASH}] ?(?P<next>\d{4}|\d\d)(?!\d)"
_BETWEEN = r"(?P<between>[-/.,:_ ]*(?:of )?)"
_FORMS = [
    re.compile(form)
    for year in (_SPAN, r"(?P<year>\d{4})", r"(?P<year>\d\d)(?!\d)")
    for form in (
        rf"{_BEFORE_YEAR}{year}{_BETWEEN}(?P<part>.*)",
        rf"(?P<part>.+?){_BETWEEN}{_BEFORE_YEAR}(?<!\d){year}",
    )
]
# Q42010 needs its whole year, for Q410 may as well name a series.
_FORMS += [re.compile(rf"(?P<part>[qhs]\d|[mw]\d\d){_BETWEEN}{_BEFORE_YEAR}(?P<year>\d{{4}})")]


class Part(NamedTuple):
    """A part of a year, counted from 1. A bare number has no unit until its column shows one."""

    unit: str
    number: int
    is_named: bool = False  # as January is, which is so in any fiscal year
    half: int = 0  # of a month


class Label(NamedTuple):
    year: int  # below 100 if it has two digits; the first of two
    part: Part
    is_fiscal: bool = False
    has_two_years: bool = False


WHOLE_YEAR = Part("year", 1)


def read_part(text: str, unit: str | None = None) -> Part | None:
    """Read folded text such as 'jan', 'jan-mar', 'quarter 1', '1st qtr', 'w05' or '7'.

    A bare number goes no further than a year's weeks do, unless the ``unit`` is the day.
    """
    text = f"d{text}" if unit == "day" else text
    text = re.sub(
        rf"^({'|'.join(_ORDINALS)})\b", lambda x: f"{_ORDINALS.index(x[1]) % 4 + 1}", text
    )
    text = _REMARK.sub("", text).strip()
    if (named := _NAMED.fullmatch(text)) and named[2] in MONTHS:
        return Part("month", MONTHS[named[2]], True, int(named[1] or named[3] or 0))
    if not (found := _NUMBERED.fullmatch(text)):
        return None
    unit, number = _UNITS.get(found[4] or found[1]), int(found[2] or found[3])
    is_valid = unit is not None and (unit not in ("week", "")) <= number <= MOST[unit]
    return Part(str(unit), number) if is_valid else None


@lru_cache(1 << 14)
def read_label(cell: str, two_years: bool = False) -> Label | None:
    """Read a year, with or without a part. 2010-11 is a month unless ``two_years`` are allowed."""
    text = _REMARK.sub("", fold(cell)).translate(_EAST_ASIAN).strip()
    for form in _FORMS:
        if not (found := form.fullmatch(text)):
            continue
        year, following = int(found["year"]), found.groupdict().get("next")
        part = read_part(found["part"]) if found["part"] else WHOLE_YEAR
        if following and not (two_years and (int(following) - year) % 100 == 1):
            continue
        if part is None or not (len(found["year"]) == 2 or year in YEARS):
            continue
        is_marked = bool(found["fiscal"] or following)
        if not part.unit and (following or year < 100):
            # A bare number must not make a period of a date, a time of day or a plain number.
            is_clear = found["between"] == " " and is_marked
        else:
            is_clear = year in YEARS or is_marked or part is not WHOLE_YEAR
        if is_clear:
            return Label(year, part, is_marked, bool(following))
    return None


def read_year(cell: str) -> int | None:
    label = read_label(cell, True)
    is_year = label and label.part is WHOLE_YEAR and (label.year in YEARS or "fy" in fold(cell))
    return label.year if label and is_year else None


def unit_in_heading(words: frozenset[str]) -> str:
    """Name the finest part of a year that a heading speaks of, or else give ""."""
    units = {_UNITS.get(word.removeprefix("year")) for word in words if len(word) > 1}
    return next((unit for unit in UNIT_WORDS if unit in units), "")
