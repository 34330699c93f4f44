"""The choices that settle what a file leaves open."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from bagus._io.tables import Table
from bagus._time._clocks import DAY, HOUR, MINUTE, parse_clock
from bagus._time._dates import is_date
from bagus._time._periods import all_days, as_period
from bagus._utils._frames import as_pandas
from bagus._utils._notes import Option, advice
from bagus._utils._text import fold
from bagus._utils._typing import IndexArray

AUTO = "auto"
UNITS = {"seconds": 1.0, "minutes": MINUTE, "milliseconds": 1e-3, "days": DAY, "hours": HOUR}
_CHOICES = {
    "layout": (None, "wide", "long", "log"),
    "stamps": (None, "start", "end"),
    "absent": (None, "unknown", "zero"),
    "repeated": (None, "sum", "first", "last"),
    "negative": (None, "keep", "unknown"),
    "dates": (None, "calendar", "shift"),
    "last_interval": (None, "running", "complete"),
    "last_zeros": (None, "real", "padding"),
    "dayfirst": (None, True, False),
    "cumulative": (None, True, False),
    "fiscal_start": (None, *range(1, 13)),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of ``read_arrivals`` and ``read_series``, checked."""

    interval: int | str | timedelta | None = None
    queue: str | None = None
    layout: str | None = None
    date_column: str | None = None
    time_column: str | None = None
    value_column: str | Sequence[str] | None = None
    queue_column: str | Sequence[str] | None = None
    dayfirst: bool | None = None
    year: int | None = None
    stamps: str | None = None
    timezone: str | None = None
    opens: str | None = None
    cutoff: str | None = None
    absent: str | None = None
    repeated: str | None = None
    negative: str | None = None
    exclude: Sequence[object] | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    where: Mapping[str, object] | Sequence[str] | str | None = None
    id_column: str | None = None
    day_starts: str | None = None
    dates: str | None = None
    last_interval: str | None = None
    handle_time_column: str | None = None
    handle_time_is: str | None = None
    abandoned_column: str | None = None
    wait_column: str | None = None
    wait_is: str | None = None
    id_lasts: str | float | timedelta | None = None
    fiscal_start: int | None = None
    cumulative: bool | None = None
    last_zeros: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise ValueError(f"{name} must be one of {choices}, not {getattr(self, name)!r}.")
        if self.timezone is not None:
            try:
                ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError) as error:
                raise ValueError(
                    advice(
                        "{--timezone} takes a name such as Europe/London, not {given!r}.",
                        given=self.timezone,
                    )
                ) from error
        # A wrong option is reported before a large file is read.
        _ = self.step, self.opening_second, self.cutoff_second, self.excluded_days, self.conditions
        _ = self.stated("handle_time_is"), self.stated("wait_is"), self.id_seconds
        for name, needed in {
            "id_lasts": "id_column",
            "handle_time_is": "handle_time_column",
        }.items():
            if getattr(self, name) is not None and getattr(self, needed) is None:
                given, other = Option(name), Option(needed)
                raise ValueError(
                    advice("{other:flag} must go with ", other=other) + f"{given.flag}."
                )
        if self.cutoff is not None and self.last_interval == "running":
            raise ValueError(
                advice(
                    "{--cutoff} says where the data ends, and so does {--last-interval:running}. "
                    "Give one."
                )
            )

    def columns_named(self, table: Table) -> list[str]:
        """List the columns that the options give another role than counts."""
        roles = {
            "queue_column": as_list(self.queue_column),
            "where": list(self.conditions),
            "id_column": as_list(self.id_column),
            "handle_time_column": as_list(self.handle_time_column),
            "wait_column": as_list(self.wait_column),
            "abandoned_column": [x.partition("=")[0] for x in as_list(self.abandoned_column)],
        }
        return [table.find(x, option).name for option in roles for x in roles[option] if x != AUTO]

    @property
    def wants_patience(self) -> bool:
        return any(x is not None for x in (self.abandoned_column, self.wait_column, self.wait_is))

    @property
    def wants_service(self) -> bool:
        return self.wants_patience or self.handle_time_column is not None

    def stated(self, option: str) -> tuple[bool | None, str | None]:
        """Give what an option says of some lengths of time: if they are totals, and their unit."""
        parts = str(getattr(self, option) or "").lower().replace(",", " ").split()
        kinds, units = ([x for x in parts if x in each] for each in (("mean", "total"), UNITS))
        if len(kinds) > 1 or len(units) > 1 or len(kinds + units) < len(parts):
            raise ValueError(
                f"{Option(option).flag} takes mean or total, a unit, or both, as in total,minutes; "
                f"not {getattr(self, option)!r}. The units are {', '.join(UNITS)}."
            )
        return kinds[0] == "total" if kinds else None, units[0] if units else None

    @property
    def id_seconds(self) -> float | None:
        """How long a silence ends the life of an identifier."""
        if (given := self.id_lasts) in (None, "forever"):
            return None if given is None else np.inf
        is_bare = isinstance(given, Real) or re.fullmatch(r"[\d.]+", str(given))
        text = re.sub(r"d$", "D", f"{given}h" if is_bare else str(given))
        if not (seconds := pd.to_timedelta(text, errors="coerce").total_seconds()) >= 0:
            raise ValueError(
                advice("{--id-lasts} takes 6h, 30d or forever, not {given!r}.", given=given)
            )
        return seconds

    @property
    def conditions(self) -> dict[str, list[str]]:
        """The values that a row may have, by column."""
        if isinstance(self.where, Mapping):
            pairs = [(name, value) for name in self.where for value in as_list(self.where[name])]
            is_whole = all(len(as_list(values)) for values in self.where.values())
        else:
            pairs = [str(text).partition("=")[::2] for text in as_list(self.where)]
            is_whole = all("=" in str(text)[1:] for text in as_list(self.where))
        if not is_whole:
            raise ValueError(
                advice(
                    "{--where} takes COLUMN=VALUE, such as direction=inbound, not {given!r}.",
                    given=self.where,
                )
            )
        conditions: dict[str, list[str]] = {}
        for name, value in pairs:
            conditions.setdefault(str(name).strip(), []).append(str(value))
        return conditions

    @property
    def origin(self) -> int:
        """The second of the clock at which a day starts."""
        second = _second_of_day(self.day_starts, "day_starts") or 0
        if second % MINUTE:
            raise ValueError(
                advice("{--day-starts} takes a whole minute, not {given!r}.", given=self.day_starts)
            )
        return second % DAY

    @property
    def log_step(self) -> int:
        """The interval by which calls are counted, in seconds."""
        return self.step or HOUR // 2

    @property
    def step(self) -> int | None:
        """The interval asked for, in seconds."""
        given = self.interval
        if given is None:
            return None
        if isinstance(given, Real) or re.fullmatch(r"[\d.]+", str(given)):
            given = f"{given}min"
        seconds = pd.to_timedelta(given, errors="coerce").total_seconds()
        if not MINUTE <= seconds <= DAY or seconds % MINUTE or DAY % seconds:
            raise ValueError(
                advice(
                    "{--interval} takes whole minutes that divide a day, such as 15, 30min or 1h, "
                    "not {given!r}.",
                    given=self.interval,
                )
            )
        return int(seconds)

    @property
    def opening_second(self) -> int | None:
        """When the first unlabelled interval starts."""
        return _second_of_day(self.opens, "opens")

    @property
    def cutoff_second(self) -> int | None:
        """How long after its start the last day's data ends."""
        second, origin = _second_of_day(self.cutoff, "cutoff"), self.origin
        return second if second is None or second == DAY else (second - origin) % DAY

    @property
    def excluded_days(self) -> IndexArray:
        """The dates to leave out, as days since 1970."""
        dates = as_list(as_pandas(self.exclude))
        try:
            return all_days(dates, "exclude").astype(np.intp)
        except ValueError:
            date = next(date for date in dates if not (is_date(date) or as_period(date)))
            raise ValueError(
                advice("{--exclude} takes dates such as 2024-12-25, not {date!r}.", date=date)
            ) from None


def as_list(given: object) -> list:
    """Accept nothing, one item or several."""
    if given is None:
        return []
    return list(given) if pd.api.types.is_list_like(given) else [given]  # type: ignore[call-overload]


def _second_of_day(time: str | None, option: str) -> int | None:
    if time is None:
        return None
    clock = parse_clock(fold(str(time)))
    if clock is None or clock.second > DAY:
        raise ValueError(
            advice(
                "{option:flag} takes a time of day such as 12:00, not {time!r}.",
                option=Option(option),
                time=time,
            )
        )
    return clock.second
