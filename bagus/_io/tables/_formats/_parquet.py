"""From a Parquet file to typed columns, a batch of rows at a time."""

import io
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from typing import IO

from bagus._io.tables._formats._memory import split_frame
from bagus._io.tables._limits import Unpacking, check_columns
from bagus._io.tables._source import reporting_damage
from bagus._io.tables._table import Notes, Table
from bagus._utils._extras import import_extra


def split_parquet(stream: IO[bytes], notes: Notes) -> Iterator[Table]:
    arrow, n_rows = import_extra("pyarrow", "Reading a Parquet file"), 0
    with reporting_damage(arrow.ArrowException):
        unpacking = Unpacking(stream.seek(0, io.SEEK_END))
        file = import_module("pyarrow.parquet").ParquetFile(stream, pre_buffer=False)
        check_columns(file.metadata.num_columns, notes.most_columns)
        # A cell counts as a byte, for a run of equal cells takes next to no room.
        unpacking.add(file.metadata.num_rows * file.metadata.num_columns)
        flat = [each.name for each in file.schema_arrow if not arrow.types.is_nested(each.type)]
        for batch in file.iter_batches(columns=flat, use_threads=False):
            table = split_frame(batch.to_pandas(date_as_object=False), notes)
            yield replace(table, rows=table.rows + n_rows)
            n_rows += batch.num_rows
