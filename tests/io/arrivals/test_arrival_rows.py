"""Rows that are not arrivals, rows with no time, and the time that calls take."""

import pandas as pd
import pytest
from arrival_files import TABLE, assert_reads, calls, log_text, long_text, make_table, read

MINUTE = pd.Timedelta("1min")
N_CALLS = len(calls())
WHOLE_DAYS = make_table(opens="00:00", n_intervals=48)


def with_rows(header, first, more, every=3):
    """Write a row for each call, and another after every third."""
    rows = [
        spell.format(i=i + 1, t=t, later=t + 40 * MINUTE)
        for i, t in enumerate(calls())
        for spell in [first, more][: 1 + (i % every == 0)]
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("column", "arrival", "other"),
    [
        ("direction", "inbound", "outbound"),
        ("Call Type", "Incoming call", "Outgoing call"),
        ("Richtung", "eingehend", "ausgehend"),
        ("Dir", "1", "2"),
        ("x", "In", "Out"),
        ("is_outbound", "false", "true"),
        ("dcontext", "from-trunk", "from-internal"),
        ("Event", "A", "B"),
        ("state", "queued", "ended"),
        ("Leg", "1", "2"),
        ("Type", "Received", "Placed"),
        ("what", "ARRIVE", "ANSWER"),
        ("Parent Call Sid", "", "CA1"),
    ],
)
def test_other_rows_are_a_question(column, arrival, other):
    text = with_rows(f"time,{column}", f"{{t}},{arrival}", f"{{later}},{other}")
    with pytest.raises(ValueError, match=f"--where .?{column}={arrival}"):
        read(text)
    notes = assert_reads(text, where={column: arrival.upper()})
    assert f"left out {-(-N_CALLS // 3)} rows" in notes
    for every in ("*", [arrival, other]):
        assert (
            read(text, where={column: every}, cutoff="24:00").sum().sum()
            == len(text.split("\n")) - 1
        )


def test_outcomes_are_not_directions_or_events():
    codes = [
        "Order placed",
        "Payment received",
        "Transfer to billing",
        "Caller hangup",
        "New client",
    ]
    rows = [f"{t},{codes[i % 5]}" for i, t in enumerate(calls())]
    assert_reads("\n".join(["start,type", *rows]))


def test_outbound_rows_at_the_end_of_a_large_log_are_noticed(monkeypatch):
    monkeypatch.setattr("bagus._io.tables._formats._encoding.BLOCK_BYTES", 5000)
    monkeypatch.setattr("bagus._io.arrivals._layouts._PROBE_ROWS", 100)
    text = log_text("{t},inbound", "time,way") + log_text("{t},outbound", "")
    with pytest.raises(ValueError, match="--where way=inbound"):
        read(text)


def test_where_in_tables_and_its_mistakes():
    text = long_text("{t},Sales,Inbound,{n}\n{t},Sales,Outbound,4", "time,queue,direction,calls")
    assert_reads(text, where={"direction": "inbound", "queue": "sal*"})
    assert_reads(text, where=["direction=inbound"])
    with pytest.raises(ValueError, match="--where direction=Inbound"):
        read(text, queue="all")
    with pytest.raises(ValueError, match=r"No row has 'in'.*'Inbound', 'Outbound'"):
        read(text, where={"direction": "in"})
    with pytest.raises(ValueError, match="--where one of: 'time'"):
        read(text, where={"way": "in"})
    with pytest.raises(ValueError, match="COLUMN=VALUE"):
        read(text, where=["inbound"])


def test_legs_at_one_time_count_once_and_later_ones_are_a_question():
    header, first = "Call ID,start,agent", "{i},{t},A"
    assert "each 'Call ID' once" in assert_reads(with_rows(header, first, "{i},{t},B"))
    later = with_rows(header, first, "{i},{later},B")
    with pytest.raises(ValueError, match=r"--id-column 'Call ID'.*--repeated sum"):
        read(later)
    header, *rows = later.split("\n")
    assert_reads("\n".join([header, *rows[::-1]]), id_column="Call ID")
    assert read(later, repeated="sum", cutoff="24:00").sum().sum() == len(rows)


def test_legs_under_an_unknown_name_show_in_their_shared_seconds():
    text = with_rows("Vorgang,start,agent", "{i},{t},A", "{i},{t},B")
    with pytest.raises(ValueError, match="--id-column 'Vorgang'"):
        read(text)
    assert_reads(text, id_column="Vorgang")
    with pytest.raises(ValueError, match="--id-column 'Vorgang'"):
        read(with_rows("Vorgang,start,agent", "{i},{t},A", "{i},{later},B"))
    with pytest.warns(UserWarning, match="legs of one call"):
        read(with_rows("start,agent", "{t},A", "{t},B"))


def test_identifiers_that_are_absent_or_used_again_do_not_merge_calls():
    assert_reads(log_text("{d},{t}", "id,start").replace("\n7,", "\n,"), repeated="sum")
    for absent in ("", "NULL", "0"):
        assert_reads(log_text(f"{absent},{{t}}", "ref,start"), id_column="ref")
    stamps = pd.Series(calls())
    daily = pd.DataFrame({"id": stamps.groupby(stamps.dt.date).cumcount(), "start": stamps})
    assert_reads(daily.to_csv(index=False))
    with pytest.warns(UserWarning, match="over 6 hours"):
        assert_reads(daily.to_csv(index=False), id_column="id")


def test_a_transferred_call_arrives_at_each_queue_but_once_at_the_centre():
    text = with_rows("id,start,queue", "{i},{t},A", "{i},{later},B", every=1)
    assert_reads(text, queue="all", id_column="id")
    assert read(text, queue="B", id_column="id", cutoff="24:00").sum().sum() == N_CALLS


def test_rows_with_no_time_are_counted_in_a_note():
    notes = assert_reads(with_rows("id,start,agent", "{i},{t},A", "{i},,B"))
    assert f"Skipped {-(-N_CALLS // 3)} rows with no time" in notes
    with pytest.warns(UserWarning, match="may be calls that were not counted"):
        read(with_rows("id,start,agent", "{i},{t},A", "9000{i},,B"))


@pytest.mark.parametrize("table", [TABLE, WHOLE_DAYS], ids=["by day", "round the clock"])
@pytest.mark.parametrize("label", ["{t:%F}", "{t:%F} 00:00", "{t:%F} Total", "", "Subtotal"])
def test_day_totals_are_left_out(table, label):
    def spell(t, n):
        is_last = f"{t:%R}" == table.columns[-1]
        total = f"\n{label.format(t=t)},{table.loc[t.normalize()].sum():.0f}"
        return f"{t:%F %R},{n}" + total * is_last

    assert "Skipped 8 rows" in assert_reads(long_text(spell, table=table), table)


@pytest.mark.parametrize(
    "total", ["{t:%F},All,x", "{t:%F},00:00-24:00,x", "{t:%F},{t:%R},Total", "{t:%F},08:00,x"]
)
def test_day_totals_that_have_a_time_of_sorts(total):
    def spell(t, n):
        row = f"\n{total.format(t=t)},{TABLE.loc[t.normalize()].sum():.0f}"
        return f"{t:%F,%R},x,{n}" + row * (f"{t:%R}" == "13:30")

    assert "Skipped 8 rows" in assert_reads(long_text(spell, "date,time,note,calls"))


def test_a_sum_of_queues_that_is_mostly_unknown_is_a_question():
    text = long_text(lambda t, n: f"{t},a{n % 7},{n - 3}\n{t},b{n % 5},3", "time,agent,calls")
    with pytest.raises(ValueError, match="--absent zero"):
        read(text, queue="all")
    assert_reads(text, queue="all", absent="zero")


def test_a_bare_date_is_midnight_round_the_clock_and_a_heading_in_a_log():
    assert_reads(long_text(table=WHOLE_DAYS).replace(" 00:00", ""), WHOLE_DAYS)
    text = log_text("{t},{d}", "start,talk") + "".join(f"{day:%F},999\n" for day in TABLE.index)
    assert "Skipped 8 rows" in assert_reads(text)


@pytest.mark.parametrize("name", ["Company", "", "Sales Total"])
def test_a_queue_that_is_the_sum_of_the_others_is_left_out(name):
    text = long_text(lambda t, n: f"{t},A,{n - 3}\n{t},B,3\n{t},{name},{n}", "time,queue,calls")
    assert "Left out the rows for" in assert_reads(text, queue="all")


def test_a_footer_with_a_date_is_no_call():
    assert_reads(log_text() + ",Printed 2024-03-20 10:00,\n")
