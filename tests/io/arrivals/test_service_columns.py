"""Handle times, waits and hang-ups, in simulated exports whose true values are known."""

import io

import numpy as np
import pandas as pd
import pytest
from arrival_files import TABLE, calls, long_text, read
from numpy.testing import assert_allclose

STARTS = pd.DatetimeIndex(
    [
        day + pd.Timedelta(hours=h)
        for day in pd.bdate_range("2024-03-04", periods=30)
        for h in range(8, 17)
    ]
)
RNG = np.random.default_rng(0)
CALLS = RNG.poisson(np.tile([20, 50, 70, 60, 40, 55, 50, 35, 15], 30))
MEANS = RNG.gamma(CALLS, 300 / CALLS).round()
LOST = RNG.binomial(CALLS, 0.2)


def export(**columns):
    return pd.DataFrame({"start": STARTS, "calls": CALLS} | columns).to_csv(index=False)


def past_means(table):
    return pd.read_csv(io.StringIO(table.attrs["handle_times"]), index_col=0).to_numpy()


def clock(seconds):
    return [f"{s // 3600:.0f}:{s // 60 % 60:02.0f}:{s % 60:02.0f}" for s in seconds]


@pytest.mark.parametrize("is_total", [False, True])
@pytest.mark.parametrize(
    "spell",
    [
        lambda s: s,
        lambda s: s / 60,
        lambda s: s * 1000,
        lambda s: s / 3600,
        lambda s: s / 86400,
        clock,
        lambda seconds: [f"{s // 60:.0f}:{s % 60:02.0f}" for s in seconds],
        lambda seconds: [f"{s // 60:.0f}m {s % 60:.0f}s" for s in seconds],
    ],
)
def test_the_numbers_show_the_kind_and_the_unit_whatever_the_name(is_total, spell):
    table = read(export(x=spell(MEANS * (CALLS if is_total else 1))), handle_time_column="x")
    assert_allclose(past_means(table).ravel(), MEANS, rtol=1e-5)
    assert ("interval's total" in table.attrs["notes"]) == is_total


def test_a_name_yields_to_the_numbers():
    table = read(export(total_handle=MEANS), handle_time_column="total_handle")
    assert_allclose(past_means(table).ravel(), MEANS)
    with pytest.warns(UserWarning, match="named as a mean"):
        table = read(export(AHT=MEANS * CALLS), handle_time_column="AHT")
    assert_allclose(past_means(table).ravel(), MEANS)


def test_queues_whose_calls_differ_in_length_are_no_sign_of_totals():
    small = pd.DataFrame({"start": STARTS, "queue": "a", "calls": CALLS // 10 + 1, "x": MEANS / 5})
    both = pd.concat([small, small.assign(queue="b", calls=CALLS, x=MEANS * 2)]).to_csv(index=False)
    table = read(both, queue="b", handle_time_column="x", absent="unknown")
    assert_allclose(past_means(table).ravel(), MEANS * 2)


@pytest.mark.parametrize(
    ("columns", "question", "answer", "seconds"),
    [
        ({"calls": 2, "x": 600}, "mean or its total", "total", 300),
        ({"x": 20}, "20 seconds if it is in seconds or 1,200", "minutes", 1200),
        ({"x": 2700}, "2,700 seconds", "seconds", 2700),
        ({"x_secs": 5}, "5 seconds if it is in seconds or 300", "mean,minutes", 300),
    ],
)
def test_two_readings_are_a_question(columns, question, answer, seconds):
    name = list(columns)[-1]
    with pytest.raises(ValueError, match=f"{question}.*--handle-time-is"):
        read(export(**columns), handle_time_column=name, absent="unknown")
    table = read(export(**columns), handle_time_column=name, handle_time_is=answer)
    assert list(table.attrs["handle_time"].values()) == pytest.approx([seconds] * 9)


@pytest.mark.parametrize("other", [{"Calls answered": CALLS - LOST}, {"Abandoned": LOST}])
def test_a_total_is_divided_by_the_calls_that_were_answered(other):
    table = read(export(work=MEANS * (CALLS - LOST), **other), handle_time_column="work")
    assert_allclose(past_means(table).ravel(), MEANS, rtol=1e-5)


@pytest.mark.parametrize("bad", [-45.5, "-0:45", 999_999])
def test_an_impossible_cell_is_unknown_and_blocks_nothing(bad):
    cells = MEANS.astype(object)
    cells[20] = bad
    with pytest.warns(UserWarning, match=r"'aht' in 1 row \(first: row 22\)"):
        means = past_means(read(export(aht=cells), handle_time_column="aht")).ravel()
    assert_allclose(means, np.where(np.arange(len(MEANS)) == 20, np.nan, MEANS))


def test_a_cell_that_is_no_time_is_named():
    text = long_text("{t},{n},240", "time,calls,AHT").replace(",240", ",long", 1)
    with pytest.raises(ValueError, match="Row 2, column 'AHT': 'long'"):
        read(text, handle_time_column="AHT")


def test_intervals_that_are_added_up_weigh_their_handle_times_by_calls():
    text = long_text(lambda t, n: f"{t},{n},{300 + n}", "time,calls,AHT")
    hours = TABLE.columns.str[:2]
    expected = ((300 + TABLE) * TABLE).T.groupby(hours).sum() / TABLE.T.groupby(hours).sum()
    hourly = read(text, handle_time_column="AHT", interval=60)
    assert_allclose(past_means(hourly), expected.T, rtol=1e-5)


def test_handle_times_of_a_log_add_up_legs_and_skip_abandoned_calls():
    log = pd.DataFrame({"start": calls()}).rename_axis("id").reset_index()
    log["talk"] = log["id"] % 7 * 50
    legs = log[log["talk"] > 200].assign(start=lambda x: x.start + pd.Timedelta("1s"), talk=50)
    table = read(
        pd.concat([log, legs]).to_csv(index=False), id_column="id", handle_time_column="talk"
    )
    whole = (log["talk"] + 50 * (log["talk"] > 200))[log["talk"] > 0]
    expected = whole.groupby(log["start"].dt.floor("30min")).mean()
    assert_allclose(past_means(table).ravel(), expected, rtol=1e-5)


def waiting_callers(patience=120):
    """Each is offered a wait, and hangs up if their patience runs out first."""
    rng, starts = np.random.default_rng(1), STARTS.repeat(CALLS)
    offered, limit = rng.exponential(30, len(starts)), rng.exponential(patience, len(starts))
    times = starts + pd.to_timedelta(rng.integers(0, 3600, len(starts)), "s")
    return pd.DataFrame(
        {"start": times, "wait": np.minimum(offered, limit), "lost": limit < offered}
    )


@pytest.mark.parametrize(
    ("name", "labels", "given"),
    [
        ("Abandoned", (0, 1), "auto"),
        ("outcome", ("Answered", "Abandoned in queue"), "auto"),
        ("code", ("A", "X"), "code=x"),
    ],
)
def test_patience_is_estimated_from_a_log(name, labels, given):
    log = waiting_callers()
    log[name] = np.take(labels, log.pop("lost"))
    table = read(log.round({"wait": 1}).to_csv(index=False), abandoned_column=given, cutoff="24:00")
    assert table.attrs["patience"] == pytest.approx(120, rel=0.06)
    assert f"hung up by {name!r}" in table.attrs["notes"]


@pytest.mark.parametrize("as_rate", [False, True])
@pytest.mark.parametrize("waits", ["Avg wait", "Total wait", "Mean wait (min)"])
def test_patience_is_estimated_from_intervals(waits, as_rate):
    log = waiting_callers()
    sums = log.groupby(log["start"].dt.floor("h"))[["wait", "lost"]].sum()
    unit = {"Avg wait": CALLS, "Total wait": 1, "Mean wait (min)": 60 * CALLS}[waits]
    lost = {"Abandon %": 100 * sums["lost"] / CALLS} if as_rate else {"Abandoned": sums["lost"]}
    columns = {name: x.to_numpy() for name, x in ({waits: sums["wait"] / unit} | lost).items()}
    table = read(export(**columns), wait_column="auto")
    assert table.attrs["patience"] == pytest.approx(log["wait"].sum() / log["lost"].sum())
    assert "--abandoned-column" in read(export(**columns)).attrs["notes"]


def test_too_few_hang_ups_give_no_patience():
    lost = (np.arange(len(CALLS)) < 5).astype(int)
    with pytest.warns(UserWarning, match="Only 5 callers"):
        table = read(export(abandoned=lost, avg_wait=0.05), wait_column="auto")
    assert "patience" not in table.attrs
