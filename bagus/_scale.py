"""The unit-free scale on which the prior acts.

Correlations remove the units but penalise the edges of a well-explained variable, such as a hub,
too hard. So a forest and then a rough pilot fit move the scale towards the one on which the
precision matrix has a unit diagonal and its entries are partial correlations.
"""

from dataclasses import replace

import numpy as np

from bagus._em import Settings, fit_prior
from bagus._prior import Prior, spike_width
from bagus._sample import Sample
from bagus._typing import BoolArray, FloatArray

_PILOT_STRENGTH = 1.5
_PILOT_RATIO = 20
_PILOT_TAU = 2.0
_GENTLE_RATIO = 1000
_GENTLE_TAU = 0.5
_PILOT_SETTINGS = Settings(tol=2e-2, max_iter=10, rough=True)
# A larger matrix does not fit in cache, and is swept much faster in the order of its memory.
_MOST_REORDERED = 500
# How far each variable follows its own pilot estimate rather than the average of all. The rest
# is given up because the estimates are noisy, and a false edge would lower its own penalty.
_OWN_SHARE = 0.55
# A column that is a combination of others would have its scale, and so its penalty, sent to zero.
_LARGEST_INFLATION = 500.0


def standardize(sample: Sample, forbidden: BoolArray | None) -> Sample:
    """Return the sample on the unit-free scale. The one passed in is spoilt."""
    n, p = sample.n_samples, len(sample.scale)
    v0 = spike_width(_PILOT_STRENGTH, n, p)
    pilot = Prior(v0, _PILOT_RATIO * v0, _PILOT_TAU, forbidden=forbidden)
    sample = sample.divided_by(np.sqrt(sample.covariance.diagonal()), in_place=True)
    sample = _follow_forest(sample, pilot)
    fit = fit_prior(sample, pilot, _PILOT_SETTINGS)
    return _towards_unit_precision(fit.sample, fit.solution.precision.diagonal())


def _follow_forest(sample: Sample, pilot: Prior) -> Sample:
    """Take a first scale from the forest, and an order for the sweeps.

    The order of a sweep can decide which mode it reaches. The forest's does not depend on how
    the user's columns stand, and so neither does the graph.
    """
    # On correlations the pilot's shrinkage would cap how well any variable can be explained.
    gentle = replace(pilot, v1=_GENTLE_RATIO * pilot.v0, tau=_GENTLE_TAU)
    precision, _, order = gentle.problem(sample.covariance, sample.n_samples).forest()
    if len(order) <= _MOST_REORDERED:
        sample = replace(sample, turn=np.argsort(order))
    return _towards_unit_precision(sample, precision.diagonal())


def _towards_unit_precision(sample: Sample, diagonal: FloatArray) -> Sample:
    variances = sample.covariance.diagonal()
    log_inflation = np.log(diagonal * variances)
    log_inflation = _OWN_SHARE * log_inflation + (1 - _OWN_SHARE) * log_inflation.mean()
    inflation = np.minimum(np.exp(log_inflation), _LARGEST_INFLATION)
    return sample.divided_by(np.sqrt(variances / inflation), in_place=True)
