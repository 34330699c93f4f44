"""All that the user has given of one series, and adding to it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._time._dates import as_dates
from bagus._time._grid import absent_by_frequency, on_a_grid
from bagus._time._offsets import is_uneven
from bagus._time._workdays import observed_workdays
from bagus._utils._notes import Option, advice
from bagus.forecast._data._exogenous import Exogenous
from bagus.forecast._data._panel import kind_of_times
from bagus.forecast._data._panel_exogenous import GivenExogenous
from bagus.forecast._data._series import TimeSeries
from bagus.forecast._data._values import as_floats, revised

_LARGEST_VALUE = 1e100


class SeriesInput(NamedTuple):
    """Rows of NaN are kept too, because they show the step and keep later values in place."""

    values: pd.Series  # in the order of time
    exogenous: Exogenous
    absent: tuple[int, ...]  # the steps of the week that the frequency of its index leaves out
    offset: Any = None  # that frequency, if its steps are uneven

    @classmethod
    def of(cls, rows: pd.Series, given: GivenExogenous) -> SeriesInput:
        values = _checked(rows).sort_index(kind="stable")
        offset = getattr(rows.index, "freq", None)
        offset = offset.base if offset is not None and is_uneven(offset) else None
        return cls(values, given.timed(rows.index), absent_by_frequency(rows.index), offset)

    def on_a_grid(self) -> TimeSeries:
        times, values, workdays = self.values.index, self.values.to_numpy(), self.exogenous.workdays
        if workdays.size:
            workdays = observed_workdays(workdays, as_dates(times[np.abs(values) > 0], "y"))
        days = tuple(workdays.astype(int).tolist())
        grid, values = on_a_grid(times, values, self.absent, days, self.offset)
        return TimeSeries(grid, values, self.exogenous)

    def updated(
        self, rows: pd.Series, labelled: bool, given: GivenExogenous, correct: bool
    ) -> SeriesInput:
        """Add values. Those without times are the next steps, unless they could be all steps."""
        if rows.empty:
            return self._replace(exogenous=self.exogenous.updated(given.timed(self.values.index)))
        is_whole = not labelled and len(rows) >= len(self.values)
        times = self._like_own(rows.index) if labelled else self._next_times(len(rows), is_whole)
        held, new = self.values, _checked(rows).set_axis(times)
        if has_repeats := held.index.has_duplicates or times.has_duplicates:
            held, new = _numbered(held), _numbered(new)  # When clocks go back, an hour comes again.
        before = held.reindex(new.index)
        differs = revised(before.to_numpy(), new.to_numpy(), held.to_numpy())
        if differs.any() and not correct:
            raise ValueError(
                f"The model holds the values up to {self.values.last_valid_index()}, and that of "
                f"{times[differs][0]} differs from what it was given. "
                + advice(
                    "To accept corrected values, give {option} ({option:flag}); or else give only "
                    "later ones.",
                    option=Option("correct", True),
                )
                + (
                    " So many values with no times are read as the whole history."
                    if is_whole
                    else ""
                )
            )
        merged = new.where(differs | before.isna(), before)
        parts = [each for each in (held[~held.index.isin(new.index)], merged) if len(each)]
        values = pd.concat(parts or [merged]).sort_index(kind="stable")
        values = values.droplevel(1) if has_repeats else values
        return self._replace(values=values, exogenous=self.exogenous.updated(given.timed(times)))

    def _next_times(self, n_steps: int, is_whole: bool) -> pd.Index:
        held = self.values.index
        if len(held) == 1 and not isinstance(held, pd.DatetimeIndex):
            return pd.RangeIndex(n_steps) + held[0] + (0 if is_whole else 1)
        if not is_whole and self.exogenous.regressors and np.isnan(self.values.iloc[-1]):
            raise ValueError(
                "Its last rows have regressors but no values, so values without times may belong "
                "to those rows or follow them. Give a Series by time."
            )
        grid = on_a_grid(held, np.zeros(len(held)), self.absent, (), self.offset)[0]
        return grid.times(grid.following(0 if is_whole else grid.position(held[-1]) + 1, n_steps))

    def _like_own(self, times: pd.Index) -> pd.Index:
        """Put new times in the zone of those held, and refuse any that cannot be compared."""
        held = self.values.index
        # Local midnights with a bare offset from UTC are dates, whatever the season.
        are_days = all(getattr(each, "is_normalized", False) for each in (held, times))
        if are_days and any(each.tz and each.tz.utcoffset(None) for each in (held, times)):
            times = times.tz_localize(None).tz_localize(held.tz)
        if (kind := kind_of_times(times)) != kind_of_times(held):
            raise ValueError(
                f"Its new times are {kind}, but the model's are {kind_of_times(held)}. "
                "Give them alike."
            )
        return times.tz_convert(held.tz) if getattr(held, "tz", None) else times


def _checked(rows: pd.Series) -> pd.Series:
    values = as_floats(rows, "It")
    if (np.abs(values) > _LARGEST_VALUE).any():
        raise ValueError("It is too large for its squares to be represented. Change its units.")
    return pd.Series(values, rows.index)


def _numbered(values: pd.Series) -> pd.Series:
    return values.set_axis([values.index, values.groupby(level=0).cumcount()])
