"""The forecaster inside sktime. `make test-sktime` runs all of its checks, which take minutes."""

import os

import holidays
import numpy as np
import pytest
from numpy.testing import assert_allclose
from waves import wave

from bagus.forecast import SeriesForecaster

pytest.importorskip("sktime")
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.series.boxcox import LogTransformer
from sktime.utils.estimator_checks import check_estimator

from bagus.forecast.sktime import BagusForecaster

Y = wave(60, "MS", 12)[0].to_period().rename("sales")
QUICK = [
    "test_constructor",
    "test_get_params",
    "test_clone",
    "test_update_with_exogenous_variables",
]


@pytest.mark.filterwarnings("ignore")
def test_sktimes_own_checks():
    chosen = None if os.environ.get("BAGUS_EVERY_CHECK") else QUICK
    results = check_estimator(
        BagusForecaster, tests_to_run=chosen, raise_exceptions=True, verbose=False
    )
    assert len(results) >= len(QUICK)


def test_it_gives_the_forecasters_figures_for_the_steps_asked():
    expected = SeriesForecaster().fit(Y).forecast(5).summary_frame(0.8).iloc[[1, 4]]
    model = BagusForecaster().fit(Y.iloc[:-6]).update(Y.iloc[-6:])
    assert list(model.predict([2, 5]).index) == list(expected.index)
    assert_allclose(model.predict([2, 5]), expected["median"])
    assert_allclose(model.predict_interval([2, 5], coverage=0.8), expected[["lower", "upper"]])
    assert_allclose(model.predict_quantiles([2, 5], alpha=[0.9]), expected[["upper"]])


def test_steps_count_from_the_cutoff_even_after_a_gap():
    y = Y.copy()
    y.iloc[-2:] = np.nan
    expected = SeriesForecaster().fit(y).forecast(3).summary_frame()["median"]
    assert_allclose(BagusForecaster().fit(y).predict([1]), expected.iloc[-1:])


@pytest.mark.parametrize("strategy", ["refit", "update"])
def test_it_works_in_a_pipeline_under_evaluate(strategy):
    windows = ExpandingWindowSplitter(fh=[1, 2, 3], initial_window=51, step_length=3)
    pipeline = LogTransformer() * BagusForecaster()
    scores = evaluate(pipeline, windows, Y, strategy=strategy, error_score="raise")
    assert len(scores) == 3
    assert scores.iloc[:, 0].max() < 0.03


def test_a_clone_keeps_a_holidays_object():
    y = wave(548, "D", 7, start="2023-01-01")[0]
    y[[day in holidays.US() for day in y.index]] -= 70
    model = BagusForecaster(holidays=holidays.US())
    for each in (model.clone(), (LogTransformer() * model).clone()):
        assert each.fit(y).predict([3])["2024-07-04"] < 60


@pytest.mark.parametrize("freq", ["bh", "B"])
def test_the_frequency_of_the_index_gives_the_next_steps(freq):
    y = wave(24 if freq == "bh" else 3, freq, 8, start="2024-01-03")[0]  # Wednesday to Friday
    expected = SeriesForecaster().fit(y).forecast(2).summary_frame()["median"]
    assert expected.index[0].day_name() == "Monday"
    assert_allclose(BagusForecaster().fit(y).predict([1, 2]), expected)
