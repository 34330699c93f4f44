"""Columns of text cells, held as strings or, for speed, as stretches of a block of bytes."""

from __future__ import annotations

from collections import Counter
from copy import copy
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bagus._io.tables.spelling import Kind, kind_of
from bagus._utils._text import fold
from bagus._utils._typing import BoolArray, IndexArray

Cells: TypeAlias = NDArray[np.object_]
Bytes: TypeAlias = NDArray[np.uint8]
Hashes: TypeAlias = NDArray[np.uint64]

# Cells are compared by this many bytes at most, and a block is padded with as many zeros.
WIDEST = 256

# Enough cells to tell what a column holds, without touching millions of them.
_SAMPLE_SIZE = 200
_DIGITS_ALIKE = np.frombuffer(bytes.maketrans(b"023456789", b"1" * 9), dtype=np.uint8)
_MULTIPLIERS = np.random.default_rng(0).integers(0, 2**64, WIDEST // 8, np.uint64) | np.uint64(1)
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], dtype="<u8")


class Column:
    """A named column of text cells.

    ``position`` counts from 1 among the file's columns, the empty ones included. ``levels`` holds
    the date or time, and the measure, of a column under two rows of headings.
    """

    def __init__(self, name: str, cells: Cells, position: int = 0) -> None:
        self.name, self.position = name, position
        self.levels: tuple[str, ...] = ()
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    @property
    def cells(self) -> Cells:
        """The text of each cell."""
        return self._cells

    @cached_property
    def is_empty(self) -> BoolArray:
        """Which cells hold nothing."""
        return self._cells == ""

    @cached_property
    def distinct(self) -> tuple[IndexArray, Cells]:
        """Each cell's position among the distinct cells, and those cells."""
        return pd.factorize(self.cells)

    def take(self, rows: np.ndarray | slice) -> Column:
        """Keep some cells."""
        return self.with_cells(self._cells[rows])

    def with_cells(self, cells: Cells) -> Column:
        """Give a column of the same name and place, with other cells."""
        return self._pass_labels(Column(self.name, cells))

    def renamed(self, name: str) -> Column:
        """Give the same cells under another name."""
        other = copy(self)
        other.name = name
        return other

    def as_bytes(self) -> Bytes:
        """Give a row of bytes for each cell, as a CSV file has them, padded with zeros."""
        texts = self._cells.tolist()
        text = "\0".join(texts)
        if text.count("\0") >= len(texts):
            text = "\0".join(cell.replace("\0", "") for cell in texts)
        block = pad(text.replace('"', '""').encode(errors="replace") + b"\0")
        ends = np.flatnonzero(block == 0)[: len(texts)]
        return _gather(block, np.append(0, ends + 1)[:-1], ends)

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
        groups = self.sample_by_kind
        return max(groups, key=lambda kind: len(groups[kind]), default=Kind.MISSING)

    @property
    def sample(self) -> list[str]:
        """Some folded cells of the column's main kind."""
        return self.sample_by_kind.get(self.kind, [])

    def _pass_labels(self, other: Column) -> Column:
        other.position, other.levels = self.position, self.levels
        return other


class PackedColumn(Column):
    """Cells that stay in a padded block of UTF-8 bytes, so that unused ones cost nothing."""

    def __init__(
        self, name: str, block: Bytes, starts: IndexArray, ends: IndexArray, position: int = 0
    ) -> None:
        self.name, self.position, self.levels = name, position, ()
        self._block, self._starts, self._ends = block, starts, ends

    def __len__(self) -> int:
        return len(self._starts)

    @property
    def cells(self) -> Cells:
        codes, cells = self.distinct
        return cells[codes]

    @cached_property
    def is_empty(self) -> BoolArray:
        return self._starts == self._ends

    @cached_property
    def distinct(self) -> tuple[IndexArray, Cells]:
        codes = pd.factorize(hash_rows(self.as_bytes()))[0]
        first, view = first_positions(codes), self._block.data
        spans = zip(self._starts[first].tolist(), self._ends[first].tolist(), strict=True)
        texts = [str(view[start:end], "utf-8").replace('""', '"') for start, end in spans]
        return codes, np.array(texts, dtype=object)

    def take(self, rows: np.ndarray | slice) -> Column:
        taken = PackedColumn(self.name, self._block, self._starts[rows], self._ends[rows])
        return self._pass_labels(taken)

    def as_bytes(self) -> Bytes:
        return _gather(self._block, self._starts, self._ends)


def pad(*pieces: bytes) -> Bytes:
    """Join bytes into a block in which any cell can be read at full width."""
    return np.frombuffer(b"".join([*pieces, bytes(WIDEST)]), dtype=np.uint8)


def _gather(block: Bytes, starts: IndexArray, ends: IndexArray) -> Bytes:
    lengths = ends - starts
    n_words = min(max(1, -(-int(lengths.max(initial=0)) // 8)), WIDEST // 8)
    # Overlapping items of a cell's width, one starting at each byte, are copied whole.
    windows = np.ndarray(len(block) - WIDEST + 1, f"V{8 * n_words}", block, strides=(1,))
    rows = windows[starts].view(np.uint8).reshape(-1, 8 * n_words)
    words = rows.view("<u8")
    for word in range(int(lengths.min(initial=WIDEST)) // 8, n_words):
        words[:, word] &= _LOW_BYTES[np.clip(lengths - 8 * word, 0, 8)]
    return rows


def hash_rows(rows: Bytes) -> Hashes:
    """Reduce each row of bytes to 64 bits, whatever its padding. An empty row gives zero."""
    hashes = np.zeros(len(rows), dtype=np.uint64)
    for word, multiplier in zip(rows.view("<u8").T, _MULTIPLIERS, strict=False):
        hashes += scramble(word * multiplier)
    return hashes


def scramble(values: Hashes) -> Hashes:
    """Spread each bit over the others, so that sums of hashes do not collide."""
    values = (values ^ (values >> np.uint64(32))) * _MULTIPLIERS[0]
    return values ^ (values >> np.uint64(29))


def first_positions(codes: IndexArray) -> IndexArray:
    """Find where each code first appears."""
    positions = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
    # Of several assignments to one place, the last stands.
    positions[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return positions
