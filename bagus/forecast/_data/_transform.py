"""The scale on which a series is modelled, and the link by which effects act on it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from bagus._time._last_interval import are_counts
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray

# With this offset the root of a Poisson count is nearly unbiased for the root of its rate.
ROOT_OFFSET = 0.25
TRANSFORMS = ("auto", "sqrt", "log", "none")
LARGEST_LOG = 600.0  # sums of values this large are still finite
_LARGEST_EFFECT = 5.0


@dataclass(frozen=True)
class Transform:
    """Maps values to the model's scale and back.

    On that scale an effect g has a log link if it ``multiplies``, and else adds ``unit * g``.
    """

    kind: Literal["sqrt", "log", "none"]
    multiplies: bool = True
    floor: float = 0.0  # no forecast is below it
    unit: float = 1.0

    @classmethod
    def chosen(cls, option: Any, values: FloatArray) -> Transform:
        """Settle the ``transform`` option."""
        if option == "auto":
            return cls("sqrt" if are_counts(values) else "none")
        return cls(option, multiplies=option != "log")

    def covering(self, values: FloatArray) -> Transform:
        """Lift the floor if values are negative, and size an added effect by them."""
        is_signed = self.kind == "none" and bool((values < 0).any())
        if self.kind != "none" or (self.multiplies and not is_signed):
            return self
        unit = float(mean_of_known(np.abs(values), axis=None)) or 1.0
        return replace(
            self, multiplies=False, floor=-np.inf if is_signed else self.floor, unit=unit
        )

    @property
    def name(self) -> str:
        return {"sqrt": "sqrt(N + 1/4)", "log": "log", "none": "as given"}[self.kind]

    @property
    def power(self) -> int:
        """How many times larger a small relative change is in the values than on this scale."""
        return 2 if self.kind == "sqrt" else 1

    @property
    def lowest(self) -> float:
        """The floor on the model's scale."""
        return {"sqrt": ROOT_OFFSET**0.5, "log": -np.inf, "none": self.floor}[self.kind]

    @property
    def is_proportional(self) -> bool:
        """Tell whether an effect changes the values by a share of themselves."""
        return self.multiplies or self.kind == "log"

    def undefined_at(self, values: FloatArray) -> BoolArray:
        if self.kind == "none":
            return np.zeros(values.shape, dtype=bool)
        return values <= 0 if self.kind == "log" else values < 0

    def forward(self, values: FloatArray) -> FloatArray:
        if self.kind == "log":
            return np.log(np.where(values > 0, values, np.nan))
        return np.sqrt(values + ROOT_OFFSET) if self.kind == "sqrt" else values

    def forward_or_floor(self, values: FloatArray) -> FloatArray:
        """Do the same, but take a value that this scale has no place for as next to zero."""
        return self.forward(values if self.kind == "none" else np.maximum(values, 1e-300))

    def inverse(self, scaled: FloatArray) -> FloatArray:
        if self.kind == "log":
            return np.exp(np.minimum(scaled, LARGEST_LOG))
        censored = np.maximum(scaled, self.lowest)
        return censored**2 - ROOT_OFFSET if self.kind == "sqrt" else censored

    def off_the_floor(self, centre: FloatArray, history: FloatArray) -> FloatArray:
        """Bend a forecast that falls below all of a positive history, so that it stays above 0."""
        if not 0 < (least := np.fmin.reduce(history, None) - self.lowest) < np.inf:
            return centre
        share = (centre - self.lowest) / least
        return np.where(share < 1, self.lowest + least / (2 - np.minimum(share, 1)), centre)

    def change(self, before: FloatArray, after: FloatArray) -> FloatArray:
        """Give a change on the model's scale in the user's units."""
        return after - before if self.kind == "none" else self.inverse(after) - self.inverse(before)

    def slope(self, scaled: FloatArray) -> FloatArray:
        """Give the derivative of :meth:`inverse`, as if there were no floor."""
        if self.kind == "none":
            return np.ones_like(scaled)
        return self.inverse(scaled) if self.kind == "log" else 2 * np.maximum(scaled, self.lowest)

    def with_effect(self, scaled: FloatArray, effect: FloatArray) -> FloatArray:
        if not self.multiplies:
            return scaled + self.unit * effect
        growth = np.expm1(np.clip(effect, -_LARGEST_EFFECT, _LARGEST_EFFECT))
        return scaled + (scaled - self.lowest) * growth

    def effect_slope(self, scaled: FloatArray) -> FloatArray:
        """Give the derivative of :meth:`with_effect` at no effect."""
        if not self.multiplies:
            return np.full_like(scaled, self.unit)
        return np.maximum(scaled - self.lowest, 0)
