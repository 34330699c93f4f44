"""The six real series of the backtests. docs/data.md says where they come from."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import holidays
import numpy as np
import pandas as pd

from bagus import datasets, forecast

FRIDAY, SATURDAY = 4, 5
ROWS_IN_AN_UNDATED_WEEK = 5  # the 2002 file has weekdays only


@dataclass(frozen=True)
class Series:
    load: Callable[[], pd.DataFrame]
    start: int  # the days to fit on; the rest are tested
    seen: int  # the intervals known at the usual cut-off
    holidays: str | None


def read(name: str, **options: str) -> pd.DataFrame:
    path = Path(os.environ.get("BAGUS_DATA", ""), name)
    return forecast.read_arrivals(path, verbose=False, **options)


def technion_working_days() -> pd.DataFrame:
    calls = read("technion_1999_30min.csv")
    return calls.loc[~calls.index.day_of_week.isin([FRIDAY, SATURDAY]), "07:00":]


def bike_rides() -> pd.DataFrame:
    return read("bikeshare_2011_hourly.csv", value_column="rides", absent="zero")


SERIES = {
    "call-centre": Series(datasets.fetch_call_center, 205, 51, None),
    "bank": Series(datasets.load_bank_calls, 100, 60, "US"),
    "Technion": Series(technion_working_days, 180, 10, "IL"),
    "taxi": Series(partial(read, "nyc_taxi_30min.csv"), 150, 24, "US"),
    "Victoria": Series(partial(read, "vic_elec_2013_30min.csv"), 305, 24, "AU-VIC"),
    "bikes": Series(bike_rides, 305, 12, "US-DC"),
}


def calendar_of(days: pd.Index, code: str | None) -> pd.DataFrame:
    """Tabulate for the rivals what the forecaster reads from the dates and from ``holidays=``."""
    if not isinstance(days, pd.DatetimeIndex):
        weekday = np.arange(len(days)) % ROWS_IN_AN_UNDATED_WEEK
        return pd.DataFrame({"weekday": weekday, "holiday": False})
    country, _, region = code.partition("-")
    known = holidays.country_holidays(country, subdiv=region or None)
    day = pd.Timedelta(days=1)
    previous = [days[0] - day, *days[:-1]]
    # A holiday counts for the next row even if the file has no row for the holiday itself.
    after = [bool(known[a.date() : b.date()]) for a, b in zip(previous, days, strict=True)]
    table = pd.DataFrame({"weekday": days.day_of_week, "holiday": [d in known for d in days]})
    table["eve"] = np.array([d + day in known for d in days]) & ~table["holiday"]
    table["after"] = np.array(after) & ~table["holiday"]
    return table.assign(day_of_month=days.day)
