"""The mean of intermittent demand: a level, times seasonal factors, times the regression's effects.

Every part is fitted by Poisson quasi-likelihood, which suits amounts as well as counts, and keeps
the mean unbiased however many values are zero.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._exogenous import AlignedExogenous
from bagus.forecast._data._series import StepHistory
from bagus.forecast._models._holt_winters import ratio, smoothed_before
from bagus.forecast._models._linear_terms import LinearTerms
from bagus.forecast._models._shared_effects import Evidence
from bagus.forecast._models._shared_trend import PastBias, SharedTrend
from bagus.forecast._models._sparse_bayes import Likelihood, sparse_bayes
from bagus.forecast._models._terms import Regression

_QUICKEST, _RATIO_OF_RATES = 0.3, 2.0  # of exponential smoothing
_MOST_ROUNDS, _SETTLED = 10, 0.02
_LARGEST_EFFECT = 5.0
_CHANCE = 1.5  # phases must differ by this many times what chance gives, for any of it to count
_TELLING = 20.0  # a phase is closed if it has lacked so many times the dispersion
_FEWEST_WEEKS_OF_A_YEAR = 78
_LONGEST_TRIAL = 0.25  # as a share of the history


class Levels(NamedTuple):
    """Exponential smoothers of the level, and how well each has forecast."""

    rates: FloatArray  # The first is that of the plain mean.
    levels: FloatArray  # by smoother, before each step and after the last
    n_effective: FloatArray  # the exposure that each one's last level rests on


@dataclass(frozen=True)
class DemandRate:
    history: StepHistory
    regression: Regression
    factors: tuple[FloatArray, ...]  # of each phase of each season
    trend: SharedTrend = field(default_factory=SharedTrend)

    @classmethod
    def fit(
        cls, history: StepHistory, seasons: tuple[int, ...]
    ) -> tuple[DemandRate, Evidence | None]:
        """Backfit the seasons and the effects, against a level that leaves each step out."""
        model = cls(history, Regression(), tuple(np.ones(each) for each in seasons))
        terms = LinearTerms.of(history.aligned, history.transform, with_year=_has_years(history))
        features = terms.features if terms.terms else np.zeros((0, len(model.values)))
        means, evidence = np.zeros(len(features)), None
        for _ in range(_MOST_ROUNDS):
            rate = float(model.levels.rates @ model.weights(1))
            model = replace(model, factors=model._refitted_factors(rate))
            if not terms.terms:
                break
            likelihood = model._likelihood(features, means, rate)
            posterior = sparse_bayes(likelihood, terms.prior)
            change = np.abs((posterior.means - means) @ features).max()
            means = means + (posterior.means - means) / max(change, 1)
            evidence = terms.evidence(likelihood, means)
            model = replace(model, regression=terms.regression(posterior._replace(means=means)))
            if change < _SETTLED:
                break
        return model, evidence

    @cached_property
    def values(self) -> FloatArray:
        """A return counts as no sale. The forecast then loses their share."""
        return np.nan_to_num(self.history.scaled[:, 0]).clip(min=0)

    @cached_property
    def multipliers(self) -> FloatArray:
        """Of the level, in each step of the history."""
        return self.multipliers_at(self.history.index, self.history.aligned)

    @cached_property
    def exposures(self) -> FloatArray:
        """The same, but zero in a gap."""
        return self.multipliers * self.history.ordinary

    def multipliers_at(self, index: IndexArray, exogenous: AlignedExogenous) -> FloatArray:
        effect = self.regression.total(exogenous, 1)[:, 0]
        multipliers = np.exp(effect.clip(-_LARGEST_EFFECT, _LARGEST_EFFECT)) * np.ones(len(index))
        for factors in self.factors:
            multipliers *= factors[self.history.series.phases(index, len(factors))]
        return multipliers

    @cached_property
    def mean_level(self) -> float:
        return float(self.values.sum() / (self.exposures.sum() or 1))

    @cached_property
    def levels(self) -> Levels:
        """Each is the mean of a gamma posterior that is discounted (Harvey and Fernandes, 1989)."""
        n_steps, both = len(self.values), np.c_[self.values, self.exposures]
        n_rates = max(int(np.log(_QUICKEST * n_steps) / np.log(_RATIO_OF_RATES)), 1)
        rates = np.r_[1e-3 / n_steps, _QUICKEST / _RATIO_OF_RATES ** np.arange(n_rates)[::-1]]
        sums, sizes = np.transpose([smoothed_before(both, x) / x for x in rates], (2, 0, 1))
        # The prior is one step at half the mean level, as demand more often dies out than grows.
        prior = self.exposures.mean() or 1.0
        levels = (sums + prior * self.mean_level / 2) / (sizes + prior)
        return Levels(rates, levels, (sizes[:, -1] + prior) * np.where(rates < 1 / n_steps, 1, 2))

    @cached_property
    def dispersion(self) -> float:
        """The variance over the mean, around the best of the smoothers."""
        means = self.levels.levels[:, :-1] * self.exposures
        squares = np.sum((self.values - means) ** 2, axis=1).min()
        return float(max(squares / (self.values.sum() or 1), 1e-6 * self.values.max(), 1e-300))

    def tried(self, horizon: int) -> int:
        """Give the horizon whose past errors stand for this one's."""
        return min(horizon, max(int(_LONGEST_TRIAL * len(self.values)), 1))

    def weights(self, horizon: int) -> FloatArray:
        """Weigh the smoothers by their quasi-likelihood at a horizon (Bayesian model averaging).

        Each is tried alone, and halfway to the plain mean, as a level that reverts would be.
        """
        levels, n_steps, horizon = self.levels.levels, len(self.values), self.tried(horizon)
        alone = np.eye(len(levels))
        mixes = np.vstack([alone, (alone[1:] + alone[0]) / 2])
        means = mixes @ levels[:, : n_steps - horizon + 1] * self.exposures[horizon - 1 :]
        scores = np.sum(special.xlogy(self.values[horizon - 1 :], means + 1e-300) - means, axis=1)
        return special.softmax(scores / self.dispersion) @ mixes

    def fitted(self, horizon: int) -> FloatArray:
        """Forecast each step from so many before."""
        origins = np.maximum(np.arange(len(self.values)) - horizon + 1, 0)
        return (self.weights(horizon) @ self.levels.levels)[origins] * self.multipliers

    def past_bias(self) -> PastBias | None:
        """Sum the later half of the history, from the origins that had seen a sale."""
        steps, sales = np.arange(len(self.values)), np.flatnonzero(self.values)
        if not sales.size:
            return None
        horizons, sums = (1, self.tried(len(steps))), []
        for horizon in horizons:
            rows = self.history.ordinary & (steps >= max(len(steps) // 2, sales[0] + horizon))
            sums.append([self.values @ rows, self.fitted(horizon) @ rows])
        # In units of a usual sale, so that no one series' units decide.
        sold, forecast = np.transpose(sums) / self.values[sales].mean()
        return PastBias(self.history.series.grid.describe(), horizons, sold, forecast)

    def _local_means(self, rate: float, *rows: FloatArray) -> FloatArray:
        """Sum each row over the steps on both sides of each step, with falling weights."""
        stacked = np.vstack(rows).T
        before, after = smoothed_before(stacked, rate), smoothed_before(stacked[::-1], rate)[::-1]
        return (before[:-1] + after[1:]).T / rate

    def _expected(self, rate: float) -> FloatArray:
        sums, sizes = self._local_means(rate, self.values, self.exposures)
        prior = self.exposures.mean() or 1.0
        return (sums + prior * self.mean_level) / (sizes + prior) * self.exposures

    def _refitted_factors(self, rate: float) -> tuple[FloatArray, ...]:
        """Shrink each season's factors towards 1, as far as chance explains them."""
        refitted: list[FloatArray] = []
        plain = replace(self, factors=())
        # A level that moves within a cycle would take the season for itself.
        due = plain._expected(min(rate, 1 / max(map(len, self.factors), default=1)))
        for n_phases in map(len, self.factors):
            phases = self.history.series.phases(self.history.index, n_phases)
            came, usual = (_by_phase(phases, x, n_phases) for x in (self.values, due))
            usual *= came.sum() / (usual.sum() or 1)
            n_used = np.count_nonzero(usual)
            within = np.sum((self.values - due * ratio(came, usual)[phases]) ** 2) / (
                came.sum() or 1
            )
            within *= np.count_nonzero(due) / max(int(np.count_nonzero(due) - n_used), 1)
            # Few large values make the chi-squared statistic's tail long.
            chance = within * (n_used + _CHANCE * np.sqrt(2 * n_used))
            excess = (np.sum(ratio((came - usual) ** 2, usual)) - chance) / (usual.sum() or 1)
            prior = max(within, 1e-9 * came.max()) / max(excess, 1e-12)
            factors = ratio(came + prior, usual + prior)
            factors[(came == 0) & (usual > _TELLING * within) & (excess > 0)] = 0
            due = due * factors[phases]
            refitted.append(factors)
        return tuple(refitted)

    def _likelihood(self, features: FloatArray, means: FloatArray, rate: float) -> Likelihood:
        """Linearise at these coefficients, with the level and the seasons profiled out."""
        due = self._expected(rate)
        sums = self._local_means(rate, due, due * features)
        X = features - ratio(sums[1:] + due * features, sums[:1] + due)
        for factors in self.factors:
            phases = self.history.series.phases(self.history.index, len(factors))
            sizes = _by_phase(phases, due, len(factors))
            # As far as the season's factors are free, they take what lines up with the phases.
            free = sizes * factors.var() / (sizes * factors.var() + self.dispersion)
            by_phase = np.array([_by_phase(phases, due * x, len(factors)) for x in X])
            X = X - ((1 - np.sqrt(1 - free)) * ratio(by_phase, sizes))[:, phases]
        errors = self.values - due
        gram = (X * due) @ X.T
        # Large means are more overdispersed, and so are the rare rows that a pulse rests on.
        dispersion = np.sum(errors**2) / (due.sum() or 1) or self.dispersion
        return Likelihood(gram / dispersion, (X @ errors + gram @ means) / dispersion)


def _by_phase(phases: IndexArray, values: FloatArray, n_phases: int) -> FloatArray:
    return np.bincount(phases, values, n_phases).astype(np.float64)


def _has_years(history: StepHistory) -> bool:
    dates = history.aligned.dates
    is_short = history.series.grid.unit == "second"
    return is_short and bool(np.ptp(dates).astype(int) >= 7 * _FEWEST_WEEKS_OF_A_YEAR)
