"""Counts and amounts that are mostly zero."""

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bagus.forecast import SeriesForecaster

STEPS = {"15min": 3000, "h": 1500, "D": 700, "W-MON": 400, "MS": 300}


def by_time(values, freq="D"):
    return pd.Series(values, pd.date_range("1990-01-01", periods=len(values), freq=freq))


def lumpy(n, seed=0):
    """Amounts whose mean is 20."""
    rng = np.random.default_rng(seed)
    return np.where(rng.random(n) < 0.2, rng.gamma(4, 25, n), 0).round(2)


@pytest.mark.parametrize("freq", STEPS)
def test_amounts_keep_their_mean_and_their_mass_at_zero(freq):
    y = by_time(lumpy(STEPS[freq]), freq)
    ahead = SeriesForecaster().fit(y).forecast(30)
    table, paths = ahead.summary_frame(), ahead.simulate(2000).to_numpy()
    assert table["mean"].mean() == pytest.approx(y.mean(), rel=0.2)
    assert not table["median"].any()
    assert np.mean(paths == 0) == pytest.approx(0.8, abs=0.05)
    assert table["upper"].mean() == pytest.approx(stats.gamma.ppf(0.75, 4, scale=25), rel=0.2)


@pytest.mark.parametrize("freq", STEPS)
@pytest.mark.parametrize("rate", [0.3, 3])
def test_counts_get_the_whole_quantiles_of_their_poisson_distribution(freq, rate):
    y = by_time(np.random.default_rng(0).poisson(rate, STEPS[freq]), freq)
    ahead, levels = SeriesForecaster().fit(y).forecast(5), [0.1, 0.55, 0.87, 0.98]
    quantiles = ahead.quantiles(levels).to_numpy()
    assert not (quantiles % 1).any()
    assert not (ahead.simulate(50).to_numpy() % 1).any()
    assert np.abs(quantiles - stats.poisson.ppf(levels, rate)).mean() <= 0.25


@pytest.mark.parametrize("values", [lumpy(1500), np.random.default_rng(0).poisson(4, 1500)])
def test_a_long_total_is_about_as_wide_as_that_of_independent_values(values):
    total = SeriesForecaster().fit(by_time(values, "h")).forecast(168).total()
    independent = 2 * stats.norm.ppf(0.95) * values.std() * np.sqrt(168)
    assert 0.95 < (total["upper"] - total["lower"]) / independent < 1.5


@pytest.mark.parametrize("as_event", [True, False])
def test_an_offer_multiplies_the_rate(as_event):
    rng = np.random.default_rng(0)
    offer = by_time(np.r_[rng.random(900) < 0.15, False, True])
    y = by_time(rng.poisson(np.where(offer, 4, 0.5)))[:-2]
    given = {"events": {"offer": offer.index[offer]}} if as_event else {"regressors": {"x": offer}}
    table = SeriesForecaster().fit(y, **given).forecast(2).summary_frame()
    assert_allclose(table["mean"], [0.5, 4], rtol=0.2)
    assert_allclose(table["upper"], stats.poisson.ppf(0.95, [0.5, 4]), atol=1)


def test_a_weekday_that_never_sells_is_forecast_zero():
    y = by_time(np.random.default_rng(0).poisson(np.resize([1, 1, 1, 1, 1, 2, 0], 700)))
    means = SeriesForecaster().fit(y).forecast(7).summary_frame()["mean"]
    assert_allclose(means, [1, 1, 1, 1, 1, 2, 0], rtol=0.25)


@pytest.mark.usefixtures("own_ensemble")
def test_a_few_large_orders_make_no_season():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((365, 100)) < 0.3, rng.lognormal(0, 1.3, (365, 100)), 0)
    seasons = SeriesForecaster().fit(pd.DataFrame(values)).seasons_
    assert sum(map(len, seasons.values())) <= 1


def test_a_temperature_in_whole_degrees_is_no_demand():
    y = by_time(np.random.default_rng(0).normal(4, 3, 200).round())
    assert SeriesForecaster().fit(y).forecast(1).quantiles(0.02).iloc[0, 0] < 0


def test_a_day_off_in_lieu_is_a_holiday_of_daily_demand():
    days = pd.date_range("2018-01-01", "2021-07-02")
    calendar = holidays.country_holidays("US", years=range(2018, 2022))
    y = pd.Series(
        np.random.default_rng(0).poisson([0.2 if x in calendar else 3 for x in days]), days
    )
    means = SeriesForecaster(holidays="US").fit(y).forecast(4).summary_frame()["mean"]
    assert means["2021-07-05"] < 0.6 < 2.5 < means["2021-07-06"]


def test_demand_that_has_died_out_is_forecast_near_zero():
    y = by_time(np.r_[np.random.default_rng(0).poisson(2, 40), np.zeros(20)], "MS")
    assert SeriesForecaster().fit(y).forecast(6).summary_frame()["mean"].max() < 0.25


@pytest.mark.parametrize("decay", [1, 0.97])
def test_many_parts_show_a_trend_that_none_does_alone(decay, tmp_path):
    rates = 1.5 * decay ** np.arange(52)
    table = pd.DataFrame(np.random.default_rng(0).poisson(rates[:40, None], (40, 120)))
    SeriesForecaster().fit(table).save(tmp_path / "model")
    together = SeriesForecaster.load(tmp_path / "model").forecast(12).total()["mean"]
    alone = [SeriesForecaster().fit(table[x]).forecast(12).total()["mean"] for x in range(30)]
    ratio, right = together[:30].sum() / sum(alone), rates[40:].sum() / np.mean(alone)
    assert (0.99 < ratio < 1.04) if decay == 1 else (right < ratio < 0.93)


def test_a_few_returns_are_netted_from_the_sales():
    values = lumpy(1000)
    values[np.flatnonzero(values == 0)[::25]] = -90
    model = SeriesForecaster().fit(by_time(values))
    assert model.forecast(50).total()["mean"] == pytest.approx(50 * values.mean(), rel=0.12)
    assert any("returns" in note for note in model.notes_)


@pytest.mark.parametrize("seed", range(12))
def test_any_sparse_series_is_saved_and_split_into_parts(seed, tmp_path):
    rng = np.random.default_rng(seed)
    n, freq = rng.integers(6, 400), rng.choice(list(STEPS))
    values = (rng.random(n) < rng.uniform(0.02, 0.5)) * rng.lognormal(2, 1, n).round(seed % 2)
    values[[0, 2, 3]] = 5, 0, np.nan
    y = by_time(values, freq)
    model = SeriesForecaster().fit(y[:-1], events={"fair": y.index[::9]}).update(y)
    model.save(tmp_path / "model")
    table = model.forecast(20).summary_frame()
    assert ((table >= 0) & (table < 10 * y.max())).all(axis=None)
    assert_allclose(SeriesForecaster.load(tmp_path / "model").forecast(20).summary_frame(), table)
    assert_allclose(model.components().sum(axis=1)[y.notna()], y.dropna(), atol=1e-9)
