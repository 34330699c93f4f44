"""Exogenous variables: what is known of a series' times beforehand, past and to come."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bagus._time._dates import DateArray, as_dates
from bagus._utils._messages import list_names, warn
from bagus._utils._notes import advice
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._categories import Levels, dummy_name
from bagus.forecast._data._holidays import Calendar, identities, is_in_lieu


@dataclass(frozen=True)
class Regressor:
    """A row of values for each time, in order, with NaN where unknown.

    In a table of days, the times are dates and the columns are intervals. In a series, they are
    numbers or seconds on the wall clock, and there is one column.
    """

    times: np.ndarray
    values: FloatArray

    def at(self, times: np.ndarray) -> FloatArray:
        values = np.full((len(times), self.values.shape[1]), np.nan)
        held = np.isin(times, self.times)
        values[held] = self.values[np.searchsorted(self.times, times[held])]
        return values

    def interpolated_at(self, times: np.ndarray) -> FloatArray:
        """Bridge gaps by straight lines, within a row and then between rows."""
        values, rows = self.at(times), ~np.isnan(self.values).all(axis=1)
        if np.isnan(values).any() and rows.any():
            held, known = self.times[rows].astype(float), _interpolated(self.values[rows])
            values = np.column_stack([np.interp(times.astype(float), held, x) for x in known.T])
        return values

    def mean_within(self, starts: IndexArray, stops: IndexArray) -> FloatArray:
        """Average a series' values within each span of time; NaN where there are none."""
        first, stop = np.searchsorted(self.times, [starts, stops])
        values = np.append(self.values, 0.0)
        sums = np.add.reduceat(values, np.column_stack([first, stop]).ravel())[::2]
        return np.where(stop > first, sums, np.nan) / np.maximum(stop - first, 1)

    def updated(self, newer: Regressor) -> Regressor:
        times = np.union1d(self.times, newer.times)
        old, new = self.at(times), newer.at(times)
        return Regressor(times, np.where(np.isnan(new), old, new))

    def __getitem__(self, rows: BoolArray) -> Regressor:
        return Regressor(self.times[rows], self.values[rows])


class EffectKey(NamedTuple):
    """What must agree for two series' effects to be comparable."""

    name: str
    unit: str
    is_proportional: bool


class SharedEffect(NamedTuple):
    """An effect's distribution over the series of a panel."""

    mean: float
    variance: float


@dataclass(frozen=True)
class Exogenous:
    """Dates not to learn from, holidays by date, and events and regressors by name.

    A categorical one has its levels in ``categories``, and a dummy for each in ``regressors``.
    ``workdays`` are the weekend days that the calendar of holidays makes working days.
    """

    excluded: DateArray = field(default_factory=lambda: as_dates(None, "exclude"))
    events: dict[str, DateArray] = field(default_factory=dict)
    regressors: dict[str, Regressor] = field(default_factory=dict)
    holidays: dict[np.datetime64, str] = field(default_factory=dict)
    categories: dict[str, Levels] = field(default_factory=dict)
    workdays: DateArray = field(default_factory=lambda: as_dates(None, "holidays"))
    shared: Mapping[EffectKey, SharedEffect] = field(default_factory=dict)

    def with_calendar(self, calendar: Calendar) -> Exogenous:
        workdays = np.setdiff1d(calendar.weekend_workdays, np.array(list(calendar), "M8[D]"))
        return replace(self, holidays=dict(calendar), workdays=workdays)

    @cached_property
    def _variable_of_dummy(self) -> dict[str, str]:
        return {
            dummy_name(x, level): x for x, levels in self.categories.items() for level in levels
        }

    def variable_of(self, name: str) -> str:
        """Give the user's name for a regressor, which the dummies of a categorical one share."""
        return self._variable_of_dummy.get(name, name)

    @property
    def variables(self) -> dict[str, str]:
        """By the user's name, one regressor that is known at the same times as that variable."""
        return {self.variable_of(name): name for name in self.regressors}

    @property
    def has_events_or_regressors(self) -> bool:
        return bool(self.events or self.regressors)

    @cached_property
    def holiday_dates(self) -> DateArray:
        return np.array(sorted(self.holidays), dtype="datetime64[D]")

    @cached_property
    def _identities(self) -> dict[str, frozenset[str]]:
        return identities(self.holidays.values())

    @cached_property
    def dates_by_holiday(self) -> dict[str | None, DateArray]:
        """Under None are all of them. A day off in lieu goes with its holiday."""
        dates: dict[str | None, list[np.datetime64]] = {}
        for date, name in sorted(self.holidays.items()):
            for identity in [None, *sorted(self._identities[name])]:
                dates.setdefault(identity, []).append(date)
        return {name: np.array(each) for name, each in dates.items()}

    @cached_property
    def days_in_lieu(self) -> DateArray:
        dates = [x for x, name in self.holidays.items() if is_in_lieu(name, self._identities[name])]
        return np.array(dates, dtype="M8[D]")

    def is_same_holiday(self, name: str, other: str) -> bool:
        return bool(self._identities[name] & self._identities[other])

    def updated(self, newer: Exogenous) -> Exogenous:
        """Add dates and values. A newer value of a regressor replaces the older."""
        for name in self.variables.keys() & newer.variables.keys():
            if name in newer.categories and name not in self.categories:
                raise ValueError(
                    f"The regressor {name!r} has held numbers, and is now given as categories, "
                    f"such as {newer.categories[name][0]!r}. Give numbers, or fit afresh."
                )
        categories = {
            name: tuple(
                dict.fromkeys(self.categories.get(name, ()) + newer.categories.get(name, ()))
            )
            for name in self.categories | newer.categories
        }
        events, regressors = dict(self.events), self._with_dummies(categories)
        for name, dates in newer.events.items():
            events[name] = np.union1d(events.get(name, dates), dates)
        for name, regressor in newer._with_dummies(categories).items():
            regressors[name] = regressors.get(name, regressor).updated(regressor)
        excluded = np.union1d(self.excluded, newer.excluded)
        return replace(
            self, excluded=excluded, events=events, regressors=regressors, categories=categories
        )

    def _with_dummies(self, categories: dict[str, Levels]) -> dict[str, Regressor]:
        """Give the regressors, with zeros for a level that these times have never had."""
        regressors = dict(self.regressors)
        for name, known in self.variables.items():
            for level in categories.get(name, ()):
                if (dummy := dummy_name(name, level)) not in regressors:
                    regressors[dummy] = replace(
                        regressors[known], values=0 * regressors[known].values
                    )
        return regressors

    def for_forecast(self, given: Exogenous, now: Any) -> Exogenous:
        """Add what is given for one forecast. Values before ``now`` stay as they were learnt."""
        if unknown := given.variables.keys() - self.variables.keys():
            raise ValueError(
                f"The model has not learnt the regressor {min(unknown)!r}; it knows "
                f"{list_names(list(self.variables)) or 'none'}. Give it to fit or update."
            )
        for name, levels in self.categories.items():
            if new := [each for each in given.categories.get(name, ()) if each not in levels]:
                raise ValueError(
                    f"The regressor {name!r} has never been {new[0]!r}, so the effect of that is "
                    f"unknown. Give one of {list_names(levels)}."
                )
        past = {name: each[each.times < now] for name, each in self.regressors.items()}
        return self.updated(given).updated(Exogenous(regressors=past, categories=self.categories))

    def differs_from(self, other: Exogenous, dates: DateArray | None, now: Any) -> bool:
        """Tell whether the two would teach different things, of these dates and before ``now``."""
        if self.regressors.keys() != other.regressors.keys():
            return True
        for name, own in self.regressors.items():
            times = np.union1d(own.times, other.regressors[name].times)
            past = times[times < now]
            if not np.array_equal(own.at(past), other.regressors[name].at(past), equal_nan=True):
                return True
        return dates is not None and self._marks(dates) != other._marks(dates)

    def _marks(self, dates: DateArray) -> set[tuple[object, np.datetime64]]:
        return {
            (name, date)
            for name, marked in [
                *enumerate([self.holiday_dates, self.workdays]),
                *self.events.items(),
            ]
            for date in marked[(marked >= dates[0]) & (marked <= dates[-1])]
        }

    def on_days(self, dates: DateArray) -> AlignedExogenous:
        regressors = {name: each.interpolated_at(dates) for name, each in self.regressors.items()}
        return AlignedExogenous(self, dates, None, regressors)


@dataclass(frozen=True)
class AlignedExogenous:
    """The exogenous variables of some rows, which are days or the steps of a series."""

    source: Exogenous
    dates: Any  # the first of each row, if the rows have dates
    stops: DateArray | None  # the date after each row's last, unless the rows are days
    regressors: dict[str, FloatArray]
    # Of each event or 0/1 regressor, by step: itself, and its quick and slow means before the step.
    adstocks: dict[str, FloatArray] = field(default_factory=dict)

    def __getitem__(self, rows: IndexArray) -> AlignedExogenous:
        dates, stops = (None if each is None else each[rows] for each in (self.dates, self.stops))
        regressors = {name: values[rows] for name, values in self.regressors.items()}
        adstocks = {name: values[rows] for name, values in self.adstocks.items()}
        return AlignedExogenous(self.source, dates, stops, regressors, adstocks)

    def count(self, dates: DateArray) -> FloatArray:
        """Count the sorted ``dates`` that fall within each step."""
        assert self.stops is not None
        within = np.searchsorted(dates, self.stops) - np.searchsorted(dates, self.dates)
        return within.astype(np.float64)


def check_past_values(name: str, lacking: Any, n_rows: int, rows: str, *, is_new: bool) -> None:
    """Say at which past times a regressor is ``lacking``. Refuse a new one that most rows lack."""
    if not len(lacking):
        return
    fact = (
        f"The regressor {name!r} has no value {'on' if rows == 'days' else 'at'} "
        f"{len(lacking):,} of {n_rows:,} {rows}, from {lacking[0]}"
    )
    if is_new and 2 * len(lacking) > n_rows:
        raise ValueError(f"{fact}. Give it for the whole history.")
    warn(f"{fact}. The values of the nearest {rows} stand in for them.", "missing_regressor")


def missing_value(name: str, when: object) -> ValueError:
    """Word the refusal to forecast a time for which a regressor has no value."""
    remedy = "Give what you expect it to be, in regressors={{{name!r}: ...}} ({--regressor})."
    return ValueError(
        f"The regressor {name!r} has no value for {when}. " + advice(remedy, name=name)
    )


def _interpolated(values: FloatArray) -> FloatArray:
    values, cells = values.copy(), np.arange(values.shape[1])
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        known = ~np.isnan(values[row])
        values[row] = np.interp(cells, cells[known], values[row, known])
    return values
