"""A model that is updated every day, from exports as they come."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from bagus import datasets
from bagus.forecast import IntradayForecaster

SPELLINGS = ["%Y%m%d", "%d %b %Y", "%a %Y-%m-%d", "%A, %B %d, %Y", " %Y/%m/%d 00:00", "%d-%b-%y"]
HOURS = [f"{hour:02d}:00" for hour in range(24)]


def frame(model, *so_far, **options):
    return model.forecast(*so_far, **options).summary_frame()


def has_note(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("spelling", [*SPELLINGS, int])
def test_every_method_reads_a_date_in_the_same_way(spelling, model, calls):
    dates = calls.index
    spelt = dates.strftime("%Y%m%d").astype(int) if spelling is int else dates.strftime(spelling)
    table = calls.set_axis(spelt)
    assert model.forecast(table.iloc[64, :5]).date == dates[64]
    assert model.forecast(date=spelt[66]).date == dates[66]
    table.iloc[60] = -1
    assert model.update(table.iloc[:62], exclude=spelt[60]).next_date_ == dates[62]


@pytest.mark.parametrize(
    "text",
    ["Tue 05/03/2024", " 05/03/2024", "15 Jan", "240305", 45390, "Mon 2024-03-05", "13/2024"],
)
def test_an_unclear_date_is_refused_by_every_method(text, model, calls):
    day = calls.iloc[60].rename(text)
    for call in (
        lambda: model.forecast(date=text),
        lambda: model.forecast(day[:5]),
        lambda: model.update(day),
        lambda: model.update(calls, exclude=text),
    ):
        with pytest.raises(ValueError, match="not a clear date"):
            call()


def test_time_stamps_date_the_day_so_far(model, calls):
    stamps = pd.date_range("2024-03-28 07:00", periods=5, freq="h")
    so_far = pd.Series(calls.iloc[63, :5].to_numpy(), stamps, name="calls")
    assert_frame_equal(frame(model, so_far[::-1]), frame(model, calls.iloc[63, :5]))


@pytest.mark.parametrize("dated", [True, False])
def test_a_whole_table_without_dates_is_not_taken_in_twice(dated, calls, quick):
    start = calls.iloc[:40] if dated else calls.to_numpy()[:40]
    whole = quick().fit(start).update(calls.to_numpy()[5:42])
    assert_frame_equal(frame(whole), frame(quick().fit(start).update(calls.to_numpy()[40:42])))
    with pytest.warns(UserWarning, match="repeats the last day"):
        whole.update(calls.to_numpy()[41])


@pytest.mark.parametrize(
    "label",
    [
        lambda hour: f"{hour}:00",
        lambda hour: f"{(hour - 1) % 12 + 1} {'AM' if hour < 12 else 'PM'}",
        lambda hour: ("calls", f"{hour}:00"),
        dt.time,
        str,
    ],
)
def test_intervals_are_placed_by_the_clock(label, model, calls, quick, tmp_path):
    table = calls.iloc[:61].set_axis(pd.Index([label(hour) for hour in range(7, 21)]), axis=1)
    table.iloc[60, 5:] = np.nan
    expected = frame(model, calls.iloc[60, :5])
    shuffled = table.sample(frac=1, axis=1, random_state=0)
    quick().fit(table[sorted(table, key=str)]).save(tmp_path / "model")
    loaded = IntradayForecaster.load(tmp_path / "model")
    assert_array_equal(frame(loaded), expected)
    assert_array_equal(frame(loaded.update(shuffled)), expected)


@pytest.mark.parametrize(
    "labels",
    [["22:00", "23:00", "00:00", "01:00"], ["11:00", "12:00", "1:00", "2:00"], [22, 23, 0, 1]],
)
def test_a_day_may_run_past_midnight_or_noon(labels, calls, quick):
    model = quick().fit(calls.iloc[:25, 1:5].set_axis(labels, axis=1))
    assert list(frame(model, [400, 700]).index) == labels[2:]


@pytest.mark.parametrize("share", [0, 0.03, 0.5])
@pytest.mark.parametrize("padding", [np.nan, 0])
def test_a_running_interval_and_padding_are_no_observations(share, padding, model, calls):
    day = calls.iloc[60].copy()
    expected = frame(model, day[:5])
    day.iloc[5], day.iloc[6:] = round(share * day.iloc[5]), padding
    assert_frame_equal(frame(model, day), expected)
    assert has_note(model.forecast(day), "12:00")
    assert model.forecast(day, last_interval="complete").observed["12:00"] == day["12:00"]
    assert_frame_equal(frame(model.update(day)), expected)
    assert model.update(calls.iloc[:61]).next_date_ == calls.index[61]


def test_the_user_may_say_that_an_interval_is_running(model, calls):
    day = calls.iloc[60, :6]
    assert_frame_equal(frame(model, day, last_interval="running"), frame(model, day[:5]))
    assert not model.forecast(day // 2).observed[:6].isna().any()
    with pytest.raises(ValueError, match="last_interval"):
        model.forecast(day, last_interval=True)


def test_the_last_interval_of_a_day_may_be_running(model, calls):
    day = calls.iloc[60].copy()
    day.iloc[-1] = 2
    assert list(frame(model.update(day)).index) == ["20:00"]
    assert model.update(calls.iloc[60]).next_date_ == calls.index[61]


@pytest.mark.parametrize("zero_rows", [True, False])
@pytest.mark.parametrize("date", ["2024-02-03", "2024-04-13"])
def test_a_stray_call_opens_no_weekday(date, zero_rows, calls, quick):
    if zero_rows:
        calls = calls.asfreq("D", fill_value=0)
    calls.loc[pd.Timestamp(date)] = np.eye(14)[3]
    assert quick().fit(calls.sort_index()).next_date_ == pd.Timestamp("2024-04-22")


def test_quiet_saturdays_close_no_quiet_line(quick):
    dates = pd.date_range("2024-01-01", "2024-05-31")
    calls = pd.DataFrame(np.random.default_rng(0).poisson(0.4, (len(dates), 10)), dates)
    calls.loc[["2024-05-11", "2024-05-18", "2024-05-25"]] = 0
    rest = quick().fit(calls).forecast()
    assert rest.date == pd.Timestamp("2024-06-01")
    assert rest.total()["mean"] == pytest.approx(4, rel=0.3)


@pytest.mark.parametrize("seed", range(6))
def test_a_steady_trickle_is_forecast_at_its_mean(seed, quick):
    rng = np.random.default_rng(seed)
    p = [8, 28, 96, 1][seed % 4]
    calls = pd.DataFrame(rng.poisson(1.5 / p, (365, p)), pd.date_range("2023-01-01", periods=365))
    totals = quick().fit(calls).forecast_days(7).daily_totals()["mean"]
    assert_allclose(totals, 1.5, rtol=0.17)


def test_a_trickle_that_doubles_is_followed(quick):
    rates = np.repeat([2.0, 6.0], [200, 50])[:, None] / 20
    calls = np.random.default_rng(0).poisson(rates, (250, 20))
    assert quick().fit(calls).forecast().total()["mean"] == pytest.approx(6, rel=0.25)


@pytest.mark.parametrize("n_open", [0, 1])
def test_a_shutdown_closes_nothing(n_open, model, calls):
    usual = model.forecast(date=calls.index[76]).total()["mean"]
    calls.iloc[60 : 76 - n_open] = 0
    rest = model.update(calls.iloc[:76]).forecast()
    assert rest.date == calls.index[76]
    assert rest.total()["mean"] == pytest.approx(usual, rel=0.15)
    assert has_note(rest, "shutdown") == (not n_open)


@pytest.mark.parametrize("blank", [0, np.nan])
def test_earlier_closing_is_followed_within_days(blank, model, calls):
    calls.iloc[60:, -2:] = blank
    rest = model.update(calls.iloc[:63]).forecast()
    assert rest.date == calls.index[63]
    assert list(rest.summary_frame()["mean"] > 0) == [True] * 12 + [False] * 2
    assert has_note(rest, "19:00, 20:00")


@pytest.mark.parametrize("blank", [0, np.nan])
def test_later_closing_is_followed_within_days(blank, calls, quick):
    late = calls.copy()
    late.iloc[:40, -2:] = blank
    model = quick().fit(late.iloc[:40])
    assert frame(model, calls.iloc[40, :13])["mean"].item() > 0.5 * calls.iloc[40, 13]
    rest = model.update(late.iloc[:43]).forecast()
    assert_allclose(rest.summary_frame()["mean"][-2:], calls.iloc[40:48, -2:].mean(), rtol=0.4)
    assert has_note(rest, "Taken as open now")
    assert (frame(model, date="2024-03-02") == 0).all(axis=None)


def test_calls_on_a_closed_day_are_expected_to_go_on(model, calls):
    day = (calls.iloc[60] // 3).rename("2024-03-23")
    rest = model.forecast(day[:5])
    assert rest.total()["mean"] == pytest.approx(day[5:].sum(), rel=0.2)
    assert has_note(rest, "calls have come")
    assert model.update(day.where(np.arange(14) < 5)).next_date_ == pd.Timestamp("2024-03-23")


@pytest.mark.parametrize(
    "hours",
    [
        "Mon-Fri 08:00-12:00,13:00-18:00; sat 9:00-13:00",
        {"Mon-Fri": "8:00-12:00, 13:00-18:00", "Saturday": "9am-1pm"},
    ],
)
def test_stated_hours_overrule_the_history(hours, calls, quick, tmp_path):
    quick(hours=hours).fit(calls.iloc[:40]).save(tmp_path / "model")
    days = IntradayForecaster.load(tmp_path / "model").forecast_days(3).days
    opened = [[int(label[:2]) for label in day.baseline.index[day.baseline > 0]] for day in days]
    assert opened == [[9, 10, 11, 12], [], [8, 9, 10, 11, 13, 14, 15, 16, 17]]


def test_hours_may_be_stated_later(model, calls):
    week = model.set_params(hours="08:00-18:00").update(calls.iloc[:0]).forecast_days(7)
    assert (week.summary_frame()["mean"] > 0).sum() == 5 * 10
    for bad in ("8 to 6", "T 08:00-18:00", "01:00-02:00", 8):
        with pytest.raises(ValueError, match="hours"):
            model.set_params(hours=bad).update(calls)


def test_corrected_days_are_accepted_on_request(calls, quick):
    wrong = calls.iloc[:40].drop(calls.index[20])
    wrong.iloc[-1] += 100
    model = quick().fit(wrong)
    with pytest.raises(ValueError, match="correct=True"):
        model.update(calls.iloc[:42])
    right = quick().fit(calls.iloc[:40]).update(calls.iloc[:42])
    assert_frame_equal(frame(model.update(calls.iloc[:42], correct=True)), frame(right))


def test_a_stray_interval_is_left_out_and_a_busy_one_taken_in(model, calls, shared_model):
    wider = calls.reindex(columns=HOURS[6:21], fill_value=0)
    wider.iloc[60, 0] = 1
    assert has_note(model.forecast(wider.iloc[60, :6]), "06:00")
    with pytest.warns(UserWarning, match="06:00"):
        model.update(wider.iloc[:61])
    assert model.intervals_.equals(shared_model.intervals_)
    wider.iloc[61:, 0] = 80
    with pytest.warns(UserWarning, match="gains"):
        model.update(wider.iloc[:65])
    assert frame(model)["mean"]["06:00"] == pytest.approx(80, rel=0.25)


@pytest.mark.parametrize("n_intervals", [7, 28])
def test_another_interval_length_is_refused(n_intervals, model, calls):
    other = calls.iloc[:, ::2] if n_intervals == 7 else datasets.make_call_center(61, 28)
    with pytest.raises(ValueError, match="interval"):
        model.update(other.iloc[60:])


@pytest.mark.parametrize(
    "labels",
    [
        pd.interval_range(7, 21),
        pd.MultiIndex.from_product([["am", "pm"], range(7)], names=["half", None]),
        pd.date_range("2000-01-01 07:00", periods=14, freq="h", tz="Europe/Paris"),
        pd.CategoricalIndex(list("abcdefghijklmn"), name=("a", 1)),
    ],
)
def test_whatever_saves_loads(labels, calls, quick, tmp_path):
    table = calls.set_axis(labels, axis=1)
    model = quick().fit(table.iloc[:22])
    model.save(tmp_path / "model")
    loaded = IntradayForecaster.load(tmp_path / "model")
    assert_array_equal(*(frame(each.update(table.iloc[:24])) for each in (loaded, model)))
