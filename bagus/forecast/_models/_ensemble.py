"""The ensemble: every model that suits a series, weighted by its recent errors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._models._autoregression import Autoregression
from bagus.forecast._models._daily_profile import DailyProfile
from bagus.forecast._models._protocol import Model
from bagus.forecast._models._smoothing import Smoother
from bagus.forecast._models._training import TrainingData, Trial
from bagus.forecast._models._weights import recent_weights

# The first that suits a series stands in for the others wherever they cannot forecast.
MEMBERS: tuple[type[Model], ...] = (DailyProfile, Smoother, Autoregression)


class Replay(NamedTuple):
    """The ensemble's forecasts in a trial, and the members' weights after it."""

    trial: Trial
    forecasts: FloatArray  # by origin, horizon and column
    weights: FloatArray


@dataclass(frozen=True)
class Ensemble:
    members: tuple[Model, ...] = ()
    layout: tuple[int, int] = (0, 0)  # of the data that they were fitted to
    weights: tuple[float, ...] = ()  # if they are not to follow the errors

    @classmethod
    def fit(cls, data: TrainingData) -> Ensemble:
        return cls(tuple(member for kind in MEMBERS for member in kind.fit(data)), data.layout)

    def apply(self, data: TrainingData) -> EnsemblePredictor:
        """After a change of opening hours, only the first member counts until the next refit."""
        members = self.members if self.layout == data.layout else self.members[:1]
        return EnsemblePredictor(members, data, self.weights)


class EnsemblePredictor:
    def __init__(
        self, members: tuple[Model, ...], data: TrainingData, weights: tuple[float, ...]
    ) -> None:
        self.members, self._data, self._weights = members, data, weights
        self._predictors = [member.apply(data) for member in members]
        self._replays: dict[int, Replay] = {}

    def predict(self, origins: IndexArray, horizons: range) -> FloatArray:
        """Combine the members' forecasts by the latest weights of the first of these horizons."""
        weights = self._weights or self.replay(horizons.start).weights
        return np.tensordot(weights, self._by_member(origins, horizons), 1)

    def replay(self, horizon: int = 1) -> Replay:
        """Try the members at past origins, which gives weights, fitted values and residuals."""
        horizon = self._data.pooled(horizon)
        if horizon not in self._replays:
            self._replays[horizon] = self._tried(self._data.trial(horizon))
        return self._replays[horizon]

    def _tried(self, trial: Trial) -> Replay:
        forecasts, n_members = self._by_member(trial.origins, trial.horizons), len(self.members)
        if n_members == 1:
            return Replay(trial, forecasts[0], np.ones(1))
        errors = (forecasts - trial.actual)[:, :, : trial.n_scored]
        odds = np.array([member.prior_odds(n_members - 1) for member in self.members])
        weights = recent_weights(
            errors.reshape(n_members, len(trial.origins), -1), trial.weights, odds, trial.half_life
        )
        then = np.where(trial.too_early[:, None], np.eye(n_members)[0], weights[trial.n_known])
        return Replay(trial, np.einsum("om,mohp->ohp", then, forecasts), weights[-1])

    def _by_member(self, origins: IndexArray, horizons: range) -> FloatArray:
        forecasts = np.array([each.predict(origins, horizons) for each in self._predictors])
        return np.where(np.isnan(forecasts), forecasts[0], forecasts)
