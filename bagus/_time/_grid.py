"""The regular steps on which a series lies, found from its times."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import bdtr

from bagus._time._clock_changes import in_repeated_hour, on_wall_clock
from bagus._time._clocks import DAY, HOUR, MINUTE
from bagus._time._dates import WEEKDAYS, stray_day, weekday
from bagus._time._offsets import day_at, days_of, is_monthly, labels_ends, uneven_offsets
from bagus._time._workdays import ordinary_weekday
from bagus._utils._notes import Option, advice
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

MOST_STEPS = 5_000_000  # from a series' first value to its last
_ADJACENT = 0.3  # the share of neighbouring values that must be just one step apart
# Gaps are taken as deliberate if they are less likely than this to line up by chance.
_COINCIDENCE = 1e-4
# A time of the week that has a value at most this often may have only stray ones.
_STRAY_SHARE, _WEEKS_FOR_A_STRAY = 0.1, 6
_MONTH_END = 31
_SHORTEST_HALF_MONTH, _LONGEST_BREAK = 13 * DAY, 6  # the latter in days, with no trading
_FINEST_SPARSE_STEP = 5 * MINUTE  # Times that share no longer step are those of single events.
_UNCLEAR_TIMES = {"ambiguous": False, "nonexistent": "shift_backward"}
_STEPS_OF_A_SAMPLE = 600  # they cover three weeks of business hours, however long those are
_NAMES = {
    "month": {12: "year", 3: "quarter", 1: "month"},
    "second": {7 * DAY: "week", DAY: "day", HOUR: "hour", MINUTE: "minute", 1: "second"},
    "number": {1: "step"},
    "offset": {24: "year", 6: "quarter", 2: "month", 1: "half month"},
}


@dataclass(frozen=True)
class Grid:
    """Position 0 is at ``origin``, and each further one ``size`` units later.

    Seconds count from 1970, on the wall clock unless ``elapsed``. Months count from then too, and
    their times are ``day`` and ``second``, moved to a working day as ``roll`` says.
    Any other steps of the calendar, such as half months, count the days of a pandas ``offset``.

    If ``stamps`` is "end", a time labels the last month or day of a step that has whole ones, and
    the moment at which any other stops. By default only the end of a month labels an end.
    """

    unit: Literal["number", "second", "month", "offset"]
    size: int
    origin: int
    zone: dt.tzinfo | None = None
    elapsed: bool = False
    day: int = 1
    second: int = 0
    roll: Any = None
    absent: tuple[int, ...] = ()  # the steps of the week, from Monday, that the series never has
    stamps: str | None = None
    workdays: tuple[int, ...] = ()  # days since 1970 that have a working day's steps all the same
    offset: Any = None

    @property
    def half_months(self) -> int:
        """The rough length of a step of an offset."""
        return self.size * round(np.diff(days_of(self.offset)).mean() * 24 / 365.25)

    @property
    def has_several_days(self) -> bool:
        return self.unit == "second" and self.size > DAY and not self.size % DAY

    @property
    def ends_at_labels(self) -> bool:
        """Tell whether each step stops at the very moment of its label, as an hour ending does."""
        return self.stamps == "end" and self.unit == "second" and self.size % DAY > 0

    @property
    def is_dated(self) -> bool:
        return self.unit != "number"

    @property
    def per_day(self) -> int:
        """The steps in a day, or 0 if they do not divide it."""
        return DAY // self.size if self.unit == "second" and DAY % self.size == 0 else 0

    @property
    def absent_by_weekday(self) -> BoolArray:
        """Mark the absent steps where they start, though ``absent`` goes by their labels."""
        by_label = np.isin(np.arange(7 * self.per_day), self.absent)
        return np.roll(by_label, -1 if self.ends_at_labels else 0).reshape(7, -1)

    @property
    def steps_in_a_year(self) -> int:
        """Those of 52 weeks, in a grid of seconds."""
        if self.per_day:
            return 52 * int(np.sum(~self.absent_by_weekday))
        return 52 * 7 * DAY // self.size

    @property
    def clock_seasons(self) -> list[int]:
        """The lengths of an hour, a day, a week and a year, in the steps that the series has."""
        if self.per_day:
            present = np.sum(~self.absent_by_weekday, axis=1)
            lengths = [present.max(), present.sum(), 52 * present.sum() * (self.per_day == 1)]
            lengths.append(HOUR // self.size * (self.size < 5 * MINUTE))
        elif self.unit == "offset":
            lengths = [24 // self.half_months * (24 % self.half_months == 0)]
        elif self.unit == "month":
            lengths = [12 // self.size * (12 % self.size == 0)]
        else:
            week = 7 * DAY * (self.unit == "second")
            lengths = [week // self.size * (week % self.size == 0)]
            lengths.append(52 * week // self.size * (self.size >= 7 * DAY))
        return sorted({int(length) for length in lengths if length > 1})

    def times(self, positions: IndexArray) -> pd.Index:
        counts = self.origin + self.size * positions
        if self.unit == "number":
            return pd.Index(counts)
        if self.unit == "month":
            first, following = ((counts + k).astype("M8[M]").astype("M8[D]") for k in (0, 1))
            dates = np.minimum(
                first + np.timedelta64(self.day - 1, "D"), following - np.timedelta64(1, "D")
            )
            dates = np.busday_offset(dates, 0, self.roll) if self.roll else dates
            counts = dates.astype(np.intp) * DAY + self.second
        elif self.unit == "offset":
            counts = day_at(self.offset, counts) * DAY + self.second
        times = pd.DatetimeIndex(counts.astype("M8[s]"))
        if self.elapsed:
            return times.tz_localize("UTC").tz_convert(self.zone)
        first_of_two = np.ones(len(times), dtype=bool)
        return times.tz_localize(self.zone, ambiguous=first_of_two, nonexistent="shift_forward")

    def labels(self, positions: IndexArray) -> IndexArray:
        """Give the times of a grid that is not of months, as numbers or on the wall clock."""
        if self.elapsed:
            return on_wall_clock(self.times(positions))[0]
        return self.origin + self.size * positions

    def spans(self, positions: IndexArray) -> tuple[IndexArray, IndexArray]:
        """Give where each step starts and stops, as numbers or as seconds on the wall clock."""
        if self.unit == "month":
            # A quarter may be labelled by its first month or by its last.
            by_last = self.stamps == "end" if self.stamps else self.day == _MONTH_END
            counts = self.origin + self.size * positions - (self.size - 1 if by_last else 0)
            starts, stops = ((counts + k).astype("M8[M]").astype("M8[s]") for k in (0, self.size))
            return starts.astype(np.intp), stops.astype(np.intp)
        if self.unit == "offset":
            by_last = self.stamps == "end" if self.stamps else labels_ends(self.offset)
            counts = self.origin + self.size * positions
            if is_monthly(self.offset):
                months = day_at(self.offset, counts).astype("M8[D]").astype("M8[M]").astype(np.intp)
                return Grid("month", 1, 0).spans(months)[0], Grid("month", 1, self.size).spans(
                    months
                )[0]
            counts = counts - by_last * self.size
            starts, stops = (day_at(self.offset, counts + k) + by_last for k in (0, self.size))
            return starts * DAY, stops * DAY
        starts = self.labels(positions - 1 if self.ends_at_labels else positions)
        if self.stamps == "end" and self.unit == "second" and not self.ends_at_labels:
            starts = (starts // DAY + 1) * DAY - self.size
        return starts, starts + self.size

    def windows(self, positions: IndexArray) -> tuple[IndexArray, IndexArray]:
        """Give the half-open ranges of the times that belong to each step. Its label is one."""
        if not self.ends_at_labels:
            return self.spans(positions)
        stops = self.labels(positions) + 1
        return stops - self.size, stops

    def cells(self, positions: IndexArray) -> tuple[IndexArray, IndexArray]:
        """Give each position's day, and its step within that, by the wall clock."""
        days, seconds = np.divmod(self.spans(positions)[0], DAY)
        return days, seconds // self.size

    def has(self, positions: IndexArray) -> BoolArray:
        if not self.absent:
            return np.ones(len(positions), dtype=bool)
        days, steps = self.cells(positions)
        absent, weekdays = self.absent_by_weekday, weekday(days)
        weekdays[np.isin(days, self.workdays)] = ordinary_weekday(
            np.flatnonzero(~absent.all(axis=1))
        )
        return ~absent[weekdays, steps]

    def following(self, position: int, steps: int) -> IndexArray:
        """List so many positions from this one on, passing over those that the series never has."""
        week = 7 * self.per_day
        n_places = week * (steps // (week - len(self.absent)) + 2) if self.absent else steps
        positions = position + np.arange(n_places)
        return positions[self.has(positions)][:steps]

    def position(self, time: Any) -> int:
        """Give the last position at or before a time, or the month or hour ending that has it."""
        if self.unit == "number":
            return (int(time) - self.origin) // self.size
        stamp = pd.Timestamp(time)
        if self.zone is not None:
            to_zone = stamp.tz_convert if stamp.tz else partial(stamp.tz_localize, **_UNCLEAR_TIMES)
            stamp = to_zone(self.zone)
        shown = np.datetime64(stamp.asm8 if self.elapsed else stamp.tz_localize(None), "s")
        if self.unit == "second":
            since = int(shown.astype(np.intp)) - self.origin
            return -(-since // self.size) if self.ends_at_labels else since // self.size
        if self.unit == "offset":
            n_steps = (len(days_of(self.offset)) - self.origin) // self.size - 1
            starts = self.spans(np.arange(n_steps))[0]
            return int(np.searchsorted(starts, shown.astype(np.intp), "right")) - 1
        first = self.spans(np.zeros(1, np.intp))[0].astype("M8[s]").astype("M8[M]")[0]
        return int((shown.astype("M8[M]") - first).astype(np.intp)) // self.size

    def describe(self) -> str:
        size = self.half_months if self.unit == "offset" else self.size
        length, name = next(each for each in _NAMES[self.unit].items() if size % each[0] == 0)
        count = size // length
        return f"{count} {name}s" if count > 1 else f"1 {name}"

    def describe_absent(self) -> str:
        absent = self.absent_by_weekday
        days = [name for name, cells in zip(WEEKDAYS, absent, strict=True) if cells.all()]
        n_others = len(self.absent) - len(days) * self.per_day
        others = f"{n_others:,} {'other ' * bool(days)}times of the week"
        return ", ".join([*days, others] if n_others else days)


def on_a_grid(
    times: pd.Index,
    values: FloatArray,
    absent: tuple[int, ...] = (),
    workdays: tuple[int, ...] = (),
    offset: Any = None,
) -> tuple[Grid, FloatArray]:
    """Find the step, and lay the values out from the first known to the last, with NaN in gaps.

    The steps of the week that are said to be ``absent`` need no evidence, unless they have values.
    Values on ``workdays`` say nothing of their weekday. ``offset`` is the frequency that the
    times were given with.
    """
    order = times.argsort(kind="stable")
    times, values = times[order], values[order]
    if len(times.unique()) < 2 or np.isnan(values).all():
        raise ValueError("It has too few values to show a step. Give a longer history.")
    _refuse_stray_year(times)
    grid, counts = _step_of(times, _even_step, offset)
    positions = (counts - counts[0]) // grid.size
    _refuse_too_many(grid, positions[-1] + 1)
    repeated = pd.Index(positions).duplicated(keep=False)
    if grid.unit == "second" and not grid.elapsed:
        repeated &= ~in_repeated_hour(counts, on_wall_clock(times)[1], grid.size)
    if repeated.any():
        raise ValueError(
            f"It has several values for {times[repeated][0]}. Keep one, or add them up with "
            "groupby(level=0).sum(). If they are of different series, name their id_column."
        )
    known = ~np.isnan(values)
    first = positions[known][0]
    positions, values = positions[known] - first, values[known]
    sizes = np.bincount(positions)
    laid_out = np.bincount(positions, values) / np.where(sizes > 0, sizes, np.nan)
    grid = replace(grid, origin=int(counts[0] + grid.size * first))
    never = set(_never_seen(grid, np.isnan(laid_out), workdays))
    if absent and max(absent) < 7 * grid.per_day:
        days, steps = grid.cells(positions)
        cells = (weekday(days) * grid.per_day + steps)[~np.isin(days, workdays)]
        never |= set(absent) - set(cells.tolist())
    return replace(grid, absent=tuple(sorted(never)), workdays=workdays if never else ()), laid_out


def every_step(times: pd.Index) -> pd.Index:
    """List all steps from the first of some sorted times to the last, however few they are."""
    if len(times) < 2:
        return times
    if isinstance(times, pd.DatetimeIndex) and (times[1:] - times[:-1]).median().days < 7:
        _refuse_stray_year(times)  # Among sparser dates, a long gap is no sign of a mistake.
    grid, counts = _step_of(times, _common_divisor)
    if grid.unit == "second" and not _even_step(counts):
        if grid.size < _FINEST_SPARSE_STEP:
            raise _irregular(times)
        if grid.has_several_days and grid.size % (7 * DAY):  # They line up by chance.
            grid = replace(grid, size=DAY)
    _refuse_too_many(grid, n_steps := (counts[-1] - counts[0]) // grid.size + 1)
    return replace(grid, origin=int(counts[0])).times(np.arange(n_steps))


def _refuse_too_many(grid: Grid, n_steps: int) -> None:
    if n_steps > MOST_STEPS:
        raise ValueError(
            f"It spans {n_steps:,} steps of {grid.describe()}, and the limit is "
            f"{MOST_STEPS:,}. Check its first and last times, or resample it to a longer step."
        )


def _refuse_stray_year(times: pd.Index) -> None:
    if isinstance(times, pd.DatetimeIndex):
        shown = np.unique(on_wall_clock(times)[0])
        if (np.diff(shown) <= 7 * DAY).any() and (
            stray := stray_day(shown // DAY, most_years=None)
        ):
            raise ValueError(f"A value is dated {stray[1]}. Correct its year, or drop it.")


def absent_by_frequency(times: pd.Index) -> tuple[int, ...]:
    """List the steps of the week that an index of business days or hours says it never has."""
    frequency = getattr(times, "freq", None)
    if isinstance(frequency, pd.offsets.BusinessDay | pd.offsets.BusinessHour) and frequency.n == 1:
        return _left_out_by(frequency, times[0].tz_localize(None))
    return ()


@lru_cache(maxsize=8)
def _left_out_by(frequency: Any, start: pd.Timestamp) -> tuple[int, ...]:
    sample = pd.date_range(start, periods=_STEPS_OF_A_SAMPLE, freq=frequency)
    return on_a_grid(sample, np.zeros(len(sample)))[0].absent


def _step_of(
    times: pd.Index, step: Callable[[IndexArray], int], offset: Any = None
) -> tuple[Grid, IndexArray]:
    """Try months, elapsed time and the wall clock in turn. Also give the times in that unit."""
    if not isinstance(times, pd.DatetimeIndex):
        numbers = times.to_numpy(np.intp)
        if size := step(numbers):
            return Grid("number", size, 0), numbers
        raise ValueError("Its times are numbers with no regular step. Give dates, or 0, 1, 2, ...")
    shown, offsets = on_wall_clock(times)
    if times.tz is not None and (shown % DAY).any():
        # Where the clocks skip midnight, a day starts at 01:00.
        before = on_wall_clock(times - pd.Timedelta(seconds=1))[0]
        shown = shown // DAY * DAY if (before // DAY < shown // DAY).all() else shown
    if offset is not None and (found := _by_offset(times, shown, offset)):
        return found
    least = np.diff(np.unique(shown)).min(initial=np.iinfo(np.intp).max)
    if not (times.microsecond.any() or times.nanosecond.any()):
        months = shown.astype("M8[s]").astype("M8[M]").astype(np.intp)
        if least >= 25 * DAY and (size := step(months)):
            for day, roll in [
                (_MONTH_END, None),
                (times.day.max(), None),
                (1, "forward"),
                (_MONTH_END, "backward"),
            ]:
                grid = Grid("month", 1, 0, times.tz, False, int(day), int(shown[0] % DAY), roll)
                if (on_wall_clock(grid.times(months))[0] == shown).all():
                    return replace(grid, size=size), months
        is_long = least >= _SHORTEST_HALF_MONTH and not _even_step(shown)
        if is_long and (found := _by_offset(times, shown, None)):
            return found
        utc = shown - np.nan_to_num(offsets).astype(np.intp)
        # Whole days keep their time of day when clocks change, and shorter steps run on.
        tries = [(utc, True)] * (times.tz is not None) + [(shown, False)]
        for counts, elapsed in tries[::-1] if least >= DAY - HOUR else tries:
            if size := step(counts):
                return Grid("second", size, 0, times.tz, elapsed), counts
        # The first or the last trading day of each month moves with the holidays.
        if least >= 25 * DAY and (size := step(months)) and len(set(shown % DAY)) == 1:
            for day, roll, days in (
                (1, "forward", times.day),
                (_MONTH_END, "backward", times.days_in_month - times.day),
            ):
                if days.max() <= _LONGEST_BREAK:
                    return Grid(
                        "month", size, 0, times.tz, False, day, int(shown[0] % DAY), roll
                    ), months
    raise _irregular(times)


def _by_offset(times: pd.Index, shown: IndexArray, stated: Any) -> tuple[Grid, IndexArray] | None:
    for offset in uneven_offsets(times, stated) if len(set(shown % DAY)) == 1 else ():
        counts = np.searchsorted(days_of(offset), shown // DAY)
        if size := _even_step(counts):
            return Grid(
                "offset", size, 0, times.tz, second=int(shown[0] % DAY), offset=offset
            ), counts
    return None


def _irregular(times: pd.Index) -> ValueError:
    gaps = pd.Series(times.unique()).diff().dropna()
    usual = gaps.median()
    rules = {"MS": 25 * DAY, "W": 5 * DAY, "D": 12 * HOUR, "h": 30 * MINUTE, "min": 0}
    rule = next(name for name, seconds in rules.items() if usual.total_seconds() >= seconds)
    zeros = " If the days with no row are zeros, give {option} ({option:flag})."
    return ValueError(
        f"Its times are not regular: they lie from {gaps.min()} to {gaps.max()} apart, as at "
        f"{times.unique()[(gaps != usual).argmax() + 1]}. Put it on a regular step first, with "
        f'y.resample("{rule}").mean() for a level or .sum() for counts.'
        + advice(zeros if times.is_normalized else "", option=Option("absent", "zero"))
    )


def _even_step(counts: IndexArray) -> int:
    """Give the step of which every gap is a multiple, or 0."""
    gaps = np.diff(np.unique(counts))
    if not gaps.size or (gaps % gaps.min()).any() or np.mean(gaps == gaps.min()) < _ADJACENT:
        return 0
    return int(gaps.min())


def _common_divisor(counts: IndexArray) -> int:
    return int(np.gcd.reduce(np.diff(np.unique(counts))))


def _never_seen(grid: Grid, gaps: BoolArray, workdays: tuple[int, ...]) -> tuple[int, ...]:
    """Find the times of day, weekdays and times of the week that have no values but strays."""
    if not grid.per_day or not gaps.any():
        return ()
    days, steps = grid.cells(np.arange(len(gaps)))
    is_usual, shape = ~np.isin(days, workdays), (7, grid.per_day)
    cells, gaps = (weekday(days) * grid.per_day + steps)[is_usual], gaps[is_usual]
    if gaps.all():
        return ()
    due, seen = (np.bincount(cells, x, np.prod(shape)).reshape(shape) for x in (None, ~gaps))
    # A time that had a value in the last week may have just been opened.
    is_rare = seen <= np.maximum(_STRAY_SHARE * due, due >= _WEEKS_FOR_A_STRAY)
    is_rare.flat[cells[-due.size :][~gaps[-due.size :]]] = False
    usual_rate = seen[~is_rare].sum() / due[~is_rare].sum()
    seen = np.where(is_rare & (bdtr(seen, due, usual_rate) < _COINCIDENCE), 0, seen)
    gap_rate = 1 - seen.sum() / due[seen > 0].sum()

    def meant(n_due: Any, n_seen: Any, least: int = 3) -> BoolArray:
        return (n_seen == 0) & (n_due >= least) & (gap_rate**n_due < _COINCIDENCE)

    by_weekday = meant(due.max(axis=1), seen.sum(axis=1))
    if not seen[5:].any():  # a weekend needs less proof
        by_weekday[5:] |= meant(due[5:].max(axis=1).sum(), 0, 2)
    absent = meant(due, seen) | meant(due.sum(axis=0), seen.sum(axis=0)) | by_weekday[:, None]
    return tuple(np.flatnonzero(absent).tolist())
