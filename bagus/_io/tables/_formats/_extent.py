"""How far an OpenDocument workbook's cells reach, found without making any.

Its reader lays out the whole rectangle at once, and a cell can be repeated by a mere number.
"""

import zipfile
from dataclasses import dataclass
from xml.parsers import expat

from bagus._io.tables._limits import check_cells


@dataclass
class _Sheet:
    row: int = 0  # the last one that has been opened
    column: int = 0
    width: int = 0
    n_written: int = 0


def check_open_document(archive: zipfile.ZipFile) -> None:
    """Refuse a sheet that is beyond the limits on cells."""
    sheet = _Sheet()

    def meet(tag: str, attributes: dict[str, str]) -> None:
        nonlocal sheet
        if tag == "table:table":
            sheet = _Sheet()
        elif tag == "table:table-row":
            sheet.row += int(attributes.get("table:number-rows-repeated", 1))
            sheet.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            sheet.column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                sheet.width, sheet.n_written = max(sheet.width, sheet.column), sheet.n_written + 1
                check_cells(sheet.row, sheet.width, sheet.n_written)

    parser = expat.ParserCreate()
    parser.StartElementHandler = meet
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
