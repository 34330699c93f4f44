"""Finding the series in a table, by the same rules whether it came from a file or from memory."""

from bagus._io.series._layout import Layout, find_layout
from bagus._io.series._times import find_time, names_calendar
from bagus._io.series._times_of_day import has_times_of_day
from bagus._io.series._values import split_series

__all__ = [
    "Layout",
    "find_layout",
    "find_time",
    "has_times_of_day",
    "names_calendar",
    "split_series",
]
