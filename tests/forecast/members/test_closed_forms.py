"""Parts of the regression and of the error models, against their textbook forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bagus.forecast._errors._autocorrelation import independent
from bagus.forecast._errors._hurdle import Hurdle, IntermittentDemand
from bagus.forecast._errors._local_level import LocalLevel
from bagus.forecast._models._shared_effects import Evidence, shared_effects
from bagus.forecast._models._sparse_bayes import CoefficientPrior, Likelihood, sparse_bayes


def test_orthogonal_coefficients_are_shrunk_by_their_t_statistics():
    estimates, errors = np.array([5.0, 0.1, -30.0]), np.array([1.0, 0.1, 10.0])
    likelihood = Likelihood(np.diag(errors**-2), estimates / errors**2)
    means = sparse_bayes(likelihood, CoefficientPrior(*np.zeros((2, 3)), np.full(3, 2.0))).means
    assert_allclose(means, estimates * np.maximum(1 - 2 * (errors / estimates) ** 2, 0))


def test_a_panels_mean_and_variance_are_those_of_a_balanced_random_effects_model():
    estimates = np.random.default_rng(0).normal(1, np.hypot(0.3, 0.2), 500)
    evidence = [Evidence(("x",), Likelihood(np.eye(1) / 0.04, x[None] / 0.04)) for x in estimates]
    assert_allclose(shared_effects(evidence)["x"], [estimates.mean(), estimates.var() - 0.04], 0.02)


@pytest.mark.parametrize("rate", [0, 0.35, 1])
def test_a_local_level_has_the_errors_of_simple_exponential_smoothing(rate):
    noise = np.random.default_rng(0).normal(size=(200, 40))
    values = noise + rate * (noise.cumsum(axis=0) - noise)
    rates = [LocalLevel.fit(each).squared_rate ** 0.5 for each in values.T]
    assert np.mean(rates) == pytest.approx(rate, abs=0.05)

    horizons = np.arange(1.0, 7)
    errors = np.eye(6) + rate * np.tri(6, k=-1)  # by horizon and innovation
    assert_allclose(
        LocalLevel(rate**2, 0).covariance(horizons[:, None], horizons), errors @ errors.T
    )


@pytest.mark.parametrize("is_counts", [True, False])
def test_a_hurdles_means_and_quantiles_are_those_of_its_paths(is_counts):
    means, hurdle = np.array([0.05, 0.7, 6]), Hurdle(is_counts, unit=2, power=0.75, variation=0.6)
    demand = IntermittentDemand(hurdle, means, np.array([0, 0.5, 0.2]), independent(3))
    paths = demand.sample(200_000, np.random.default_rng(0))
    assert_allclose(paths.mean(axis=0), means, rtol=0.04)
    for level in (0.3, 0.8, 0.99):
        assert_allclose(demand.quantile(level), np.quantile(paths, level, axis=0), rtol=0.05)


def test_a_hurdle_fitted_to_poisson_counts_has_their_chance_of_zero():
    means = np.resize([0.2, 1, 3], 6000)
    hurdle = Hurdle.fit(1.0 * np.random.default_rng(0).poisson(means), means, is_counts=True)
    assert_allclose(hurdle.chance(means[:3]), stats.poisson.sf(0, means[:3]), rtol=0.03)
