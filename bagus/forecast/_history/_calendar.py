"""What is known of days beforehand: holidays, events and regressors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clocks import clock_seconds
from bagus._time._dates import DateArray, as_dates
from bagus.forecast._history._holidays import identities
from bagus.forecast._history._layouts import with_dates_as_index
from bagus.forecast._history._regressors import Regressor, read_regressor


@dataclass(frozen=True)
class Calendar:
    """It covers past days and days to come alike."""

    holidays: dict[np.datetime64, str] = field(default_factory=dict)
    events: dict[str, DateArray] = field(default_factory=dict)
    regressors: dict[str, Regressor] = field(default_factory=dict)

    @cached_property
    def holiday_dates(self) -> DateArray:
        return np.array(sorted(self.holidays), dtype="datetime64[D]")

    @cached_property
    def _identities(self) -> dict[str, frozenset[str]]:
        return identities(self.holidays.values())

    def is_same_holiday(self, name: str, other: str) -> bool:
        return bool(self._identities[name] & self._identities[other])

    def extended(self, events: Any, regressors: Any, intervals: pd.Index, dated: bool) -> Calendar:
        """Add the user's events and regressors; a newer value of a regressor replaces the older."""
        all_events, all_regressors = dict(self.events), dict(self.regressors)
        for name, given in _by_name(events, "events", '{"mailing": dates}', dated):
            given = with_dates_as_index(given)
            if isinstance(given, pd.DataFrame) and list(given.dtypes) == [bool]:
                given = given.iloc[:, 0]
            if isinstance(given, pd.Series) and given.dtype.kind == "b":
                given = given.index[given]
            dates = as_dates(given, f"The event {name!r}")
            all_events[name] = np.union1d(all_events.get(name, dates), dates)
        for name, given in _by_name(regressors, "regressors", '{"temperature": table}', dated):
            regressor = read_regressor(given, name, intervals)
            all_regressors[name] = all_regressors.get(name, regressor).revised_by(regressor)
        return replace(self, events=all_events, regressors=all_regressors)

    def differs_within(self, other: Calendar, dates: DateArray) -> bool:
        """Tell whether two calendars would teach different things about these days."""

        def marks(calendar: Calendar) -> set[tuple[str | None, np.datetime64]]:
            named = [(None, calendar.holiday_dates), *calendar.events.items()]
            return {
                (name, date)
                for name, marked in named
                for date in marked[(marked >= dates[0]) & (marked <= dates[-1])]
            }

        return set(self.regressors) != set(other.regressors) or marks(self) != marks(other)


def _by_name(given: Any, argument: str, example: str, dated: bool) -> list[tuple[str, Any]]:
    if given is None:
        return []
    if argument == "regressors" and isinstance(table := with_dates_as_index(given), pd.DataFrame):
        given = dict(table.items()) if all(clock_seconds(x) is None for x in table) else given
    if not isinstance(given, Mapping):
        raise ValueError(f"{argument} must be a dict by name, such as {example}.")
    if given and not dated:
        raise ValueError(f"{argument} needs a history indexed by date.")
    return [(str(name), value) for name, value in given.items()]
