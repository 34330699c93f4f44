"""Where the data comes from: a file, standard input or an example."""

import io
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bagus import datasets
from bagus._cli._console import report, say
from bagus._io.arrivals import (
    Options,
    Queue,
    has_intervals,
    read_events,
    read_queues,
    read_regressor,
    read_series,
)
from bagus._io.tables import (
    Source,
    read_head,
    read_table,
)
from bagus._time._stamps import end_to_end
from bagus._utils._notes import as_note

# The examples' last day stops here, so that there is an afternoon to forecast.
EXAMPLE_CUTOFF = "12:00"


def reading_options(arguments: Namespace, **changes: Any) -> Options:
    """Gather the flags that say how to read a file."""
    given = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    if getattr(arguments, "patience", None) == "auto":
        given["abandoned_column"] = given["abandoned_column"] or "auto"
    return Options(**given | changes)


def load_queues(arguments: Namespace, cutoff: str | None = None) -> list[Queue]:
    """Read each queue's arrivals, and say what was understood."""
    if arguments.example is None:
        source = source_of(arguments)
    else:
        source = as_file(_example_calls(arguments.example), index=True)
        cutoff = cutoff or EXAMPLE_CUTOFF
    queues, notes = read_queues(source, reading_options(arguments, cutoff=cutoff))
    report(notes.remarks, notes.doubts)
    for queue in queues:
        if queue.table is not None:
            report(queue.notes.remarks, queue.notes.doubts, queue.name)
    return queues


def load_series(
    arguments: Namespace, **changes: Any
) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """Read each series by time, and why any cannot be read. A lone one has the key ""."""
    if arguments.example is not None:
        source = as_file(_example_calls(arguments.example), index=True)
    else:  # Standard input can be read only once.
        source = [io.BytesIO(sys.stdin.buffer.read()) if n == "-" else n for n in arguments.file]
    series, errors = _series_of(source, reading_options(arguments, exclude=None, **changes))
    for name, error in errors.items():
        say(f"bagus: error: {name!r} is left out: {error}")
    return series, errors


def load_series_file(path: Path, arguments: Namespace, **changes: Any) -> dict[str, pd.Series]:
    """Read the series of a file that goes with the input."""
    options = replace(_companion_options(arguments), negative="keep", last_interval="complete")
    with naming_file(path):
        series, errors = _series_of(path, replace(options, interval=None, **changes))
        if errors:
            raise ValueError(next(iter(errors.values())))
    return series


def _series_of(source: Any, options: Options) -> tuple[dict[str, pd.Series], dict[str, str]]:
    head = read_head(source, encoding=options.encoding, sheet=options.sheet)
    for stream in source if isinstance(source, list) else [source]:
        if hasattr(stream, "seek"):
            stream.seek(0)
    if has_intervals(head, options):
        queues, notes = read_queues(source, options)
        report(notes.remarks, notes.doubts)
        for queue in queues:
            report(queue.notes.remarks, queue.notes.doubts, queue.name)
        errors = {queue.name: queue.error for queue in queues if queue.error is not None}
        series = {q.name: end_to_end(q.table, "the file") for q in queues if q.table is not None}
    else:
        table = read_table(source, encoding=options.encoding, sheet=options.sheet)
        series, errors = read_series(table, options)
        report(table.notes.remarks, table.notes.doubts)
    if not series:
        raise ValueError(next(iter(errors.values())))
    return series, errors


def load_events(path: Path, arguments: Namespace) -> dict[str, list[pd.Timestamp]]:
    """Read the dates of named events. Without a column of names, the file's name serves."""
    with naming_file(path):
        return read_events(path, Path(path).stem, _companion_options(arguments))


def load_regressor(
    path: Path,
    arguments: Namespace,
    column: str | None = None,
    intervals: Sequence[str] | None = None,
) -> pd.Series | pd.DataFrame:
    """Read a regressor by date, or by date and interval, averaged over the history's intervals."""
    with naming_file(path):
        values, notes = read_regressor(path, _companion_options(arguments, column), intervals)
    report([], notes.doubts, Path(path).name)
    return values


def _companion_options(arguments: Namespace, column: str | None = None) -> Options:
    shared = ("interval", "dayfirst", "year", "timezone", "day_starts")
    return Options(value_column=column, **{name: getattr(arguments, name) for name in shared})


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Say which file an error is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: " + as_note(error)) from error


def example_label(arguments: Namespace) -> str:
    """Say whose data an example is, for titles."""
    labels = {
        "simulated": "Simulated data",
        "bank": "Real calls to a bank, collected by Weinberg, Brown and Stroud (2007)",
    }
    return labels.get(arguments.example, "")


def source_of(arguments: Namespace) -> Source:
    return [sys.stdin.buffer if name == "-" else name for name in arguments.file]


def as_file(data: pd.DataFrame, *, index: bool = False) -> Source:
    """Pass an example through the reader, so that every option applies to it."""
    return io.StringIO(data.to_csv(index=index))


def _example_calls(name: str) -> pd.DataFrame:
    if name == "bank":
        return datasets.load_bank_calls()
    return datasets.make_call_center(120, random_state=0)
