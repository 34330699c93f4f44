"""From a stream of bytes, in whichever format, to grids of text cells."""

import io
import re
from collections.abc import Iterator
from itertools import chain

from bagus._io.tables._formats._delimited import split_text
from bagus._io.tables._formats._encoding import utf8_blocks
from bagus._io.tables._formats._html import html_tables
from bagus._io.tables._formats._json import split_json
from bagus._io.tables._formats._parquet import split_parquet
from bagus._io.tables._formats._sheets import Sheets, choose_sheets
from bagus._io.tables._formats._workbook import OLD_EXCEL, workbook_sheets
from bagus._io.tables._source import ZIP, join_blocks, seekable
from bagus._io.tables._table import Notes, Table, to_grid, unknown_layout

_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite": "a database",
}
_MARKUP = re.compile(
    rb"\s*<(?:!doctype|!--|\?xml|html|table|head|body|meta|div|style|h\d|p)\b", re.I
)
_JSON = re.compile(rb"\s*(?:\[?\s*\{\s*\"|\[\s*[\[\]])")


def split_file(
    stream: io.BufferedReader, encoding: str | None, sheet: str | None, notes: Notes, whole: bool
) -> Iterator[tuple[str, Iterator[Table]]]:
    """Yield each sheet's name, and its grid in pieces. An only sheet has no name."""
    start = stream.peek(8)
    for signature, description in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise unknown_layout(f"The file is {description}. Save the table as CSV or .xlsx.")
    if start.startswith((ZIP, OLD_EXCEL)):
        yield from _split_sheets(workbook_sheets(seekable(stream)), sheet, notes)
    elif start.startswith(b"PAR1"):
        yield "", split_parquet(seekable(stream), notes)
    else:
        blocks = utf8_blocks(stream, encoding, notes)
        first = next(blocks, b"")
        blocks = chain([first], blocks)
        if _MARKUP.match(first):
            yield from _split_sheets(html_tables(join_blocks(blocks).decode()), sheet, notes)
        elif _JSON.match(first):
            yield "", split_json(blocks, notes)
        else:
            yield "", split_text(iter([join_blocks(blocks)]) if whole else blocks, notes)


def _split_sheets(
    sheets: Sheets, wanted: str | None, notes: Notes
) -> Iterator[tuple[str, Iterator[Table]]]:
    names = choose_sheets(sheets, wanted, notes)
    for name in names:
        yield name if len(names) > 1 else "", iter([to_grid(sheets.read(name, None), notes)])
