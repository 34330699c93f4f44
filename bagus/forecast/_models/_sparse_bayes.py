"""Linear regression in which each coefficient's prior variance is learnt from the data.

This is automatic relevance determination, by the greedy steps of Tipping and Faul (2003).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bagus._utils._typing import FloatArray

_STEPS_FOR_EACH = 4
_SETTLED = 0.01  # of a change in the logarithm of a prior variance, plus the sampling variance


class Likelihood(NamedTuple):
    """The normal equations, divided by the noise's variance."""

    gram: FloatArray
    moment: FloatArray


class CoefficientPrior(NamedTuple):
    means: FloatArray
    variances: FloatArray  # Each is raised if the data are far from the mean.
    chance: FloatArray  # the squared t statistic above which they count as far


class Posterior(NamedTuple):
    means: FloatArray
    covariance: FloatArray


def sparse_bayes(likelihood: Likelihood, prior: CoefficientPrior) -> Posterior:
    """Shrink towards the prior means. From a variance of zero, that is by 1 - chance / t**2.

    Of features that say the same thing, the one that says it best takes the effect.
    """
    # Unit diagonals, so that the tolerances do not depend on the features' units.
    units = np.sqrt(np.diag(likelihood.gram))
    units = np.where(units > 0, units, 1.0)
    gram = likelihood.gram / np.outer(units, units)
    moment = (likelihood.moment - likelihood.gram @ prior.means) / units
    least = prior.variances * units**2
    variances, identity = least.copy(), np.eye(len(units))
    for _ in range(_STEPS_FOR_EACH * len(units)):
        spread = np.linalg.solve(identity + gram * variances, np.c_[gram, moment, identity])
        # Each coefficient's precision and score, given the priors of all the others.
        own = np.maximum(np.diag(spread[:, len(units) + 1 :]), 1e-300)
        precision = np.maximum(np.diag(spread) / own, 1e-9)
        squared_t = (spread[:, len(units)] / own) ** 2 / precision
        wanted = np.maximum((squared_t / prior.chance - 1) / precision, least)
        before, after = 1 + variances * precision, 1 + wanted * precision
        changes = np.log(after / before)
        if np.abs(changes).max() < _SETTLED:
            break
        best = np.argmax(squared_t / prior.chance * (1 / before - 1 / after) - changes)
        variances[best] = wanted[best]
    covariance = variances[:, None] * np.linalg.inv(identity + gram * variances)
    return Posterior(prior.means + covariance @ moment / units, covariance / np.outer(units, units))
