"""What may be assumed about the rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bagus._utils._typing import BoolArray, IndexArray


@dataclass(frozen=True)
class ObservationOptions:
    """The covariance is divided by ``n - ddof``."""

    assume_centered: bool = False
    nonparanormal: bool = False
    ddof: int = 0
    n_factors: int = 0
    df: float | None = np.inf  # infinite for normal rows; None to learn it
    lags: int = 0
    ordinal: BoolArray | None = None  # None unless it marks a column
    composition: Literal["shares", "counts", "centred"] | None = None
    smooth_scores: bool = False
    trend: bool = False  # a straight line in the rows' times

    @property
    def heavy_tails(self) -> bool:
        return self.df != np.inf

    def restrict(self, variables: IndexArray) -> ObservationOptions:
        if self.ordinal is None or not self.ordinal[variables].any():
            return replace(self, ordinal=None)
        return replace(self, ordinal=self.ordinal[variables])
