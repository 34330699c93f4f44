"""Several files and sheets, other formats, reports in blocks, and logs too large to hold."""

import csv
import io
import json
import random
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
from arrival_files import TABLE, assert_reads, calls, cells, log_text, long_text, read, wide_text

from bagus._cli import main
from bagus._io.tables import _columns, read_table
from bagus.forecast import read_arrivals

WRITERS = [long_text, wide_text, log_text]
LONG = pd.DataFrame(cells(), columns=["start", "calls"])


def assert_source(source, expected=TABLE, **options):
    table = read_arrivals(source, verbose=False, **options)
    pd.testing.assert_frame_equal(table, expected, check_index_type=False, check_freq=False)
    return table.attrs["notes"]


def workbook(sheets):
    pytest.importorskip("openpyxl")
    file = io.BytesIO()
    with pd.ExcelWriter(file) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False)
    return file.getvalue()


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("bagus._io.tables._formats._encoding.BLOCK_BYTES", 1 << 13)
    monkeypatch.setattr("bagus._io.tables._formats._delimited.CHUNK_CELLS", 1000)
    monkeypatch.setattr("bagus._io.arrivals._layouts._PROBE_ROWS", 100)
    monkeypatch.setattr("bagus._io.arrivals._spool._BATCH_ROWS", 2000)
    monkeypatch.setattr("bagus._io.arrivals._spool._BYTES_IN_MEMORY", 1)


@pytest.mark.parametrize("write", WRITERS)
def test_a_list_a_pattern_a_folder_and_an_archive(write, tmp_path):
    folder = tmp_path / "exports"
    folder.mkdir()
    paths = [folder / "early.csv", folder / "late.csv"]
    paths[0].write_text(write(table=TABLE[:5]))
    paths[1].write_text(write(table=TABLE[5:]).replace(",", ";").upper())
    (folder / "notes.pdf").write_text("%PDF")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, path.name)
    for source in (paths, [*paths[::-1], paths[0]], str(folder / "*.csv"), tmp_path / "all.zip"):
        assert "Joined" in assert_source(source)
    assert "Passed over 'notes.pdf'" in assert_source(folder)


def test_files_that_overlap_or_differ(tmp_path):
    def write(*texts):
        for name, text in zip("ab", texts, strict=True):
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    assert "overlap and agree" in assert_source(
        write(long_text(table=TABLE[:6]), long_text(table=TABLE[3:]))
    )
    with pytest.raises(ValueError, match=r"2 of 'a.csv' and 2 of 'b.csv'.*--queue-column file"):
        assert_source(write(long_text(), long_text(table=TABLE + 1)))
    assert_source(tmp_path, TABLE + 1, queue_column="file", queue="b.csv")
    with pytest.raises(ValueError, match=r"overlap.*--repeated first"):
        assert_source(write(*(log_text("{t}", "start", t) for t in (TABLE[:6], TABLE[3:]))))
    assert_source(tmp_path, repeated="first")
    with pytest.raises(ValueError, match="differ in the columns 'answered', 'calls'"):
        assert_source(write(long_text(), long_text(header="time,answered")))
    with pytest.raises(ValueError, match=r"In 'b\.csv': The file is empty"):
        assert_source(write(long_text(), ""))


def test_dates_in_the_names_of_files_and_sheets(tmp_path):
    days = {day: row.rename_axis("Time").reset_index(name="Calls") for day, row in TABLE.iterrows()}
    for day, frame in days.items():
        frame.to_csv(tmp_path / f"calls_{day:%Y%m%d}.csv", index=False)
    assert_source(tmp_path)
    assert_reads(workbook({f"{day:%d %b %Y}": frame for day, frame in days.items()}))


def test_sheets_that_follow_one_another_are_joined_and_others_are_a_choice():
    wide = TABLE.reset_index()
    assert "Joined" in assert_reads(
        workbook({"Cover": pd.DataFrame({"About": ["us"]}), "Early": wide[:6], "Late": wide[6:]})
    )
    both = workbook({"Sales": LONG, "Help": LONG.assign(calls=2)})
    with pytest.raises(ValueError, match=r"'Sales', 'Help'.*--sheet"):
        read(both)
    assert_reads(both, sheet="sales")
    assert_reads(both, TABLE + 2, sheet="all", queue_column="sheet", queue="all")
    with pytest.raises(ValueError, match="--sheet"):
        read(workbook({"Calls": LONG, "Staff": pd.DataFrame({"n": range(9), "name": "x"})}))


def test_the_command_takes_several_files_and_keeps_them(tmp_path, capsys):
    paths = [str(tmp_path / name) for name in ("a.csv", "b.csv")]
    TABLE[:5].to_csv(paths[0])
    TABLE[5:].to_csv(paths[1])
    assert main(["forecast", *paths]) == 0
    assert f"The total is {TABLE.sum().sum():,.0f}" in capsys.readouterr().err
    assert main(["forecast", str(tmp_path), "--out", paths[1]]) == 1
    assert "is the input file" in capsys.readouterr().err


@pytest.mark.parametrize("dates", ["iso", "epoch"])
@pytest.mark.parametrize("orient", ["records", "split", "columns", "index", "table"])
@pytest.mark.filterwarnings("ignore:.*epoch")
def test_json(orient, dates):
    dates = "iso" if orient == "table" else dates
    assert_reads(LONG.to_json(orient=orient, date_format=dates))
    if orient != "records":
        assert_reads(TABLE.to_json(orient=orient, date_format=dates))


def test_json_with_a_list_for_each_day():
    days = [
        {"date": f"{day:%F}", "intervals": [{"time": t, "calls": n} for t, n in row.items()]}
        for day, row in TABLE.iterrows()
    ]
    assert_reads(json.dumps({"report": {"days": days}}, indent=1))


def test_parquet():
    pytest.importorskip("pyarrow")
    assert_reads(TABLE.to_parquet())
    assert_reads(LONG.assign(start=LONG["start"].dt.tz_localize("Europe/Paris")).to_parquet())
    split = {"date": LONG["start"].dt.date, "time": LONG["start"].dt.time, "calls": LONG["calls"]}
    assert_reads(pd.DataFrame(split).sample(frac=1, random_state=0).to_parquet())
    log = pd.DataFrame(
        {
            "start": calls(),
            "talk": pd.Timedelta("90s"),
            "queue": pd.Categorical(["A"] * len(calls())),
        }
    )
    assert set(read(log.to_parquet(), handle_time_column="talk").attrs["handle_time"].values()) == {
        90
    }
    with pytest.raises(ValueError, match="damaged"):
        read(TABLE.to_parquet()[:200])


def test_html():
    assert_reads(TABLE.to_html())
    grouped = TABLE.stack().rename_axis(["date", "time"]).to_frame("calls").to_html()
    assert "rowspan" in grouped
    assert_reads(f"<html><style>td {{}}</style><table><tr><td>Menu</table>{grouped}</html>")
    daily = "".join(
        f"<h2>{day:%F}</h2>{row.to_frame('Calls').to_html()}" for day, row in TABLE.iterrows()
    )
    assert_reads(daily)


def test_an_open_document_workbook():
    pytest.importorskip("python_calamine")
    rows = "".join(
        "<table:table-row>"
        f'<table:table-cell office:value-type="date" office:date-value="{t:%FT%T}"/>'
        f'<table:table-cell office:value-type="float" office:value="{n}"/></table:table-row>'
        for t, n in cells()
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content><table:table table:name="S">'
            f"{rows}</table:table></office:document-content>",
        )
    assert_reads(file.getvalue())


def test_two_rows_of_headings():
    both = pd.concat({"Offered": TABLE, "Answered": TABLE - 2}, axis=1)
    for frame in (both, both.swaplevel(axis=1).sort_index(axis=1)):
        assert_reads(frame.to_csv(), value_column="Offered")
    across = pd.concat({"Offered": TABLE.T, "Answered": TABLE.T - 2}, axis=1)
    assert_reads(across.to_csv())
    assert_reads(across.rename_axis("Interval").to_csv(), TABLE - 2, value_column="Answered")


def test_blocks_by_queue_with_dates_of_their_own():
    for write in WRITERS:
        text = f"Queue: A\n{write(table=TABLE + 1)}\nQueue: B\n{write()}"
        assert_reads(text, queue="B")


def test_blocks_of_hours_and_of_calls():
    hourly = TABLE.iloc[:, ::2]
    blocks = (
        f"{day:%A %d %B %Y}\nHour,Calls\n" + row.rename(lambda t: int(t[:2])).to_csv(header=False)
        for day, row in hourly.iterrows()
    )
    assert_reads("".join(blocks), hourly)
    logs = (
        f"Date:,{day:%F}\n" + log_text("{t:%T},{d}", "Time,Talk", TABLE.loc[[day]])
        for day in TABLE.index
    )
    assert_reads("".join(logs))


def test_weekdays_down_the_side_under_their_week():
    weeks = TABLE.groupby(TABLE.index.to_period("W").start_time)
    blocks = (
        f"Week of {monday:%F}\n"
        + wide_text(days.set_axis(days.index.day_name()).rename_axis("Day"))
        for monday, days in weeks
    )
    assert_reads("".join(blocks))


@pytest.mark.parametrize("subtotal", ["", "n/a", "999"])
def test_a_pivot_needs_no_subtotals(subtotal):
    days = (f"{day:%F},{subtotal}\n" + row.to_csv(header=False) for day, row in TABLE.iterrows())
    assert_reads("Row Labels,Sum of Calls\n" + "".join(days))


def test_dates_below_their_rows_are_refused():
    blocks = (row.to_csv(header=False) + f"{day:%F},{row.sum()}\n" for day, row in TABLE.iterrows())
    with pytest.raises(ValueError, match="Row 2"):
        read("Time,Calls\n" + "".join(blocks))


def test_a_report_that_adds_up_several_days_is_not_a_day():
    with pytest.raises(ValueError, match="Export each day apart"):
        read("Calls from 2024-03-01 to 2024-03-31\n" + TABLE.sum().rename_axis("Time").to_csv())


def test_a_title_does_not_redate_the_rows():
    assert_reads("Report of 2024-04-01\n" + log_text("{t:%y%m%d},{t:%T}", "date,entry"))


@pytest.mark.parametrize("seed", range(10))
def test_cells_are_those_of_the_csv_module_however_long_the_later_ones(seed, small_blocks):
    rng = random.Random(seed)
    pieces = ["", "a", "é", ",", '"', "\n", "x y", "12:00"]
    rows = [[str(n), *("".join(rng.choices(pieces, k=2)) for _ in "ab")] for n in range(900)]
    rows[rng.randrange(300, 900)][1] = "long" * rng.randrange(1, 100)
    stream = io.StringIO()
    csv.writer(stream, quoting=seed % 2).writerows([["n", "a", "b"], *rows])
    assert read_table(io.StringIO(stream.getvalue())).as_lists(slice(None)) == rows


@pytest.mark.parametrize("note", ["x", '"a, ""b""\nc"', '5" disk', "é"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_log_in_many_blocks(small_blocks, note, encoding):
    text = log_text(f"{{i}},{{t:%d/%m/%Y %T}},{note}", "id,start,note").replace("\n", "\r\n")
    assert_reads((text + text.split("\n", 1)[1]).encode(encoding))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("2024-03-34", "Row 2000.*not a date"),
        ("soon", "Row 2000.*not a date"),
        ("a,b", "Row 2000 has more"),
    ],
)
def test_a_fault_far_down_a_log_is_named(small_blocks, cell, message):
    lines = log_text().split("\n")
    lines[1999] = f"1,{cell} 10:00:00,5"
    with pytest.raises(ValueError, match=message):
        read("\n".join(lines))


def test_a_log_is_not_held_in_memory(small_blocks, monkeypatch, tmp_path):
    monkeypatch.setattr("bagus._io.tables._formats._encoding.BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr("bagus._io.tables._formats._delimited.CHUNK_CELLS", 6000)
    monkeypatch.setattr("bagus._io.tables._limits.MAX_BYTES", 1 << 18)
    peaks = []
    for n_calls in (20_000, 100_000):
        seconds = np.random.default_rng(0).integers(0, 3 * 86400, n_calls)
        stamps = np.datetime64("2024-03-01") + seconds.astype("timedelta64[s]")
        (tmp_path / "log").write_text(
            "id,start\n" + "\n".join(f"{i},{t}" for i, t in enumerate(stamps.astype(str)))
        )
        tracemalloc.start()
        total = read_arrivals(tmp_path / "log", cutoff="24:00", verbose=False).sum().sum()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert total == n_calls
    # Less than one number for each further call.
    assert peaks[1] - peaks[0] < 4 * 80_000


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Sprzedaż", "Obsługa"]),
        ("cp1252", ["São Paulo", "España"]),
        ("cp1254", ["Şube", "İstanbul"]),
        ("cp932", ["営業", "サポート"]),
        ("utf-8", ["é", "b"]),
    ],
)
def test_names_keep_their_letters_even_if_only_the_header_has_them(encoding, names):
    text = long_text("{t},{n},1", ",".join(["time", *names]))
    assert_reads(text.encode(encoding), value_column=names[0])


def test_a_first_accent_far_down_a_file_is_read(small_blocks):
    text = log_text("{i},{t},Sales", "id,start,note").removesuffix("Sales\n") + "Réclamations\n"
    assert read_table(io.BytesIO(text.encode("cp1252"))).columns[2].cells[-1] == "Réclamations"


def test_mixed_encodings_are_refused():
    rows = [long_text("{t},{n},Müller", "time,calls,name", x) for x in (TABLE[:4], TABLE[4:])]
    with pytest.raises(ValueError, match="Save all of it as UTF-8"):
        read(rows[0].encode() + rows[1].encode("cp1252"))


def test_nul_bytes_cut_no_cell_short():
    assert_reads(long_text("{t},\0{n}") + "\0" * 9)


def test_parquet_with_periods_bytes_and_partitions(tmp_path):
    pytest.importorskip("pyarrow")
    days, times = LONG["start"].dt.to_period("D"), LONG["start"].dt.strftime("%H:%M")
    table = pd.DataFrame({"date": days, "time": times, "calls": LONG["calls"], "key": b"\xff\xfe"})
    assert_reads(table.to_parquet())
    both = pd.concat([LONG.assign(queue="a b"), LONG.assign(queue="c", calls=7)], ignore_index=True)
    both.to_parquet(tmp_path / "calls", partition_cols=["queue"])
    assert_source(tmp_path / "calls", queue="a b")


def test_a_table_in_memory_is_not_spelled_out_cell_by_cell(monkeypatch):
    log, spelled = pd.DataFrame({"start": calls()}), []
    monkeypatch.setattr(_columns, "spell", lambda x: spelled.append(x) or str(x))
    assert_source(log.assign(call_id=range(len(log))))
    assert len(spelled) < len(log)
