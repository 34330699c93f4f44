"""The layout of intermittent demand, at any step: a model of its rate, and a hurdle around that."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._series import StepHistory, TimeSeries
from bagus.forecast._engine._layouts import Outcome, Settings, since_launch
from bagus.forecast._errors._autocorrelation import Autocorrelation, independent
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._hurdle import Hurdle, IntermittentDemand
from bagus.forecast._models._demand_rate import DemandRate

_MOST_LAGS = 48
_MOST_RESIDUALS = 2000
_DECAYS = np.array([0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98])


@dataclass(frozen=True)
class Intermittent:
    baseline: DemandRate

    @classmethod
    def fit(cls, history: StepHistory, seasons: tuple[int, ...]) -> Intermittent:
        rate = DemandRate.fit(history, seasons)[0]
        return cls(replace(rate, history=replace(history)))

    def learnt_from(self, series: TimeSeries) -> BoolArray:
        return np.arange(len(series.index)) >= self.baseline.history.n_forgotten

    def update(self, series: TimeSeries, settings: Settings) -> Intermittent | None:
        """A fit is quick, so it is made afresh at each update, unless refits are turned off."""
        is_kept = settings.refit_every is None and not (series.included < 0).any()
        return Intermittent(self._on(series)) if is_kept else None

    def forecast(self, series: TimeSeries, index: IndexArray) -> Outcome:
        errors = _RateErrors(self._on(series))
        residuals = np.full(len(series.index), np.nan)
        own = errors.residuals(len(index) // 2 + 1)[-_MOST_RESIDUALS:]
        residuals[-len(own) :] = own
        return Outcome(errors.forecast(series, index), residuals, ())

    def one_step(self, series: TimeSeries) -> Distribution:
        return since_launch(series, _RateErrors(self._whole()).one_step())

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


@dataclass(frozen=True)
class _RateErrors:
    rate: DemandRate

    @cached_property
    def _hurdle(self) -> Hurdle:
        rate = self.rate
        is_counts = bool((rate.values % 1 == 0).all())
        return Hurdle.fit(rate.values, rate.fitted(1) * rate.history.ordinary, is_counts)

    def one_step(self) -> Distribution:
        means = np.r_[np.nan, self.rate.fitted(1)[1:]]
        return IntermittentDemand(
            self._hurdle, means, np.zeros(len(means)), independent(len(means))
        )

    def residuals(self, horizon: int) -> FloatArray:
        """Give Pearson's residuals of forecasts made so many steps before."""
        means = self.rate.fitted(horizon)
        return (self.rate.history.scaled[:, 0] - means) / np.sqrt(
            np.where(means > 0, means, np.nan)
        )

    def forecast(self, series: TimeSeries, index: IndexArray) -> Distribution:
        rate, exogenous, horizons = self.rate, series.exogenous_at(index), np.arange(len(index)) + 1
        (rates, levels, n_effective), n_steps = rate.levels, len(index)
        tried = np.unique(np.minimum(2 ** np.arange(n_steps.bit_length() + 1), n_steps))
        by_trial = np.transpose([rate.weights(horizon) for horizon in tried])
        weights = np.transpose([np.interp(horizons, tried, each) for each in by_trial])
        last = levels[:, -1]
        level = weights @ last
        # Each smoother is the best for some random walk, whose variances those are.
        drift = np.outer(horizons - 1, rates**2) / rate.exposures.mean()
        own = rate.dispersion * last * (1 / n_effective + drift) + (last - level[:, None]) ** 2
        lasting = np.sum(weights * own, axis=1) / level**2 + rate.regression.variances(exogenous)
        shared, decay = self._short_swings(n_steps)
        variances = np.maximum(lasting, shared)
        together = Autocorrelation(_LASTING * np.mean(lasting / variances), decay, 1.0 * horizons)
        means = level * rate.multipliers_at(index, exogenous)
        return IntermittentDemand(self._hurdle, means, variances, together)

    def _short_swings(self, horizon: int) -> tuple[float, float]:
        """Fit an AR(1) to the autocovariances of the relative errors, if they stand out."""
        rate = self.rate
        means = rate.fitted(horizon) * rate.history.ordinary
        errors, lags = rate.values - means, np.arange(1, min(len(means) // 6, _MOST_LAGS) + 1)
        products, sizes = (np.array([x[k:] @ x[:-k] for k in lags]) for x in (errors, means))
        shapes = _DECAYS[:, None] ** lags
        scores, precisions = shapes @ products, shapes**2 @ sizes + 1e-300
        t = scores / np.sqrt(precisions) / (errors @ errors / means.sum())
        best = t.argmax()
        kept = max(1 - 4 / max(t[best], 1) ** 2, 0)
        return float(kept * scores[best] / precisions[best]), float(_DECAYS[best])


_LASTING = 0.95
