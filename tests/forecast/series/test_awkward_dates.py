import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from bagus._cli._options._values import to_dates
from bagus.forecast import IntradayForecaster, SeriesForecaster
from bagus.forecast._data._holidays import read_holidays


def noise(times):
    return pd.Series(np.random.default_rng(0).normal(100, 3, len(times)), times)


def calls(dates, hours=range(9, 13)):
    counts = np.random.default_rng(0).poisson(80, (len(dates), len(hours)))
    return pd.DataFrame(counts, dates, [f"{hour:02}:00" for hour in hours])


@pytest.mark.parametrize(
    ("period", "first", "last"),
    [
        (pd.Period("2024-02"), "2024-02-01", "2024-02-29"),
        ("2024-02", "2024-02-01", "2024-02-29"),
        (["Feb 2024", "2024-03-01"], "2024-02-01", "2024-03-01"),
        ("2024Q1", "2024-01-01", "2024-03-31"),
        (pd.period_range("2024-02-05", periods=2, freq="W"), "2024-02-05", "2024-02-18"),
    ],
)
@pytest.mark.parametrize("forecaster", [SeriesForecaster, IntradayForecaster])
def test_a_period_stands_for_all_its_days(forecaster, period, first, last):
    days, dates = pd.date_range("2023-11-01", "2024-04-30"), pd.date_range(first, last)
    y = calls(days) * (1 + days.isin(dates))[:, None]
    for given in (lambda x: {"exclude": x}, lambda x: {"events": {"sale": x}}):
        models = (forecaster().fit(y, **given(each)) for each in (period, dates))
        ahead = (x.forecast(*[2][: forecaster is SeriesForecaster]) for x in models)
        assert_frame_equal(*(each.summary_frame() for each in ahead))


def test_the_command_takes_months_for_dates():
    assert to_dates("2024-01..2024-02") == list(pd.date_range("2024-01-01", "2024-02-29").date)


@pytest.mark.parametrize("step", ["D", "6h"])
def test_a_stray_row_does_not_open_a_weekday(step):
    times = pd.date_range("2024-01-01", "2024-06-28 23:00", freq=step)
    times = times[(times.day_of_week < 5) | (times == "2024-02-10")]
    model = SeriesForecaster().fit(noise(times))
    assert model.forecast(30).summary_frame().index.day_of_week.max() == 4
    assert any("1 stray value" in note for note in model.notes_)


def test_a_weekday_that_has_just_opened_is_forecast():
    days = pd.bdate_range("2024-01-01", "2024-06-28")
    days = days.union(pd.to_datetime(["2024-06-15", "2024-06-22"]))
    assert SeriesForecaster().fit(noise(days)).forecast(1).summary_frame().index.day_of_week == 5


@pytest.mark.parametrize("has_zone", [True, False])
def test_a_regressor_needs_no_value_for_the_hour_that_clocks_skip(has_zone):
    times = pd.date_range("2024-03-01", "2024-04-02", freq="h", tz="Europe/Berlin")
    heat = {"heat": noise(times if has_zone else times.tz_localize(None))}
    table = calls(pd.date_range("2024-03-01", "2024-03-30"), range(24))
    assert len(IntradayForecaster().fit(table, regressors=heat).forecast().summary_frame()) == 24
    assert len(SeriesForecaster().fit(table, regressors=heat).forecast(24).summary_frame()) == 24
    holed = {"heat": heat["heat"].drop(heat["heat"].index[-40])}
    with pytest.raises(ValueError, match="'heat' has no value"):
        SeriesForecaster().fit(table, regressors=holed).forecast(48)


@pytest.mark.parametrize(("share_lost", "is_closed"), [(0, True), (0.02, False), (0.5, False)])
def test_holidays_are_closed_if_they_alone_are_absent(share_lost, is_closed):
    shut = pd.to_datetime(["2024-03-29", "2024-05-01", "2024-05-20", "2024-10-03"])
    dates = pd.bdate_range("2024-02-01", "2024-10-02").difference(shut)
    dates = dates[np.random.default_rng(0).random(len(dates)) >= share_lost]
    ahead = IntradayForecaster(holidays=shut).fit(calls(dates)).forecast(date="2024-10-03")
    assert (ahead.total()["mean"] == 0) == is_closed


@pytest.mark.parametrize("is_sum", [False, True])
def test_the_locale_does_not_name_the_holidays(is_sum, monkeypatch):
    found = []
    for language in ("de", "uk", "en_US"):
        monkeypatch.setenv("LANGUAGE", language)
        calendar = holidays.country_holidays("DE", years=2024)
        calendar = calendar + holidays.country_holidays("FR") if is_sum else calendar
        calendar["2024-08-08"] = "Works outing"
        found.append(read_holidays(calendar, np.array(["2024-01-01"], "M8[D]")))
    assert found[0] == found[1] == found[2]
    days = np.array(["2024-08-08", "2024-10-03", "2025-10-03"], "M8[D]")
    assert_array_equal([found[0].get(x) for x in days], ["Works outing", *["German Unity Day"] * 2])


def test_an_event_of_whole_months_counts_once_in_each_step_of_a_monthly_series():
    months = pd.date_range("2018-01-01", periods=62, freq="MS")
    sales = months[[2, 11, 24, 30, 43, 54, 61]]  # The last is a February.
    y = (noise(months) + 80 * months.isin(sales))[:60]
    first, second = (
        SeriesForecaster().fit(y, events={"sale": each}) for each in (sales.to_period("M"), sales)
    )
    assert_frame_equal(first.forecast(2).summary_frame(), second.forecast(2).summary_frame())
    assert first.notes_ == second.notes_
