"""The baseline, which is the point forecast: a regression, and an ensemble for what that leaves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._exogenous import AlignedExogenous
from bagus.forecast._data._series import StepHistory
from bagus.forecast._models._ensemble import Ensemble, EnsemblePredictor
from bagus.forecast._models._surges import bounded
from bagus.forecast._models._terms import Regression
from bagus.forecast._models._training import TrainingData

History = TypeVar("History", bound=StepHistory | DailyHistory)


@dataclass(frozen=True)
class Baseline(ABC, Generic[History]):
    """A history and the parameters that were fitted to it, or to an earlier part of it.

    All its figures are on the model's scale, in the shape of the history's own table.
    """

    history: History
    regression: Regression
    ensemble: Ensemble

    @classmethod
    def with_ensemble(cls, history: History, regression: Regression) -> Self:
        """Fit the ensemble to what the regression leaves."""
        regressed = cls(history, regression, Ensemble())
        ensemble = Ensemble.fit(regressed.training_data)
        # A copy keeps what has been worked out, none of which rests on the ensemble.
        vars(baseline := copy(regressed)).update(ensemble=ensemble)
        return baseline

    @cached_property
    def effect(self) -> FloatArray:
        """The sum of the regression's effects in each cell."""
        return self.effect_at(self.history.aligned) + np.zeros(self.history.scaled.shape)

    def effect_at(self, exogenous: AlignedExogenous) -> FloatArray:
        return self.regression.total(exogenous, self.history.scaled.shape[1])

    @cached_property
    def _without_effects(self) -> FloatArray:
        if not self.regression.effects:
            return self.history.scaled
        return self.history.transform.with_effect(self.history.scaled, -self.effect)

    @property
    @abstractmethod
    def training_data(self) -> TrainingData: ...

    @cached_property
    def predictor(self) -> EnsemblePredictor:
        return self.ensemble.apply(self.training_data)

    def fitted(self, horizon: int = 1) -> FloatArray:
        """Forecast each row from so many rows before."""
        return self.history.transform.with_effect(self._before_regression(horizon), self.effect)

    @abstractmethod
    def _before_regression(self, horizon: int) -> FloatArray:
        """Give the fitted values without the regression's effects."""

    def components(self) -> dict[str, FloatArray]:
        """Tell what each named effect added to each cell, in the user's units."""
        history, before = self.history, self._before_regression(1)
        transform, parts = history.transform, {}
        before = np.where(np.isnan(before), before[1], before)  # The first row has no forecast.
        for name, effect in self.regression.by_name(history.aligned, before.shape[1]).items():
            after = transform.with_effect(before, effect)
            parts[name], before = transform.change(before, after), after
        return parts


@dataclass(frozen=True)
class StepBaseline(Baseline[StepHistory]):
    @cached_property
    def training_data(self) -> TrainingData:
        history = self.history
        return TrainingData(
            self._without_effects, history.transform, history.n_phases, history.seasons
        )

    def ahead(self, exogenous: AlignedExogenous, n_steps: int) -> tuple[FloatArray, bool]:
        """Also tell whether the forecast has been bounded, as that of a surge."""
        data = self.training_data
        plain = self.predictor.predict(np.array([data.end]), range(1, n_steps + 1))[0, :, 0]
        transform, effect = data.transform, self.effect_at(exogenous)[:, 0]
        held = bounded(data, plain)
        plain = transform.off_the_floor(plain if held is None else held, data.values)
        centre = transform.with_effect(plain, effect)
        if not transform.multiplies:
            centre = transform.off_the_floor(centre, self.history.scaled)
        return centre, held is not None

    def _before_regression(self, horizon: int) -> FloatArray:
        origins = np.arange(len(self.history.scaled)) - horizon + 1
        forecasts = self.predictor.predict(np.maximum(origins, 0), range(horizon, horizon + 1))
        return np.where(origins[:, None] > 0, forecasts[:, 0], np.nan)
