"""The saved format: a zip archive of a JSON header and NumPy arrays, with no pickle."""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from bagus._utils._files import atomic_path
from bagus._utils._typing import FloatArray
from bagus.forecast import _version_1
from bagus.forecast._history._holidays import is_code, read_holidays
from bagus.forecast._history._hours import hours_as_text
from bagus.forecast._intraday._state import ForecasterState
from bagus.forecast._saved_fields import read_state, write_state
from bagus.forecast._saved_values import construct_estimator, describe_estimator, require

FORMAT = "bagus-forecaster"
VERSION = 2
_HEADER = "header.json"
_ARGUMENTS = ("transform", "refit_every", "holidays", "hours")


def save(path: str | os.PathLike[str], state: ForecasterState, parameters: dict[str, Any]) -> None:
    """Write a forecaster's state and its constructor's arguments."""
    every, holidays = parameters["refit_every"], parameters["holidays"]
    if holidays is not None and not is_code(holidays):
        named = read_holidays(holidays, state.fitted.history.days.dates)
        holidays = {str(date): name for date, name in named.items()}
    fields, arrays = write_state(state)
    header = {
        "format": FORMAT,
        "version": VERSION,
        "estimator": describe_estimator(parameters["estimator"]),
        "transform": parameters["transform"],
        "refit_every": None if every is None else int(every),
        "holidays": holidays,
        "hours": hours_as_text(parameters["hours"]),
        **fields,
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
            require(header["format"] == FORMAT, "it has another format")
            newer = header["version"] > VERSION
            if not newer:
                header = _version_1.completed(header) if header["version"] == 1 else header
                state = read_state(header, lambda name: _read_array(file, name))
                parameters = {name: header[name] for name in _ARGUMENTS}
                saved = header["estimator"]
                lacking = estimator is None and saved is not None and saved["module"] is None
                if estimator is None and saved is not None and not lacking:
                    estimator = construct_estimator(saved)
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


def _read_array(file: zipfile.ZipFile, name: str) -> FloatArray:
    # Reading a member whole makes zipfile verify its checksum.
    return np.load(io.BytesIO(file.read(f"{name}.npy")), allow_pickle=False).astype(np.float64)
