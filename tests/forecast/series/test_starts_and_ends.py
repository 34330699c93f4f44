import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from bagus.forecast import SeriesForecaster

DAYS = pd.date_range("2021-01-03", "2023-06-30")
SALES = pd.DatetimeIndex([*DAYS[10:800:53], "2023-05-17"])  # The last is a Wednesday.
EVENTS = {"sale": SALES}


def weeks(day, side, lift=300.0, seed=0, n_weeks=1):
    """Sum days into whole weeks that are labelled by that weekday, as their start or end."""
    daily = pd.Series(np.random.default_rng(seed).normal(50, 3, len(DAYS)), DAYS)
    daily += lift * DAYS.isin(SALES)
    edge = "left" if side == "start" else "right"
    return daily.resample(f"{n_weeks}W-{day}", closed=edge, label=edge).sum().iloc[1:-1]


def reading(model):
    (note,) = (each for each in model.notes_ if "day of its step" in each)
    return note


@pytest.mark.parametrize("side", ["start", "end"])
@pytest.mark.parametrize("day", ["SUN", "MON", "WED", "FRI"])
def test_events_show_which_end_of_the_week_is_labelled(day, side):
    y = weeks(day, side)
    model = SeriesForecaster().fit(y[:-9], events=EVENTS)
    assert_allclose(model.forecast(9).summary_frame()["median"], y[-9:], rtol=0.1)
    assert ("first day" if side == "start" else "last day") in reading(model)


@pytest.mark.parametrize(("day", "place"), [("SUN", "last"), ("SAT", "last"), ("MON", "first")])
def test_without_evidence_the_weekday_decides(day, place):
    for seed in range(5):
        model = SeriesForecaster(holidays="US").fit(weeks(day, "end", 0, seed), events=EVENTS)
        assert f"{place} day" in reading(model)
        assert "usual for a" in reading(model)


@pytest.mark.parametrize(
    ("name", "place"),
    [
        *((x, "last") for x in ("week_ending", "W/E", "PeriodEnd", "WEEK_END_DATE")),
        *((x, "first") for x in ("week_start", "Week commencing", "w/c")),
    ],
)
def test_the_name_of_the_times_decides(name, place):
    y = weeks("MON" if place == "last" else "SUN", "end", 0).rename_axis(name)
    assert f"{place} day" in reading(SeriesForecaster().fit(y, events=EVENTS))


def test_there_is_no_note_where_the_reading_changes_nothing():
    y = weeks("SUN", "end")
    model = SeriesForecaster().fit(y, regressors={"price": y * 0 + np.arange(len(y)) % 3})
    assert not any("day of its step" in note for note in model.notes_)


def test_periods_need_no_reading():
    y = weeks("SUN", "end").to_period("W")
    ahead = SeriesForecaster(stamps="end").fit(y[:-9], events=EVENTS).forecast(9)
    assert_allclose(ahead.summary_frame()["median"], y[-9:], rtol=0.1)


def test_a_fortnight_ends_with_its_label_and_until_goes_by_the_labels():
    y = weeks("MON", "end", n_weeks=2)
    model = SeriesForecaster(stamps="end").fit(y[:-5], events=EVENTS)
    table = model.forecast(until=y.index[-1]).summary_frame()
    assert_allclose(table["median"], y[-5:], rtol=0.1)
    later = model.forecast(until=y.index[-1] + pd.Timedelta(days=13))
    assert later.summary_frame().index.equals(table.index)


def test_an_excluded_date_takes_out_the_week_that_holds_it():
    y = weeks("SUN", "end", 0)
    spoilt = y.mask(y.index == y.index[-2], 5000)
    wednesday = y.index[-2] - pd.Timedelta(days=4)
    first, second = (SeriesForecaster().fit(x, exclude=wednesday).forecast(2) for x in (y, spoilt))
    assert_frame_equal(first.summary_frame(), second.summary_frame())


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("step", ["W", "QS", "D", "h", "7h"])
def test_a_regressor_at_the_same_times_goes_with_its_own_row(step, stamps):
    times = pd.date_range("2024-03-08", periods=70, freq=step, tz="America/New_York")
    price = pd.Series(np.random.default_rng(0).uniform(0, 5, 70), times)
    y = 100 + 10 * price + np.random.default_rng(1).normal(0, 0.3, 70)
    model = SeriesForecaster(stamps=stamps, transform="none")
    ahead = model.fit(y[:-4], regressors={"price": price}).forecast(4)
    assert_allclose(ahead.summary_frame()["median"], y[-4:], atol=2)


def test_hours_ending_are_forecast_as_the_same_hours_starting():
    times = pd.date_range("2024-01-01", periods=24 * 35, freq="h")
    times = times[times.day_of_week < 5]
    days = pd.to_datetime(["2024-01-10", "2024-01-18", "2024-01-23", "2024-02-06"])
    y = pd.Series(np.random.default_rng(0).normal(100, 3, len(times)), times)
    y += 50 * times.normalize().isin(days)
    starting, ending = (
        SeriesForecaster().fit(x, events={"match": days}).forecast(until="2024-02-06")
        for x in (y, y.shift(freq="h").rename_axis("hour_ending"))
    )
    assert ending.summary_frame().index[-1] == pd.Timestamp("2024-02-07")
    assert_allclose(ending.summary_frame(), starting.summary_frame())


def test_a_panel_shares_one_reading_and_keeps_it_when_saved(tmp_path):
    y = pd.DataFrame({"clear": weeks("SUN", "start"), "flat": weeks("SUN", "start", 0, 1)})
    model = SeriesForecaster().fit(y[:-12], events=EVENTS).update(y[:-9])
    assert reading(model).startswith("Each date is taken as the first day")
    model.save(tmp_path / "model")
    loaded = SeriesForecaster.load(tmp_path / "model")
    assert_frame_equal(loaded.forecast(9).summary_frame(), model.forecast(9).summary_frame())


@pytest.mark.parametrize("n_series", [1, 2])
def test_a_backtest_reads_the_times_by_what_was_known(n_series):
    y = weeks("SUN", "start")
    y[:-30] = weeks("SUN", "start", 0)[:-30]
    y = pd.DataFrame(dict.fromkeys("ab"[:n_series], y))
    inferred, stated = (
        SeriesForecaster(stamps=x).backtest(y, 30, n_windows=1, events={"sale": SALES[-4:]})
        for x in (None, "end")
    )
    assert str(inferred) == str(stated)


def test_another_value_of_stamps_is_refused():
    with pytest.raises(ValueError, match="stamps"):
        SeriesForecaster(stamps="middle").fit(weeks("SUN", "end"))
