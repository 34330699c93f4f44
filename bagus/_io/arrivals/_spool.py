"""Keeping a few numbers for each call on disk, so that memory does not grow with a log."""

import tempfile
from collections.abc import Iterator
from typing import Self

import numpy as np

# Rows are sorted into buckets, called shelves, by the first byte of their key.
_SHELVES = 256
_BATCH_ROWS = 200_000
_BYTES_IN_MEMORY = 1 << 23


class Spool:
    """Takes rows in any order, and gives them back in batches that keep equal keys together."""

    def __init__(self, dtype: np.dtype) -> None:
        self.dtype, self.n_rows = dtype, 0
        # Where each shelf begins in the file, for each lot of rows that was added.
        self._bounds: list[np.ndarray] = []

    def __enter__(self) -> Self:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, rows: np.ndarray) -> None:
        """Store rows that have a field ``key`` of evenly spread 64-bit numbers."""
        shelves = (rows["key"] >> np.uint64(56)).astype(np.uint8)
        sizes = np.bincount(shelves, minlength=_SHELVES)
        self._bounds.append(self.n_rows + np.append(0, np.cumsum(sizes)))
        whole_rows = rows.view(f"V{self.dtype.itemsize}")
        self._file.write(whole_rows.take(np.argsort(shelves, kind="stable")).view(np.uint8).data)
        self.n_rows += len(rows)

    def batches(self) -> Iterator[np.ndarray]:
        """Yield every row once."""
        width = min(_SHELVES, max(1, _SHELVES * _BATCH_ROWS // max(self.n_rows, 1)))
        for first in range(0, _SHELVES, width):
            pieces = []
            for bounds in self._bounds:
                start, end = bounds[[first, min(first + width, _SHELVES)]] * self.dtype.itemsize
                self._file.seek(start)
                pieces.append(self._file.read(end - start))
            if data := b"".join(pieces):
                yield np.frombuffer(data, dtype=self.dtype)
