"""Whatever is drawn, the reader gives the table, or asks a question whose answer gives it."""

import os
import re
import warnings

import pytest
from arrival_files import read
from arrival_reports import draw

pytest.importorskip("openpyxl")
pytest.importorskip("pyarrow")

# More are worth running after a change to the reader.
N_SEEDS = int(os.environ.get("BAGUS_READER_SEEDS", "100"))
ONCE_FAILED = [851, 903, 996]


def read_answering(report, data):
    """Give only the options that each refusal names, as a user would."""
    options = dict(report.told)
    while True:
        try:
            return read(data, **options)
        except ValueError as error:
            question = str(error)
        named = {flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", question)}
        new = named & set(report.answers) - set(options)
        assert new, f"A dead end for {report.story}: {question}"
        options |= {name: report.answers[name] for name in new}


@pytest.mark.parametrize("seed", [*range(N_SEEDS), *ONCE_FAILED])
def test_the_table_or_a_question_that_leads_to_it(seed, monkeypatch):
    report, data, expected = draw(seed)
    if seed % 3 == 0:
        # Small blocks send a small file the way that a large one goes.
        monkeypatch.setattr("bagus._io.tables._formats._encoding.BLOCK_BYTES", 6000)
        monkeypatch.setattr("bagus._io.arrivals._layouts._PROBE_ROWS", 100)
        monkeypatch.setattr("bagus._io.arrivals._spool._BATCH_ROWS", 500)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        table = read_answering(report, data)
    table, expected = table.align(expected)
    is_log = "log" in report.story
    # A log has zeros where the centre was closed.
    is_right = (table == expected) | (expected.isna() & (table.isna() | ((table == 0) & is_log)))
    assert is_right.all(axis=None), f"Another table for {report.story}"
