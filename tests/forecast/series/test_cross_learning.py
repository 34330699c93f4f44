"""What a series gains from the networks and from its panel, and what must not depend on them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from bagus.forecast import SeriesForecaster


def months(values):
    return pd.DataFrame(values, pd.date_range("2015-01-01", periods=len(values), freq="MS"))


def products(n_months, n_products=20):
    """Give sales that share a season with a peak in April, and the same without the noise."""
    rng, steps = np.random.default_rng(0), np.arange(n_months)
    season = np.exp(0.4 * np.sin(2 * np.pi * steps / 12) + 0.4 * (steps % 12 == 3))
    truth = months(np.outer(season, rng.lognormal(5, 1, n_products)))
    return truth * rng.lognormal(0, 0.05, truth.shape), truth


def table_of(y, steps=6, **options):
    return SeriesForecaster(**options).fit(y).forecast(steps).summary_frame()


@pytest.mark.parametrize("n_months", [30, 72])
def test_a_new_product_with_three_values_borrows_the_season(n_months):
    sales, truth = products(n_months + 12)
    sales.iloc[: n_months - 3, 0] = np.nan
    together, alone = (
        np.abs(np.log(table_of(y, 12).loc[0, "median"] / truth[0][n_months:])).mean()
        for y in (sales[:n_months], sales[[0]][:n_months])
    )
    assert together < 0.12 < 0.25 < alone


def test_a_panel_teaches_how_new_products_grow():
    rng, ages = np.random.default_rng(0), np.arange(40)[:, None] - np.r_[np.arange(60) % 25, 37]
    truth = months(np.where(ages < 0, np.nan, 100 * np.minimum(1 + np.abs(ages), 5) ** 0.5))
    truth *= np.where(ages > 3, 2, 1)
    sales = truth * rng.lognormal(0, 0.03, truth.shape)
    together, alone = (table_of(y).loc[60, "median"].iloc[-1] for y in (sales, sales[[60]]))
    assert 1.25 * alone < together < 1.2 * truth.iloc[-1, 0]


def test_skewed_noise_gets_skewed_quantiles():
    noise = stats.gamma(1.5, loc=100, scale=10)
    y = months(noise.rvs((120, 20), np.random.default_rng(0)))
    low, middle, high = SeriesForecaster().fit(y).forecast(3).quantiles([0.05, 0.5, 0.95]).mean()
    assert (
        1.5
        < (high - middle) / (middle - low)
        < 1.1 * np.divide(*np.diff(noise.ppf([0.05, 0.5, 0.95]))[::-1])
    )


def test_a_lone_series_teaches_its_own_network_a_rule_that_is_not_linear():
    rng, values = np.random.default_rng(0), [0.3]
    for _ in range(1200):  # the tent map, whose values are uncorrelated
        values.append(np.clip(1.9 * min(values[-1], 1 - values[-1]) + rng.normal(0, 0.01), 0.05, 1))
    y = pd.Series(values) + 1
    model, errors = SeriesForecaster(refit_every=None).fit(y[:-30]), []
    for origin in range(len(y) - 30, len(y)):
        errors.append(model.update(y[:origin]).forecast(1).quantiles(0.5).iloc[0, 0] - y[origin])
    assert np.abs(errors).mean() < 0.8 * model.fitted_values()["residual"].abs().mean()


def test_known_offers_reach_the_networks():
    sales, truth = products(66)
    offers = months(np.random.default_rng(1).random(sales.shape) < 0.2) * 1.0
    model = SeriesForecaster().fit((sales * (1 + offers))[:60], regressors={"offer": offers})
    medians = model.forecast(6).summary_frame()["median"].unstack(0)
    assert np.mean([each.weights[0] for each in model._combinations.values()]) < 0.5
    assert_allclose(medians, (truth * (1 + offers))[60:], rtol=0.15)


def test_a_series_that_repeats_exactly_stays_exact_in_a_noisy_panel():
    sales, truth = products(66)
    sales[0] = truth[0]
    assert_allclose(table_of(sales[:60]).loc[0].T, [truth[0][60:]] * 4, rtol=1e-3)


def test_workers_names_order_and_horizon_change_nothing():
    sales = products(48, 8)[0]
    expected = table_of(sales)
    assert_frame_equal(table_of(sales, n_jobs=2), expected, check_exact=True)
    renamed = table_of(sales.iloc[:, ::-1].rename(columns=lambda x: f"item {100 - 13 * x}"))
    assert_allclose(renamed.loc["item 100"], expected.loc[0], rtol=1e-12)
    assert_allclose(table_of(sales, 70).loc[expected.index], expected, rtol=1e-6)


def test_a_backtest_forecasts_as_a_fit_to_each_origin_would():
    sales = products(48, 8)[0]
    table = SeriesForecaster().backtest(sales, 6, n_windows=2).table()
    errors = [
        (table_of(sales[:n])["median"].unstack(0) - sales[n : n + 6]).abs()
        / sales[:n].diff(12).abs().mean()
        for n in (36, 42)
    ]
    assert table.loc["BAGUS", "mase"] == pytest.approx(np.mean(errors))


def test_a_series_that_ended_early_is_not_tested_with_the_others_later_values():
    sales = products(60, 8)[0]
    sales.iloc[40:, 0] = np.nan
    changed = sales.copy()
    changed.iloc[40:] *= np.random.default_rng(0).uniform(1, 3, (20, 1))
    first, second = (
        SeriesForecaster().backtest(y, 6, n_windows=1)._records[0].by_method["BAGUS"].median
        for y in (sales, changed)
    )
    assert_allclose(first, second)


def test_a_saved_panel_holds_its_network_once_and_forecasts_the_same(tmp_path):
    model = SeriesForecaster().fit(products(48)[0])
    model.save(tmp_path / "model")
    loaded = SeriesForecaster.load(tmp_path / "model")
    assert_frame_equal(*(x.forecast(6).summary_frame() for x in (model, loaded)), check_exact=True)
    assert (tmp_path / "model").stat().st_size < 200_000
    assert "the panel network" in str(loaded.summary(series=0))
