"""Comparing the columns that could each give a row's time, and asking where they disagree."""

from dataclasses import replace

import numpy as np

from bagus._io.arrivals import _headings
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._times._stamps import holds_dates, read_stamps
from bagus._io.arrivals._when import When
from bagus._io.tables import Table, listed
from bagus._io.tables.spelling import Kind, words
from bagus._time._clocks import DAY, HOUR, MINUTE, NOON, parse_clocks
from bagus._utils._notes import Option, advice
from bagus._utils._text import fold

_COMPARED_ROWS = 300
_QUARTER_HOUR = 15 * MINUTE


def refuse_other_hour(table: Table, when: When) -> None:
    """Ask if a column of hours contradicts the times, beyond being the hour that they end."""
    for column in table.columns:
        name = words(column.name)
        if column.kind is Kind.NUMBER and name & _headings.HOUR and name <= _headings.TIME_OF_DAY:
            hours = _sample_seconds(table, replace(when, times=(column.name,)))
            lags = (hours - _sample_seconds(table, when) + HOUR) % NOON
            if (lags > 2 * HOUR).mean() > 0.5:
                raise ValueError(
                    f"The columns {listed([*when.times, column.name])} give different times. "
                    + advice("Choose one with {--time-column}.", among=[*when.times, column.name])
                )


def as_range(table: Table, starts: When, ends: When) -> tuple[str, ...]:
    """Join '11:30' to the end beside it, '12:00PM', which is nameless or has the AM and PM."""
    first, second = (table.find(reading.times[0], "") for reading in (starts, ends))
    if not first.kind is second.kind is Kind.CLOCK or second.position > first.position + 2:
        return ()
    has_halves = [parse_clocks(column.sample).has_meridiem for column in (first, second)]
    is_nameless = second.name.startswith("column ")
    if not is_nameless and not (has_halves == [False, True] and _headings.marks_ends(second.name)):
        return ()
    seconds = _sample_seconds(table, starts)
    lags = np.unique((_sample_seconds(table, ends) - seconds) % NOON)
    lags = lags[np.isfinite(lags)]
    is_interval = len(lags) == 1 and 0 < lags[0] <= HOUR and len(np.unique(seconds % MINUTE)) <= 2
    return (first.name, second.name) if is_interval else ()


def refuse_other_clock(
    table: Table, when: When, candidates: list[tuple[str, ...]], days: list[str]
) -> None:
    """Ask if a stamp is contradicted by a time of day beside it, as UTC is by local time."""
    stamps = _sample_seconds(table, when)
    for names in candidates:
        own = words(" ".join(names))
        if (
            own & _headings.LATER
            or not own & _headings.WHEN
            or holds_dates(table.find(names[0], ""))
        ):
            continue
        seconds = _sample_seconds(table, replace(when, times=names))
        lags = ((stamps - seconds) % DAY)[np.isfinite(stamps + seconds)]
        if not len(lags) or _is_rounded(seconds % DAY, stamps % DAY):
            continue
        is_other_zone = (lags % _QUARTER_HOUR == 0).mean() > 0.9 and lags.any()
        is_far = np.median(np.minimum(lags, DAY - lags)) >= _QUARTER_HOUR
        if is_other_zone or (is_far and days and own <= _headings.TIME_OF_DAY):
            other = advice("{--time-column:{time!r}}.", time=names[0])
            if days:
                both = "{--date-column:{day!r}} {+--time-column:{time!r}}."
                other = advice(both, day=days[0], time=names[0])
            raise ValueError(
                f"The columns {listed([*when.dates, *names])} give different times. "
                + advice("Choose with {--date-column:{stamp!r}}, or with ", stamp=when.dates[0])
                + other
            )


def choose(table: Table, readings: list[When], what: str, option: str) -> When:
    """Leave out the times of later events; the rest must agree, and the finest is taken."""

    def name(reading: When) -> str:
        return " + ".join(reading.times or reading.dates)

    def is_later(reading: When) -> bool:
        return bool(words(name(reading)) & _headings.LATER - {"to"}) or fold(name(reading)) == "to"

    arrivals = [r for r in readings if not is_later(r) or words(name(r)) & _headings.START]
    unreadable = [] if arrivals else _unreadable_starts(table, [name(r) for r in readings])
    arrivals = arrivals or readings
    if len(arrivals) > 1:
        seconds = {reading: _sample_seconds(table, reading) for reading in arrivals}
        # A column that does not run with the day, such as 'Queue time', is a length of time.
        if what == "times":
            of_day = [r for r in arrivals if not _is_length(seconds[r] % DAY, name(r))]
            arrivals = of_day or arrivals
        finest = [a for a in arrivals if all(_is_rounded(seconds[b], seconds[a]) for b in arrivals)]
        arrivals = finest[:1] or arrivals
    if len(arrivals) > 1 or unreadable:
        names = listed([*unreadable, *map(name, readings)])
        firsts = [(reading.times or reading.dates)[0] for reading in readings]
        fault = f"{unreadable[0]!r} cannot be read" if unreadable else "they differ"
        raise ValueError(
            f"Several columns hold {what}: {names}, and {fault}. "
            + advice("Choose one with {option:flag}.", among=firsts, option=Option(option))
        )
    return arrivals[0]


def _unreadable_starts(table: Table, readable: list[str]) -> list[str]:
    return [
        column.name
        for column in table.columns
        if column.name not in readable
        and words(column.name) & _headings.START
        and words(column.name) <= _headings.TIME_OF_DAY
        and column.kind in (Kind.TEXT, Kind.MISSING)
        and (words(column.name) != {"from"})
    ]


def _is_length(seconds: np.ndarray, name: str) -> bool:
    known = seconds[np.isfinite(seconds)]
    is_unnamed = not words(name) <= _headings.TIME_OF_DAY
    return is_unnamed and bool(len(known)) and np.median(known) < HOUR


def _sample_seconds(table: Table, when: When) -> np.ndarray:
    """Read some rows, in whichever order of day and month, to compare one reading with another."""
    rows = np.random.default_rng(0).permutation(len(table.rows))[:_COMPARED_ROWS]
    dates, times = when.columns(table.take(np.sort(rows)))
    best = np.full(len(rows), np.nan)
    for dayfirst in (True, False):
        try:
            stamps = read_stamps(
                dates, times, when.has_dates, Options(dayfirst=dayfirst, year=2000)
            )
        except ValueError:
            continue
        days = np.nan_to_num(stamps.days) if times is not None else stamps.days
        seconds = days * DAY + stamps.clocks.seconds
        best = seconds if np.isfinite(seconds).sum() > np.isfinite(best).sum() else best
    return best


def _is_rounded(coarse: np.ndarray, fine: np.ndarray) -> bool:
    """Tell whether times are others, or those others cut down to their hour or interval."""
    both = np.isfinite(coarse + fine)
    if np.isfinite(fine).sum() < np.isfinite(coarse).sum() or not both.any():
        return coarse is fine
    steps = (1, MINUTE, 5 * MINUTE, 10 * MINUTE, _QUARTER_HOUR, HOUR // 2, HOUR)
    return any((fine[both] // step * step == coarse[both]).all() for step in steps)
