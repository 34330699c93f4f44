"""From paths, patterns, folders, archives and open files to streams of bytes."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any, TypeAlias

import pandas as pd

from bagus._io.tables._limits import Unpacking, check_size
from bagus._io.tables._table import Notes, listed

OneSource: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]
Source: TypeAlias = OneSource | Sequence[OneSource] | pd.DataFrame | pd.Series

ZIP = b"PK\x03\x04"

_BLOCK = 1 << 24
_DEEPEST_ARCHIVE = 3
_COMPRESSED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip,
    rb"BZh[1-9](?:1AY|\x17rE)": bz2,
    rb"\xfd7zXZ": lzma,
}
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_SUFFIX = re.compile(
    r"|\.(?:csv|tsv|tab|txt|dat|log|xls[xmb]?|ods|parquet|pq|jsonl?|ndjson|html?|gz|bz2|xz|zip|\d+)"
)
_NOT_A_TABLE = re.compile(r"\.|~\$|_success|readme|licen[cs]e")


class _Stream(io.RawIOBase):
    """Any readable object as bytes, with damage reported as bad input."""

    def __init__(self, source: Any, unpacking: Unpacking | None = None) -> None:
        self._source, self._unpacking, self._pending = source, unpacking, b""
        self.n_read = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._pending:
            try:
                data = self._source.read(len(buffer))
            except _DAMAGE as error:
                raise _damaged(error) from error
            self._pending = data.encode() if isinstance(data, str) else data
            self.n_read += len(self._pending)
            if self._unpacking is not None:
                self._unpacking.add(len(self._pending))
        data, self._pending = self._pending[: len(buffer)], self._pending[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


def _buffered(source: Any, unpacking: Unpacking | None = None) -> Any:
    return io.BufferedReader(_Stream(source, unpacking))


def list_files(source: Source, notes: Notes) -> list[Any]:
    """Give the paths and open files that a source stands for, each once."""
    files: dict[object, Any] = {}
    for item in _items(source):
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


def _items(source: Any) -> list[Any]:
    is_many = isinstance(source, list | tuple | Iterator) and not hasattr(source, "read")
    return list(source) if is_many else [source]


def _expand(path: Path, notes: Notes) -> list[Path]:
    if path.is_dir():
        names = [str(file) for file in path.rglob("*") if file.is_file()]
        names = _tables_among([os.path.relpath(name, path) for name in names], notes)
        if not names:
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


def open_files(source: Source, notes: Notes) -> Iterator[tuple[str, io.BufferedReader]]:
    """Yield each file's name and unpacked bytes. An only file has no name."""
    files = list_files(source, notes)
    names = [f.name if isinstance(f, Path) else f"file {n}" for n, f in enumerate(files, start=1)]
    if len(set(names)) < len(names):
        names = [str(file) for file in files]
    for name, file in zip(names if len(files) > 1 else [""], files, strict=True):
        with open(file, "rb") if isinstance(file, Path) else nullcontext(file) as opened:
            stream = opened if isinstance(file, Path) and file.is_file() else _buffered(opened)
            yield from _unpack(name, stream, notes, Unpacking(partial(_size, stream)), 0)


def _size(stream: Any) -> int:
    """Give a file's size, or as much as has come of a pipe."""
    if isinstance(stream.raw, _Stream):
        return stream.raw.n_read
    return os.fstat(stream.fileno()).st_size


def _unpack(
    name: str, stream: io.BufferedReader, notes: Notes, unpacking: Unpacking, depth: int
) -> Iterator[tuple[str, io.BufferedReader]]:
    if depth > _DEEPEST_ARCHIVE:
        raise ValueError("The file is an archive within archives. Unpack it.")
    start = stream.peek(8)
    for signature, module in _COMPRESSED.items():
        if re.match(signature, start):
            inner = _buffered(module.open(stream), unpacking)
            yield from _unpack(name, inner, notes, unpacking, depth + 1)
            return
    if not start.startswith(ZIP):
        yield name, stream
        return
    stream = seekable(stream)
    try:
        archive = zipfile.ZipFile(stream)
        names = [member for member in archive.namelist() if not member.endswith("/")]
        if _WORKBOOK_MEMBERS & set(names):
            size = sum(member.file_size for member in archive.infolist())
            check_size(size)
            unpacking.add(size)
            stream.seek(0)
            yield name, stream
            return
        tables = _tables_among(names, notes)
        if not tables:
            raise ValueError(f"The archive holds no tables: {listed(names)}. Check its name.")
        for member in tables:
            own = "/".join(filter(None, [name, member])) if len(tables) > 1 else name
            with archive.open(member) as unpacked:
                yield from _unpack(own, _buffered(unpacked, unpacking), notes, unpacking, depth + 1)
    except _DAMAGE as error:
        raise _damaged(error) from error


def _damaged(error: Exception) -> ValueError:
    return ValueError(f"The file is damaged or cut short ({error}). Export it again.")


def seekable(stream: io.BufferedReader) -> io.BufferedReader:
    """Give a stream that can be read in any order, as archives and Parquet must be."""
    if stream.seekable():
        return stream
    return io.BufferedReader(io.BytesIO(join_blocks(iter(lambda: stream.read(_BLOCK), b""))))


def join_blocks(blocks: Iterator[bytes]) -> bytes:
    """Read to the end, within the limit."""
    content = io.BytesIO()
    for block in blocks:
        content.write(block)
        check_size(content.tell())
    return content.getvalue()
