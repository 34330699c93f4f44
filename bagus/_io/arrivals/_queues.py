"""Reading a file queue by queue, and saying what was understood."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bagus._io.arrivals import _timing
from bagus._io.arrivals._description import describe, to_history
from bagus._io.arrivals._grid import Tabulated, seems_to_omit_zeros, tabulate
from bagus._io.arrivals._headings import names_total
from bagus._io.arrivals._layouts import read_records
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.tables import Notes, Source, counted, listed
from bagus._time._clocks import MINUTE
from bagus._utils._notes import advice, as_note
from bagus._utils._text import fold

MAX_QUEUES = 1000
ALL_QUEUES = "all"
_WAY_OUT = (
    " Failing that, load it in Python, reshape it to a row per interval, and give that table to "
    "read_arrivals."
)


@dataclass
class Queue:
    """One queue's table and notes, or why it has none. The only queue of a file has no name."""

    name: str
    table: pd.DataFrame | None = None
    error: str | None = None
    notes: Notes = field(default_factory=Notes)


def read_queues(source: Source, options: Options) -> tuple[list[Queue], Notes]:
    """Read the queues that the options select, with the notes that concern them all."""
    notes = Notes()
    try:
        records = read_records(source, options, notes)
    except ValueError as error:
        if (note := as_note(error)).kind != "layout":
            raise
        raise ValueError(note + _WAY_OUT) from None
    notes.remarks.insert(0, f"Read {records.description}.")
    if options.opens is not None and not records.is_numbered:
        notes.doubts.append("The file gives its own times" + advice(", so {--opens} was not used."))
    if records.layout == "log":
        records = _timing.drop_excluded(records, options, notes)
    else:
        records = _timing.to_wall_clock(records, options, notes)
    if options.absent is None and seems_to_omit_zeros(records):
        records = replace(records, seems_to_omit_zeros=True)
        options = replace(options, absent="zero")
    shared = _shared_intervals(records, options)
    queues = []
    for name, codes in _choose_queues(records, options, notes).items():
        queue = Queue(name, notes=Notes(parts=notes.parts))
        try:
            queue.table = _read_queue(records, codes, shared, options, queue.notes)
        except ValueError as error:
            queue.error = as_note(error)
        queue.notes.close()
        queues.append(queue)
    notes.close()
    return queues, notes


def _shared_intervals(records: Records, options: Options) -> tuple[Records, int] | None:
    """Where zeros are left out, the other queues show which days were open and when data ends."""
    if options.absent != "zero" or records.layout == "log" or len(records.queue_names) < 2:
        return None
    try:
        whole_file, step = _timing.to_interval_starts(records, options, Notes())
        return _timing.drop_excluded(whole_file, options, Notes()), step
    except ValueError:
        return None  # The queue that is at fault will say so itself.


def _choose_queues(records: Records, options: Options, notes: Notes) -> dict[str, list[int]]:
    codes = {name: code for code, name in enumerate(records.queue_names)}
    if options.queue is not None:
        for same in (str, fold):
            for name, code in codes.items():
                if same(name) == same(str(options.queue)):
                    return {name: [code]}
    totals = [name for name in codes if names_total(name)] or _sums_of_others(records)
    if totals and len(totals) < len(codes):
        notes.remarks.append(f"Left out the rows for {listed(totals)}.")
        codes = {name: code for name, code in codes.items() if name not in totals}
    if options.queue == ALL_QUEUES:
        notes.remarks.append(f"Added up {counted(len(codes), 'queue')}.")
        return {"": list(codes.values())}
    if options.queue is not None:
        remedy = advice("Give {--queue} one of: {names}.", list(codes), names=listed(codes))
        if list(codes) == [""]:
            remedy = advice("Name the column of queues with {--queue-column}.")
        raise ValueError(f"There is no queue {options.queue!r}. " + remedy)
    if len(codes) > MAX_QUEUES:
        raise ValueError(
            f"The file has {len(codes):,} queues, more than the limit of {MAX_QUEUES:,}. "
            + advice("Check {--queue-column}, or choose one with {--queue}.")
        )
    return {name if len(codes) > 1 else "": [code] for name, code in codes.items()}


def _sums_of_others(records: Records) -> list[str]:
    """Find a queue, whatever its name, that is the sum of two or more others in every interval."""
    if len(records.queue_names) < 3 or records.layout == "log":
        return []
    values = np.nan_to_num(records.values)
    sizes = np.bincount(records.queues, values)
    largest = int(sizes.argmax())
    if not sizes[largest] or not np.isclose(2 * sizes[largest], sizes.sum()):
        return []
    balance = pd.Series(np.where(records.queues == largest, -values, values))
    is_sum = np.allclose(balance.groupby(records.moments).sum(), 0, atol=1e-6)
    return [records.queue_names[largest]] if is_sum else []


def _read_queue(
    records: Records,
    codes: list[int],
    shared: tuple[Records, int] | None,
    options: Options,
    notes: Notes,
) -> pd.DataFrame:
    for code in set(codes) & set(records.faults):
        raise ValueError(records.faults[code])
    if records.layout == "log":
        step = options.log_step
        own = records.take(np.isin(records.queues, codes))
        _check_entries(own, notes)
        table = tabulate(own, records, step, options, notes)
    else:
        parts = [_read_intervals(records, code, shared, options, notes) for code in codes]
        step = max(step for _, step in parts)
        if any(other != step for _, other in parts):
            raise ValueError(
                "The queues' intervals differ. "
                + advice("Give {--interval:{minutes}}.", minutes=step // MINUTE)
            )
        table = _add_queues([part for part, _ in parts])
    history = to_history(table, records, options, notes)
    describe(history, step, records, notes)
    return history


def _check_entries(records: Records, notes: Notes) -> None:
    if not len(records.moments):
        raise ValueError("No rows are left. Exclude fewer days.")
    _timing.check_span(records, notes)


def _read_intervals(
    records: Records, code: int, shared: tuple[Records, int] | None, options: Options, notes: Notes
) -> tuple[Tabulated, int]:
    own, step = _timing.to_interval_starts(records.take(records.queues == code), options, notes)
    own = _timing.drop_excluded(own, options, notes)
    _check_entries(own, notes)
    if options.cutoff is not None and not records.has_times:
        raise ValueError(
            advice("{--cutoff} needs the intervals' times. Give {--opens} and {+--interval}.")
        )
    whole_file = shared[0] if shared is not None and shared[1] == step else own
    return tabulate(own, whole_file, step, options, notes), options.step or step


def _add_queues(queues: list[Tabulated]) -> Tabulated:
    """Sum the queues. Outside its own days and hours a queue adds nothing; a gap stays a gap."""
    tables = [queue.table for queue in queues]
    index = np.unique(np.concatenate([table.index for table in tables]))
    columns = np.unique(np.concatenate([table.columns for table in tables]))
    sums = sum(
        table.reindex(index=index, columns=columns, fill_value=0.0).to_numpy() for table in tables
    )
    if len(tables) > 1 and np.isnan(sums).mean() > 0.5:
        raise ValueError(
            "In most intervals some queue has no row, so their sum is unknown. "
            + advice("Give {--absent:zero} if the rows that are left out are zeros.")
        )
    service = [queue.service for queue in queues if queue.service is not None]
    return Tabulated(
        pd.DataFrame(sums, index=index, columns=columns),
        {s: max(queue.lengths.get(s, 0) for queue in queues) for s in columns.tolist()},
        pd.concat(service).groupby(level=[0, 1]).sum() if service else None,
        any(queue.is_running for queue in queues),
    )
