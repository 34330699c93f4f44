"""A series as the model holds it, and the settings that all series share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bagus._time._grid import Grid
from bagus._time._last_interval import are_counts
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._series._drivers import Drivers, dates_within


@dataclass(frozen=True)
class Settings:
    """The arguments of `SeriesForecaster` that bear on one series."""

    seasons: tuple[int, ...] | None  # None if they are to be found
    holidays: Any
    hours: Any
    transform: str
    refit_every: int | None


@dataclass(frozen=True)
class Record:
    """A value for each place of a grid, up to the last one seen."""

    grid: Grid
    values: FloatArray
    drivers: Drivers

    @cached_property
    def places(self) -> IndexArray:
        """Those that the series has, or would have but for a gap."""
        places = np.arange(len(self.values))
        return places[self.grid.has(places)]

    @cached_property
    def included(self) -> FloatArray:
        """The values at those places, with NaN on the dates that are left out."""
        values = self.values[self.places]
        if not self.drivers.exclude.size:
            return values
        is_out = dates_within(self.drivers.exclude, self.grid, self.places) > 0
        return np.where(is_out, np.nan, values)

    def holds_counts(self, transform: str) -> bool:
        is_signed = bool((self.included < 0).any())
        if transform == "sqrt" and is_signed:
            time = self.grid.times(self.places[self.included < 0][:1])[0]
            raise ValueError(f'It is negative at {time}, so it has no root. Use transform="none".')
        return transform == "sqrt" or (
            transform == "auto" and not is_signed and are_counts(self.included)
        )
