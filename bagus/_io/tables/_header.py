"""Finding the header and the body in a grid of cells."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from bagus._io.tables._columns import Column
from bagus._io.tables._table import Table, unknown_layout
from bagus._io.tables.spelling import Kind, is_total, kind_of
from bagus._time._period_spelling import read_label, read_part, read_year
from bagus._time._spelling import weekday_of
from bagus._utils._text import fold, tidy

# The header is sought among this many rows that are not empty.
_PROBE_ROWS = 100
# Over a table of words alone, the first row of data is among this many.
_HEADER_ROWS = 8
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=_ ]+|[%#]|units?|[hms:]{4,}|[ymd/.-]{6,}|s|sec|min|kg|[kmg]wh?"
)


def find_header(grid: Table) -> tuple[Table, Callable[[Table], Table]]:
    """Give the rows of data under their names, and a function that names the grids that follow."""
    levels: list[tuple[str, ...]] = [()] * len(grid.columns)
    names, has_header = [tidy(column.name) for column in grid.columns], grid.has_header
    if not has_header:
        top = grid.as_lists(slice(_PROBE_ROWS))
        start = _first_data_row(top)
        header = _header_row(top, start)
        used = [] if header is None else [header]
        if stacked := _stacked_header(top, start):
            used, names, levels = stacked
        elif header is not None:
            names = [tidy(cell) for cell in top[header]]
        grid.notes.skip(np.delete(grid.rows[:start], used), "above the data")
        grid, has_header = grid.take(slice(start, None)), bool(used)
    names = _align(names, grid)
    is_kept = [bool(n) or not c.is_empty.all() for n, c in zip(names, grid.columns, strict=True)]
    n_named = len(names) if any(is_kept[_count_named(names) :]) else _count_named(names)

    def name_columns(rows: Table) -> Table:
        if has_header and rows.separator is not None:
            _refuse_overrun(rows, n_named)
        blank = np.full(len(rows.rows) * (len(rows.columns) < len(names)), "", dtype=object)
        spare = [Column("", blank, index + 1) for index in range(len(rows.columns), len(names))]
        columns = []
        for column, name, level, kept in zip(
            rows.columns + spare, unique_names(names), levels, is_kept, strict=False
        ):
            if kept:
                columns.append(column.renamed(name))
                columns[-1].levels = level
        return replace(rows, columns=columns, has_header=has_header)

    return name_columns(grid), name_columns


def _first_data_row(top: list[list[str]]) -> int:
    """Find the first row whose cells look like those further down."""
    kinds = [[kind_of(cell) for cell in row] for row in top]
    usual = [_usual_kind(column) for column in zip(*kinds[len(kinds) // 3 :], strict=True)]
    for position, row in enumerate(kinds):
        is_remark = re.fullmatch(r"# .*|.*:", next(filter(None, top[position]), "").strip())
        if _looks_like_data(row, usual) and not is_remark and not _are_labels(top, position):
            while _is_faulty_data(kinds, position - 1, usual, top):
                position -= 1
            return position
    # Answers in words, such as True and False, come again further down, and names do not.
    for position, cells in enumerate(top[:_HEADER_ROWS] if len(top) > _HEADER_ROWS else []):
        below = [set(column) for column in zip(*top[position + 1 :], strict=True)]
        again = [cell in later for cell, later in zip(cells, below, strict=True) if cell]
        if len(again) > 1 and sum(again) >= len(again) / 2:
            return position
    raise unknown_layout(
        "The file has no rows of data: none holds numbers or dates under a header."
    )


def _is_faulty_data(
    kinds: list[list[Kind]], position: int, usual: list[Kind], top: list[list[str]]
) -> bool:
    """Tell a row with a bad date, or with a date alone, from a title that may be skipped."""
    periods = [n for n, cell in enumerate(top[position]) if position > 0 and read_label(cell)]
    if 0 < len(periods) < 3 and all(read_label(top[position + 1][n]) for n in periods):
        return True
    if position < 0 or Kind.DATE not in usual or _rising_numbers(top[position]):
        return False
    date = usual.index(Kind.DATE)
    others = [(k, usual[i]) for i, k in enumerate(kinds[position]) if i != date]
    has_header = position > 0 and set(kinds[position - 1]) <= {Kind.TEXT, Kind.CLOCK}
    if kinds[position][date] is Kind.DATE and all(kind is Kind.MISSING for kind, _ in others):
        return position > 0 and (has_header or kinds[position - 1][date] is Kind.DATE)
    agrees = all(kind is expected for kind, expected in others)
    has_figures = any(kind is not Kind.TEXT for kind, _ in others)
    return agrees and (top[position][date][:1].isdigit() or (has_header and has_figures))


def _usual_kind(kinds: tuple[Kind, ...]) -> Kind:
    counts = Counter(kind for kind in kinds if kind is not Kind.MISSING)
    # On a tie, as between a header and one row, the column is not taken for text.
    return max(counts, key=lambda k: (counts[k], k is not Kind.TEXT), default=Kind.MISSING)


def _looks_like_data(row: list[Kind], usual: list[Kind]) -> bool:
    typed = [
        (kind, expected)
        for kind, expected in zip(row, usual, strict=True)
        if expected not in (Kind.TEXT, Kind.MISSING)
    ]
    agreeing = [kind for kind, expected in typed if kind is expected]
    differing = [kind for kind, expected in typed if kind not in (expected, Kind.MISSING)]
    if len(agreeing) == 1 < len(typed) and row.count(Kind.MISSING) == len(row) - 1:
        return False  # A lone date or number is a title.
    if agreeing.count(Kind.CLOCK) == len(typed) > 2:
        return False  # A wide header with nothing under it.
    if Kind.DATE in usual:
        is_label_and_date = len(agreeing) <= len(differing) and Kind.MISSING in row
        return Kind.DATE in agreeing and Kind.DATE not in differing and not is_label_and_date
    return len(agreeing) > len(differing)


def _rising_numbers(cells: list[str]) -> list[int]:
    numbers = [int(cell) for cell in map(fold, cells) if cell.isdecimal()]
    enough = len(numbers) >= max(3, len(cells) - 2)
    return numbers if enough and all(a < b for a, b in pairwise(numbers)) else []


def _are_labels(top: list[list[str]], position: int) -> bool:
    """Tell a header of numbers, such as 0, 1, 2 or 'day', 800, 830, from a row of data."""
    row, below = top[position], top[position + 1 : position + 2]
    pairs = pairwise(top[max(position - 1, 0) : position + 2])
    if (below and _are_periods(row)) or any(_years_over_parts(*pair) for pair in pairs):
        return True
    numbers = _rising_numbers(row)
    if not numbers or not below or (position and all(top[position - 1][1:])):
        return False
    if kind_of(row[0]) is not Kind.NUMBER:
        return kind_of(below[0][0]) is Kind.NUMBER
    counts_up = numbers[0] <= 1 and numbers[-1] - numbers[0] < len(numbers)
    return counts_up and not _rising_numbers(below[0])


def _are_periods(row: list[str]) -> bool:
    """Tell a row of labels and then years, or codes such as 201901, that follow each other."""
    numbers = [fold(cell) for cell in row if kind_of(cell) is Kind.NUMBER]
    if len(numbers) < 2 or not all(x.isdecimal() and read_label(x) for x in numbers):
        return False
    steps = np.abs(np.diff(list(map(int, numbers))))
    return np.median(steps) in (1, 5, 10) and Kind.DATE not in map(kind_of, row)


def _years_over_parts(above: list[str], below: list[str]) -> list[str]:
    """Join years to the months or quarters under them, if that is what two rows hold."""
    years = pd.Series([tidy(cell) or None for cell in above], dtype=object).ffill().fillna("")
    pairs = [(year, tidy(part)) for year, part in zip(years, below, strict=True)]
    periods = {pair for pair in pairs if read_year(pair[0]) and read_part(fold(pair[1]))}
    if len(periods) <= max(len(pairs) / 2, 2 * len({year for year, _ in periods})):
        return []
    return [" ".join(pair) if pair in periods else pair[1] or pair[0] for pair in pairs]


def _header_row(top: list[list[str]], start: int) -> int | None:
    """Choose the row of names from among titles, group names and units."""
    width = max(sum(map(bool, row)) for row in top[start : start + 5])

    def merit(position: int) -> tuple[int, int, int]:
        names = {name for name in map(fold, top[position]) if name}
        units = sum(_UNIT.fullmatch(name) is not None for name in names)
        size = min(len(names) - (units if units > len(names) / 2 else 0), width)
        # Dates say more than the weekdays written under them.
        has_weekdays = sum(weekday_of(name) is not None for name in names) > len(names) / 2
        return size - has_weekdays, not has_weekdays, position

    best = max(range(start), key=merit, default=None)
    if best is None:
        return None
    filled = sum(map(bool, top[best]))
    return best if filled > width / 2 or (filled == 1 and width == 2 and not top[best][0]) else None


def _stacked_header(
    top: list[list[str]], start: int
) -> tuple[list[int], list[str], list[tuple[str, ...]]] | None:
    """Read two rows of headings: dates or times in one, and measures or queues in the other."""
    for upper in range(start - 2, max(start - 5, -1), -1):
        above, below = ([tidy(cell) for cell in top[row]] for row in (upper, upper + 1))
        # The upper heading is written once for its group of columns.
        for index in range(1, len(above)):
            above[index] = above[index] or (above[index - 1] if below[index] else "")
        if names := _years_over_parts(top[upper], top[upper + 1]):
            return [upper, upper + 1], names, [()] * len(names)
        for axis, measures in ((above, below), (below, above)):
            levels: list[tuple[str, ...]] = [
                (label, measure) if _is_axis(label) and kind_of(measure) is Kind.TEXT else ()
                for label, measure in zip(axis, measures, strict=True)
            ]
            pairs = [level for level in levels if level]
            # Both levels repeat, as a title with a date over a plain header does not.
            is_crossed = all(len(set(level)) < len(pairs) for level in zip(*pairs, strict=True))
            if pairs and is_crossed and len(pairs) == len(set(pairs)):
                names = [
                    " / ".join(level) or _lowest_heading(cells)
                    for level, *cells in zip(levels, *top[upper:start], strict=True)
                ]
                return [upper, upper + 1], names, levels
    return None


def _is_axis(label: str) -> bool:
    is_time = kind_of(label) in (Kind.DATE, Kind.CLOCK) or weekday_of(label) is not None
    return is_time and not is_total(label)


def _lowest_heading(cells: list[str]) -> str:
    names = [tidy(cell) for cell in cells if cell.strip()]
    return next(filter(is_total, names), names[-1] if names else "")


def _count_named(names: list[str]) -> int:
    return max((position for position, name in enumerate(names, start=1) if name), default=0)


def _align(names: list[str], body: Table) -> list[str]:
    """Check that no row runs past the header, as one with an unquoted 1,200 does."""
    n_named = _count_named(names)
    if n_named in (0, len(names)) or body.separator is None:
        return names
    beyond = body.columns[n_named]
    if not beyond.is_empty.any():
        if body.separator in " \t" and len(body.rows) == body.columns[0].n_distinct:
            return ["", *names[:-1]]  # R and pandas write no name above the row labels.
        if kind_of(beyond.cells[0]) is Kind.TEXT:
            return names
    _refuse_overrun(body, n_named)
    return names


def _refuse_overrun(body: Table, n_named: int) -> None:
    for beyond in body.columns[n_named : n_named + 1]:
        for position in np.flatnonzero(~beyond.is_empty)[:1]:
            raise unknown_layout(
                f"Row {body.place(position)} has more cells than the header has names. Name every "
                "column, and put quotes around any cell that holds the separator."
            )


def unique_names(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for position, name in enumerate(names, start=1):
        seen[name] += 1
        repeat = f" ({seen[name]})" if seen[name] > 1 else ""
        unique.append(name + repeat if name else f"column {position}")
    return unique
