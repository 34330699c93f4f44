"""Learning how much of their common graph the groups keep, by empirical Bayes.

A common pair has a size, drawn from an unknown distribution. A group has the pair at that size,
has it with the opposite sign, or lacks it. The posterior mode cannot supply these shares, as its
probabilities are not calibrated, so they are fitted to the groups' unshrunk `Contrasts`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from bagus._model._joint._contrasts import Contrasts
from bagus._utils._typing import FloatArray

_SIZES = 20
# A group's value may stray from the common size by this share of it.
_SPREAD = 0.1
_ITERATIONS = 40
# The significance levels of two tests: that the groups differ at all, and that some keep fewer of
# the common edges than others.
_DIFFER_LEVEL, _UNEQUAL_LEVEL = 0.04, 0.02
_FIRST_GUESS = np.array([0.8, 0.05, 0.15])
_ALL_KEPT = np.array([1.0, 0.0, 0.0])
# No state is ruled out for a single pair, whose own evidence may be overwhelming.
_LEAST_SHARE = 0.005


@dataclass(frozen=True)
class Sharing:
    """The share of the common pairs that each group keeps, reverses and lacks: groups x 3."""

    shares: FloatArray

    @classmethod
    def learn(cls, contrasts: Contrasts) -> Sharing:
        """Take the simplest account that the tests do not reject."""
        n_groups, n_pairs = contrasts.z.shape
        all_kept, guess = (np.tile(row, (n_groups, 1)) for row in (_ALL_KEPT, _FIRST_GUESS))
        if n_pairs == 0:
            return cls(all_kept)
        mixture = _Mixture.of(contrasts)
        _, same = mixture.fit(all_kept, tied=True)
        tied_shares, tied = mixture.fit(guess, tied=True)
        free_shares, free = mixture.fit(guess, tied=False)
        if 2 * (free - tied) > chdtri(2 * (n_groups - 1), _UNEQUAL_LEVEL):
            return cls(free_shares)
        # A share of one is on the boundary, where the statistic is zero half of the time.
        many_differ = 2 * (tied - same) > chdtri(1, 2 * _DIFFER_LEVEL)
        one_differs = contrasts.p_values().min() * n_pairs < _DIFFER_LEVEL
        return cls(tied_shares if many_differ or one_differs else all_kept)

    @property
    def kept(self) -> FloatArray:
        return 1 - self.shares[:, 2]

    def presence(self, contrasts: Contrasts) -> FloatArray:
        """Return the probability that each group has each pair, if that pair is common."""
        if contrasts.z.size == 0:
            return contrasts.z
        mixture, shares = _Mixture.of(contrasts), np.maximum(self.shares, _LEAST_SHARE)
        return 1 - mixture.expect(shares, np.full(_SIZES * 2, 0.5 / _SIZES))[0][:, 2]


@dataclass(frozen=True)
class _Mixture:
    """The ``densities`` of the contrasts: groups x states x pairs x common sizes."""

    densities: FloatArray

    @classmethod
    def of(cls, contrasts: Contrasts) -> _Mixture:
        z, information = contrasts.z[:, None, :, None], contrasts.information[:, None, :, None]
        noise = 1 / np.sqrt(max(contrasts.information.sum(axis=0).max(), 1))
        sizes = np.geomspace(noise, max(np.abs(z).max(), 2 * noise), _SIZES)
        # The spread must bridge the grid, or many rows would find no size that fits them.
        spread = max(_SPREAD, (sizes[1] / sizes[0] - 1) / 2)
        means = np.array([1, -1, 0])[:, None, None] * np.concatenate([sizes, -sizes])
        widening = 1 + information * (spread * means) ** 2
        log_densities = -(information * (z - means) ** 2 / widening + np.log(widening)) / 2
        # The floor keeps one wild pair from deciding the shares.
        return cls(np.exp(np.maximum(log_densities, -30)))

    def expect(
        self, shares: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray, float]:
        """Return the posteriors of the states and of the sizes, and the log-likelihood."""
        marginal = np.einsum("ks,ksem->kem", shares, self.densities)
        log_joint = np.log(marginal).sum(axis=0) + np.log(weights)
        top = log_joint.max(axis=1, keepdims=True)
        joint = np.exp(log_joint - top)
        total = joint.sum(axis=1, keepdims=True)
        joint /= total
        states = shares[:, :, None] * np.einsum("ksem,kem->kse", self.densities, joint / marginal)
        return states, joint, float(np.sum(top + np.log(total)))

    def fit(self, shares: FloatArray, *, tied: bool) -> tuple[FloatArray, float]:
        """Run EM from these shares, which are the same for all the groups if ``tied``."""
        weights = np.full(2 * _SIZES, 0.5 / _SIZES)
        for _ in range(_ITERATIONS):
            states, sizes, log_likelihood = self.expect(shares, weights)
            weights, shares = sizes.mean(axis=0) + 1e-12, states.mean(axis=2)
            # A column's sign is as arbitrary as its units.
            weights = (weights + np.roll(weights, _SIZES)) / 2
            if tied:
                shares = np.tile(shares.mean(axis=0), (len(shares), 1))
        return shares, log_likelihood
