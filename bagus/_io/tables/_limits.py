"""The limits on what is read. Each is checked before its cost is paid."""

from dataclasses import dataclass

# The most that is held in memory at once. A log in text or Parquet is never held whole.
MAX_BYTES = 2 * 1024**3
MAX_CELLS = 300_000_000
MAX_COLUMNS = 16_384  # as in Excel
MAX_VARIABLES = 250_000  # the columns of a table for a graph

# A small file must not make much work. Beyond a free amount, there is a limit on how many bytes
# may come of one that is packed, and on how many cells a grid may have for each that was written.
_FREE_BYTES, _MOST_UNPACKED = 1 << 22, 500
_FREE_CELLS, _MOST_PADDED = 2_000_000, 50


def check_size(n_bytes: int) -> None:
    """Refuse to hold more than the limit."""
    if n_bytes > MAX_BYTES:
        raise ValueError(
            f"The file holds more than the limit of {MAX_BYTES / 1024**3:g} GiB. "
            "Export fewer days or columns, or counts by interval."
        )


def check_columns(n_columns: int, most: int) -> None:
    if n_columns > most:
        raise ValueError(
            f"The file has {n_columns:,} columns, more than the limit of {most:,}. "
            "Look for one very long row, or export fewer columns."
        )


def check_cells(n_rows: int, n_columns: int, n_written: int | None = None) -> None:
    """Refuse a grid beyond the limit, or one that would be nearly all padding."""
    size = f"{n_rows:,} rows of {n_columns:,} cells"
    if n_rows * n_columns > MAX_CELLS:
        raise ValueError(
            f"The file has {size}, more than the limit of {MAX_CELLS:,} cells. "
            "Export fewer rows or columns."
        )
    if n_written is not None and n_rows * n_columns > _FREE_CELLS + _MOST_PADDED * n_written:
        raise ValueError(
            f"The table would have {size}, and the limit is {_MOST_PADDED} cells for each that is "
            "filled. Delete any stray cell far from the table, and give every row the same columns."
        )


@dataclass
class Unpacking:
    """Counts the bytes that come of one file, through any number of archives."""

    packed: int
    unpacked: int = 0

    def add(self, n_bytes: int) -> None:
        self.unpacked += n_bytes
        if self.unpacked > _FREE_BYTES + _MOST_UNPACKED * self.packed:
            raise ValueError(
                f"The file unpacks to more than the limit of {_MOST_UNPACKED} times its size. "
                "If it is a real export, unpack it first, or save it as CSV."
            )
