"""Forecasts before the day starts, and of the days after it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal

from bagus import datasets
from bagus.forecast import backtest


def all_night(n_days, memory, seed=0):
    """Hourly load around 1,000, whose errors are an autoregression with unit shocks."""
    noise = signal.lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=24 * n_days))
    load = 1000 + 100 * np.sin(np.arange(24) / 4) + noise.reshape(n_days, 24)
    return pd.DataFrame(load, pd.date_range("2024-01-01", periods=n_days))


def test_a_series_that_runs_all_night_does_not_jump_at_midnight(quick):
    load = all_night(190, 0.9)
    result = backtest(load, 0, 150, forecaster=quick(refit_every=None), methods=[])
    # Knowing the last hour leaves one shock, whose mean size is 0.8; without it the error is 1.8.
    assert result.by_interval().iloc[0, 0] < 1.1


def test_the_days_of_a_period_are_those_forecast_one_by_one(model, calls):
    week = model.forecast_days(7)
    assert list(week.dates) == list(pd.date_range("2024-03-25", periods=7))
    for day in week.days:
        assert_frame_equal(day.summary_frame(), model.forecast(date=day.date).summary_frame())
    paths = week.simulate(4000, random_state=0)
    assert_allclose(paths.mean(), week.summary_frame()["mean"], rtol=0.02)
    assert not week.notes


@pytest.mark.parametrize(("memory", "least", "most"), [(0.0, 0.7, 1.4), (0.998, 1.8, 2.65)])
def test_days_move_together_as_much_as_their_errors_do(memory, least, most, quick):
    week = quick().fit(all_night(150, memory)).forecast_days(7)
    days, whole = week.daily_totals(), week.total()
    if_independent = np.linalg.norm(days["upper"] - days["lower"])
    assert least < (whole["upper"] - whole["lower"]) / if_independent < most


def test_a_surge_fades_with_the_lead_and_a_long_lead_is_noted(quick):
    load = all_night(150, 0.98)
    load.iloc[-2:] = load.mean().to_numpy() + 8
    model = quick().fit(load)
    near, far = (model.forecast(date=date) for date in ("2024-05-30", "2025-05-29"))
    lifts = [(day.baseline - load.mean()).mean() for day in (near, far)]
    assert lifts[0] > lifts[1] + 1
    assert not near.notes
    assert "the interval is a guess" in far.notes[0]


def test_a_day_that_has_begun_moves_the_next(quick):
    load = all_night(100, 0.98)
    model = quick().fit(load.iloc[:99])
    high, low = (model.forecast_days(2, load.iloc[99, :22] + x).days[1] for x in (6, -6))
    assert high.baseline.iloc[0] - low.baseline.iloc[0] > 6


def test_a_backtest_scores_a_lead_with_what_was_known_then(calls, quick):
    result = backtest(calls.iloc[:70], start=60, lead=7, forecaster=quick(), methods=[])
    assert list(result.days) == list(calls.index[64:70])
    model = quick().fit(calls.iloc[:60])
    for date, predicted in result.predictions().iterrows():
        model.update(calls[: date - pd.Timedelta(days=7)])
        assert_allclose(predicted, model.forecast(date=date).summary_frame()["median"])


def test_a_week_without_dates_is_followed_past_the_days_left_out(quick):
    calls = datasets.make_call_center(131, 7, random_state=0)
    calls.loc[calls.index.day_of_week == 0, :"08:00"] *= 2
    kept = calls.drop(calls.index[[32, 67, 98, 122]]).to_numpy()
    model = quick().fit(kept[:110]).update(kept[110:-1])
    assert model.forecast().baseline[1] == pytest.approx(kept[-1, 1], rel=0.25)
    assert "lack a day" in model.notes_[0]


def test_a_kind_of_day_with_larger_errors_gets_wider_intervals(quick):
    load = all_night(154, 0.7)
    weekend = load.index.day_of_week > 4
    load[weekend] += 1.5 * (load[weekend] - load.mean())
    days = quick().fit(load).forecast_days(7).summary_frame()
    widths = (days["upper"] - days["lower"]).groupby("date").mean().to_numpy()
    assert widths[5:].mean() / widths[2:5].mean() == pytest.approx(2.5, rel=0.3)
