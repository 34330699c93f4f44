"""Nights, midnight, numbered intervals, columns that disagree, and the end of the data."""

import datetime as dt
import io
import random

import numpy as np
import pandas as pd
import pytest
from arrival_files import (
    TABLE,
    assert_reads,
    cells,
    log_text,
    long_text,
    make_table,
    read,
    wide_text,
)

HALF_HOUR, DAY = pd.Timedelta("30min"), pd.Timedelta("1D")
NIGHTS = make_table(n_days=15, opens="22:00", n_intervals=16)
WEEK_NIGHTS = NIGHTS[NIGHTS.index.day_of_week < 5]
WHOLE_DAYS = make_table(opens="00:00", n_intervals=48)
BUSY = make_table(n_days=30, base=300)


def by_calendar(table):
    """Give (stamp, calls), with the hours after midnight on the next date."""
    return [(t + DAY * int(f"{t:%R}" < table.columns[0]), n) for t, n in cells(table)]


def reorderings(text):
    header, *rows = text.splitlines()
    for order in (rows, rows[::-1], sorted(rows), random.Random(0).sample(rows, len(rows))):
        yield "\n".join([header, *order])


def until(table, start):
    table = table.copy()
    table.loc[table.index[-1], start:] = np.nan
    return table


def test_a_second_queue_round_the_clock_stays_in_place_in_any_order():
    rows = [
        f"{t:%F},{name},{t:%R},{n + (name == 'A')}"
        for day in WHOLE_DAYS.index
        for name in "AB"
        for t, n in cells(WHOLE_DAYS.loc[[day]])
    ]
    for text in reorderings("\n".join(["Date,Queue,Time,Calls", *rows])):
        assert_reads(text, WHOLE_DAYS, queue="B")


@pytest.mark.parametrize("table", [NIGHTS, WEEK_NIGHTS])
def test_a_night_is_one_day_under_either_date_in_any_order(table):
    calendar = "\n".join(["Date,Time,Calls", *(f"{t:%F,%R},{n}" for t, n in by_calendar(table))])
    shift = long_text("{t:%F,%R},{n}", "Shift date,Time,Calls", table)
    for text in [*reorderings(calendar), *reorderings(shift), wide_text(table)]:
        notes = assert_reads(text, table, day_starts="12:00")
        assert f"has {table.iloc[-1].sum():.0f}." in notes
    assert "--day-starts 22:00" in read(calendar).attrs["notes"]


def test_the_missing_weekends_show_whose_date_it_is_and_otherwise_it_asks():
    week, always = (long_text("{t:%F,%R},{n}", "Date,Time,Calls", t) for t in (WEEK_NIGHTS, NIGHTS))
    assert_reads(week, WEEK_NIGHTS, day_starts="22:00")
    with pytest.raises(ValueError, match="--dates shift"):
        read(always, day_starts="22:00")
    for text in reorderings(always):
        assert_reads(text, NIGHTS, day_starts="22:00", dates="shift")
    with pytest.warns(UserWarning, match="--dates shift"):
        read(list(reorderings(always))[-1])


def test_a_business_day_round_the_clock():
    table = make_table(opens="06:00", n_intervals=48)
    text = long_text("{t:%F,%R},{n}", "Date,Time,Calls", table)
    with pytest.raises(ValueError, match="--dates shift --day-starts 06:00"):
        read(text)
    assert_reads(text, table, dates="shift", day_starts="06:00")


def test_hours_past_24():
    def spell(t, n):
        return f"{t:%F},{t.hour + 24 * (t.hour < 12)}:{t:%M},{n}"

    assert_reads(long_text(spell, "Date,Time,Calls", NIGHTS), NIGHTS, day_starts="22:00")


def test_a_night_log_and_its_cutoff():
    rows = [f"{t + k * HALF_HOUR / n:%F %T}" for t, n in by_calendar(NIGHTS) for k in range(n)]
    text = "\n".join(["arrived", *rows])
    assert_reads(text, NIGHTS, day_starts="06:00")
    table = read(text, day_starts="22:00", cutoff="02:00")
    np.testing.assert_array_equal(table, until(NIGHTS, "02:00"))
    assert (table.attrs["cutoff"], table.attrs["day_starts"]) == ("02:00", "22:00")


@pytest.mark.parametrize("last", [dt.timedelta(days=1), dt.datetime(1900, 1, 1), 1.0])
def test_excel_writes_24_00_as_one(last):
    openpyxl = pytest.importorskip("openpyxl")
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Date", "Time", "Calls"])
    for t, n in cells(WHOLE_DAYS):
        book.active.append([t.date(), (t + HALF_HOUR).time() if f"{t:%R}" < "23:30" else last, n])
        book.active.cell(book.active.max_row, 2).number_format = "h:mm"
    book.save(file)
    assert_reads(file.getvalue(), WHOLE_DAYS)


@pytest.mark.parametrize("last", ["1900-01-01 00:00:00", "1/1/1900 0:00", "1/1/1900", "24:00:00"])
def test_24_00_saved_as_text(last):
    text = long_text(lambda t, n: f"{t:%F},{t + HALF_HOUR:%T},{n}", "Date,Time,Calls", WHOLE_DAYS)
    assert_reads(text.replace(",00:00:00,", f",{last},"), WHOLE_DAYS)


@pytest.mark.parametrize("first", [0, 1, 5, 17, 97])
def test_numbered_intervals_never_pass_for_times(first):
    text = long_text(
        lambda t, n: f"{t:%F},{first + (t.hour - 8) * 2 + t.minute // 30},{n}", "Date,Period,Calls"
    )
    if first > 1:
        with pytest.raises(ValueError, match=f"number {first} with --opens"):
            read(text)
    assert_reads(text, opens="08:00", interval=30)
    wide = wide_text(TABLE.set_axis(range(first, first + 12), axis=1))
    assert_reads(wide, opens="08:00", interval=30)


def test_numbers_with_a_word_and_numbers_that_may_be_hours():
    text = long_text(lambda t, n: f"{t:%F},P{t.hour * 2 + t.minute // 30},{n}", "Date,Slot,Calls")
    assert_reads(text, opens="08:00", interval=30)
    hourly = make_table(minutes=60)
    text = long_text("{t:%F},{t.hour},{n}", "Date,Interval,Calls", hourly)
    with pytest.warns(UserWarning, match="as hours of the day"):
        assert_reads(text, hourly)
    assert_reads(text, hourly, interval=60)
    assert_reads(text, opens="08:00", interval=30)


def test_am_and_pm_in_a_column_of_their_own():
    assert_reads(long_text("{t:%F,%I:%M,%p},{n}", "Date,Time,Half,Calls", WHOLE_DAYS), WHOLE_DAYS)


@pytest.mark.parametrize("unit", [60, 1])
def test_minutes_and_seconds_since_midnight(unit):
    def spell(t, n):
        return f"{t:%F},{(t - t.normalize()).seconds // unit},{n}"

    assert_reads(long_text(spell, "Date,Interval,Calls"))


def test_opens_is_never_ignored_silently():
    with pytest.warns(UserWarning, match="--opens was not used"):
        assert_reads(long_text(), opens="07:00")


@pytest.mark.parametrize(
    ("header", "spell", "options"),
    [
        (
            "Stamp,Date,Time,Calls",
            "{u},{t:%F,%R},{n}",
            {"date_column": "Date", "time_column": "Time"},
        ),
        ("Stamp,Date,Time,Calls", "{u},{t:%F,%R},{n}", {"time_column": "Time"}),
        ("Start UTC,Local time,Calls", "{u},{t},{n}", {"date_column": "Local time"}),
        ("Date,Start,Local,Calls", "{t:%F},{u:%R},{t:%R},{n}", {"time_column": "Local"}),
        ("Date,Hour,Time,Calls", "{t:%F},{u.hour},{t:%R},{n}", {"time_column": "Time"}),
        ("epoch,Time,Calls", "{e},{t},{n}", {"date_column": "Time"}),
    ],
)
def test_two_clocks_that_disagree_are_a_question(header, spell, options):
    def write(lag):
        return long_text(
            lambda t, n: spell.format(t=t, u=t - lag, e=(t - lag).value // 10**9, n=n), header
        )

    with pytest.raises(ValueError, match=r"--(date|time)-column"):
        read(write(10 * HALF_HOUR))
    assert_reads(write(10 * HALF_HOUR), **options)
    assert_reads(write(0 * HALF_HOUR))


def test_helper_columns_agree_with_the_stamp():
    assert_reads(log_text("{t},{t:%F},{t.hour},{t:%F %H}:00", "arrived,date,hour,bucket"))


def test_an_unreadable_start_is_not_replaced_by_the_end():
    with pytest.raises(ValueError, match="'Start time' cannot be read"):
        read(log_text("{t:%j}d{t:%H}x,{t}", "Start time,End time"))


def test_positions_count_empty_columns():
    text = long_text(",{t:%F},,{t:%R},{n},3", ",Date,,Time,Offered,Answered")
    assert_reads(text, value_column="5", time_column="4")
    with pytest.raises(ValueError, match="no column '3' with cells"):
        read(text, value_column="3")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Offered,AHT", "{n} calls"),
        ("Offered,AHT", ""),
        ("Inbound,Lost", "~{n}"),
        ("Note,AHT", "x"),
    ],
)
def test_no_other_column_stands_in_for_the_counts(header, cell):
    with pytest.raises(ValueError, match=f"{header.split(',')[0]}.*--value-column"):
        read(long_text(f"{{t}},{cell},2{{n}}", f"Time,{header}"))


def test_a_count_with_its_share():
    assert_reads(long_text("{t},{n} (3%),200", "Time,Offered,AHT"), value_column="Offered")


@pytest.mark.parametrize("write", [long_text, wide_text])
@pytest.mark.parametrize("share", [0, 0.03, 0.6])
def test_a_running_interval_is_set_aside(write, share):
    written = until(BUSY, "11:00")
    written.iloc[-1, 5] = round(share * written.iloc[-1, 5])
    text = write(table=written)
    if share:
        assert "10:30, with its" in assert_reads(text, until(BUSY, "10:30"))
        assert read(text).attrs["last_interval"] == "running"
    else:
        with pytest.warns(UserWarning, match="only zeros from 10:30"):
            assert_reads(text, until(BUSY, "10:30"))
    assert_reads(text, written, last_interval="complete")
    assert_reads(text, written, cutoff="11:00")


def test_a_whole_interval_stays_unless_asked_even_on_a_quiet_day():
    written = until(BUSY, "11:00")
    written.iloc[-1] = (written.iloc[-1] / 2).round()
    assert_reads(long_text(table=written), written)
    assert_reads(long_text(table=written), until(written, "10:30"), last_interval="running")


def test_chance_seldom_passes_for_a_running_interval():
    rng, n_set_aside = np.random.default_rng(0), 0
    for _ in range(40):
        counts = rng.poisson(
            rng.choice([5, 300]) * rng.lognormal(0, 0.1, (30, 1)) * rng.lognormal(0, 0.05, (30, 12))
        )
        table = until(pd.DataFrame(counts, BUSY.index, BUSY.columns, dtype=float), "11:00")
        n_set_aside += "last_interval" in read(wide_text(table)).attrs
    assert n_set_aside <= 1


def test_zeros_that_pad_the_month_are_still_to_come():
    padded = pd.concat([until(BUSY[:25], "11:00").fillna(0), BUSY[25:] * 0])
    with pytest.warns(UserWarning, match="only zeros from 11:00"):
        assert_reads(long_text(table=padded), until(BUSY[:25], "11:00"))
    assert_reads(long_text(table=padded), padded, cutoff="24:00")


@pytest.mark.parametrize("padding", [0, np.nan])
def test_the_cutoff_falls_on_today_and_not_on_days_to_come(padding):
    padded = pd.concat([until(BUSY[:25], "11:00").fillna(padding), BUSY[25:] * padding])
    assert_reads(wide_text(padded), until(BUSY[:25], "10:00"), cutoff="10:00")


def test_a_log_that_begins_at_noon_says_nothing_of_that_morning():
    table = TABLE.copy()
    table.iloc[0, :8] = np.nan
    assert "first day is unknown before 12:00" in assert_reads(log_text(table=table), table)


def test_each_interval_has_its_own_length():
    assert read(long_text(), interval=240).attrs["minutes"] == {"08:00": 240, "12:00": 120}


def test_dates_with_no_year_cross_new_year_in_any_order():
    winter = make_table("2023-12-20", 20)
    for text in reorderings(wide_text(winter, date_format="%m/%d")):
        assert_reads(text, winter, year=2023)
