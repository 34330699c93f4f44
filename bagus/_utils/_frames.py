"""The one door for users' tables: whatever their library, they come in as pandas."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd


def as_pandas(given: Any) -> Any:
    """Convert a table or a column of polars, Arrow and the like; return anything else as it is."""
    if given is None or isinstance(given, pd.DataFrame | pd.Series | pd.Index | np.ndarray):
        return given
    if type(given).__module__.partition(".")[0] == "pyarrow" and hasattr(given, "to_pandas"):
        # Arrow's own way restores the index of a table that came from pandas.
        return given.to_pandas(date_as_object=False)
    table = nw.from_native(given, pass_through=True, allow_series=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if isinstance(table, nw.DataFrame):
        return pd.DataFrame({column.name: _column(column) for column in table.iter_columns()})
    return _column(table) if isinstance(table, nw.Series) else given


def as_pandas_together(*given: Any) -> list[Any]:
    """Convert tables about the same rows. Those that have no index take that of one that has."""
    converted = [as_pandas(each) for each in given]
    indexes = [each.index for each in given if isinstance(each, pd.DataFrame | pd.Series)]
    return [
        new.set_axis(indexes[0])
        if new is not old and indexes and len(new) == len(indexes[0])
        else new
        for old, new in zip(given, converted, strict=True)
    ]


def _column(column: Any) -> pd.Series:
    """Go through NumPy, because polars' own way to pandas needs pyarrow."""
    kind, name = column.dtype, column.name or None
    if isinstance(kind, nw.Datetime) and kind.time_zone:
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.Series(utc, name=name).dt.tz_localize("UTC").dt.tz_convert(kind.time_zone)
    if isinstance(kind, nw.Decimal):
        column = column.cast(nw.Float64)
    if kind.is_numeric() or isinstance(kind, nw.Datetime | nw.Date | nw.Duration):
        return pd.Series(column.to_numpy(), name=name)
    if isinstance(kind, nw.Enum):
        return pd.Series(pd.Categorical(column.to_list(), kind.categories, ordered=True), name=name)
    return pd.Series(column.to_list(), name=name)
