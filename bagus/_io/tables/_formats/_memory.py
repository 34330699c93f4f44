"""From a table in memory to a grid of cells."""

import numpy as np
import pandas as pd

from bagus._io.tables._columns import Column
from bagus._io.tables._limits import check_cells
from bagus._io.tables._table import Notes, Table


def split_frame(frame: pd.DataFrame | pd.Series, notes: Notes) -> Table:
    """Give named columns, spelled as a text file would spell them. An index is the first."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    check_cells(*frame.shape)
    index = frame.index
    only_numbers_rows = index.names == [None] and index.dtype.kind in "iu"
    levels = [] if only_numbers_rows else [index.get_level_values(n) for n in range(index.nlevels)]
    names = [str(level.name or ("date" if n == 0 else "time")) for n, level in enumerate(levels)]
    names += _names(frame.columns)
    values = [*map(pd.Series, levels), *(column for _, column in frame.items())]
    # Numbered columns are those of a sheet that was loaded raw, whose header is still to be found.
    has_header = not isinstance(frame.columns, pd.RangeIndex)
    columns = [
        Column(name if has_header else "", _cells(column), position)
        for position, (name, column) in enumerate(zip(names, values, strict=True), start=1)
    ]
    return Table(columns, np.arange(1, len(frame) + 1), has_header, None, notes, decimal=".")


def _names(labels: pd.Index) -> list[str]:
    """Leave out the levels that say the same of every column, as a pivot table's first does."""
    levels = [labels.get_level_values(n) for n in range(labels.nlevels)]
    telling = [level for level in levels if level.nunique() > 1] or levels[-1:]
    return [" ".join(parts) for parts in zip(*(_cells(pd.Series(x)) for x in telling), strict=True)]


def _cells(column: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(column)
    texts = list(distinct.astype(str) if distinct.dtype.kind == "M" else map(_text, distinct))
    return np.array([*texts, ""], dtype=object)[codes]


def _text(cell: object) -> str:
    if isinstance(cell, pd.Timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, float | np.floating):
        return str(cell).removesuffix(".0")
    return str(cell)
