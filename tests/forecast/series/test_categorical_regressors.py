import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from bagus import datasets
from bagus.forecast import IntradayForecaster, SeriesForecaster

DAYS = pd.date_range("2022-01-03", periods=90)
LIFT = {"none": 0, "aisle": 30, "window": 70}


def shop(name="a", levels=tuple(LIFT), seed=0):
    rng = np.random.default_rng(seed)
    display = pd.Series(rng.choice(levels, len(DAYS)))
    y = 100 + display.map(LIFT) + rng.normal(0, 1, len(DAYS))
    return pd.DataFrame({"store": name, "date": DAYS, "sales": y, "display": display})


def medians(model, display):
    ahead = model.forecast(len(display), regressors={"display": display})
    return ahead.summary_frame()["median"]


TABLE = shop()
BY_DATE = TABLE.set_index("date")
FORMS = {
    "column": (TABLE, ["display"]),
    "column without ids": (TABLE.drop(columns="store"), "display"),
    "category": (TABLE.astype({"display": "category"}), ["display"]),
    "object": (TABLE.astype({"display": object}), ["display"]),
    "table": (BY_DATE["sales"], BY_DATE[["display"]]),
    "long table": (TABLE.drop(columns="display"), TABLE.drop(columns="sales")),
    "long table in a dict": (TABLE.iloc[:, :3], {"display": TABLE.drop(columns="sales")}),
    "Series": (BY_DATE["sales"], {"display": BY_DATE["display"]}),
    "list": (BY_DATE["sales"], {"display": TABLE["display"].tolist()}),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_level_has_its_own_effect(form):
    y, regressors = FORMS[form]
    model = SeriesForecaster().fit(y, regressors=regressors)
    assert_allclose(medians(model, ["window", "none", "aisle"]), [170, 100, 130], atol=3)


def test_components_have_one_column_for_all_levels():
    parts = SeriesForecaster().fit(TABLE, regressors=["display"]).components()
    assert [name for name in parts if "display" in name] == ["display"]
    assert np.std(parts["display"].to_numpy() - TABLE["display"].map(LIFT)) < 2


def test_all_series_hold_all_levels_also_those_that_an_update_brings():
    few = ["none", "aisle"]
    table = pd.concat([shop("a", few)[:60], shop("b", ["none"], 1)])
    model = SeriesForecaster().fit(table, regressors=["display"])
    model.update(shop("a", seed=2)[60:], regressors=["display"])
    a, b = (model._panel.inputs[name].exogenous.regressors for name in "ab")
    assert list(a) == list(b) == ["display=aisle", "display=none", "display=window"]
    assert not a["display=window"].values[:60].any()
    assert b["display=window"].values.tolist() == [[0]] * 90
    assert_allclose(medians(model, ["window"])["a"], 170, atol=4)


def test_a_level_given_for_a_forecast_replaces_the_one_held():
    model = SeriesForecaster().fit(BY_DATE["sales"][:-1], regressors=BY_DATE[["display"]])
    for level, lift in LIFT.items():
        assert_allclose(medians(model, [level]), 100 + lift, atol=3)


def test_categories_that_are_numbers_stay_categories_when_saved(tmp_path):
    codes = BY_DATE["display"].map({"none": 2, "aisle": 3, "window": 1}).astype("category")
    model = SeriesForecaster().fit(BY_DATE["sales"], regressors={"display": codes})
    model.save(tmp_path / "model")
    loaded = SeriesForecaster.load(tmp_path / "model")
    assert_allclose(medians(loaded, [1.0, 2.0, 3.0]), [170, 100, 130], atol=3)
    with pytest.raises(ValueError, match="has never been '4'"):
        medians(loaded, [4])


def test_an_unknown_level_and_a_blank_are_refused_by_the_regressors_name():
    model = SeriesForecaster().fit(TABLE, regressors=["display"])
    with pytest.raises(ValueError, match=r"'display' has never been 'roof'.*'aisle', 'none'"):
        medians(model, ["none", "roof"])
    with pytest.raises(ValueError, match="'display' has no value for"):
        medians(model, ["none", " "])


def test_blanks_in_the_past_are_unknown_and_are_reported_once():
    table = TABLE.astype({"display": object})
    table.loc[[3, 9, 20], "display"] = ["", None, " "]
    with pytest.warns(UserWarning, match="'display' has no value at 3 of 90") as caught:
        SeriesForecaster().fit(table, regressors=["display"])
    assert len(caught) == 1


def test_free_text_is_refused():
    table = TABLE.assign(remark=[f"order no. {n}" for n in range(90)])
    with pytest.raises(ValueError, match="'remark' has 90 different values"):
        SeriesForecaster().fit(table.drop(columns="display"), regressors=["remark"])


def test_numbers_saved_as_text_are_numbers():
    lift = BY_DATE["display"].map(LIFT)
    first, second = (
        SeriesForecaster().fit(BY_DATE["sales"], regressors={"display": each})
        for each in (lift, lift.astype(str))
    )
    assert medians(first, [50]).equals(medians(second, ["50"]))
    with pytest.raises(ValueError, match="has held numbers"):
        medians(first, ["aisle"])
    with pytest.raises(ValueError, match=r"numbers as text, but '\d+%'"):
        SeriesForecaster().fit(BY_DATE["sales"], regressors={"cut": lift.astype(str) + "%"})


def test_a_table_of_days_takes_categories_by_date(tmp_path):
    calls = datasets.make_call_center(90, 6, random_state=0)
    weather = pd.Series(np.random.default_rng(0).choice(["dry", "storm"], 90), calls.index)
    calls = calls.mul(1 + 0.6 * (weather == "storm"), axis=0).round()
    model = IntradayForecaster().fit(calls, regressors={"weather": weather})
    model.save(tmp_path / "model")

    def ahead(model, level):
        return model.forecast(regressors={"weather": {model.next_date_: level}})

    ratio = ahead(model, "storm").total()["mean"] / ahead(model, "dry").total()["mean"]
    assert ratio == pytest.approx(1.6, abs=0.15)
    loaded = IntradayForecaster.load(tmp_path / "model")
    assert_frame_equal(*(ahead(each, "dry").summary_frame() for each in (model, loaded)))
    with pytest.raises(ValueError, match="'weather' has never been 'fog'"):
        ahead(model, "fog")
