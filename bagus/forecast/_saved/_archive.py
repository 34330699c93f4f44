"""The saved format: a zip archive of a JSON header and NumPy arrays, with no pickle."""

import io
import json
import os
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from bagus._utils._files import atomic_path
from bagus._utils._typing import FloatArray
from bagus.forecast._saved._values import require

VERSION = 3
_FORMATS = {"IntradayForecaster": "bagus-forecaster", "SeriesForecaster": "bagus-series-forecaster"}
_HEADER = "header.json"

Arrays: TypeAlias = Callable[[str], FloatArray]
Content = TypeVar("Content")


def write_archive(
    path: str | os.PathLike[str], kind: str, fields: dict[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Write a model of the class named ``kind``."""
    header = {"format": _FORMATS[kind], "version": VERSION, **fields}
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(_HEADER, json.dumps(header, indent=1))
        for name, array in arrays.items():
            with file.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_archive(
    path: str | os.PathLike[str], kind: str, read: Callable[[dict[str, Any], Arrays], Content]
) -> Content:
    """Give the header and the arrays to ``read``, and take any error of its for damage."""
    content = io.BytesIO(Path(path).read_bytes())
    try:
        with zipfile.ZipFile(content) as file:
            header = json.loads(file.read(_HEADER))
            require(header["format"] in _FORMATS.values(), "it has another format")
            if header["version"] <= VERSION and header["format"] == _FORMATS[kind]:
                return read(header, lambda name: _read_array(file, name))
    except Exception as error:
        # Damage can surface as nearly any kind of error, from zlib, json, NumPy or a constructor.
        raise ValueError(
            f"{path} is damaged or is not a saved forecaster ({error}). "
            "Restore a copy, or fit and save the model again."
        ) from error
    if header["version"] > VERSION:
        raise ValueError(
            f"{path} has the newer format version {header['version']}, and this release reads up "
            f"to version {VERSION}. Upgrade bagus."
        )
    (other,) = set(_FORMATS) - {kind}
    raise ValueError(f"{path} was saved by {other}, not by {kind}. Open it with {other}.load.")


def _read_array(file: zipfile.ZipFile, name: str) -> FloatArray:
    # Reading a member whole makes zipfile verify its checksum.
    return np.load(io.BytesIO(file.read(f"{name}.npy")), allow_pickle=False).astype(np.float64)
