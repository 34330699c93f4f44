"""Reading the dates of events, which all series may share or each may have for itself."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bagus._time._dates import DateArray, is_date
from bagus._time._periods import all_days
from bagus._time._stamps import time_columns
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names
from bagus.forecast._data._matching import as_list, id_columns, keys_of
from bagus.forecast._data._panel import as_text
from bagus.forecast._data._values import with_dates_as_index


def read_events(events: Any) -> dict[str, DateArray]:
    """Read each event's dates, which may also be given as flags by date."""
    return {name: _dates(given, name) for name, given in _by_name(events).items()}


def read_panel_events(
    events: Any, names: Sequence[Hashable], ids: Any
) -> tuple[dict[str, DateArray], dict[str, dict[Hashable, DateArray]]]:
    """Give the events that all series share, and the others with dates, or none, for each."""
    shared, separate = {}, {}
    for event, given in _by_name(events).items():
        if (found := _split(as_pandas(given), event, names, ids)) is None:
            shared[event] = _dates(given, event)
            continue
        parts, own_ids = found
        keys = {name: as_text(key) for name, key in keys_of(names, ids, own_ids).items()}
        known = set(keys.values())
        if unknown := [key for key in parts if as_text(key) not in known]:
            is_lone = list(names) == [None]
            raise ValueError(
                f"The event {event!r} has dates for {list_names(unknown)}, but "
                + (
                    "there is one series, with no name. Give its dates alone."
                    if is_lone
                    else f"the series are {list_names(names)}. Name them alike, or leave those out."
                )
            )
        dates = {as_text(key): _dates(each, event) for key, each in parts.items()}
        none = _dates(None, event)
        separate[event] = {name: dates.get(key, none) for name, key in keys.items()}
    return shared, separate


def _by_name(events: Any) -> dict[str, Any]:
    if events is None:
        return {}
    if not isinstance(events, Mapping):
        raise ValueError('events must be a dict by name, such as {"mailing": dates}.')
    return {str(name): given for name, given in events.items()}


def _dates(given: Any, event: str) -> DateArray:
    given = with_dates_as_index(given)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if isinstance(given, pd.DataFrame):
        raise ValueError(
            f"The event {event!r} has the columns {list_names(given.columns)}. Give its dates, or "
            "flags by date. For many series, give a column of flags for each, or a table of their "
            "ids and dates."
        )
    if isinstance(given, pd.Series) and _holds_flags(given):
        given = given.index[given.to_numpy(np.float64, na_value=0) > 0]
    return np.unique(all_days(given, f"The event {event!r}"))


def _holds_flags(cells: pd.Series) -> bool:
    return cells.dtype.kind != "M" and bool(cells.dropna().isin([0, 1, False, True]).all())


def _split(
    given: Any, event: str, names: Sequence[Hashable], ids: Any
) -> tuple[Mapping[Any, Any], Any] | None:
    """Give each series' part, and the id columns that name it; None if the event is shared."""
    known = set(map(as_text, names))
    if isinstance(given, Mapping):
        # The keys of a calendar are its dates.
        is_calendar = all(is_date(key) and as_text(key) not in known for key in given)
        return None if is_calendar else (given, ids)
    if isinstance(given, pd.Series | pd.DataFrame):
        index = given.index  # It may hold the ids.
        is_text = index.dtype.kind == "O" and not known.isdisjoint(map(str, index.unique()))
        if index.nlevels > 1 or index.name in as_list(ids) or is_text:
            given = given.reset_index()
    if not isinstance(given, pd.DataFrame):
        return None
    if own_ids := id_columns(given, ids, names):
        return _long(given, own_ids, event), own_ids
    table = with_dates_as_index(given)
    if table.shape[1] == 1 and _holds_flags(table.iloc[:, 0]):
        label = table.columns[0]  # It names a series or else, as in "is_sale", the event itself.
        return ({label: table[label]}, ids) if as_text(label) in known else None
    if all(_holds_flags(cells) for _, cells in table.items()):
        return dict(table.items()), ids
    if table.shape[1] == 1 and table is not given:  # Its other column must be of ids.
        return _long(given, list(table.columns), event), list(table.columns)
    return None


def _long(table: pd.DataFrame, ids: list[Any], event: str) -> dict[Any, Any]:
    """Split rows of ids and dates, which may have a column of flags too."""
    rest = table.drop(columns=ids)
    dated = time_columns(rest)
    if len(dated) == 1:
        rest = rest.set_index(dated[0])
    flags = [heading for heading, cells in rest.items() if _holds_flags(cells)]
    flags = [event] if event in flags else flags
    if dated[1:] or flags[1:] or (not dated and rest.index.dtype.kind in "iu"):
        raise ValueError(
            f"The event {event!r} has the columns {list_names(table.columns)}. Besides the ids, "
            "give one column of dates, and at most one of flags."
        )
    cells = rest[flags[0]] if flags else pd.Series(True, rest.index)
    rows = table.groupby(ids if ids[1:] else ids[0], observed=True, dropna=False).indices
    return {key: cells.iloc[own] for key, own in rows.items()}
