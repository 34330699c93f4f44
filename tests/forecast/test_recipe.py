import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bagus import datasets, forecast


@pytest.mark.parametrize("model", ["star", "ar2", "circle", "random"])
def test_conditional_mean_equals_the_covariance_form_for_any_pattern(model):
    rng = np.random.default_rng(0)
    precision = datasets.make_precision(model, 12, random_state=0)
    covariance, mean = np.linalg.inv(precision), rng.normal(size=12)
    days = mean + datasets.make_samples(precision, 40, random_state=1)
    days[1:][rng.random((39, 12)) < 0.4] = np.nan
    days[1] = np.nan
    before = days.copy()

    filled = forecast.conditional_mean(mean, precision, days)

    assert_array_equal(days, before)
    for day, result in zip(days, filled, strict=True):
        seen = ~np.isnan(day)
        weights = np.linalg.solve(covariance[np.ix_(seen, seen)], (day - mean)[seen])
        assert_allclose(result, mean + covariance[:, seen] @ weights, atol=1e-9)
        assert_array_equal(result[seen], day[seen])


def test_conditional_mean_keeps_labels_and_takes_one_day_or_a_mean_per_day():
    precision = [[2.0, -1.0], [-1.0, 2.0]]
    days = pd.DataFrame({"a": [2, 4], "b": [None, None]}, index=["x", "y"], dtype="Float64")
    assert forecast.conditional_mean([0, 0], precision, days).loc["y", "b"] == pytest.approx(2)
    assert_allclose(forecast.conditional_mean([0, 0], precision, [2, np.nan]), [2, 1])
    assert_allclose(forecast.conditional_mean([[0, 0], [4, 7]], precision, days), [[2, 1], [4, 7]])


@pytest.mark.parametrize(
    ("mean", "precision", "day", "message"),
    [
        ([0], np.eye(2), [1, np.nan], "mean must have shape"),
        ([0, np.nan], np.eye(2), [1, np.nan], "mean must not hold NaN"),
        ([0, 0], np.eye(3), [1, np.nan], "2 x 2"),
        ([0, 0], [[1, 0.5], [0, 1]], [1, np.nan], "symmetric"),
        ([0, 0], [[1, 0], [0, -1]], [1, np.nan], "positive definite"),
        ([0, 0], np.eye(2), [np.inf, np.nan], "infinite"),
        ([0, 0], np.eye(2), ["many", np.nan], "only numbers"),
    ],
)
def test_conditional_mean_names_what_is_wrong(mean, precision, day, message):
    with pytest.raises(ValueError, match=message):
        forecast.conditional_mean(mean, precision, day)


def test_aafe_is_the_mean_absolute_error_of_each_interval():
    actual = pd.DataFrame({"07:00": [1, 3], "07:30": [np.nan, 5], "08:00": [np.nan, np.nan]})
    assert_allclose(forecast.aafe(actual.to_numpy(), [[2, 0, 0], [0, 1, 0]]), [2, 4, np.nan])
    assert forecast.aafe(actual, [2, 2, 2])["07:30"] == 3
    with pytest.raises(ValueError, match="one shape"):
        forecast.aafe(actual, [[1], [2]])
    with pytest.raises(ValueError, match="predicted has NaN"):
        forecast.aafe(actual, [np.nan, 1, 1])


def test_the_transform_and_its_inverse():
    assert_allclose(forecast.sqrt_transform([0, 2, 6, np.nan]), [0.5, 1.5, 2.5, np.nan])
    assert_allclose(forecast.inverse_sqrt_transform([-3, 0.2, 1.5, np.nan]), [0, 0, 2, np.nan])
    with pytest.raises(ValueError, match="negative"):
        forecast.sqrt_transform([3, -1])


def test_the_papers_sample_covariance_forecast_is_reproduced(real_data):
    roots = forecast.sqrt_transform(np.loadtxt(real_data("call-center-data.txt")))
    train, test = roots[:205], roots[205:]
    mornings = np.where(np.arange(102) < 51, test, np.nan)
    filled = forecast.conditional_mean(train.mean(0), np.linalg.inv(np.cov(train.T)), mornings)
    assert forecast.aafe(test, filled)[51:].mean() == pytest.approx(1.46, abs=0.01)
