"""Mistyped values, the time before a launch, surges, and the filling of gaps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from bagus import datasets
from bagus.forecast import IntradayForecaster, SeriesForecaster

pytestmark = pytest.mark.usefixtures("fixed_prior")
STEPS = [("min", 600, 60), ("h", 720, 24), ("D", 140, 7), ("W-MON", 208, 52), ("MS", 72, 12)]
each_step = pytest.mark.parametrize(("freq", "n", "season"), [*STEPS, ("YS", 30, 1)])


def seasonal(freq, n, season):
    """Give a series, and what is expected of it and of as many steps after it."""
    truth = 100 + 25 * np.sin(2 * np.pi * np.arange(2 * n) / season)
    values = truth[:n] * np.random.default_rng(0).lognormal(0, 0.03, n)
    return pd.Series(values, pd.date_range("1980-01-01", periods=n, freq=freq)), truth


def medians(y, steps):
    return SeriesForecaster().fit(y).forecast(steps).summary_frame()["median"]


@each_step
@pytest.mark.parametrize(("place", "factor"), [(-1, 10), (-1, 0.1), (-4, 100), (9, 10)])
def test_a_mistyped_value_is_ignored_and_listed(freq, n, season, place, factor):
    y, truth = seasonal(freq, n, season)
    clean = SeriesForecaster().fit(y)
    y.iloc[place] *= factor
    model = SeriesForecaster().fit(y)
    assert model.seasons_ == clean.seasons_
    assert_allclose(*(x.forecast(12).quantiles(0.5) for x in (model, clean)), rtol=0.04)
    row = model.outliers().query("ignored").reset_index().squeeze()
    assert (row["time"], row["actual"]) == (y.index[place], y.iloc[place])
    assert row["expected"] == pytest.approx(truth[:n][place], rel=0.1)
    assert model.impute(outliers=True).iloc[place] == row["expected"]
    assert model.impute().iloc[place] == row["actual"]
    assert clean.outliers().empty


@pytest.mark.parametrize("place", [(-1, -1), (-1, 5), (-5, 5)])
def test_a_mistyped_cell_of_calls_leaves_tomorrows_median(place):
    calls = datasets.make_call_center(60, 14, random_state=0)
    clean = IntradayForecaster().fit(calls).forecast().summary_frame()["median"]
    calls.iloc[place] *= 100
    spoilt = IntradayForecaster().fit(calls).forecast().summary_frame()["median"]
    assert_allclose(spoilt, clean, rtol=0.08)


def test_a_mistyped_cell_of_the_morning_leaves_the_afternoon():
    calls = datasets.make_call_center(61, 14, random_state=0)
    model, morning = IntradayForecaster().fit(calls[:-1]), calls.iloc[-1, :6].to_numpy()
    spoilt = model.forecast(morning * [1, 1, 1, 1, 10, 1])
    assert_allclose(spoilt.summary_frame(), model.forecast(morning).summary_frame(), rtol=0.04)
    assert any("far from the values beside" in note for note in spoilt.notes)


def test_a_second_high_value_makes_the_first_count():
    y = seasonal("MS", 60, 1)[0]
    y.iloc[-2:] *= 4
    model = SeriesForecaster().fit(y[:-1])
    assert model.forecast(1).quantiles(0.5).iloc[0, 0] < 110
    assert model.update(y).forecast(1).quantiles(0.5).iloc[0, 0] > 300


@pytest.mark.parametrize("cause", ["season", "event", "regressor"])
def test_a_spike_that_has_a_cause_is_no_outlier(cause):
    y, given = seasonal("MS", 30, 1)[0], {}
    y.iloc[[10, 22] if cause == "season" else 22] *= 6
    if cause == "event":
        given = {"events": {"fair": y.index[[22]]}}
    elif cause == "regressor":
        given = {"regressors": {"price": y * 0 + 2 - (np.arange(30) == 22)}}
    assert not SeriesForecaster().fit(y, **given).outliers()["ignored"].any()


@each_step
@pytest.mark.parametrize("before", [0, 0.002])
def test_the_time_before_a_launch_teaches_nothing(freq, n, season, before):
    y, start = seasonal(freq, n, season)[0], n // 5 // season * season or 24 * (n > 99) or 8
    y.iloc[:start] *= before
    model, live = (SeriesForecaster().fit(each) for each in (y, y.iloc[start:]))
    assert_allclose(*(x.forecast(8).summary_frame() for x in (model, live)), rtol=0.02)
    assert any("learnt from then on" in note for note in model.notes_)


@each_step
@pytest.mark.parametrize("factor", [8, 1 / 8])
@pytest.mark.parametrize("is_gradual", [True, False])
def test_a_surge_or_a_slump_is_not_carried_beyond_what_was_seen(
    freq, n, season, factor, is_gradual
):
    y, truth = seasonal(freq, n, season)
    n_steps = 5 * (24 if freq == "h" else 1)
    y.iloc[-n_steps:] *= np.geomspace(1, factor, n_steps + 1)[1:] if is_gradual else factor
    shares = np.log(medians(y, 24) / truth[n : n + 24]) / np.log(factor)
    assert shares.max() < 1.07
    assert shares.iloc[0] > 0.4


def test_steady_growth_is_no_surge():
    y = seasonal("YS", 30, 1)[0] * 1.2 ** np.arange(30)
    assert medians(y, 4).iloc[-1] / y.iloc[-1] == pytest.approx(1.2**4, rel=0.15)


@each_step
def test_gaps_are_filled_with_their_season_and_nothing_else_changes(freq, n, season):
    y, truth = seasonal(freq, n, season)
    is_gap = np.isin(np.arange(n), [n // 2, n - 6, n - 5, n - 4])
    filled = SeriesForecaster().fit(y[~is_gap].rename("sales")).impute()
    assert filled.name == "sales"
    assert_allclose(filled[is_gap], truth[:n][is_gap], rtol=0.08)
    assert filled[~is_gap].tolist() == y[~is_gap].tolist()


def test_the_gap_of_a_random_walk_is_bridged_by_a_straight_line():
    y = pd.Series(500 + np.random.default_rng(0).normal(size=300).cumsum())
    y[150:159], y[159:] = np.nan, y[159:] + 6
    assert_allclose(SeriesForecaster().fit(y).impute(), y.interpolate(), atol=0.5)


def test_a_table_by_time_is_filled_in_its_own_shape():
    y = seasonal("MS", 48, 12)[0].rename_axis("time")
    table = pd.DataFrame({"b": y, "a": 2 * y})
    filled = SeriesForecaster().fit(table.mask(table == table.iloc[30])).impute()
    assert_frame_equal(filled, table, rtol=0.1, check_freq=False, check_names=False)
