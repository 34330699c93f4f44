"""Reading the exogenous variables of many series, and handing each series its own."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._io.series._times import find_time
from bagus._time._clock_changes import on_wall_clock, with_skipped_times
from bagus._time._periods import all_days
from bagus._time._stamps import time_columns
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names, warn
from bagus._utils._typing import FloatArray
from bagus.forecast._data._categories import Levels, as_numbers, holds_numbers, levels_of
from bagus.forecast._data._events import read_panel_events
from bagus.forecast._data._exogenous import Exogenous, Regressor
from bagus.forecast._data._matching import as_list, id_columns, keys_of
from bagus.forecast._data._panel import Columns, Panel, as_text, kind_of_times
from bagus.forecast._data._tables import as_table, read_panel
from bagus.forecast._data._values import as_floats


class GivenExogenous(NamedTuple):
    """Those of one series. A regressor is a Series by time, or an array if it came with none."""

    dated: Exogenous
    regressors: dict[str, pd.Series | FloatArray]

    def timed(self, times: pd.Index) -> Exogenous:
        """Place the regressors in time. An array goes with these ``times``."""
        own = {
            x: _regressor(self.dated.variable_of(x), each, times)
            for x, each in self.regressors.items()
        }
        return replace(self.dated, regressors=own)

    def tied_to(self, times: pd.Index) -> GivenExogenous:
        """Give these times to the arrays that go with them, so that rows can then be added."""
        own = {
            name: pd.Series(each, times)
            for name, each in self.regressors.items()
            if isinstance(each, np.ndarray) and len(each) == len(times)
        }
        return self._replace(regressors=self.regressors | own)


NO_EXOGENOUS = GivenExogenous(Exogenous(), {})


def named_columns(regressors: Any) -> list[str]:
    """List the columns of y that the argument ``regressors`` names, if it is such a list."""
    if isinstance(regressors, str):
        return [regressors]
    is_list = isinstance(regressors, list | tuple | set | pd.Index | np.ndarray)
    return [each for each in regressors if isinstance(each, str)] if is_list else []


def read_exogenous(
    exclude: Any,
    events: Any,
    regressors: Any,
    columns: Columns,
    names: Sequence[Hashable],
    ids: Any,
    y: Panel | None = None,
    held: Mapping[Hashable, Exogenous] | None = None,
) -> dict[Hashable, GivenExogenous]:
    """Give each of the series ``names`` its own. ``ids`` are the columns that those came from.

    A series that is ``held`` and not named gets an entry too, if there is news for it.
    """
    held = held or {}
    excluded, everyone = (
        np.unique(all_days(exclude, "exclude")),
        list(dict.fromkeys([*names, *held])),
    )
    shared, separate = read_panel_events(events, everyone, ids)
    # Every series holds every event and level, so that it can borrow their effects from others.
    no_dates = {event: excluded[:0] for each in held.values() for event in each.events}
    categories = categories_of(held.values())
    values: dict[Hashable, dict[str, Any]] = {name: {} for name in names}
    for regressor, panel in _read_regressors(regressors, columns, y, names, ids).items():
        found = _by_series(regressor, panel, names, ids, is_complete=bool(y))
        distinct = {id(each): each for each in found.values()}  # A shared one is expanded once.
        if levels := levels_of(regressor, list(distinct.values()), categories.get(regressor)):
            categories[regressor] = levels
        expanded = {key: as_numbers(regressor, each, levels) for key, each in distinct.items()}
        for name, own in found.items():
            for column, each in expanded[id(own)].items():
                values[name][column] = each if panel.labelled else each.to_numpy()
    given = {}
    for name in everyone:
        dates = {event: each[name] for event, each in separate.items()}
        if name in values:
            dated = Exogenous(excluded, no_dates | shared | dates, categories=categories)
            given[name] = GivenExogenous(dated, values[name])
        elif dates or any(categories[x] != levels for x, levels in held[name].categories.items()):
            given[name] = GivenExogenous(Exogenous(events=dates, categories=categories), {})
    return given


def categories_of(held: Iterable[Exogenous]) -> dict[str, Levels]:
    """Gather the levels of each categorical regressor that any series has."""
    found: dict[str, Levels] = {}
    for each in held:
        for name, levels in each.categories.items():
            found[name] = tuple(dict.fromkeys(found.get(name, ()) + levels))
    return found


def _by_series(
    regressor: str, panel: Panel, names: Sequence[Hashable], ids: Any, *, is_complete: bool
) -> dict[Hashable, pd.Series]:
    """Match a regressor's series by name. One that names none is shared by all."""
    own = {as_text(name): values for name, values in panel.series.items()}
    keys = keys_of(names, ids, panel.names[0])
    found = {
        name: panel.series.get(key, own.get(as_text(key)))
        for name, key in keys.items()
        if as_text(key) in own or key in panel.series
    }
    if len(own) == 1 and not found and (panel.names[0] == "series" or list(names) == [None]):
        return dict.fromkeys(names, *own.values())
    fact = f"The regressor {regressor!r} has values for {list_names(list(panel.series))}"
    if not found:
        raise ValueError(f"{fact}, but the series are {list_names(names)}. Name them alike.")
    if len(found) < len(names) and (is_complete or len(found) < len(own)):
        lacking = [name for name in names if name not in found]
        warn(f"{fact}, and none are given for {list_names(lacking)}.", "missing_regressor")
    return found


def _regressor(name: str, given: pd.Series | FloatArray, times: pd.Index) -> Regressor:
    values = as_floats(given, f"The regressor {name!r}")
    if isinstance(given, pd.Series):
        own = given.index
    elif len(values) == len(times):
        own = times
    elif kind_of_times(times) == "numbers" and len(values) > times.max():
        own = pd.RangeIndex(len(values))
    else:
        raise ValueError(
            f"The regressor {name!r} has {len(values):,} values with no times, for {len(times):,} "
            "steps. Give one for each step, or a Series by time."
        )
    if isinstance(own, pd.DatetimeIndex) != isinstance(times, pd.DatetimeIndex):
        raise ValueError(
            f"The times of the regressor {name!r} are {kind_of_times(own)}, but the series' are "
            f"{kind_of_times(times)}. Give them alike."
        )
    moments = own.to_numpy()
    if isinstance(own, pd.DatetimeIndex):  # A time with a zone is read on the series' own clock.
        moments = on_wall_clock(own.tz_convert(times.tz) if own.tz and times.tz else own)[0]
    known = ~np.isnan(values)
    distinct, groups = np.unique(moments[known].astype(np.intp), return_inverse=True)
    means = np.bincount(groups, values[known]) / np.bincount(groups)
    if isinstance(own, pd.DatetimeIndex) and times.tz is None:  # It has the times that clocks skip.
        distinct, means = with_skipped_times(distinct, means, own.tz)
    return Regressor(distinct, means[:, None])


def _read_regressors(
    given: Any, columns: Columns, y: Panel | None, names: Sequence[Hashable], ids: Any
) -> dict[str, Panel]:
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return {
            str(name): read_panel(
                pd.Series(each) if isinstance(each, dict) else each,
                _present(columns, each, ids),
                f"the regressor {name!r}",
                keeps_text=True,
            )
            for name, each in given.items()
        }
    if isinstance(table := as_pandas(given), pd.DataFrame):
        table = table.reset_index() if table.index.nlevels > 1 else table
        present = _present(columns, table, ids)
        return _columns_of(
            table, present._replace(series=id_columns(table, ids, names) or present.series)
        )
    wanted = [given] if isinstance(given, str) else list(given)
    if y is None or not all(isinstance(name, str) and name in y.others for name in wanted):
        others = list_names(list(y.others) if y else []) or "it has none"
        raise ValueError(
            'regressors must be a dict by name, such as {"price": series}, a table by time, or '
            f"names of y's other columns: {others}."
        )
    return {name: y.others[name] for name in wanted}


def _present(columns: Columns, table: Any, ids: Any) -> Columns:
    """Keep the names of y's columns that a regressor's table has too."""
    table = as_pandas(table)
    own = [*getattr(table, "columns", ())]
    if isinstance(table, pd.Series | pd.DataFrame) and table.index.nlevels > 1:
        own += table.index.names
    ids = [name for name in columns.ids or as_list(ids) if name in own]
    return Columns(ids or None, columns.time if columns.time in own else None)


def _columns_of(table: pd.DataFrame, columns: Columns) -> dict[str, Panel]:
    """Take each column of a table, long or by time, for a regressor, except its ids and times."""
    is_dated = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex) and "ds" not in table
    when = [] if is_dated else find_time(as_table(table.drop(columns=columns.ids)).columns)
    dated = [
        *(c.label for c in when),
        *(c for c in time_columns(table) if table[c].dtype.kind not in "biuf"),
    ]
    own = [c for c in table if c not in {*columns.ids, columns.time, "unique_id", "ds", *dated}]
    if not own:
        raise ValueError("The table of regressors has no column besides its ids and times.")
    texts = [c for c in own if not holds_numbers(table[c])]
    last = ([c for c in own if c not in texts] or texts)[-1]
    first = read_panel(
        table,
        columns._replace(value=last),
        "regressors",
        [x for x in own if x != last],
        keeps_text=True,
    )
    return first.others | {str(last): first}
