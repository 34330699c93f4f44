"""Which columns hold the date and the time. Where two would give different answers, it asks."""

import re
from dataclasses import dataclass, replace

import numpy as np

from bagus._io.arrivals import _headings
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._times._clocks import DAY, HOUR, MINUTE, NOON, Clocks, parse_clocks
from bagus._io.arrivals._times._stamps import DUMMY_DATE, holds_dates, holds_times, read_stamps
from bagus._io.tables import Column, Table, holds_numbers, listed
from bagus._io.tables.spelling import MONTHS, Kind, fold, is_total, kind_of, words

_COMPARED_ROWS = 300
_QUARTER_HOUR = 15 * MINUTE
_WHEN = _headings.DATE | _headings.TIME | _headings.START
_TIME_OF_DAY = _WHEN | _headings.vocabulary("local utc gmt of the call half")
_YEAR = ("year", "yr", "jahr", "annee", "ano")
_MONTH = ("month", "mon", "monat", "mois", "mes")
_DAY = ("day", "dom", "day of month", "tag", "jour", "dia")


@dataclass(frozen=True)
class When:
    """The names of the columns that give a row's date and its time; each may be in parts.

    ``times`` is empty if the dates have the times with them, or if there are none.
    """

    dates: tuple[str, ...]
    times: tuple[str, ...] = ()
    has_dates: bool = True

    @property
    def names(self) -> tuple[str, ...]:
        """Every column used."""
        return tuple(dict.fromkeys(self.dates + self.times))

    def columns(self, table: Table) -> tuple[Column, Column | None]:
        """Give a table's dates and times, each as one column."""
        dates = _join_date([table.find(name, "--date-column") for name in self.dates])
        times = [table.find(name, "--time-column") for name in self.times]
        return dates, _join_time(times) if times else None


def _join_date(parts: list[Column]) -> Column:
    if len(parts) == 1:
        return parts[0]
    *year, month, day = parts
    codes, cells = month.distinct
    names = {str(number): name for name, number in MONTHS.items()}
    months = np.array([names.get(fold(cell).lstrip("0"), cell) for cell in cells], dtype=object)
    dates = day.cells + " " + months[codes] + (" " + year[0].cells if year else "")
    return Column(" + ".join(part.name for part in parts), np.where(day.is_empty, "", dates))


def _join_time(parts: list[Column]) -> Column:
    if len(parts) == 1:
        return parts[0]
    if parts[1].kind is Kind.CLOCK:
        start, end = parts
        ranges = np.where(end.is_empty, start.cells, start.cells + "-" + end.cells)
        return Column(start.name, ranges)
    hour, minute = parts
    codes, cells = minute.distinct
    minutes = np.array([cell.strip(" :").zfill(2) for cell in cells], dtype=object)[codes]
    times = np.where(hour.is_empty | minute.is_empty, "", hour.cells + ":" + minutes)
    return Column(f"{hour.name} + {minute.name}", times)


def find_when(table: Table, options: Options) -> When | None:
    """Find the dates, or failing them the days' numbers, and the times if there are any."""
    dates = _find_dates(table, options)
    numbers = None if dates else _find_day_numbers(table)
    if not dates and numbers is None:
        return None
    when = When(dates) if numbers is None else When((numbers.name,), has_dates=False)
    return replace(when, times=_find_times(table, when, options))


def find_date_column(table: Table, options: Options) -> Column | None:
    """Find the dates, which may have times with them or be spread over three columns."""
    dates = _find_dates(table, options)
    return When(dates).columns(table)[0] if dates else None


def has_days(table: Table) -> bool:
    """Tell whether a table gives days of its own, down a column or across the top."""
    across = [column.levels[0] if column.levels else column.name for column in table.columns]
    is_across = any(kind_of(name) is Kind.DATE for name in across)
    return is_across or bool(_date_candidates(table) or _date_parts(table))


def _named(table: Table, *spellings: str) -> str | None:
    return next((c.name for c in table.columns if fold(c.name) in spellings), None)


def _date_parts(table: Table) -> tuple[str, ...]:
    year, month, day = (_named(table, *spellings) for spellings in (_YEAR, _MONTH, _DAY))
    return () if month is None or day is None else tuple(filter(None, [year, month, day]))


def _date_candidates(table: Table) -> list[Column]:
    # Spreadsheets put the same dummy date before every bare time.
    written = [c for c in table.columns if c.kind is Kind.DATE and not _has_dummy_date(c)]
    # Counts and call numbers can pass for dates, so a name or the first place must vouch.
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    named = [c for c in numeric if words(c.name) & _WHEN and not words(c.name) & _headings.DURATION]
    if written:
        return written + [c for c in named if holds_dates(c) and holds_times(c)]
    if _date_parts(table):
        return []
    unfit = _headings.IDENTIFIER | _headings.COUNT
    first = [c for c in table.columns[:1] if c in numeric and not words(c.name) & unfit]
    # A time such as 80000 or 101010 can pass for a date too.
    dates = [c for c in named if holds_dates(c)]
    dates = [c for c in dates if holds_times(c) or words(c.name) & _headings.DATE] or dates
    return dates or [c for c in first if holds_dates(c)]


def _has_dummy_date(column: Column) -> bool:
    return all(DUMMY_DATE.search(text) for text in column.sample)


def _find_dates(table: Table, options: Options) -> tuple[str, ...]:
    if options.date_column is not None:
        return (table.find(options.date_column, "--date-column").name,)
    candidates = _date_candidates(table)
    if options.time_column is not None:
        chosen = table.find(options.time_column, "--time-column")
        if chosen in candidates and len({text[:10] for text in chosen.sample}) > 1:
            return (chosen.name,)
        candidates = [c for c in candidates if not holds_times(c)] or candidates
    if not candidates:
        return _date_parts(table)
    varying = [c for c in candidates if len(set(c.sample)) > 1] or candidates
    stamps = [c for c in varying if holds_times(c)]
    days = [c for c in varying if not words(c.name) & {"week", "month"}]
    if stamps and all(words(c.name) & _headings.LATER for c in stamps) and set(days) - set(stamps):
        # 'Date' and 'Start time' beside a stamp of the end.
        plain = [column for column in days if column not in stamps]
        if any(c.kind is Kind.CLOCK and words(c.name) & _WHEN for c in table.columns):
            stamps, days = [], plain
    readings = [When((column.name,)) for column in stamps or days or varying]
    return _choose(table, readings, "dates", "--date-column").dates


def _find_day_numbers(table: Table) -> Column | None:
    """Find a column that numbers the days of a file with no dates."""
    for column in table.columns:
        is_label = table.has_header and column.name == "column 1"
        is_named = words(column.name) & (_headings.DATE | _headings.IDENTIFIER)
        if holds_numbers(column) and (is_label or is_named):
            return column
    return None


def _find_times(table: Table, when: When, options: Options) -> tuple[str, ...]:
    """Find the times of day, where they stand apart from the dates."""
    if options.time_column is not None:
        chosen = table.find(options.time_column, "--time-column").name
        return () if (chosen,) == when.dates else (chosen,)
    candidates = _time_candidates(table, when)
    if when.has_dates and holds_times(when.columns(table)[0]):
        if options.date_column is None:
            _refuse_other_clock(table, when, candidates)
        return ()
    readings = [replace(when, times=names) for names in candidates]
    if len(readings) > 1 and (span := _as_range(table, *readings[:2])):
        return span
    return _choose(table, readings, "times", "--time-column").times if readings else ()


def _as_range(table: Table, starts: When, ends: When) -> tuple[str, ...]:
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


def _time_candidates(table: Table, when: When) -> list[tuple[str, ...]]:
    others = [
        column
        for column in table.columns
        if column.name not in when.dates
        and not words(column.name) & _headings.DURATION
        and kind_of(column.name) is not Kind.CLOCK
    ]
    clocks = [c for c in others if c.kind is Kind.CLOCK or (c.kind is Kind.DATE and holds_times(c))]
    named = [
        column
        for column in others
        if column not in clocks
        and (words(column.name) & (_headings.TIME | _headings.START) or _is_row_label(column))
        and not words(column.name) & _headings.COUNT
        and (not re.search(r"\d", column.name) or _is_row_label(column))
        and len(set(column.sample)) > 1
        and (
            np.isfinite(parse_clocks(column.sample).seconds).mean() > 0.4
            or (column.kind is Kind.NUMBER and words(column.name) <= _TIME_OF_DAY)
        )
    ]
    named = [column for column in named if not _is_row_label(column) or _repeats(column)]
    # 'Received' may be a time written as HHMM, but only if nothing else is.
    is_last_resort = not clocks and not holds_times(when.columns(table)[0])
    named = [c for c in named if words(c.name) & _headings.TIME] or named * is_last_resort
    hour, minute = _named(table, "hour", "hr", "stunde"), _named(table, "minute", "min")
    parts: list[tuple[str, ...]] = [(hour, minute)] if hour and minute else []
    if any(column.kind is Kind.CLOCK for column in clocks):
        return [(column.name,) for column in clocks]
    if clocks:
        named = [column for column in named if words(column.name) <= _TIME_OF_DAY]
    return [*((c.name,) for c in clocks), *(parts or [(c.name,) for c in named])]


def _is_row_label(column: Column) -> bool:
    return column.position == 1 and fold(column.name) in ("column 1", "row labels")


def _repeats(column: Column) -> bool:
    return len(column.distinct[1]) <= len(column) / 2


def _refuse_other_clock(table: Table, when: When, candidates: list[tuple[str, ...]]) -> None:
    """Ask if a stamp is contradicted by a time of day beside it, as UTC is by local time."""
    days = [column.name for column in _date_candidates(table) if not holds_times(column)]
    stamps = _sample_seconds(table, when)
    for names in candidates:
        own = words(" ".join(names))
        if own & _headings.LATER or not own & _WHEN or holds_dates(table.find(names[0], "")):
            continue
        seconds = _sample_seconds(table, replace(when, times=names))
        lags = ((stamps - seconds) % DAY)[np.isfinite(stamps + seconds)]
        if not len(lags) or _is_rounded(seconds % DAY, stamps % DAY):
            continue
        is_other_zone = (lags % _QUARTER_HOUR == 0).mean() > 0.9 and lags.any()
        is_far = np.median(np.minimum(lags, DAY - lags)) >= _QUARTER_HOUR
        if is_other_zone or (is_far and days and own <= _TIME_OF_DAY):
            other = f"--date-column {days[0]!r} " if days else ""
            raise ValueError(
                f"The columns {listed([*when.dates, *names])} give different times. Choose with "
                f"--date-column {when.dates[0]!r}, or with {other}--time-column {names[0]!r}."
            )


def _choose(table: Table, readings: list[When], what: str, option: str) -> When:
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
        fault = f"{unreadable[0]!r} cannot be read" if unreadable else "they differ"
        raise ValueError(
            f"Several columns hold {what}: {names}, and {fault}. Choose one with {option}."
        )
    return arrivals[0]


def _unreadable_starts(table: Table, readable: list[str]) -> list[str]:
    return [
        column.name
        for column in table.columns
        if column.name not in readable
        and words(column.name) & _headings.START
        and words(column.name) <= _TIME_OF_DAY
        and column.kind in (Kind.TEXT, Kind.MISSING)
        and (words(column.name) != {"from"})
    ]


def _is_length(seconds: np.ndarray, name: str) -> bool:
    known = seconds[np.isfinite(seconds)]
    is_unnamed = not words(name) <= _TIME_OF_DAY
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


def find_interval_columns(columns: list[Column]) -> tuple[list[Column], Clocks | None]:
    """Find the columns of a wide table, and their times if the header gives them."""
    columns = [c for c in columns if not is_total(c.name)]
    timed = [c for c in columns if kind_of(c.name) is Kind.CLOCK]
    if len(timed) >= 2:
        timed = [c for c in columns if c in timed or fold(c.name) in ("noon", "midnight")]
        return timed, parse_clocks([re.sub(r" \(\d+\)$", "", c.name) for c in timed])
    numbered = [c for c in columns if re.search(r"\d", c.name) and c.kind is not Kind.TEXT]
    if len(numbered) < 3:
        return [], None
    prefix = re.match(r"\D*", numbered[0].name)[0]  # type: ignore[index]
    labels = [c.name.removeprefix(prefix).replace("_", ":") for c in numbered]
    if not all(label[:1].isdigit() for label in labels):
        return [], None
    is_count = all(label.isdecimal() for label in labels) and (
        int(labels[-1]) - int(labels[0]) == len(labels) - 1
    )
    is_hour = int(labels[-1]) <= 24 and (int(labels[0]) > 1 or len(labels) == 24) if is_count else 0
    is_position = is_count and (prefix == "column " or not is_hour)
    clocks = parse_clocks(labels)
    return numbered, None if is_position or np.isnan(clocks.seconds).any() else clocks
