"""Small files that would make much work. `benchmarks/limits.py` measures what refusing costs."""

import bz2
import gzip
import io
import json
import zipfile

import pytest
from arrival_files import assert_reads, long_text, make_table, read

TEXT = long_text(table=make_table(n_days=30)).encode()


def zipped(name, data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return file.getvalue()


def workbook(far):
    book, file = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for line in TEXT.decode().splitlines():
        book.active.append(line.split(","))
    book.active[far] = "x"
    book.save(file)
    return file.getvalue()


REPEATED = b"""<table:table><table:table-row table:number-rows-repeated="9000"><table:table-cell
office:value-type="float" table:number-columns-repeated="900"/></table:table-row></table:table>"""
FILES = {
    "columns": [
        lambda: gzip.compress(b"Title\n" + TEXT + b"," * 2**20),
        lambda: b"a " * 2**15 + b"\n" + TEXT.replace(b",", b" "),
        lambda: b"1," * 3000 + b"1",
    ],
    "for each that is filled": [
        lambda: b"Title\n" + TEXT + b"1," * 16_000,
        lambda: workbook("XFD400"),
        lambda: workbook("IV100000"),
        lambda: zipped("content.xml", REPEATED),
        lambda: json.dumps([{f"k{n}": 1} for n in range(3000)]),
        lambda: json.dumps({f"c{n}": {n: 1} for n in range(3000)}),
        lambda: "<table>" + "<tr><td colspan=2000 rowspan=2000>1" * 3,
    ],
    "times its size": [
        lambda: bz2.compress(TEXT + b"\n" * 2**23),
        lambda: zipped("a.zip", zipped("a.csv", TEXT + b"1,1\n" * 2**21)),
    ],
}


@pytest.mark.parametrize(("limit", "make"), [(key, f) for key in FILES for f in FILES[key]])
def test_a_file_is_refused_by_the_limit_that_it_passes(limit, make):
    with pytest.raises(ValueError, match=limit):
        read(make())


def test_empty_rows_cost_nothing_and_keep_the_numbers_of_the_others():
    notes = assert_reads(workbook("C100000"), make_table(n_days=30))
    assert "row 100000" in notes
    assert_reads(TEXT + b"\n" * 2**22, make_table(n_days=30))


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_is_read_at_any_level(level):
    assert_reads(bz2.compress(long_text().encode(), level))
