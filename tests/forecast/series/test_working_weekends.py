import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from bagus.forecast import IntradayForecaster, SeriesForecaster

CHINA = holidays.country_holidays("CN", years=[2023, 2024])
DAYS = pd.date_range("2023-01-01", "2024-10-16")
WORKED = np.array([CHINA.is_working_day(day) for day in DAYS])
SATURDAY = "2024-10-12"  # It was worked.


def calls(weekend):
    """Give 1,200 calls on a working day, and that share on any other, or no row."""
    rates = np.outer(np.where(WORKED, 1, weekend or 0), [200, 400, 350, 250])
    table = pd.DataFrame(np.random.default_rng(0).poisson(rates), DAYS)
    table.columns = ["09:00", "10:00", "11:00", "12:00"]
    return table[WORKED] if weekend is None else table


@pytest.mark.parametrize("weekend", [0.2, 0, None])
@pytest.mark.parametrize("is_daily", [True, False])
def test_a_series_works_on_the_calendars_saturday(is_daily, weekend):
    y = calls(weekend).sum(axis=1) if is_daily else calls(weekend)
    model = SeriesForecaster(holidays="CN").fit(y[:"2024-10-09"])
    for _ in range(2):
        ahead = model.forecast(until="2024-10-20")
        by_day = ahead.summary_frame()["median"].resample("D").sum()
        truth = [1200 if CHINA.is_working_day(x) else 1200 * (weekend or 0) for x in by_day.index]
        assert_allclose(by_day, truth, atol=80)
        assert ahead.total(0.99)["lower"] < sum(truth) < ahead.total(0.99)["upper"]
        model.update(y[:SATURDAY])
    fitted = model.fitted_values()["fitted"].resample("D").sum()
    assert_allclose(fitted[["2024-09-29", SATURDAY]], 1200, atol=80)
    parts = model.components()
    assert_allclose(parts.sum(axis=1)[SATURDAY:].sum(), y.loc[SATURDAY].sum())


@pytest.mark.parametrize("weekend", [0.2, 0, None])
def test_a_call_centre_works_on_the_calendars_saturday(weekend, tmp_path):
    model = IntradayForecaster(holidays=CHINA).fit(calls(weekend)[:"2024-10-11"])
    assert model.next_date_ == pd.Timestamp(SATURDAY)
    assert model.forecast().total()["mean"] == pytest.approx(1200, abs=60)
    model.save(tmp_path / "model")
    loaded = IntradayForecaster.load(tmp_path / "model")
    assert_frame_equal(loaded.forecast().summary_frame(), model.forecast().summary_frame())
    model.update(calls(weekend)[:SATURDAY])
    for date, share in {"2024-10-14": 1, "2024-10-19": weekend or 0}.items():
        assert model.forecast(date=date).total()["mean"] == pytest.approx(1200 * share, abs=60)


def test_a_business_that_never_works_those_days_is_not_made_to():
    y = calls(None)[:"2024-10-11"]
    y = y[y.index.day_of_week < 5]
    assert IntradayForecaster(holidays="CN").fit(y).next_date_ == pd.Timestamp("2024-10-14")
    ahead = SeriesForecaster(holidays="CN").fit(y.sum(axis=1)).forecast(1)
    assert ahead.summary_frame().index[0] == pd.Timestamp("2024-10-14")
