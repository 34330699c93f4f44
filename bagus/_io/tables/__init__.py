"""From files as people save them to named columns of text cells, and from cells to numbers."""

from bagus._io.tables._columns import (
    Bytes,
    Column,
    Hashes,
    TypedColumn,
    first_positions,
    hash_rows,
    share_repeated,
)
from bagus._io.tables._formats._memory import split_frame
from bagus._io.tables._header import find_header, unique_names
from bagus._io.tables._limits import check_cells, check_columns
from bagus._io.tables._numbers import (
    Numbers,
    describe_unreadable,
    holds_numbers,
    read_numbers,
    require_numbers,
)
from bagus._io.tables._reading import (
    Part,
    naming,
    read_head,
    read_parts,
    read_table,
    with_same_columns,
)
from bagus._io.tables._source import Source, list_files, rereadable
from bagus._io.tables._table import (
    PAGE_MARK,
    ROWS_PER_PART,
    Notes,
    Table,
    counted,
    listed,
    stack,
    tally_rows,
    unknown_layout,
)

__all__ = [
    "PAGE_MARK",
    "ROWS_PER_PART",
    "Bytes",
    "Column",
    "Hashes",
    "Notes",
    "Numbers",
    "Part",
    "Source",
    "Table",
    "TypedColumn",
    "check_cells",
    "check_columns",
    "counted",
    "describe_unreadable",
    "find_header",
    "first_positions",
    "hash_rows",
    "holds_numbers",
    "list_files",
    "listed",
    "naming",
    "read_head",
    "read_numbers",
    "read_parts",
    "read_table",
    "require_numbers",
    "rereadable",
    "share_repeated",
    "split_frame",
    "stack",
    "tally_rows",
    "unique_names",
    "unknown_layout",
    "with_same_columns",
]
