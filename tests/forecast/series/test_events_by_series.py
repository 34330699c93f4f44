import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bagus.forecast import SeriesForecaster

WEEKS = pd.date_range("2022-01-03", periods=84, freq="W-MON", name="date")
DATES = {"a": WEEKS[[7, 20, 33, 51, 66, 81]], "b": WEEKS[[3, 15, 40, 58, 71, 83]]}
FLAGS = pd.DataFrame({name: WEEKS.isin(dates) for name, dates in DATES.items()}, WEEKS)
Y = 100 + 50 * FLAGS.assign(c=False) + np.random.default_rng(0).normal(0, 1, (84, 3))
ROWS = FLAGS.rename_axis(columns="shop").stack().rename("on").reset_index()
FORMS = {
    "dict": DATES,
    "dict of flags": dict(FLAGS.items()),
    "flags": FLAGS,
    "zeros and ones": FLAGS.astype(int).reset_index(),
    "long": ROWS.loc[ROWS["on"], ["shop", "date"]],
    "dates by id": ROWS[ROWS["on"]].set_index("shop")["date"],
    "long with flags": ROWS,
    "two levels": ROWS.set_index(["shop", "date"])["on"],
}


def assert_follows_y(ahead):
    assert_allclose(ahead.summary_frame()["median"], Y[80:].T.to_numpy().ravel(), atol=5)


@pytest.mark.parametrize("form", FORMS)
def test_each_series_has_its_own_dates(form):
    model = SeriesForecaster().fit(Y[:80], events={"promo": FORMS[form]})
    assert_follows_y(model.forecast(4))
    assert model._panel.inputs["c"].exogenous.events["promo"].size == 0


def test_later_dates_may_come_with_a_forecast_or_with_another_series_update():
    model = SeriesForecaster().fit(Y[:80], events={"promo": FLAGS[:80]})
    assert_follows_y(model.forecast(4, events={"promo": FLAGS[80:]}))
    assert_follows_y(model.update(Y[["c"]][:80], events={"promo": FLAGS[80:]}).forecast(4))


def test_a_new_series_holds_the_events_of_the_others():
    model = SeriesForecaster().fit(Y[["a", "b"]], events={"promo": DATES}).update(Y)
    assert model._panel.inputs["c"].exogenous.events["promo"].size == 0


def test_a_backtest_takes_them():
    each, alone = (
        SeriesForecaster().backtest(Y[["a"]], 4, n_windows=2, events={"promo": dates})
        for dates in ({"a": DATES["a"]}, DATES["a"])
    )
    assert str(each) == str(alone)


def test_one_of_several_id_columns_names_all_its_series():
    long = Y[:80].rename_axis(columns="shop").melt(ignore_index=False).reset_index()
    long = pd.concat([long.assign(item=item) for item in (1, 2)])
    model = SeriesForecaster(id_column=["item", "shop"]).fit(long, events={"promo": ROWS})
    medians = model.forecast(4).summary_frame()["median"]
    assert_allclose(medians, np.tile(Y[80:].T.to_numpy().ravel(), 2), atol=5)


@pytest.mark.parametrize(
    "promo",
    [
        {"a": DATES["a"], "z": DATES["b"]},
        FLAGS.rename(columns={"b": "z"}),
        pd.DataFrame({"shop": "z", "date": DATES["a"]}),
    ],
)
def test_an_unknown_series_is_refused(promo):
    with pytest.raises(ValueError, match="'promo' has dates for 'z', but the series are 'a'"):
        SeriesForecaster().fit(Y, events={"promo": promo})


def test_a_daily_series_without_dates_of_the_event_is_forecast():
    days = pd.date_range("2024-01-01", periods=84)
    y = Y.set_axis(days)
    model = SeriesForecaster().fit(y[:80], events={"promo": FLAGS.set_axis(days)})
    assert_follows_y(model.forecast(4))
