"""The fitted state, as a cache that only the same version of the model uses.

So its fields are no part of the format, and may change with any release.
"""

from __future__ import annotations

import hashlib
from dataclasses import fields, is_dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, get_args

import numpy as np

from bagus.forecast._data._annual_dates import AnnualDate
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._folding import Folding
from bagus.forecast._data._series import Stamps, StepHistory
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._data._transform import Transform
from bagus.forecast._engine._combination import Combination
from bagus.forecast._engine._folded_days import FoldedDays
from bagus.forecast._engine._intermittent import Intermittent
from bagus.forecast._engine._layouts import Layout, Settings, Steps
from bagus.forecast._engine._series import SeriesModel, series_of
from bagus.forecast._errors._by_day import DailyErrors
from bagus.forecast._errors._precision import PrecisionSnapshot
from bagus.forecast._models._baseline import StepBaseline
from bagus.forecast._models._daily_baseline import DailyBaseline
from bagus.forecast._models._demand_rate import DemandRate
from bagus.forecast._models._ensemble import MEMBERS, Ensemble
from bagus.forecast._models._shared_trend import SharedTrend
from bagus.forecast._models._terms import Effect, Regression, Term
from bagus.forecast._networks._network import PRETRAINED, Network
from bagus.forecast._networks._panel_season import PanelSeason
from bagus.forecast._persistence._archive import Arrays
from bagus.forecast._persistence._json import MISMATCH, require

REFITTED = (
    "The file was saved by another version of bagus, so the model was refitted from the history "
    "in it. Its forecasts may differ from those that it gave before."
)
# A file can name a class only from these, so that loading it never runs a stranger's code.
_CLASSES = (
    *MEMBERS,
    *get_args(Term),
    Effect,
    Regression,
    Ensemble,
    Transform,
    SharedTrend,
    Folding,
    Stamps,
    PrecisionSnapshot,
    Combination,
    Network,
    PanelSeason,
)


@cache
def model_version() -> str:
    """Digest the package's source, so that no change of the model can go unnumbered."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[2].rglob("*.py"), key=Path.as_posix):
        digest.update(source.read_text("utf-8").encode())
    digest.update(PRETRAINED.read_bytes())
    return digest.hexdigest()[:16]


def write_cache(state: Any, arrays: dict[str, Any]) -> dict[str, Any]:
    """Give the header's fields, and add the cache's arrays to the others."""
    names: dict[int, str] = {}  # An array that many series share is written once.

    def written(value: Any) -> Any:
        if is_dataclass(value):
            return {type(value).__name__: [written(getattr(value, x.name)) for x in fields(value)]}
        if isinstance(value, np.ndarray):
            name = names.setdefault(id(value), f"cache/{len(arrays)}")
            arrays[name] = value
            return {"array": name}
        if isinstance(value, tuple | list):
            return [written(each) for each in value]
        return value.item() if isinstance(value, np.generic) else value

    return {"model_version": model_version(), "cache": written(state)}


def read_cache(header: dict[str, Any], array: Arrays) -> Any:
    """Give the state that was written, with tuples for lists; None if it is another version's."""
    classes = {kind.__name__: kind for kind in _CLASSES}

    def read(value: Any) -> Any:
        if isinstance(value, dict):
            ((name, content),) = value.items()
            return array(content) if name == "array" else classes[name](*read(content))
        return tuple(map(read, value)) if isinstance(value, list) else value

    return read(header["cache"]) if header.get("model_version") == model_version() else None


def state_of_days(errors: DailyErrors[PrecisionSnapshot]) -> tuple[Any, ...]:
    history, baseline = errors.history, errors.baseline
    week = history.chosen_transform, history.n_weekdays, history.skips, history.annual_dates
    daily = errors.stored_forecasts, errors.snapshots, errors.days_since_fit
    return week, (baseline.regression, baseline.ensemble), daily


def restore_days(history: DailyHistory, state: Any) -> DailyErrors[PrecisionSnapshot]:
    (transform, n_weekdays, skips, annual), parameters, (stored, snapshots, days_since_fit) = state
    p, lengths = len(history.intervals), range(1, 8) if history.days.dates is None else [7]
    require(  # The kernels trust these shapes.
        n_weekdays in lengths
        and stored.shape[1:] == (p,)
        and {each.precision.shape for each in snapshots} == {(p, p)},
        MISMATCH,
    )
    history = replace(history, chosen_transform=transform, n_weekdays=n_weekdays, skips=skips)
    history = replace(history, annual_dates=tuple(AnnualDate(*each) for each in annual))
    return DailyErrors(DailyBaseline(history, *parameters), stored, [*snapshots], days_since_fit)


def state_of_series(model: SeriesModel) -> tuple[Any, ...]:
    layout, baseline, series = model.layout, model.layout.baseline, model.series
    own: tuple[Any, ...]
    if isinstance(layout, FoldedDays):
        own = layout.folding, len(layout.baseline.history.all_days), state_of_days(layout.errors)
    elif isinstance(baseline, DemandRate):
        own = baseline.regression, baseline.factors, baseline.trend
    else:
        own = baseline.history.n_phases, baseline.regression, baseline.ensemble
    common = model.seasons, baseline.history.chosen_transform, series.launch, series.outliers
    return type(layout).__name__, common, own


def restore_series(given: SeriesInput, settings: Settings, state: Any) -> SeriesModel:
    kind, (seasons, transform, launch, outliers), own = state
    series = replace(series_of(given, settings), launch=launch, outliers=outliers)
    layout: Layout
    if kind == FoldedDays.__name__:
        folding, n_days, days = own
        history = FoldedDays.history_of(series, folding, transform, settings)
        errors = restore_days(replace(history, all_days=history.all_days[:n_days]), days)
        layout = FoldedDays(folding, errors)
    elif kind == Intermittent.__name__:
        layout = Intermittent(DemandRate(StepHistory.of_demand(series, seasons), *own))
    else:
        layout = Steps(StepBaseline(StepHistory(series, transform, seasons, own[0]), *own[1:]))
    return SeriesModel(series, seasons, layout)
