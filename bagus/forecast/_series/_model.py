"""One series' model: fitting it, adding to it, and forecasting from it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bagus._time._grid import on_a_grid
from bagus._utils._notes import Option, advice
from bagus.forecast._history._tables import as_floats
from bagus.forecast._members._seasons import find_seasons
from bagus.forecast._series._by_days import ByDays, Folding
from bagus.forecast._series._by_steps import BySteps
from bagus.forecast._series._drivers import Drivers
from bagus.forecast._series._laws import Outlook
from bagus.forecast._series._record import Record, Settings

FEWEST_VALUES = 3
_LARGEST_VALUE = 1e100
_SHOWN = 4  # a plot shows so many times the steps that are forecast


@dataclass(frozen=True)
class SeriesModel:
    record: Record
    seasons: tuple[int, ...]
    engine: ByDays | BySteps

    @classmethod
    def fitted(cls, series: pd.Series, drivers: Drivers, settings: Settings) -> SeriesModel:
        return cls._of(_recorded(series, Drivers(), drivers), settings)

    @classmethod
    def _of(cls, record: Record, settings: Settings) -> SeriesModel:
        grid, drivers = record.grid, record.drivers
        by_date = {"holidays": settings.holidays is not None, "events": drivers.events}
        for name, is_given in (by_date | {"exclude": drivers.exclude.size}).items():
            if is_given and not grid.is_dated:
                raise ValueError(f"{name} needs a series indexed by date.")
        if (n_known := np.sum(~np.isnan(record.included))) < FEWEST_VALUES:
            raise ValueError(f"It has {n_known} values, and a forecast needs {FEWEST_VALUES}.")
        record.holds_counts(settings.transform)
        seasons = settings.seasons
        if seasons is None:
            seasons = find_seasons(record.included, grid.clock_seasons)
        if folding := Folding.of(record, seasons, settings):
            return cls(record, seasons, ByDays.fitted(folding, record, settings))
        if settings.hours is not None:
            raise ValueError(
                "hours needs more than 20 days, in steps of five minutes to a day that divide it. "
                "Leave it out, and drop the closed times from the series."
            )
        return cls(record, seasons, BySteps.fitted(record, seasons, settings))

    @property
    def series(self) -> pd.Series:
        record = self.record
        return pd.Series(record.values[record.places], record.grid.times(record.places))

    def updated(
        self, rows: pd.Series, labelled: bool, drivers: Drivers, settings: Settings, correct: bool
    ) -> SeriesModel:
        """Add values. Those without times are the next steps, unless they could be all steps."""
        old, held = self.record, self.series.dropna()
        is_whole = not labelled and len(rows) >= len(old.places)
        if not labelled:
            places = old.grid.following(0 if is_whole else len(old.values), len(rows))
            rows = rows.set_axis(old.grid.times(places))
        rows = pd.Series(as_floats(rows, "It"), _like(rows.index, held.index)).dropna()
        again = rows.index.isin(held.index)
        given = rows[again].groupby(level=0).mean()
        differing = given.index[~np.isclose(given, held[given.index])]
        if differing.size and not correct:
            raise ValueError(
                f"The model holds the values up to {held.index[-1]}, and that of {differing[0]} "
                "differs from what it was given. "
                + advice(
                    "To accept corrected values, give {option} ({option:flag}); or else give only "
                    "later ones.",
                    option=Option("correct", True),
                )
                + is_whole * " So many values with no times are read as the whole history."
            )
        held[differing] = given[differing]
        whole = held if again.all() else pd.concat([held, rows[~again]])
        record = _recorded(whole, old.drivers, drivers)
        is_later = not differing.size and (rows.index[~again] > held.index[-1]).all()
        if (
            is_later
            and record.grid == old.grid
            and (engine := self.engine.following(record, settings))
        ):
            return replace(self, record=record, engine=engine)
        return self._of(record, settings)

    def forecast(self, steps: int, drivers: Drivers, settings: Settings) -> Outlook:
        grid, known = self.record.grid, self.record.drivers
        for name in drivers.regressors.keys() - known.regressors.keys():
            raise ValueError(
                f"The model has not learnt the regressor {name!r}. Give it to fit or update."
            )
        places = grid.following(len(self.record.values), steps)
        # A regressor's new values apply only ahead, because the model was fitted to the old ones.
        revised, now = known.revised_by(drivers, grid.zone), grid.spans(places[:1])[0][0]
        past = {name: each[each.index < now] for name, each in known.regressors.items()}
        record = replace(self.record, drivers=revised.revised_by(Drivers(regressors=past), None))
        record.drivers.require(grid, places)
        law, errors, notes = self.engine.forecast(record, places, settings)
        shown = record.places[-max(_SHOWN * steps, 3 * min(self.seasons, default=8)) :]
        return Outlook(
            grid.times(places),
            grid.describe(),
            law,
            pd.Series(record.values[shown], grid.times(shown)),
            errors.set_axis(grid.times(errors.index.to_numpy())),
            (*self.choices, *notes),
        )

    @property
    def choices(self) -> list[str]:
        """Say what was inferred of the times."""
        grid, lengths = self.record.grid, " and ".join(f"{each:,}" for each in self.seasons)
        season = (
            f"a season of {lengths} steps"
            if len(self.seasons) == 1
            else f"seasons of {lengths} steps"
        )
        step = f"The step is {grid.describe()}" if grid.is_dated else "The steps have no dates"
        notes = [f"{step}, with {season if self.seasons else 'no season'}."]
        if grid.absent:
            notes.append(f"Never in the series, so passed over: {grid.describe_absent()}.")
        if n_gaps := int(np.isnan(self.record.values[self.record.places]).sum()):
            notes.append(
                f"Steps with no value, which are taken as unknown and not as zero: {n_gaps:,}."
            )
        return notes


def _recorded(series: pd.Series, known: Drivers, drivers: Drivers) -> Record:
    values = as_floats(series, "It")
    if (np.abs(values) > _LARGEST_VALUE).any():
        raise ValueError("It is too large for its squares to be represented. Change its units.")
    grid, values = on_a_grid(series.index, values)
    return Record(grid, values, known.revised_by(drivers, grid.zone))


def _like(times: pd.Index, held: pd.Index) -> pd.Index:
    """Put new times in the zone of those held, and refuse any that cannot be compared with them."""
    kinds = [
        ("numbers", "dates with no time zone", "dates with a time zone")[
            isinstance(each, pd.DatetimeIndex) + (getattr(each, "tz", None) is not None)
        ]
        for each in (times, held)
    ]
    if kinds[0] != kinds[1]:
        raise ValueError(
            f"Its new times are {kinds[0]}, but the model's are {kinds[1]}. Give them alike."
        )
    return times.tz_convert(held.tz) if getattr(held, "tz", None) else times
