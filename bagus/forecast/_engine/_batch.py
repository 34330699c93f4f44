"""All that one call gives of some series, matched to those that a model already holds."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd

from bagus._utils._arguments import check_choice
from bagus._utils._messages import list_names, warn
from bagus.forecast._data._absent_zeros import ABSENT, with_zeros
from bagus.forecast._data._exogenous import Exogenous
from bagus.forecast._data._panel import Columns, Panel
from bagus.forecast._data._panel_exogenous import (
    GivenExogenous,
    categories_of,
    named_columns,
    read_exogenous,
)
from bagus.forecast._data._tables import read_panel
from bagus.forecast._engine._panel import PanelModel


class Batch(NamedTuple):
    panel: Panel  # as it was given
    rows: dict[Hashable, pd.Series]  # empty for a series of which only other things are new
    exogenous: dict[Hashable, GivenExogenous]


def read_batch(
    y: Any,
    exclude: Any,
    events: Any,
    regressors: Any,
    columns: Columns,
    absent: str,
    model: PanelModel,
    ids: Any = None,
) -> Batch:
    check_choice("absent", absent, ABSENT)
    held, values = exogenous_held(model), {x: each.values for x, each in model.inputs.items()}
    panel = read_panel(
        y, columns, aside=[*named_columns(regressors), *categories_of(held.values())], held=ids
    )
    rows = {name: panel.series[own] for own, name in model.names_for(panel).items()}
    # A series whose update failed is behind the others, and must not pass for being up to date.
    others = {
        name: each[:0]
        for name, each in values.items()
        if name not in rows and not (name in model.errors and name in model.models)
    }
    if has_zeros := absent == "zero" and panel.labelled:
        rows |= others
    exogenous = read_exogenous(
        exclude, events, regressors, columns, list(rows), panel.names[0], panel, held
    )
    rows |= {name: each for name, each in others.items() if name in exogenous}
    used = {each.dated.variable_of(name) for each in exogenous.values() for name in each.regressors}
    if columns.value is None and (unused := [name for name in panel.others if name not in used]):
        warn(
            f"The columns {list_names(unused)} of y are not used. To use them, give "
            f"regressors={unused!r}; or else drop them.",
            "unused_input",
        )
    if has_zeros:
        rows, exogenous = with_zeros(rows, exogenous, values)
    return Batch(panel, rows, exogenous)


def exogenous_held(model: PanelModel) -> dict[Hashable, Exogenous]:
    return {name: each.exogenous for name, each in model.inputs.items()}
