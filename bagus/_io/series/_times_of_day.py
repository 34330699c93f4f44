"""Telling an export of intervals or of calls from a table of days or longer steps."""

from bagus._io.arrivals import _headings, _roles
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._times._stamps import holds_times
from bagus._io.series._across import find_across
from bagus._io.series._times import find_time, is_daily
from bagus._io.tables import Source, Table, read_head
from bagus._io.tables.spelling import Kind, kind_of, words
from bagus._time._spelling import weekday_of


def has_times_of_day(source: Source, options: Options, *, otherwise: bool) -> bool:
    """Look at the first rows. ``otherwise`` is the answer for a table that may be either."""
    if options.layout or options.opens or (options.date_column and options.time_column):
        return True
    try:
        table = read_head(source, encoding=options.encoding, sheet=options.sheet)
        return _judge(table, options, otherwise)
    except ValueError:  # The reader that is chosen says what is wrong.
        return otherwise


def _judge(table: Table, options: Options, otherwise: bool) -> bool:
    columns = [c for c in table.columns if not words(c.name) & _headings.DURATION]
    names = [name for column in table.columns for name in column.levels or [column.name]]
    if Kind.CLOCK in map(kind_of, names):
        return True
    try:
        when = find_time(table.columns)
    except ValueError:
        when = [column for column in table.columns if column.kind is Kind.DATE][:1]
    is_dated = bool(when) and when[0].kind is Kind.DATE
    has_clocks = any(Kind.CLOCK in column.sample_by_kind for column in columns[:5])
    if has_clocks or (is_dated and holds_times(when[0])):
        has_values = any(column.kind is Kind.NUMBER for column in table.columns)
        return not (when and has_values and is_daily(when[0], table.columns))
    if find_across(table, when):
        return any(words(column.name) & _headings.HOUR for column in columns[:2])
    if is_dated:
        options = Options(date_column=when[0].name)  # Other dates raise no question here.
    days = _roles.find_when(table, options)
    if when and len(when) < 3 and (days is None or days.dates != (when[0].name,)):
        return False
    has_weekdays = sum(weekday_of(name) is not None for name in names) > 1
    if days and (has_weekdays or _roles.has_times(table, days)):
        return True
    # Numbered columns may be a day's intervals, as may those of a table with no dates.
    return otherwise and (not when or bool(_roles.find_interval_columns(columns)[0]))
