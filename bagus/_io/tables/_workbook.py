"""From an xlsx workbook to a grid of cells, spelled as a text file would spell them."""

import datetime
import io
import warnings
from itertools import islice
from typing import Any

from bagus._io.tables._delimited import to_columns
from bagus._io.tables._table import Cells, Notes, listed
from bagus._io.tables.spelling import fold
from bagus._utils._extras import import_extra

# A sheet with fewer rows of figures is a cover page or a note.
_FEWEST_DATA_ROWS = 5
_PROBE_ROWS = 100
_HALF_SECOND = datetime.timedelta(milliseconds=500)


def split_workbook(data: bytes, sheet: str | None, notes: Notes) -> list[Cells]:
    """Give the columns of the named sheet, or of the only one that holds a table."""
    openpyxl = import_extra("openpyxl", "Reading an Excel file")
    with warnings.catch_warnings():
        # They concern styles and extensions, which are not read.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # Some programs write a wrong size.
            chosen = _choose_sheet(book.worksheets, sheet)
            rows = [_spell_row(row) for row in chosen.iter_rows(values_only=True)]
        except (KeyError, IndexError, TypeError, SyntaxError, OSError) as error:
            raise ValueError(f"The workbook is damaged ({error}). Export it again.") from error
    if len(book.worksheets) > 1:
        notes.remarks.append(f"Read the sheet {chosen.title!r}.")
    return to_columns(rows)


def _choose_sheet(pages: list[Any], name: str | None) -> Any:
    if name is not None:
        for page in pages:
            if fold(page.title) == fold(name):
                return page
        titles = listed(page.title for page in pages)
        raise ValueError(f"There is no sheet {name!r}. Give --sheet one of: {titles}.")
    sizes = {page: _count_data_rows(page) for page in pages if page.sheet_state == "visible"}
    tables = [page.title for page, size in sizes.items() if size >= _FEWEST_DATA_ROWS]
    if len(tables) > 1:
        raise ValueError(f"Several sheets hold tables: {listed(tables)}. Choose one with --sheet.")
    return max(sizes, key=lambda page: sizes[page], default=pages[0])


def _count_data_rows(page: Any) -> int:
    rows = islice(page.iter_rows(values_only=True), _PROBE_ROWS)
    return sum(any(cell[:1].isdigit() for cell in _spell_row(row)) for row in rows)


def _spell_row(values: tuple[object, ...]) -> list[str]:
    cells = [_spell(value) for value in values]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _spell(value: object) -> str:
    if value is None:
        return ""
    # Excel keeps times as fractions of a day, so 08:00 can come back as 07:59:59.999.
    if isinstance(value, datetime.datetime):
        return (value + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A fourth decimal keeps 1.234 from passing for a thousand and more.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(value)
