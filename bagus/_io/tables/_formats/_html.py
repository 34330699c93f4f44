"""From the tables of a web page, which many systems save as .xls, to rows of cells."""

import io
import re
from collections import defaultdict
from typing import Any

import lxml.html
import pandas as pd

from bagus._io.tables._formats._sheets import Sheets
from bagus._io.tables._limits import check_cells
from bagus._io.tables._table import unknown_layout


def html_tables(text: str) -> Sheets:
    """Give each innermost table as a sheet, under the lines of text that precede it."""
    page = lxml.html.document_fromstring(text.encode(), lxml.html.HTMLParser(encoding="utf-8"))
    for element in page.iter("th", "thead"):  # The header is found as any file's is.
        element.tag = "td" if element.tag == "th" else "tbody"
    tables: dict[str, list] = {}
    above: list[list[str]] = []
    for element in page.xpath(
        "//table[not(.//table)][.//td] | //*[not(ancestor::table[not(.//table)])][not(.//table)]"
        "[contains(' h1 h2 h3 h4 h5 h6 p div ', concat(' ', name(), ' '))][not(p | div)]"
    ):
        if element.tag != "table":
            above.append([element.text_content().strip()])
        elif element.text_content().strip():
            captions = [[each.text_content().strip()] for each in element.iter("caption")]
            tables[f"table {len(tables) + 1}"], above = above + captions + _rows(element), []
    if not tables:
        raise unknown_layout("The file is HTML or XML with no table. Export it as CSV or .xlsx.")
    if len(re.findall("(?i)<table", text)) > len(re.findall("(?i)</table", text)):
        raise ValueError("The HTML file is cut short inside a table. Export it again.")
    return Sheets(list(tables), list(tables), tables.__getitem__)


def _rows(table: lxml.html.HtmlElement) -> list[list[str]]:
    # A span is one number in the file, and many cells here.
    spans = [
        [[int(cell.get(name) or 1) for name in ("colspan", "rowspan")] for cell in row.iter("td")]
        for row in table.iter("tr")
    ]
    cells = [span for row in spans for span in row]
    check_cells(sum(across * down for across, down in cells), 1, len(cells))
    check_cells(len(spans), max((sum(x for x, _ in row) for row in spans), default=0), len(cells))
    text = io.StringIO(lxml.html.tostring(table, encoding="unicode"))
    as_text: Any = defaultdict(lambda: str)
    rows = pd.read_html(
        text, thousands=None, converters=as_text, keep_default_na=False, displayed_only=False
    )[0].fillna("")
    # A title that spans the table has been copied into every column.
    return [
        row[:1] if row[2:] and len(set(row)) == 1 and not row[0][:1].isdigit() else row
        for row in rows.to_numpy().tolist()
    ]
