"""The reader and the forecaster agree on dates, clocks, running intervals and holidays."""

import datetime as dt
import warnings

import holidays
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from bagus import Bagus, datasets
from bagus._cli._options._values import to_date
from bagus.forecast import IntradayForecaster, backtest, read_arrivals

CALLS = datasets.make_call_center(80, 7, random_state=0)
HOURS = [f"{hour:02}:00" for hour in range(24)]


def forecaster(**options):
    return IntradayForecaster(Bagus(), **options)


def steady(first, last, columns=HOURS[8:12], freq="D"):
    days = pd.date_range(first, last, freq=freq)
    counts = np.random.default_rng(0).poisson(100, (len(days), len(columns)))
    return pd.DataFrame(counts, days, columns, dtype=float)


@pytest.fixture(scope="module")
def model():
    return forecaster().fit(CALLS.iloc[:60])


@pytest.mark.parametrize(
    "text",
    ["8 Apr 2024", "April 8th, 2024", "20240408", "Mon 2024/04/08", "8 avril 2024", "08-Apr-24"],
)
def test_a_clear_date_means_the_same_everywhere(text, model):
    assert pd.Timestamp("2024-04-08") not in read_arrivals(CALLS, exclude=text, verbose=False).index
    assert model.forecast(date=text).date == pd.Timestamp("2024-04-08")
    assert to_date(text) == dt.date(2024, 4, 8)


@pytest.mark.parametrize("text", ["08/04/2024", "8 Apr", "Tue 8 Apr 2024"])
def test_an_unclear_date_is_refused_everywhere(text, model):
    with pytest.raises(ValueError, match="takes dates such as"):
        read_arrivals(CALLS, exclude=text)
    with pytest.raises(ValueError, match="not a clear date"):
        model.forecast(date=text)


def test_a_month_is_excluded_whole_and_is_no_date_to_forecast(model):
    assert 4 not in read_arrivals(CALLS, exclude="2024-04", verbose=False).index.month
    with pytest.raises(ValueError, match="not a clear date"):
        model.forecast(date="2024-04")


@pytest.mark.parametrize("text", ["1 pm", "13h00", "1:00 P.M.", "13:00:00"])
def test_a_time_of_day_means_the_same_everywhere(text):
    read = read_arrivals(CALLS, cutoff=text, verbose=False).iloc[-1]
    tested = backtest(CALLS.iloc[:12], text, 11, forecaster=forecaster(), methods=[]).actual
    assert read.index[read.isna()][0] == tested.columns[0] == "13:00"


@pytest.mark.parametrize("share", [0.1, 0.4, 0.6, 0.7, 0.8, 1.0])
def test_both_set_the_same_last_interval_aside(share, model):
    table = CALLS.iloc[:61].copy()
    table.iloc[-1, 4:], table.iloc[-1, 3] = np.nan, round(share * table.iloc[-1, 3])
    by_reader = read_arrivals(table, verbose=False).iloc[-1].isna()
    assert list(by_reader) == list(model.forecast(table.iloc[-1]).observed.isna())
    assert share in (0.6, 0.7, 0.8) or by_reader.iloc[3] == (share < 1)


@pytest.mark.parametrize("year", [2204, 2014, 2025])
def test_a_mistyped_year_is_refused_until_it_is_excluded(year):
    stray = CALLS.index[62].replace(year=year)
    table = CALLS.rename(index={CALLS.index[62]: stray}).iloc[:64]
    for take in (forecaster().fit, forecaster().fit(CALLS.iloc[:60]).update):
        with pytest.raises(ValueError, match=f"dated {stray:%F}"):
            take(table)
        assert take(table, exclude=iter([stray])).next_date_ == CALLS.index[64]


@pytest.mark.parametrize(
    ("date", "zone"),
    [
        ("2024-03-10", "America/New_York"),
        ("2024-11-03", "America/New_York"),
        ("2024-03-29", "Asia/Jerusalem"),
    ],
)
def test_a_day_on_which_clocks_change_is_taken_in_by_the_readers_rule(date, zone):
    day = pd.Timestamp(date)
    model = forecaster().fit(steady(day - pd.Timedelta(days=25), day - pd.Timedelta(days=1), HOURS))
    times = pd.date_range(date, f"{date} 23:00", freq="h", tz=zone)
    values = pd.Series(90.0 + np.arange(len(times)), times)
    expected = read_arrivals(values, verbose=False, last_interval="complete").iloc[0].reindex(HOURS)
    assert list(model.forecast(values).observed.fillna(0)) == list(expected.fillna(0))
    assert model.update(values).next_date_ == day + pd.Timedelta(days=1)


def test_a_days_export_may_lack_the_skipped_hour_and_no_other():
    model = forecaster().fit(steady("2024-02-14", "2024-03-09", HOURS))
    day = steady("2024-03-10", "2024-03-10", HOURS)
    with pytest.raises(ValueError, match="whole days"):
        model.update(day.drop(columns="14:00"))
    assert model.update(day.drop(columns="02:00")).next_date_ == pd.Timestamp("2024-03-11")


@pytest.mark.parametrize(
    ("calendar", "closed", "in_lieu"),
    [
        ("US", "2025-07-04", "2026-07-03"),
        (holidays.US(language="th"), "2025-07-04", "2026-07-03"),
        (dict(holidays.US(years=[2025, 2026])), "2025-07-04", "2026-07-03"),
        (holidays.JP(language="ja"), "2025-08-11", "2030-08-12"),
        (holidays.KR(language="ko"), "2025-08-15", "2026-08-17"),
    ],
    ids=["code", "Thai", "dict", "Japanese", "Korean"],
)
def test_a_day_off_in_lieu_is_the_same_holiday(calendar, closed, in_lieu, tmp_path):
    history = steady("2025-06-30", "2025-11-20", freq="B")
    history.loc[closed] = 0  # It stays open on the lesser holidays.
    forecaster(holidays=calendar).fit(history.iloc[:-1]).save(tmp_path / "model")
    model = IntradayForecaster.load(tmp_path / "model").update(history)
    assert model.forecast(date=in_lieu).total()["mean"] == 0
    assert model.forecast(date="2026-01-01").total()["mean"] > 0


def test_an_iterator_of_holidays_outlasts_an_update():
    dates = ["2024-03-27", "2024-02-14"]
    once, listed = (
        forecaster(holidays=given).fit(CALLS.iloc[:59]).update(CALLS.iloc[:60])
        for given in ([map(pd.Timestamp, dates)], dates)
    )
    assert once.forecast(date=dates[0]).holiday
    assert_frame_equal(once.forecast().summary_frame(), listed.forecast().summary_frame())


def test_a_calendar_that_stops_short_warns_only_if_that_is_near():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        forecaster(holidays="IN").fit(steady("2024-02-01", "2024-02-10"))
    with pytest.warns(UserWarning, match="holidays of 2070 may be incomplete") as caught:
        forecaster(holidays="IN").fit(steady("2070-02-01", "2070-02-10"))
    assert len(caught) == 1


def test_a_period_has_a_limit(model):
    with pytest.raises(ValueError, match="3,660 days at most"):
        model.forecast_days(100_000)
