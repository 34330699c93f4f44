"""Reading the exogenous variables of many series, and handing each series its own."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._time._clock_changes import on_wall_clock
from bagus._time._dates import as_dates
from bagus._utils._frames import as_pandas
from bagus._utils._messages import list_names, warn
from bagus._utils._typing import FloatArray
from bagus.forecast._data._exogenous import Exogenous, Regressor, read_events
from bagus.forecast._data._panel import Columns, Panel, as_text, kind_of_times, read_panel
from bagus.forecast._data._values import as_floats


class GivenExogenous(NamedTuple):
    """Those of one series. A regressor is a Series by time, or an array if it came with none."""

    dated: Exogenous
    regressors: dict[str, pd.Series | FloatArray]

    def timed(self, times: pd.Index) -> Exogenous:
        """Place the regressors in time. An array goes with these ``times``."""
        own = {name: _regressor(name, each, times) for name, each in self.regressors.items()}
        return replace(self.dated, regressors=own)


def read_exogenous(
    exclude: Any,
    events: Any,
    regressors: Any,
    columns: Columns,
    names: Sequence[Hashable],
    ids: Any,
    y: Panel | None = None,
) -> dict[Hashable, GivenExogenous]:
    """Give each of the series ``names`` its own. ``ids`` are the columns that those came from."""
    dated = Exogenous(np.unique(as_dates(exclude, "exclude")), read_events(events))
    given = {name: GivenExogenous(dated, {}) for name in names}
    for regressor, panel in _read_regressors(regressors, columns, y).items():
        for name, values in _by_series(regressor, panel, names, ids, is_complete=bool(y)).items():
            given[name].regressors[regressor] = values if panel.labelled else values.to_numpy()
    return given


def _by_series(
    regressor: str, panel: Panel, names: Sequence[Hashable], ids: Any, *, is_complete: bool
) -> dict[Hashable, pd.Series]:
    """Match a regressor's series by name. One that names none is shared by all."""
    own = {as_text(name): values for name, values in panel.series.items()}
    keys: dict[Hashable, Any] = {name: name for name in names}
    own_ids = panel.names[0] if isinstance(panel.names[0], list) else [panel.names[0]]
    if isinstance(ids, list) and set(own_ids) <= set(ids):  # such as a price for each item
        parts = {name: [keys[name][ids.index(each)] for each in own_ids] for name in names}
        keys = {name: tuple(each) if each[1:] else each[0] for name, each in parts.items()}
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
    return Regressor(distinct, (np.bincount(groups, values[known]) / np.bincount(groups))[:, None])


def _read_regressors(given: Any, columns: Columns, y: Panel | None) -> dict[str, Panel]:
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return {
            str(name): read_panel(
                pd.Series(each) if isinstance(each, dict) else each,
                _present(columns, each),
                f"the regressor {name!r}",
            )
            for name, each in given.items()
        }
    if isinstance(table := as_pandas(given), pd.DataFrame):
        return _columns_of(table, _present(columns, table))
    names = [given] if isinstance(given, str) else list(given)
    if y is None or not all(isinstance(name, str) and name in y.others for name in names):
        others = list_names(list(y.others) if y else []) or "it has none"
        raise ValueError(
            'regressors must be a dict by name, such as {"price": series}, a table by time, or '
            f"names of y's other columns: {others}."
        )
    return {name: y.others[name] for name in names}


def _present(columns: Columns, table: Any) -> Columns:
    """Keep the names of y's columns that a regressor's table has too."""
    table = as_pandas(table)
    own = [*getattr(table, "columns", ())]
    if isinstance(table, pd.Series | pd.DataFrame) and table.index.nlevels > 1:
        own += table.index.names
    ids = [name for name in columns.ids if name in own]
    return Columns(ids or None, columns.time if columns.time in own else None)


def _columns_of(table: pd.DataFrame, columns: Columns) -> dict[str, Panel]:
    """Take each numeric column of a table, long or by time, for a regressor."""
    keys = {*columns.ids, columns.time, "unique_id", "ds"}
    numbers = [c for c, cells in table.items() if c not in keys and cells.dtype.kind in "biuf"]
    if not numbers:
        raise ValueError("The table of regressors has no column of numbers.")
    first = read_panel(table, columns._replace(value=numbers[-1]), "regressors")
    return first.others | {str(numbers[-1]): first}
