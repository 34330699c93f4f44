"""Fitted values, components, scales, stated seasons, and forecasts up to a time."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal
from waves import wave

from bagus.forecast import SeriesForecaster
from bagus.forecast._models import _ensemble

pytestmark = pytest.mark.usefixtures("fixed_prior")
SHAPES = [(120, "MS", 12), (300, "D", 7), (240, "h", 24), (40 * 24 + 5, "h", 24)]


@pytest.mark.parametrize(("n", "freq", "season"), SHAPES)
def test_fitted_values_are_one_step_ahead(n, freq, season):
    # With these errors, the best forecast one step ahead misses by 1, and any later one by more.
    y = wave(n, freq, season, noise=0)[0]
    y += signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=n))
    y.iloc[n // 2] = np.nan
    table = SeriesForecaster().fit(y).fitted_values()
    assert list(table) == ["actual", "fitted", "residual", "lower", "upper"]
    assert list(table.index) == list(y.index)
    assert_allclose(table["residual"], y - table["fitted"])
    later = table.iloc[n // 4 :]
    assert later["fitted"].notna().all()
    assert later["residual"].std() == pytest.approx(1, abs=0.2)
    assert later["actual"].between(later["lower"], later["upper"]).mean() == pytest.approx(
        0.91, abs=0.06
    )


def test_fitted_values_cover_the_days_that_the_fit_leaves_out():
    y, truth = wave(4 * 400, "6h", 4)
    fitted = SeriesForecaster().fit(y).fitted_values()["fitted"]
    assert np.abs(fitted - truth)[40:140].mean(skipna=False) < 1


@pytest.mark.parametrize(("n", "freq", "season"), SHAPES)
def test_components_recover_the_truth_and_add_up(n, freq, season):
    y, truth = wave(n, freq, season)
    trend, price = (
        np.linspace(0, 10, n),
        pd.Series(np.random.default_rng(1).normal(size=n), y.index),
    )
    y += trend + 5 * price
    y.iloc[n // 2] = np.nan
    parts = SeriesForecaster(transform="none").fit(y, regressors={"price": price}).components()
    assert list(parts) == ["trend", f"season_{season}", "price", "remainder"]
    assert_allclose(parts.sum(axis=1, skipna=False), y)
    expected = [100 + trend + 5 * price.mean(), truth - 100, 5 * (price - price.mean())]
    assert (np.abs(parts.iloc[:, :3] - np.transpose(expected)).mean(skipna=False) < 0.7).all()


def test_holidays_and_events_are_components_and_a_clash_of_names_is_avoided():
    y = wave(500, "D", 7)[0]
    holidays, sales = y.index[20::45], y.index[3::31]
    y += 30 * y.index.isin(sales) - 50 * y.index.isin(holidays)
    model = SeriesForecaster(holidays=list(holidays)).fit(y, events={"trend": sales})
    parts = model.components()
    assert parts.loc[holidays, "holidays"].mean() == pytest.approx(-50, rel=0.15)
    assert parts.loc[sales, "trend_effect"].mean() == pytest.approx(30, rel=0.15)
    assert parts["trend"].std() < 2


def test_many_series_give_their_own_tables_and_plots():
    table = pd.DataFrame({"$a": wave(48, "MS", 12)[0], "b": wave(48, "MS", 1)[0]}).to_period()
    model, alone = SeriesForecaster().fit(table), SeriesForecaster().fit(table["$a"])
    assert_frame_equal(model.fitted_values().loc["$a"], alone.fitted_values())
    assert_frame_equal(model.components().loc["$a"], alone.components())
    assert (model.components().loc["b", "season_12"] == 0).all()

    figure = model.plot_components()
    figure.canvas.draw()
    assert [ax.get_title("left") for ax in figure.axes] == ["actual", *alone.components()]
    assert_allclose(figure.axes[2].lines[0].get_ydata(), alone.components()["season_12"])
    figure = model.plot_diagnostics("b")
    figure.canvas.draw()
    assert_allclose(figure.axes[1].lines[0].get_ydata(), model.fitted_values().loc["b", "residual"])


def test_a_backtest_keeps_periods_and_draws_each_window():
    y = wave(60, "MS", 12)[0].to_period()
    result = SeriesForecaster().backtest(y, 3, n_windows=2)
    ours = result.predictions().loc["BAGUS"]
    assert list(ours.index) == [(y.index[53 + 3 * (k // 3)], y.index[54 + k]) for k in range(6)]
    drawn = [line.get_ydata() for line in result.plot().lines]
    assert_allclose(np.concatenate(drawn[1::2]), ours["median"])


def test_the_naive_forecast_repeats_the_week_and_mase_is_scaled_by_the_day():
    y = wave(24 * 35, "h", 24)[0]
    y -= 30 * (y.index.day_of_week > 4)
    result = SeriesForecaster().backtest(y, 168, n_windows=1)
    assert_allclose(result.predictions().loc["seasonal naive", "median"], y[-336:-168])
    mae, mase = result.table().loc["BAGUS", ["mae", "mase"]]
    assert mae / mase == pytest.approx(y[:-168].diff(24).abs().mean())


def scale_of(model):
    return re.search(r"Scale: +(\S+)", str(model.summary()))[1]


def test_the_scale_does_not_depend_on_the_length_of_the_history():
    y = wave(24 * 22, "h", 24, noise=3)[0].round()
    assert {scale_of(SeriesForecaster().fit(y[: 24 * n])) for n in (3, 20, 22)} == {"sqrt(N"}


@pytest.mark.parametrize("freq", ["MS", "D"])
def test_a_stated_transform_is_the_fit_to_the_transformed_values(freq):
    y = np.exp(wave(90, freq, 7 if freq == "D" else 12, noise=3)[0] / 30)
    assert scale_of(SeriesForecaster(transform="sqrt").fit(y)) == "sqrt(N"
    median = SeriesForecaster(transform="log").fit(y).forecast(5).quantiles(0.5)
    # Shifted below zero, the logs are sure to get a season that adds.
    of_logs = SeriesForecaster(transform="none").fit(np.log(y) - 4).forecast(5).quantiles(0.5)
    assert_allclose(median, np.exp(of_logs + 4), rtol=0.02)
    with pytest.raises(ValueError, match=r'is 0 at 2024.*no log. Use transform="sqrt"'):
        SeriesForecaster(transform="log").fit(y.mask(y == y.iloc[2], 0))


@pytest.mark.parametrize("freq", ["QS", "D"])
def test_untransformed_values_follow_a_regressor_below_zero(freq):
    rng = np.random.default_rng(0)
    x = pd.Series(rng.normal(0, 0.5, 80), pd.date_range("2000", periods=80, freq=freq))
    y = (3 + x + rng.normal(0, 0.05, 80))[:-1]
    model = SeriesForecaster(transform="none").fit(y, regressors={"x": x})
    median = model.forecast(1, regressors={"x": [-5]}).summary_frame()["median"]
    assert median.item() == pytest.approx(-2, abs=0.6)


def test_a_regressor_that_changes_once_is_learnt_and_one_that_is_the_season_is_not():
    y = wave(96, "MS", 12)[0]
    law, december = pd.Series(np.arange(96) >= 70, y.index), pd.Series(y.index.month == 12, y.index)
    model = SeriesForecaster().fit(y - 15 * law, regressors={"law": law, "december": december})
    parts = model.components()
    assert np.ptp(parts["law"]) == pytest.approx(15, abs=1.5)
    assert not parts["december"].any()


@pytest.mark.parametrize("seasons", [[7, 365], 365, 30])
def test_a_stated_season_adds_a_member_and_keeps_the_calendar(seasons):
    summary = str(SeriesForecaster(season_length=seasons).fit(wave(800, "D", 7)[0]).summary())
    assert "the calendar" in summary
    assert f"cycle of {np.max(seasons)}" in summary


@pytest.mark.parametrize(
    ("freq", "options", "until", "last"),
    [
        ("MS", {}, "2027-12", "2027-12-01"),
        ("ME", {}, "2027-12", "2027-12-31"),
        ("ME", {}, pd.Timestamp("2027-12-01"), "2027-12-31"),
        ("MS", {}, 2028, "2028-12-01"),
        ("QE", {}, "2035Q2", "2035-06-30"),
        ("QS", {}, pd.Period("2035-05"), "2035-04-01"),
        ("W", {}, "2024-12", "2024-12-29"),
        ("B", {}, "2024-03", "2024-03-29"),
        ("D", {}, "15 March 2024", "2024-03-15"),
        ("h", {"tz": "Asia/Tokyo"}, "2024-01-04", "2024-01-04 23:00+09:00"),
        ("h", {"tz": "Asia/Tokyo"}, "2024-01-04 06:30Z", "2024-01-04 15:00+09:00"),
    ],
)
def test_until_reaches_to_the_end_of_the_time_named(freq, options, until, last):
    model = SeriesForecaster().fit(wave(40, freq, 4, **options)[0])
    table = model.forecast(until=until).summary_frame()
    assert table.index[-1] == pd.Timestamp(last)
    assert_frame_equal(table, model.forecast(len(table)).summary_frame())


def test_until_brings_series_that_end_apart_to_one_time():
    table = pd.DataFrame({"a": [1.0, 3, 2, 4, 3, 5], "b": [2, 1, 4, 3, None, None]})
    index = SeriesForecaster().fit(table).forecast(until=6).summary_frame().index
    assert list(index) == [("a", 6), ("b", 4), ("b", 5), ("b", 6)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either steps"),
        ({"steps": 2, "until": "2027"}, "either steps"),
        ({"until": "2023"}, "no step is left"),
        ({"until": "2200"}, "100,000 steps at most"),
        ({"until": "03/04/2027"}, "until must be like"),
    ],
)
def test_an_unclear_horizon_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        SeriesForecaster().fit(wave(30, "h", 4)[0]).forecast(**arguments)


def test_sixty_years_of_days_are_no_stray_date():
    y, truth = wave(22_000, "D", 7, start="1955-01-01")
    assert_allclose(
        SeriesForecaster().fit(y[:-2]).forecast(2).quantiles(0.5)[0.5], truth[-2:], atol=1
    )


@pytest.mark.parametrize("options", [{}, {"hours": "auto"}, {"holidays": "US"}])
@pytest.mark.parametrize("rate", [2, 50])
def test_the_notes_on_a_series_never_speak_of_calls(rate, options):
    days = pd.date_range("2023-03-01", periods=120)
    model = SeriesForecaster(**options).fit(
        pd.Series(np.random.default_rng(0).poisson(rate, 120), days)
    )
    notes = " ".join([*model.notes_, *model.forecast(60).notes])
    assert not re.search(r"\bcalls?\b|day so far|lines", notes)


def test_a_long_name_stays_within_its_picture():
    ax = SeriesForecaster().fit(pd.DataFrame({"Wide name " * 40: [1.0, 3, 2]})).forecast(2).plot()
    ax.figure.canvas.draw()
    assert ax.get_tightbbox().x1 <= ax.figure.bbox.x1


def test_the_mean_of_a_long_forecast_of_logs_stays_near_its_median():
    logs = np.random.default_rng(0).normal(0, 0.02, 30).cumsum().cumsum()
    table = SeriesForecaster(transform="log").fit(np.exp(logs)).forecast(90).summary_frame()
    assert 1.1 < (table["mean"] / table["median"]).max() < 1.5


@dataclass(frozen=True)
class Oracle:
    """A member that knows the truth of the series in the test below."""

    name = "the oracle"

    @classmethod
    def fit(cls, data):
        return [cls()]

    def prior_odds(self, n_others):
        return 1.0

    def apply(self, data):
        return self

    def predict(self, origins, horizons):
        return WALK[origins[:, None] + np.array(horizons) - 1, None]


WALK = np.random.default_rng(0).normal(size=200).cumsum()


@pytest.mark.parametrize("freq", ["MS", "D"])
@pytest.mark.usefixtures("own_ensemble")
def test_a_new_member_needs_only_the_protocol(freq, monkeypatch):
    monkeypatch.setattr(_ensemble, "MEMBERS", (*_ensemble.MEMBERS, Oracle))
    y = pd.Series(WALK[:80], pd.date_range("2020", periods=80, freq=freq))
    model = SeriesForecaster().fit(y)
    assert_allclose(model.forecast(5).summary_frame()["median"], WALK[80:85], atol=0.2)
    assert re.search(r"the oracle +(0.9|1.0)", str(model.summary()))
