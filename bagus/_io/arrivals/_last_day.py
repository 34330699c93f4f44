"""Where the data ends: hours still to come, and an interval that is still running."""

import numpy as np
import pandas as pd

from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.tables import Notes, counted
from bagus._time._clocks import DAY, label
from bagus._time._last_interval import EarlierDays
from bagus._utils._notes import advice
from bagus._utils._typing import IndexArray

# Where this many calls are expected, a chance of none is under 1%.
SURPRISING_SILENCE = 5


def settle_ends(
    table: pd.DataFrame, whole_file: Records, step: int, options: Options, notes: Notes
) -> tuple[pd.DataFrame, bool]:
    """Blank what was not, or not fully, observed. Also say if an interval was set aside."""
    if whole_file.layout == "log":
        _blank_before_first_call(table, whole_file, step, notes)
    if (cutoff := options.cutoff_second) is not None:
        if cutoff < DAY:
            # A template may hold empty days to come. The cutoff applies to today, before them.
            n_days = len(without_future_days(_blank_padding(table, 0, Notes())))
            if n_days < len(table):
                notes.remarks.append(
                    f"Left out {counted(len(table) - n_days, 'day')} still to come."
                )
                table = table.iloc[:n_days].copy()
        _blank_from(table, cutoff - step + 1)
        return table, False
    is_running = False
    if whole_file.layout == "log" or options.absent == "zero":
        is_running = _blank_after_last_row(table, whole_file, step, options)
    is_padding = options.last_zeros == "padding" or not (
        options.last_zeros or options.last_interval == "complete"
    )
    if options.absent == "zero":  # Then only zeros that are written can be padding.
        is_padding &= (whole_file.values[whole_file.moments == whole_file.moments.max()] == 0).all()
    if is_padding and whole_file.has_times and whole_file.layout != "log":
        table = _blank_padding(table, whole_file.origin, notes)
    known = np.argwhere(table.notna().to_numpy())
    if not len(known):
        return table, False
    row, column = known[-1]
    values = table.to_numpy()[: row + 1]
    if options.last_interval is None and not is_running and whole_file.layout != "log":
        is_running = _before(table, row).falls_short(values[row], table.index[row] % 7, column)
    if is_running or options.last_interval == "running":
        start = label((table.columns[column] + whole_file.origin) % DAY)
        which = f", {start}," if whole_file.has_times else ""
        reason = (
            "as asked" if options.last_interval else advice("({--last-interval:complete} keeps it)")
        )
        notes.remarks.append(
            f"Set aside the last interval{which} with its {values[row, column]:,.0f} so far, as "
            "still running " + reason + "."
        )
        table.iloc[row, column] = np.nan
        return table, True
    return table, False


def _blank_from(table: pd.DataFrame, second: int) -> None:
    table.loc[table.index[-1], table.columns >= second] = np.nan


def _comparable(days: IndexArray, day: int) -> IndexArray:
    """Give the other days of a day's weekday, or all the others if there is none."""
    others = days[days != day]
    same_weekday = others[others % 7 == day % 7]
    return same_weekday if len(same_weekday) else others


def _usual_calls(records: Records, weights: np.ndarray, day: int) -> float:
    """Give the median of the weighted calls on days like this one; NaN if there are none."""
    days = records.moments // DAY
    sums = pd.Series(np.nan_to_num(records.values) * weights).groupby(days).sum()
    return float(sums.reindex(_comparable(sums.index.to_numpy(), day)).median())


def _blank_before_first_call(table: pd.DataFrame, log: Records, step: int, notes: Notes) -> None:
    """An export that begins at noon says nothing of that morning."""
    day, second = divmod(log.ends.first if log.ends else 0, DAY)
    earlier = np.clip((second - log.moments % DAY) / step, 0, 1)
    # Late openings are common, so it takes a far longer silence to show that the log starts late.
    if day in table.index and _usual_calls(log, earlier, day) >= 4 * SURPRISING_SILENCE:
        start = second // step * step
        in_interval = _usual_calls(log, earlier * (log.moments % DAY == start), day)
        if in_interval >= 2 * SURPRISING_SILENCE:
            start += step
        table.loc[day, table.columns < start] = np.nan
        notes.remarks.append(
            f"The first day is unknown before {label((start + log.origin) % DAY)}, where the log "
            "begins."
        )


def _blank_after_last_row(table: pd.DataFrame, file: Records, step: int, options: Options) -> bool:
    """Where absent rows are zeros, end the last day at its last row unless silence is ordinary.

    Tell whether a log stops inside that row's interval.
    """
    file = file.take(~file.blank)
    if not len(file.moments):
        return False
    day, second = divmod(file.ends.last if file.ends else int(file.moments.max()), DAY)
    start = second // step * step if file.ends else second
    # Of a log's last interval, only the part after its last call is later.
    later = np.clip(
        (file.moments % DAY + step - (second if file.ends else start + step)) / step, 0, 1
    )
    if _usual_calls(file, later, day) < SURPRISING_SILENCE and options.last_interval != "running":
        return False
    _blank_from(table, start + 1)
    if file.ends is None or options.last_interval == "complete":
        return False
    # The interval counts as whole if its remainder could well have been silent.
    remainder = start + step - second - file.ends.resolution
    return file.ends.rate * remainder >= SURPRISING_SILENCE and start in table.columns


def _blank_padding(table: pd.DataFrame, origin: int, notes: Notes) -> pd.DataFrame:
    """Some exports write zeros for the hours, and even the days, still to come."""
    busy = np.argwhere(np.nan_to_num(table.to_numpy()) != 0)
    if not len(busy) or len(table) < 2:
        return table
    row, column = busy[-1]
    days, history = table.index.to_numpy(), table.iloc[: row + 1]

    def usual(day: int, first: int) -> float:
        if not (table.loc[day].iloc[first:] == 0).any():
            return 0.0
        others = history.loc[_comparable(days[: row + 1], day)].iloc[:, first:]
        zeros = (table.loc[day].iloc[first:] == 0).to_numpy()
        return float(np.nan_to_num(others.loc[:, zeros].sum(axis=1).median()))

    expected = usual(days[row], column + 1)
    if not _before(table, row).padding(table.to_numpy()[row], days[row] % 7).any():
        silent = [
            n for n in range(row + 1, len(days)) if usual(days[n], 0) >= 4 * SURPRISING_SILENCE
        ]
        if not silent:
            return table
        row, column, expected = silent[0], -1, usual(days[silent[0]], 0)
    start = label((table.columns[column + 1] + origin) % DAY)
    which = f"The last {len(days) - row} days have" if row + 1 < len(days) else "The last day has"
    notes.doubts.append(
        f"{which} only zeros from {start}, where about {expected:,.0f} is usual. "
        + advice(
            "They were read as still to come, as with {--cutoff:{start}}; if real, give "
            "{--cutoff:24:00}.",
            start=start,
        )
    )
    table = table.iloc[: row + 1].copy()
    table.iloc[row, column + 1 :] = np.nan
    return table


def _before(table: pd.DataFrame, row: int) -> EarlierDays:
    return EarlierDays.by_weekday(table.to_numpy()[:row], table.index.to_numpy()[:row] % 7)


def without_future_days(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty rows that a template holds for days to come, but for today's."""
    known = np.flatnonzero(table.notna().any(axis=1))
    if not len(known):
        raise ValueError("The file has no values, only empty cells. Export it again.")
    is_finished = pd.notna(table.iloc[known[-1], -1])
    return table.iloc[: known[-1] + 1 + is_finished]
