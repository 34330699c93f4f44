"""Handle times that are forecast, patience that is estimated, and queues staffed as one pool."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from bagus.forecast import IntradayForecaster, backtest, pooled_staffing, read_arrivals
from bagus.forecast._call_center._staffing._erlang import agents_needed


def true_times(calls, level=300.0):
    """Evenings are a fifth longer, and Mondays a tenth."""
    by_weekday = np.where(calls.index.day_of_week == 0, 1.1, 1.0) * level
    by_interval = np.where(calls.columns >= "17:00", 1.2, 1.0)
    return pd.DataFrame(np.outer(by_weekday, by_interval), calls.index, calls.columns)


def noisy(times, calls, seed=0):
    return times * np.random.default_rng(seed).gamma(calls, 1 / calls)


def exported(calls, times, **columns):
    rows = pd.DataFrame({"calls": calls.stack(), "aht": times.stack()}).assign(**columns)
    options = {"wait_column": "auto"} if columns else {}
    return read_arrivals(rows, handle_time_column="aht", verbose=False, **options)


@pytest.mark.parametrize("seed", range(3))
def test_handle_times_follow_the_weekday_the_interval_and_the_recent_level(seed, calls, quick):
    truth = true_times(calls, np.where(np.arange(80) < 50, 400, 280))
    model = quick().fit(exported(calls, noisy(truth, calls, seed)).iloc[:75])
    for day, expected in zip(model.forecast_days(2).days, truth.iloc[75:77].values, strict=True):
        assert_allclose(day.handle_time, expected, rtol=0.04)
    assert_frame_equal(day.staffing(), day.staffing(day.handle_time))


def test_chance_differences_are_not_taken_for_a_pattern(calls, quick):
    few = (calls / 100).round() + 1
    times = quick().fit(few, handle_times=noisy(300, few)).forecast().handle_time
    assert_allclose(times, 300, rtol=0.07)


def test_days_beyond_a_slice_or_excluded_from_it_teach_nothing(calls, quick):
    history = exported(calls, true_times(calls, np.where(np.arange(80) < 55, 300, 900)))
    assert quick().fit(history.iloc[:55]).forecast().handle_time.max() < 420
    assert quick().fit(history, exclude=calls.index[55:]).forecast().handle_time.max() < 420


def test_handle_times_and_patience_are_updated_and_saved(calls, quick, tmp_path):
    times = noisy(true_times(calls), calls)
    history = exported(calls, times, abandoned=lambda x: x["calls"] // 10, avg_wait=12)
    whole, model = quick().fit(history.iloc[:62]), quick().fit(history.iloc[:60])
    model.update(history.iloc[60]).save(tmp_path / "model")
    model = IntradayForecaster.load(tmp_path / "model")
    model.update(calls.iloc[61], handle_times=times.iloc[61])
    assert_series_equal(model.forecast().handle_time, whole.forecast().handle_time)
    assert model.patience_ == pytest.approx(120, rel=0.03)
    rest = model.forecast()
    assert_frame_equal(rest.staffing(patience="auto"), rest.staffing(patience=model.patience_))
    assert "as estimated from the history" in rest.to_html(patience="auto")


def test_a_history_without_dates_keeps_its_handle_times(calls, quick):
    rows = pd.DataFrame({"calls": calls.reset_index(drop=True).stack(), "aht": 250})
    history = read_arrivals(
        rows.rename_axis(["day", "time"]), handle_time_column="aht", verbose=False
    )
    assert_allclose(quick().fit(history.iloc[10:]).forecast().handle_time, 250)


def test_what_the_history_lacked_is_asked_for(model, calls, quick):
    with pytest.raises(ValueError, match="handle_time"):
        model.forecast().staffing()
    with pytest.raises(ValueError, match="patience"):
        model.forecast().staffing(200, patience="auto")
    with pytest.raises(ValueError, match="shaped like the history"):
        quick().fit(calls, handle_times=np.ones((3, 14)))


def test_the_backtest_sets_the_forecast_beside_the_mean(calls, quick):
    flat = 0 * calls + np.where(np.arange(80) < 40, 400, 280)[:, None]
    errors = backtest(exported(calls, flat), 0, 79, forecaster=quick(), methods=[]).handle_time
    mean = (flat * calls).iloc[:79].sum() / calls.iloc[:79].sum()
    miss = np.average(mean, weights=calls.iloc[79]) / 280 - 1
    assert_allclose(errors.loc["mean so far"], miss)
    assert errors.loc["forecast"].max() < 0.001


def test_a_pool_is_staffed_for_the_sum_of_the_loads(calls, quick):
    rng = np.random.default_rng(0)
    early = pd.DataFrame(rng.poisson(40, (80, 6)), calls.index, calls.columns[:6])
    days = {"a": quick().fit(calls).forecast(), "b": quick().fit(early).forecast()}
    pool = pooled_staffing(days, {"a": 200, "b": 600})
    a, b = (
        days[name].staffing(time).reindex(calls.columns, fill_value=0)
        for name, time in (("a", 200), ("b", 600))
    )
    work = (200 * a["mean"] + 600 * b["mean"]).to_numpy()
    handle = work / (a["mean"] + b["mean"]).to_numpy()
    assert list(pool["agents_upper"]) == list(
        agents_needed(pool["upper"].to_numpy() * handle / 3600, 0.8, 20 / handle)
    )
    assert (pool["service_level"] >= 0.8).all()
    assert list(pool["separately"]) == list(a["agents"] + b["agents"])
    assert pool["agents"].sum() < pool["separately"].sum()
    assert (pool["mean"] < pool["upper"]).all()
    assert (pool["upper"] < 1.02 * (a["upper"] + b["upper"])).all()


def test_a_pool_of_several_days_needs_the_same_days(model):
    weeks = {"a": model.forecast_days(7), "b": model.forecast_days(7)}
    pool = pooled_staffing(weeks, 240, patience=60)
    assert list(pool["separately"]) == list(2 * weeks["a"].staffing(240, patience=60)["agents"])
    # Twins err as one, so their sum's bound is twice their own.
    assert_allclose(pool["upper"], 2 * weeks["a"].summary_frame()["upper"], rtol=0.04)
    with pytest.raises(ValueError, match="different days"):
        pooled_staffing({"a": model.forecast(), "b": model.forecast(date="2024-03-27")}, 240)
