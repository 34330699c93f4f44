"""Forecast distributions with closed forms: Student's t on the model's scale, and gamma-Poisson."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import linalg, special, stats

from bagus._utils._typing import FloatArray
from bagus.forecast._data._transform import LARGEST_LOG, ROOT_OFFSET, Transform
from bagus.forecast._errors._autocorrelation import Autocorrelation
from bagus.forecast._errors._distribution import Distribution, Empirical

NORMAL = 1e6  # degrees of freedom at which Student's t is the normal distribution
ANCHOR = 0.9  # Intervals match the past errors at this level. Others follow from the tails.
_PATHS_FOR_TOTAL = 500  # each is also used mirrored
_FAR = 1e6  # scales from the floor, beyond which it has no effect
_LARGEST_VARIATION = 10.0  # the standard deviation over the mean, of values that are mostly zero
_BISECTIONS = 30
_WIDEST_LOG = 0.7


def tails_for(transform: Transform, df: float) -> tuple[float, float]:
    """Give the degrees of freedom to use, and the factor on the scale that keeps the interval.

    The exponential of a t variable has no mean, so the errors of logs are taken as normal.
    """
    own, upper = NORMAL if transform.kind == "log" else df, (1 + ANCHOR) / 2
    return own, special.stdtrit(df, upper) / special.stdtrit(own, upper)


def widest_scale(transform: Transform, level: FloatArray, nearest: FloatArray) -> FloatArray:
    """Limit the scale of a series that stays positive, but never below that of the nearest step.

    Its errors cannot grow downwards, so beyond the limit they would only inflate the mean.
    """
    if transform.lowest == -np.inf:
        return np.maximum(_WIDEST_LOG if transform.kind == "log" else np.inf, nearest)
    return np.maximum(level - transform.lowest, nearest)


def mean_of(transform: Transform, centre: FloatArray, scale: FloatArray, df: float) -> FloatArray:
    """Give the exact mean of ``transform.inverse(centre + scale * T)``, floor included."""
    if transform.kind == "log":
        return np.exp(np.minimum(centre + scale**2 / 2, LARGEST_LOG))
    if transform.lowest == -np.inf:
        return centre
    gap = transform.lowest - centre
    cut = np.divide(gap, scale, out=np.copysign(_FAR, gap), where=scale * _FAR > np.abs(gap))
    above, first, second = _partial_moments(cut, df)
    if transform.kind == "none":
        return transform.floor + np.maximum(scale * first - gap * above, 0)
    mean = (centre**2 - ROOT_OFFSET) * above + 2 * centre * scale * first + scale**2 * second
    return np.maximum(mean, 0)


def _partial_moments(cut: FloatArray, df: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Give the expectations of 1, T and T**2 over T > cut, by integration by parts."""
    log_density = -(df + 1) / 2 * np.log1p(cut**2 / df) - special.betaln(0.5, df / 2)
    above, edge = special.stdtr(df, -cut), (df + cut**2) * np.exp(log_density) / np.sqrt(df)
    return above, edge / (df - 1), (cut * edge + df * above) / (df - 2)


@dataclass(frozen=True)
class StudentT(Distribution):
    """A multivariate t on the model's scale, censored at the transform's floor."""

    transform: Transform
    centre: FloatArray
    df: float

    @property
    @abstractmethod
    def scale(self) -> FloatArray: ...

    @abstractmethod
    def _normal_errors(self, n_samples: int, rng: np.random.Generator) -> FloatArray: ...

    @property
    def size(self) -> int:
        return len(self.centre)

    def mean(self) -> FloatArray:
        return mean_of(self.transform, self.centre, self.scale, self.df)

    def quantile(self, probability: float) -> FloatArray:
        offset = self.scale * special.stdtrit(self.df, probability)
        return self.transform.inverse(self.centre + offset)

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        errors = self._normal_errors(n_samples, rng)
        errors /= np.sqrt(rng.chisquare(self.df, (n_samples, 1)) / self.df)
        return self.transform.inverse(self.centre + errors)


@dataclass(frozen=True)
class AutocorrelatedT(StudentT):
    """Steps whose correlations have a form that needs no matrix, however many they are."""

    scales: FloatArray
    autocorrelation: Autocorrelation

    @property
    def scale(self) -> FloatArray:
        return self.scales

    def _normal_errors(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        return self.scales * self.autocorrelation.draw(n_samples, rng)

    def with_moments_kept(self, mean: FloatArray) -> AutocorrelatedT:
        """Refit by the method of moments, as a Tobit model whose censored values have this mean.

        Forecasts of a series that is often at its floor are means that already allow for it.
        Censoring errors around them would raise the mean again, and cut the variance.
        """
        transform, df, lowest = self.transform, self.df, self.transform.lowest
        deviation = self.scales * np.sqrt(df / (df - 2))
        excess = np.maximum(self.centre - lowest, deviation / _LARGEST_VARIATION)
        variations, deviations = _censored_shapes(df)
        variation = np.divide(deviation, excess, out=np.zeros_like(excess), where=excess > 0)
        scales = deviation / np.interp(variation, variations, deviations)
        mean = np.maximum(mean, transform.inverse(lowest + deviation / _LARGEST_VARIATION))
        low, high = lowest - 10 * scales, np.maximum(transform.forward(mean), lowest)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_high = mean_of(transform, middle, scales, df) > mean
            low, high = np.where(is_high, low, middle), np.where(is_high, middle, high)
        return replace(self, centre=high, scales=scales)


@cache
def _censored_shapes(df: float) -> tuple[FloatArray, FloatArray]:
    """Tabulate the coefficient of variation of max(T - cut, 0), rising, and its deviation."""
    cut = np.linspace(-12, 6, 200)
    above, first, second = _partial_moments(cut, df)
    mean = first - cut * above
    deviation = np.sqrt(second - 2 * cut * first + cut**2 * above - mean**2)
    return deviation / mean, deviation


@dataclass(frozen=True)
class MultivariateT(StudentT):
    """The intervals of a day, with a full scale matrix."""

    shape: FloatArray

    @cached_property
    def scale(self) -> FloatArray:
        return np.sqrt(np.maximum(np.diag(self.shape), 0))

    def condition(self, values: FloatArray) -> MultivariateT:
        """Regress the unknown values on the known, which leaves the Schur complement.

        The centre is the paper's ``mu_2 - solve(Theta_22, Theta_21 @ (y_1 - mu_1))``.
        """
        known = ~np.isnan(values)
        if not known.any():
            return self
        factor = linalg.cholesky(self.shape[np.ix_(known, known)], lower=True)
        errors = self.transform.forward(values[known]) - self.centre[known]
        sides = np.column_stack([errors, self.shape[np.ix_(known, ~known)]])
        whitened = linalg.solve_triangular(factor, sides, lower=True)
        errors, slopes = whitened[:, 0], whitened[:, 1:]
        centre = self.centre[~known] + errors @ slopes
        shape = self.shape[np.ix_(~known, ~known)] - slopes.T @ slopes
        if self.df == NORMAL:
            return MultivariateT(self.transform, centre, NORMAL, shape)
        df = self.df + len(errors)
        return MultivariateT(self.transform, centre, df, shape * (self.df + errors @ errors) / df)

    def total(self) -> Distribution:
        return self if self.size == 1 else self._total

    @cached_property
    def _factor(self) -> FloatArray:
        """The symmetric root, which exists even if some intervals are certain."""
        sizes, directions = linalg.eigh(self.shape)
        return directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T

    def _normal_errors(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        return rng.standard_normal((n_samples, self.size)) @ self._factor

    @cached_property
    def _total(self) -> Empirical:
        """Sum antithetic paths that are stratified along the total, which few paths then settle."""
        rng, n = np.random.default_rng(0), _PATHS_FOR_TOTAL
        direction = self.transform.slope(self.centre) @ self._factor
        direction /= np.linalg.norm(direction) or 1.0
        along = _lower_strata(self.df)
        across = rng.standard_normal((n, len(direction)))
        across -= np.outer(across @ direction, direction)
        across *= np.sqrt((self.df + along**2) / rng.chisquare(self.df + 1, (n, 1)))
        errors = (along * direction + across) @ self._factor
        paths = self.transform.inverse(self.centre + np.vstack([errors, -errors]))
        return Empirical(paths.sum(axis=1, keepdims=True), self.mean().sum(keepdims=True))


@cache
def _lower_strata(df: float) -> FloatArray:
    """Give a column of evenly spaced quantiles from the lower half of Student's t."""
    return special.stdtrit(df, (np.arange(_PATHS_FOR_TOTAL)[:, None] + 0.5) / _PATHS_FOR_TOTAL / 2)


@dataclass(frozen=True)
class GammaPoisson(Distribution):
    """Poisson counts whose rates share one gamma factor, so that each is negative binomial."""

    rates: FloatArray
    shape: float

    @property
    def size(self) -> int:
        return len(self.rates)

    def mean(self) -> FloatArray:
        return self.rates

    def quantile(self, probability: float) -> FloatArray:
        return stats.nbinom.ppf(probability, self.shape, self.shape / (self.shape + self.rates))

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        factors = rng.gamma(self.shape, 1 / self.shape, (n_samples, 1))
        return rng.poisson(factors * self.rates).astype(np.float64)

    def total(self) -> GammaPoisson:
        return GammaPoisson(self.rates.sum(keepdims=True), self.shape)
