"""From whatever the user holds to named series, each of times and values."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._time._clocks import clock_seconds
from bagus._time._dates import names_dates
from bagus._time._stamps import as_stamps, end_to_end, time_columns
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names
from bagus._utils._text import fold
from bagus.forecast._data._categories import holds_numbers

_TIME_NAMES = frozenset({"time", "t", "year", "period", "step"})
_YEARS = range(1700, 2200)


class Columns(NamedTuple):
    """The columns of a long table, as far as the user has named them."""

    series: Any = None
    time: Any = None
    value: Any = None

    @property
    def ids(self) -> list[Any]:
        """The columns that name the series together."""
        if isinstance(self.series, list | tuple):
            return list(self.series)
        return [] if self.series is None else [self.series]


@dataclass(frozen=True)
class Panel:
    """Each series as a Series by time. A lone one is called None, and several ids make a tuple."""

    series: dict[Hashable, pd.Series]
    names: tuple[Any, Any] = ("series", "time")  # of the levels of a result's index
    labelled: bool = True  # whether it came with times, and not only in order
    period: str | None = None  # the frequency, if its times were periods
    lone_name: Hashable = None  # that of a Series, which results do not show
    is_wide: bool = False  # whether it came as a table with a column for each series
    others: dict[str, Panel] = field(default_factory=dict)  # a long table's further columns


def read_panel(given: Any, columns: Columns, name: str = "y", aside: Collection[Any] = ()) -> Panel:
    """Read a Series, a sequence, a table with a column per series, or a long table.

    The columns set ``aside`` are regressors, and so are neither ids nor the values.
    """
    given = as_pandas(given)
    if isinstance(given, Mapping):
        given = pd.DataFrame(given)
    if not isinstance(given, pd.Series | pd.DataFrame):
        values = np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else given
        if np.ndim(values) not in (1, 2):
            raise ValueError(f"{name} must be a Series, a sequence of numbers, or a table.")
        given = pd.Series(values) if np.ndim(values) == 1 else pd.DataFrame(values)
    if not given.size:
        raise ValueError(f"{name} is empty.")
    if given.index.nlevels > 1:
        if given.ndim == 1 and not holds_numbers(given):
            columns = columns._replace(value=given.name or "y")
        given = (given.rename(given.name or "y") if given.ndim == 1 else given).reset_index()
    if isinstance(given, pd.Series):
        times, facts = _times(given.index, name)
        return Panel(
            {None: given.set_axis(times)},
            ("series", times.name or "time"),
            lone_name=given.name,
            **facts,
        )
    if given.columns.has_duplicates:
        raise ValueError(
            f"{name} has two columns named {given.columns[given.columns.duplicated()][0]!r}."
        )
    return _from_table(given, columns, name, aside)


def _from_table(table: pd.DataFrame, columns: Columns, name: str, aside: Collection[Any]) -> Panel:
    named = [*(("id", each) for each in columns.ids), ("time", columns.time)]
    for role, column in [*named, ("value", columns.value)]:
        if column is not None and column not in table and column != table.index.name:
            raise ValueError(
                f"{role}_column is {column!r}, but {name} has the columns "
                f"{list_names(table.columns)}."
            )
    if table.index.name is not None and table.index.name in (columns.ids or ["unique_id"]):
        table = table.reset_index()
    if (time := _time_column(table, columns, name)) is not None:
        table = table.set_index(time)
    if len(table.columns) > 1 and all(clock_seconds(label) is not None for label in table):
        return read_panel(end_to_end(table, name), columns, name)
    aside = [c for c in table if c in aside and c != columns.value]
    whole, table = table, table.drop(columns=aside)
    is_text = [c for c, cells in table.items() if not holds_numbers(cells) and c != columns.value]
    ids = columns.ids or [c for c in table if c == "unique_id"]
    if not ids and table.index.has_duplicates and not is_text and whole.shape[1] > 1:
        if table.index.duplicated().mean() > 0.2:
            raise ValueError(
                f"The times of {name} repeat, as in a long table. Say which of "
                f"{list_names(whole.columns)} names the series, with id_column=."
            )
    elif not ids and (table.index.has_duplicates or table.shape[1] == len(is_text) + 1):
        ids = [c for c in is_text if table.index.has_duplicates or table[c].nunique() == 1]
    if len(ids) > 1 and not columns.ids:
        raise ValueError(
            f"Several columns of {name} may name the series: {list_names(ids)}. Choose with "
            f"id_column=, or take them all with id_column={ids!r}."
        )
    numbers = [c for c in table if c not in ids and c not in is_text]
    value = columns.value if columns.value is not None else "y" if "y" in numbers else None
    is_wide = not ids and (value is None or (columns.value is None and time != "ds"))
    if is_wide and not (aside and len(numbers) == 1):
        return _wide(whole, name)
    numbers = numbers or [c for c in is_text if c not in ids]
    if value is None and len(numbers) != 1:
        raise ValueError(
            f"Say which of the columns {list_names([c for c in table if c not in ids])} of {name} "
            "holds the values, with value_column=."
        )
    value = numbers[0] if value is None else value
    return _long(whole, ids, value, [*numbers, *aside], name)


def _time_column(table: pd.DataFrame, columns: Columns, name: str) -> Any:
    if columns.time is not None:
        return columns.time if columns.time in table else None
    if "ds" in table:
        return "ds"
    if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    others = [c for c in table if c not in (*columns.ids, columns.value, "unique_id")]
    timed = time_columns(table[others].head(50))
    timed = timed or [c for c in others if isinstance(c, str) and fold(c) in _TIME_NAMES]
    if len(timed) > 1:
        raise ValueError(
            f"Several columns of {name} hold times: {list_names(timed)}. Choose one with "
            "time_column=, or join a date and a time of day into one."
        )
    return timed[0] if timed else None


def _wide(table: pd.DataFrame, name: str) -> Panel:
    times, facts = _times(table.index, name)
    # A frame keeps its one column's name, so that its results look like any other frame's.
    series = {plain_name(label): column.set_axis(times) for label, column in table.items()}
    levels = table.columns.names
    ids = list(levels) if levels[1:] and None not in levels else table.columns.name or "series"
    return Panel(series, (ids, times.name or "time"), is_wide=True, **facts)


def plain_name(name: Any) -> Hashable:
    """Give every missing name as one object, because NaN is found in a dict only as itself."""
    if isinstance(name, tuple):
        return tuple(map(plain_name, name))
    return np.nan if pd.isna(name) is True else name


def as_text(name: Hashable) -> Hashable:
    """Give a name as a file would hold it, so that 1 matches "1"."""
    return tuple(map(as_text, name)) if isinstance(name, tuple) else str(name)


def name_parts(name: Hashable) -> tuple[Hashable, ...]:
    return name if isinstance(name, tuple) else (name,)


def joined_times(parts: list[pd.Index], like: pd.Index) -> pd.Index:
    """Put times end to end, in the zone of ``like``."""
    if zone := getattr(like, "tz", None):
        parts = [each.tz_convert(zone) for each in parts]
    return parts[0].append(parts[1:])


def all_times(parts: list[pd.Index], like: pd.Index) -> pd.Index:
    return joined_times(parts, like).unique().sort_values()


def kind_of_times(times: pd.Index) -> str:
    if not isinstance(times, pd.DatetimeIndex):
        return "numbers"
    return "dates with no time zone" if times.tz is None else "dates with a time zone"


def _long(table: pd.DataFrame, ids: list[Any], value: Any, others: list[Any], name: str) -> Panel:
    for column in ids:
        if table[column].isna().any():
            raise ValueError(
                f"The column {column!r} of {name} has a blank. Name every row's series."
            )
    times, facts = _times(table.index, name)
    rows: dict[Any, Any] = {None: np.arange(len(table))}
    if ids:
        labels = pd.MultiIndex.from_frame(table[ids]) if ids[1:] else table[ids[0]]
        codes, distinct = pd.factorize(labels)
        parts = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        rows = dict(zip(distinct.tolist(), parts, strict=True))
        if table.index.name is None and table.index.dtype.kind in "iu":
            # With no column of times, each series' rows are in order.
            times = pd.Index(table.groupby(codes).cumcount().to_numpy())
            facts = {"labelled": False}
    id_names = ids if ids[1:] else ids[0] if ids else "series"

    def panel(column: Any, **more: Any) -> Panel:
        values = table[column].set_axis(times)
        series = {label: values.iloc[own] for label, own in rows.items()}
        return Panel(series, (id_names, times.name or "time"), **facts, **more)

    return panel(value, others={str(c): panel(c) for c in others if c != value})


def _times(labels: pd.Index, name: str) -> tuple[pd.Index, dict[str, Any]]:
    facts = {"period": labels.freqstr if isinstance(labels, pd.PeriodIndex) else None}
    if labels.dtype.kind == "f" and not (labels % 1).any():
        labels = labels.astype(np.int64)
    if labels.dtype.kind in "iu":
        is_compact = labels.min() >= 10_000 * _YEARS[0] and labels.max() < 10_000 * _YEARS[-1]
        if not is_compact or (not names_dates(labels.name) and isinstance(labels, pd.RangeIndex)):
            from_zero = labels.name is None and labels.equals(pd.RangeIndex(len(labels)))
            return labels, {"labelled": not from_zero}
        labels = labels.astype(str)
    if (stamps := as_stamps(labels, f"The times of {name}")) is None:
        raise ValueError(
            f"The times of {name} must be dates or whole numbers; got {labels[0]!r}. Convert them "
            "with pandas.to_datetime, or give the values alone."
        )
    return stamps.rename(labels.name), facts
