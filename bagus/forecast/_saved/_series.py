"""Saving and loading a `SeriesForecaster`. As in `_fields`, every key is written out."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Hashable
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from bagus._time._grid import Grid
from bagus._utils._typing import FloatArray
from bagus.forecast._saved._archive import Arrays, read_archive, write_archive
from bagus.forecast._saved._fields import read_member, read_state, write_member, write_state
from bagus.forecast._saved._intraday import ARGUMENTS, write_arguments
from bagus.forecast._saved._values import decode, encode, encode_label, require
from bagus.forecast._series._by_days import ByDays, Folding
from bagus.forecast._series._by_steps import BySteps
from bagus.forecast._series._drivers import Drivers
from bagus.forecast._series._effects import Effect
from bagus.forecast._series._model import SeriesModel
from bagus.forecast._series._panel import Labels
from bagus.forecast._series._record import Record

_OWN_ARGUMENTS = ("season_length", "id_column", "time_column", "value_column", "n_jobs", "progress")


class Saved(NamedTuple):
    models: dict[Hashable, SeriesModel]
    errors: dict[Hashable, str]
    labels: Labels
    parameters: dict[str, Any]


def save(path: str | os.PathLike[str], saved: Saved) -> None:
    entries, dated = [], []
    arrays: dict[str, FloatArray] = {}
    for number, (name, model) in enumerate(saved.models.items()):
        fields, own = _write_model(model)
        entries.append({"name": encode_label(name), **fields})
        arrays |= {f"{number}/{key}": array for key, array in own.items()}
        if (record := model.record).grid.is_dated:
            dated += record.grid.spans(record.places[[0, -1]])[0].tolist()
    span = np.sort(dated).astype("M8[s]").astype("M8[D]") if dated else None
    header = {
        **write_arguments(saved.parameters, span),
        **{name: encode(saved.parameters[name]) for name in _OWN_ARGUMENTS},
        "labels": [
            *map(encode_label, (saved.labels.series, saved.labels.time)),
            saved.labels.period,
        ],
        "errors": [[encode_label(name), error] for name, error in saved.errors.items()],
        "series": entries,
    }
    write_archive(path, "SeriesForecaster", header, arrays)


def load(path: str | os.PathLike[str]) -> Saved:
    def read(header: dict[str, Any], array: Arrays) -> Saved:
        models = {
            decode(entry["name"]): _read_model(entry, _in_folder(array, number))
            for number, entry in enumerate(header["series"])
        }
        require(models, "it holds no series")
        return Saved(
            models,
            {decode(name): str(error) for name, error in header["errors"]},
            Labels(*decode(header["labels"])),
            {name: header[name] for name in ARGUMENTS}
            | {name: decode(header[name]) for name in _OWN_ARGUMENTS},
        )

    return read_archive(path, "SeriesForecaster", read)


def _in_folder(array: Arrays, number: int) -> Arrays:
    return lambda name: array(f"{number}/{name}")


def _write_model(model: SeriesModel) -> tuple[dict[str, Any], dict[str, FloatArray]]:
    grid, drivers, engine = model.record.grid, model.record.drivers, model.engine
    fields: dict[str, Any] = {
        "grid": {
            "unit": grid.unit,
            "size": grid.size,
            "origin": grid.origin,
            "zone": _write_zone(grid.zone),
            "elapsed": grid.elapsed,
            "in_month": [grid.day, grid.second, grid.roll],
            "absent": grid.absent,
        },
        "seasons": model.seasons,
        "excluded": drivers.exclude.astype(str).tolist(),
        "events": {name: dates.astype(str).tolist() for name, dates in drivers.events.items()},
        "regressors": list(drivers.regressors),
    }
    arrays = {"values": model.record.values}
    for number, values in enumerate(drivers.regressors.values()):
        arrays[f"given_{number}"] = np.array([values.index, values], dtype=np.float64)
    if isinstance(engine, ByDays):
        state, own = write_state(engine.state)
        folding = {"width": int(engine.folding.width), "shift": int(engine.folding.shift)}
        return fields | {"by_days": folding | state}, arrays | own
    by_steps = {
        "first": engine.first,
        "season": engine.season,
        "effects": [[each.kind, each.name, each.size] for each in engine.effects],
        "members": [write_member(each) for each in engine.models],
    }
    return fields | {"by_steps": by_steps}, arrays


def _read_model(entry: dict[str, Any], array: Arrays) -> SeriesModel:
    saved, values = entry["grid"], array("values")
    require(
        saved["unit"] in ("number", "second", "month") and saved["size"] > 0 and values.ndim == 1,
        "its parts do not fit together",
    )
    day, second, roll = saved["in_month"]
    zone, absent = _read_zone(saved["zone"]), tuple(saved["absent"])
    grid = Grid(
        saved["unit"],
        saved["size"],
        saved["origin"],
        zone,
        saved["elapsed"],
        day,
        second,
        roll,
        absent,
    )
    regressors = {}
    for number, name in enumerate(entry["regressors"]):
        times, given = array(f"given_{number}")
        regressors[name] = pd.Series(given, times.astype(np.intp))
    events = {name: np.array(dates, dtype="M8[D]") for name, dates in entry["events"].items()}
    drivers = Drivers(np.array(entry["excluded"], dtype="M8[D]"), events, regressors)
    engine: ByDays | BySteps
    if own := entry.get("by_days"):
        engine = ByDays(Folding(own["width"], own["shift"]), read_state(own, array))
    else:
        own = entry["by_steps"]
        effects = tuple(Effect(*each) for each in own["effects"])
        engine = BySteps(
            own["first"], own["season"], effects, tuple(map(read_member, own["members"]))
        )
    return SeriesModel(Record(grid, values, drivers), tuple(entry["seasons"]), engine)


def _write_zone(zone: Any) -> str | float | None:
    """Give a zone's name, or its seconds from UTC if they never change."""
    if zone is None or zone.utcoffset(None) is not None:
        return zone and zone.utcoffset(None).total_seconds()
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    name = name or getattr(zone, "_filename", "").rpartition("zoneinfo/")[2]
    if not name:
        raise ValueError(
            f'The time zone {zone!r} has no name to save. Fit on y.tz_convert("Europe/London"), '
            "with the name of yours."
        )
    return str(name)


def _read_zone(saved: str | float | None) -> dt.tzinfo | None:
    if isinstance(saved, str):
        return pd.DatetimeIndex([], tz=ZoneInfo(saved).key).tz  # of the kind that this pandas uses
    return None if saved is None else dt.timezone(dt.timedelta(seconds=saved))
