"""From the tables of a web page to rows of cells. Many systems save such pages as '.xls'."""

from html.parser import HTMLParser

from bagus._io.tables._formats._sheets import Sheets
from bagus._io.tables._limits import check_cells
from bagus._io.tables._table import unknown_layout

_WIDEST_SPAN = 2000
_BLOCKS = frozenset({"p", "div", "br", "caption", "li", "h1", "h2", "h3", "h4", "h5", "h6"})
_UNSEEN = frozenset({"script", "style", "title"})


def html_tables(text: str) -> Sheets:
    """Give each table as a sheet, under the lines of text that precede it."""
    page = _Page()
    page.feed(text)
    page.close()
    tables = {f"table {number}": rows for number, rows in enumerate(page.tables, start=1)}
    if not tables:
        raise unknown_layout(
            "The file is HTML or XML with no table in it. Export it as CSV or .xlsx."
        )
    return Sheets(list(tables), list(tables), lambda name, n_rows: tables[name][:n_rows])


class _Page(HTMLParser):
    """Only the innermost tables hold data; those around them lay the page out."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self._rows: list[list[str]] = []
        self._text: list[str] = []
        # The open cell's columns and rows, and by column the cells that reach down from above.
        self._span: tuple[int, int] | None = None
        self._above: dict[int, tuple[str, int]] = {}
        self._has_cells = self._is_unseen = False
        self._n_written = self._n_made = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._is_unseen = tag in _UNSEEN
        if tag in ("table", "tr", "td", "th"):
            self._end_text()
        elif tag in _BLOCKS:
            self._break()
        if tag == "table":
            self._has_cells, self._above = False, {}
        elif tag == "tr":
            self._rows.append([])
            self._fill_from_above()
        elif tag in ("td", "th") and self._rows:
            across, down = (dict(attrs).get(name) or "" for name in ("colspan", "rowspan"))
            self._span = (_to_span(across), _to_span(down))

    def handle_endtag(self, tag: str) -> None:
        self._is_unseen = False
        if tag in ("table", "tr", "td", "th"):
            self._end_text()
        elif tag in _BLOCKS:
            self._break()
        if tag == "table" and self._has_cells:
            self.tables.append(self._rows)
            self._rows, self._has_cells = [], False

    def handle_data(self, data: str) -> None:
        if not self._is_unseen:
            self._text.append(data)

    def close(self) -> None:
        super().close()
        if self._has_cells:
            raise ValueError("The HTML file is cut short inside a table. Export it again.")

    def _break(self) -> None:
        if self._span is None:
            self._end_text()
        else:
            self._text.append(" ")

    def _end_text(self) -> None:
        text, self._text = " ".join("".join(self._text).split()), []
        if self._span is None:
            self._rows += [[text]] if text else []
            return
        (across, down), self._span, self._has_cells = self._span, None, True
        # A span is one number in the file, and many cells here.
        self._n_written, self._n_made = self._n_written + 1, self._n_made + across * down
        check_cells(len(self._rows), self._n_made // len(self._rows), self._n_written)
        row = self._rows[-1]
        for cell in [text] + [""] * (across - 1):
            if down > 1:
                self._above[len(row)] = (cell, down - 1)
            row.append(cell)
        self._fill_from_above()

    def _fill_from_above(self) -> None:
        row = self._rows[-1]
        while len(row) in self._above:
            cell, n_left = self._above.pop(len(row))
            if n_left > 1:
                self._above[len(row)] = (cell, n_left - 1)
            row.append(cell)


def _to_span(text: str) -> int:
    return min(max(int(text), 1), _WIDEST_SPAN) if text.isdecimal() else 1
