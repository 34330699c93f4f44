import datetime as dt
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.covariance import LedoitWolf
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import StandardScaler

from bagus import baselines, datasets, forecast
from bagus._utils._gaussian import fill_gaps
from bagus.forecast import IntradayForecaster


def test_the_default_forecast_is_labelled_and_ordered(calls):
    rest = IntradayForecaster().fit(calls.iloc[:60]).forecast(calls.iloc[60, :5])
    frame = rest.summary_frame()
    assert rest.date == calls.index[60]
    assert list(frame.index) == list(calls.columns[5:])
    assert list(frame) == list(rest.total().index) == ["mean", "median", "lower", "upper"]
    assert (np.diff(frame[["lower", "median", "mean", "upper"]], axis=1) > 0).all()
    assert rest.total()["mean"] == pytest.approx(frame["mean"].sum())
    assert rest.total()["mean"] == pytest.approx(calls.iloc[60, 5:].sum(), rel=0.1)


def test_the_median_is_the_gaussian_conditional_mean_of_the_roots(model, calls):
    day = calls.iloc[60].where(np.isin(np.arange(14), [0, 1, 4]))
    rest = model.forecast(day)
    seen, covariance = day.notna().to_numpy(), np.linalg.inv(model.precision_)
    centre, roots = np.sqrt(rest.baseline.to_numpy() + 0.25), np.sqrt(day.to_numpy() + 0.25)
    pull = np.linalg.solve(covariance[np.ix_(seen, seen)], (roots - centre)[seen])
    expected = (centre + covariance[:, seen] @ pull)[~seen] ** 2 - 0.25
    assert_allclose(rest.summary_frame()["median"], expected)


def test_days_with_the_same_gaps_and_with_their_own_get_their_conditional_means(model):
    centres, days = np.random.default_rng(0).normal(size=(2, 6, 14))
    days[:, 8:] = days[2, 1] = days[4, :5] = np.nan
    covariance = np.linalg.inv(model.precision_)
    filled = fill_gaps(centres, model.precision_, days)
    for centre, day, result in zip(centres, days, filled, strict=True):
        seen = ~np.isnan(day)
        pull = np.linalg.solve(covariance[np.ix_(seen, seen)], (day - centre)[seen])
        assert_allclose(result, centre + covariance[:, seen] @ pull)


@pytest.mark.parametrize("n_seen", [0, 6, 13])
@pytest.mark.parametrize("level", [0.5, 0.9])
def test_paths_agree_with_the_intervals_and_the_total(model, calls, n_seen, level):
    rest = model.forecast(calls.iloc[60, :n_seen])
    paths, frame = rest.simulate(40_000, random_state=0), rest.summary_frame(level)
    tail = (1 - level) / 2
    assert_allclose(paths.mean(), frame["mean"], rtol=0.005)
    assert_allclose((paths < frame["lower"]).mean(), tail, atol=0.01)
    assert_allclose((paths > frame["upper"]).mean(), tail, atol=0.01)
    assert (paths.sum(axis=1) < rest.total(level)["lower"]).mean() == pytest.approx(tail, abs=0.01)
    assert (paths.sum(axis=1) > rest.total(level)["upper"]).mean() == pytest.approx(tail, abs=0.01)
    assert_frame_equal(rest.simulate(3, random_state=1), rest.simulate(3, random_state=1))


def test_a_finished_day_leaves_nothing_to_forecast(model, calls):
    rest = model.forecast(calls.iloc[60])
    assert rest.summary_frame().empty
    assert rest.staffing(240).empty
    assert (rest.total() == 0).all()


def test_a_later_day_follows_its_weekday_with_a_wider_interval(calls, quick):
    drift = np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.06, 80)))
    model = quick().fit(calls.mul(drift, axis=0).round())
    monday, friday, later = (
        model.forecast(date=date).total() for date in ("2024-04-22", "2024-04-26", "2024-05-06")
    )
    assert monday["median"] > 1.1 * friday["median"]
    assert later["upper"] - later["lower"] > monday["upper"] - monday["lower"]


@pytest.mark.parametrize("n_days", [None, 3])
def test_a_day_already_seen_is_forecast_from_the_days_before_it(n_days, model, calls, quick):
    def ask(model):
        so_far = calls.iloc[40, :5]
        return model.forecast(so_far) if n_days is None else model.forecast_days(n_days, so_far)

    result = ask(model)
    assert_allclose(result.summary_frame(), ask(quick().fit(calls[:40])).summary_frame())
    assert "hindsight" in result.notes[-1]
    with pytest.raises(ValueError, match="holds 2 days before 2024-01-03"):
        model.forecast(calls.iloc[2, :5])


@pytest.mark.parametrize(
    "relabel",
    [
        dt.time.fromisoformat,
        lambda label: pd.Timedelta(label + ":00"),
        lambda label: int(label[:2]),
    ],
)
def test_other_labels_give_the_same_forecast_and_survive_saving(
    relabel, model, calls, quick, tmp_path
):
    table = calls.rename(columns=relabel).set_axis(calls.index.strftime("%Y-%m-%d"))
    quick().fit(table.iloc[:60].iloc[::-1]).save(tmp_path / "model")
    frame = IntradayForecaster.load(tmp_path / "model").forecast(table.iloc[60, :5]).summary_frame()
    assert list(frame.index) == list(table.columns[5:])
    assert_array_equal(frame, model.forecast(calls.iloc[60, :5]).summary_frame())


def test_a_plain_array_reveals_its_week(model, calls, quick):
    rest = quick().fit(calls.to_numpy()[:60]).forecast(list(calls.iloc[60, :5]))
    assert rest.date is None
    assert_allclose(rest.summary_frame(), model.forecast(calls.iloc[60, :5]).summary_frame())


def test_a_series_is_matched_by_its_labels(model, calls):
    rest = model.forecast(calls.iloc[60, [3, 1]])
    assert rest.observed.dropna().to_dict() == calls.iloc[60, [1, 3]].to_dict()
    with pytest.raises(ValueError, match="07:15"):
        model.forecast(pd.Series({"07:00": 5, "07:15": 9}))


def test_prices_may_be_negative_and_come_in_any_units(calls, quick):
    prices = (calls - 400.5) / 7

    def frame(table):
        return quick().fit(table.iloc[:60]).forecast(table.iloc[60, :5]).summary_frame()

    assert frame(prices)["median"].iloc[-1] < 0
    assert_allclose(frame(prices * 1e-6), frame(prices) * 1e-6, rtol=1e-4)


@pytest.mark.parametrize("estimator", [LedoitWolf(), baselines.GLasso(0.1)], ids=repr)
def test_any_estimator_of_a_precision_will_do_even_with_gaps(estimator, calls):
    gappy = calls.iloc[:60].mask(np.random.default_rng(0).random((60, 14)) < 0.1)
    model = IntradayForecaster(estimator).fit(gappy)
    quiet, busy = (model.forecast(k * calls.iloc[60, :5], date="2024-03-25") for k in (0.8, 1.2))
    assert busy.total()["mean"] > 1.05 * quiet.total()["mean"]
    assert not hasattr(estimator, "precision_")


def test_updates_refit_on_schedule_however_they_are_batched(calls, quick):
    daily, batched = (quick(refit_every=7).fit(calls.iloc[:60]) for _ in range(2))
    refits = []
    for row in range(60, 80):
        before = daily.precision_
        if not np.array_equal(daily.update(calls.iloc[row]).precision_, before):
            refits.append(row - 59)
    assert refits == [7, 14]
    batched.update(calls).update(calls.iloc[:0])
    assert_frame_equal(daily.forecast().summary_frame(), batched.forecast().summary_frame())


def test_rows_without_dates_are_the_next_open_days(model, calls):
    assert model.update(calls.to_numpy()[60:66]).next_date_ == calls.index[66]


def test_a_lasting_jump_is_followed_within_two_weeks(model, calls, quick):
    always_high = quick().fit(2 * calls.iloc[:70]).forecast().total()["mean"]
    after_jump = model.update(2 * calls.iloc[60:70]).forecast().total()["mean"]
    assert after_jump == pytest.approx(always_high, rel=0.1)


def test_a_failed_update_changes_nothing(model, calls):
    before = model.forecast().summary_frame()
    with pytest.raises(ValueError, match="2024-03-22 differs"):
        model.update(calls.iloc[59:] + 1)
    with pytest.raises(ValueError, match="13 intervals"):
        model.update(calls.iloc[60:, 1:])
    with pytest.raises(ValueError, match="negative"):
        model.update(calls.iloc[60:] - 100)
    assert_frame_equal(model.forecast().summary_frame(), before)


def test_all_days_are_kept_and_the_latest_year_is_used(quick):
    calls = datasets.make_call_center(370, 4, random_state=0)
    model = quick().fit(calls.iloc[:367]).update(calls)
    assert "365 of 365" in str(model.summary())
    assert re.search("Days kept: +370", str(model.summary()))


def test_older_days_lengthen_the_history(calls, quick):
    expected = quick().fit(calls[:50]).forecast().summary_frame()
    assert_allclose(
        quick().fit(calls[20:50]).update(calls[:50]).forecast().summary_frame(), expected
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, c: m.forecast(np.ones(15)), "at most 14"),
        (lambda m, c: m.forecast([], date="03/04/2024"), "YYYY-MM-DD"),
        (lambda m, c: m.forecast([]).total(level=90), "level"),
        (lambda m, c: m.forecast([]).simulate(0), "n_samples"),
        (lambda m, c: m.fit(c.iloc[:, 0]), "a row per day"),
        (lambda m, c: m.fit(c.iloc[[0, 1, 1, 2, 3]]), "several rows for 2024-01-02"),
        (lambda m, c: m.fit(c.assign(queue="sales")), "only numbers"),
        (lambda m, c: m.fit(c.to_numpy(), exclude="2024-01-01"), "indexed by date"),
        (lambda m, c: m.set_params(transform="cube").fit(c), "transform"),
        (lambda m, c: m.set_params(refit_every=0).fit(c), "refit_every"),
        (lambda m, c: m.set_params(estimator=StandardScaler()).fit(c), "no precision_"),
    ],
)
def test_bad_input_is_named(call, message, model, calls):
    with pytest.raises(ValueError, match=message):
        call(model, calls)


def test_forecasting_needs_a_fit():
    with pytest.raises(NotFittedError):
        forecast.IntradayForecaster().forecast([])


def test_the_summary_has_diagnostics_and_notes(model):
    text = str(model.summary())
    assert all(part in text for part in ("60 of 60", "Ljung-Box", "Saturday, Sunday"))


def test_the_fan_shows_the_interval(model, calls):
    rest = model.forecast(calls.iloc[60, :5])
    band = rest.plot(0.8).collections[0].get_paths()[0].vertices
    assert band[:, 1].max() == pytest.approx(rest.summary_frame(0.8)["upper"].max())
    assert band[:, 0].min() == 5


def test_importing_leaves_out_matplotlib_and_statsmodels():
    code = "import sys, bagus.forecast; print({'matplotlib', 'statsmodels'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
