"""pandas, polars and Arrow give the same results, with their names and times."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from bagus import Bagus, BagusIC, JointBagus, SparseBagus, baselines, datasets, forecast

X = pd.DataFrame(datasets.make_samples(datasets.make_precision("ar2", 5), 120, random_state=0))
X.columns = list("abcde")
SITES = pd.DataFrame({"site": ["p", "q", "r"] * 40, "age": np.linspace(20, 60, 120)})
CALLS = datasets.make_call_center(30, 6, random_state=0).rename_axis("date")
LONG = CALLS.stack().rename_axis(["date", "time"]).rename("calls").reset_index()
STAMPED = pd.DataFrame(
    {"at": pd.to_datetime(LONG["date"].astype(str) + " " + LONG["time"]), "n": LONG["calls"]}
)


@pytest.fixture(
    params=[pl.from_pandas, lambda t: pl.from_pandas(t).lazy(), pa.table],
    ids=["polars", "lazy", "Arrow"],
)
def convert(request):
    return request.param


@pytest.mark.parametrize("kind", [Bagus, SparseBagus, lambda: baselines.GLasso(0.1)])
def test_every_estimator_keeps_the_names(kind, convert):
    model, expected = kind().fit(convert(X)), kind().fit(X)
    assert_frame_equal(model.edges(), expected.edges())
    assert model.score(convert(X)) == expected.score(X)


def test_covariates_groups_and_covariances_may_be_of_any_library(convert):
    indexed = X.set_axis(range(500, 620))
    expected = Bagus().fit(X, covariates=SITES).covariate_coefficients_
    assert_frame_equal(
        Bagus().fit(indexed, covariates=convert(SITES)).covariate_coefficients_, expected
    )
    joint = JointBagus().fit(convert(X), convert(SITES[["site"]]))
    assert list(joint.groups_) == ["p", "q", "r"]
    assert set(joint.edges()["source"]) <= set("abcde")
    from_matrix = BagusIC().fit_covariance(convert(X.cov().reset_index(drop=True)), 120)
    assert_frame_equal(from_matrix.edges(), BagusIC().fit_covariance(X.cov(), 120).edges())


def test_a_column_of_dates_is_no_variable_and_a_null_is_missing(convert):
    with pytest.raises(ValueError, match="'day' is not numeric"):
        Bagus().fit(convert(X.assign(day=pd.date_range("2024-01-01", periods=120))))
    gappy = (10 * X).round().astype("Int64").mask(X > 1)
    assert_allclose(Bagus().fit(convert(gappy)).precision_, Bagus().fit(gappy).precision_)


def total(history, **known):
    return forecast.IntradayForecaster(Bagus()).fit(history, **known).forecast()


@pytest.mark.parametrize(
    "table",
    [
        CALLS.reset_index(),
        CALLS.set_axis(CALLS.index.strftime("%Y%m%d").astype(int)).reset_index(),
        LONG,
        STAMPED,
    ],
    ids=["wide", "numbered dates", "long", "stamped"],
)
def test_a_history_may_be_wide_or_long(table, convert):
    rest, expected = total(convert(table)), total(CALLS)
    assert rest.date == expected.date
    assert_frame_equal(rest.summary_frame(), expected.summary_frame())


def test_a_series_by_time_is_a_history_and_days_to_add():
    y = STAMPED.set_index("at")["n"]
    model = forecast.IntradayForecaster(Bagus()).fit(y.iloc[:150]).update(y.iloc[150:-3])
    expected = forecast.IntradayForecaster(Bagus()).fit(CALLS.iloc[:25]).update(CALLS.iloc[25:-1])
    assert_allclose(
        model.forecast().summary_frame(), expected.forecast(CALLS.iloc[-1, :3]).summary_frame()
    )


def test_a_regressor_keeps_its_dates(convert):
    heat = pd.Series(
        np.random.default_rng(0).normal(size=50), pd.date_range("2024-01-01", periods=50)
    )
    history = CALLS.mul(np.exp(0.3 * heat[CALLS.index]), axis=0).round()
    table = convert(heat.rename("heat").rename_axis("date").reset_index())
    expected = total(history, regressors={"heat": heat}).summary_frame()
    assert_frame_equal(total(history, regressors={"heat": table}).summary_frame(), expected)
    assert_frame_equal(total(history, regressors=table).summary_frame(), expected)


def test_polars_needs_no_pyarrow_and_keeps_its_time_zone(monkeypatch):
    table = pl.from_pandas(STAMPED).with_columns(pl.col("at").dt.replace_time_zone("Asia/Tokyo"))
    monkeypatch.setattr(pl.DataFrame, "to_pandas", None)
    assert list(total(table).summary_frame().index) == list(CALLS.columns)


@pytest.mark.parametrize(
    "table",
    [
        CALLS,
        LONG,
        STAMPED.set_index("at")["n"],
        LONG.assign(time=pd.to_timedelta(LONG["time"] + ":00")),
        LONG.pivot_table(index="date", columns="time", values=["calls"]),
        pl.from_pandas(STAMPED),
        pa.table(LONG),
    ],
    ids=["wide", "long", "Series", "durations", "pivot", "polars", "Arrow"],
)
def test_the_reader_takes_a_table_in_memory(table):
    result = forecast.read_arrivals(table, verbose=False)
    assert list(result.index) == list(CALLS.index)
    assert list(result.columns) == list(CALLS.columns)
    assert_allclose(result, CALLS)


def test_a_layout_that_cannot_be_read_is_told_of_that_way_out(tmp_path):
    (tmp_path / "odd.csv").write_text("agent,calls\nx,1\ny,2\n")
    with pytest.raises(ValueError, match="give that table to read_arrivals"):
        forecast.read_arrivals(tmp_path / "odd.csv")
