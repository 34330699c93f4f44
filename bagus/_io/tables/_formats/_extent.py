"""How far a workbook's cells reach, found without making any.

calamine lays out the whole rectangle at once, and one far or repeated cell can make it vast.
"""

import re
import zipfile
from xml.parsers import expat

from bagus._io.tables._limits import check_cells


def check_extents(archive: zipfile.ZipFile) -> None:
    """Refuse a sheet of Excel or of OpenDocument that is beyond the limits on cells."""
    row = column = height = width = n_written = 0

    def meet(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, height, width, n_written
        tag = tag.rpartition(":")[2]
        if tag in ("table", "sheetData"):
            row = height = width = n_written = 0
        elif tag in ("table-row", "row"):
            step = int(attributes.get("table:number-rows-repeated", 1))
            row, column = int(attributes.get("r", row + step)), 0
        elif tag in ("table-cell", "covered-table-cell", "c"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if place := re.fullmatch(r"([A-Z]+)(\d+)", attributes.get("r", "")):
                row = int(place[2])
                column = sum((ord(x) - 64) * 26**n for n, x in enumerate(place[1][::-1]))
        if tag in ("v", "is") or "office:value-type" in attributes:
            height, width, n_written = max(height, row), max(width, column), n_written + 1
            check_cells(height, width, n_written)

    for name in archive.namelist():
        if re.fullmatch(r"content\.xml|xl/.*sheet.*\.xml", name, re.IGNORECASE):
            parser = expat.ParserCreate()
            parser.StartElementHandler = meet
            with archive.open(name) as content:
                parser.ParseFile(content)
