"""From a table in memory to columns that keep their types."""

import numpy as np
import pandas as pd

from bagus._io.tables._columns import Column, TypedColumn, spell
from bagus._io.tables._table import Notes, Table


def split_frame(frame: pd.DataFrame | pd.Series, notes: Notes) -> Table:
    """Give the index's levels as the first columns, unless it only numbers the rows."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    index = frame.index
    only_numbers_rows = index.names == [None] and index.dtype.kind in "iu"
    levels = [] if only_numbers_rows else [index.get_level_values(n) for n in range(index.nlevels)]
    names = [str(level.name or ("date" if n == 0 else "time")) for n, level in enumerate(levels)]
    labels = [*(level.name for level in levels), *frame.columns]
    values = [*levels, *(pd.Index(x, dtype=x.dtype, tupleize_cols=False) for _, x in frame.items())]
    # Numbered columns are those of a sheet that was loaded raw, whose header is still to be found.
    has_header = not (isinstance(frame.columns, pd.RangeIndex) and frame.columns.start == 0)
    columns: list[Column] = []
    for name, label, own in zip(names + _names(frame.columns), labels, values, strict=True):
        columns.append(TypedColumn(name if has_header else "", own, len(columns) + 1))
        columns[-1].label = label
    return Table(columns, np.arange(1, len(frame) + 1), has_header, None, notes)


def _names(labels: pd.Index) -> list[str]:
    """Leave out the levels that say the same of every column, as a pivot table's first does."""
    levels = [labels.get_level_values(n) for n in range(labels.nlevels)]
    telling = [level for level in levels if level.nunique() > 1] or levels[-1:]
    return [" ".join(map(spell, parts)) for parts in zip(*telling, strict=True)]
