"""Zeros that fill a template's rows for the steps still to come."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bagus._io.tables import Notes, counted
from bagus._utils._notes import advice

_COINCIDENCE = 1e-4
_SHORTEST_HISTORY = 12


def without_padding(
    series: dict[str, pd.Series], stated: str | None, notes: Notes
) -> dict[str, pd.Series]:
    """Drop the last steps at which every series is zero, if they are padding."""
    sizes = pd.concat([each.dropna().abs() for each in series.values()]).groupby(level=0).sum()
    n_past = np.flatnonzero(sizes).max(initial=-1) + 1
    if stated == "real" or not 0 < n_past < len(sizes):
        return series
    if stated is None and not _is_padding(sizes, n_past, notes):
        return series
    return {name: each[each.index < sizes.index[n_past]] for name, each in series.items()}


def _is_padding(sizes: pd.Series, n_past: int, notes: Notes) -> bool:
    """The history must never have had such a run. The calendar then tells, or else the user."""
    is_zero, times, n_zeros = sizes.iloc[:n_past] == 0, sizes.index, len(sizes) - n_past
    longest = is_zero.groupby((~is_zero).cumsum()).sum().max()
    if n_past < _SHORTEST_HISTORY or n_zeros <= 2 * longest:
        return False
    is_odd = n_zeros > 2 and ((is_zero.sum() + 1) / (n_past + 2)) ** n_zeros < _COINCIDENCE
    is_plain = False
    if isinstance(times, pd.DatetimeIndex):
        step, now = (times[1:] - times[:-1]).median(), pd.Timestamp.now(times.tz)
        unit = "month" if step.days < 7 else "year"
        fills_unit = getattr(times[-1] + 1.2 * step, unit) != getattr(times[-1], unit)
        is_plain = fills_unit and (is_odd or (unit == "year" and not longest))
        is_plain |= times[n_past - 1] <= now < times[-1]
    zeros = f"The last {counted(n_zeros, 'step')} had only zeros, unlike any before. "
    if is_plain:
        notes.doubts.append(
            zeros + advice("They were taken as still to come; if not, give {--last-zeros:real}.")
        )
    elif is_odd:
        raise ValueError(
            zeros
            + advice("Give {--last-zeros:padding} if they are to come, or {--last-zeros:real}.")
        )
    return is_plain
