"""The check for numbers that stand for no answer, such as -99 on a scale from 1 to 5."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from bagus._model._diagnostics._finding import count_of
from bagus._utils._messages import list_names
from bagus._utils._notes import Note, Option
from bagus._utils._typing import FloatArray

_RUNS = [digit * length for digit in "56789" for length in range(2, 9)]
_LONG_CODES = [int(run) for run in _RUNS] + [
    10**k - less for k in range(2, 9) for less in (2, 3, 4)
]
_CODES = np.array([7, 8, 9, *_LONG_CODES, *range(-9, 0), *(-code for code in _LONG_CODES)], float)
# A code lies this many times further from the other values than any two of those do.
_APART = 1.5
# One that is nearer than the range of the others, or has one digit, could be a rare true value.
_FEWEST_IF_NEAR, _FEWEST_IF_SHORT = 5, 3


def find_codes(rows: FloatArray, labels: pd.Index) -> Note | None:
    """Look for the customary codes where they stand apart from a column's other values."""
    extremes = np.array([np.fmin.reduce(rows), np.fmax.reduce(rows)])
    if not (extremes == np.round(extremes)).any():
        return None
    ends = np.isin(extremes, _CODES).any(axis=0)
    columns: dict[float, list[int]] = defaultdict(list)
    cells: Counter[float] = Counter()
    for j in np.flatnonzero(ends):
        for code, count in _codes_in(rows[:, j]).items():
            columns[code].append(int(j))
            cells[code] += count
    codes = [
        code
        for code in sorted(columns)
        # Where most columns have it as an ordinary value, it is one in the others too.
        if 2 * len(columns[code]) > (rows == code).any(axis=0).sum()
        and (abs(code) > 9 or cells[code] >= _FEWEST_IF_SHORT)
    ]
    if not codes:
        return None
    marked = np.unique(np.concatenate([columns[code] for code in codes]))
    whole = [int(code) for code in codes]
    return Note(
        f"A code for no answer: {count_of(sum(cells[code] for code in codes), 'cell')} in "
        f"{count_of(len(marked), 'column')} ({list_names(labels[marked])}) hold "
        f"{' or '.join(map(str, whole))}, far from the other values. Taken as a measurement, a "
        "code swamps the relations between columns. ",
        "missing_code",
        f"If it means that the value is missing, fit X.replace({whole}, numpy.nan).",
        [Option("missing", " ".join(map(str, whole)))],
    )


def _codes_in(column: FloatArray) -> dict[float, int]:
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    ordinary = np.flatnonzero(~np.isin(values, _CODES))
    if len(ordinary) < 2:
        return {}
    first, last, gaps = ordinary[0], ordinary[-1], np.diff(values)
    wide = np.flatnonzero(gaps > _APART * gaps[first:last].max())
    first = max(wide[wide < first] + 1, default=0)
    last = min(wide[wide >= last], default=len(values) - 1)
    beyond = np.maximum(values[first] - values, values - values[last])
    is_far = beyond >= values[last] - values[first]
    is_far |= (values < 0) & (values[first] >= 0)
    found = (beyond > 0) & (is_far | (counts >= _FEWEST_IF_NEAR))
    return dict(zip(values[found].tolist(), counts[found].tolist(), strict=True))
