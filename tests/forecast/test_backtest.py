import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from statsmodels.tsa.stattools import diebold_mariano_test

from bagus import Bagus, datasets, forecast
from bagus.forecast import IntradayForecaster, backtest

METHODS = ["BAGUS", "no update", "ratio rule", "factors", "Ledoit-Wolf", "graphical lasso"]


@pytest.fixture(scope="module")
def long_run():
    calls = datasets.make_call_center(220, 14, random_state=1)
    return backtest(calls, "12:00", 80, forecaster=IntradayForecaster(Bagus(), refit_every=70))


def test_updating_helps_and_intervals_hold_their_level(long_run):
    table = long_run.table()
    assert list(table.index) == METHODS
    assert table.loc["BAGUS", "aafe"] < 0.95 * table.loc["no update", "aafe"]
    assert table["coverage"].between(0.86, 0.94).all()
    assert table["total_coverage"].between(0.82, 0.97).all()


def test_the_table_follows_from_the_predictions(long_run):
    roots = forecast.sqrt_transform(long_run.actual)
    ours, theirs = (forecast.sqrt_transform(long_run.predictions(name)) for name in METHODS[:2])
    row = long_run.table().loc["no update"]
    assert row["aafe"] == pytest.approx(forecast.aafe(roots, theirs).mean())
    assert_allclose(long_run.by_interval()["BAGUS"], forecast.aafe(roots, ours))
    daily = [(roots - guess).abs().mean(axis=1) for guess in (theirs, ours)]
    test = diebold_mariano_test(np.zeros(140), *daily, criterion="mae", harvey_adj=True)
    assert row["dm_statistic"] == pytest.approx(test.statistic)
    assert row["dm_statistic"] > 2


def test_the_figure_shows_the_table(long_run):
    by_interval, by_method, calibration = long_run.plot().axes
    assert [line.get_label() for line in by_interval.lines] == METHODS
    assert_allclose([bar.get_width() for bar in by_method.patches], long_run.table()["aafe"])
    assert_allclose(*calibration.lines[1].get_data(), atol=0.06)


@pytest.mark.parametrize("start", [16, 60])
def test_the_backtest_is_what_a_forecaster_in_service_would_have_said(start, calls, quick):
    calls = calls.iloc[: start + 10]
    result = backtest(calls, 5, start, forecaster=quick(refit_every=4), methods="ratio rule")
    model, covered, totals = quick(refit_every=4).fit(calls.iloc[:start]), [], []
    for date, day in calls.iloc[start:].iterrows():
        rest = model.forecast(day[:5])
        frame, total = rest.summary_frame(), rest.total()
        assert_allclose(result.predictions().loc[date], frame["median"])
        by_ratio = rest.baseline[5:] * day[:5].sum() / rest.baseline[:5].sum()
        assert_allclose(result.predictions("ratio rule").loc[date], by_ratio)
        covered.append(day[5:].between(frame["lower"], frame["upper"]))
        totals.append(total["lower"] <= day[5:].sum() <= total["upper"])
        model.update(day)
    assert result.table().loc["BAGUS", "coverage"] == pytest.approx(np.mean(covered))
    assert result.table().loc["BAGUS", "total_coverage"] == pytest.approx(np.mean(totals))


def test_changing_the_future_cannot_change_a_forecast(calls, quick):
    changed = calls.copy()
    changed.iloc[70, 5:] *= 2
    changed.iloc[71:] += 100.5
    options = {"forecaster": quick(refit_every=8), "methods": METHODS[:-1]}
    first, second = (backtest(table, 5, 60, **options) for table in (calls, changed))
    for method in METHODS[:-1]:
        assert_array_equal(first.predictions(method)[:11], second.predictions(method)[:11])
        assert (first.predictions(method)[12:] != second.predictions(method)[12:]).all(axis=None)


def test_jobs_and_the_way_of_giving_the_cutoff_make_no_difference(calls, quick):
    options = {"forecaster": quick(), "methods": ["factors"]}
    expected = backtest(calls, 5, 74, **options).table()
    assert_frame_equal(backtest(calls, "12:00", 74, n_jobs=2, **options).table(), expected)
    assert_frame_equal(backtest(calls, dt.time(12, 40), "2024-04-12", **options).table(), expected)


def test_excluded_days_and_unknown_or_closed_cells_are_not_scored(calls, quick):
    calls.iloc[:, -1] = 0
    calls.iloc[75, 8] = calls.iloc[79, 4:] = np.nan
    result = backtest(calls, 5, 72, forecaster=quick(), methods=[], exclude=calls.index[73])
    assert list(result.days) == list(calls.index[[72, 74, 75, 76, 77, 78]])
    assert result.actual.count().sum() == 6 * 8 - 1
    assert np.isfinite(result.table().iloc[0, :6]).all()


@pytest.mark.parametrize(
    "bad",
    [{"cutoff": "23:00"}, {"cutoff": 0.5}, {"cutoff": -1}, {"start": 80}, {"methods": ["magic"]}],
)
def test_a_bad_backtest_argument_is_named(bad, calls):
    with pytest.raises(ValueError, match=next(iter(bad))):
        backtest(calls, **bad)


def test_the_diebold_mariano_test_allows_for_the_overlap_of_forecasts(calls, quick):
    result = backtest(calls, 4, 40, forecaster=quick(), methods=["no update"], lead=8)
    ours, rival = (
        (np.sqrt(result.predictions(name) + 0.25) - np.sqrt(result.actual + 0.25))
        .abs()
        .mean(axis=1)
        for name in ("BAGUS", "no update")
    )
    # Newey and West's variance with seven lags, and the correction of Harvey and others.
    gaps, n = (rival - ours).to_numpy(), len(ours)
    centred = gaps - gaps.mean()
    products = [(1 - abs(k) / 8) * centred[abs(k) :] @ centred[: n - abs(k)] for k in range(-7, 8)]
    expected = gaps.sum() / np.sqrt(sum(products)) * np.sqrt((n + 1 - 16 + 8 * 7 / n) / n)
    assert result.table().loc["no update", "dm_statistic"] == pytest.approx(expected)
