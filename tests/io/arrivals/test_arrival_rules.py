"""What the reader does with gaps, repeats and doubt, and with the real files."""

import io

import numpy as np
import pandas as pd
import pytest
from arrival_files import TABLE, assert_reads, log_text, long_text, make_table, read, wide_text

from bagus.forecast import IntradayForecaster, read_arrivals

QUEUES = long_text("{t},Sales,{n}\n{t},Support,2", "time,team,calls")


def changed(row, column, value, table=TABLE):
    table = table.copy()
    table.iloc[row, column] = value
    return table


def test_day_first_is_found_or_asked_for():
    early = make_table("2024-03-01")
    text = long_text("{t:%d/%m/%Y %H:%M},{n}", table=early)
    with pytest.raises(ValueError, match=r"--dayfirst.*dayfirst=True"):
        read(text)
    assert_reads(text, early, dayfirst=True)
    assert_reads(long_text("{t:%m/%d/%Y %H:%M},{n}", table=early), early, dayfirst=False)
    assert_reads(long_text(table=early), early, dayfirst=True)


@pytest.mark.parametrize("spell", ["%d %b", "%d/%m", "%a %b %d"])
def test_no_year(spell):
    winter = make_table("2023-12-28")
    text = wide_text(winter, date_format=spell)
    with pytest.raises(ValueError, match="--year"):
        read(text)
    assert_reads(text, winter, year=2023)


def test_several_numeric_columns():
    text = long_text("{t},{n},7", "time,sales,support")
    with pytest.raises(ValueError, match=r"'sales', 'support'.*--value-column"):
        read(text)
    assert_reads(text, value_column="Sales")
    assert_reads(text, value_column="2")


def test_several_queues():
    with pytest.raises(ValueError, match=r"'Sales', 'Support'.*--queue"):
        read(QUEUES)
    assert_reads(QUEUES, queue="sales")
    assert_reads(QUEUES, TABLE + 2, queue="all")
    with_totals = long_text("{t},A,{n}\n{t},B,2\n{t},Total,99", "time,queue,calls")
    assert_reads(with_totals, TABLE + 2, queue="all")


def test_queues_in_wide_tables_and_logs():
    both = pd.concat([TABLE.assign(skill=101), (TABLE + 1).assign(skill=102)])
    assert_reads(wide_text(both), TABLE + 1, queue="102")
    log = log_text("{t},A\n{t},B", "arrived,queue")
    assert_reads(log, queue="B")
    assert_reads(log, 2 * TABLE, queue="all")


@pytest.mark.parametrize("spell", ["%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M"])
def test_clock_changes(spell):
    def day(date):
        stamps = pd.date_range(date, periods=140, freq="30min", tz="America/New_York")
        rows = [f"{stamp:{spell}},{number}" for number, stamp in enumerate(stamps)]
        return read("\n".join(["time,calls", *rows])).iloc[1]

    spring, autumn = day("2024-03-09"), day("2024-11-02")
    np.testing.assert_array_equal(spring["01:30":"03:00"], [51, np.nan, np.nan, 52])
    np.testing.assert_array_equal(autumn["00:30":"02:00"], [49, 51, 52, 54])
    assert len(spring) == len(autumn) == 48


def test_utc_is_converted_on_request():
    def spell(t, n):
        return f"{t.tz_localize('America/New_York').tz_convert('UTC'):%FT%TZ},{n}"

    assert_reads(long_text(spell), timezone="America/New_York")
    assert "UTC" in read(long_text(spell)).attrs["notes"]


def test_absent_rows():
    gappy = changed(2, 3, np.nan)
    assert_reads(long_text(table=gappy), gappy)
    assert_reads(long_text(table=gappy), gappy.fillna(0), absent="zero")
    assert_reads(log_text(table=gappy), gappy.fillna(0))


def test_repeated_rows():
    text = long_text() + "2024-03-08 08:30,5\n"
    with pytest.raises(ValueError, match=r"Rows 3 and 98 .* 2024-03-08 08:30.*--repeated"):
        read(text)
    assert "1 repeat" in assert_reads(text, repeated="first")
    assert_reads(text, changed(0, 1, 5), repeated="last")
    assert_reads(text, changed(0, 1, TABLE.iloc[0, 1] + 5), repeated="sum")
    with pytest.raises(ValueError, match="Rows 2 and 10"):
        read(wide_text(pd.concat([TABLE, TABLE[:1]])))


def test_overlapping_logs():
    first_day = f"{TABLE.iloc[0].sum():.0f} rows"
    text = log_text() + log_text(table=TABLE[:1]).split("\n", 1)[1]
    assert f"each 'call_id' once, and left out {first_day}" in assert_reads(text)
    text = text.replace("call_id", "caller")
    with pytest.warns(UserWarning, match=f"{first_day} identical"):
        assert_reads(text, changed(0, slice(None), 2 * TABLE.iloc[0]))
    assert_reads(text, repeated="first")


@pytest.mark.parametrize("write", [long_text, wide_text, log_text])
def test_unfinished_last_day(write):
    today = changed(-1, slice(5, None), np.nan)
    assert "unknown from 10:30" in assert_reads(write(table=today), today)


def test_log_cut_within_an_interval_does_not_pass_for_a_lull():
    text = log_text()
    text = text[: text.rindex("\n", 0, text.index("2024-03-15 10:4"))]
    assert_reads(text, changed(-1, slice(5, None), np.nan))


def test_zeros_for_hours_to_come_are_doubted():
    text = wide_text(changed(-1, slice(5, None), 0))
    with pytest.warns(UserWarning, match="--cutoff 10:30"):
        read(text)
    assert_reads(text, changed(-1, slice(5, None), np.nan), cutoff="10:30")


def test_longer_intervals():
    gappy = changed(2, 3, np.nan)
    hourly = gappy.iloc[:, ::2] + gappy.iloc[:, 1::2].to_numpy()
    assert_reads(wide_text(gappy), hourly, interval="1h")
    assert "12:00 covers only 120 minutes" in read(long_text(), interval=240).attrs["notes"]


def test_interval_length_that_changes_part_way():
    hourly = TABLE.iloc[:, ::2] + TABLE.iloc[:, 1::2].to_numpy()
    text = long_text(table=hourly[:3]) + long_text(header="", table=TABLE[3:])
    with pytest.raises(ValueError, match="--interval 60"):
        read(text)
    assert_reads(text, hourly, interval=60)


def test_negative_values():
    text = long_text(table=changed(0, 2, -3))
    with pytest.raises(ValueError, match=r"Row 4 .*-3"):
        read(text)
    assert_reads(text, changed(0, 2, np.nan), negative="unknown")
    assert_reads(text, changed(0, 2, -3), negative="keep")


def test_two_calls_a_day_keep_their_empty_days():
    days = [day for day in range(1, 29) if day != 10]
    rows = [f"2024-02-{day:02} {hour}:{day + 7:02}:13" for day in days for hour in (10, 14)]
    table = read("\n".join(["arrived", *rows]))
    assert table.sum(axis=1).tolist() == [2] * 9 + [0] + [2] * 18


def test_closed_hours_and_holidays_reach_the_forecast():
    table = make_table("2024-01-01", 69, base=100)
    table.loc[table.index.day_of_week == 5, "11:00":] = np.nan
    table.loc["2024-03-04"] = 0
    table = table[table.index.day_of_week < 6]
    model = IntradayForecaster().fit(read(long_text(table=table)))
    assert model.next_date_ == pd.Timestamp("2024-03-11")
    assert model.forecast().summary_frame()["mean"].between(97, 117).all()
    saturday = model.forecast(date="2024-03-16").summary_frame()["mean"]
    assert (saturday["11:00":] == 0).all()
    assert saturday[:"10:30"].between(97, 117).all()


def test_exclude():
    assert_reads(long_text(), TABLE.drop(pd.Timestamp("2024-03-10")), exclude=["2024-03-10"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,calls\n", "no rows of data"),
        (b"\xd0\xcf\x11\xe0 and so on", "Excel"),
        (b"PK\x03\x04 cut short", "damaged"),
        ("<html><table>", "HTML"),
        ("date,calls\n2024-03-01,5\n2024-03-02,6\n", "no times"),
        (long_text().replace("2024-03-09 08:00", "2204-03-09 08:00"), "Row 14 is dated 2204"),
        (log_text().replace("2024-03-08", "2025-03-08", 1), "Row 2 is dated 2025"),
        (long_text().replace("2024-03-09 08:00", "2024-13-09 08:00"), "Row 14.*not a date"),
        (long_text().replace("2024-03-08 08:00", "2024-03-O8 08:00"), "Row 2.*not a date"),
        (long_text().replace("2024-03-09 08:00", "2024-03-09 08:10"), "Row 14.*off the 30"),
        (long_text().replace("09 08:00,", "09 08:00,about "), "Row 14.*not a finite number"),
        (long_text().replace("08 08:00,", "08 08:00,about "), "Row 2.*not a finite number"),
        (long_text().replace("09 08:00,", "09 08:00,1,0"), "Row 14 has more cells"),
        (long_text().replace("09 08:00,", '09 08:00,"'), "Row 14 opens a quote"),
        (long_text("{t},"), "no counts"),
        (long_text("{t},Total Care,{n}", "t,queue,n").replace("-09 ", "-39 "), "Row 14"),
        (wide_text(date_format="%d/%m/%Y").replace("08/03/2024", "2024-08-03"), "swapped"),
        (long_text("{t};1.0{n}", "time;calls"), "--decimal"),
        (wide_text(changed(2, 3, np.nan), sep=" ").replace('""', ""), "Row 4 has 12 cells"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [{"interval": 7}, {"interval": 10}, {"absent": 0}, {"timezone": "Mars"}, {"cutoff": "late"}],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read(long_text(), **options)


@pytest.mark.parametrize(
    "limit",
    [
        "bagus._io.tables._limits.MAX_BYTES",
        "bagus._io.tables._limits.MAX_CELLS",
        "bagus._io.arrivals._grid.MAX_TABLE_CELLS",
    ],
)
def test_limits(limit, monkeypatch):
    monkeypatch.setattr(limit, 50)
    with pytest.raises(ValueError, match="limit"):
        read(long_text())


def test_says_what_it_understood(capsys):
    read_arrivals(io.StringIO(long_text()))
    assert capsys.readouterr() == (
        "",
        "Read a row per interval (from 'time', 'calls'). 8 days from 2024-03-08 to 2024-03-15; "
        "12 intervals of 30 min from 08:00 to 13:30. "
        f"The total is {TABLE.sum().sum():,.0f}; "
        f"the last full day, 2024-03-15, has {TABLE.iloc[-1].sum():.0f}.\n",
    )


@pytest.mark.parametrize(
    ("name", "shape", "n_unknown"),
    [
        ("call-center-data.txt", (239, 102), 0),
        ("bank_calls_2003_5min.csv", (164, 169), 0),
        ("technion_1999_30min.csv", (365, 48), 0),
        ("nyc_taxi_30min.csv", (215, 48), 0),
        ("vic_elec_2013_30min.csv", (365, 48), 2),
    ],
)
def test_real_tables(real_data, name, shape, n_unknown):
    table = read_arrivals(real_data(name))
    assert table.shape == shape
    assert table.isna().sum().sum() == n_unknown


def test_real_log_gives_the_daily_totals_of_the_table(real_data):
    log = read_arrivals(real_data("technion_1999_call_log.csv"))
    table = read_arrivals(real_data("technion_1999_30min.csv")).loc["1999-02":"1999-03"]
    np.testing.assert_array_equal(log.sum(axis=1), table.sum(axis=1))
    assert log.loc["1999-02-01", ["07:00", "10:00"]].tolist() == [21, 53]
