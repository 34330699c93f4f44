"""What an export says of its calls besides their number: handle times, waits and hang-ups."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bagus._io.arrivals import _headings
from bagus._io.arrivals._durations import Lengths
from bagus._io.arrivals._measures import is_share
from bagus._io.arrivals._options import AUTO, Options
from bagus._io.tables import Column, Table, holds_numbers, listed, read_numbers
from bagus._io.tables.spelling import Kind, words
from bagus._time._clocks import HOUR
from bagus._utils._notes import Option, advice
from bagus._utils._text import fold
from bagus._utils._typing import FloatArray, IndexArray

# What is added up for each interval: seconds of work and the calls that took them, and seconds of
# waiting and the callers who gave up.
WORK, HANDLED, WAITED, HUNG_UP = range(4)
# One call, or an interval's mean, is impossible beyond this and so many times the median.
_LONGEST, _TIMES_THE_MEDIAN = 4 * HOUR, 30


@dataclass(frozen=True)
class _Reading:
    """How a column of lengths of time is read, once the first rows have shown that."""

    name: str
    option: str
    is_total: bool
    unit: str
    are_clocks: bool

    def sums(self, table: Table, calls: FloatArray, options: Options) -> FloatArray:
        """Give each row's seconds in all. A cell that cannot be right is unknown."""
        seconds = Lengths.of(table, self.name, self.option, options).seconds(
            self.unit, self.are_clocks
        )
        means = seconds / np.maximum(calls, 1) if self.is_total else seconds
        usual = np.median(means[means > 0]) if (means > 0).any() else 0
        is_bad = (means < 0) | (means > max(_LONGEST, _TIMES_THE_MEDIAN * usual))
        table.notes.doubt_rows(table.rows[is_bad], f"a negative or impossible {self.name!r}")
        return np.where(is_bad, np.nan, seconds if self.is_total else seconds * calls)


class Service:
    """Finds the columns and their meaning from a table's first rows, and then reads any rows.

    ``calls`` are the counts of a table of intervals, and None for a log.
    """

    def __init__(
        self, table: Table, calls: FloatArray | None, queues: IndexArray, options: Options
    ) -> None:
        self._options, self._is_log = options, calls is None
        self._handling = self._wait = self._answered = None
        calls = np.ones(len(table.rows)) if calls is None else calls
        self._abandoned, self._labels = self._find_abandoned(table)
        if options.handle_time_column is not None:
            self._answered = None if self._is_log else _find_answered(table, calls, options)
            self._handling = self._settle_handling(table, calls, queues)
        if options.wants_patience:
            self._wait = self._settle_wait(table, calls, queues)

    def read(self, table: Table, calls: FloatArray | None) -> FloatArray:
        """Give each row's four sums, with zeros for a pair of which either is unknown."""
        calls = np.ones(len(table.rows)) if calls is None else calls
        sums = np.zeros((len(calls), 4))
        if self._handling is not None:
            handled = self._handled(table, calls)
            work = self._handling.sums(table, handled, self._options)
            sums[:, [WORK, HANDLED]] = np.where(work[:, None] > 0, np.c_[work, handled], 0)
            sums[~(handled > 0)] = 0
        if self._wait is not None:
            pair = np.c_[self._wait.sums(table, calls, self._options), self._hung_up(table, calls)]
            sums[:, [WAITED, HUNG_UP]] = np.where(np.isnan(pair).any(axis=1)[:, None], 0, pair)
        return sums

    def _find_abandoned(self, table: Table) -> tuple[str | None, list[str]]:
        given, wanted = self._options.abandoned_column or AUTO, self._options.wants_patience
        if given != AUTO:
            name, _, label = given.partition("=") if self._is_log else (given, "", "")
            return table.find(name, "abandoned_column").name, [fold(label)] * bool(label)
        found = abandoned_columns(table, self._is_log)
        if wanted:
            return _the_one(table, found, "abandoned calls", "abandoned_column"), []
        return found[0] if len(found) == 1 and not self._is_log else None, []

    def _hung_up(self, table: Table, calls: FloatArray) -> FloatArray:
        column = table.find(str(self._abandoned), "abandoned_column")
        if self._is_log:
            says_so = self._labels.__contains__ if self._labels else _headings.says_abandoned
            return column.map(lambda cell: says_so(fold(cell)), float)
        numbers = read_numbers(table, [column], self._options.decimal).values[:, 0]
        if _is_rate(column):
            is_percent = np.nanmax(numbers, initial=0) > 1 or "%" in "".join(column.sample)
            numbers = numbers * calls / (100 if is_percent else 1)
        return np.where((numbers >= 0) & np.isfinite(calls), numbers, np.nan)

    def _handled(self, table: Table, calls: FloatArray) -> FloatArray:
        """Only a call that is answered takes any handling."""
        if self._answered is not None:
            column = table.find(self._answered, "")
            return read_numbers(table, [column], self._options.decimal).values[:, 0]
        if self._abandoned is not None and not self._is_log:
            return np.maximum(calls - np.nan_to_num(self._hung_up(table, calls)), 0)
        return calls

    def _settle_handling(self, table: Table, calls: FloatArray, queues: IndexArray) -> _Reading:
        name, handled = str(self._options.handle_time_column), self._handled(table, calls)
        lengths = Lengths.of(table, name, "handle_time_is", self._options)
        known = (lengths.numbers > 0) & (handled > 0)
        if not known.any():
            raise ValueError(
                f"The column {name!r} holds no handle times. "
                + advice("Give {--handle-time-column} another.")
            )

        def size(is_total: bool) -> float:
            return float(np.median(lengths.numbers[known] / (handled[known] if is_total else 1)))

        reading = self._settle(lengths, handled, queues, size, "a call's handle time")
        if reading.is_total and (source := self._answered or self._abandoned):
            how = "" if self._answered else "the calls less "
            table.notes.remarks.append(f"Divided that total by {how}{source!r}.")
        return reading

    def _settle_wait(self, table: Table, calls: FloatArray, queues: IndexArray) -> _Reading:
        name = self._options.wait_column or AUTO
        name = (
            _the_one(table, wait_columns(table), "waits", "wait_column") if name == AUTO else name
        )
        lengths, hung_up = (
            Lengths.of(table, name, "wait_is", self._options),
            self._hung_up(table, calls),
        )
        known = (lengths.numbers >= 0) & (hung_up >= 0)
        if not 0 < hung_up[known].sum() < calls[known].sum():
            many = "more callers than there are" if hung_up[known].any() else "no caller"
            form = "COLUMN=VALUE" if self._is_log else "another column"
            raise ValueError(
                f"By {self._abandoned!r}, {many} hung up after a known wait. "
                + advice("Give {--abandoned-column} {form}.", form=form)
            )

        def size(is_total: bool) -> float:
            waits = lengths.numbers * (1 if is_total else calls)
            return float(waits[known].sum() / hung_up[known].sum())

        table.notes.remarks.append(f"Counted the callers who hung up by {self._abandoned!r}.")
        return self._settle(lengths, calls, queues, size, "the callers' patience")

    def _settle(
        self,
        lengths: Lengths,
        calls: FloatArray,
        queues: IndexArray,
        size: Callable[[bool], float],
        what: str,
    ) -> _Reading:
        is_total, unit = self._options.stated(lengths.option)
        # An answer that is asked for must repeat what has been said already.
        said = {None: "", True: "total,", False: "mean,"}[is_total]
        if is_total is None and not self._is_log:
            is_total = lengths.are_totals(calls, queues, grow_with_load=lengths.option == "wait_is")
        unit = unit or lengths.unit(size(bool(is_total)), what, said)
        whose = "each interval's total" if is_total else "each interval's mean"
        whose = "each call's time" if self._is_log else whose
        lengths.table.notes.remarks.append(f"Read {lengths.column.name!r} as {whose}, in {unit}.")
        name = lengths.column.name
        return _Reading(name, lengths.option, bool(is_total), unit, lengths.are_clocks)


def suggest_service(table: Table, is_log: bool, options: Options) -> None:
    """Name the columns that staffing could use, and does not."""
    handling = _lengths_named(table, _headings.names_handling)
    if options.handle_time_column is None and handling:
        table.notes.remarks.append(
            advice("{--handle-time-column:{name!r}} would staff by that column.", name=handling[0])
        )
    if not options.wants_patience and wait_columns(table):
        for name in abandoned_columns(table, is_log)[:1]:
            table.notes.remarks.append(
                advice(
                    "{--abandoned-column:{name!r}} would estimate the callers' patience.", name=name
                )
            )


def abandoned_columns(table: Table, is_log: bool) -> list[str]:
    named = [c for c in table.columns if _headings.names_abandoned(c.name) and c.sample]
    if not is_log:
        named = [column for column in named if holds_numbers(column)]
        return [c.name for c in [c for c in named if not _is_rate(c)] or named]
    labels = [c for c in table.columns if c.kind is Kind.TEXT and len(set(c.sample)) < 20]
    outcomes = [c for c in labels if any(map(_headings.names_abandoned, c.sample))]
    return [c.name for c in [c for c in named if len(set(c.sample)) <= 2] or outcomes]


def wait_columns(table: Table) -> list[str]:
    return _lengths_named(table, _headings.names_wait)


def _lengths_named(table: Table, is_named: Callable[[str], bool]) -> list[str]:
    return [c.name for c in table.columns if is_named(c.name) and c.sample and c.kind != Kind.DATE]


def _is_rate(column: Column) -> bool:
    return is_share(column) or bool(words(column.name) & _headings.RATE)


def _find_answered(table: Table, calls: FloatArray, options: Options) -> str | None:
    """Find the one column of answered calls, provided that it goes with the counts."""
    named = [c for c in table.columns if _headings.names_answered(c.name) and holds_numbers(c)]
    if len(named) != 1 or _is_rate(named[0]):
        return None
    share = np.nansum(read_numbers(table, named, options.decimal).values) / max(np.nansum(calls), 1)
    return named[0].name if 0.3 < share < 1 else None


def _the_one(table: Table, names: list[str], what: str, option: str) -> str:
    if len(names) == 1:
        return names[0]
    found = f"Several columns may hold the {what}:" if names else f"Found no {what} among"
    raise ValueError(
        f"{found} {listed(names or (column.name for column in table.columns))}. "
        + advice("Name their column with {option:flag}.", option=Option(option), among=names)
    )
