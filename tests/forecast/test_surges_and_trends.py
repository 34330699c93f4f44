"""Simulated shapes on which a calendar of weekdays alone forecasts badly."""

import numpy as np
import pandas as pd
import pytest

HOURS = np.arange(24)
USUAL = 60 + 50 * np.sin(HOURS / 24 * 2 * np.pi)


def by_day(values):
    days = np.reshape(values, (-1, 24))
    return pd.DataFrame(
        days, pd.date_range("2024-01-01", periods=len(days)), [f"{h:02}:00" for h in HOURS]
    )


def calls_ending_in(factors, seed=0):
    rng = np.random.default_rng(seed)
    levels = rng.lognormal(0, 0.06, 60 + len(factors)) * np.r_[np.ones(60), factors]
    return by_day(rng.poisson(np.outer(levels, USUAL)))


def over_usual(rest):
    return rest.total() / USUAL.sum()


@pytest.mark.parametrize(
    ("factors", "word"), [([5] * 3, "surge"), ([2] * 2, "surge"), ([0.4] * 4, "lull")]
)
def test_a_run_of_odd_days_moves_the_forecast_widens_it_and_is_named(factors, word, quick):
    model = quick().fit(calls_ending_in(factors))
    total = over_usual(rest := model.forecast())
    assert total["median"] == pytest.approx(factors[-1], rel=0.25)
    assert total["lower"] < min(factors[-1], 1) < max(factors[-1], 1) < total["upper"]
    assert any(f"last {len(factors)} days were a {word}" in note for note in rest.notes)
    assert any(word in note for note in model.notes_)
    later = over_usual(model.forecast(date=rest.date + pd.Timedelta(days=14)))["median"]
    assert abs(later - 1) < 0.7 * abs(total["median"] - 1)


@pytest.mark.parametrize("factors", [[5], [0.2], [5, 1], [5] * 5 + [1], [3] * 9 + [1, 1]])
def test_one_odd_day_and_a_surge_that_is_over_do_no_harm(factors, quick):
    rest = quick().fit(calls_ending_in(factors)).forecast()
    assert over_usual(rest)["mean"] == pytest.approx(1, abs=0.1)
    assert not rest.notes


def test_a_lasting_step_becomes_the_usual_level(quick):
    rest = quick().fit(calls_ending_in([3] * 18)).forecast()
    assert rest.usual.sum() / USUAL.sum() == pytest.approx(3, rel=0.08)
    assert over_usual(rest)["upper"] < 4
    assert not rest.notes


def test_intervals_mostly_hold_through_a_surge_and_its_end(quick):
    calls, inside = calls_ending_in([4] * 6 + [1] * 6), []
    model = quick().fit(calls.iloc[:60])
    for _, day in calls.iloc[60:].iterrows():
        frame = model.forecast().summary_frame()
        inside.append(day.between(frame["lower"], frame["upper"]).mean())
        model.update(day, last_interval="complete")
    # Nothing foretells the first day, and the second follows what may be one odd day.
    assert np.mean(inside[2:]) > 0.88


@pytest.mark.parametrize(
    "shape",
    [
        lambda t: 5 * np.sin(t / 24 * 2 * np.pi) + 0.01 * t,
        lambda t: 5 * np.sin(t / 12.42 * 2 * np.pi),
    ],
    ids=["a trend", "tides"],
)
def test_a_trend_and_a_cycle_of_its_own_are_followed_for_days(shape, quick):
    truth = 20 + shape(np.arange(24 * 43))
    seen = truth[:-72] + np.random.default_rng(0).normal(0, 0.05, 24 * 40)
    model = quick().fit(by_day(seen), last_interval="complete")
    frame = model.forecast_days(3).summary_frame()
    assert np.abs(frame["median"].to_numpy() - truth[-72:]).mean() < 0.08
    assert "changes over 24" in str(model.summary())


def test_a_year_ahead_stays_within_reason(quick):
    frame = quick().fit(calls_ending_in([])).forecast(date="2025-03-01").summary_frame()
    assert frame["median"].sum() / USUAL.sum() == pytest.approx(1, abs=0.15)


def test_bad_weather_in_an_unsettled_season_is_no_lull(quick):
    winter = np.random.default_rng(1).lognormal(0, 0.5, 25)
    assert not quick().fit(calls_ending_in([*winter, 0.45, 0.45, 0.45])).forecast().notes
