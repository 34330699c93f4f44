"""Choosing among the sheets of a workbook, or the tables of a page."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from bagus._io.tables._table import Notes, Table, listed, to_grid
from bagus._utils._notes import advice
from bagus._utils._text import fold

ALL_SHEETS = "all"

# A sheet with fewer rows of figures is a cover page or a note, unless it has a table's header.
_FEWEST_DATA_ROWS = 5
_PROBE_ROWS = 100


@dataclass
class Sheets:
    """The sheets' names, and a function that gives one's rows."""

    names: list[str]
    visible: list[str]
    read: Callable[[str], Sequence[Sequence[str]]]


def split_sheets(
    sheets: Sheets, wanted: str | None, notes: Notes
) -> Iterator[tuple[str, Iterator[Table]]]:
    """Yield the sheet that was asked for, or else those that hold tables."""
    chosen = [name for name in sheets.names if wanted is not None and fold(name) == fold(wanted)]
    if not chosen and wanted not in (None, ALL_SHEETS):
        raise ValueError(
            f"There is no sheet {wanted!r}. "
            + advice("Give {--sheet} one of: {names}.", sheets.names, names=listed(sheets.names))
        )
    chosen = chosen[:1] or _holding_tables(sheets)
    if len(chosen) == 1 < len(sheets.names):
        notes.remarks.append(f"Read the sheet {chosen[0]!r}.")
    for name in chosen:
        yield name if len(chosen) > 1 else "", iter([to_grid(sheets.read(name), notes)])


def _holding_tables(sheets: Sheets) -> list[str]:
    tops = {name: sheets.read(name)[:_PROBE_ROWS] for name in sheets.visible or sheets.names}
    sizes = {
        name: sum(any(cell[:1].isdigit() for cell in row) for row in rows)
        for name, rows in tops.items()
    }
    least = min(_FEWEST_DATA_ROWS, max(sizes.values()))
    headers = {name: _possible_headers(rows) for name, rows in tops.items()}
    known = set().union(*(headers[name] for name in tops if sizes[name] >= least))
    chosen = [n for n in tops if sizes[n] >= least or (sizes[n] and headers[n] & known)]
    return chosen if least else chosen[:1]


def _possible_headers(rows: Sequence[Sequence[str]]) -> set[tuple[str, ...]]:
    widest = max((sum(map(bool, row)) for row in rows), default=0)
    return {tuple(row) for row in rows[:10] if sum(map(bool, row)) >= max(1, widest - 1)}
