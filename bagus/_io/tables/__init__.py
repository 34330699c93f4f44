"""From a file as people save it to named columns of text cells, and from cells to numbers."""

from bagus._io.tables._matrix import looks_like_covariance, read_matrix
from bagus._io.tables._numbers import Numbers, describe_unreadable, holds_numbers, read_numbers
from bagus._io.tables._reading import read_table
from bagus._io.tables._source import Source
from bagus._io.tables._table import Column, Notes, Table, counted, listed
from bagus._io.tables._variables import read_groups, read_variables

__all__ = [
    "Column",
    "Notes",
    "Numbers",
    "Source",
    "Table",
    "counted",
    "describe_unreadable",
    "holds_numbers",
    "listed",
    "looks_like_covariance",
    "read_groups",
    "read_matrix",
    "read_numbers",
    "read_table",
    "read_variables",
]
