"""Telling which rows of a log are one contact: its legs or steps, or copies of it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bagus._io.arrivals import _headings
from bagus._io.arrivals._options import Options
from bagus._io.tables import (
    ROWS_PER_PART,
    Column,
    Hashes,
    Notes,
    Table,
    counted,
    first_positions,
    hash_rows,
    tally_rows,
)
from bagus._time._clocks import HOUR
from bagus._utils._notes import advice
from bagus._utils._typing import BoolArray, IndexArray

# An identifier that comes back after so long is a ticket's, or has been given to another call.
_LONGEST_CALL = 6 * HOUR
# Such an identifier is taken for a ticket's if its `closeness` is below this.
SAME_CONTACT = 0.8
# Fewer repeats than this share of the rows may be chance.
CHANCE = 0.01
_NO_IDS = np.array(["", "-", "NULL", "null", "NA", "N/A", "n/a", "None", "NONE"], dtype=object)
_NO_ID_HASHES = hash_rows(Column("", _NO_IDS).as_bytes())
_ZERO_HASH = hash_rows(Column("", np.array(["0"], dtype=object)).as_bytes())[0]
_MOST_LEGS = 10


def find_id_column(table: Table, options: Options) -> str | None:
    """Name the column that identifies calls; of several, the one that joins the most rows."""
    if options.id_column is not None:
        return table.find(options.id_column, "id_column").name
    n_calls = {}
    for column in table.columns:
        if _headings.names_call(column.name) and column.is_empty.mean() < 0.5:
            n_calls[column.name] = column.n_distinct + int(column.is_empty.sum())
    # 'Contact ID' may be one of a few customers, and 'Session ID' an agent's shift.
    fitting = [name for name, count in n_calls.items() if count > len(table.rows) / 20]
    return min(fitting, key=n_calls.__getitem__, default=None)


def row_keys(table: Table, id_column: str | None) -> Hashes:
    """Give equal keys to the rows with one identifier or, without one, to identical rows."""
    if id_column is not None:
        keys = hash_rows(table.find(id_column, "id_column").as_bytes())
        is_absent = np.isin(keys, _NO_ID_HASHES)
        # Zero stands for no identifier, unless it is only where the numbering begins.
        is_zero = keys == _ZERO_HASH
        is_absent |= is_zero & (is_zero.sum() > _MOST_LEGS)
        keys[is_absent] = pd.util.hash_array(~table.rows[is_absent])
        return keys
    keys = np.zeros(len(table.rows), dtype=np.uint64)
    for column in sorted(table.columns, key=lambda column: column.name):
        keys = pd.util.hash_array(keys + hash_rows(column.as_bytes()))
    return keys


def closeness(keys: Hashes, moments: IndexArray) -> float:
    """Compare how long a key that repeats stays in use with how long it would by chance.

    It is about 1 for agents, for customers who ring now and then, and for numbers that are used
    again in turn. Time is counted in rows, so that nights and weekends are none.
    """
    in_order = pd.factorize(keys)[0][np.argsort(moments, kind="stable")]

    def usual_life(codes: IndexArray) -> float:
        lives = len(codes) - 1 - first_positions(codes[::-1]) - first_positions(codes)
        return float(np.median(lives[lives > 0]))

    return usual_life(in_order) / usual_life(np.random.default_rng(0).permutation(in_order))


def ask_for_identifier(name: str | None) -> str:
    return advice(
        "Count each once with {--id-column:{name!r}}, or every row with {--repeated:sum}.",
        name=name,
    )


@dataclass
class Repeats:
    """Finds the rows that are not calls of their own, a batch at a time, and then reports."""

    id_column: str | None
    options: Options
    has_parts: bool
    n_rows: int = 0
    lasts: float | None = None  # the seconds for which an identifier stays one contact's
    found: dict[str, tuple[int, int]] = field(default_factory=dict)

    def first_rows(
        self, keys: Hashes, queues: IndexArray, moments: IndexArray, rows: IndexArray
    ) -> IndexArray | None:
        """Give the position of the row that begins each row's call; None if each begins its own."""
        self.n_rows += len(keys)
        counts_all = self.options.repeated == "sum" and self.options.id_column is None
        if (counts_all and self.id_column) or np.diff(np.sort(keys)).all():
            return None
        # A call that passes through two queues arrives at each, but only once at the centre.
        if self.options.queue == "all" and self.id_column is not None:
            queues = np.zeros_like(queues)
        order = np.flatnonzero(pd.Index(keys).duplicated(keep=False))
        order = order[np.lexsort((rows[order], moments[order], queues[order], keys[order]))]
        is_same = np.append(False, (np.diff(keys[order]) == 0) & (np.diff(queues[order]) == 0))
        gaps = np.diff(moments[order], prepend=0)
        if self.id_column is None:
            follows = self._copies(is_same, rows[order])
        else:
            is_far = is_same & (gaps > _LONGEST_CALL)
            if self.lasts is None and is_far.any():
                self._judge_returns(keys, moments, order[is_same & ~is_far])
            follows = self._legs(is_same, gaps, rows[order])
        firsts = np.arange(len(keys))
        firsts[order] = order[np.maximum.accumulate(np.where(follows, 0, np.arange(len(order))))]
        return firsts

    def _judge_returns(self, keys: Hashes, moments: IndexArray, legs: IndexArray) -> None:
        """Tell tickets that live for days from numbers that are used again, by a batch of both."""
        nearness = closeness(np.delete(keys, legs), np.delete(moments, legs))
        self.lasts = np.inf if nearness < SAME_CONTACT else _LONGEST_CALL

    def _legs(self, is_same: BoolArray, gaps: IndexArray, rows: IndexArray) -> BoolArray:
        is_near = is_same & (gaps <= (_LONGEST_CALL if self.lasts is None else self.lasts))
        follows = is_near if self.options.id_column else is_same & (gaps == 0)
        tally_rows(self.found, "legs", rows[follows])
        tally_rows(self.found, "later", rows[is_near & ~follows])
        tally_rows(self.found, "reused", rows[is_same & ~is_near])
        return follows

    def _copies(self, is_same: BoolArray, rows: IndexArray) -> BoolArray:
        parts = rows // ROWS_PER_PART
        first = np.maximum.accumulate(np.where(is_same, 0, np.arange(len(rows))))
        is_overlap = parts != parts[first]
        tally_rows(self.found, "overlap", rows[is_overlap])
        tally_rows(self.found, "copies", rows[is_same & ~is_overlap])
        if self.options.repeated not in ("first", "last"):
            return is_same & False
        return is_overlap if self.has_parts else is_same

    def report(self, notes: Notes, n_columns: int) -> None:
        """Say what was left out or counted, or ask where the rows may be either."""
        for what, (count, first) in self.found.items():
            rows, place = counted(count, "row"), f"(first: row {notes.place(first)})"
            is_many = count > CHANCE * self.n_rows
            if what == "legs":
                notes.remarks.append(
                    f"Counted each {self.id_column!r} once, and left out {rows} {place}."
                )
            elif what == "later":
                message = f"{rows} repeat the {self.id_column!r} of an earlier row {place}. "
                message += ask_for_identifier(self.id_column)
                if is_many:
                    raise ValueError(message)
                notes.doubts.append(message + " They were counted.")
            elif what == "reused" and self.options.id_column and self.options.id_lasts is None:
                notes.doubts.append(
                    f"Counted as new calls {rows} whose {self.id_column!r} was last seen over "
                    f"{_LONGEST_CALL // HOUR} hours before {place}, since the numbers seem to be "
                    "used again. " + advice("If they are not, give {--id-lasts:forever}.")
                )
            elif what == "overlap" and self.options.repeated is None:
                raise ValueError(
                    f"The files overlap: {rows} are also in an earlier one {place}. "
                    + advice(
                        "Give {--repeated:first} to count them once, or {--repeated:sum} for "
                        "other calls."
                    )
                )
            elif what in ("overlap", "copies"):
                is_dropped = self.options.repeated in ("first", "last")
                if is_dropped and (what == "overlap" or not self.has_parts):
                    notes.remarks.append(f"Dropped {rows} identical to an earlier one.")
                    continue
                # A few are chance; many suggest overlapping exports.
                is_doubt = is_many and self.options.repeated is None and n_columns > 2
                remedy = "." if self.has_parts else advice("; {--repeated:first} drops them.")
                (notes.doubts if is_doubt else notes.remarks).append(
                    f"Counted {rows} identical to an earlier one {place}" + remedy
                )
