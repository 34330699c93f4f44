"""From a Parquet file to grids of cells, a batch of rows at a time."""

import io
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np

from bagus._io.tables._columns import Column, PackedColumn, pad
from bagus._io.tables._limits import Unpacking, check_columns
from bagus._io.tables._table import Notes, Table
from bagus._utils._extras import import_extra

_BATCH_ROWS = 1 << 16
_UNITS_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def split_parquet(stream: io.BufferedReader, notes: Notes) -> Iterator[Table]:
    """Yield named columns, spelled as a text file would spell them."""
    arrow = import_extra("pyarrow", "Reading a Parquet file")
    n_rows, size = 0, stream.seek(0, io.SEEK_END)
    try:
        file = import_module("pyarrow.parquet").ParquetFile(stream, pre_buffer=False)
        check_columns(file.metadata.num_columns, notes.most_columns)
        # A cell counts as a byte, for a run of equal cells takes next to no room.
        Unpacking(lambda: size).add(file.metadata.num_rows * file.metadata.num_columns)
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            columns = [
                _to_column(arrow, name, values, position)
                for position, (name, values) in enumerate(
                    zip(batch.schema.names, batch.columns, strict=True), start=1
                )
            ]
            rows = np.arange(batch.num_rows) + n_rows + 1
            yield Table(columns, rows, True, None, notes, decimal=".")
            n_rows += batch.num_rows
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"The Parquet file is damaged ({error}). Export it again.") from error


def _to_column(arrow: Any, name: str, values: Any, position: int) -> Column:
    kind = values.type
    name = "row" if name.startswith("__index_level_") else name
    if arrow.types.is_nested(kind) or arrow.types.is_binary(kind):
        return Column(name, np.full(len(values), "", dtype=object), position)
    if arrow.types.is_duration(kind):
        units = values.cast(arrow.int64()).to_numpy(zero_copy_only=False)
        values = arrow.array(units / _UNITS_PER_SECOND[kind.unit], from_pandas=True)
    texts = values.cast(arrow.large_string()).fill_null("")
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    block = pad(b"" if data is None else data.to_pybytes())
    return PackedColumn(name, block, bounds[:-1], bounds[1:], position)
