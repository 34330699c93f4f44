"""The ensemble's members, against closed forms and statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.tsa.forecasting.theta import ThetaModel
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from bagus.forecast._data._transform import Transform
from bagus.forecast._errors._autocorrelation import Autocorrelation
from bagus.forecast._models._autoregression import Autoregression
from bagus.forecast._models._lags import _stable
from bagus.forecast._models._seasons import find_seasons
from bagus.forecast._models._smoothing import Smoother
from bagus.forecast._models._training import TrainingData
from bagus.forecast._models._weights import recent_weights


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def data(series, *seasons):
    return TrainingData(series[:, None], Transform("none"), 1, seasons)


def ahead(member, series, steps):
    return member.apply(data(series)).predict(np.array([len(series)]), range(1, steps + 1))[0, :, 0]


def test_the_prior_finds_the_true_lags_and_hardly_shrinks_them():
    polynomial = np.zeros(25)
    polynomial[[0, 1, 24]] = 1, -0.5, -0.3
    member = Autoregression(()).fitted_to(signal.lfilter([1], polynomial, noise(5000)), [24])
    found = dict(zip(member.lags, member.coefficients, strict=True))
    assert (found.pop(1), found.pop(24)) == pytest.approx((0.5, 0.3), abs=0.025)
    assert np.abs(list(found.values())).sum() < 0.1


def test_a_forecast_is_the_conditional_mean_and_crosses_a_gap():
    series = np.array([1.0, -1.0, 4.0, -4.0, 2.0, -2.0, np.nan, np.nan])
    member = Autoregression((), (1,), (0.5,))
    assert_allclose(ahead(member, series, 2), -2 * 0.5 ** np.array([3, 4]))
    assert_allclose(
        member.apply(data(series)).predict(np.array([3, 4]), range(2, 3)).ravel(), [1, -1]
    )


def test_changes_over_a_cycle_carry_its_shape_and_its_drift():
    steps = np.arange(120)
    series = np.resize([5.0, 9, 2, 7], 120) + 0.25 * steps
    assert_allclose(ahead(Autoregression((4,)), series[:100], 20), series[100:])


@pytest.mark.parametrize("seed", range(12))
def test_damping_leaves_every_root_outside_the_unit_circle_and_a_stable_one_alone(seed):
    lags, coefficients = np.array([1, 2, 5, 12]), noise(4, seed) * 0.6

    def largest_root(values):
        polynomial = np.zeros(13)
        polynomial[0], polynomial[lags] = 1, -values
        return np.abs(np.roots(polynomial)).max()

    damped = _stable(lags, coefficients)
    assert largest_root(damped) < 1 + 1e-4
    assert np.array_equal(damped, coefficients) == (largest_root(coefficients) < 1)


def test_an_explosive_series_gives_no_explosive_forecast():
    series = 1.02 ** np.arange(300) + noise(300)
    for member in Autoregression.fit(data(series, 12)):
        # Its own growth would multiply it by 10 ** 25.
        assert np.abs(ahead(member, series, 3000)).max() < 1e3 * series[-1]


def test_the_recursion_forecasts_as_statsmodels_does():
    series = 50 + 0.4 * np.arange(80) + noise(80).cumsum()
    theta, _ = Smoother.fit(data(series))
    theirs = ThetaModel(series, deseasonalize=False).fit().forecast(6)
    assert_allclose(ahead(theta, series, 6), theirs, rtol=1e-3)
    start = {"initialization_method": "known", "initial_level": 49, "initial_trend": 0.3}
    model = ExponentialSmoothing(series, trend="add", damped_trend=True, **start)
    theirs = model.fit(0.6, 0.1, damping_trend=0.9, optimized=False).forecast(6)
    ours = Smoother("", (0.0,), False, 0.6, 0.1, 0.9, 49, 0.3)
    assert_allclose(ahead(ours, series, 6), theirs)


def test_weights_go_to_whatever_has_lately_worked_and_use_only_the_past():
    errors = noise((2, 80, 24))
    errors[0, :40] *= 4
    errors[1, 40:] *= 4
    weights = recent_weights(errors, np.ones(80), np.ones(2), 10)
    assert_allclose(weights[0], 0.5)
    assert weights[40, 1] > 0.9
    assert weights[80, 0] > 0.85
    assert_allclose(recent_weights(errors[:, :40], np.ones(40), np.ones(2), 10)[-1], weights[40])


def test_members_whose_errors_cancel_beat_twins_of_the_same_size():
    own, twins = noise((2, 60, 24))
    weights = recent_weights(np.array([own, twins, twins]), np.ones(60), np.ones(3), 10)[-1]
    assert weights[0] > 1.2 * weights[1]


def test_autocorrelated_draws_are_those_of_the_cholesky_factor():
    horizons = np.array([1.0, 2, 2, 3, 6, 7])
    correlation = 0.999 * (0.3 + 0.7 * 0.6 ** np.abs(np.subtract.outer(horizons, horizons)))
    factor = np.linalg.cholesky(correlation + 0.001 * np.eye(6))
    shocks = Autocorrelation(0.3, 0.6, horizons).draw(5, np.random.default_rng(0))
    assert_allclose(shocks, noise((5, 6)) @ factor.T)


@pytest.mark.parametrize("seasons", [(7,), (12,), (24,), (24, 168), (50,)])
def test_seasons_are_found_under_a_trend_and_noise(seasons):
    steps = np.arange(40 * seasons[0])
    series = 0.01 * steps + noise(len(steps)) * 0.3 + np.sin(2 * np.pi * steps / seasons[0])
    if len(seasons) > 1:
        series += 1.0 * (steps % 168 >= 120)
    assert find_seasons(series) == seasons


def test_noise_and_random_walks_seldom_show_a_season():
    draws = [noise(400, seed) for seed in range(20)]
    found = [find_seasons(x, [7]) for each in draws for x in (each, each.cumsum())]
    assert sum(map(bool, found)) <= 2
