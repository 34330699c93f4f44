"""The saved format: a zip archive of a JSON header and NumPy arrays, with no pickle."""

import datetime as dt
import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn import covariance
from sklearn.base import BaseEstimator

from bagus import _estimators, baselines
from bagus._utils._files import atomic_path
from bagus.forecast._day_ahead._model import fit_day_ahead
from bagus.forecast._day_ahead._profile import SmoothingParameters
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import History
from bagus.forecast._intraday._fitted import FittedForecaster
from bagus.forecast._intraday._precision import PrecisionSnapshot
from bagus.forecast._intraday._state import ForecasterState

FORMAT = "bagus-forecaster"
VERSION = 1
_HEADER = "header.json"
# A file can name a class only from these, so that loading it never runs a stranger's code.
_ESTIMATOR_MODULES = {
    "bagus": _estimators,
    "sklearn.covariance": covariance,
    "bagus.baselines": baselines,
}
# The format fixes these. A parameter that the code gains later must not be asked of an old file.
_BASELINE_KEYS = ("weekday_weight", "level_rate", "weekday_rate", "persistence", "smoothing")
_TIME_TYPES = {
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "datetime": (dt.datetime, lambda stamp: stamp.isoformat(), pd.Timestamp),
    "timedelta": (dt.timedelta, lambda span: pd.Timedelta(span).isoformat(), pd.Timedelta),
}


def save(path: str | os.PathLike[str], state: ForecasterState, parameters: dict[str, Any]) -> None:
    """Write a forecaster's state and its constructor's arguments."""
    fitted, history = state.fitted, state.fitted.history
    days = history.days.followed_by(state.unfinished)
    every = parameters["refit_every"]
    header = {
        "format": FORMAT,
        "version": VERSION,
        "estimator": _describe(parameters["estimator"]),
        "transform": parameters["transform"],
        "refit_every": None if every is None else int(every),
        "intervals": _encode_labels(state.intervals),
        "intervals_name": None if state.intervals.name is None else str(state.intervals.name),
        "dates": None if days.dates is None else days.dates.astype(str).tolist(),
        "excluded": history.excluded.astype(str).tolist(),
        "unfinished": bool(len(state.unfinished)),
        "counts": history.counts,
        "week_length": history.n_seasons,
        "days_forgotten": history.n_forgotten,
        "days_since_fit": fitted.days_since_fit,
        "baseline": {key: getattr(fitted.day_ahead.parameters, key) for key in _BASELINE_KEYS},
        "first_days": [snapshot.first_day for snapshot in fitted.snapshots],
    }
    arrays: dict[str, Any] = {
        "days": days.values,
        "baselines": fitted.day_ahead.issued,
        "precisions": np.array([snapshot.precision for snapshot in fitted.snapshots]),
    }
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(_HEADER, json.dumps(header, indent=1))
        for name, array in arrays.items():
            with file.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def load(path: str | os.PathLike[str], estimator: Any) -> tuple[ForecasterState, dict[str, Any]]:
    """Read what ``save`` wrote; ``estimator`` takes the place of the saved one if given."""
    content = io.BytesIO(Path(path).read_bytes())
    try:
        with zipfile.ZipFile(content) as file:
            header = json.loads(file.read(_HEADER))
            _require(header["format"] == FORMAT, "it has another format")
            newer = header["version"] > VERSION
            if not newer:
                state = _read_state(file, header)
                parameters = {name: header[name] for name in ("transform", "refit_every")}
                saved = header["estimator"]
                lacking = estimator is None and saved is not None and saved["module"] is None
                if estimator is None and saved is not None and not lacking:
                    estimator = _construct(saved)
    except Exception as error:
        # Damage can surface as nearly any kind of error, from zlib, json, NumPy or a constructor.
        raise ValueError(
            f"{path} is damaged or is not a saved forecaster ({error}). "
            "Restore a copy, or fit and save the model again."
        ) from error
    if newer:
        raise ValueError(
            f"{path} has the newer format version {header['version']}, and this release reads up "
            f"to version {VERSION}. Upgrade bagus."
        )
    if lacking:
        raise ValueError(
            f"{path} was saved with the estimator {saved['class']}, which a file cannot hold. "
            "Give it again: IntradayForecaster.load(path, estimator=...)."
        )
    return state, {"estimator": estimator, **parameters}


def _read_state(file: zipfile.ZipFile, header: dict[str, Any]) -> ForecasterState:
    # Reading a member whole makes zipfile verify its checksum.
    values, issued, precisions = (
        np.load(io.BytesIO(file.read(f"{name}.npy")), allow_pickle=False).astype(np.float64)
        for name in ("days", "baselines", "precisions")
    )
    labels = [_decode(label) for label in header["intervals"]]
    p = len(labels)
    index = pd.RangeIndex(p) if labels == list(range(p)) else pd.Index(labels)
    dates = None if header["dates"] is None else np.array(header["dates"], dtype="datetime64[D]")
    n_finished = len(values) - bool(header["unfinished"])
    _require(
        values.shape[1:] == issued.shape[1:] == (p,)
        and precisions.shape == (len(header["first_days"]), p, p)
        and len(precisions) > 0
        and 0 < len(issued) <= n_finished
        and (dates is None or (len(dates) == len(values) and header["week_length"] == 7))
        and 1 <= header["week_length"] <= 7,
        "its parts do not fit together",
    )
    _require(np.isfinite(issued).all() and np.isfinite(precisions).all(), "it holds NaN")
    np.linalg.cholesky(precisions)
    days = DailyCounts(values, dates)
    history = History(
        days[:n_finished],
        bool(header["counts"]),
        np.array(header["excluded"], dtype="datetime64[D]"),
        int(header["week_length"]),
        int(header["days_forgotten"]),
    )
    parameters = SmoothingParameters(
        **{key: float(header["baseline"][key]) for key in _BASELINE_KEYS}
    )
    fitted = FittedForecaster(
        fit_day_ahead(history, parameters, issued),
        list(map(PrecisionSnapshot, map(int, header["first_days"]), precisions)),
        int(header["days_since_fit"]),
    )
    return ForecasterState(index.rename(header["intervals_name"]), fitted, days[n_finished:])


def _require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def _describe(estimator: Any) -> dict[str, Any] | None:
    """Name an estimator and its parameters; the module is None if that cannot rebuild it."""
    if estimator is None:
        return None
    name = type(estimator).__name__
    for module in _ESTIMATOR_MODULES:
        if getattr(_ESTIMATOR_MODULES[module], name, None) is type(estimator):
            try:
                values = {k: _encode(v) for k, v in estimator.get_params(deep=False).items()}
            except TypeError:
                break
            return {"module": module, "class": name, "parameters": values}
    return {"module": None, "class": name}


def _construct(saved: dict[str, Any]) -> Any:
    _require(saved["module"] in _ESTIMATOR_MODULES, "it names an unknown estimator")
    kind = getattr(_ESTIMATOR_MODULES[saved["module"]], saved["class"])
    _require(issubclass(kind, BaseEstimator), "it names an unknown estimator")
    return kind(**{name: _decode(value) for name, value in saved["parameters"].items()})


def _encode_labels(intervals: pd.Index) -> list[Any]:
    try:
        return [_encode(label) for label in intervals]
    except TypeError:
        return [str(label) for label in intervals]


def _encode(value: Any) -> Any:
    """Give a value as JSON, tagged with its type where JSON would lose that."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [_encode(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value))}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"array": value.tolist()}
    for tag, (kind, write, _) in _TIME_TYPES.items():
        if isinstance(value, kind):
            return {tag: write(value)}
    raise TypeError(f"cannot save a {type(value).__name__}")


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "tuple":
        return tuple(_decode(content))
    return np.array(content) if tag == "array" else _TIME_TYPES[tag][2](content)
