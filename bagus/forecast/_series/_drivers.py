"""What else is known of a series' times: dates to leave out, events and regressors."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._clock_changes import on_wall_clock
from bagus._time._clocks import DAY
from bagus._time._dates import DateArray, as_dates
from bagus._time._grid import Grid
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names
from bagus._utils._notes import advice
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._history._calendar import Calendar
from bagus.forecast._history._tables import as_floats
from bagus.forecast._series._inputs import Columns, Panel, read_panel


@dataclass(frozen=True)
class Drivers:
    """Those of one series. A regressor is by seconds on the wall clock, or by number."""

    exclude: DateArray = field(default_factory=lambda: as_dates(None, ""))
    events: dict[str, DateArray] = field(default_factory=dict)
    regressors: dict[str, pd.Series] = field(default_factory=dict)

    def revised_by(self, newer: Drivers, zone: Any) -> Drivers:
        """Add dates and values. A time with a zone is read on the clock of the series' ``zone``."""
        events, regressors = dict(self.events), dict(self.regressors)
        for name, dates in newer.events.items():
            events[name] = np.union1d(events.get(name, dates), dates)
        for name, values in newer.regressors.items():
            times = values.index
            if isinstance(times, pd.DatetimeIndex):
                times = on_wall_clock(times.tz_convert(zone) if times.tz and zone else times)[0]
            own = pd.Series(as_floats(values, f"The regressor {name!r}")).groupby(np.asarray(times))
            regressors[name] = (
                own.mean().dropna().combine_first(regressors.get(name, own.mean())).dropna()
            )
        return Drivers(np.union1d(self.exclude, newer.exclude), events, regressors)

    def regressor_at(self, name: str, grid: Grid, places: IndexArray) -> FloatArray:
        """Average the values within each step. One by date holds for all that day's steps."""
        given = self.regressors[name]
        times, (starts, stops) = given.index.to_numpy(), grid.spans(places)
        if grid.unit == "second" and grid.size < DAY and not (times % DAY).any():
            starts, stops = starts // DAY * DAY, starts // DAY * DAY + 1
        first, stop = np.searchsorted(times, [starts, stops])
        values = np.append(given.to_numpy(), 0.0)
        sums = np.add.reduceat(values, np.column_stack([first, stop]).ravel())[::2]
        return np.where(stop > first, sums, np.nan) / np.maximum(stop - first, 1)

    def require(self, grid: Grid, places: IndexArray) -> None:
        """Refuse to forecast steps for which a regressor has no value."""
        for name in self.regressors:
            for place in places[np.isnan(self.regressor_at(name, grid, places))][:1]:
                raise ValueError(
                    f"The regressor {name!r} has no value for {grid.times(place[None])[0]}. "
                    + advice(
                        "Give what you expect it to be, in regressors={{{name!r}: ...}} "
                        "({--regressor}).",
                        name=name,
                    )
                )


def dates_within(dates: DateArray, grid: Grid, places: IndexArray) -> FloatArray:
    """Count the dates that each step touches."""
    starts, stops = grid.spans(places)
    days = np.sort(dates.astype(np.intp))
    return (np.searchsorted(days, -(-stops // DAY)) - np.searchsorted(days, starts // DAY)) * 1.0


@dataclass(frozen=True)
class PanelDrivers:
    """Those of all series, as the user gave them. A regressor is shared, or has each one's own."""

    shared: Drivers
    regressors: dict[str, Panel]

    @classmethod
    def of(
        cls, exclude: Any, events: Any, regressors: Any, columns: Columns, y: Panel | None = None
    ) -> PanelDrivers:
        dates = Calendar().extended(events, None, pd.Index([]), dated=True).events
        return cls(
            Drivers(as_dates(exclude, "exclude"), dates), _regressors(regressors, columns, y)
        )

    def of_series(self, label: Hashable) -> Drivers:
        own = {}
        for name, panel in self.regressors.items():
            if label in panel.series:
                own[name] = panel.series[label]
            elif panel.is_one or (len(panel.series) == 1 and panel.names[0] == "series"):
                (own[name],) = panel.series.values()
        return Drivers(self.shared.exclude, self.shared.events, own)


def _regressors(given: Any, columns: Columns, y: Panel | None) -> dict[str, Panel]:
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return {
            str(name): read_panel(
                pd.Series(each) if isinstance(each, dict) else each,
                _present(columns, each),
                f"the regressor {name!r}",
            )
            for name, each in given.items()
        }
    if isinstance(table := as_pandas(given), pd.DataFrame):
        return _columns_of(table, _present(columns, table))
    names = [given] if isinstance(given, str) else list(given)
    if y is None or not all(isinstance(name, str) and name in y.others for name in names):
        others = list_names(list(y.others) if y else []) or "it has none"
        raise ValueError(
            'regressors must be a dict by name, such as {"price": series}, a table by time, or '
            f"names of y's other columns: {others}."
        )
    return {name: y.others[name] for name in names}


def _present(columns: Columns, table: Any) -> Columns:
    """Keep the names of y's columns that a regressor's table has too."""
    own = getattr(as_pandas(table), "columns", ())
    return Columns(*(name if name in own else None for name in columns[:2]))


def _columns_of(table: pd.DataFrame, columns: Columns) -> dict[str, Panel]:
    """Take each numeric column of a table, long or by time, for a regressor."""
    keys = {*columns, "unique_id", "ds"}
    numbers = [c for c, cells in table.items() if c not in keys and cells.dtype.kind in "biuf"]
    if not numbers:
        raise ValueError("The table of regressors has no column of numbers.")
    first = read_panel(table, columns._replace(value=numbers[-1]), "regressors")
    return first.others | {str(numbers[-1]): first}
