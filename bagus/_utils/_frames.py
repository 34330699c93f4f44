"""The one door for users' tables: whatever their library, they come in as pandas."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd


def as_pandas(given: Any) -> Any:
    """Convert a table or a column of polars, Arrow and the like; return anything else as it is."""
    if isinstance(given, pd.DataFrame | pd.Series | pd.Index):
        return _with_native_times(given)
    if given is None or isinstance(given, np.ndarray):
        return given
    library = type(given).__module__.partition(".")[0]
    if library in ("dask", "dask_expr"):
        return as_pandas(given.compute())
    if library == "pyarrow" and hasattr(given, "to_pandas"):
        # Arrow's own way restores the index of a table that came from pandas.
        return given.to_pandas(date_as_object=False)
    table = nw.from_native(given, pass_through=True, allow_series=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if isinstance(table, nw.DataFrame):
        return pd.DataFrame({column.name: _column(column) for column in table.iter_columns()})
    return _column(table) if isinstance(table, nw.Series) else given


def _with_native_times(given: Any) -> Any:
    """Turn time stamps that are backed by Arrow into pandas' own, with their zone."""

    def is_arrow(dtype: Any) -> bool:
        return isinstance(dtype, pd.ArrowDtype) and dtype.kind == "M"

    def native(times: Any) -> Any:
        zone = getattr(times.dtype.pyarrow_dtype, "tz", None)
        return times.astype(pd.DatetimeTZDtype("us", zone) if zone else "M8[us]")

    if isinstance(given, pd.DataFrame):
        for position in np.flatnonzero([is_arrow(dtype) for dtype in given.dtypes]):
            given = given.copy(deep=False)
            given.isetitem(position, native(given.iloc[:, position]))
    elif is_arrow(given.dtype):
        given = native(given)
    if isinstance(given, pd.Index) or not is_arrow(given.index.dtype):
        return given
    return given.set_axis(native(given.index))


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
    if isinstance(kind, nw.Decimal | nw.Int128 | nw.UInt128):
        column = column.cast(nw.Float64)
    if kind.is_numeric() or isinstance(kind, nw.Datetime | nw.Date | nw.Duration):
        return pd.Series(column.to_numpy(), name=name)
    if isinstance(kind, nw.Enum):
        return pd.Series(pd.Categorical(column.to_list(), kind.categories, ordered=True), name=name)
    return pd.Series(column.to_list(), name=name)
