"""One series of any step: its times, its values and what drives it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from waves import wave

from bagus import Bagus, datasets, exceptions
from bagus.forecast import IntradayForecaster, SeriesForecaster

pytestmark = pytest.mark.usefixtures("fixed_prior")
NEW_YORK = {"tz": "America/New_York"}


def frame(y, steps, **options):
    return SeriesForecaster(**options).fit(y).forecast(steps).summary_frame()


@pytest.mark.parametrize(
    ("n", "freq", "season", "options", "step"),
    [
        (900, "min", 60, {}, "1 minute"),
        (600, "7min", 50, {}, "7 minutes"),
        (700, "h", 24, {"start": "2024-01-01 05:30"}, "1 hour"),
        (200, "h", 24, {}, "1 hour"),
        (200, "6h", 4, {}, "6 hours"),
        (120, "D", 7, {"start": "2024-07-10", **NEW_YORK}, "1 day"),
        (120, "B", 5, {}, "1 day"),
        (200, "W-WED", 52, {}, "1 week"),
        (70, "MS", 12, {}, "1 month"),
        (70, "ME", 12, {}, "1 month"),
        (70, "BME", 12, {}, "1 month"),
        (70, pd.DateOffset(months=1), 12, {"start": "2024-01-15"}, "1 month"),
        (40, "QE", 4, {}, "1 quarter"),
    ],
)
def test_any_regular_step_is_found_and_carried_on(n, freq, season, options, step):
    y, truth = wave(n, freq, season, **options)
    model = SeriesForecaster().fit(y.iloc[:-9].sample(frac=1, random_state=0))
    ahead = model.forecast(9)
    assert (model.step_, model.seasons_[0]) == (step, season)
    assert step in ahead.notes[0]
    assert list(ahead.summary_frame().index) == list(y.index[-9:])
    assert np.abs(ahead.summary_frame()["median"] - truth[-9:]).mean() < 1.5


@pytest.mark.parametrize("start", ["2024-02-10", "2024-10-06"], ids=["forward", "back"])
@pytest.mark.parametrize("hours_in", [-10, 2, 30])
def test_steps_run_on_through_a_change_of_clock(start, hours_in):
    times = pd.date_range(start, periods=31 * 24, freq="h", **NEW_YORK)
    truth = 100 + 20 * np.sin(2 * np.pi * times.hour.to_numpy() / 24)
    y = pd.Series(truth + np.random.default_rng(0).normal(0, 0.3, len(times)), times)
    seen = (29 if "02" in start else 28) * 24 + hours_in
    model = SeriesForecaster().fit(y.iloc[: seen - 40]).update(y.iloc[:seen])
    result = model.forecast(18).summary_frame()
    assert list(result.index) == list(times[seen : seen + 18])
    assert_allclose(result["median"], truth[seen : seen + 18], atol=1)


@pytest.mark.parametrize(
    ("convert", "first"),
    [
        (lambda y: y.to_period(), pd.Period("2029-01")),
        (lambda y: y.set_axis(y.index.strftime("%Y-%m")), pd.Timestamp("2029-01")),
        (lambda y: y.set_axis(y.index.strftime("%d %b %Y")), pd.Timestamp("2029-01")),
        (lambda y: y.set_axis(y.index.strftime("%Y%m%d").astype(int)), pd.Timestamp("2029-01")),
        (
            lambda y: y.rename("sales").rename_axis("month").reset_index(),
            ("sales", pd.Timestamp("2029-01")),
        ),
        (lambda y: y.set_axis(range(10, 130, 2)), 130),
        (list, 60),
    ],
)
def test_times_may_be_periods_text_numbers_or_absent(convert, first):
    y = wave(60, "MS", 12)[0]
    result = frame(convert(y), 3)
    assert result.index[0] == first
    assert_allclose(result, frame(y, 3))


@pytest.mark.parametrize("n_seen", [0, 9])
@pytest.mark.usefixtures("own_ensemble")
def test_the_view_by_steps_gives_the_numbers_of_the_view_by_days(n_seen):
    calls = datasets.make_call_center(41, 14, random_state=0)
    times = [pd.Timestamp(f"{day:%F} {hour}") for day in calls.index for hour in calls.columns]
    y = pd.Series(calls.to_numpy().ravel(), times).iloc[: 40 * 14 + n_seen]
    week = IntradayForecaster(Bagus()).fit(y, last_interval="complete").forecast_days(7)
    expected = week.summary_frame().query("mean > 0")
    ahead = SeriesForecaster().fit(y).forecast(len(expected))
    assert_allclose(ahead.summary_frame(), expected)
    assert_allclose(ahead.total(), week.total(), rtol=0.01)
    assert "Saturday, Sunday" in ahead.notes[1]


def test_values_are_final_and_zeros_are_values_unless_asked():
    y = wave(30 * 24 + 12, "h", 24, noise=3)[0].round()
    y.iloc[-3:] = 0
    ahead = SeriesForecaster().fit(y).forecast(2)
    assert ahead.summary_frame().index[0] == y.index[-1] + pd.Timedelta(hours=1)
    assert len(ahead.notes) == 1
    as_outage = SeriesForecaster(hours="auto").fit(y).forecast(2)
    assert any("outage" in note for note in as_outage.notes)
    assert as_outage.summary_frame()["median"].iloc[0] == pytest.approx(100, abs=10)
    assert (ahead.summary_frame()["upper"] - ahead.summary_frame()["lower"]).iloc[0] > 30


def test_hours_that_are_always_zero_do_not_narrow_the_others():
    y, _ = wave(40 * 24, "h", 24, noise=3)
    result = frame(y.where(y.index.hour >= 16, 0), 24)
    assert (result.iloc[:16] == 0).all(axis=None)
    assert (result["upper"] - result["lower"]).iloc[16:].mean() == pytest.approx(9.9, rel=0.2)


@pytest.mark.parametrize(("n", "freq", "season"), [(900, "h", 24), (120, "MS", 12)])
def test_gaps_are_unknown_and_whole_numbers_may_be_negative(n, freq, season):
    y, truth = wave(n, freq, season)
    gappy = (y - 100).round().iloc[:-6].sample(frac=0.8, random_state=1).sort_index()
    ahead = (
        SeriesForecaster()
        .fit(pd.concat([gappy.loc[: y.index[-8]], (y - 100).round().iloc[[-7]]]))
        .forecast(6)
    )
    assert_allclose(ahead.summary_frame()["median"], truth[-6:] - 100, atol=2.5)
    assert "no value" in ahead.notes[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda y: y.set_axis(y.index + pd.to_timedelta(np.arange(60) ** 2 % 7, "h")),
            r'resample\("D"\)',
        ),
        (lambda y: pd.concat([y, y.iloc[[5]]]), "several values for 2024-01-06"),
        (lambda y: y.rename({y.index[9]: pd.Timestamp("2204-01-10")}), "dated 2204-01-10"),
        (lambda y: y.iloc[:2], "needs 3"),
        (lambda y: y.astype(object).mask(y > 115, "lots"), "only numbers"),
        (lambda y: y.mask(y > 115, np.inf), "infinite"),
        (lambda y: y.set_axis([f"row {n}" for n in range(60)]), "dates or whole numbers"),
        (lambda y: y.iloc[:12].set_axis(y.index[:12].strftime("%d/%m/%Y")), "not a clear date"),
    ],
)
def test_bad_input_is_named_with_its_remedy(change, message):
    with pytest.raises(ValueError, match=message):
        SeriesForecaster().fit(change(wave(60, "D", 7)[0]))


def test_a_horizon_has_a_limit():
    model = SeriesForecaster().fit(wave(60, "D", 7)[0])
    for steps, message in ((100_001, "100,000 steps"), (4000, "3,660 days"), (0, "at least 1")):
        with pytest.raises(ValueError, match=message):
            model.forecast(steps)


@pytest.mark.parametrize(("n", "freq", "season"), [(150, "D", 7), (90, "MS", 12), (260, "h", 24)])
def test_regressors_and_events_are_learnt_and_a_missing_value_is_named(n, freq, season):
    y, truth = wave(n, freq, season)
    price = pd.Series(np.random.default_rng(1).uniform(0, 4, n), y.index)
    price.iloc[-4:] = 0.5, 3.5, 0.5, 3.5
    days = y.index.normalize().unique()
    dates = (
        days[[*range(4, len(days) - 4, max(len(days) // 9, 3)), -2]]
        if freq != "h"
        else days[[3, 7]]
    )
    effect = 25 * y.index.normalize().isin(dates) - 6 * price
    known = {"events": {"sale": dates}, "regressors": {"price": price.iloc[:-4]}}
    model = SeriesForecaster().fit((y + effect).iloc[:-4], **known)
    with pytest.raises(ValueError, match="'price' has no value for"):
        model.forecast(4)
    result = model.forecast(4, regressors=price.iloc[-4:].to_frame("price")).summary_frame()
    # In a series of many days an event multiplies, and here it adds.
    allowed = np.where(result.index.normalize().isin(dates), 12.5, 5)
    assert (np.abs(result["median"] - (truth + effect)[-4:]) < allowed).all()


def test_holidays_and_excluded_dates():
    y, truth = wave(560, "D", 7, start="2023-06-20")
    y[y.index.strftime("%m-%d").isin(["07-04", "12-25", "01-01"])] = 20
    y["2024-12-16":"2024-12-18"] = 900
    model = SeriesForecaster(holidays=dict.fromkeys([*y.index[y == 20]], "shut"))
    model.fit(y[:"2024-12-20"], exclude=y.index[y == 900])
    result = model.forecast(7).summary_frame()["median"]
    assert result["2024-12-25"] == pytest.approx(20, abs=12)
    assert result["2024-12-22"] == pytest.approx(pd.Series(truth, y.index)["2024-12-22"], abs=3)


def test_a_yearly_cycle_in_daily_values_is_used():
    y, _ = wave(1200, "D", 7)
    year = 40 * np.exp(-(((y.index.day_of_year - 95) / 12.0) ** 2))
    result = frame((y + year).iloc[:-45], 45)
    assert (
        np.abs(result["median"] - (y + year).iloc[-45:]).mean() < 0.4 * year[-45:].to_numpy().mean()
    )


@pytest.mark.parametrize(("n", "freq", "season"), [(700, "h", 24), (70, "MS", 12), (640, None, 24)])
def test_updates_do_not_depend_on_batches_and_outlast_a_save(n, freq, season, tmp_path):
    y = wave(n, freq or "h", season, **NEW_YORK)[0]
    y = y if freq else y.reset_index(drop=True)
    at_once = SeriesForecaster().fit(y.iloc[:-30]).update(y)
    SeriesForecaster().fit(y.iloc[:-30]).update(y.iloc[-30:-13].to_list()).save(tmp_path / "m")
    loaded = SeriesForecaster.load(tmp_path / "m").update(y.iloc[-20:])
    assert_frame_equal(loaded.forecast(5).summary_frame(), at_once.forecast(5).summary_frame())
    with pytest.raises(ValueError, match="correct=True"):
        loaded.update(y + 1)
    assert_allclose(loaded.update(y + 1, correct=True).forecast(5).summary_frame(), frame(y + 1, 5))
    with pytest.raises(ValueError, match=r"SeriesForecaster\.load"):
        IntradayForecaster.load(tmp_path / "m")


def test_a_random_walk_gets_intervals_that_grow_with_the_root_of_the_lead():
    walks = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 12)).cumsum(axis=0))
    ahead = SeriesForecaster().fit(walks).forecast(9)
    result = ahead.summary_frame()
    widths = (result["upper"] - result["lower"]).groupby(level=1).mean().to_numpy()
    assert widths == pytest.approx(3.29 * np.sqrt(np.arange(1, 10)), rel=0.15)
    totals = ahead.total()
    exact = 3.29 * np.sqrt(np.sum(np.arange(1, 10) ** 2))
    assert (totals["upper"] - totals["lower"]).mean() == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize("seed", range(10))
def test_any_small_messy_series_gives_ordered_finite_figures(seed):
    rng = np.random.default_rng(seed)
    n, freq = rng.integers(8, 200), rng.choice(["D", "h", "MS", "W"])
    values = rng.poisson(10 ** rng.uniform(-1, 2), n) * rng.choice([1, 1e-7, 1e9]) * (seed > 0)
    y = pd.Series(values, pd.date_range("2020-01-01", periods=n, freq=freq), dtype=float)
    ahead = SeriesForecaster().fit(y.mask(rng.random(n) < 0.1)).forecast(int(rng.integers(1, 30)))
    for figures in (ahead.summary_frame(), ahead.total().to_frame().T):
        assert np.isfinite(figures).all(axis=None)
        assert (figures >= 0).all(axis=None)
        assert (np.diff(figures[["lower", "median", "upper"]], axis=1) >= 0).all()


def test_a_backtest_scores_what_was_forecast_at_each_origin():
    y = wave(66, "MS", 12)[0] + np.arange(66)
    model = SeriesForecaster()
    result = model.backtest(y, 4, n_windows=3, level=0.8)
    rows, scores = result.predictions().sort_index(), []
    for origin in (54, 58, 62):
        own = rows.loc["BAGUS", y.index[origin - 1]]
        expected = SeriesForecaster().fit(y.iloc[:origin]).forecast(4).summary_frame(0.8)
        assert_allclose(own[["median", "lower", "upper"]], expected.iloc[:, 1:])
        naive = rows.loc["seasonal naive", y.index[origin - 1]]["median"]
        assert_allclose(naive, y.iloc[origin - 12 : origin - 8])
        unit = y.iloc[:origin].diff(12).abs().mean()
        for median, lower, upper, actual in own.to_numpy():
            interval = upper - lower + 10 * max(lower - actual, actual - upper, 0)
            scores.append([abs(median - actual) / unit, interval / unit, lower <= actual <= upper])
    assert_allclose(result.table().loc["BAGUS"].iloc[:3], np.mean(scores, axis=0))
    assert not hasattr(model, "errors_")
    with pytest.raises(ValueError, match="fewer windows"):
        model.backtest(y, 12, n_windows=6)


def test_a_regressor_that_lacks_some_steps_warns():
    y = wave(60, "MS", 12)[0]
    with pytest.warns(exceptions.ForecastWarning, match="no value at 2 of 60"):
        SeriesForecaster().fit(y, regressors={"x": y.shift(2)})
