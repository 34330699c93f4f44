"""The rivals of case_studies/backtests.py are what they claim to be, and never look ahead."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bagus import datasets, forecast

CALLS = datasets.make_call_center(45, 8, random_state=0)
ROOTS = forecast.sqrt_transform(CALLS.to_numpy())


@pytest.fixture
def rivals(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "case_studies")
    return import_module("_outside_rivals")


@pytest.fixture
def calendar(rivals):
    return import_module("_series").calendar_of(CALLS.index, "US")


@pytest.mark.parametrize("seen", [0, 3])
@pytest.mark.parametrize("name", ["lightgbm", "holt_winters"])
def test_a_rival_sees_only_the_past(rivals, calendar, name, seen):
    if name == "lightgbm":
        pytest.importorskip(name)
    changed = ROOTS.copy()
    changed[42, seen:] += 5
    changed[43:] += 5
    before, after = (getattr(rivals, name)(x, calendar, 40, seen) for x in (ROOTS, changed))
    np.testing.assert_allclose(before[:3], after[:3])
    assert np.abs(before[3:] - after[3:]).max() > 0.01


def test_the_filter_is_the_holt_winters_recursion(rivals):
    rates, kinds = np.array([0.2, 0.1, 0.3, 0.7]), np.arange(len(ROOTS)) % 5
    level, daily, weekly, error, expected = 0.0, np.zeros(8), ROOTS[:5].copy(), 0.0, []
    for day, kind in zip(ROOTS, kinds, strict=True):
        for at, value in enumerate(day):
            if at == 3:
                expected.append(level + (daily + weekly[kind])[3:] + error * 0.7 ** np.arange(1, 6))
            error = value - level - daily[at] - weekly[kind, at]
            level += 0.2 * error
            daily[at] += 0.1 * error
            weekly[kind, at] += 0.3 * error
    np.testing.assert_allclose(rivals._smooth(ROOTS, kinds, ROOTS[:5], rates, 3), expected)


def test_the_weekday_mean_is_of_the_four_weeks_before(rivals, calendar):
    means = rivals.mean_of_four_weekdays(ROOTS, calendar, 40)
    np.testing.assert_allclose(means[0], forecast.sqrt_transform(CALLS[20:40:5].mean()))


def test_the_calendar_marks_the_day_after_an_absent_holiday(rivals):
    days = pd.DatetimeIndex(["2003-07-02", "2003-07-03", "2003-07-07", "2003-10-13"])
    table = import_module("_series").calendar_of(days, "US")
    assert table[["eve", "after", "holiday"]].to_numpy().tolist() == np.eye(4, 3, -1).tolist()
