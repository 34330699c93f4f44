"""The unit-free scale on which the prior acts.

Correlations remove the units but penalise the edges of a well-explained variable, such as a hub,
too hard. So a forest and then an inexact pilot fit move the scale towards the one on which the
precision matrix has a unit diagonal and its entries are partial correlations.
"""

from dataclasses import replace

import numpy as np

from bagus._model._default_prior import spike_beyond_chance
from bagus._model._em import SolverOptions, WorkingData, run_em
from bagus._model._observations import ObservationModel
from bagus._model._prior import Prior, spike_width
from bagus._model._prior_path import PriorPath
from bagus._solver import LARGE
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_PILOT_STRENGTH = 1.5
_PILOT_RATIO = 20
_PILOT_TAU = 2.0
_GENTLE_RATIO = 1000
_GENTLE_TAU = 0.5
PILOT_OPTIONS = SolverOptions("pilot", tol=2e-2, max_iter=10, inexact=True)
_LASSO_STRENGTH, _LASSO_RATIO = 0.5, 1.01
_LASSO_OPTIONS = SolverOptions(tol=2e-3, max_iter=40)
# How far each variable follows its own pilot estimate rather than the average of all. The rest
# is given up because the estimates are noisy, and a false edge would lower its own penalty.
_OWN_SHARE = 0.55
# A column that is a combination of others would have its scale, and so its penalty, sent to zero.
_LARGEST_INFLATION = 500.0


def scale_by_pilot_fit(observations: ObservationModel, forbidden: BoolArray | None) -> WorkingData:
    """Go to correlations, then follow a forest, then follow a pilot fit."""
    if observations.has_hidden_level:
        observations = _settle_level(observations, forbidden)
    statistics = observations.statistics
    observations = observations.divided_by(np.sqrt(statistics.variances))
    diagonal, sweep_order = _fit_forest(observations, forbidden)
    observations = _towards_unit_precision(observations, diagonal)
    pilot = pilot_prior(statistics.n_effective, observations.statistics.variances)
    pilot = replace(pilot, forbidden=forbidden)
    observations, diagonal = _fit_pilot(WorkingData(observations, sweep_order), pilot)
    return WorkingData(_towards_unit_precision(observations, diagonal), sweep_order)


def forest_prior(n_samples: float, p: int) -> Prior:
    """Return the prior of the forest, which is fitted to correlations."""
    # On correlations, the pilot's stronger shrinkage would cap how well a variable can be
    # explained.
    v0 = spike_width(_PILOT_STRENGTH, n_samples, p)
    return Prior(v0, _GENTLE_RATIO * v0, _GENTLE_TAU)


def pilot_prior(n_samples: float, variances: FloatArray) -> Prior:
    v0 = spike_beyond_chance(_PILOT_STRENGTH, n_samples, variances)
    return Prior(v0, _PILOT_RATIO * v0, _PILOT_TAU)


def working_variances(diagonal: FloatArray, variances: FloatArray) -> FloatArray:
    """Return the variances on the next scale, from those and the precision's diagonal on this."""
    log_inflation = np.log(diagonal * variances)
    log_inflation = _OWN_SHARE * log_inflation + (1 - _OWN_SHARE) * log_inflation.mean()
    return np.minimum(np.exp(log_inflation), _LARGEST_INFLATION)


def log_unit(observations: ObservationModel) -> float:
    """Return how far a row's mean log density is higher on the working scale than in user units."""
    return float(np.sum(observations.observed_share() * np.log(observations.statistics.scale)))


def _settle_level(observations: ObservationModel, forbidden: BoolArray | None) -> ObservationModel:
    """Fill in the level of shares under a lasso. A slab would hold on to the first guess."""
    statistics = observations.statistics
    v0 = spike_width(_LASSO_STRENGTH, statistics.n_effective, statistics.n_features)
    data = WorkingData(observations.divided_by(np.sqrt(statistics.variances)))
    lasso = Prior(v0, _LASSO_RATIO * v0, _GENTLE_TAU, forbidden=forbidden)
    return run_em(data, lasso, _LASSO_OPTIONS).data.observations


def _fit_forest(
    observations: ObservationModel, forbidden: BoolArray | None
) -> tuple[FloatArray, IndexArray | None]:
    """Return the diagonal of the forest's precision matrix, and an order for the sweeps.

    The order of a sweep can decide which mode it reaches. The forest's does not depend on how
    the user's columns stand, and so neither does the graph.
    """
    statistics = observations.statistics
    gentle = replace(forest_prior(statistics.n_samples, statistics.n_features), forbidden=forbidden)
    forest = gentle.problem(statistics.covariance, statistics.n_samples).forest()
    # A larger matrix does not fit in cache, and is swept much faster in the order of its memory.
    order = forest.order if statistics.n_features <= LARGE else None
    return forest.precision().diagonal, order


def _fit_pilot(data: WorkingData, prior: Prior) -> tuple[ObservationModel, FloatArray]:
    """Return the observations as expected under the pilot, and the diagonal of its precision."""
    fit = PriorPath(data, PILOT_OPTIONS).fit(prior, warm=False)
    precision = fit.solution.stored_precision
    diagonal = (
        precision.diagonal if isinstance(precision, SparseSymmetric) else precision.diagonal()
    )
    return fit.data.observations.settling_at(0), diagonal.copy()


def _towards_unit_precision(
    observations: ObservationModel, diagonal: FloatArray
) -> ObservationModel:
    variances = observations.statistics.variances
    return observations.divided_by(np.sqrt(variances / working_variances(diagonal, variances)))
