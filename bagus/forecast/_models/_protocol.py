"""What a member of the ensemble must offer. A new one is one such class, named in `MEMBERS`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, Self

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._models._training import TrainingData


class Model(Protocol):
    """A frozen dataclass of parameters, which is all that a saved file keeps of it."""

    @property
    def name(self) -> str: ...

    @classmethod
    def fit(cls, data: TrainingData) -> Sequence[Self]:
        """Estimate each variant that suits the data, which may be none."""

    def prior_odds(self, n_others: int) -> float:
        """Give its weight among so many other members, before any error is seen."""

    def apply(self, data: TrainingData) -> Predictor:
        """Run it over the data that it was fitted to, or over a longer history, with no refit."""


class Predictor(Protocol):
    def predict(self, origins: IndexArray, horizons: range) -> FloatArray:
        """Forecast by origin, horizon and column; NaN where it cannot.

        An origin is the first position that has not been seen, and horizon 1 is that position.
        """
