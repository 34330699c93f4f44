"""The known effects on some steps, which are taken out before a network sees them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._transform import Transform


class Effects(NamedTuple):
    transform: Transform
    linked: FloatArray  # the regression's, which act through the transform's link
    shifts: FloatArray  # those of a table of days' holidays, on the model's scale

    @classmethod
    def of(cls, transform: Transform, linked: FloatArray) -> Effects:
        return cls(transform, linked, np.zeros(len(linked)))

    def take(self, steps: IndexArray) -> Effects:
        return Effects(self.transform, self.linked[steps], self.shifts[steps])

    def taken_out(self, values: FloatArray) -> FloatArray:
        return Effects.of(self.transform, -self.linked).put_back(values)

    def put_back(self, values: FloatArray) -> FloatArray:
        if not self.linked.any() and not self.shifts.any():
            return values
        transform = self.transform
        if transform.kind == "none":
            return transform.with_effect(values + self.shifts, self.linked)
        scaled = transform.forward_or_floor(values) + self.shifts
        return transform.inverse(transform.with_effect(scaled, self.linked))
