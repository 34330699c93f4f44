"""Turning users' values into floats, and telling which of them revise those held."""

from typing import Any

import numpy as np
import pandas as pd

from bagus._time._stamps import time_columns
from bagus._utils._averages import mean_of_known
from bagus._utils._frames import as_pandas
from bagus._utils._typing import BoolArray, FloatArray

# A value may come back from single precision, or from text, changed by this share of itself.
_ROUNDING = 1e-6
_NEGLIGIBLE = 1e-3  # as a share of the mean change from one value to the next


def as_floats(values: Any, name: str) -> FloatArray:
    """Copy to float64, with NaN for whatever pandas or a mask calls missing."""
    values = as_pandas(values)
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        cells = np.asarray(values)
        if cells.dtype == object:
            cells = np.where(pd.isna(cells), np.nan, cells)
        if cells.dtype.kind in "cmM":
            raise TypeError(f"it has type {cells.dtype}")
        array = np.array(cells, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold only numbers and NaN: {error}") from None
    if np.isinf(array).any():
        raise ValueError(f"{name} holds an infinite value; write NaN for an unknown one.")
    return array


def with_dates_as_index(table: Any) -> Any:
    """Take a table of any library, and move its one column of dates or times to the index."""
    table = as_pandas(table)
    if not isinstance(table, pd.DataFrame) or table.shape[1] < 2 or table.columns.has_duplicates:
        return table
    dated = time_columns(table)
    return table.set_index(dated[0]) if len(dated) == 1 else table


def revised(before: FloatArray, after: FloatArray, history: FloatArray) -> BoolArray:
    """Mark the known values that differ by more than rounding, or by enough to show in a series."""
    known = history[~np.isnan(history)]
    negligible = _NEGLIGIBLE * mean_of_known(np.abs(np.diff(known)))
    tolerance = np.minimum(_ROUNDING * np.abs(before), negligible) + 4 * np.spacing(np.abs(before))
    return np.abs(after - before) > tolerance
