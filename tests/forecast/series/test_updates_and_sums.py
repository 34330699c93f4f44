"""An update loses nothing that it is given, and a sum counts each part once."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from waves import as_long, wave

from bagus import Bagus, datasets, exceptions
from bagus.forecast import IntradayForecaster, SeriesForecaster

pytestmark = pytest.mark.usefixtures("fixed_prior")


def assert_same(first, second, steps=3):
    tables = (model.forecast(steps).summary_frame() for model in (first, second))
    assert_frame_equal(*tables, rtol=1e-10, atol=0)


def shops(n_series, n=60, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.uniform(50, 200, n_series) + rng.normal(0, 10, (n, n_series))
    return pd.DataFrame(values, pd.date_range("2018-01-01", periods=n, freq="MS")).add_prefix("s")


@pytest.mark.parametrize(("level", "unit"), [(1e7, 1), (0, 1e-10)])
@pytest.mark.parametrize("freq", ["MS", "D"])
def test_a_correction_is_told_by_the_series_own_changes(freq, level, unit):
    y = level + unit * wave(60, freq, 6)[0]
    right = y + 4 * unit * (np.arange(60) > 50)
    with pytest.raises(ValueError, match="correct=True"):
        SeriesForecaster().fit(y).update(right)
    assert_same(
        SeriesForecaster().fit(y).update(right, correct=True), SeriesForecaster().fit(right)
    )


def test_rounding_is_no_correction():
    y = wave(60, "MS", 6)[0]
    assert_same(SeriesForecaster().fit(y).update(y.astype("float32")), SeriesForecaster().fit(y))


def test_corrections_of_days_and_of_their_regressors_are_taken():
    load = 1e7 + datasets.make_call_center(30, 4, random_state=0) / 7
    x = pd.Series(
        np.random.default_rng(0).normal(size=60), pd.date_range(load.index[0], periods=60)
    )
    right = load.add(20 * x[load.index], axis=0)
    expected = IntradayForecaster(Bagus()).fit(right, regressors={"x": x}).forecast()
    for wrong, wrong_x in ((load, x), (right, x[::-1].set_axis(x.index))):
        model = IntradayForecaster(Bagus()).fit(wrong, regressors={"x": wrong_x})
        model.update(right, regressors={"x": x}, correct=wrong is load)
        assert_frame_equal(model.forecast().summary_frame(), expected.summary_frame(), rtol=1e-10)


@pytest.mark.parametrize("refit_every", [20, None])
@pytest.mark.parametrize("freq", ["MS", "D"])
def test_a_corrected_regressor_or_a_past_event_is_learnt(freq, refit_every):
    y = wave(80, freq, 6)[0]
    x = pd.Series(np.random.default_rng(1).normal(size=80), y.index)
    y = (y + 9 * x + 25 * (np.arange(80) % 11 == 0))[:-3]
    known = {"regressors": {"x": x}, "events": {"sale": x.index[::11]}}
    for wrong in (
        {"regressors": {"x": x[::-1].set_axis(x.index)}},
        {"events": {"sale": x.index[:1]}},
    ):
        model = SeriesForecaster(refit_every=refit_every).fit(y, **known | wrong)
        assert_same(model.update(y, **known), SeriesForecaster().fit(y, **known))


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("gap", [slice(38, 40), slice(0, 2)])
def test_gaps_at_either_end_keep_later_values_in_place(gap, dated, tmp_path):
    y = wave(48, "MS", 4)[0]
    y.iloc[gap] = np.nan
    y = y if dated else y.reset_index(drop=True)
    for later in (y[40:], y):
        SeriesForecaster().fit(y[:40]).save(tmp_path / "model")
        model = SeriesForecaster.load(tmp_path / "model").update(later.to_numpy())
        assert_same(model, SeriesForecaster().fit(y))


def test_an_update_keeps_the_step_or_is_refused():
    y = wave(100, "D", 7)[0]
    model = SeriesForecaster().fit(y.where(np.arange(100) % 2 == 0)[:90])
    assert model.update(y[90::2]).step_ == "1 day"
    weekly = SeriesForecaster().fit(y[:70:7])
    with pytest.raises(ValueError, match="step is 1 week, and the new times would make that 1 day"):
        weekly.update(y[70:])
    assert weekly.update(y[70::7]).step_ == "1 week"


@pytest.mark.parametrize("alone", [False, True])
def test_a_young_series_gathers_its_values_across_saves(alone, tmp_path):
    table = shops(2, 30)
    table.iloc[:24, 1] = np.nan
    with pytest.warns(exceptions.ForecastWarning, match="It has 1 values"):
        SeriesForecaster().fit(table[:25]).save(tmp_path / "model")
    model, rows = SeriesForecaster.load(tmp_path / "model"), table[["s1"]] if alone else table
    with pytest.warns(exceptions.ForecastWarning, match="It has 2 values"):
        model.update(rows[25:26])
    for row in range(26, 30):
        model.update(rows[row : row + 1])
    table.iloc[25:, 0] *= np.nan if alone else 1
    assert_same(model, SeriesForecaster().fit(table))


def test_a_series_that_could_not_be_fitted_is_mended_by_giving_it_again():
    long = as_long(shops(2))
    with pytest.warns(exceptions.ForecastWarning, match="several values"):
        model = SeriesForecaster().fit(pd.concat([long, long[-1:]]))
    assert_same(model.update(long), SeriesForecaster().fit(long))


def test_later_values_do_not_displace_those_of_a_series_that_could_not_be_fitted():
    table = shops(2)
    spoilt = table.copy()
    spoilt.iloc[3, 1] = 0
    with pytest.warns(exceptions.ForecastWarning, match="no log"):
        model = SeriesForecaster(transform="log").fit(spoilt[:20])
    with pytest.warns(exceptions.ForecastWarning, match="no log"):
        model.update(table[20:])
    later = shops(2, 120)[60:][["s1"]]
    with pytest.raises(ValueError, match="Give them alike"):
        model.update(later.tz_localize("UTC"))
    assert_same(model.update(table[3:4][["s1"]]), SeriesForecaster(transform="log").fit(table))


def test_a_list_of_a_regressors_values_goes_with_the_steps():
    price = pd.Series(np.random.default_rng(1).uniform(0, 4, 62), wave(62, "MS", 12)[0].index)
    y = wave(60, "MS", 12)[0] - 8 * price[:60]
    expected = SeriesForecaster().fit(y, regressors={"price": price}).forecast(2).summary_frame()
    model = SeriesForecaster().fit(y[:50], regressors={"price": list(price[:50])})
    model.update(y[50:], regressors={"price": list(price[50:60])})
    assert_frame_equal(
        model.forecast(2, regressors={"price": list(price[60:])}).summary_frame(), expected
    )
    with pytest.raises(ValueError, match="3 values with no times, for 2 steps"):
        model.forecast(2, regressors={"price": [1, 2, 3]})
    with pytest.raises(ValueError, match="given for none of the steps"):
        model.update(y, regressors={"price": price}).forecast(2, regressors={"price": price[:9]})


def test_a_regressors_series_are_matched_by_name_or_named():
    prices = shops(2, seed=1).set_axis([1, 2], axis=1)
    y = (shops(2).set_axis([1, 2], axis=1) + 3 * prices)[:-3]
    expected = SeriesForecaster().fit(y, regressors={"price": prices})
    assert_same(
        SeriesForecaster().fit(y, regressors={"price": prices.rename(columns=str)}), expected
    )
    with pytest.raises(ValueError, match="values for 'x1', 'x2', but the series are 1, 2"):
        SeriesForecaster().fit(y, regressors={"price": prices.add_prefix("x")})
    with pytest.warns(exceptions.ForecastWarning, match="none are given for 2"):
        SeriesForecaster().fit(y, regressors={"price": prices.rename(columns={2: "two"})})


def test_several_id_columns_name_a_series_together(tmp_path):
    wide, ids = shops(4), ["store", "item"]
    names = pd.MultiIndex.from_product([["north", "south"], [1, 2]], names=ids)
    table = as_long(wide).assign(**{x: names.get_level_values(x).repeat(60) for x in ids})
    table = table.drop(columns="unique_id")
    assert list(SeriesForecaster().fit(table).step_) == list(names)
    SeriesForecaster(id_column=ids).fit(table[table["ds"] < "2022"]).save(tmp_path / "model")
    model = SeriesForecaster.load(tmp_path / "model").update(table)
    ahead, expected = model.forecast(2), SeriesForecaster().fit(wide).forecast(2)
    assert ahead.summary_frame().index.names == model.components().index.names == [*ids, "ds"]
    assert_allclose(ahead.summary_frame(), expected.summary_frame())
    assert ahead.total().index.equals(names)
    assert_allclose(ahead.aggregate(names[:2]).total(), expected.aggregate(["s0", "s1"]).total())
    assert ahead.plot(series=("south", 1)).get_title("left") == "south / 1"
    assert model.backtest(table, 2, n_windows=1).by_series().index.names == [*ids, "method"]

    by_item = table[table["store"] == "north"].drop(columns="store").rename(columns={"y": "x"})
    parts = SeriesForecaster(id_column=ids).fit(table, regressors=by_item).components()
    assert_allclose(parts["x"].xs(("north", 2)), wide["s1"] - wide["s1"].mean(), atol=1e-4)


def sum_of(table):
    return SeriesForecaster(cross_learning=False).fit(table).forecast(1).aggregate()


@pytest.mark.parametrize("shift", [0, -120], ids=["positive", "signed"])
@pytest.mark.parametrize(
    "totals",
    [
        lambda t: {"Total": t.sum(axis=1)},
        lambda t: {"Company": t.sum(axis=1).round()},
        lambda t: {"East": t["s0"] + t["s1"], "West": t["s2"] + t["s3"], "UK": t.sum(axis=1)},
    ],
    ids=["named", "rounded", "levels"],
)
def test_totals_are_left_out_of_a_sum(totals, shift):
    parts = shops(4) + shift
    parts.iloc[:20, 3] = np.nan
    totals = totals(parts.fillna(0))
    whole = sum_of(parts.assign(**totals))
    table, plain = whole.summary_frame(), sum_of(parts).summary_frame()
    assert_allclose(table["mean"], plain["mean"])
    assert_allclose(table, plain, atol=0.08 * (plain["upper"] - plain["lower"]).item())
    assert all(repr(name) in whole.notes[-1] for name in totals)


def test_totals_are_found_among_more_series_than_times():
    parts = shops(12, 9)
    with_total = sum_of(parts.assign(UK=parts.sum(axis=1)))
    assert_allclose(with_total.total(), sum_of(parts).total(), rtol=0.01)
    levels = {"East": parts.iloc[:, :6].sum(axis=1), "West": parts.iloc[:, 6:].sum(axis=1)}
    with pytest.raises(ValueError, match="'UK' seems to be a total"):
        sum_of(parts.assign(UK=parts.sum(axis=1), **levels))


def test_a_total_of_more_than_its_parts_is_asked_about_and_a_lookalike_is_added():
    parts = shops(3)
    with pytest.raises(ValueError, match="'Total' seems to be a total"):
        sum_of(parts.assign(Total=parts.sum(axis=1) + shops(1, seed=1)["s0"]))
    others = {"Total Cereal": parts["s0"] / 10 + 1, "big": parts.sum(axis=1)[::-1].to_numpy()}
    assert "sum of 5 series" in sum_of(parts.assign(**others)).notes[0]
