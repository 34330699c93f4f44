"""The summary of a fitted `SeriesForecaster`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bagus.forecast._series._by_days import ByDays
from bagus.forecast._series._model import SeriesModel
from bagus.forecast._series._record import Settings

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary

_MOST_ROWS = 20


def summarise(
    models: Mapping[Hashable, SeriesModel], notes: tuple[str, ...], settings: Settings
) -> Summary:
    """Show one series' members with their weights and lags, or a row for each of many."""
    from bagus._utils._text_summary import TextSummary  # statsmodels is slow to import.

    summary = TextSummary()
    summary.add_title("Series forecaster")
    if len(models) == 1:
        (model,) = models.values()
        summary.add_dict({f"{name}:": fact for name, fact in _facts(model).items()})
        summary.add_df(_members(model, settings), float_format="%.2f")
    else:
        rows = {}
        for name, model in list(models.items())[:_MOST_ROWS]:
            weights = _members(model, settings)["weight"]
            rows[str(name)] = _facts(model) | {
                "Leading member": f"{weights.idxmax()}, {weights.max():.2f}"
            }
        summary.add_df(pd.DataFrame(rows).T.drop(columns="Scale"))
        shown = f"These are {len(rows)} of {len(models):,} series. " * (len(rows) < len(models))
        notes = (f"{shown}summary(series=name) shows one's weights and lags.", *notes)
    for number, note in enumerate(notes[:_MOST_ROWS], start=1):
        summary.add_text(f"[{number}] {note}")
    if len(notes) > _MOST_ROWS:
        summary.add_text(f"notes_ has {len(notes) - _MOST_ROWS:,} more.")
    return summary


def _facts(model: SeriesModel) -> dict[str, str]:
    record = model.record
    last = record.grid.times(record.places[-1:]).astype(str)[0]
    return {
        "Values": f"{np.sum(~np.isnan(record.included)):,}",
        "Last time": last,
        "Step": record.grid.describe(),
        "Seasons": ", ".join(map(str, model.seasons)) or "none",
        "Scale": "sqrt(N + 1/4)" if model.engine.counts else "as given",
    }


def _members(model: SeriesModel, settings: Settings) -> pd.DataFrame:
    engine = model.engine
    return engine.members if isinstance(engine, ByDays) else engine.members(model.record, settings)
