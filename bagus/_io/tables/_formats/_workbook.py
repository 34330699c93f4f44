"""From a workbook to rows of cells, by calamine."""

import datetime
import re
import zipfile
from functools import cache
from typing import IO
from xml.parsers import expat

import pandas as pd

from bagus._io.tables._columns import spell
from bagus._io.tables._formats._extent import check_extents
from bagus._io.tables._formats._sheets import Sheets
from bagus._io.tables._limits import check_cells
from bagus._io.tables._source import ZIP, reporting_damage, signature
from bagus._utils._extras import import_extra

# Excel keeps 24:00 as the number 1, which comes back as a date of its first days.
_DAY_ONE = (datetime.date(1899, 12, 31), datetime.date(1900, 1, 1))
_ISO_DURATION = re.compile(r"PT\d+H\d+M[\d.]+S")  # as OpenDocument keeps a day or more


def workbook_sheets(stream: IO[bytes]) -> Sheets:
    calamine = import_extra("python_calamine", "Reading a workbook")
    with reporting_damage(calamine.CalamineError, expat.ExpatError, what="Excel workbook"):
        if signature(stream).startswith(ZIP):
            check_extents(zipfile.ZipFile(stream))
        size = stream.seek(0, 2)
        stream.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(stream)

    @cache
    def read(name: str) -> list[list[str]]:
        with reporting_damage(calamine.CalamineError):
            sheet = book.get_sheet_by_name(name)
            check_cells(sheet.total_height, sheet.total_width, size)
            rows = sheet.to_python(skip_empty_area=False)
        return [list(map(_spell, row)) if row.count("") < len(row) else [] for row in rows]

    shown = calamine.SheetVisibleEnum.Visible
    visible = [page.name for page in book.sheets_metadata if page.visible == shown]
    return Sheets(list(book.sheet_names), visible, read)


def _spell(value: object) -> str:
    if isinstance(value, datetime.date):
        # Excel keeps times as fractions of a day, so 08:00 can come back as 07:59:59.999.
        stamp = pd.Timestamp(value).round("s")
        is_time = stamp.date() in _DAY_ONE
        value = stamp - stamp.normalize() + datetime.timedelta(1) if is_time else stamp
    elif isinstance(value, str) and _ISO_DURATION.fullmatch(value):
        value = pd.Timedelta(value)
    return spell(value)
