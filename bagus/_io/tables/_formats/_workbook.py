"""From a workbook to rows of cells, spelled as a text file would spell them."""

import datetime
import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from xml.parsers import expat

from bagus._io.tables._formats._extent import check_open_document
from bagus._io.tables._formats._sheets import Sheets
from bagus._io.tables._limits import MAX_SHEET_ROWS, check_cells
from bagus._utils._extras import import_extra
from bagus._utils._messages import filtering_warnings

OLD_EXCEL = b"\xd0\xcf\x11\xe0"

_HALF_SECOND = datetime.timedelta(milliseconds=500)
# Excel keeps 24:00 as the number 1, which comes back as a date of its first days.
_EXCEL_DAY_ONE = (datetime.date(1899, 12, 31), datetime.date(1900, 1, 1))


def workbook_sheets(stream: io.BufferedReader) -> Sheets:
    """Open an xlsx workbook, or with python-calamine an xls, xlsb or ods one."""
    is_old = stream.peek(4).startswith(OLD_EXCEL)
    members = [] if is_old else zipfile.ZipFile(stream).namelist()
    if "content.xml" in members:
        with _reading((expat.ExpatError, zipfile.BadZipFile)):
            check_open_document(zipfile.ZipFile(stream))
    stream.seek(0)
    return _with_openpyxl(stream) if "xl/workbook.xml" in members else _with_calamine(stream)


def _with_openpyxl(stream: io.BufferedReader) -> Sheets:
    openpyxl = import_extra("openpyxl", "Reading an Excel file")
    faults = (KeyError, IndexError, TypeError, SyntaxError, OSError, zipfile.BadZipFile)
    with _reading(faults):
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)

    def read(name: str, n_rows: int | None) -> list[Sequence[str]]:
        with _reading(faults):
            book[name].reset_dimensions()  # Some programs write a wrong size.
            return _spell_rows(islice(book[name].iter_rows(values_only=True), n_rows))

    visible = [page.title for page in book.worksheets if page.sheet_state == "visible"]
    return Sheets([page.title for page in book.worksheets], visible, read)


def _with_calamine(stream: io.BufferedReader) -> Sheets:
    calamine = import_extra("python_calamine", "Reading an xls, xlsb or ods file")
    with _reading((calamine.CalamineError,)):
        book = calamine.CalamineWorkbook.from_filelike(stream)

    def read(name: str, n_rows: int | None) -> list[Sequence[str]]:
        with _reading((calamine.CalamineError,)):
            sheet = book.get_sheet_by_name(name)
            check_cells(sheet.height, sheet.width, stream.seek(0, io.SEEK_END))
            return _spell_rows(sheet.to_python(skip_empty_area=False, nrows=n_rows))

    shown = calamine.SheetVisibleEnum.Visible
    visible = [page.name for page in book.sheets_metadata if page.visible == shown]
    return Sheets(list(book.sheet_names), visible, read)


@contextmanager
def _reading(faults: tuple[type[Exception], ...]) -> Iterator[None]:
    # They concern styles and extensions, which are not read.
    with filtering_warnings("ignore", "openpyxl"):
        try:
            yield
        except faults as error:
            raise ValueError(
                f"The Excel workbook is damaged or has a password ({error}). Export it again."
            ) from error


def _spell_rows(rows: Iterable[Sequence[object]]) -> list[Sequence[str]]:
    """A row comes padded up to its last cell, so the padding is counted as the rows come."""
    spelled: list[Sequence[str]] = []
    n_rows = n_cells = n_filled = 0
    for row in rows:
        if len(spelled) == MAX_SHEET_ROWS:
            raise ValueError(
                f"A sheet has more than the limit of {MAX_SHEET_ROWS:,} rows. Export it as CSV."
            )
        if not row:
            spelled.append(())
            continue
        cells = ["" if value is None else spell(value) for value in row]
        n_rows, n_cells = n_rows + 1, n_cells + len(cells)
        n_filled += len(cells) - cells.count("") + 1
        check_cells(n_rows, n_cells // n_rows, n_filled)
        while cells and not cells[-1]:
            cells.pop()
        spelled.append(cells)
    return spelled


def spell(value: object) -> str:
    """Write a typed value as text that reads back as that value."""
    if value is None:
        return ""
    if type(value) is datetime.date:
        value = datetime.datetime.combine(value, datetime.time())
    if isinstance(value, datetime.datetime):
        # Excel keeps times as fractions of a day, so 08:00 can come back as 07:59:59.999.
        if value.date() not in _EXCEL_DAY_ONE:
            return (value + _HALF_SECOND).isoformat(" ", "seconds").removesuffix(" 00:00:00")
        value = value - datetime.datetime.combine(value, datetime.time()) + datetime.timedelta(1)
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
