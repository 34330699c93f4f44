"""The error model of intermittent demand: how unsure its rate is, and the values given the rate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._intermittency import net_share
from bagus.forecast._data._series import TimeSeries
from bagus.forecast._errors._autocorrelation import Autocorrelation, independent
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._hurdle import Hurdle, IntermittentDemand
from bagus.forecast._models._demand_rate import DemandRate

_MOST_LAGS = 48
_DECAYS = np.array([0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98])
_LASTING = 0.95  # the correlation of the level's errors at two horizons
_BURN_IN = 0.1  # the share of the history from which a forecast is still mostly the prior's


@dataclass(frozen=True)
class RateErrors:
    rate: DemandRate

    @cached_property
    def _hurdle(self) -> Hurdle:
        rate = self.rate
        is_counts = bool((rate.values % 1 == 0).all())
        return Hurdle.fit(rate.values, rate.fitted(1) * rate.history.ordinary, is_counts)

    def replay(self, horizon: int) -> Distribution:
        """Forecast each step of the history from so many before; NaN for the first."""
        means = np.r_[np.nan, self.rate.fitted(horizon)[1:]]
        return IntermittentDemand(
            self._hurdle, means, np.zeros(len(means)), independent(len(means))
        )

    def residuals(self, horizon: int) -> FloatArray:
        """Give Pearson's residuals of forecasts made so many steps before."""
        means = self._past_forecasts(horizon)
        return (self.rate.values - means) / np.sqrt(np.where(means > 0, means, np.nan))

    def _past_forecasts(self, horizon: int) -> FloatArray:
        """Give zero for the gaps, and for the first steps."""
        rate, n_steps = self.rate, len(self.rate.values)
        horizon = rate.tried(horizon)
        is_informed = np.arange(n_steps) >= horizon - 1 + _BURN_IN * n_steps
        return rate.fitted(horizon) * rate.history.ordinary * is_informed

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
        lasting = own @ rate.weights(1) / level**2 + rate.regression.variances(exogenous)
        shared, decay = self._short_swings(n_steps)
        variances = np.maximum(lasting, shared)
        together = Autocorrelation(
            _LASTING * np.mean(lasting / variances), decay, horizons.astype(float)
        )
        means = level * rate.multipliers_at(index, exogenous) * net_share(rate.history.scaled)
        means *= rate.trend.factors(together.horizons)
        return IntermittentDemand(self._hurdle, means, variances, together)

    def _short_swings(self, horizon: int) -> tuple[float, float]:
        """Fit an AR(1) to the autocovariances of the relative errors, if they stand out."""
        means = self._past_forecasts(horizon)
        errors = (self.rate.values - means) * (means > 0)
        if not errors.any():
            return 0.0, 0.0
        lags = np.arange(1, min(len(means) // 6, _MOST_LAGS) + 1)
        products, sizes = (np.array([x[k:] @ x[:-k] for k in lags]) for x in (errors, means))
        shapes = _DECAYS[:, None] ** lags
        scores, precisions = shapes @ products, shapes**2 @ sizes + 1e-300
        t = scores / np.sqrt(precisions) / (errors @ errors / means.sum())
        best = t.argmax()
        kept = max(1 - 4 / max(t[best], 1) ** 2, 0)
        return float(kept * scores[best] / precisions[best]), float(_DECAYS[best])
