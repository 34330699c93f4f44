"""Reading a file queue by queue, and saying what was understood."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bagus._io.arrivals import _timing
from bagus._io.arrivals._clocks import MINUTE, label
from bagus._io.arrivals._grid import LOG_STEP, tabulate
from bagus._io.arrivals._layouts import read_records
from bagus._io.arrivals._options import Options
from bagus._io.arrivals._records import Records
from bagus._io.tables import Notes, Source, counted, listed, read_table
from bagus._io.tables.spelling import fold

MAX_QUEUES = 1000
ALL_QUEUES = "all"

_TOTAL_QUEUES = frozenset({"total", "totals", "grand total", "subtotal", "all", "all queues"})


@dataclass
class Queue:
    """One queue's table and notes, or why it has none. The only queue of a file has no name."""

    name: str
    table: pd.DataFrame | None = None
    error: str | None = None
    notes: Notes = field(default_factory=Notes)


def read_queues(source: Source, options: Options) -> tuple[list[Queue], Notes]:
    """Read the queues that the options select, with the notes that concern them all."""
    table = read_table(source, encoding=options.encoding, sheet=options.sheet)
    records, notes = read_records(table, options), table.notes
    del table  # The cells of a large log take more memory than all that follows.
    notes.remarks.insert(0, f"Read {records.description}.")
    records = _timing.to_wall_clock(records, options, notes)
    chosen = _choose_queues(records, options, notes)
    if records.layout == "log":
        records = _timing.drop_excluded(records, options, notes)
    queues = []
    for name, codes in chosen.items():
        queue = Queue(name)
        try:
            queue.table = _read_queue(records, codes, options, queue.notes)
        except ValueError as error:
            queue.error = str(error)
        queues.append(queue)
    return queues, notes


def _choose_queues(records: Records, options: Options, notes: Notes) -> dict[str, list[int]]:
    codes = {name: code for code, name in enumerate(records.queue_names)}
    if options.queue is not None:
        for same in (str, fold):
            for name, code in codes.items():
                if same(name) == same(str(options.queue)):
                    return {name: [code]}
    totals = [name for name in codes if fold(name) in _TOTAL_QUEUES]
    if totals and len(totals) < len(codes):
        notes.remarks.append(f"Left out the rows for {listed(totals)}.")
        codes = {name: code for name, code in codes.items() if name not in totals}
    if options.queue == ALL_QUEUES:
        notes.remarks.append(f"Added up {counted(len(codes), 'queue')}.")
        return {"": list(codes.values())}
    if options.queue is not None:
        remedy = f"Give --queue one of: {listed(codes)}."
        if list(codes) == [""]:
            remedy = "Name the column of queues with --queue-column."
        raise ValueError(f"There is no queue {options.queue!r}. {remedy}")
    if len(codes) > MAX_QUEUES:
        raise ValueError(
            f"The file has {len(codes):,} queues, more than the limit of {MAX_QUEUES:,}. "
            "Check --queue-column, or choose one with --queue."
        )
    return {name if len(codes) > 1 else "": [code] for name, code in codes.items()}


def _read_queue(records: Records, codes: list[int], options: Options, notes: Notes) -> pd.DataFrame:
    for code in set(codes) & set(records.faults):
        raise ValueError(records.faults[code])
    if records.layout == "log":
        step = options.step or LOG_STEP
        own = records.take(np.isin(records.queues, codes))
        _check_entries(own)
        table = tabulate(own, records, step, options, notes)
    else:
        parts = [_read_intervals(records, code, options, notes) for code in codes]
        step = max(step for _, step in parts)
        if any(other != step for _, other in parts):
            raise ValueError(f"The queues' intervals differ. Give --interval {step // MINUTE}.")
        table = _add_queues([part for part, _ in parts])
    table = _label(table, records)
    notes.remarks[:] = [_describe(table, step, records), *dict.fromkeys(notes.remarks)]
    return table


def _check_entries(records: Records) -> None:
    if not len(records.moments):
        raise ValueError("No rows are left. Exclude fewer days.")
    _timing.check_span(records)


def _read_intervals(
    records: Records, code: int, options: Options, notes: Notes
) -> tuple[pd.DataFrame, int]:
    own, step = _timing.to_interval_starts(records.take(records.queues == code), options, notes)
    own = _timing.drop_excluded(own, options, notes)
    _check_entries(own)
    if options.cutoff is not None and not records.has_times:
        raise ValueError("--cutoff needs the intervals' times. Give --opens and --interval.")
    return tabulate(own, own, step, options, notes), options.step or step


def _add_queues(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Sum the queues. Outside its own days and hours a queue adds nothing; a gap stays a gap."""
    index = np.unique(np.concatenate([table.index for table in tables]))
    columns = np.unique(np.concatenate([table.columns for table in tables]))
    return sum(table.reindex(index=index, columns=columns, fill_value=0.0) for table in tables)


def _label(table: pd.DataFrame, records: Records) -> pd.DataFrame:
    dates = table.index.to_numpy().astype("datetime64[D]").astype(str)
    return pd.DataFrame(
        table.to_numpy(dtype=float),
        index=pd.DatetimeIndex(dates, name="date") if records.has_dates else None,
        columns=[label(start) for start in table.columns] if records.has_times else None,
    )


def _describe(table: pd.DataFrame, step: int, records: Records) -> str:
    days, intervals = counted(len(table), "day"), counted(table.shape[1], "interval")
    if records.has_dates:
        days += f" from {table.index[0]:%Y-%m-%d} to {table.index[-1]:%Y-%m-%d}"
    if records.has_times:
        intervals += f" of {step // MINUTE} min from {table.columns[0]} to {table.columns[-1]}"
    else:
        intervals += " with no times (--opens and --interval give them)"
    facts = [days, intervals]
    unknown = table.isna().to_numpy()
    n_to_come = int(np.logical_and.accumulate(unknown[-1, ::-1]).sum())
    if n_gaps := int(unknown.sum()) - n_to_come:
        facts.append(f"{counted(n_gaps, 'cell')} unknown (--absent zero if omitted rows are zeros)")
    if n_to_come:
        facts.append(f"the last day is unknown from {table.columns[-n_to_come]}")
    elif records.layout == "log":
        facts.append("the last day is taken as finished (if not, give --cutoff)")
    return "; ".join(facts) + "."
