"""From paths, patterns, folders, archives and open files to streams of bytes."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath
from typing import IO, Any, TypeAlias

import pandas as pd

from bagus._io.tables._limits import Unpacking, check_size
from bagus._io.tables._table import Notes, listed
from bagus._utils._notes import advice

OneSource: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]
Source: TypeAlias = OneSource | Sequence[OneSource] | pd.DataFrame | pd.Series

ZIP, OLD_EXCEL, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_DEEPEST_ARCHIVE, _BLOCK = 3, 1 << 20
_COMPRESSED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_SUFFIX = re.compile(
    r"|\.(?:csv|tsv|tab|txt|dat|log|xls[xmb]?|ods|parquet|pq|jsonl?|ndjson|html?|gz|bz2|xz|zip|\d+)"
)
_NOT_A_TABLE = re.compile(r"\.|~\$|_success|readme|licen[cs]e|metadata_|.*metadata\.")


class _Counted(io.RawIOBase):
    """A compressed stream, whose size shows only as it is read."""

    def __init__(self, stream: Any, unpacking: Unpacking) -> None:
        self._stream, self._unpacking, self._furthest = stream, unpacking, 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        with reporting_damage():
            n_bytes = self._stream.readinto(memoryview(buffer)[:_BLOCK])
        self._unpacking.add(n_new := max(self._stream.tell() - self._furthest, 0))
        self._furthest += n_new
        return n_bytes


def list_files(source: Source, notes: Notes) -> list[Any]:
    """Give the paths and open files that a source stands for, each once."""
    files: dict[object, Any] = {}
    is_many = isinstance(source, list | tuple | Iterator) and not hasattr(source, "read")
    for item in source if is_many else [source]:  # type: ignore[union-attr]
        if isinstance(item, str | os.PathLike):
            files |= {path.resolve(): path for path in _expand(Path(item).expanduser(), notes)}
        elif hasattr(item, "read"):
            files[id(item)] = item
        else:
            raise TypeError(
                f"Expected a path or an open file, or a data frame, not {type(item).__name__}."
            )
    if not files:
        raise ValueError("The list of files is empty. Give at least one.")
    return list(files.values())


def _expand(path: Path, notes: Notes) -> list[Path]:
    if path.is_dir():
        names = [os.path.relpath(file, path) for file in path.rglob("*") if file.is_file()]
        if not (names := _tables_among(names, notes)):
            raise FileNotFoundError(f"The folder {path} holds no tables. Check its name.")
        return [path / name for name in names]
    if path.exists():
        return [path]
    matches = sorted(glob.glob(str(path), recursive=True), key=_natural_order)
    if files := [Path(name) for name in matches if Path(name).is_file()]:
        return files
    raise FileNotFoundError(f"There is no file {path}. Check its name and folder.")


def _tables_among(names: list[str], notes: Notes) -> list[str]:
    """Choose from a folder or an archive by name, and say what was passed over."""
    visible = [n for n in names if not any(p.startswith((".", "__MAC")) for p in PurePath(n).parts)]
    tables = [
        name
        for name in visible
        if _TABLE_SUFFIX.fullmatch(PurePath(name).suffix.lower())
        and not _NOT_A_TABLE.match(PurePath(name).name.lower())
    ]
    if len(visible) == 1:
        return visible
    if others := sorted(set(visible) - set(tables)):
        notes.remarks.append(f"Passed over {listed(others)}.")
    return sorted(tables, key=_natural_order)


def _natural_order(name: str) -> list[Any]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


@contextmanager
def rereadable(file: Any) -> Iterator[Any]:
    """Copy a pipe or an open file to a temporary one. Anything else is left as it is."""
    is_pipe = isinstance(file, Path) and file.exists() and not (file.is_file() or file.is_dir())
    if isinstance(file, tempfile.SpooledTemporaryFile) or not (is_pipe or hasattr(file, "read")):
        yield file
        return
    with ExitStack() as stack, tempfile.SpooledTemporaryFile(8 * _BLOCK) as copy:
        source = stack.enter_context(open(file, "rb")) if is_pipe else file
        while block := source.read(_BLOCK):
            copy.write(block.encode() if isinstance(block, str) else block)
        yield copy


def open_files(source: Source, notes: Notes) -> Iterator[tuple[str, str, IO[bytes]]]:
    """Yield each file's name, its path and its unpacked bytes. An only file has no name."""
    files = list_files(source, notes)
    paths = [str(f) if isinstance(f, Path) else f"file {n}" for n, f in enumerate(files, start=1)]
    names = [PurePath(path).name for path in paths]
    names = [""] if len(files) == 1 else names if len(set(names)) == len(names) else paths
    for name, path, file in zip(names, paths, files, strict=True):
        with rereadable(file) as kept, ExitStack() as stack:
            stream = stack.enter_context(open(kept, "rb")) if isinstance(kept, Path) else kept
            unpacking = Unpacking(stream.seek(0, io.SEEK_END))
            yield from _unpack(name, path, stream, notes, unpacking, 0)


def _unpack(
    name: str, path: str, stream: IO[bytes], notes: Notes, unpacking: Unpacking, depth: int
) -> Iterator[tuple[str, str, IO[bytes]]]:
    if depth > _DEEPEST_ARCHIVE:
        raise ValueError("The file is an archive within archives. Unpack it.")
    start = signature(stream)
    if module := next((each for mark, each in _COMPRESSED.items() if re.match(mark, start)), None):
        with io.BufferedReader(_Counted(module.open(stream), unpacking)) as inner:
            if signature(inner).startswith((ZIP, OLD_EXCEL, PARQUET)):
                raise ValueError("Only text is read while it is compressed. Unpack the file.")
            yield name, path, inner
        return
    if not start.startswith(ZIP):
        yield name, path, stream
        return
    with reporting_damage(), zipfile.ZipFile(stream) as archive:
        sizes = {each.filename: each.file_size for each in archive.infolist() if not each.is_dir()}
        if _WORKBOOK_MEMBERS & set(sizes):
            check_size(sum(sizes.values()))
            unpacking.add(sum(sizes.values()))
            yield name, path, stream
            return
        if not (tables := _tables_among(list(sizes), notes)):
            raise ValueError(f"The archive holds no tables: {listed(sizes)}. Check its name.")
        unpacking.add(sum(sizes[member] for member in tables))
        for member in tables:
            own = "/".join(filter(None, [name, member])) if len(tables) > 1 else name
            with archive.open(member) as unpacked:
                yield from _unpack(own, member, unpacked, notes, unpacking, depth + 1)


def signature(stream: IO[bytes]) -> bytes:
    """Give a stream's first bytes, and leave it at its start."""
    stream.seek(0)
    start = stream.read(8)
    stream.seek(0)
    return start


@contextmanager
def reporting_damage(*others: type[Exception], what: str = "file") -> Iterator[None]:
    faults: tuple[type[Exception], ...] = (*_DAMAGE, *others)
    try:
        yield
    except UnicodeError as error:
        raise ValueError(
            f"The text cannot be decoded ({error}). If it mixes encodings, save all of it as "
            "UTF-8. " + advice("Or give {--encoding} the right name.")
        ) from error
    except faults as error:
        raise ValueError(
            f"The {what} is damaged, cut short or has a password ({error}). Export it again."
        ) from error
