"""Steps that pandas describes by an offset are continued as pandas continues them."""

import numpy as np
import pandas as pd
import pytest
from pandas import offsets
from pandas.tseries.holiday import USFederalHolidayCalendar

from bagus.forecast import SeriesForecaster

RETAIL = {"weekday": 5, "startingMonth": 1, "variation": "nearest"}
OFFSETS = {
    "1 half month": [offsets.SemiMonthEnd(), offsets.SemiMonthBegin(day_of_month=16)],
    "1 month": [offsets.WeekOfMonth(week=2, weekday=4), offsets.LastWeekOfMonth(weekday=3)],
    "1 quarter": [offsets.FY5253Quarter(qtr_with_extra_week=4, **RETAIL)],
    "1 year": [offsets.FY5253(**RETAIL)],
}


def noise(times):
    return pd.Series(np.random.default_rng(0).normal(100, 2, len(times)), times)


@pytest.mark.parametrize("is_stated", [True, False])
@pytest.mark.parametrize(("step", "offset"), [(x, y) for x in OFFSETS for y in OFFSETS[x]], ids=str)
def test_an_offset_is_kept_or_found(step, offset, is_stated):
    times = pd.date_range("1990", periods=50, freq=offset)
    y = noise(times[:40] if is_stated else times[:40].delete([7, 8]))
    model = SeriesForecaster().fit(y)
    ahead = model.forecast(until=times[-1]).summary_frame().index
    assert (model.step_, list(ahead), ahead.freq) == (step, list(times[40:]), offset)
    assert model.update([100.0]).forecast(1).summary_frame().index[0] == times[41]


def test_a_calendars_holidays_survive_saving(tmp_path):
    offset = offsets.CustomBusinessMonthBegin(calendar=USFederalHolidayCalendar())
    times = pd.date_range("2021-02", periods=24, freq=offset)
    SeriesForecaster().fit(noise(times[:6])).save(tmp_path / "model")
    ahead = SeriesForecaster.load(tmp_path / "model").forecast(18)
    assert list(ahead.summary_frame().index) == list(times[6:])


def test_first_trading_days_are_months():
    offset = offsets.CustomBusinessMonthBegin(calendar=USFederalHolidayCalendar())
    times = pd.DatetimeIndex(list(pd.date_range("2019", periods=40, freq=offset)))
    model = SeriesForecaster().fit(noise(times))
    assert model.forecast(1).summary_frame().index[0] == pd.Timestamp("2022-05-02")
    assert list(model.impute()) == list(noise(times))


@pytest.mark.parametrize(("frequency", "day"), [("SME", "2021-03-03"), ("SMS", "2021-03-17")])
def test_an_event_falls_in_its_own_half_month(frequency, day):
    times = pd.date_range("2020", periods=60, freq=frequency)
    y = noise(times) + 40 * times.isin(pd.to_datetime(["2020-06-15", "2021-03-15"]))
    events = {"sale": [day, day.replace("2021-03", "2020-06")]}
    effects = SeriesForecaster().fit(y, events=events).components()["sale"]
    assert set(effects.nlargest(2).index) == set(y.nlargest(2).index)


def test_a_day_that_has_no_midnight_is_a_day():
    hours = pd.date_range("2024-07-01", "2024-10-01", freq="h", tz="UTC")
    daily = noise(hours).tz_convert("America/Santiago").resample("D").sum()[1:-1]
    ahead = SeriesForecaster().fit(daily[:-3]).forecast(3)
    assert list(ahead.summary_frame().index) == list(daily.index[-3:])


def test_local_midnights_as_text_can_be_added_to_in_any_season():
    days = pd.date_range("2023-02-01", periods=300, tz="America/New_York")
    y = noise(days.astype(str))
    for n_first in (20, 100):
        model = SeriesForecaster().fit(y[:n_first]).update(y[n_first:200]).update(y[200:-1])
        assert model.forecast(1).summary_frame().index[0].date() == days[-1].date()


def test_times_of_other_libraries_keep_their_zone_and_their_index():
    pytest.importorskip("pyarrow")
    y = noise(pd.date_range("2024-04-04", periods=120, freq="h", tz="Australia/Sydney"))
    table = y.rename("y").rename_axis("ds").reset_index().convert_dtypes(dtype_backend="pyarrow")
    lazy = pytest.importorskip("dask.dataframe").from_pandas(y.to_frame("y"), npartitions=2)
    for given in (table, table.set_index("ds")["y"], lazy):
        first = SeriesForecaster().fit(given).forecast(1).summary_frame().index.get_level_values(-1)
        assert (str(first.tz), first[0]) == ("Australia/Sydney", y.index[-1] + y.index.freq)
