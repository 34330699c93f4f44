"""Days are laid out by the wall clock. The hour that comes twice is averaged, and the one that is
skipped is unknown."""

import datetime as dt

import numpy as np
import pandas as pd

from bagus._time._clocks import DAY, HOUR
from bagus._time._written_dates import to_date
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_MONTHS_OF_A_CHANGE = (3, 4, 9, 10, 11)
_LATEST_CHANGE = 4 * HOUR


def on_wall_clock(stamps: pd.DatetimeIndex) -> tuple[IndexArray, FloatArray]:
    """Give the seconds since 1970 that the clock showed, and the offsets from UTC or else NaN."""
    shown = stamps.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.intp)
    if stamps.tz is None:
        return shown, np.full(len(shown), np.nan)
    utc = stamps.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.intp)
    return shown, (shown - utc).astype(np.float64)


def is_changed_hour(day: int, seconds: IndexArray | FloatArray, step: float) -> bool:
    """Tell whether these intervals fill one night hour of a Sunday on which clocks may change."""
    date = to_date(day)
    is_changeover = date.month in _MONTHS_OF_A_CHANGE and date.isoweekday() == 7
    is_one_hour = np.ptp(seconds) < HOUR <= len(set(seconds)) * step
    return bool(is_changeover and is_one_hour and seconds.max() < _LATEST_CHANGE)


def with_skipped_times(
    moments: IndexArray, values: FloatArray, zone: dt.tzinfo | None
) -> tuple[IndexArray, FloatArray]:
    """Interpolate values, in order on the wall clock, over the hour that the clock skips."""
    gaps = np.diff(moments)
    step, added = gaps.min(initial=DAY), [moments]
    for at in np.flatnonzero((gaps > step) & (gaps <= step + HOUR)):
        between = np.arange(moments[at] + step, moments[at + 1], step)
        if zone is None:
            is_skipped = is_changed_hour(between[0] // DAY, between % DAY, step)
        else:
            shown = pd.DatetimeIndex(between.astype("M8[s]"))
            is_skipped = shown.tz_localize(zone, np.ones(len(shown), bool), "NaT").isna().all()
        if is_skipped:
            added.append(between)
    every = np.sort(np.concatenate(added))
    return (every, np.interp(every, moments, values)) if added[1:] else (moments, values)


def in_repeated_hour(moments: IndexArray, offsets: FloatArray, step: float) -> BoolArray:
    """Mark the repeated moments that their offsets explain, or else that a change of clock may."""
    explained = np.zeros(len(moments), dtype=bool)
    positions = np.flatnonzero(pd.Index(moments).duplicated(keep=False))
    for day, members in pd.Series(positions).groupby(moments[positions] // DAY):
        seconds, own = moments[members] % DAY, offsets[members]
        if len(seconds) != 2 * len(set(seconds)) or np.ptp(seconds) >= HOUR:
            continue
        if np.isfinite(own).all():
            explained[members] = len(set(zip(seconds, own, strict=True))) == len(seconds)
        else:
            explained[members] = is_changed_hour(day, seconds, step)
    return explained
