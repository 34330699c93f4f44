import io
import warnings

import pytest

from bagus import datasets, forecast


def test_totals_so_far_are_questioned_and_counts_are_not():
    calls = datasets.make_call_center(6, 12, random_state=0)
    with pytest.warns(UserWarning, match="as if each were the total so far"):
        forecast.read_arrivals(io.StringIO(calls.cumsum(axis=1).to_csv()), verbose=False)
    with warnings.catch_warnings(action="error"):
        forecast.read_arrivals(io.StringIO(calls.to_csv()), verbose=False)
