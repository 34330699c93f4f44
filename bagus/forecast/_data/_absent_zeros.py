"""Filling in the zeros that a table of sales leaves out."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from bagus._time._grid import every_step
from bagus.forecast._data._panel import all_times, kind_of_times
from bagus.forecast._data._panel_exogenous import GivenExogenous

ABSENT = ("unknown", "zero")

Rows = Mapping[Any, pd.Series]


def with_zeros(
    rows: Rows, exogenous: Mapping[Hashable, GivenExogenous], held: Rows
) -> tuple[dict[Hashable, pd.Series], dict[Hashable, GivenExogenous]]:
    """Add a zero at each absent step from a series' first value to the last that any series has.

    The step is that of all the times together, including those ``held``, which get no zeros.
    """
    parts = [each for each in (*rows.values(), *held.values()) if len(each)]
    if len({kind_of_times(each.index) for each in parts}) > 1:  # Each series will refuse that.
        return dict(rows), dict(exogenous)
    steps = every_step(all_times([each.index for each in parts], parts[0].index))
    last, last_held = (_last_known(each) for each in (parts, list(held.values())))
    filled = dict(rows)
    for name, own in rows.items():
        before = held.get(name, own[:0])
        if last_held is not None:  # Later rows only kept the place of regressors.
            before = before[before.index <= last_held]
        if firsts := [each.dropna().index.min() for each in (own, before) if each.count()]:
            due = steps[(steps >= min(firsts)) & (steps <= last)]
            if len(due := due[~due.isin(own.index) & ~due.isin(before.index)]):
                zeros = pd.Series(0.0, all_times([due], own.index))
                filled[name] = pd.concat([own, zeros]) if len(own) else zeros
    return filled, {name: exogenous[name].tied_to(own.index) for name, own in rows.items()}


def _last_known(parts: list[pd.Series]) -> pd.Timestamp | int | None:
    return max((each.dropna().index.max() for each in parts if each.count()), default=None)
