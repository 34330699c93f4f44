"""However a file is laid out, spelled or saved, it gives the same table."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from arrival_files import (
    TABLE,
    assert_reads,
    calls,
    cells,
    log_text,
    long_text,
    make_table,
    read,
    wide_text,
)

HALF_HOUR, MINUTE = pd.Timedelta("30min"), pd.Timedelta("1min")
LAYOUTS = {"wide": wide_text(), "long": long_text(), "log": log_text()}
WHOLE_DAYS = make_table(opens="00:00", n_intervals=48)
BUSY = make_table(base=992)


def serial(stamp):
    return (stamp - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")


SAVED = {
    "plain": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", " "),
    "aligned": lambda text: text.replace(",", "    "),
    "pipes": lambda text: text.replace(",", "|"),
    "padded": lambda text: text.replace(",", " , "),
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: ("Données du café\n" + text).encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "titles": lambda text: "Call report\nExported:,2024-04-01\nQueues,3\n\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n,\n  \n", 3),
    "footer": lambda text: text + "Total,12345\n\nPrinted by the phone system\n",
    "page headers": lambda text: text.replace(
        "\n2024-03-10", "\nPage 2 of 2\n" + text.split("\n")[0] + "\n2024-03-10", 1
    ),
    "rows in quotes": lambda text: "".join(f'"{line}"\n' for line in text.splitlines()),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("saved", SAVED)
def test_every_layout_however_saved(layout, saved):
    assert_reads(SAVED[saved](LAYOUTS[layout]))


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("date,time,calls", "{t:%Y-%m-%d},{t:%H:%M},{n}"),
        ("calls,time,date", "{n},{t:%H:%M:%S},{t:%d/%m/%Y}"),
        ("", "{t:%Y-%m-%d},{t:%H:%M},{n}"),
        ("", "{t:%Y-%m-%dT%H:%M:%S},{n}"),
        ("year,month,day,hour,minute,calls", "{t.year},{t.month},{t.day},{t.hour},{t.minute},{n}"),
        ("Year,Month,Day,Time,Calls", "{t.year},{t:%B},{t.day},{t:%H:%M},{n}"),
        ("weekday,date,time,calls", "{t:%A},{t:%d-%b-%y},{t:%I:%M %p},{n}"),
        ("when,calls", '"{t:%A, %B %d, %Y %I:%M %p}",{n}'),
        ("when,calls", "{t:%d %b %Y %H:%M},{n}"),
        ("when,calls", "{t:%a %b %d %H:%M:%S %Y},{n}"),
        ("when,calls", "{t:%d%b%Y:%H:%M:%S},{n}"),
        ("when,calls", "{t.month}/{t.day}/{t:%y} {t.hour}:{t:%M},{n}"),
        ("when,calls", "{t:%H:%M %d/%m/%Y},{n}"),
        ("when,calls", "{t:%Y%m%d%H%M},{n}"),
        ("when,calls", "{t:%Y-%m-%dT%H:%M}-05:00,{n}"),
        ("when,calls", "{t:%Y-%m-%d %H:%M:%S}.000 EST,{n}"),
        ("Datum;Uhrzeit;Anrufe", "{t.day}. März 2024;{t:%H.%M};{n},0"),
        ("Datum;Zeit;Anrufe", "{t:%d.%m.%y};{t:%H:%M} Uhr;{n}"),
        ("jour;heure;appels", "mar. {t.day} mars 2024;{t.hour}h{t:%M};{n}"),
        ("日付,時刻,件数", "{t.year}年{t.month}月{t.day}日,{t:%H:%M},{n}"),
        ("date,time,calls", "{t:%y%m%d},{t.hour}{t:%M},{n}"),
        ("date,time,calls", "{t:%Y%m%d},{t:%H%M%S},{n}"),
        ("date,time,calls", "{t:%Y-%m-%d} 00:00:00,1899-12-30 {t:%H:%M:%S},{n}"),
        ("date time calls", "{t:%d %b %Y} {t:%I:%M %p} {n}"),
        ("date,interval,calls", lambda t, n: f"{t:%F},{t:%H:%M}-{t + HALF_HOUR:%H:%M},{n}"),
        ("date,interval,calls", lambda t, n: f"{t:%F},{t:%H:%M} - {t + 29 * MINUTE:%H:%M},{n}"),
        ("date,interval,calls", lambda t, n: f"{t:%F},{t:%I:%M}-{t + HALF_HOUR:%I:%M %p},{n}"),
        ("date,interval,calls", lambda t, n: f"{t:%F},{t:%H%M}-{t + HALF_HOUR:%H%M},{n}"),
        ("interval,calls", lambda t, n: f"{t:%F %H:%M}-{t + HALF_HOUR:%H:%M},{n}"),
        ("interval,calls", lambda t, n: f"{t:%F %H:%M} - {t + HALF_HOUR:%F %H:%M},{n}"),
        ("start,end,calls", lambda t, n: f"{t},{t + HALF_HOUR},{n}"),
        ("Interval End,calls", lambda t, n: f"{t + HALF_HOUR},{n}"),
        ("time,calls", lambda t, n: f"{t - MINUTE * (n % 2)},{n}"),
        ("time,calls", lambda t, n: f"{serial(t):.6f},{n}"),
        ("date,time,calls", lambda t, n: f"{int(serial(t))},{serial(t) % 1:.6f},{n}"),
        ("date,hour,calls", lambda t, n: f"{t:%F},{t.hour + t.minute / 60},{n}"),
        ("timestamp,calls", lambda t, n: f"{t.timestamp():.0f},{n}"),
        ("date,time,calls", lambda t, n: f"{t:%F}" * (f"{t:%R}" == "08:00") + f",{t:%R},{n}"),
    ],
)
def test_spellings_of_dates_and_times(header, spell):
    assert_reads(long_text(spell, header))


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("arrived", "{t}"),
        ("arrived", "{t:%m/%d/%Y %I:%M:%S %p}"),
        ("arrived", "{t:%d %b %Y %H:%M}"),
        ("id,arrived,wait", "{i},{t:%Y-%m-%d %H:%M},{d}"),
        ("date,entry,type,ser_time", "{t:%y%m%d},{t.hour}:{t:%M:%S},PS,{d}"),
        ("date,time", "{t:%y%m%d},{t.hour}{t:%M%S}"),
        ("id,timestamp", "{i},{t:%Y%m%d%H%M%S}"),
        ("when", "{t:%d/%b/%Y:%H:%M:%S} +0000"),
        ("date,time,duration,caller", "{t:%F},{t:%T},00:03:{t:%S},20255501{d:02}"),
        ("ended,started", "2024-04-01 {t:%T},{t:%FT%T}.{d:03}Z"),
    ],
)
def test_spellings_of_logs(header, spell):
    assert_reads(log_text(spell, header))


@pytest.mark.parametrize("spell", ["%F %T", "%FT%T.999Z", "%FT%T.%f+02:00", "%m/%d/%Y %I:%M:%S %p"])
def test_large_shuffled_log_matches_counting_by_pandas(spell, monkeypatch):
    monkeypatch.setattr("bagus._io.tables._formats._delimited.CHUNK_CELLS", 900)
    stamps = pd.Series(calls()).sample(frac=1, random_state=0)
    expected = pd.crosstab(stamps.dt.normalize(), stamps.dt.floor("15min").dt.strftime("%H:%M"))
    table = read("when\n" + "\n".join(stamps.dt.strftime(spell)), interval="15min")
    np.testing.assert_array_equal(table, expected)


@pytest.mark.parametrize("spell", ["%I:%M %p", "%H:%M:%S", "%H%M", "X%H.%M", "calls_%H_%M"])
def test_spellings_of_a_wide_header(spell):
    names = pd.to_datetime(TABLE.columns, format="%H:%M").strftime(spell)
    assert_reads(wide_text(TABLE.set_axis(names, axis=1)))
    assert_reads(wide_text(TABLE.set_axis(names, axis=1), date_format="%y%m%d"))


def test_wide_with_totals_weekdays_and_newest_first():
    table = TABLE.assign(Total=TABLE.sum(axis=1), weekday=TABLE.index.day_name())[::-1]
    text = wide_text(table) + "," + ",".join(f"{n:.0f}" for n in TABLE.sum()) + "\n"
    notes = assert_reads(text)
    assert "'Total'" in notes
    assert "row 10" in notes


def test_a_column_per_day():
    assert_reads(wide_text(TABLE.T.rename(columns=lambda date: f"{date:%d/%m/%Y}")))


def test_afternoons_without_pm():
    with pytest.warns(UserWarning, match="as PM"):
        assert_reads(long_text("{t:%F},{t:%I:%M},{n}", "date,time,calls"))


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_ends_that_run_to_midnight(midnight):
    def end(t):
        return f"{t + HALF_HOUR:%H:%M}".replace("00:00", midnight)

    text = long_text(lambda t, n: f"{t:%F},{end(t)},{n}", "d,t,n", WHOLE_DAYS)
    assert_reads(text, WHOLE_DAYS, stamps="end")
    if midnight == "24:00":
        assert_reads(text, WHOLE_DAYS)
    else:
        # Sorted, the same rows would be a plain day of starts.
        with pytest.raises(ValueError, match="--stamps end"):
            read(text)
    names = [end(t) for t, _ in cells(WHOLE_DAYS)[:48]]
    assert_reads(wide_text(WHOLE_DAYS.set_axis(names, axis=1)), WHOLE_DAYS)


def test_ends_that_cannot_be_told_take_an_option():
    assert_reads(long_text(lambda t, n: f"{t + HALF_HOUR},{n}"), stamps="end")
    assert_reads(long_text(lambda t, n: f"{t + 29 * MINUTE},{n}"), stamps="end")


def test_all_stamps_a_minute_early():
    with pytest.warns(UserWarning, match="--stamps end"):
        assert_reads(long_text(lambda t, n: f"{t - MINUTE},{n}"))


def test_first_day_with_no_values_is_not_a_title():
    expected = TABLE.copy()
    expected.iloc[:2] = np.nan
    assert_reads(wide_text(expected), expected)


def test_numbered_periods():
    text = long_text(
        lambda t, n: f"{t:%F},{2 * t.hour + t.minute // 30 + 1},{n}", "date,period,n", WHOLE_DAYS
    )
    assert_reads(text, WHOLE_DAYS, interval=30)
    assert list(read(text).columns) == list(range(48))


def test_bare_matrix_gets_times_only_from_options():
    text = wide_text(header=False, index=False, sep=" ")
    assert_reads(text, pd.DataFrame(TABLE.to_numpy()))
    assert_reads(text, TABLE.reset_index(drop=True), opens="08:00", interval=30)


@pytest.mark.parametrize(
    ("separator", "mark"), [(",", ","), (";", "."), (";", " "), (";", "\u202f"), ("\t", "'")]
)
def test_thousands(separator, mark):
    def spell(t, n):
        return f'{t}{separator}"' + f"{n:,}".replace(",", mark) + '"'

    assert_reads(long_text(spell, f"time{separator}calls", BUSY), BUSY)


def test_decimal_commas():
    assert_reads(long_text("{t};1.0{n},5", "time;load"), TABLE + 1000.5)


@pytest.mark.parametrize("marker", ["#N/A", "", "NULL", "n/a", "#DIV/0!", "-"])
def test_markers_are_unknown(marker):
    expected = TABLE.copy()
    expected.iloc[[0, 2], [0, 3]] = np.nan
    assert "4 cells unknown" in assert_reads(wide_text(expected, na_rep=marker), expected)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_workbooks(layout):
    pytest.importorskip("openpyxl")
    frame = {
        "wide": TABLE.rename(columns=lambda start: pd.Timestamp(start).time()).reset_index(),
        "long": pd.DataFrame([(t.date(), t.time(), n) for t, n in cells()], columns=[*"dtn"]),
        "log": pd.DataFrame({"arrived": calls()}),
    }[layout]
    file = io.BytesIO()
    with pd.ExcelWriter(file) as book:
        pd.DataFrame({"About": ["Calls"]}).to_excel(book, sheet_name="Cover")
        frame.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    assert_reads(file.getvalue())


def test_zipped_file():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("calls.csv", long_text())
    assert_reads(file.getvalue())


@pytest.mark.parametrize(
    ("name", "encoding"), [("Réclamations", "cp1252"), ("Отдел продаж", "cp1251")]
)
def test_queue_names_in_code_pages(name, encoding):
    text = long_text(f"{{t}},{name},{{n}}\n{{t}},other,1", "time,queue,calls")
    assert_reads(text.encode(encoding), queue=name)
