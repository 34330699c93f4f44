"""A series as the networks see it: evenly spaced values without their effects, on one scale."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from bagus._utils._typing import FloatArray

_NEARLY_ZERO = 0.02  # of the median; the logs of smaller values would swamp the others
_LARGEST_RISE = 5.0  # in logs, above the highest value
_LONGEST_DAYS = 56


@dataclass(frozen=True)
class Context:
    values: FloatArray  # NaN where unknown
    effects: FloatArray  # that were taken out of each
    first: int  # the number of its first step, on a clock that its panel shares
    seasons: tuple[int, int]  # a short one and a long one, which may be the same, or 1
    per_day: int
    has_floor: bool  # at zero

    def __getitem__(self, steps: slice) -> Context:
        first = self.first + steps.indices(len(self.values))[0]
        return replace(self, values=self.values[steps], effects=self.effects[steps], first=first)

    @property
    def longest_horizon(self) -> int:
        """That for which a network is trained: 16 years, 55 months, or 56 days of hours."""
        return max(round(16 * self.seasons[1] ** 0.5), _LONGEST_DAYS * self.per_day)

    @cached_property
    def first_origin(self) -> int:
        """Until two values differ, and three are known, nothing tells the size of an error."""
        known = np.flatnonzero(~np.isnan(self.values))
        changes = known[2:][np.cumsum(np.diff(self.values[known]) != 0)[1:] > 0]
        return int(changes[0]) + 1 if changes.size else len(self.values) + 1

    @cached_property
    def scale(self) -> Literal["log", "sqrt", "none"]:
        if not self.has_floor:
            return "none"
        known = self.values[~np.isnan(self.values)]
        return "log" if known.min() > _NEARLY_ZERO * np.median(known) else "sqrt"

    @cached_property
    def scaled(self) -> FloatArray:
        if self.scale == "none":
            return self.values
        return np.log(self.values) if self.scale == "log" else np.sqrt(self.values)

    def unscaled(self, scaled: FloatArray) -> FloatArray:
        if self.scale == "log":
            return np.exp(np.minimum(scaled, np.nanmax(self.scaled) + _LARGEST_RISE))
        return np.maximum(scaled, 0) ** 2 if self.scale == "sqrt" else scaled
