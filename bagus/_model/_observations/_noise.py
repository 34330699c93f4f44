"""Rows that are seen through normal noise of a known covariance, or at an unknown level.

That is exact for shares. For scores and counts it is a quasi-likelihood: it has their means and
covariances right, and so gives each pair about the weight that its evidence deserves.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._model._observations._distribution import RowDistribution
from bagus._model._observations._interface import ObservationModel
from bagus._model._observations._wrapper import Wrapper
from bagus._model._statistics import SufficientStatistics
from bagus._utils._linalg import embed, inverse, invert, partial_correlation, rescale
from bagus._utils._sparse import Symmetric, dense
from bagus._utils._typing import FloatArray, IndexArray

# Subtracting the noise leaves this share of a column's variance, at least, in every direction.
_LEAST_SHARE = 0.03


@dataclass(frozen=True)
class Noise:
    """A row is seen plus an error of this ``covariance``, plus any multiple of ``level``."""

    covariance: FloatArray
    level: FloatArray | None = None

    @property
    def n_hidden(self) -> int:
        """The number of directions in which a row shows nothing."""
        return int(self.level is not None)

    def seen_precision(self, covariance: FloatArray) -> tuple[FloatArray, float]:
        """Return the precision of what is seen of such rows, and its log determinant.

        With a level it is singular, and the determinant is that of the other directions.
        """
        if (inverted := invert(covariance + self.covariance)) is None:
            raise np.linalg.LinAlgError("The rows' covariance is not positive definite.")
        precision, log_det = inverted[0], -inverted[1]
        if self.level is None:
            return precision, log_det
        pulled = precision @ self.level
        size = pulled @ self.level
        lost = np.log(size / np.count_nonzero(self.level))
        return precision - np.outer(pulled, pulled) / size, float(log_det - lost)

    def divided_by(self, divisors: FloatArray) -> Noise:
        level = None if self.level is None else self.level / divisors
        return Noise(rescale(self.covariance, 1 / divisors), level)

    def restrict(self, variables: IndexArray) -> Noise:
        level = None if self.level is None else self.level[variables]
        return Noise(self.covariance[np.ix_(variables, variables)], level)


def observe_through(inner: ObservationModel, noise: Noise) -> Noisy:
    """Model what lies behind the rows that ``inner`` describes."""
    seen = inner.statistics
    varying = np.flatnonzero(~seen.constant_columns())
    guess, information = np.zeros((0, 0)), 1.0
    if len(varying):
        covariance, own = seen.restrict(varying).covariance, noise.restrict(varying)
        guess = _less_noise(covariance, own)
        reliability = guess.diagonal() / (guess.diagonal() + own.covariance.diagonal())
        information = float(reliability.mean() ** 2)
    covariance = embed(guess, varying, seen.n_features, 0)
    return Noisy(inner, noise, replace(seen, covariance=covariance, information=information))


@dataclass(frozen=True)
class Noisy(Wrapper):
    """``inner`` models the rows as they are seen, and ``latent`` describes them without noise."""

    noise: Noise
    latent: SufficientStatistics

    @property
    def statistics(self) -> SufficientStatistics:
        return self.latent

    @property
    def has_latent_variables(self) -> bool:
        return True

    @property
    def has_hidden_level(self) -> bool:
        return self.noise.level is not None

    def expected_under(self, precision: FloatArray) -> Noisy:
        covariance = inverse(precision)
        seen_precision = self.noise.seen_precision(covariance)[0]
        inner = self.inner.expected_under(seen_precision)
        expected = _expected(inner.statistics.covariance, covariance, seen_precision)
        latent = replace(self.latent, location=inner.statistics.location, covariance=expected)
        return Noisy(inner, self.noise, latent)

    def distribution(self, precision: Symmetric, log_det: float) -> RowDistribution:
        seen = self.inner.distribution(*self.noise.seen_precision(inverse(dense(precision))))
        return replace(seen, n_hidden=self.noise.n_hidden)

    def unshrunk(self) -> tuple[FloatArray, FloatArray]:
        steadied = self.latent.covariance + _LEAST_SHARE * np.diag(self.latent.variances)
        # Noise competes with what the other columns leave of a column, and theirs adds to it.
        precision = inverse(steadied)
        blur = np.sum(precision @ self.noise.covariance * precision, axis=1) / precision.diagonal()
        covariance = _less_noise(self.inner.statistics.covariance, self.noise, steadied)
        return covariance, self.observed_share() / (1 + blur)

    def scores_evidence(self, precision: Symmetric) -> FloatArray | None:
        if self.has_hidden_level:
            return None
        seen = partial_correlation(self.noise.seen_precision(inverse(dense(precision)))[0])
        return seen * np.sqrt(self.latent.n_samples)

    def divided_by(self, divisors: FloatArray) -> Noisy:
        parts = self.inner.divided_by(divisors), self.noise.divided_by(divisors)
        return Noisy(*parts, self.latent.divided_by(divisors))


def _expected(seen: FloatArray, covariance: FloatArray, seen_precision: FloatArray) -> FloatArray:
    """Do the E-step: return the expected covariance of the rows behind those ``seen``."""
    gain = covariance @ seen_precision
    expected = covariance + (gain @ seen - covariance) @ gain.T
    return (expected + expected.T) / 2


def _less_noise(seen: FloatArray, noise: Noise, known: FloatArray | None = None) -> FloatArray:
    """Subtract the noise. The level follows a ``known`` covariance, or else independent columns."""
    covariance = seen - noise.covariance
    variances = np.maximum(covariance.diagonal(), _LEAST_SHARE * seen.diagonal())
    if noise.level is not None:
        known = np.diag(variances) if known is None else known
        only_level = replace(noise, covariance=np.zeros(seen.shape))
        covariance = _expected(covariance, known, only_level.seen_precision(known)[0])
    sizes, axes = np.linalg.eigh(rescale(covariance, variances**-0.5))
    root = axes * np.sqrt(np.maximum(sizes, _LEAST_SHARE))
    return rescale(root @ root.T, np.sqrt(variances))
