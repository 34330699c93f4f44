"""Writing labels and estimators as JSON, and reading them back without running any code."""

import datetime as dt
import uuid
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from sklearn import covariance
from sklearn.base import BaseEstimator

from bagus import _estimators, baselines

# A file can name a class only from these, so that loading it never runs a stranger's code.
_ESTIMATOR_MODULES = {
    "bagus": _estimators,
    "sklearn.covariance": covariance,
    "bagus.baselines": baselines,
}
# A type that JSON lacks is tagged. A datetime is also a date, so it comes first.
_TAGS: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "datetime": (dt.datetime, lambda stamp: stamp.isoformat(), pd.Timestamp),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "timedelta": (dt.timedelta, lambda span: pd.Timedelta(span).isoformat(), pd.Timedelta),
    "period": (
        pd.Period,
        lambda period: [period.ordinal, period.freqstr],
        lambda saved: pd.Period(ordinal=saved[0], freq=saved[1]),
    ),
    "interval": (
        pd.Interval,
        lambda span: encode([span.left, span.right, span.closed]),
        lambda saved: pd.Interval(*decode(saved)),
    ),
    "frozenset": (
        frozenset,
        lambda parts: encode([*parts]),
        lambda saved: frozenset(decode(saved)),
    ),
    "uuid": (uuid.UUID, str, uuid.UUID),
    "decimal": (Decimal, str, Decimal),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
}
MISMATCH = "its parts do not fit together"


def require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def describe_estimator(estimator: Any) -> dict[str, Any] | None:
    """Name an estimator and its parameters; the module is None if that cannot rebuild it."""
    if estimator is None:
        return None
    name = type(estimator).__name__
    for module in _ESTIMATOR_MODULES:
        if getattr(_ESTIMATOR_MODULES[module], name, None) is type(estimator):
            try:
                values = {k: encode(v) for k, v in estimator.get_params(deep=False).items()}
            except TypeError:
                break
            return {"module": module, "class": name, "parameters": values}
    return {"module": None, "class": name}


def construct_estimator(saved: dict[str, Any]) -> Any:
    require(saved["module"] in _ESTIMATOR_MODULES, "it names an unknown estimator")
    kind = getattr(_ESTIMATOR_MODULES[saved["module"]], saved["class"])
    require(issubclass(kind, BaseEstimator), "it names an unknown estimator")
    return kind(**{name: decode(value) for name, value in saved["parameters"].items()})


def encode_label(label: Any) -> Any:
    """Give a label, or a list of them, as JSON; one of an unknown type becomes text."""
    if isinstance(label, tuple):
        return {"tuple": [encode_label(part) for part in label]}
    if isinstance(label, list | set | range | pd.Index):
        return [encode_label(part) for part in label]
    try:
        return encode(label)
    except TypeError:
        return str(label)


def decode_intervals(encoded: list[Any], names: Any) -> pd.Index:
    labels, names = decode(encoded), decode(names)
    index = pd.RangeIndex(len(labels)) if labels == list(range(len(labels))) else pd.Index(labels)
    names = names if isinstance(names, list) else [names]
    return index.set_names(names) if len(names) == index.nlevels else index


def encode(value: Any) -> Any:
    """Give a value as JSON, tagged with its type where JSON would lose that."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": encode(list(value))}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"array": value.tolist()}
    for tag, (kind, write, _) in _TAGS.items():
        if isinstance(value, kind):
            return {tag: write(value)}
    raise TypeError(f"cannot save a {type(value).__name__}")


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "tuple":
        return tuple(decode(content))
    return np.array(content) if tag == "array" else _TAGS[tag][2](content)
