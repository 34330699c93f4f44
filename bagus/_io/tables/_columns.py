"""Columns of cells, held as strings, as bytes of one width, or as the values that they came as."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Callable, Hashable
from copy import copy
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bagus._io.tables.spelling import Kind, kind_of
from bagus._utils._text import fold, tidy
from bagus._utils._typing import BoolArray, IndexArray

Cells: TypeAlias = NDArray[np.object_]
Bytes: TypeAlias = NDArray[np.uint8]
Hashes: TypeAlias = NDArray[np.uint64]

WIDEST = 256  # Cells are compared by this many bytes at most.
# Enough cells to tell what a column holds, without touching millions of them.
_SAMPLE_SIZE = 200
_DIGITS_ALIKE = np.frombuffer(bytes.maketrans(b"023456789", b"1" * 9), dtype=np.uint8)


class Column:
    """A named column of text cells.

    ``position`` counts from 1 among the file's columns, the empty ones included. ``levels`` holds
    the date or time, and the measure, of a column under two rows of headings.
    """

    def __init__(self, name: str, cells: Any, position: int = 0) -> None:
        self.name, self.position = name, position
        self.label: Hashable = name  # A table in memory may have other headings than text.
        self.levels: tuple[str, ...] = ()
        self._held = cells

    def __len__(self) -> int:
        return len(self._held)

    @property
    def cells(self) -> Cells:
        """The text of each cell."""
        return self._held if type(self) is Column else self.distinct[1][self.codes]

    @cached_property
    def values(self) -> pd.Index:
        """The cells as pandas would hold them."""
        return pd.Index(self.map(lambda cell: tidy(cell) or None, object), object)

    @property
    def dtype(self) -> Any:
        return self._held.dtype

    @cached_property
    def is_empty(self) -> BoolArray:
        """Which cells hold nothing."""
        return self._held == ""

    @cached_property
    def distinct(self) -> tuple[IndexArray, Cells]:
        """Each cell's position among the distinct cells, and those cells."""
        return pd.factorize(self.cells)

    @property
    def codes(self) -> IndexArray:
        return self.distinct[0]

    @cached_property
    def n_distinct(self) -> int:
        return int(self.codes.max(initial=-1)) + 1

    def map(self, function: Callable[[str], Any], dtype: type = bool) -> np.ndarray:
        """Give a function's value for each cell, calling it once for each distinct one."""
        return np.array([function(cell) for cell in self.distinct[1]], dtype)[self.codes]

    def take(self, rows: np.ndarray | slice) -> Column:
        """Keep some cells."""
        return self._pass_labels(type(self)(self.name, self._held[rows]))

    def carried(self) -> Column:
        """Fill each empty cell from above, for a label may be written once for its group."""
        return self.take(np.maximum.accumulate(np.where(self.is_empty, 0, np.arange(len(self)))))

    def with_cells(self, cells: Cells) -> Column:
        """Give a column of the same name and place, with other cells."""
        return self._pass_labels(Column(self.name, cells))

    def joined(self, parts: list[Column]) -> Column:
        """Put columns end to end under this one's name, as text unless they are of one type."""
        are_numbers = all(each.dtype.kind in "iuf" for each in parts)
        if not are_numbers and len({(type(each), each.dtype) for each in parts}) > 1:
            return self.with_cells(np.concatenate([each.cells for each in parts]))
        first, *rest = held = [each._held for each in parts]
        whole = first.append(rest) if isinstance(first, pd.Index) else np.concatenate(held)
        return self._pass_labels(type(parts[0])(self.name, whole))

    def renamed(self, name: str) -> Column:
        """Give the same cells under another name."""
        other = copy(self)
        other.name, other.label = name, name if self.label == self.name else self.label
        return other

    def as_bytes(self) -> Bytes:
        """Give a row of bytes for each cell, padded with zeros to a multiple of eight."""
        if self.dtype.kind in "iu" and not self.is_empty.any():
            return np.array(self._held, np.int64).astype("S24").view(np.uint8).reshape(-1, 24)
        texts = [cell.encode(errors="replace") for cell in self.cells]
        width = min(max(map(len, texts), default=0) // 8 * 8 + 8, WIDEST)
        return np.array(texts, f"S{width}").view(np.uint8).reshape(-1, width)

    @cached_property
    def kinds(self) -> np.ndarray:
        """What each cell looks like. Cells that differ only in their digits look alike."""
        shapes = pd.factorize(hash_rows(_DIGITS_ALIKE[self.as_bytes()]))[0]
        examples = self.take(first_positions(shapes)).cells
        return np.array([kind_of(cell) for cell in examples], dtype=object)[shapes]

    @cached_property
    def sample_by_kind(self) -> dict[Kind, list[str]]:
        """Some folded cells that are not missing, by what they look like."""
        filled = np.flatnonzero(~self.is_empty)
        # Drawn at random, because an even stride can fall in step with the day.
        rows = np.random.default_rng(0).choice(filled, min(len(filled), _SAMPLE_SIZE), False)
        groups: dict[Kind, list[str]] = {}
        for cell, count in Counter(self.take(np.sort(rows)).cells).items():
            groups.setdefault(kind_of(cell), []).extend([fold(cell)] * count)
        groups.pop(Kind.MISSING, None)
        return groups

    @cached_property
    def kind(self) -> Kind:
        """What most of the filled cells look like."""
        if self.dtype.kind in "iuf" and not self.is_empty.all():
            return Kind.NUMBER
        groups = self.sample_by_kind
        return max(groups, key=lambda kind: len(groups[kind]), default=Kind.MISSING)

    @property
    def sample(self) -> list[str]:
        """Some folded cells of the column's main kind."""
        return self.sample_by_kind.get(self.kind, [])

    def _pass_labels(self, other: Column) -> Column:
        other.position, other.label, other.levels = self.position, self.label, self.levels
        return other


class BytesColumn(Column):
    """Cells in UTF-8. Making strings is most of what reading costs, and a log needs few."""

    @cached_property
    def is_empty(self) -> BoolArray:
        return self._held.view((np.uint8, self._held.itemsize))[:, 0] == 0

    @cached_property
    def distinct(self) -> tuple[IndexArray, Cells]:
        codes = pd.factorize(hash_rows(self.as_bytes()))[0]
        texts = self._held[first_positions(codes)].tolist()
        return codes, np.array([text.decode() for text in texts], dtype=object)

    def as_bytes(self) -> Bytes:
        return self._held.copy().view(np.uint8).reshape(-1, self._held.itemsize)


class TypedColumn(Column):
    """Values of any type, in an index. Numbers and dates are read as they are, and not as text."""

    @cached_property
    def values(self) -> pd.Index:
        return self._held

    @cached_property
    def is_empty(self) -> BoolArray:
        return self._held.isna() if self.dtype.kind in "iufbmM" else ~self.map(bool)

    @cached_property
    def distinct(self) -> tuple[IndexArray, Cells]:
        values = self._held.take(first_positions(self.codes))
        return self.codes, np.array([spell(value) for value in values], dtype=object)

    @cached_property
    def codes(self) -> IndexArray:
        return pd.factorize(self._held, use_na_sentinel=False)[0]


def spell(value: Any) -> str:
    """Write a typed value as text that reads back as that value."""
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float | np.floating):
        text = str(value).removesuffix(".0")
        # A fourth decimal keeps 1.234 from passing for a thousand and more.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(value)


def hash_rows(rows: Bytes) -> Hashes:
    """Reduce each row of bytes to 64 bits. Padding counts for nothing, as zero hashes to zero."""
    hashes = np.zeros(len(rows), dtype=np.uint64)
    for word in rows.view("<u8").T[::-1]:
        if hashes.any() or word.any():
            hashes = pd.util.hash_array(hashes ^ word)
    return hashes


def share_repeated(*keys: np.ndarray) -> float:
    """Give the share of the rows that have all the keys of an earlier row."""
    return float(pd.DataFrame(dict(enumerate(keys))).duplicated().mean())


def first_positions(codes: IndexArray) -> IndexArray:
    """Find where each code first appears."""
    positions = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
    # Of several assignments to one place, the last stands.
    positions[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return positions
