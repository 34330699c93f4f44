"""Holidays, events and regressors whose order in time matters, or which must outlast a save."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from bagus.forecast import IntradayForecaster


def test_a_revised_value_of_a_regressor_replaces_the_one_held(calls, quick):
    heat = pd.Series(np.random.default_rng(0).uniform(-1, 1, 80), calls.index)
    history, today = calls.mul(np.exp(0.4 * heat), axis=0).round().iloc[:60], calls.index[60]
    heat[today] = -0.8
    model = quick().fit(history, regressors={"heat": heat})
    revised = {"heat": pd.Series({today: 0.8})}
    before, after = model.forecast(), model.forecast(regressors=revised)
    assert after.baseline.sum() / before.baseline.sum() == pytest.approx(np.exp(0.64), rel=0.15)
    model.update(history, regressors=revised)
    assert_frame_equal(model.forecast().summary_frame(), after.summary_frame())


@pytest.mark.parametrize(("closed_row", "opens"), [(10, True), (35, False)])
def test_a_holiday_is_open_or_closed_as_it_was_last_time(closed_row, opens, calls, quick):
    calls.iloc[closed_row] = 0
    holidays = dict.fromkeys(calls.index[[10, 35, 60]], "Stocktaking")
    day = quick(holidays=holidays).fit(calls.iloc[:60]).forecast(date=calls.index[60])
    assert (day.total()["mean"] > 0) == opens


def test_a_holiday_s_eve_leans_to_a_friday_and_the_day_after_it_to_a_monday(quick):
    dates, rates = pd.bdate_range("2024-01-01", periods=60), np.full((60, 4), 1000)
    rates[dates.day_of_week == 0, 0] = rates[dates.day_of_week == 4, -1] = 2000
    calls = pd.DataFrame(np.random.default_rng(0).poisson(rates), dates)
    model = quick(holidays=["2024-03-27"]).fit(calls)  # a Wednesday
    eve, after = (model.forecast(date=day).baseline for day in ("2024-03-26", "2024-03-28"))
    assert list(eve > 1200) == [False, False, False, True]
    assert list(after > 1200) == [True, False, False, False]


def test_an_event_of_uncertain_size_keeps_its_wide_interval_when_saved(calls, quick, tmp_path):
    rows = [8, 19, 31, 42, 53]
    calls.iloc[rows] = calls.iloc[rows].mul([1.3, 2.2, 1.4, 2.4, 1.8], axis=0).round()
    model = quick().fit(calls.iloc[:60], events={"mailing": calls.index[rows]})
    model.save(tmp_path / "model")
    loaded, mailing = IntradayForecaster.load(tmp_path / "model"), {"mailing": calls.index[60]}
    plain, struck = loaded.forecast().total(), loaded.forecast(events=mailing).total()
    assert struck["upper"] / struck["lower"] > 1.2 * plain["upper"] / plain["lower"]
    assert struck.equals(model.forecast(events=mailing).total())
