"""Reading series from files and tables, for the command and for Python alike."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import Literal

import pandas as pd

from bagus._io.arrivals import Options, in_python, read_queues
from bagus._io.series._times_of_day import has_times_of_day
from bagus._io.tables import Notes, Source, counted, listed, read_table, rereadable
from bagus._time._stamps import end_to_end
from bagus._utils._messages import warn
from bagus._utils._notes import advice, as_note, joined
from bagus._utils._text import fold
from bagus.forecast._data._absent_zeros import with_zeros
from bagus.forecast._data._padding import without_padding
from bagus.forecast._data._panel_exogenous import NO_EXOGENOUS
from bagus.forecast._data._splitting import split_series
from bagus.forecast._data._totals import totals_among

Named = dict[str, pd.Series]
_IN_OPTIONS = {"id_column": "queue_column", "time_column": "date_column", "series": "queue"}
_FEW_GAPS = 0.05  # of the times of a sum


def read_series(
    source: Source,
    *,
    id_column: str | Sequence[str] | None = None,
    time_column: str | None = None,
    value_column: str | Sequence[str] | None = None,
    series: str | None = None,
    where: Mapping[str, object] | None = None,
    dayfirst: bool | None = None,
    year: int | None = None,
    fiscal_start: int | None = None,
    timezone: str | None = None,
    repeated: Literal["sum", "first", "last"] | None = None,
    absent: Literal["unknown", "zero"] | None = None,
    cumulative: bool | None = None,
    last_zeros: Literal["real", "padding"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read a file or a table of series, as ``bagus forecast`` does, for `SeriesForecaster`.

    Parameters
    ----------
    source : path, open file, list of them, or data frame
        As for `read_arrivals`. Its periods may run down a column or across the top.
    id_column, time_column, value_column : str, optional
        The columns with those roles, if the reader cannot tell. The first and the last may be
        lists.
    series : str, optional
        The one series to read, or ``"all"`` for their sum.
    where, dayfirst, year, timezone, repeated, decimal, encoding, sheet : optional
        As for `read_arrivals`.
    fiscal_start : int, optional
        The month, from 1 to 12, in which the fiscal year starts.
    absent : {"unknown", "zero"}, optional
        What empty cells are, and steps that have no row.
    cumulative : bool, optional
        Whether the values are running totals, to be turned into each step's own amount.
    last_zeros : {"real", "padding"}, optional
        Whether zeros at the end are values, or fill rows that are still to come.

    Returns
    -------
    Series
        Floats by time, or by the series' names and the time. ``attrs["notes"]`` says what was
        understood.
    """
    choices = {_IN_OPTIONS.get(x, x): y for x, y in locals().items() if x != "source"}
    try:
        options = Options(**choices)
        with rereadable(source) as kept:
            found, faults, notes = load_named(kept, options)
        if faults:
            raise ValueError(next(iter(faults.values())))
    except ValueError as error:
        raise ValueError(in_python(as_note(error))) from None
    for doubt in notes.doubts:
        warn(in_python(as_note(doubt)), "reading")
    if absent == "zero":
        found = _with_zeros(found)
    whole = _stacked(found)
    whole.attrs["notes"] = str(in_python(joined(" ", notes.remarks)))
    return whole


def load_named(
    source: Source, options: Options, aside: Collection[str] = ()
) -> tuple[Named, dict[str, str], Notes]:
    """Give each series by name, why any cannot be read, and the notes. A lone one is called ""."""
    if has_times_of_day(source, options, otherwise=False):
        queues, notes = read_queues(source, options)
        for queue in queues:
            prefix = f"{queue.name}: " if queue.name else ""
            if queue.notes.remarks:
                notes.remarks.append(prefix + joined(" ", queue.notes.remarks))
            notes.doubts += [prefix + doubt for doubt in queue.notes.doubts]
        faults = {queue.name: queue.error for queue in queues if queue.error is not None}
        series = {q.name: end_to_end(q.table, "the file") for q in queues if q.table is not None}
    else:
        table = read_table(source, encoding=options.encoding, sheet=options.sheet)
        (series, faults), notes = split_series(table, options, aside), table.notes
        if options.queue not in (None, "all"):
            series, faults = _chosen(series, faults, str(options.queue))
        if series:
            series = without_padding(series, options.last_zeros, notes)
            last = max(each.last_valid_index() or each.index[0] for each in series.values())
            series = {x: _as_stated(y, last, options) for x, y in series.items()}
        if options.queue == "all" and not faults:
            series = {"": _sum_of(series, options, notes)}
    if not series or (options.queue == "all" and faults):
        raise ValueError(next(iter(faults.values())))
    return series, faults, notes


def _as_stated(values: pd.Series, last: object, options: Options) -> pd.Series:
    if options.cumulative:  # A fall to less than half is a new start, and any other a correction.
        values = values.diff().mask(values < values.shift() / 2, values)
    if options.absent == "zero":  # The forecaster adds the absent rows, once it knows the step.
        values = values.mask(values.isna() & (values.index <= last), 0)
    return values.where(values >= 0) if options.negative == "unknown" else values


def _chosen(series: Named, faults: dict[str, str], wanted: str) -> tuple[Named, dict[str, str]]:
    names = list(filter(None, [*series, *faults]))
    if not (found := [name for name in names if fold(name) == fold(wanted)]):
        likely = get_close_matches(wanted, names) or names
        remedy = advice("Give {--series} one of: {names}.", likely, names=listed(names))
        raise ValueError(f"There is no series {wanted!r}. " + (remedy if names else "It has one."))
    chosen = {name: series[name] for name in found if name in series}
    return chosen, {name: faults[name] for name in found if name in faults}


def _sum_of(series: Named, options: Options, notes: Notes) -> pd.Series:
    """Before its first value and after its last, a series adds nothing. A gap stays a gap."""
    if totals := totals_among(series):
        notes.remarks.append(f"Left out {listed(totals)}, as totals of the others.")
    table = pd.concat({x: y for x, y in series.items() if x not in totals}, axis=1, sort=True)
    table = table.dropna(how="all")
    notes.remarks.append(f"Added up {table.shape[1]:,} series.")
    # One that stops just short of the others is more likely late than ended.
    is_late = table.iloc[-max(2, int(_FEW_GAPS * len(table)) + 1) :].notna().any()
    is_gap = table.isna() & table.ffill().notna() & (table.bfill().notna() | is_late)
    unknown = is_gap.any(axis=1) & (options.absent != "zero")
    if unknown.any():
        names = listed(table.columns[is_gap.any()])
        fact = f"{names} lack values at {counted(unknown.sum(), 'time')}"
        if options.absent is None and (unknown.mean() > _FEW_GAPS or unknown.iloc[-1]):
            remedy = "Give {--absent:zero} if those are zeros"
            if unknown.mean() < 0.5:
                remedy += ", or {--absent:unknown} to leave the sum unknown there"
            raise ValueError(f"{fact}, of {len(table):,}. " + advice(remedy + "."))
        notes.remarks.append(f"{fact}, where the sum is unknown.")
    if len(ended := table.columns[table.iloc[-1].isna() & ~is_late]):
        notes.remarks.append(f"Took {listed(ended)} as having ended.")
    return table.sum(axis=1).mask(unknown)


def _with_zeros(series: Named) -> Named:
    filled = with_zeros(series, dict.fromkeys(series, NO_EXOGENOUS), {})[0]
    return {
        name: filled[name].sort_index().rename(each.name).rename_axis(each.index.name)
        for name, each in series.items()
    }


def _stacked(series: Named) -> pd.Series:
    first = next(iter(series.values()))
    if list(series) == [""]:
        return first.rename(None)
    pairs = {x: y.name if isinstance(y.name, tuple) else ((None, x),) for x, y in series.items()}
    ids = [heading or "series" for heading, _ in next(iter(pairs.values()))]
    parts = {tuple(label for _, label in pairs[x]): y for x, y in series.items()}
    return pd.concat(parts, names=[*ids, first.index.name or "time"]).rename(None)
