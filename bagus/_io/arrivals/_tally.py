"""Counting a log's calls by queue and interval, a batch at a time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import LogEnds, Records, find_spans
from bagus._io.arrivals._service import HANDLED, HUNG_UP
from bagus._time._clocks import DAY, MINUTE
from bagus._utils._typing import IndexArray

# A cell is numbered by its queue, times this, plus its interval.
_SLOTS = 1 << 34


class Tally:
    """Running sums for each cell that has had a call, and what shows where the log ends."""

    def __init__(self, options: Options) -> None:
        self._options, self._step = options, options.log_step
        self._cells = self._rows = self._latest = np.empty(0, dtype=np.intp)
        self._sums: list[np.ndarray] = []
        self._first, self._has_seconds = np.iinfo(np.intp).max, False
        self._spans: dict[int, tuple[int, int]] = {}

    def add(self, rows: np.ndarray, moments: IndexArray, firsts: IndexArray | None) -> None:
        """Count spooled rows; ``firsts`` gives the row that begins each one's call."""
        if not len(rows):
            return
        moments = moments - self._options.origin
        self._follow_ends(moments, rows["row"])
        weights = list(rows["values"].T) if self._options.value_column else [np.ones(len(rows))]
        if self._options.wants_service:
            weights += _whole_calls(rows["service"], moments, firsts)
        cells = rows["queue"].astype(np.intp) * _SLOTS + moments // self._step + _SLOTS // 2
        calls = slice(None) if firsts is None else firsts == np.arange(len(rows))
        codes, self._cells = pd.factorize(np.append(self._cells, cells[calls]))
        earlier = self._sums or [np.empty(0)] * len(weights)
        self._sums = [
            np.bincount(codes, np.append(sums, weight[calls]))
            for sums, weight in zip(earlier, weights, strict=True)
        ]
        first_rows = np.full(len(self._cells), np.iinfo(np.intp).max)
        np.minimum.at(first_rows, codes, np.append(self._rows, rows["row"][calls]))
        self._rows = first_rows

    def _follow_ends(self, moments: IndexArray, rows: IndexArray) -> None:
        for part, (first, last) in find_spans(moments, rows).items():
            known = self._spans.get(part, (first, last))
            self._spans[part] = (min(known[0], first), max(known[1], last))
        if len(self._options.excluded_days):
            moments = moments[~np.isin(moments // DAY, self._options.excluded_days)]
        if len(moments):
            latest = np.append(self._latest, moments[moments > moments.max() - self._step])
            self._latest = latest[latest > latest.max() - self._step]
            self._first = min(self._first, int(moments.min()))
            self._has_seconds = self._has_seconds or bool((moments % MINUTE).any())

    def to_records(self, template: Records) -> Records:
        """Give a record for each cell and column of values."""
        queues, slots = np.divmod(self._cells, _SLOTS)
        has_service = self._options.wants_service
        values = self._sums[:-4] if has_service else self._sums
        n_columns, n_records = len(values), len(values) * len(slots)
        service = np.column_stack(self._sums[-4:]).repeat(n_columns, axis=0)
        last = int(self._latest.max(initial=0))
        rate, resolution = len(self._latest) / self._step, 1 if self._has_seconds else MINUTE
        return replace(
            template,
            moments=np.repeat((slots - _SLOTS // 2) * self._step, n_columns),
            values=np.column_stack(values).ravel(),
            blank=np.zeros(n_records, dtype=bool),
            offsets=np.full(n_records, np.nan),
            rows=np.repeat(self._rows, n_columns),
            queues=(queues[:, None] * n_columns + np.arange(n_columns)).ravel(),
            service=service if has_service else None,
            origin=self._options.origin,
            ends=LogEnds(self._first, last, rate, resolution, self._spans),
        )


def _whole_calls(
    service: np.ndarray, moments: IndexArray, firsts: IndexArray | None
) -> list[np.ndarray]:
    """Add the service of a call's legs to its first row. A copy of a leg adds nothing."""
    if firsts is None:
        return list(service.T)
    is_copy = pd.DataFrame(service).assign(call=firsts, moment=moments).duplicated().to_numpy()
    sums = [np.bincount(firsts, each * ~is_copy, len(firsts)) for each in service.T]
    for count in (HANDLED, HUNG_UP):
        sums[count] = np.minimum(sums[count], 1)
    return sums
