"""The check for numbers that stand for no answer, such as -99 on a scale from 1 to 5."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from bagus._model._diagnostics._finding import count_of
from bagus._utils._messages import list_names
from bagus._utils._notes import Note, Option
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_RUNS = [digit * length for digit in "56789" for length in range(2, 9)]
_LONG_CODES = [int(run) for run in _RUNS] + [
    10**k - less for k in range(2, 9) for less in (2, 3, 4)
]
_CODES = np.array([7, 8, 9, *_LONG_CODES, *range(-9, 0), *(-code for code in _LONG_CODES)], float)
# A code lies this many times further from the other values than any two of those do.
_APART = 1.5
# One that is nearer than the range of the others, or has one digit, could be a rare true value.
_FEWEST_IF_NEAR, _FEWEST_IF_SHORT = 5, 3
# A value that one column alone holds in more than this share of its cells is one of its levels.
_MOST_UNANSWERED = 0.2


class Code(NamedTuple):
    """A ``value``, the ``columns`` and cells in which it stands apart, and how sure a code it is.

    A plain one begins with a nine, as -99 does, or stands apart in several columns.
    """

    value: int
    columns: IndexArray
    n_cells: int
    reading: Literal["plain", "doubtful", "unlikely"]


def find_codes(rows: FloatArray) -> list[Code]:
    """Look for the customary codes where they stand apart from a column's other values."""
    extremes = np.array([np.fmin.reduce(rows), np.fmax.reduce(rows)])
    if not (extremes == np.round(extremes)).any():
        return []
    found: dict[float, list[tuple[int, int, bool]]] = defaultdict(list)
    for j in np.flatnonzero(np.isin(extremes, _CODES).any(axis=0)):
        for value, count, is_far in _codes_in(rows[:, j]):
            found[value].append((int(j), count, is_far))
    codes = []
    for value in sorted(found):
        columns, counts, are_far = np.transpose(found[value])
        n_cells = int(counts.sum())
        # Where most columns have it as an ordinary value, it is one in the others too.
        if 2 * len(columns) <= (rows == value).any(axis=0).sum():
            continue
        if abs(value) <= 9 and n_cells < _FEWEST_IF_SHORT:
            continue
        code = Code(int(value), columns, n_cells, "unlikely")
        if str(abs(code.value))[0] == "9" or 1 < len(columns) < n_cells:
            code = code._replace(reading="plain")
        elif are_far.all() and _FEWEST_IF_SHORT <= n_cells <= _MOST_UNANSWERED * len(rows):
            code = code._replace(reading="doubtful")
        codes.append(code)
    return codes


def where_far(value: int, rows: FloatArray) -> BoolArray:
    """Mark the columns in which a code would stand far from all the values that they have."""
    return _is_far(np.float64(value), np.fmin.reduce(rows), np.fmax.reduce(rows))


def describe_codes(codes: Sequence[Code], labels: pd.Index) -> str:
    marked = np.unique(np.concatenate([code.columns for code in codes]))
    return (
        f"A code for no answer: {count_of(sum(code.n_cells for code in codes), 'cell')} in "
        f"{count_of(len(marked), 'column')} ({list_names(labels[marked])}) hold "
        f"{' or '.join(str(code.value) for code in codes)}, far from the other values."
    )


def note_on_codes(codes: Sequence[Code], labels: pd.Index) -> Note:
    values = [code.value for code in codes]
    return Note(
        f"{describe_codes(codes, labels)} Taken as a measurement, a code swamps the relations "
        "between columns. ",
        "missing_code",
        f"If it means that the value is missing, fit X.replace({values}, numpy.nan).",
        [Option("missing", " ".join(map(str, values)))],
    )


def _is_far(values: Any, low: Any, high: Any) -> BoolArray:
    beyond = np.maximum(low - values, values - high)
    return (beyond > 0) & ((beyond >= high - low) | ((values < 0) & (low >= 0)))


def _codes_in(column: FloatArray) -> list[tuple[float, int, bool]]:
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    ordinary = np.flatnonzero(~np.isin(values, _CODES))
    if len(ordinary) < 2:
        return []
    first, last, gaps = ordinary[0], ordinary[-1], np.diff(values)
    wide = np.flatnonzero(gaps > _APART * gaps[first:last].max())
    first = max(wide[wide < first] + 1, default=0)
    last = min(wide[wide >= last], default=len(values) - 1)
    is_far = _is_far(values, values[first], values[last])
    is_apart = (values < values[first]) | (values > values[last])
    found = is_far | (is_apart & (counts >= _FEWEST_IF_NEAR))
    return list(zip(*(a[found].tolist() for a in (values, counts, is_far)), strict=True))
