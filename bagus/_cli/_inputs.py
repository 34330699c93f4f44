"""Where the data comes from: a file, standard input or an example."""

import io
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bagus import datasets
from bagus._cli._console import report, say
from bagus._cli._options._values import to_path
from bagus._io.arrivals import (
    Options,
    Queue,
    read_queues,
)
from bagus._io.series._companions import read_events, read_regressor
from bagus._io.tables import (
    Source,
    rereadable,
)
from bagus._time._period_spelling import YEARS
from bagus._utils._notes import as_note

# The examples' last day stops here, so that there is an afternoon to forecast.
EXAMPLE_CUTOFF = "12:00"


_STDIN: ContextVar[Any] = ContextVar("standard input")


@contextmanager
def keeping_stdin(arguments: Namespace) -> Iterator[None]:
    """Standard input can be read only once, and its first rows say how to read the rest."""
    with rereadable(sys.stdin.buffer if "-" in arguments.file else None) as kept:
        _STDIN.set(kept)
        yield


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
    arguments: Namespace, aside: Sequence[str] = (), **changes: Any
) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """Read each series by time, and why any cannot be read. A lone one has the key ""."""
    source = source_of(arguments)
    if arguments.example is not None:
        source = as_file(_example_calls(arguments.example), index=True)
    with rereadable(source) as kept:
        options = reading_options(arguments, exclude=None, **changes)
        series, errors = _series_of(kept, options, aside)
    for name, error in errors.items():
        say(f"bagus: error: {name!r} is left out: {error}")
    return series, errors


def load_series_file(path: Path, arguments: Namespace, **changes: Any) -> dict[str, pd.Series]:
    """Read the series of a file that goes with the input."""
    as_written: dict[str, Any] = {
        "negative": "keep",
        "last_interval": "complete",
        "last_zeros": "real",
    }
    options = replace(_companion_options(arguments), interval=None, **as_written, **changes)
    with naming_file(path):
        series, errors = _series_of(path, options)
        if errors:
            raise ValueError(next(iter(errors.values())))
    return series


def _series_of(
    source: Source, options: Options, aside: Sequence[str] = ()
) -> tuple[dict[str, pd.Series], dict[str, str]]:
    from bagus.forecast._data._reading import load_named  # only now, because it is slow to import

    series, errors, notes = load_named(source, options, aside)
    report(notes.remarks, notes.doubts)
    return {name: _with_dated_years(each) for name, each in series.items()}, errors


def _with_dated_years(values: pd.Series) -> pd.Series:
    """Date a year by its first day, so that holidays, events and --exclude apply to it."""
    if values.index.dtype.kind not in "iu" or not values.index.isin(YEARS).all():
        return values
    days = (values.index.to_numpy() - 1970).astype("M8[Y]").astype("M8[s]")
    return values.set_axis(pd.DatetimeIndex(days, name=values.index.name))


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
    shared = ("interval", "dayfirst", "year", "timezone", "day_starts", "fiscal_start")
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
    return [_STDIN.get() if name == "-" else to_path(name) for name in arguments.file]


def as_file(data: pd.DataFrame, *, index: bool = False) -> Source:
    """Pass an example through the reader, so that every option applies to it."""
    return io.StringIO(data.to_csv(index=index))


def _example_calls(name: str) -> pd.DataFrame:
    if name == "bank":
        return datasets.load_bank_calls()
    return datasets.make_call_center(120, random_state=0)
