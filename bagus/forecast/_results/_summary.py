"""The summary of a fitted `SeriesForecaster`, and the table of an ensemble's members."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bagus.forecast._engine._combination import Combination
from bagus.forecast._engine._series import SeriesModel
from bagus.forecast._models._autoregression import Autoregression
from bagus.forecast._models._baseline import Baseline
from bagus.forecast._models._demand_rate import DemandRate
from bagus.forecast._networks._averaging import MEMBERS

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary

_MOST_ROWS, _MOST_LAGS = 20, 8


def summarise(
    models: Mapping[Hashable, SeriesModel],
    combinations: Mapping[Hashable, Combination],
    notes: tuple[str, ...],
) -> Summary:
    """Show one series' members with their weights and lags, or a row for each of many."""
    from bagus._utils._text_summary import TextSummary  # statsmodels is slow to import.

    summary = TextSummary()
    summary.add_title("Series forecaster")
    if len(models) == 1:
        ((key, model),) = models.items()
        summary.add_dict({f"{name}:": fact for name, fact in _facts(model).items()})
        summary.add_df(_with_networks(model, combinations.get(key)), float_format="%.2f")
    else:
        rows = {}
        for name, model in list(models.items())[:_MOST_ROWS]:
            weights = _with_networks(model, combinations.get(name))["weight"]
            leading = f"{weights.idxmax()}, {weights.max():.2f}"
            rows[str(name)] = _facts(model) | {"Leading member": leading}
        summary.add_df(pd.DataFrame(rows).T.drop(columns="Scale"))
        shown = (
            f"These are {len(rows)} of {len(models):,} series. " if len(rows) < len(models) else ""
        )
        notes = (f"{shown}summary(series=name) shows one's weights and lags.", *notes)
    for number, note in enumerate(notes[:_MOST_ROWS], start=1):
        summary.add_text(f"[{number}] {note}")
    if len(notes) > _MOST_ROWS:
        summary.add_text(f"notes_ has {len(notes) - _MOST_ROWS:,} more.")
    return summary


def members_table(baseline: Baseline[Any] | DemandRate) -> pd.DataFrame:
    """List each member's weight, and an autoregression's strongest lags, in steps."""
    if isinstance(baseline, DemandRate):
        rate = replace(baseline)
        names = ["the mean", *(f"smoothing at {each:.2g}" for each in rate.levels.rates[1:])]
        return pd.DataFrame({"weight": rate.weights(1), "lags": ""}, names)
    members, weights = baseline.ensemble.members[:1], np.ones(1)
    if not np.isnan(baseline.history.scaled).all():
        predictor = replace(baseline).predictor
        members, weights = predictor.members, predictor.replay().weights
    lags = [_lags(each) if isinstance(each, Autoregression) else "" for each in members]
    return pd.DataFrame({"weight": weights, "lags": lags}, pd.Index([x.name for x in members]))


def _with_networks(model: SeriesModel, combination: Combination | None) -> pd.DataFrame:
    table = members_table(model.layout.baseline)
    if combination is not None:
        table["weight"] *= combination.weights[0]
        names = MEMBERS[1:] if combination.network else MEMBERS[1:2]
        for name, weight in zip(names, combination.weights[1:], strict=False):
            table.loc[f"the {name}"] = [weight, ""]
    return table


def _facts(model: SeriesModel) -> dict[str, str]:
    series = model.series
    return {
        "Values": f"{np.sum(~np.isnan(series.included)):,}",
        "Last time": series.grid.times(series.index[-1:]).astype(str)[0],
        "Step": series.grid.describe(),
        "Seasons": ", ".join(map(str, model.seasons)) or "none",
        "Scale": model.layout.baseline.history.transform.name,
    }


def _lags(member: Autoregression) -> str:
    order = np.argsort(-np.abs(member.coefficients), kind="stable")[:_MOST_LAGS]
    shown = ", ".join(str(member.lags[k]) for k in sorted(order))
    more = len(member.lags) - len(order)
    return f"{shown} and {more} more" if more else shown or "none"
