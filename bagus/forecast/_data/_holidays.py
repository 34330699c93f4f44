"""Reading the ``holidays`` argument as dates with names."""

from __future__ import annotations

import copy
import datetime as dt
import operator
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import DateArray, as_date, as_dates
from bagus._utils._messages import filtering_warnings, warn
from bagus.forecast._data._values import with_dates_as_index

UNNAMED = "holiday"
_YEARS_AHEAD = 30  # a saved model keeps the dates of a `holidays` object, which no file can hold
_SOURCES = r"holidays|bagus\.forecast"  # That package lays some of its warnings on its caller.
_LANGUAGE = "en_US"
_SEVERAL = "; "  # between the names of holidays that share a date
_REMARK = re.compile(r" ?[(\uff08][^()\uff08]*[)\uff09]$")
_NEAREST_FIRST = sorted(range(-10, 11), key=abs)
_CODE = re.compile(r"([A-Za-z]{2,})(?:[-_ /](.+))?")


class Calendar(dict[Any, str]):
    """Holidays' names by date. As in the holidays package, some weekend days may be worked."""

    def __init__(self, names: Any = (), weekend_workdays: Iterable[Any] = ()) -> None:
        super().__init__(names)
        self.weekend_workdays = np.unique(as_dates(weekend_workdays, "holidays"))


def read_holidays(holidays: Any, dates: DateArray | None) -> Calendar:
    """Name the holidays of a calendar, from the year before these dates on."""
    if holidays is None:
        return Calendar()
    if dates is None:
        raise ValueError("holidays needs a history indexed by date.")
    first, last = dates[0].item().year - 1, dates[-1].item().year + _YEARS_AHEAD
    if is_code(holidays):
        return copy.copy(_of_code(holidays.strip(), first, last))
    if hasattr(holidays, "expand"):
        return _of_object(holidays, first, last)
    holidays = with_dates_as_index(holidays)
    if isinstance(holidays, pd.DataFrame) and holidays.shape[1] == 1:
        holidays = holidays.iloc[:, 0]
    if isinstance(holidays, pd.Series) and holidays.index.inferred_type in ("date", "string"):
        with suppress(ValueError):
            holidays = holidays.set_axis(pd.DatetimeIndex(as_dates(holidays.index, "holidays")))
    if isinstance(holidays, pd.Series) and isinstance(holidays.index, pd.DatetimeIndex):
        flags = holidays.dtype.kind in "biuf"
        holidays = holidays.index[holidays > 0] if flags else holidays.dropna().to_dict()
    if isinstance(holidays, Mapping):
        names = {as_date(date, "holidays"): str(name) for date, name in holidays.items()}
        return Calendar(names, getattr(holidays, "weekend_workdays", ()))
    if isinstance(holidays, str) or not isinstance(holidays, Iterable):
        return Calendar({as_date(holidays, "holidays"): UNNAMED})
    merged: dict[np.datetime64, str] = {}
    parts = [read_holidays(part, dates) for part in holidays]  # dates, or whole calendars
    for part in parts:
        for date, name in part.items():
            merged[date] = merged.get(date, name) if name == UNNAMED else name
    return Calendar(merged, [date for part in parts for date in part.weekend_workdays])


def is_code(holidays: Any) -> bool:
    """Tell a country's code from a single date."""
    return isinstance(holidays, str) and not re.search(r"\d{4}", holidays)


@lru_cache(maxsize=8)
def _of_code(code: str, first: int, last: int) -> Calendar:
    import holidays

    countries = holidays.list_supported_countries()
    match = _CODE.fullmatch(code)
    if not match or (country := match[1].upper()) not in countries:
        raise ValueError(
            f'holidays must be a country\'s ISO code such as "US" or "AU-VIC", a holidays object, '
            f"or dates; got {code!r}."
        )
    regions = {region.lower(): region for region in countries[country]}
    try:
        region = match[2] and regions.get(match[2].lower(), match[2])
        return _of_object(holidays.country_holidays(country, subdiv=region), first, last)
    except NotImplementedError:
        raise ValueError(
            f"holidays names the region {match[2]!r}, but those of {country} are: "
            f"{', '.join(countries[country]) or 'none'}."
        ) from None


def _of_object(calendar: Any, first: int, last: int) -> Calendar:
    calendar = _in_a_fixed_language(calendar)
    # Many calendars do not reach decades ahead, which matters only if they stop near the history.
    trial = copy.deepcopy(calendar)
    try:
        with filtering_warnings("error", _SOURCES):
            for year in range(first + 1, last - _YEARS_AHEAD + 2):
                trial.get(dt.date(year, 7, 1))
    except Warning as gap:
        warn(f"The holidays of {year} may be incomplete. {gap}", "unused_input")
    with filtering_warnings("ignore", _SOURCES):
        for year in range(first, last + 1):
            calendar.get(dt.date(year, 7, 1))  # asking for a day fills in its year
    names = dict(calendar.items())
    if getattr(calendar, "observed", False):
        names |= _named_after_their_holidays(calendar)
    parts = [calendar, *getattr(calendar, "holidays", ())]
    return Calendar(
        {np.datetime64(date, "D"): str(name) for date, name in sorted(names.items())},
        [date for part in parts for date in getattr(part, "weekend_workdays", ())],
    )


def _in_a_fixed_language(calendar: Any) -> Any:
    """Copy a calendar. Names tell which holidays are the same, and must not follow the locale."""
    calendar, languages = copy.deepcopy(calendar), getattr(calendar, "supported_languages", ())
    if parts := getattr(calendar, "holidays", None):  # It is a sum of calendars.
        calendar.holidays = [_in_a_fixed_language(each) for each in parts]
    elif languages and calendar.language not in languages:
        calendar.language = _LANGUAGE if _LANGUAGE in languages else calendar.default_language
        calendar = copy.deepcopy(calendar)  # A copy loads its translation afresh.
    else:
        return calendar
    renamed = copy.deepcopy(calendar)
    with filtering_warnings("ignore", _SOURCES):
        renamed.observed = calendar.observed  # This fills in its years afresh.
    # Dates that the user has added or removed stay so.
    dict.update(calendar, {date: name for date, name in renamed.items() if date in calendar.keys()})  # noqa: SIM118
    return calendar


def _named_after_their_holidays(calendar: Any) -> dict[dt.date, str]:
    """Write each day off in lieu as "Holiday (remark)", which not every language does."""
    actual, observed = copy.deepcopy(calendar), copy.deepcopy(calendar)
    with filtering_warnings("ignore", _SOURCES):
        actual.observed, observed.observed = False, True  # either fills the calendar in afresh
    actual, renamed = dict(actual.items()), {}
    for date in (observed.keys() & calendar.keys()) - actual.keys():
        name = calendar[date]
        near = [date + dt.timedelta(days) for days in _NEAREST_FIRST]
        near = [day for day in near if day in actual]
        stems = {stem: day for day in near[::-1] for stem in actual[day].split(_SEVERAL)}
        if not stems or all(_REMARK.sub("", part) in stems for part in name.split(_SEVERAL)):
            continue
        # Its own name may say which it stands for. If not, that is the nearest on a weekend.
        stem = min(
            stems,
            key=lambda x: (
                _REMARK.sub("", x) not in name,
                stems[x].weekday() < 5,
                abs(stems[x] - date),
            ),
        )
        remark = name.replace(_REMARK.sub("", stem), "").strip(" ()")
        renamed[date] = f"{stem} ({remark})" if remark else stem
    return renamed


def identities(names: Iterable[str]) -> dict[str, frozenset[str]]:
    """Tell which holidays each name stands for. "Easter (observed)" is Easter, if that is known."""
    parts = {name: name.split(_SEVERAL) for name in set(names)}
    known = {part for each in parts.values() for part in each}

    def plain(name: str) -> str:
        stem = _REMARK.sub("", name)
        return plain(stem) if stem != name and stem in known else name

    return {name: frozenset(map(plain, each)) - {UNNAMED} for name, each in parts.items()}


def is_in_lieu(name: str, identities: frozenset[str]) -> bool:
    """Tell whether the holidays of a date of this name are merely observed then."""
    return bool(identities) and identities.isdisjoint(name.split(_SEVERAL))


def kept(holidays: Any) -> Any:
    """Give an argument that can be read again and again, as an iterator cannot."""
    if isinstance(holidays, Iterator):
        return [kept(part) for part in holidays]
    if isinstance(holidays, list | tuple):
        parts = [kept(part) for part in holidays]
        return holidays if all(map(operator.is_, parts, holidays)) else parts
    return holidays
