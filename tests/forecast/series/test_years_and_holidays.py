"""The yearly cycle, and holidays that are learnt from their own past years."""

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose

from bagus.forecast import IntradayForecaster, SeriesForecaster

pytestmark = pytest.mark.usefixtures("fixed_prior")


def noisy(truth, times, deviation=2, seed=0):
    return pd.Series(truth + np.random.default_rng(seed).normal(0, deviation, len(times)), times)


def medians(y, steps, **options):
    return SeriesForecaster(**options).fit(y).forecast(steps).summary_frame()["median"]


@pytest.mark.parametrize("seasons", [None, [6, 42, 2190]])
def test_a_yearly_cycle_may_differ_by_the_time_of_day(seasons):
    """Summer raises the afternoons, and winter the nights."""
    times = pd.date_range("2020-01-01", "2022-08-31 20:00", freq="4h")
    summer = -np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365.25)
    truth = pd.Series(200 + 40 * summer * np.where(times.hour >= 12, 1, -1), times)
    ahead = medians(noisy(truth, times, 5)[:"2021"], len(truth["2022":]), season_length=seasons)
    assert (ahead - truth).abs().mean() < 3


def test_the_yearly_cycle_is_a_season_and_a_component():
    times = pd.date_range("2019-01-01", "2022-12-31")
    cycle = 30 * np.sin(2 * np.pi * times.day_of_year.to_numpy() / 365.25)
    model = SeriesForecaster().fit(noisy(200 + cycle, times))
    assert model.seasons_ == (364,)
    assert np.abs(model.components()["season_364"] - cycle).mean() < 2


def test_a_rise_that_came_once_is_no_yearly_cycle():
    times = pd.date_range("2020-01-01", "2022-03-31")
    y = noisy(np.where(times < "2020-09-01", 100, 150), times)
    assert_allclose(medians(y, 300), 150, rtol=0.03)


@pytest.mark.usefixtures("own_ensemble")
def test_a_mild_lull_in_the_last_days_mostly_fades():
    times = pd.date_range("2021-03-01", "2021-12-31")
    y = noisy(np.where(times > "2021-12-19", 88, 100), times)
    assert medians(y, 120)["2022-03":].mean() > 94


@pytest.mark.parametrize("depth", [0, 12])
def test_the_turn_of_the_year_is_learnt_though_no_one_day_stands_out(depth):
    times = pd.date_range("2021-01-01", "2022-12-31")
    is_off = ((times.month == 12) & (times.day > 23)) | (times.day_of_year == 1)
    model = SeriesForecaster().fit(noisy(100 - depth * is_off, times, 6))
    assert any("24 December" in note for note in model.notes_) == bool(depth)
    assert model.forecast(90).total()["mean"] == pytest.approx(9000, rel=0.02)


def test_a_lull_that_has_ended_is_no_trend():
    times = pd.date_range("2020-01-01", "2021-11-15")
    y = noisy(np.where(times.day_of_year > 334, 60, 100), times, 8)
    assert medians(y, 300)["2022-03":].mean() == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize(("freq", "season"), [("D", 365), ("W-MON", 52), ("MS", 12), ("6h", 1460)])
def test_a_stated_year_that_ends_in_a_lull_does_not_collapse(freq, season):
    times = pd.date_range("2020-01-01", "2021-12-31", freq=freq)
    y = noisy(np.where(times.day_of_year > 334, 60, 100), times)
    assert medians(y, season, season_length=season)["2022-10"].mean() == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize(("freq", "season"), [("QS", 4), ("MS", 12), ("W-MON", 52)])
def test_two_noisy_cycles_stay_within_what_was_seen(freq, season):
    values = np.random.default_rng(0).gamma(1, 70, (2 * season, 25)) + 1
    table = pd.DataFrame(values, pd.date_range("2020", periods=2 * season, freq=freq))
    means = SeriesForecaster().fit(table).forecast(season).summary_frame()["mean"]
    assert (means.groupby(level=0).max() < 1.5 * table.max()).all()


SHARES = {"Labor Day": 0.3, "Columbus Day": 0.95, "Thanksgiving Day": 0.15, "Memorial Day": 0.5}


def with_holidays(days):
    calendar = holidays.country_holidays("US", years=set(days.year))
    return 100 * np.array([SHARES.get(calendar.get(day), 1) for day in days])


def test_each_holiday_of_a_daily_series_rests_on_its_own_years():
    days = pd.date_range("2016-01-01", "2023-08-31")
    model = SeriesForecaster(holidays="US").fit(noisy(with_holidays(days), days))
    table = model.forecast(60).summary_frame().loc[["2023-09-04", "2023-10-09"]]
    assert_allclose(table["median"], [30, 95], atol=4)
    assert (table["upper"] - table["lower"] < 20).all()


def test_a_call_centre_remembers_holidays_of_more_than_a_year_ago():
    days = pd.date_range("2019-01-01", "2023-09-03")
    rates = np.outer(with_holidays(days), [2, 4, 3, 1])
    calls = pd.DataFrame(
        np.random.default_rng(0).poisson(rates), days, ["09:00", "10:00", "11:00", "12:00"]
    )
    total = IntradayForecaster(holidays="US").fit(calls).forecast().total()
    assert 220 < total["lower"] < 300 < total["upper"] < 380


def test_a_weekly_peak_moves_with_its_holiday():
    """Thanksgiving keeps to one week of the 52 for years, and then moves to the next."""
    days = pd.date_range("2013-01-07", "2019-12-29")
    weekly = pd.Series(100 + 8 * (100 - with_holidays(days)) * (days.month == 11), days)
    truth = weekly.resample("W-MON", closed="left", label="left").sum()
    ahead = medians(noisy(truth, truth.index, 10)[:-12], 12, holidays="US")
    assert_allclose(ahead, truth[-12:], rtol=0.06)


def test_easter_takes_its_peak_from_april_to_march():
    months = pd.date_range("2005-01-01", "2016-04-01", freq="MS")
    truth = np.array([100 + 30 * (easter(each.year).month == each.month) for each in months])
    ahead = medians(noisy(truth, months)[:-2], 2, holidays="SE")
    assert_allclose(ahead, [130, 100], atol=5)


@pytest.mark.parametrize("seed", range(6))
def test_holidays_that_keep_their_month_leave_a_monthly_forecast_alone(seed):
    months = pd.date_range("2010-01-01", periods=24 + 6 * seed, freq="MS")
    y = noisy(100, months, 5, seed)
    y.iloc[[4, 13]], y.iloc[-1] = np.nan, 60
    assert_allclose(medians(y, 12, holidays="US"), medians(y, 12), rtol=0.01)


@pytest.mark.parametrize(
    ("is_odd", "date"),
    [
        (lambda days: (days.month == 8) & (days.day == 15), "2023-08-15"),
        (lambda days: (days.month == 9) & (days.day <= 7) & (days.day_of_week == 0), "2023-09-04"),
    ],
)
def test_a_date_that_dips_every_year_needs_no_calendar(is_odd, date):
    days = pd.date_range("2019-01-01", "2023-07-31")
    ahead = medians(noisy(np.where(is_odd(days), 30, 100), days), 60)
    assert ahead[date] == pytest.approx(30, abs=8)
    assert_allclose(ahead.drop(date), 100, atol=8)
