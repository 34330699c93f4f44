"""What a layout must offer, and the plain one, which takes a series step by step.

A layout maps a series' steps to the rows and columns of the models and back, and chooses the error
model that suits those rows. The others are `FoldedDays` and `Intermittent`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._exogenous import EffectKey, SharedEffect
from bagus.forecast._data._series import Stamps, StepHistory, TimeSeries
from bagus.forecast._engine import _notes
from bagus.forecast._engine._effects import Effects
from bagus.forecast._errors._by_horizon import HorizonErrors
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._models._baseline import Baseline, StepBaseline
from bagus.forecast._models._demand_rate import DemandRate
from bagus.forecast._models._regression import fit_regression
from bagus.forecast._models._shared_trend import SharedTrend
from bagus.forecast._models._terms import Regression


@dataclass(frozen=True)
class Settings:
    """The arguments of `SeriesForecaster` that bear on one series."""

    seasons: tuple[int, ...] | None  # None if they are to be found
    holidays: Any
    with_hours: Callable[[DailyHistory], DailyHistory] | None  # reads zeros as closed hours
    transform: str
    refit_every: int | None
    stamps: Stamps | None  # None if they are to be inferred
    cross_learning: bool
    shared: Mapping[EffectKey, SharedEffect] = field(default_factory=dict)  # from its panel
    trends: Mapping[str, SharedTrend] = field(default_factory=dict)  # the same, by step

    @property
    def chooses_scale(self) -> bool:
        """Tell whether the data may choose the scale, or the model of intermittent demand."""
        return self.transform == "auto" and self.with_hours is None


class Outcome(NamedTuple):
    distribution: Distribution
    residuals: FloatArray  # at a like horizon, for each step of the series; mostly NaN
    notes: tuple[str, ...]
    effects: Effects
    ordinary: FloatArray  # the share of each step's variance that a network can know of


class Replay(NamedTuple):
    """A forecast of each step of a series, from an origin among its earlier steps."""

    origins: IndexArray
    distribution: Distribution


class Layout(Protocol):
    """A fitted model of a series. Its arrays have an entry for each step of the series' index."""

    @property
    def baseline(self) -> Baseline[Any] | DemandRate: ...

    def learnt_from(self, series: TimeSeries) -> BoolArray: ...

    def update(self, series: TimeSeries, settings: Settings) -> Layout | None:
        """Take in the series' later values; None if it must be fitted afresh."""

    def forecast(self, series: TimeSeries, index: IndexArray) -> Outcome: ...

    def one_step(self, series: TimeSeries) -> Distribution: ...

    def effects(self, series: TimeSeries) -> dict[str, FloatArray]: ...

    def regressed(self, series: TimeSeries) -> tuple[FloatArray, Effects] | None:
        """Give the values that a network may see, and their effects; None if none suits."""

    def replay(self, series: TimeSeries, first: int, horizons: Sequence[int]) -> list[Replay]:
        """Forecast at about these horizons, by an ensemble fitted before the ``first`` step."""


def since_launch(series: TimeSeries, distribution: Distribution) -> Distribution:
    """Put zeros for the steps before the launch in front of those after it."""
    return distribution.take(np.maximum(np.arange(-series.launch, distribution.size), -1))


def replay_of(series: TimeSeries, horizon: int, distribution: Distribution) -> Replay:
    origins = np.maximum(np.arange(len(series.index)) - horizon + 1, 0)
    steps = np.arange(distribution.size - len(origins), distribution.size)
    return Replay(origins, distribution.take(np.maximum(steps, 0)))


def regressed_steps(history: StepHistory, regression: Regression) -> tuple[FloatArray, Effects]:
    linked, values = np.zeros(len(history.series.index)), history.series.included.copy()
    values[: history.n_forgotten] = np.nan
    if regression.effects:
        linked[history.n_forgotten :] = regression.total(history.aligned, 1)[:, 0]
    return values, Effects.of(history.transform, linked)


@dataclass(frozen=True)
class Steps:
    baseline: StepBaseline

    @classmethod
    def fit(cls, history: StepHistory) -> Steps:
        given = history.exogenous
        has_terms = given.holidays or given.has_events_or_regressors
        regression = fit_regression(history).regression if has_terms else Regression()
        baseline = StepBaseline.with_ensemble(history, regression)
        return cls(replace(baseline, history=replace(history)))

    def learnt_from(self, series: TimeSeries) -> BoolArray:
        return np.arange(len(series.index)) >= self.baseline.history.n_forgotten

    def update(self, series: TimeSeries, settings: Settings) -> Steps | None:
        """A fit is quick, so it is made afresh at each update, unless refits are turned off."""
        return Steps(self._on(series)) if settings.refit_every is None else None

    def forecast(self, series: TimeSeries, index: IndexArray) -> Outcome:
        errors = HorizonErrors(self._on(series))
        baseline, exogenous = errors.baseline, series.exogenous_at(index)
        distribution, ordinary = errors.forecast(exogenous, len(index))
        linked = baseline.effect_at(exogenous)[:, 0] + np.zeros(len(index))
        forgotten = np.full(errors.baseline.history.n_forgotten, np.nan)
        residuals = np.append(forgotten, errors.residuals(len(index) // 2 + 1))
        notes = _notes.horizon_notes(len(index), errors.longest_horizon, "step(s)")
        effects = Effects.of(baseline.history.transform, linked)
        return Outcome(distribution, residuals, tuple(notes), effects, ordinary)

    def one_step(self, series: TimeSeries) -> Distribution:
        baseline = self._whole()
        return since_launch(series, HorizonErrors(baseline).around(baseline.fitted()[:, 0], 1))

    def regressed(self, series: TimeSeries) -> tuple[FloatArray, Effects]:
        return regressed_steps(self._on(series).history, self.baseline.regression)

    def replay(self, series: TimeSeries, first: int, horizons: Sequence[int]) -> list[Replay]:
        early = replace(self._on(series).history, series=series.before(first))
        baseline = StepBaseline.with_ensemble(early, self.baseline.regression)
        errors, weights = HorizonErrors(baseline), tuple(baseline.predictor.replay().weights)
        ensemble = replace(baseline.ensemble, weights=weights)
        later = replace(self._on(series), ensemble=ensemble)
        return [replay_of(series, x, errors.around(later.fitted(x)[:, 0], x)) for x in horizons]

    def effects(self, series: TimeSeries) -> dict[str, FloatArray]:
        parts = self._whole().components()
        return {name: np.pad(part[:, 0], (series.launch, 0)) for name, part in parts.items()}

    def _on(self, series: TimeSeries) -> StepBaseline:
        return replace(self.baseline, history=replace(self.baseline.history, series=series))

    def _whole(self) -> StepBaseline:
        return replace(self.baseline, history=self.baseline.history.whole())
