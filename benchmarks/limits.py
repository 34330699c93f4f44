"""Give the reader small files that could make much work, each in a process with capped memory.

It needs Linux, and the packages openpyxl, python-calamine and pyarrow.
"""

import bz2
import gzip
import io
import json
import lzma
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

MOST_BYTES, MOST_SECONDS = 3 * 2**30, 60  # of address space, and of processor time
STARTS = pd.date_range("2024-03-04", periods=360, freq="h")
TEXT = pd.DataFrame({"start": STARTS, "calls": 50 + STARTS.hour}).to_csv(index=False).encode()


def workbook(*far: str) -> bytes:
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in TEXT.decode().splitlines():
        book.active.append(line.split(","))
    for place in far:
        book.active[place] = "x"
    book.save(file)
    return file.getvalue()


def zipped(name: str, data: bytes) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return file.getvalue()


def open_document() -> bytes:
    cell = '<table:table-cell office:value-type="float" office:value="1" {}="16000"/>'
    row = '<table:table-row table:number-rows-repeated="1000000">{}</table:table-row>'
    rows = row.format(cell.format("table:number-columns-repeated"))
    return zipped("content.xml", f"<table:table>{rows}</table:table>".encode())


def equal_rows() -> bytes:
    times = np.full(20_000_000, STARTS[0].to_datetime64())
    return pd.DataFrame({"start": times}).to_parquet(row_group_size=len(times), compression="gzip")


def records(rows: list) -> bytes:
    return gzip.compress(json.dumps(rows).encode())


FILES = {
    "an ordinary file": lambda: TEXT,
    "a cell at the foot of a sheet": lambda: workbook("IV1048576"),
    "a cell in the last column": lambda: workbook("XFD400"),
    "such a cell in every row": lambda: workbook(*(f"XFD{row}" for row in range(1, 5000))),
    "a repeated cell in an .ods": open_document,
    "a last row of 8 million cells": lambda: gzip.compress(TEXT + b"," * 2**23),
    "a last row of 16,000 cells": lambda: gzip.compress(b"Title\n" + TEXT + b"1," * 16_000),
    "a first row of a million cells": lambda: gzip.compress(b"a;" * 2**20 + b"\n" + TEXT),
    "a table of 16,000 columns": lambda: gzip.compress((b"1," * 16_000 + b"1\n") * 100),
    "a gigabyte of empty lines": lambda: bz2.compress(TEXT) + bz2.compress(b"\n" * 2**24) * 64,
    "a gigabyte on one line": lambda: lzma.compress(b"a" * 2**24) * 64,
    "archives within archives": lambda: zipped("a.zip", zipped("a.csv", TEXT + b"1,1\n" * 2**24)),
    "records that share no key": lambda: records([{f"k{n}": 1} for n in range(10_000)]),
    "columns that share no label": lambda: records({f"c{n}": {n: 1} for n in range(10_000)}),
    "cells that span a page": lambda: b"<table>" + b"<tr><td colspan=2000 rowspan=2000>1" * 500,
    "20 million equal rows in Parquet": equal_rows,
}


def read(path: str) -> None:
    from bagus.forecast import read_arrivals

    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
    start, outcome = time.process_time(), "read"
    try:
        read_arrivals(path, verbose=False)
    except ValueError as error:
        outcome = str(error)[:70]
    peak = next(x for x in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in x)
    print(f"{time.process_time() - start:5.1f} s {int(peak.split()[1]) / 1024:5.0f} MB  {outcome}")


def main() -> int:
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        for name, make in FILES.items():
            size = (path := Path(folder, "file")).write_bytes(make())
            run = subprocess.run([sys.executable, __file__, path], capture_output=True, text=True)
            failed |= run.returncode != 0
            print(f"{name:33}{size:8,} bytes {run.stdout.rstrip() or run.stderr[-200:]}")
    return failed


if __name__ == "__main__":
    sys.exit(read(sys.argv[1]) if sys.argv[1:] else main())
