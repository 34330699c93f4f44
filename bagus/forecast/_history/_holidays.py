"""Reading the ``holidays`` argument as dates with names."""

from __future__ import annotations

import copy
import datetime as dt
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bagus.forecast._history._dates import DateArray, as_date

UNNAMED = "holiday"
_YEARS_AHEAD = 30  # a saved model keeps the dates of a `holidays` object, which no file can hold
_CODE = re.compile(r"([A-Za-z]{2,})(?:[-_ /](.+))?")


def read_holidays(holidays: Any, dates: DateArray | None) -> dict[np.datetime64, str]:
    """Name the holidays of a calendar, from the year before these dates on."""
    if holidays is None:
        return {}
    if dates is None:
        raise ValueError("holidays needs a history indexed by date.")
    first, last = dates[0].item().year - 1, dates[-1].item().year + _YEARS_AHEAD
    if is_code(holidays):
        return dict(_of_code(holidays.strip(), first, last))
    if hasattr(holidays, "expand"):
        return _of_object(copy.deepcopy(holidays), first, last)
    if isinstance(holidays, pd.Series) and isinstance(holidays.index, pd.DatetimeIndex):
        flags = holidays.dtype.kind in "biuf"
        holidays = holidays.index[holidays > 0] if flags else holidays.dropna().to_dict()
    if isinstance(holidays, Mapping):
        return {as_date(date, "holidays"): str(name) for date, name in holidays.items()}
    if isinstance(holidays, str) or not isinstance(holidays, Iterable):
        return {as_date(holidays, "holidays"): UNNAMED}
    merged: dict[np.datetime64, str] = {}
    for part in holidays:  # dates, or whole calendars
        for date, name in read_holidays(part, dates).items():
            merged[date] = merged.get(date, name) if name == UNNAMED else name
    return merged


def is_code(holidays: Any) -> bool:
    """Tell a country's code from a single date."""
    return isinstance(holidays, str) and not re.search(r"\d{4}", holidays)


@lru_cache(maxsize=8)
def _of_code(code: str, first: int, last: int) -> dict[np.datetime64, str]:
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


def _of_object(calendar: Any, first: int, last: int) -> dict[np.datetime64, str]:
    for year in range(first, last + 1):
        calendar.get(dt.date(year, 7, 1))  # asking for a day fills in its year
    return {np.datetime64(date, "D"): str(name) for date, name in sorted(calendar.items())}
