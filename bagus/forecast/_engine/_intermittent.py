"""The layout of intermittent demand, at any step: a model of its rate, and a hurdle around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._series import StepHistory, TimeSeries
from bagus.forecast._engine._effects import Effects
from bagus.forecast._engine._layouts import (
    Outcome,
    Replay,
    Settings,
    regressed_steps,
    replay_of,
    since_launch,
)
from bagus.forecast._engine._screening import is_sparse
from bagus.forecast._errors._by_rate import RateErrors
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._models._demand_rate import DemandRate
from bagus.forecast._models._shared_trend import SharedTrend

_MOST_RESIDUALS = 2000


@dataclass(frozen=True)
class Intermittent:
    baseline: DemandRate

    @classmethod
    def fit(
        cls, history: StepHistory, seasons: tuple[int, ...], trend: SharedTrend
    ) -> Intermittent:
        rate = DemandRate.fit(history, seasons)[0]
        return cls(replace(rate, history=replace(history), trend=trend))

    def learnt_from(self, series: TimeSeries) -> BoolArray:
        return np.arange(len(series.index)) >= self.baseline.history.n_forgotten

    def update(self, series: TimeSeries, settings: Settings) -> Intermittent | None:
        """A fit is quick, so it is made afresh at each update, unless refits are turned off."""
        is_kept = settings.refit_every is None and is_sparse(series, 1)
        return Intermittent(self._on(series)) if is_kept else None

    def forecast(self, series: TimeSeries, index: IndexArray) -> Outcome:
        errors = RateErrors(self._on(series))
        residuals = np.full(len(series.index), np.nan)
        own = errors.residuals(len(index) // 2 + 1)[-_MOST_RESIDUALS:]
        residuals[-len(own) :] = own
        rate, distribution = errors.rate, errors.forecast(series, index)
        linked = rate.regression.total(series.exogenous_at(index), 1)[:, 0] + np.zeros(len(index))
        effects = Effects.of(rate.history.transform, linked)
        return Outcome(distribution, residuals, (), effects, np.ones(len(index)))

    def regressed(self, series: TimeSeries) -> tuple[FloatArray, Effects] | None:
        """Returns are netted off by the model of the rate alone."""
        if (series.included < 0).any():
            return None
        return regressed_steps(self._on(series).history, self.baseline.regression)

    def replay(self, series: TimeSeries, first: int, horizons: Sequence[int]) -> list[Replay]:
        """It needs no refit, because its levels rest on the steps before each origin."""
        errors = RateErrors(self._on(series))
        return [replay_of(series, each, errors.replay(each)) for each in horizons]

    def one_step(self, series: TimeSeries) -> Distribution:
        return since_launch(series, RateErrors(self._whole()).replay(1))

    def effects(self, series: TimeSeries) -> dict[str, FloatArray]:
        rate, parts = self._whole(), {}
        aligned = rate.history.aligned
        means = rate.fitted(1) / np.exp(rate.regression.total(aligned, 1)[:, 0])
        for name, effect in rate.regression.by_name(aligned, 1).items():
            change = means * np.expm1(effect[:, 0])
            parts[name], means = np.pad(change, (series.launch, 0)), means + change
        return parts

    def _on(self, series: TimeSeries) -> DemandRate:
        return replace(self.baseline, history=replace(self.baseline.history, series=series))

    def _whole(self) -> DemandRate:
        return replace(self.baseline, history=self.baseline.history.whole())
