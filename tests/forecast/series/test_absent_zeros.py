import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from bagus.forecast import SeriesForecaster


def sales(step="D", n=150, zone=None):
    """Give a full table, in which one item sells seldom and another stops early."""
    times = pd.date_range("2023-01-01", periods=n, freq=step, tz=zone, name="ds")
    full = pd.DataFrame(np.random.default_rng(0).poisson([2, 0.1, 1], (n, 3)), times, [*"abc"])
    full.iloc[0], full.iloc[-1], full.iloc[-30:, 2] = 1, [1, 0, 0], 0
    return full.melt(ignore_index=False, var_name="unique_id", value_name="y").reset_index()


def sold(table):
    return table[table["y"] != 0]


def assert_same(first, second):
    assert_frame_equal(first.forecast(5).summary_frame(), second.forecast(5).summary_frame())


@pytest.mark.parametrize(
    ("step", "zone"), [("D", None), ("D", "Europe/Paris"), ("W", None), ("ME", None), ("h", None)]
)
def test_a_table_of_sales_is_forecast_as_the_full_table(step, zone):
    full = sales(step, zone=zone)
    assert_same(SeriesForecaster(absent="zero").fit(sold(full)), SeriesForecaster().fit(full))


def test_a_lone_series_with_irregular_dates_is_daily():
    days = pd.Timestamp("2023-01-01") + pd.to_timedelta([0, 4, 13, 19, 40, 47, 300], "D")
    y = pd.Series(2.0, days)
    assert_same(
        SeriesForecaster(absent="zero").fit(y), SeriesForecaster().fit(y.asfreq("D", fill_value=0))
    )


def test_nan_stays_unknown_and_nothing_comes_before_a_launch():
    full = sales().astype({"y": float})
    full.loc[[20, 21], "y"] = np.nan
    full.loc[190, "y"] = 3
    full = full.drop(range(150, 190))
    actual = SeriesForecaster(absent="zero").fit(sold(full)).fitted_values()["actual"]
    np.testing.assert_array_equal(actual, full["y"])


def test_an_update_brings_zeros_to_a_series_that_it_does_not_name(tmp_path):
    full = sales()
    early = full["ds"] <= sold(full)["ds"].sort_values().iloc[-8]
    SeriesForecaster(absent="zero").fit(sold(full[early])).save(tmp_path / "model")
    model = SeriesForecaster.load(tmp_path / "model").update(sold(full[~early]))
    assert_same(model, expected := SeriesForecaster().fit(full[early]).update(full[~early]))
    assert_same(model.update(sold(full)), expected)


def test_a_backtest_scores_the_zeros():
    full = sales()
    sparse = SeriesForecaster(absent="zero").backtest(sold(full), 7, n_windows=2)
    assert str(sparse) == str(SeriesForecaster().backtest(full, 7, n_windows=2))


def test_a_list_of_a_regressor_goes_with_the_rows_given():
    y = sold(sales()).query("unique_id == 'a'").set_index("ds")["y"]
    with pytest.warns(UserWarning, match="'price' has no value at"):
        model = SeriesForecaster(absent="zero").fit(y, regressors={"price": (9 - y).tolist()})
    assert model._panel.inputs[None].exogenous.regressors["price"].values.size == len(y)


def test_times_of_single_sales_and_other_options_are_refused():
    seconds = np.sort(np.random.default_rng(0).choice(10**6, 50, replace=False))
    y = pd.Series(1.0, pd.Timestamp("2023-01-01") + pd.to_timedelta(seconds, "s"))
    with pytest.raises(ValueError, match=r"not regular.*resample"):
        SeriesForecaster(absent="zero").fit(y)
    with pytest.raises(ValueError, match="absent"):
        SeriesForecaster(absent="0").fit(y)
