"""Holidays, events, days of the month and regressors, against the truth that simulated them."""

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from bagus import Bagus, datasets
from bagus.forecast import IntradayForecaster, backtest
from bagus.forecast._models._terms import MONTH_END, days_of_the_month

CALLS = datasets.make_call_center(200, 7, random_state=2)
DATES = CALLS.index


def scaled(factors):
    return CALLS.mul(factors, axis=0).round()


def total(model, row, **options):
    return model.forecast(date=DATES[row], **options).total()["median"]


@pytest.fixture(scope="module")
def plain():
    """The forecaster of the same days without any effect."""
    return IntradayForecaster(Bagus()).fit(CALLS.iloc[:180])


def test_past_holidays_and_the_days_after_them_are_learnt(plain, quick):
    rows, factors = np.array([12, 41, 73, 100, 131, 162, 181]), np.ones(200)
    factors[rows], factors[rows + 1] = 0.4, 1.4
    model = quick(holidays=DATES[rows]).fit(scaled(factors).iloc[:180])
    assert total(model, 181) / total(plain, 181) == pytest.approx(0.4, rel=0.15)
    assert total(model, 182) / total(plain, 182) == pytest.approx(1.4, rel=0.12)
    assert total(model, 184) / total(plain, 184) == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("factor", [0.35, 1.0])
def test_a_holiday_never_seen_is_covered_and_follows_its_morning(factor, quick):
    model = quick(holidays={DATES[60]: "Founders' Day"}).fit(CALLS.iloc[:60])
    day = (factor * CALLS.iloc[60]).round()
    before = model.forecast([])
    assert before.total()["lower"] < day.sum() < before.total()["upper"]
    assert "Founders' Day" in before.notes[0]
    assert model.forecast(day[:3]).total()["median"] == pytest.approx(day[3:].sum(), rel=0.2)


def test_a_holiday_starts_from_the_day_of_rest(quick):
    dates = pd.date_range("2024-06-20", "2024-09-01")
    shapes = np.array([[900, 300, 300, 800], [200, 500, 600, 300]])
    rates = shapes[(dates.day_of_week > 4).astype(int)]
    rides = pd.DataFrame(np.random.default_rng(0).poisson(rates), dates).iloc[20:]
    labor_day = quick(holidays="us").fit(rides).forecast().baseline
    assert (np.abs(labor_day - shapes[1]) < np.abs(labor_day - shapes[0])).all()


def test_holidays_that_were_closed_are_skipped(quick):
    calls = CALLS.iloc[:60].copy()
    calls.iloc[[10, 35]] = 0
    model = quick(holidays=DATES[[10, 35, 60]]).fit(calls)
    assert model.next_date_ == DATES[61]
    assert total(model, 60) == 0
    assert model.forecast(CALLS.iloc[60, :3]).total()["mean"] > 0.7 * CALLS.iloc[60, 3:].sum()


@pytest.mark.parametrize(
    "calendar",
    ["AU-VIC", holidays.AU(subdiv="VIC"), ["NZ", ["2024-03-11"]], pd.DatetimeIndex(["2024-03-11"])],
    ids=["code", "object", "mixed", "dates"],
)
def test_any_calendar_is_read_and_saved(calendar, quick, tmp_path):
    model = quick(holidays=calendar).fit(CALLS.iloc[:48])
    model.save(tmp_path / "model")
    loaded = IntradayForecaster.load(tmp_path / "model").update(CALLS.iloc[:50])
    rest = model.update(CALLS.iloc[:50]).forecast()
    assert rest.notes[0].startswith(("This is Labo", "This is a holiday"))
    assert_frame_equal(loaded.forecast().summary_frame(), rest.summary_frame(), check_exact=True)


@pytest.mark.parametrize(("delay", "decay"), [(0, 0.6), (2, 0.0)])
def test_an_event_and_its_decay_are_learnt(delay, decay, plain, quick):
    rows = np.array([9, 27, 48, 66, 90, 112, 133, 151, 170, 180])
    since = np.arange(200)[:, None] - rows - delay
    factors = 1 + 0.6 * np.sum((since >= 0) * decay ** np.abs(since), axis=1)
    model = quick().fit(scaled(factors).iloc[:180], events={"mailing": DATES[rows]})
    lifts = [total(model, row) / total(plain, row) for row in range(180, 185)]
    assert_allclose(lifts, factors[180:185], rtol=0.08)


def test_an_event_is_learnt_from_its_first_time(quick):
    calls = scaled(np.where(np.arange(200) == 62, 2, 1))
    model = quick().fit(calls.iloc[:60], events={"sale": DATES[62]})
    assert "not yet been seen" in model.forecast(date=DATES[62]).notes[0]
    model.update(calls.iloc[:65])
    lift = total(model, 66, events={"sale": DATES[66]}) / total(model, 66)
    assert lift == pytest.approx(2, rel=0.2)


def test_a_day_of_the_month_is_found_only_where_there_is_one(plain, quick):
    billed = DATES.isin(
        [
            pd.offsets.BDay().rollforward(day)
            for day in DATES[0] + pd.to_timedelta(range(280), "D")
            if day.day == 15
        ]
    )
    model = quick().fit(scaled(np.where(billed, 1.4, 1)).iloc[:180])
    assert total(model, 185) / total(plain, 185) == pytest.approx(1.4, rel=0.08)  # Monday the 16th
    assert "Day 15" in " ".join(model.notes_)
    assert "month" not in " ".join(plain.notes_)


@pytest.mark.parametrize("by_interval", [True, False])
def test_a_response_need_not_be_linear(by_interval, plain, quick, tmp_path):
    rng = np.random.default_rng(0)
    degrees = pd.Series(rng.uniform(0, 36, 200), DATES)
    factors = 1 + ((degrees - 18) / 20) ** 2
    if by_interval:
        degrees = (0 * CALLS + rng.normal(0, 3, CALLS.shape)).add(degrees, axis=0)
        factors = 1 + ((degrees - 18) / 20) ** 2
    model = quick().fit(scaled(factors).iloc[:180], regressors={"heat": degrees.iloc[:180]})
    model.save(tmp_path / "model")
    model = IntradayForecaster.load(tmp_path / "model")
    lifts = [total(model, 180, regressors={"heat": 0 * degrees + x}) for x in (4, 18, 32)]
    assert_allclose(np.divide(lifts, total(plain, 180)), [1.49, 1, 1.49], rtol=0.08)
    with pytest.raises(ValueError, match=r"'heat'.*2024-09-09"):
        model.forecast()
    with pytest.raises(ValueError, match=r"'heat'.*2024-09-11"):
        model.forecast_days(7, regressors={"heat": degrees.iloc[:182]})


def test_useless_regressors_and_events_cost_next_to_nothing(plain, quick):
    rng = np.random.default_rng(1)
    noise = {"a": 0 * CALLS + rng.normal(size=CALLS.shape), "b": pd.Series(1.0, DATES)}
    noise["c"] = pd.Series(rng.normal(size=200).cumsum(), DATES)
    model = quick().fit(CALLS.iloc[:180], regressors=noise, events={"nothing": DATES[::18]})
    assert_allclose(model.forecast().baseline, plain.forecast().baseline, rtol=0.03)


def test_the_backtest_takes_them_as_a_forecaster_in_service_does(quick):
    degrees = pd.Series(np.random.default_rng(0).normal(size=200), DATES)
    calls = scaled(np.exp(0.2 * degrees)).iloc[:66]
    known = {"events": {"mailing": DATES[[20, 40, 61]]}, "regressors": {"heat": degrees}}
    forecaster = quick(holidays=DATES[[30, 63]], refit_every=4)
    result = backtest(calls, 3, 60, forecaster=forecaster, methods=[], **known)
    model = forecaster.fit(calls.iloc[:60], **known)
    for date, day in calls.iloc[60:].iterrows():
        rest = model.forecast(day[:3], last_interval="complete")
        assert_allclose(result.predictions().loc[date], rest.summary_frame()["median"])
        model.update(day)
    with pytest.raises(ValueError, match=r"'heat'.*2024-03-27"):
        backtest(calls, 3, 60, methods=[], regressors={"heat": degrees[:62]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.set_params(holidays="Narnia").fit(CALLS), "ISO code"),
        (lambda m: m.set_params(holidays="AU-XYZ").fit(CALLS), "VIC"),
        (lambda m: m.set_params(holidays="US").fit(CALLS.to_numpy()), "indexed by date"),
        (lambda m: m.fit(CALLS, events=DATES[:3]), "dict by name"),
        (lambda m: m.fit(CALLS, events={"mailing": ["3/4/24"]}), "'mailing'.*clear date"),
        (lambda m: m.fit(CALLS, regressors={"heat": CALLS.to_numpy()}), "'heat' must be a Series"),
        (lambda m: m.fit(CALLS, regressors={"heat": CALLS[:20]}), "'heat'.*whole history"),
        (lambda m: m.forecast(regressors={"heat": CALLS}), "has not learnt.*'heat'"),
        (lambda m: m.forecast_days(0), "n must"),
    ],
)
def test_a_bad_calendar_is_named(call, message, model):
    with pytest.raises(ValueError, match=message):
        call(model)


def test_shorter_hours_on_holidays_are_learnt(quick):
    rows, calls = [8, 21, 37, 49, 60], CALLS.copy()
    calls.iloc[rows, 4:] = 0
    baseline = quick(holidays=DATES[rows]).fit(calls.iloc[:60]).forecast().baseline
    assert baseline[4:].sum() < 0.1 * CALLS.iloc[60, 4:].sum()
    assert baseline[:4].sum() == pytest.approx(CALLS.iloc[60, :4].sum(), rel=0.25)


@pytest.mark.parametrize(
    ("quiet", "date", "hint"),
    [
        ("2023-07-04", "2024-07-04", "2023-07-04 had 10%"),
        ("2023-11-23", "2024-11-21", "2023-11-23 had 10%"),
        ("2023-07-04", "2024-01-01", "1 January is a holiday in many places"),
        ("2023-07-04", "2024-07-10", None),
    ],
)
def test_a_day_that_may_be_a_holiday_gets_a_hint(quiet, date, hint, quick):
    days = pd.date_range("2023-06-01", "2023-12-31")
    calls = pd.DataFrame(np.random.default_rng(0).poisson(400, (len(days), 4)), days)
    calls.loc[quiet] //= 10

    def hints(**options):
        notes = quick(**options).fit(calls).forecast(date=date).notes
        return [note for note in notes if "--holidays" in note]

    assert [hint in note for note in hints()] == [True] * bool(hint)
    assert not hints(holidays="US")


@pytest.mark.parametrize("weekdays", [(True,) * 7, (True,) * 5 + (False,) * 2])
def test_a_day_of_the_month_is_felt_until_the_next_open_day(weekdays):
    dates = pd.date_range("2024-01-20", "2024-07-03")
    felt = days_of_the_month(dates.to_numpy("datetime64[D]"), weekdays)
    step = pd.offsets.CustomBusinessDay(weekmask=weekdays)
    for day, marks in felt.items():
        expected = np.zeros(len(dates), dtype=bool)
        for end in pd.date_range("2023-12-01", "2024-08-01", freq=pd.offsets.MonthEnd()):
            start = step.rollback(end) if day == MONTH_END else end.replace(day=min(day, end.day))
            expected |= (dates >= start) & (dates <= step.rollforward(start))
        np.testing.assert_array_equal(marks, expected)
    assert len(felt) == 31
