"""Many series in one table: their names, their failures, their workers and their sum."""

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from waves import as_long, wave

from bagus import exceptions
from bagus.forecast import SeriesForecaster

NAMES = ["north", "$x^{", "_south"]
WIDE = pd.DataFrame({name: (n + 1) * wave(48, "MS", 12, seed=n)[0] for n, name in enumerate(NAMES)})
LONG = as_long(WIDE)
RENAMED = LONG.set_axis(["month", "shop", "sales"], axis=1)


@pytest.fixture(scope="module")
def expected():
    return SeriesForecaster().fit(WIDE).forecast(3).summary_frame()


def test_without_cross_learning_each_series_is_forecast_as_if_alone(expected, tmp_path):
    parts = {n: SeriesForecaster().fit(y).forecast(3).summary_frame() for n, y in WIDE.items()}
    SeriesForecaster(cross_learning=False).fit(WIDE[:-1]).save(tmp_path / "model")
    apart = SeriesForecaster.load(tmp_path / "model").update(WIDE).forecast(3).summary_frame()
    assert_allclose(apart, pd.concat(parts), rtol=1e-12)
    assert not np.allclose(apart, expected, rtol=1e-4)


@pytest.mark.parametrize(
    "table",
    [
        WIDE,
        WIDE.reset_index(),
        LONG,
        RENAMED,
        RENAMED.set_index(["shop", "month"])["sales"],
        pl.from_pandas(RENAMED).with_columns(pl.col("month").cast(pl.Date)),
        pa.table(LONG),
    ],
    ids=["wide", "dates in a column", "long", "long by type", "two levels", "polars", "Arrow"],
)
def test_every_table_gives_the_same_forecasts(table, expected):
    result = SeriesForecaster().fit(table).forecast(3).summary_frame()
    assert list(result.index) == list(expected.index)
    assert_allclose(result, expected)


def test_columns_that_could_have_two_roles_are_asked_for(expected):
    table = RENAMED.assign(shop=RENAMED["shop"].map(NAMES.index), price=1.5)
    with pytest.raises(ValueError, match="id_column"):
        SeriesForecaster().fit(table.assign(shop=1))
    with pytest.raises(ValueError, match="value_column"):
        SeriesForecaster(id_column="shop").fit(table)
    result = SeriesForecaster(id_column="shop").fit(table, value_column="sales").forecast(3)
    assert result.summary_frame().index.names == ["shop", "month"]
    assert_allclose(result.summary_frame(), expected)


def test_a_long_tables_other_columns_are_regressors_only_if_named():
    price = np.random.default_rng(0).uniform(0, 4, len(LONG))
    table = LONG.assign(price=price, y=LONG["y"] - 30 * price)
    known = table.assign(y=table["y"].where(table["ds"] < WIDE.index[-2]))
    with pytest.warns(exceptions.ForecastWarning, match=r"regressors=\['price'\]"):
        SeriesForecaster().fit(known)
    result = SeriesForecaster().fit(known, regressors=["price"]).forecast(2).summary_frame()
    assert_allclose(result["median"], table["y"][known["y"].isna()], atol=12)


def test_one_that_fails_is_reported_and_the_rest_stand(expected, tmp_path):
    with pytest.warns(exceptions.ForecastWarning, match="1 of 4 series failed. For 'empty'"):
        model = SeriesForecaster().fit(WIDE.assign(empty=np.nan))
    model.save(tmp_path / "model")
    ahead = SeriesForecaster.load(tmp_path / "model").forecast(3)
    assert_allclose(ahead.summary_frame(), expected)
    assert list(ahead.errors) == ["empty"]
    assert "For 'empty': Left out" in ahead.notes[-1]
    with pytest.raises(ValueError, match="sum would lack 'empty'"):
        ahead.aggregate()
    whole = ahead.aggregate(ahead.total().index).summary_frame()
    assert_allclose(whole["mean"], expected["mean"].groupby(level=1).sum())
    with pytest.raises(ValueError, match="Every series failed"):
        SeriesForecaster().fit(WIDE.iloc[:2])


def test_a_failed_update_holds_its_series_back_until_it_is_mended():
    model = SeriesForecaster().fit(WIDE.iloc[:-2])
    with pytest.warns(exceptions.ForecastWarning, match="differs"):
        model.update(WIDE.assign(north=WIDE["north"] + 1))
    assert list(model.forecast(1).total().index) == NAMES[1:]
    model.update(WIDE.assign(new=WIDE["north"]))
    assert list(model.forecast(1).total().index) == [*NAMES, "new"]


def related(correlation, k=8, n=160):
    rng = np.random.default_rng(0)
    errors = np.sqrt(correlation) * rng.normal(size=(n, 1))
    errors = errors + np.sqrt(1 - correlation) * rng.normal(size=(n, k))
    return pd.DataFrame(100 + errors, pd.date_range("2020-01-05", periods=n, freq="W"))


@pytest.mark.parametrize("correlation", [0.0, 0.6])
def test_the_sums_interval_is_as_wide_as_the_errors_correlation_makes_it(correlation):
    ahead = SeriesForecaster().fit(related(correlation)).forecast(4)

    def width(forecast):
        return forecast.summary_frame().eval("upper - lower").mean()

    alone = width(ahead)
    assert width(ahead.aggregate()) / alone == pytest.approx(
        np.sqrt(8 + 56 * correlation), rel=0.15
    )
    assert width(ahead.aggregate([0, 1])) / alone == pytest.approx(
        np.sqrt(2 + 2 * correlation), rel=0.15
    )
    assert width(ahead.aggregate(independent=True)) / alone == pytest.approx(np.sqrt(8), rel=0.1)
    sums = ahead.summary_frame()["mean"].groupby(level=1).sum()
    assert_allclose(ahead.aggregate().summary_frame()["mean"], sums)
    paths = ahead.simulate(2000, random_state=0).T.groupby(level=1).sum().T
    spread = (paths.quantile(0.95) - paths.quantile(0.05)).mean()
    assert spread == pytest.approx(width(ahead.aggregate()), rel=0.08)


def test_series_that_offset_each_other_have_a_narrow_sum_among_others_that_do_not():
    table = related(0.0)
    table[1] = 200 - table[0] + 0.3 * (table[1] - 100)
    ahead = SeriesForecaster().fit(table).forecast(2)
    offset, other = (
        ahead.aggregate(x).summary_frame().eval("upper - lower") for x in ([0, 1], [2, 3])
    )
    assert (offset < 0.5 * other).all()


def test_a_sum_needs_common_times():
    table = pd.concat([LONG[LONG["unique_id"] != "north"], LONG[LONG["unique_id"] == "north"][:-2]])
    model = SeriesForecaster().fit(table)
    with pytest.raises(ValueError, match="no time to come in common"):
        model.forecast(2).aggregate()
    assert len(model.forecast(5).aggregate().summary_frame()) == 3
    with pytest.raises(ValueError, match="no series 'west'"):
        model.forecast(2).aggregate(["north", "west"])


def test_names_stay_text_in_plots_and_summaries():
    model = SeriesForecaster().fit(WIDE.rename(columns={"north": "<b>"}))
    axes = model.forecast(3).plot()
    axes[0].figure.canvas.draw()
    assert [ax.get_title("left") for ax in axes] == ["<b>", r"\$x^{", " _south"]
    assert "&lt;b&gt;" in model.summary().as_html()
    assert "Theta" in str(model.summary("<b>"))


def test_a_backtest_of_many_apart_is_the_mean_of_their_own():
    result = SeriesForecaster(cross_learning=False).backtest(LONG, 3, n_windows=2)
    own = [SeriesForecaster().backtest(y, 3, n_windows=2).table() for _, y in WIDE.items()]
    assert_allclose(result.table(), np.mean(own, axis=0))


def test_two_dask_workers_give_the_same_results_from_only_their_own_series(expected, monkeypatch):
    distributed = pytest.importorskip("distributed")
    from joblib import _dask

    sent, submit = [], _dask.Batch.__init__

    def record(self, tasks):
        sent.extend(call[1][1] for call in tasks)
        submit(self, tasks)

    monkeypatch.setattr(_dask.Batch, "__init__", record)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        result = SeriesForecaster(n_jobs=2).fit(LONG).forecast(3).summary_frame()
    assert_frame_equal(result.rename_axis([None, None]), expected.rename_axis([None, None]))
    given = [[each for each in task if isinstance(each, pd.Series)] for task in sent[:3]]
    assert sorted(series.sum() for (series,) in given) == pytest.approx(sorted(WIDE.sum()))
