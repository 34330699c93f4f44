"""From a stream of bytes, in whichever format, to grids of cells."""

import re
from collections.abc import Iterator
from typing import IO

from bagus._io.tables._formats._delimited import split_text
from bagus._io.tables._formats._encoding import as_text, read_whole
from bagus._io.tables._formats._html import html_tables
from bagus._io.tables._formats._json import split_json
from bagus._io.tables._formats._parquet import split_parquet
from bagus._io.tables._formats._sheets import split_sheets
from bagus._io.tables._formats._workbook import workbook_sheets
from bagus._io.tables._source import OLD_EXCEL, PARQUET, ZIP, signature
from bagus._io.tables._table import Notes, Table

_MARKUP = re.compile(
    r"\s*<(?:!doctype|!--|\?xml|html|table|head|body|meta|div|style|h\d|p)\b", re.I
)
_JSON = re.compile(r"\s*(?:\[?\s*\{\s*\"|\[\s*[\[\]])")


def split_file(
    stream: IO[bytes], encoding: str | None, sheet: str | None, notes: Notes
) -> Iterator[tuple[str, Iterator[Table]]]:
    """Yield each sheet's name, and its grid in pieces. An only sheet has no name."""
    if signature(stream).startswith((ZIP, OLD_EXCEL)):
        yield from split_sheets(workbook_sheets(stream), sheet, notes)
    elif signature(stream).startswith(PARQUET):
        yield "", split_parquet(stream, notes)
    else:
        text, start = as_text(stream, encoding, notes)
        if _MARKUP.match(start):
            yield from split_sheets(html_tables(read_whole(text)), sheet, notes)
        else:
            yield "", (split_json if _JSON.match(start) else split_text)(text, start, notes)
