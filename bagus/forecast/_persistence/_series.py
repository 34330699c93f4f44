"""Saving and loading a `SeriesForecaster`."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Callable, Hashable
from dataclasses import fields, replace
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from bagus._time._grid import Grid
from bagus.forecast._data._exogenous import Regressor
from bagus.forecast._data._panel import plain_name
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._engine._combination import Combination
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._panel import PanelModel
from bagus.forecast._persistence import _arguments, _cache
from bagus.forecast._persistence._archive import Arrays, read_archive, write_archive
from bagus.forecast._persistence._json import MISMATCH, decode, encode_label, require
from bagus.forecast._results._labels import Labels

_KIND = "SeriesForecaster"
_OWN_ARGUMENTS = ("season_length", "id_column", "time_column", "value_column", "n_jobs", "progress")
# An earlier file gets the defaults of these.
_LATER_ARGUMENTS = ("stamps", "absent", "cross_learning", "hierarchy")


class Saved(NamedTuple):
    panel: PanelModel  # with no models, if the file's cache is another version's
    labels: Labels
    parameters: dict[str, Any]
    combinations: dict[Hashable, Combination] | None  # None likewise


def save(path: str | os.PathLike[str], saved: Saved) -> None:
    panel, labels, parameters, combinations = saved
    arrays: dict[str, Any] = {}
    entries = [
        {"name": encode_label(name), **_write_input(given, f"{number}/", arrays)}
        for number, (name, given) in enumerate(panel.inputs.items())
    ]
    ranges = [x for model in panel.models.values() if (x := model.series.date_range) is not None]
    header = {
        **_arguments.write_arguments(parameters, np.unique(ranges) if ranges else None),
        **{name: encode_label(parameters[name]) for name in _OWN_ARGUMENTS + _LATER_ARGUMENTS},
        "labels": encode_label([getattr(labels, each.name) for each in fields(labels)]),
        "errors": [[encode_label(name), error] for name, error in panel.errors.items()],
        "series": entries,
    }
    models = {name: panel.models.get(name) for name in panel.inputs}
    # The other series had a say in each one's stamps, so those cannot be inferred again.
    states = [
        each and (each.series.stamps, _cache.state_of_series(each), (combinations or {}).get(name))
        for name, each in models.items()
    ]
    header |= _cache.write_cache(states, arrays)
    write_archive(path, _KIND, header, arrays)


def load(
    path: str | os.PathLike[str],
    max_bytes: float | None,
    settings_of: Callable[[dict[str, Any]], Settings],
) -> Saved:
    def read(header: dict[str, Any], array: Arrays) -> Saved:
        parameters = _arguments.read_arguments(header)
        parameters |= {name: decode(header[name]) for name in _OWN_ARGUMENTS}
        parameters |= {name: decode(header[name]) for name in _LATER_ARGUMENTS if name in header}
        entries, errors = header["series"], header["errors"]

        def name_of(encoded: Any) -> Hashable:
            return (
                None
                if encoded is None and not (entries[1:] or errors)
                else plain_name(decode(encoded))
            )

        inputs = {
            name_of(entry["name"]): _read_input(entry, f"{number}/", array)
            for number, entry in enumerate(entries)
        }
        require(inputs, "it holds no series")
        settings, states = settings_of(parameters), _cache.read_cache(header, array) or ()
        held = {x: state for x, state in zip(inputs, states, strict=bool(states)) if state}
        models = {
            name: _cache.restore_series(inputs[name], replace(settings, stamps=stamps), state)
            for name, (stamps, state, _) in held.items()
        }
        combinations = {name: state[2] for name, state in held.items() if state[2]} or None
        panel = PanelModel(inputs, models, {name_of(name): str(error) for name, error in errors})
        return Saved(panel, Labels(*decode(header["labels"])), parameters, combinations)

    return read_archive(path, _KIND, max_bytes, read)


def _write_input(given: SeriesInput, folder: str, arrays: dict[str, Any]) -> dict[str, Any]:
    times, zone = given.values.index, getattr(given.values.index, "tz", None)
    if isinstance(times, pd.DatetimeIndex):
        arrays[f"{folder}times"] = (times if zone is None else times.tz_convert(None)).to_numpy()
    else:
        arrays[f"{folder}times"] = times.to_numpy(np.int64)
    arrays[f"{folder}values"] = given.values.to_numpy()
    for number, each in enumerate(given.exogenous.regressors.values()):
        arrays[f"{folder}given_{number}"] = np.array([each.times, each.values[:, 0]], np.float64)
    return {
        "zone": _write_zone(zone),
        "absent": given.absent,
        **({} if given.offset is None else {"offset": _write_offset(given.offset)}),
        **_arguments.write_exogenous(given.exogenous),
        "regressors": list(given.exogenous.regressors),
    }


def _read_input(entry: dict[str, Any], folder: str, array: Arrays) -> SeriesInput:
    values, regressors = array(f"{folder}values").astype(np.float64), {}
    for number, name in enumerate(entry["regressors"]):
        moments, given = array(f"{folder}given_{number}")
        regressors[name] = Regressor(moments.astype(np.intp), given[:, None])
    exogenous = _arguments.read_exogenous(entry, regressors)
    if "grid" in entry:  # Version 3 gave a value for each position of a grid.
        grid = _read_grid(entry["grid"])
        index = np.flatnonzero(grid.has(np.arange(len(values))))
        return SeriesInput(pd.Series(values[index], grid.times(index)), exogenous, grid.absent)
    times = pd.Index(array(f"{folder}times"))
    if (zone := _read_zone(entry["zone"])) is not None:
        times = pd.DatetimeIndex(times).tz_localize("UTC").tz_convert(zone)
    offset = entry.get("offset") and _read_offset(*entry["offset"])
    return SeriesInput(pd.Series(values, times), exogenous, tuple(entry["absent"]), offset)


def _write_offset(offset: Any) -> list[Any] | None:
    """Give the class of one of pandas' own offsets, and its arguments."""
    if getattr(pd.offsets, name := type(offset).__name__, None) is not type(offset):
        return None
    arguments = {key: value for key, value in offset.kwds.items() if key != "calendar"}
    if "holidays" in arguments:
        arguments["holidays"] = list(map(str, arguments["holidays"]))
    return [name, {key: encode_label(value) for key, value in arguments.items()}]


def _read_offset(name: str, arguments: dict[str, Any]) -> Any:
    kind: Any = getattr(pd.offsets, name, None)
    require(isinstance(kind, type) and issubclass(kind, pd.offsets.BaseOffset), MISMATCH)
    return kind(**{key: decode(value) for key, value in arguments.items()})


def _read_grid(saved: dict[str, Any]) -> Grid:
    require(saved["unit"] in ("number", "second", "month") and saved["size"] > 0, MISMATCH)
    (day, second, roll), zone = saved["in_month"], _read_zone(saved["zone"])
    steps = saved["unit"], saved["size"], saved["origin"]
    return Grid(*steps, zone, saved["elapsed"], day, second, roll, tuple(saved["absent"]))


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
