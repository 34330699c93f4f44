"""From files as people save them to named columns of text cells, and from cells to numbers."""

from bagus._io.tables._answers import number_answers, without_codes
from bagus._io.tables._columns import Bytes, Column, Hashes, TypedColumn, first_positions, hash_rows
from bagus._io.tables._formats._memory import split_frame
from bagus._io.tables._header import find_header, unique_names
from bagus._io.tables._labels import find_subjects, settle_header
from bagus._io.tables._limits import check_cells, check_columns
from bagus._io.tables._matrix import looks_like_covariance, read_matrix
from bagus._io.tables._numbers import Numbers, describe_unreadable, holds_numbers, read_numbers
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
from bagus._io.tables._variables import (
    label_rows,
    read_covariates,
    read_labels,
    read_variables,
    read_weights,
    split_variables,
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
    "find_subjects",
    "first_positions",
    "hash_rows",
    "holds_numbers",
    "label_rows",
    "list_files",
    "listed",
    "looks_like_covariance",
    "naming",
    "number_answers",
    "read_covariates",
    "read_head",
    "read_labels",
    "read_matrix",
    "read_numbers",
    "read_parts",
    "read_table",
    "read_variables",
    "read_weights",
    "rereadable",
    "settle_header",
    "split_frame",
    "split_variables",
    "stack",
    "tally_rows",
    "unique_names",
    "unknown_layout",
    "with_same_columns",
    "without_codes",
]
