"""The saved file: a zip archive of a JSON header and NumPy arrays, with no pickle."""

import io
import json
import os
import zipfile
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from bagus._utils._arguments import check_number
from bagus._utils._files import atomic_path
from bagus.forecast._persistence._json import require

VERSION = 8
_FORMATS = {"IntradayForecaster": "bagus-forecaster", "SeriesForecaster": "bagus-series-forecaster"}
_HEADER = "header.json"
# A file may unpack to this many bytes, or to this many times its own size.
_ALWAYS_ALLOWED, _LARGEST_RATIO = 100 * 2**20, 100
_METHODS = (zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED)  # zipfile cannot bound what others unpack

Arrays: TypeAlias = Callable[[str], np.ndarray]
Content = TypeVar("Content")


class _RefusalError(ValueError):
    """The file may be whole, and still cannot be opened here."""


def write_archive(
    path: str | os.PathLike[str], kind: str, fields: dict[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Write a model of the class named ``kind``, uncompressed if it would else pass the limit."""
    header = json.dumps({"format": _FORMATS[kind], "version": VERSION, **fields}, indent=1)
    with atomic_path(path) as scratch:
        for method in _METHODS:
            with zipfile.ZipFile(scratch, "w", method) as file:
                file.writestr(_HEADER, header)
                for name, array in arrays.items():
                    with file.open(f"{name}.npy", "w", force_zip64=True) as member:
                        np.save(member, array, allow_pickle=False)
            if _unpacked_size(file) <= _limit(scratch):
                break


def read_archive(
    path: str | os.PathLike[str],
    kind: str,
    max_bytes: float | None,
    read: Callable[[dict[str, Any], Arrays], Content],
) -> Content:
    """Give the header and the arrays to ``read``, and take any error of its for damage."""
    limit = _limit(Path(path)) if max_bytes is None else check_number("max_bytes", max_bytes)
    with Path(path).open("rb") as stream:
        try:
            with zipfile.ZipFile(stream) as file:
                if (size := _unpacked_size(file)) > limit:
                    raise _RefusalError(
                        f"{path} unpacks to {size:,} bytes, and the limit is {limit:,.0f}. If you "
                        f"trust it, open it with {kind}.load(path, max_bytes={size})."
                    )
                header = json.loads(_read_member(file, _HEADER))
                _check_kind(path, header, kind)
                return read(header, cache(partial(_read_array, file)))
        except _RefusalError as refusal:
            raise ValueError(str(refusal)) from None
        except Exception as error:
            # Damage can surface as nearly any error, from zlib, json, NumPy or a constructor.
            raise ValueError(
                f"{path} is damaged or is not a saved forecaster ({error}). "
                "Restore a copy, or fit and save the model again."
            ) from error


def _check_kind(path: object, header: dict[str, Any], kind: str) -> None:
    require(header["format"] in _FORMATS.values(), "it has another format")
    if header["version"] > VERSION:
        raise _RefusalError(
            f"{path} has the newer format version {header['version']}, and this release reads up "
            f"to version {VERSION}. Upgrade bagus."
        )
    if header["format"] != _FORMATS[kind]:
        (other,) = set(_FORMATS) - {kind}
        raise _RefusalError(
            f"{path} was saved by {other}, not by {kind}. Open it with {other}.load."
        )


def _limit(path: Path) -> int:
    return max(_ALWAYS_ALLOWED, _LARGEST_RATIO * path.stat().st_size)


def _unpacked_size(file: zipfile.ZipFile) -> int:
    return sum(member.file_size for member in file.infolist())


def _read_member(file: zipfile.ZipFile, name: str) -> bytes:
    """Read no more than the size that was stated. At that end, zipfile verifies the checksum."""
    stated = file.getinfo(name)
    require(stated.compress_type in _METHODS, "it is compressed in another way")
    with file.open(stated) as member:
        return member.read(stated.file_size)


def _read_array(file: zipfile.ZipFile, name: str) -> np.ndarray:
    array = np.load(io.BytesIO(_read_member(file, f"{name}.npy")), allow_pickle=False)
    require(array.dtype.kind in "fiuM" and array.itemsize == 8, "an array has another type")
    return array
