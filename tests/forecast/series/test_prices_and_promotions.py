"""The scale that the data choose, effects that multiply, and what a panel shares of them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bagus.forecast import SeriesForecaster

pytestmark = pytest.mark.usefixtures("fixed_prior")
STEPS = {"D": 300, "W-MON": 120, "MS": 72}


def times_of(freq, n_more=0):
    return pd.date_range("2015-01-05", periods=STEPS[freq] + n_more, freq=freq)


@pytest.mark.parametrize("freq", STEPS)
def test_a_constant_elasticity_is_found_at_both_ends_of_the_prices(freq):
    rng, times = np.random.default_rng(0), times_of(freq, 2)
    price = pd.Series(np.r_[rng.uniform(1, 3, len(times) - 2), 1, 3], times)
    truth = 5000 * price**-3
    y = (truth * rng.lognormal(0, 0.08, len(times))).round()[:-2]
    table = SeriesForecaster().fit(y, regressors={"price": price}).forecast(2).summary_frame()
    assert_allclose(table["median"], truth[-2:], rtol=0.12)
    assert_allclose(np.log(table["upper"] / table["lower"]), 3.29 * 0.08, rtol=0.5)


@pytest.mark.parametrize("freq", STEPS)
@pytest.mark.parametrize("multiplies", [True, False])
def test_a_promotion_adds_or_multiplies_as_it_has_done(freq, multiplies):
    rng, times = np.random.default_rng(1), times_of(freq, 1)
    is_on, usual = np.r_[rng.random(len(times) - 1) < 0.25, True], np.linspace(50, 200, len(times))
    truth = usual * (1 + is_on) if multiplies else usual + 100 * is_on
    y = pd.Series(truth + rng.normal(0, 2, len(times)), times)[:-1]
    ahead = SeriesForecaster().fit(y, events={"offer": times[is_on]}).forecast(1)
    assert ahead.summary_frame()["median"].iloc[0] == pytest.approx(truth[-1], rel=0.05)


@pytest.mark.parametrize("freq", STEPS)
@pytest.mark.parametrize("is_relative", [True, False])
@pytest.mark.usefixtures("own_ensemble")
def test_logs_are_taken_if_the_errors_grow_with_the_level(freq, is_relative):
    times = times_of(freq)
    level = (np.geomspace if is_relative else np.linspace)(100, 900, len(times))
    noise = np.random.default_rng(0).normal(size=len(times))
    y = pd.Series(level * (1 + 0.04 * noise) if is_relative else level + 8 * noise, times)
    row = SeriesForecaster().fit(y).forecast(1).summary_frame().iloc[0]
    is_even_in_logs = row["upper"] * row["lower"] == pytest.approx(row["median"] ** 2, rel=1e-9)
    assert is_even_in_logs == is_relative


@pytest.mark.parametrize("freq", STEPS)
def test_a_seller_that_has_always_sold_is_not_forecast_zero(freq):
    times = times_of(freq)
    y = pd.Series(np.linspace(400, 30, len(times)), times)
    y += np.random.default_rng(0).normal(0, 3, len(y))
    medians = SeriesForecaster().fit(y).forecast(len(y) // 2).summary_frame()["median"]
    assert 1 < medians.min() < 30


@pytest.mark.parametrize(("freq", "n"), [("D", 18), ("D", 300), ("h", 720)])
def test_falling_counts_are_not_forecast_zero_on_the_scale_of_roots(freq, n):
    roots = np.linspace(20, 4, n) + np.random.default_rng(0).normal(0, 0.25, n)
    y = pd.Series(np.round(roots**2), pd.date_range("2020", periods=n, freq=freq))
    assert 0.5 < SeriesForecaster().fit(y).forecast(n).summary_frame()["median"].min() < y.min()


@pytest.mark.parametrize("freq", STEPS)
@pytest.mark.parametrize("usual", [0.8, 200])
def test_a_first_promotion_is_forecast_from_those_of_other_products(freq, usual):
    rng, times = np.random.default_rng(0), times_of(freq, 2)
    flags = pd.DataFrame(rng.random((len(times), 9)) < 0.15, times)
    flags[0] = times == times[-1]
    units = pd.DataFrame(rng.poisson(usual * np.arange(1, 10) ** 0.5 * (1 + 2 * flags)), times)
    model = SeriesForecaster().fit(units[:-2], regressors={"promotion": flags})
    before, during = model.forecast(2).summary_frame().loc[0, "mean"]
    assert during / before == pytest.approx(3, rel=0.15)


def test_a_products_own_clear_response_overrules_the_others():
    rng, times = np.random.default_rng(0), times_of("W-MON", 2)
    flags = pd.DataFrame(np.r_[rng.random((len(times) - 2, 9)) < 0.2, [[0] * 9, [1] * 9]], times)
    lifts = np.r_[0.1, np.full(8, 2)]
    units = 100 * (1 + lifts * flags) * rng.lognormal(0, 0.05, flags.shape)
    model = SeriesForecaster().fit(units[:-2], regressors={"promotion": flags})
    means = model.forecast(2).summary_frame()["mean"].unstack().to_numpy()
    assert_allclose(means[:, 1] / means[:, 0], 1 + lifts, rtol=0.06)


def test_the_dip_after_a_promotion_is_learnt():
    rng, times = np.random.default_rng(0), pd.date_range("2015-01-05", periods=301, freq="W-MON")
    is_on = np.r_[rng.random(296) < 0.12, False, False, False, True, False]
    truth = np.where(is_on, 300, np.where(np.roll(is_on, 1), 60, 100))
    y = pd.Series(truth * rng.lognormal(0, 0.05, len(times)), times)
    model = SeriesForecaster().fit(y[:-3], events={"offer": times[is_on]})
    assert_allclose(model.forecast(3).summary_frame()["median"], truth[-3:], rtol=0.17)
    assert "The steps just after 'offer' are lower." in model.notes_


def test_each_display_of_weekly_sales_has_its_own_lift():
    rng, lifts = np.random.default_rng(0), {"none": 1, "aisle": 1.5, "window": 2.5}
    times = times_of("W-MON")
    display = pd.Series(rng.choice(list(lifts), len(times), p=[0.7, 0.15, 0.15]), times)
    y = 100 * display.map(lifts) * rng.lognormal(0, 0.03, len(times))
    model = SeriesForecaster().fit(y, regressors={"display": display})
    medians = model.forecast(3, regressors={"display": list(lifts)}).summary_frame()["median"]
    assert_allclose(medians, [100, 150, 250], rtol=0.05)
