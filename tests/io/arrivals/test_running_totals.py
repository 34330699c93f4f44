"""Counts that are totals so far, and zeros that pad the days to come."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bagus import datasets, forecast

CALLS = datasets.make_call_center(15, 12, random_state=0)


def read(table, **options):
    return forecast.read_arrivals(io.StringIO(table.to_csv()), verbose=False, **options)


@pytest.mark.parametrize("n_intervals", [6, 12])
@pytest.mark.parametrize("is_long", [False, True])
def test_totals_so_far_are_turned_into_counts(is_long, n_intervals):
    calls = CALLS.iloc[:, :n_intervals]
    totals = calls.cumsum(axis=1)
    table = totals.stack().rename_axis(["date", "time"]).rename("calls") if is_long else totals
    with pytest.warns(UserWarning, match="total so far"):
        assert_array_equal(read(table), calls)
    assert_array_equal(read(table, cumulative=False), totals)
    assert_array_equal(read(table, cumulative=True), calls)


def test_counts_are_left_as_they_are():
    assert_array_equal(read(CALLS), CALLS)


@pytest.mark.parametrize("absent", [None, "zero"])
@pytest.mark.parametrize("n_days", [1, 8])
def test_days_of_zeros_at_the_end_are_still_to_come(n_days, absent):
    dates = pd.bdate_range(CALLS.index[0], periods=len(CALLS) + n_days, name="date")
    padded = CALLS.reindex(dates, fill_value=0)
    with pytest.warns(UserWarning, match="still to come"):
        history = read(padded, absent=absent)
    assert_array_equal(history.dropna(how="all"), CALLS)
    assert forecast.IntradayForecaster().fit(history).forecast().date == dates[len(CALLS)]
    assert_array_equal(read(padded, last_zeros="real"), padded)
