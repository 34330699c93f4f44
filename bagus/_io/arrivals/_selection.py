"""Keeping the rows that are arrivals, and noticing when a file has others."""

import json
import re
from collections.abc import Sequence

import numpy as np

from bagus._io.arrivals._headings import YES, names_parent, names_queue, vocabulary
from bagus._io.arrivals._options import Options
from bagus._io.tables import Column, Table, counted, listed
from bagus._io.tables.spelling import Kind, is_missing, words
from bagus._utils._notes import advice
from bagus._utils._text import fold, tidy

_MOST_LABELS = 200
_INBOUND = vocabulary(
    "inbound incoming inward eingehend entrant entrante inkomend trunk pstn external received ib"
)
_OUTBOUND = vocabulary(
    "outbound outgoing outward outdial dialer dialler ausgehend sortant saliente uitgaand ob"
)
_OTHER_WAYS = vocabulary("internal intern transfer consult callback out o")
_PLACED = vocabulary("placed dialed dialled")
_DIRECTION = vocabulary("direction dir richtung sens direccion")
_ARRIVING = vocabulary(
    "enterqueue queued enqueue enqueued offer offered arrive arrived arrival ring ringing start "
    "started new"
)
_LEAVING = vocabulary(
    "hangup disconnect disconnected end ended answer answered connect connected complete completed"
)
_ASTERISK = vocabulary("enterqueue ringnoanswer completecaller completeagent")
_FLAGS = YES | vocabulary("0 false no n f")
_LEG = vocabulary("leg segment")
_KIND = vocabulary("type kind method category event action state")


class Selection:
    """Applies ``where`` to each piece of a table in turn, and watches the rows that are left."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._seen: dict[str, dict[str, None]] = {}
        self._matched: set[tuple[str, str]] = set()
        self._watched: dict[str, dict[str, None]] = {}
        self._n_left_out = 0

    def keep(self, table: Table) -> Table:
        """Drop the rows that fail a condition."""
        kept = np.ones(len(table.rows), dtype=bool)
        for name, values in self._options.conditions.items():
            codes, cells = table.find(name, "where").distinct
            _remember(self._seen.setdefault(name, {}), cells)
            texts, fits = [fold(cell) for cell in cells], np.zeros(len(cells), dtype=bool)
            for value in values:
                pattern = re.compile(".*".join(map(re.escape, fold(value).split("*"))))
                matches = np.array([bool(pattern.fullmatch(text)) for text in texts], dtype=bool)
                self._matched |= {(name, value)} if matches.any() else set()
                fits |= matches
            kept &= fits[codes]
        self._n_left_out += int(len(kept) - kept.sum())
        return table.take(kept)

    def keep_whole(self, table: Table) -> Table:
        """Do so for a table that comes in one piece."""
        self.close(table := self.keep(table), len(table.rows))
        return table

    def close(self, table: Table, n_kept: int) -> None:
        """Refuse a value that no row had, which is likely mistyped, and say what was left out."""
        conditions = self._options.conditions
        for name, values in conditions.items():
            missed = [value for value in values if (name, value) not in self._matched]
            message = f"No row has {listed(missed)} in the column {name!r}, which holds "
            if len(missed) == len(values):
                raise ValueError(
                    f"{message}{listed(self._seen[name])}. " + advice("Correct {--where}.")
                )
            if missed:
                table.notes.doubts.append(f"{message}{listed(self._seen[name])}.")
        if conditions and not n_kept:
            raise ValueError(advice("No row meets all the conditions of {--where}. Give fewer."))
        if conditions:
            asked = " and ".join(f"{name!r} is {listed(v)}" for name, v in conditions.items())
            table.notes.remarks.append(
                f"Kept the rows where {asked}, and left out {counted(self._n_left_out, 'row')}."
            )

    def watch(self, table: Table, used: Sequence[str], queues: Sequence[str], is_log: bool) -> None:
        """Choose the columns that may show other rows than arrivals."""
        settled = {*used, *(table.find(name, "where").name for name in self._options.conditions)}
        if self._options.queue != "all":
            settled |= set(queues)
        has_legs = is_log and not self._options.id_column and self._options.repeated != "sum"
        for column in table.columns:
            if column.name not in settled and _may_tell(column, is_log, has_legs):
                self._watched[column.name] = {}

    def check(self, table: Table) -> None:
        """Ask, as soon as a watched column shows rows of more than one kind."""
        for name, labels in self._watched.items():
            if (n_known := len(labels)) >= _MOST_LABELS:
                continue
            _remember(labels, table.find(name, "where").distinct[1])
            if n_known == len(labels) or not (found := _other_rows(name, list(labels))):
                continue
            what, arrival = found
            if names_queue(name):
                table.notes.doubts.append(f"The queues added up include {what}: {listed(labels)}.")
                continue
            column = name.removeprefix("column ")
            raise ValueError(
                f"The column {name!r} holds {listed(labels)}, so some rows may be {what}. "
                + advice(
                    "Keep the arrivals with {--where:{some}}, repeated for each value to keep, or "
                    "every row with {--where:{every}}.",
                    some=_quoted(f"{column}={arrival}"),
                    every=_quoted(f"{column}=*"),
                )
            )


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w=.-]+", text) else json.dumps(text, ensure_ascii=False)


def _remember(labels: dict[str, None], cells: np.ndarray) -> None:
    if len(labels) < _MOST_LABELS:
        labels |= dict.fromkeys(map(tidy, cells[:_MOST_LABELS]))


def _may_tell(column: Column, is_log: bool, has_legs: bool) -> bool:
    name = words(column.name)
    if names_parent(column.name):
        return has_legs and bool(column.is_empty.any())
    if name & _LEG and name <= _LEG | {"call", "no", "number", "index", "seq"}:
        return has_legs
    if column.kind is not Kind.TEXT and not (is_log and len(set(column.sample)) <= 5):
        return False
    if name & (_DIRECTION | _INBOUND | _OUTBOUND | _KIND):
        return True
    telling = _INBOUND | _OUTBOUND | _PLACED | _ARRIVING | _ASTERISK | {"in", "out", "i", "o"}
    labels = set(column.sample)
    return len(labels) < 30 and any(words(label) & telling for label in labels)


def _other_rows(name: str, labels: list[str]) -> tuple[str, str] | None:
    """Say what the rows that are not arrivals may be, and which label an arrival likely has."""
    labels = [label for label in labels if fold(label) != fold(name)]
    if len(labels) < 2:
        return None
    own, filled = words(name), [label for label in labels if not is_missing(label)]

    if names_parent(name):
        return ("later legs of the same calls", "") if 0 < len(filled) < len(labels) else None

    def having(wanted: frozenset[str], whole: tuple[str, ...] = ()) -> list[str]:
        return [label for label in labels if words(label) & wanted or fold(label) in whole]

    def being(wanted: frozenset[str]) -> list[str]:
        # These words tell only when they stand alone: 'Order placed' is no direction.
        bare = {label: words(label) - {"call", "chan", "from", "queue"} for label in filled}
        return [label for label, own in bare.items() if own and own <= wanted]

    inbound, outbound = having(_INBOUND, ("in", "i")), having(_OUTBOUND)
    outbound += being(_PLACED)
    inbound = [label for label in inbound if label not in outbound]
    others = being(_OTHER_WAYS) if inbound else []
    is_flag = own & (_INBOUND | _OUTBOUND) and set(map(fold, filled)) <= _FLAGS
    if is_flag:
        wanted = [label for label in labels if (fold(label) in YES) == bool(own & _INBOUND)]
        return "outbound calls", (wanted or labels)[0]
    if (outbound and len(outbound) < len(labels)) or set(others) - set(inbound):
        rest = [label for label in labels if label not in outbound + others]
        return "outbound or internal calls", (inbound or rest or labels)[0]
    if own & _DIRECTION and len(filled) > 1 and len(inbound) < len(filled):
        return "outbound or internal calls", (inbound or filled)[0]
    arriving = having(frozenset({"enterqueue"})) or being(_ARRIVING)
    is_event = "event" in own and len(filled) > 1
    if having(_ASTERISK) or is_event or (arriving and being(_LEAVING)):
        return "other events of the same calls", (arriving or filled)[0]
    if own & _LEG and len(filled) > 1:
        return "later legs of the same calls", min(filled)
    return None
