"""A backtest's scores, on a day whose errors are known."""

import numpy as np
import pytest

from bagus.forecast import backtest


def test_errors_that_cancel_count_in_the_intervals_but_not_in_the_total(quick):
    # A series that never varies is forecast exactly, so the last day's errors are those added.
    load = np.full((31, 4), 100.0)
    load[-1] += [12, -9, 4, -2]
    result = backtest(load, 0, 30, forecaster=quick(transform="none"), methods=[])
    scores = result.table().iloc[0]
    assert scores["total_mae"] == pytest.approx(12 - 9 + 4 - 2)
    assert scores["mae"] == pytest.approx((12 + 9 + 4 + 2) / 4)
    assert scores["rmse"] == pytest.approx(np.sqrt((144 + 81 + 16 + 4) / 4))
