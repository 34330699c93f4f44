"""Reading what some series are taken to be at the steps that are forecast."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bagus._utils._messages import list_names
from bagus._utils._typing import FloatArray
from bagus.forecast._data._panel import Columns, as_text, kind_of_times, plain_name
from bagus.forecast._data._tables import read_panel
from bagus.forecast._data._values import as_floats, revised

Path: TypeAlias = pd.Series | FloatArray  # an array if it came with no times


def read_scenario(
    given: Any, columns: Columns, known: Collection[Hashable]
) -> dict[Hashable, Path]:
    """Match the paths with the ``known`` series by name."""
    if isinstance(given, Mapping):
        panels = {
            plain_name(name): read_panel(
                pd.Series(x) if isinstance(x, dict) else x, Columns(), "given"
            )
            for name, x in given.items()
        }
        found = {x: (next(iter(each.series.values())), each.labelled) for x, each in panels.items()}
    else:
        panel = read_panel(given, columns, "given")
        found = {
            panel.lone_name if name is None else name: (rows, panel.labelled)
            for name, rows in panel.series.items()
        }
    by_text, paths = {as_text(name): name for name in known}, {}
    for name, (rows, has_times) in found.items():
        if list(known) == [None] and len(found) == 1:
            name = None
        elif name not in known and as_text(name) not in by_text:
            raise ValueError(
                f"given has the series {name!r}, which the model does not. Choose among "
                f"{list_names(list(known))}."
            )
        values = as_floats(rows, f"The path given for {name!r}")
        own = name if name in known else by_text[as_text(name)]
        paths[own] = pd.Series(values, rows.index) if has_times else values
    return paths


def by_step(name: Hashable, path: Path, times: pd.Index, held: pd.Series) -> FloatArray:
    """Lay a path on the ``times`` that are forecast. It may begin with values that are ``held``."""
    whose, span = f"The path given for {name!r}", f"from {times[0]} to {times[-1]}"
    if isinstance(path, np.ndarray):
        if len(path) > len(times):
            raise ValueError(
                f"{whose} has {len(path):,} values with no times, for {len(times):,} steps. Give "
                "no more than those, or a Series by time."
            )
        return np.append(path, np.full(len(times) - len(path), np.nan))
    if (path := path.dropna()).empty:
        return np.full(len(times), np.nan)
    if kind_of_times(path.index) != kind_of_times(times):
        raise ValueError(
            f"{whose} has {kind_of_times(path.index)} for its times, but the series has "
            f"{kind_of_times(times)}. Give them alike."
        )
    if path.index.has_duplicates:
        raise ValueError(f"{whose} repeats {path.index[path.index.duplicated()][0]}. Give it once.")
    earlier, later = path[path.index < times[0]], path[path.index >= times[0]]
    within = later[later.index <= times[-1]]
    if len(stray := (within if len(within) else later).index.difference(times)):
        raise ValueError(f"{whose} has the time {stray[0]}, which is not among the steps {span}.")
    before = held[~held.index.duplicated()].reindex(earlier.index).to_numpy()
    if (differs := revised(before, earlier.to_numpy(), held.to_numpy())).any():
        raise ValueError(
            f"{whose} changes its value of {earlier.index[differs][0]}, which is past. Give only "
            f"the steps {span}, or correct the past with update."
        )
    return within.reindex(times).to_numpy()
