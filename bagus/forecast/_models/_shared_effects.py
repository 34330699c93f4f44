"""What the series of a panel show together of each event and regressor: a random-effects model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bagus.forecast._data._exogenous import EffectKey, SharedEffect
from bagus.forecast._models._shared_trend import PastBias
from bagus.forecast._models._sparse_bayes import CoefficientPrior, Likelihood, sparse_bayes

_ROUNDS = 15
_CHANCE = 2.0
_MOST_SERIES = 2000  # More would cost memory, and hardly move the answer.


class Evidence(NamedTuple):
    """One series' likelihood of some effects, as shares of its values."""

    keys: tuple[EffectKey, ...] = ()
    likelihood: Likelihood = Likelihood(np.zeros((0, 0)), np.zeros(0))
    bias: PastBias | None = None  # of intermittent demand


def shared_effects(evidence: Iterable[Evidence | None]) -> dict[EffectKey, SharedEffect]:
    """Estimate the effects' means and their variances between series, by empirical Bayes."""
    own = [each for each in evidence if each and each.likelihood.gram.any()]
    own = own[:: -(-len(own) // _MOST_SERIES) or 1]
    keys = list(dict.fromkeys(key for each in own for key in each.keys))
    if not keys:
        return {}
    grams, moments = np.zeros((len(own), len(keys), len(keys))), np.zeros((len(own), len(keys), 1))
    for gram, moment, each in zip(grams, moments, own, strict=True):
        places = [keys.index(key) for key in each.keys]
        gram[np.ix_(places, places)], moment[places, 0] = each.likelihood
    precisions = np.einsum("skk->sk", grams)
    n_informed = np.count_nonzero(precisions, axis=0)
    # The variances start at a typical series' sampling variance.
    typical = [np.median(each[each > 0]) if each.any() else np.inf for each in precisions.T]
    variances, zeros = 1 / np.array(typical), np.zeros(len(keys))
    for _ in range(_ROUNDS):
        # With its own departure integrated out, a series says less of the mean.
        lost = np.eye(len(keys)) + grams * variances
        gram, moment = np.linalg.solve(lost, grams), np.linalg.solve(lost, moments)[..., 0]
        pooled = Likelihood(gram.sum(axis=0), moment.sum(axis=0))
        means, covariance = sparse_bayes(pooled, CoefficientPrior(zeros, zeros, zeros + _CHANCE))
        # MacKay's fixed point for the marginal likelihood.
        scores = np.sum((moment - gram @ means) ** 2, axis=0)
        variances = variances * scores / np.maximum(np.diag(pooled.gram), 1e-300)
    # Few series cannot show that all are alike, so one more counts as differing by half the mean.
    variances += np.diag(covariance) + (means / 2) ** 2 / np.maximum(n_informed, 1)
    return {
        key: SharedEffect(float(mean), float(variance))
        for key, mean, variance, n_series in zip(keys, means, variances, n_informed, strict=True)
        if n_series
    }
