"""The error model of a series by steps, from the ensemble's errors at each horizon."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._exogenous import AlignedExogenous
from bagus.forecast._data._transform import ROOT_OFFSET
from bagus.forecast._errors._autocorrelation import Autocorrelation, independent
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._local_level import LocalLevel
from bagus.forecast._errors._parametric import ANCHOR, AutocorrelatedT, tails_for, widest_scale
from bagus.forecast._models._baseline import StepBaseline
from bagus.forecast._models._smoothing import Smoother
from bagus.forecast._models._training import HALF_LIFE_IN_ORIGINS

_DF = 6.0
_MOST_COMPARED = 24  # horizons, to fit the autocorrelation
# Errors in sample are too small, so they are inflated as if this many parameters had been fitted.
_N_PARAMETERS = 10.0
_FEWEST_VALUES = 16  # A shorter series gets fewer parameters.
_SHARE_OF_THE_SEEN = 0.75  # in a scale, where the past errors grew faster than a local level's


@dataclass(frozen=True)
class HorizonErrors:
    """It has no parameters to store: the ensemble's trial gives them all."""

    baseline: StepBaseline

    @property
    def longest_horizon(self) -> int:
        return self._trial[1].shape[1]

    def forecast(
        self, exogenous: AlignedExogenous, n_steps: int
    ) -> tuple[Distribution, FloatArray]:
        """Also give the share of each step's variance that is ordinary; none after a surge."""
        baseline, errors = self.baseline, self._trial[1]
        transform = baseline.history.transform
        centre, has_surged = baseline.ahead(exogenous, n_steps)
        scales, sizes = self._scales(n_steps), self._sizes(centre)
        of_effects = baseline.regression.variances(exogenous) * transform.effect_slope(centre) ** 2
        level = np.maximum(centre, np.nanmean(baseline.history.scaled))
        widest = widest_scale(transform, level, scales[0] * sizes)
        ordinary = (scales * sizes) ** 2
        variances = ordinary + of_effects * (1 - 2 / _DF)
        together = _autocorrelation(errors, self._local_level, n_steps)
        distribution = self._around(centre, np.minimum(np.sqrt(variances), widest), together)
        return distribution, ordinary / np.maximum(variances, 1e-300) * (not has_surged)

    def around(self, centre: FloatArray, horizon: int) -> Distribution:
        """Give separate forecasts, each made so many steps before, their distributions."""
        scales = self._scales(horizon)[-1] * self._sizes(centre)
        return self._around(centre, scales, independent(len(centre)))

    def residuals(self, horizon: int) -> FloatArray:
        """Give the trial's errors at a horizon by the row forecast, with NaN in the other rows."""
        (targets, errors), residuals = self._trial, np.full(self.baseline.training_data.end, np.nan)
        column = min(horizon, self.longest_horizon) - 1
        known = ~np.isnan(errors[:, column])
        residuals[targets[known, column]] = errors[known, column]
        return residuals

    @cached_property
    def _trial(self) -> tuple[IndexArray, FloatArray]:
        """The row forecast and the error over its expected size, by origin and horizon."""
        baseline, replay = self.baseline, self.baseline.predictor.replay()
        history, trial = baseline.history, replay.trial
        targets = trial.origins[:, None] + np.arange(len(trial.horizons))
        targets = np.minimum(targets, len(history.scaled) - 1)
        forecasts, actual = (
            history.transform.with_effect(each, baseline.effect[targets])[..., 0]
            for each in (replay.forecasts, trial.actual)
        )
        return targets, (actual - forecasts) / self._sizes(forecasts)

    def _sizes(self, forecasts: FloatArray) -> FloatArray:
        """Where a season multiplies the values, their variance grows with the level too."""
        history, first = self.baseline.history, self.baseline.ensemble.members[0]
        if history.transform.kind == "none" and isinstance(first, Smoother) and first.multiplies:
            return np.sqrt(np.maximum(forecasts, 0.1 * np.nanmean(np.abs(history.scaled))))
        return np.ones_like(forecasts)

    @cached_property
    def _local_level(self) -> LocalLevel:
        first = self.baseline.ensemble.members[0]
        assert isinstance(first, Smoother)
        return LocalLevel.fit(first.adjusted(self.baseline.training_data.series))

    def _scales(self, n_steps: int) -> FloatArray:
        history, seen = self.baseline.history, _scales_by_horizon(self._trial[1], n_steps)
        implied = seen[0] * self._local_level.growth(np.arange(1.0, n_steps + 1))
        scales = np.maximum(implied, seen**_SHARE_OF_THE_SEEN * implied ** (1 - _SHARE_OF_THE_SEEN))
        return scales * (1 + _N_PARAMETERS / max(history.ordinary.sum(), _FEWEST_VALUES))

    def _around(
        self, centre: FloatArray, scales: FloatArray, autocorrelation: Autocorrelation
    ) -> Distribution:
        history, transform = self.baseline.history, self.baseline.history.transform
        df, factor = tails_for(transform, _DF)
        distribution = AutocorrelatedT(transform, centre, df, factor * scales, autocorrelation)
        if not (history.scaled == transform.lowest).any():
            return distribution
        if transform.kind == "none":
            return distribution.with_moments_kept(centre)
        variance = mean_of_known(self._trial[1][:, 0] ** 2)
        mean = np.maximum(centre, transform.lowest) ** 2 + variance - ROOT_OFFSET
        return distribution.with_moments_kept(mean)


def _scales_by_horizon(errors: FloatArray, n_steps: int) -> FloatArray:
    """Fit the variance as a + b h + c h**2, by non-negative least squares.

    Those are the parts of noise, of a random walk and of an uncertain slope.
    """
    ages = np.arange(len(errors))[::-1, None]
    recency = 0.5 ** (ages / HALF_LIFE_IN_ORIGINS) * ~np.isnan(errors)
    counts = recency.sum(axis=0)
    variances = np.nansum(recency * errors**2, axis=0) / np.maximum(counts, 1e-9)
    if not variances.any():
        return np.zeros(n_steps)
    powers = np.arange(1.0, max(n_steps, len(counts)) + 1)[:, None] ** np.arange(3)
    unit = variances.max()
    weights = np.sqrt(counts / powers[: len(counts), 1]) / np.maximum(variances / unit, 1e-6)
    parts = optimize.nnls(powers[: len(counts)] * weights[:, None], variances / unit * weights)[0]
    deviations = np.sqrt(unit * powers @ parts)
    seen = np.abs(errors / deviations[: len(counts)])
    by_rank = np.quantile(seen[~np.isnan(seen)], ANCHOR) / special.stdtrit(_DF, (1 + ANCHOR) / 2)
    return deviations[:n_steps] * (by_rank + np.sqrt(1 - 2 / _DF)) / 2


def _autocorrelation(errors: FloatArray, model: LocalLevel, n_steps: int) -> Autocorrelation:
    stride = max(min(n_steps, errors.shape[1]) // _MOST_COMPARED, 1)
    own = errors[:, :n_steps:stride]
    own = own / np.maximum(np.sqrt(mean_of_known(own**2)), 1e-300)
    known, own = ~np.isnan(own) * 1.0, np.nan_to_num(own)
    seen = own.T @ own / np.maximum(known.T @ known, 1)
    horizons = 1 + stride * np.arange(len(seen), dtype=np.float64)
    growth = model.growth(horizons)
    implied = model.covariance(horizons[:, None], horizons) / np.outer(growth, growth)
    both = (seen.clip(-1, 1) + implied) / 2
    return Autocorrelation.fitted_to(both, horizons, growth, np.arange(1.0, n_steps + 1))
