"""From a log with a row per call to records of counts, in memory that does not grow with it.

One pass reduces each row to a few numbers, which go to a spool, and gathers the distinct dates and
hours. Those are then read once, all together, and a pass over the spool counts the calls.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bagus._io.arrivals import _measures
from bagus._io.arrivals._calls import Repeats, find_id_column, row_keys
from bagus._io.arrivals._identifiers import notice_repeats
from bagus._io.arrivals._labels import NO_TIME, drop_asides, mend_afternoons, unreadable_stamp
from bagus._io.arrivals._options import Options, as_list
from bagus._io.arrivals._records import Records
from bagus._io.arrivals._selection import Selection
from bagus._io.arrivals._service import Service, suggest_service
from bagus._io.arrivals._shapes._groups import carry_down, is_written_once
from bagus._io.arrivals._spool import Spool
from bagus._io.arrivals._tally import Tally
from bagus._io.arrivals._times._hours import HourCoder
from bagus._io.arrivals._times._midnight import place_calls
from bagus._io.arrivals._times._stamps import coder_for, parse_stamps, read_stamps
from bagus._io.arrivals._timing import to_wall_clock
from bagus._io.arrivals._when import When
from bagus._io.tables import Column, Table, first_positions, listed, require_numbers
from bagus._io.tables.spelling import Kind, is_total, kind_of
from bagus._time._clocks import DAY, HOUR, Clocks, is_share_of_a_day
from bagus._utils._notes import advice
from bagus._utils._text import tidy
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_DIGITS_ALIKE = str.maketrans("023456789", "1" * 9)


@dataclass
class _Texts:
    """The distinct texts of a column of dates or times, over the whole log."""

    model: Column
    coder: HourCoder
    codes: dict[str, int] = field(default_factory=dict)
    first_rows: list[int] = field(default_factory=list)
    is_plausible: list[bool] = field(default_factory=list)
    _verdicts: dict[str, bool] = field(default_factory=dict)

    def code(self, column: Column, rows: IndexArray) -> tuple[IndexArray, IndexArray, BoolArray]:
        """Give each cell's text by number, its seconds past the hour, and if it looks like none."""
        hours = self.coder.code(column)
        numbers = [self.codes.get(text, -1) for text in hours.texts]
        if -1 in numbers:
            firsts = rows[first_positions(hours.codes)].tolist()
            for index, text in enumerate(hours.texts):
                if text not in self.codes:
                    self.codes[text] = len(self.codes)
                    self.first_rows.append(firsts[index])
                    self.is_plausible.append(self._looks_right(text))
                numbers[index] = self.codes[text]
        is_odd = np.array([not self.is_plausible[number] for number in numbers], dtype=bool)
        return np.array(numbers, dtype=np.intp)[hours.codes], hours.seconds, is_odd[hours.codes]

    def _looks_right(self, text: str) -> bool:
        if self.model.kind is Kind.CLOCK and is_share_of_a_day(text):
            return True
        kinds = {self.model.kind} if self.coder.unit is None else {Kind.DATE}
        kinds |= {Kind.DATE} if self.model.kind is Kind.CLOCK else set()
        # Texts that differ only in their digits look alike, and there are thousands of them.
        shape = text.translate(_DIGITS_ALIKE)
        if shape not in self._verdicts:
            self._verdicts[shape] = kind_of(text) in kinds and not is_total(text)
        return self._verdicts[shape]


def read_log(head: Table, tables: Iterable[Table], when: When, options: Options) -> Records:
    """Count the calls of each queue and interval. ``head`` shows which column holds what."""
    log = _Log(head, when, options)
    with Spool(log.dtype) as spool:
        for table in tables:
            if len(rows := log.reduce(table)):
                spool.add(rows)
        log.selection.close(head, spool.n_rows)
        if not spool.n_rows:
            raise ValueError("The file has no rows of data. Export it again.")
        return log.count(spool)


class _Log:
    def __init__(self, head: Table, when: When, options: Options) -> None:
        self.when, self.options, self.notes = when, options, head.notes
        self.n_columns = len(head.columns)
        self.values = [head.find(n, "value_column").name for n in as_list(options.value_column)]
        taken = [*when.names, *self.values]
        self.queue_columns = _measures.find_queue_columns(head, taken, None, options)
        self.queue_codes: dict[str, int] = {}
        self.id_column = find_id_column(head, options)
        self.selection = Selection(options)
        self.selection.watch(head, taken, self.queue_columns, is_log=True)
        dates, times = when.columns(head)
        self.dates = _Texts(dates, coder_for(dates))
        self.times = self.dates if times is None else _Texts(times, coder_for(times))
        # The last value of each column of dates that is written once for its day.
        parts = [head.find(name, "") for name in when.dates] if times is not None else []
        self.above = {c.name: "" for c in parts if times and is_written_once(c, ~times.is_empty)}
        self.is_first = True
        self.service: Service | None = None
        suggest_service(head, True, options)
        fields: list = [("key", "u8"), ("row", "i8"), ("queue", "i4"), ("date", "i4")]
        fields += [("time", "i4")] * (times is not None) + [("seconds", "i2")]
        fields += [("values", "f8", (len(self.values),))] * bool(self.values)
        fields += [("service", "f4", (4,))] * options.wants_service
        self.dtype = np.dtype(fields, align=True)

    def reduce(self, table: Table) -> np.ndarray:
        """Give the numbers that stand for each call in a piece of the log."""
        table = self.selection.keep(self._carry_dates(table))
        if not len(table.rows):
            return np.empty(0, self.dtype)
        dates, times = self.when.columns(table)
        days, seconds, is_odd = self.dates.code(dates, table.rows)
        unread, hours = {dates: is_odd}, days
        if times is not None:
            hours, seconds, unread[times] = self.times.code(times, table.rows)
        whole, (table, kept) = table, drop_asides(table, unread, is_whole=False)
        self._doubt_untimed_calls(whole, kept)
        rows = np.zeros(len(table.rows), self.dtype)
        if not len(rows):
            return rows
        self.selection.check(table)
        codes, names = _measures.code_queues(table, self.queue_columns)
        numbers = [self.queue_codes.setdefault(name, len(self.queue_codes)) for name in names]
        rows["key"], rows["row"] = row_keys(table, self.id_column), table.rows
        rows["queue"], rows["date"] = np.array(numbers)[codes], days[kept]
        rows["seconds"] = seconds[kept]
        if times is not None:
            rows["time"] = hours[kept]
        if self.values:
            rows["values"] = self._read_values(table)
        if self.options.wants_service:
            self.service = self.service or Service(table, None, rows["queue"], self.options)
            rows["service"] = self.service.read(table, None)
        if self.is_first and not self.options.id_column and self.options.repeated != "sum":
            self._notice_repeats(table, rows)
        self.is_first = False
        return rows

    def _carry_dates(self, table: Table) -> Table:
        for name, above in self.above.items():
            column, times = table.find(name, ""), table.find(self.when.times[0], "")
            table = carry_down(table, column, column.is_empty & ~times.is_empty, above)
            column = table.find(name, "")
            self.above[name] = [above, *column.cells[column.kinds == column.kind][-1:]][-1]
        return table

    def _doubt_untimed_calls(self, table: Table, kept: BoolArray) -> None:
        if self.id_column is None or kept.all():
            return
        keys, column = row_keys(table, self.id_column), table.find(self.id_column, "")
        is_own = ~kept & ~column.is_empty & ~np.isin(keys, keys[kept])
        if is_own.mean() > 0.01 and is_own.sum() > 5:
            self.notes.doubts.append(
                f"Rows with no time in {listed(self.when.times or self.when.dates)} have a "
                f"{self.id_column!r} of their own, so they may be calls that were not counted."
            )

    def _notice_repeats(self, table: Table, rows: np.ndarray) -> None:
        columns = self.when.columns(table)
        try:
            stamps = read_stamps(*columns, self.when.has_dates, self.options)
        except ValueError:  # The whole log may settle what its first rows leave open.
            stamps = read_stamps(*columns, None, self.options)
        moments = np.nan_to_num(stamps.days * DAY + stamps.clocks.seconds).astype(np.intp)
        notice_repeats(table, list(self.when.names), moments, rows["key"], rows["queue"])

    def _read_values(self, table: Table) -> FloatArray:
        columns = [table.find(name, "value_column") for name in self.values]
        values = np.nan_to_num(require_numbers(table, columns, self.options.decimal))
        for row, index in np.argwhere((values < 0) & (self.options.negative is None))[:1]:
            raise ValueError(
                f"Row {table.place(row)} has {values[row, index]:g}, and a count cannot be "
                "negative. "
                + advice("Give {--negative:unknown} to leave such rows out, or {--negative:keep}.")
            )
        return values if self.options.negative == "keep" else np.maximum(values, 0)

    def count(self, spool: Spool) -> Records:
        """Read the dates and hours, and count the spooled calls."""
        days, clocks, is_untimed = self._read_texts()
        repeats = Repeats(
            self.id_column, self.options, len(self.notes.parts) > 1, lasts=self.options.id_seconds
        )
        tally = Tally(self.options)
        template = Records.empty(
            _measures.name_by_value(list(self.queue_codes), self.values),
            layout="log",
            description=f"a row per call (from {listed([*self.when.names, *self.values])})",
            has_dates=self.when.has_dates,
        )
        for rows in spool.batches():
            hours = rows["date" if self.times is self.dates else "time"]
            if is_untimed.any():
                self.notes.skip(rows["row"][is_untimed[hours]], NO_TIME)
                rows, hours = rows[~is_untimed[hours]], hours[~is_untimed[hours]]
            moments = days[rows["date"]] * DAY + clocks.seconds[hours] + rows["seconds"]
            calls = replace(
                template, moments=moments.astype(np.intp), offsets=clocks.offsets[hours]
            )
            moments = to_wall_clock(calls, self.options, self.notes).moments
            firsts = repeats.first_rows(rows["key"], rows["queue"], moments, rows["row"])
            tally.add(rows, moments, firsts)
        repeats.report(self.notes, self.n_columns)
        return tally.to_records(template)

    def _read_texts(self) -> tuple[FloatArray, Clocks, BoolArray]:
        """Give the day and the time of each text, and mark the dates that head a day's calls."""
        sides = (self.dates, self.times)
        day_texts, time_texts = (
            [text if fits else "" for text, fits in zip(s.codes, s.is_plausible, strict=True)]
            for s in sides
        )
        times = None if self.times is self.dates else self.times.model
        days, clocks, is_bare = parse_stamps(
            day_texts, time_texts, times, self.when.has_dates, self.options
        )
        for side, values in zip(sides, (days, clocks.seconds), strict=True):
            for code in np.flatnonzero(np.isnan(values) & side.is_plausible)[:1]:
                place, text = self.notes.place(side.first_rows[code]), list(side.codes)[code]
                raise unreadable_stamp(place, side.model.name, tidy(text))
        clocks.seconds[~np.array(self.times.is_plausible)] = np.nan
        seconds = mend_afternoons(clocks, self.notes)
        clocks.seconds = place_calls(seconds, self.dates.model, self.options, self.notes)
        is_bare &= self.times.is_plausible
        if not is_bare.any():
            return days, clocks, is_bare
        # A call at the very stroke of midnight is rare, and needs a line that is open then.
        others = seconds[~is_bare & np.isfinite(seconds)]
        is_open = ((others < HOUR) | (others >= DAY - HOUR)).any()
        n_days = len(pd.unique(days[np.isfinite(days)]))
        has_seconds = any(text.count(":") > 1 for text in self.dates.model.sample)
        is_daily = has_seconds and is_bare.sum() >= max(3, 0.8 * n_days)
        return days, clocks, is_bare & (is_daily or not is_open)
