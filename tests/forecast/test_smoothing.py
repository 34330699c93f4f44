"""The robust smoother under the baseline, and the regression that corrects it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bagus.forecast._data._transform import Transform
from bagus.forecast._models import _holt_winters
from bagus.forecast._models._daily_profile import DailyProfile
from bagus.forecast._models._training import DailyTrainingData

PATTERN = np.outer([12, 10, 10, 10, 10, 6, 5], [1.0, 2, 3, 2])


def simulate(n_days, seed=0, noise=0.3):
    weekdays = np.arange(n_days) % 7
    return PATTERN[weekdays] + np.random.default_rng(seed).normal(0, noise, (n_days, 4)), weekdays


def smooth(days, weekdays):
    return _holt_winters.fit_profile(days, np.ones(len(days)), weekdays, 7)


def corrected(days, weekdays):
    rows, ones = np.arange(len(days)), np.ones(len(days))
    data = DailyTrainingData(
        days, Transform("none"), 4, (), rows, ones, ones < 0, weekdays, 7, weekdays[-7:], False
    )
    return DailyProfile().apply(data).predict(rows, range(1, 2))[:, 0]


def test_with_no_limits_it_is_holt_winters(monkeypatch):
    settings = _holt_winters._SETTINGS._replace(largest_error=1e9, usual_shift=1e9)
    monkeypatch.setattr(_holt_winters, "_SETTINGS", settings)
    days, weekdays = simulate(60)
    level, patterns, expected = np.zeros(4), (days[:7] + days[7:14]) / 2, []
    for row in range(14, 60):
        expected.append(level + patterns[row % 7])
        error = days[row] - expected[-1]
        level = level + settings.level_rate * error
        patterns[row % 7] += (1 - settings.level_rate) * error / (row // 7 + 1)
    assert_allclose(smooth(days, weekdays).fitted[14:], expected)


@pytest.mark.parametrize("seed", range(5))
def test_a_forecast_owes_nothing_to_its_own_day_or_to_later_ones(seed):
    days, weekdays = simulate(70, seed)
    # The first four weeks give the starting values, so the gaps come after them.
    days[28:][np.random.default_rng(seed).random((42, 4)) < 0.1] = np.nan
    changed = days.copy()
    changed[50:] *= 1.5
    assert_allclose(smooth(changed, weekdays).fitted[:51], smooth(days, weekdays).fitted[:51])


@pytest.mark.parametrize("n_days", [1, 2])
def test_one_or_two_odd_days_are_not_believed(n_days):
    days, weekdays = simulate(63)
    days[-n_days:] *= 0.2
    smoothed = smooth(days, weekdays)
    assert smoothed.trust[-n_days:].max() < 0.01
    assert_allclose(smoothed.ahead, PATTERN, atol=0.5)


def test_a_step_is_believed_from_its_third_day():
    days, weekdays = simulate(70)
    days[50:] += 10
    smoothed = smooth(days, weekdays)
    assert_allclose(smoothed.believed[52], 10, atol=1.5)
    assert_allclose(smoothed.ahead, PATTERN + 10, atol=1)


def test_a_change_of_one_weekday_is_believed_from_its_third_week():
    days, weekdays = simulate(91)
    days[75::7] *= 2
    assert_allclose(
        smooth(days, weekdays).ahead / PATTERN, np.c_[[1, 1, 1, 1, 1, 2, 1]] * np.ones(4), atol=0.25
    )


def test_a_series_that_began_without_errors_still_learns():
    days, weekdays = simulate(120, noise=0)
    days[40:] += np.random.default_rng(0).normal(0, 1, (80, 4))
    assert smooth(days, weekdays).sizes[-1].mean() == pytest.approx(np.sqrt(2 / np.pi), rel=0.2)


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_the_corrections_come_near_the_best_forecast_of_an_autoregression(memory):
    days, weekdays = simulate(365, noise=0.05)
    shocks, level = np.random.default_rng(1).normal(size=365), np.zeros(365)
    for row in range(1, 365):
        level[row] = memory * level[row - 1] + shocks[row]
    days += level[:, None]
    errors = (days - corrected(days, weekdays))[150:]
    # A level that can follow a change also follows some noise, which costs most with no memory.
    assert np.abs(errors).mean() < (1.12 if memory else 1.2) * np.abs(shocks[150:]).mean()
