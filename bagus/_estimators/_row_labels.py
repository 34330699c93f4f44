"""What a table's identifiers and index say of its rows: whose they are, and in what order."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bagus._model._selection import RowContext
from bagus._utils._identifiers import names_subjects, names_time, subject_among
from bagus._utils._messages import list_names
from bagus._utils._notes import Option, advice
from bagus._utils._typing import FloatArray

# A column of numbers with fewer values, such as patient or not, is a variable whatever its name.
_FEWEST_LABELS = 3
# Clocks that go back repeat a few times. More repeats are several series, or several rows a day.
_MOST_REPEATED = 0.05
# Rows follow each other unless their step is half as long again as nine steps in ten are at most.
# That lets a weekend pass between working days.
_USUAL_STEPS, _LONGER = 0.9, 1.5


@dataclass(frozen=True)
class Identifiers:
    """The ``positions`` of a table's identifiers, and the one that names the ``subject``.

    That is a column's position, or the name of a level of the index.
    """

    positions: tuple[int, ...] = ()
    subject: int | str | None = None

    @classmethod
    def of(cls, X: Any, *, seek_subject: bool) -> Identifiers:
        if not isinstance(X, pd.DataFrame):
            return cls()
        named = [j for j, name in enumerate(X.columns) if _is_identifier_name(name)]
        positions = tuple(j for j in named if _holds_labels(X.iloc[:, j]))
        if not seek_subject:
            return cls(positions)
        places: dict[Any, int | str] = {X.columns[j]: j for j in positions}
        places |= {name: str(name) for name in X.index.names if _is_identifier_name(name)}
        remedy = advice("Pass the one that does as {option}.", option=Option("subjects"))
        name = subject_among({name: _labels_at(X, at) for name, at in places.items()}, remedy)
        return cls(positions, places.get(name))

    def subjects(self, X: Any) -> FloatArray | None:
        """Number the rows' subjects. Rows that come without that index are each their own."""
        if self.subject is None:
            return None
        table = pd.DataFrame(X)
        if isinstance(self.subject, str) and self.subject not in table.index.names:
            return np.arange(len(table), dtype=float)
        labels = _labels_at(table, self.subject)
        if (unknown := labels.isna().to_numpy()).any():
            raise ValueError(
                f"{labels.name!r} says whose each row is, but is empty in the rows "
                f"{list_names(table.index[unknown])}. Fill it in or drop those rows, or if it is a "
                "variable, rename it."
            )
        return pd.factorize(labels)[0].astype(float)

    def blanked(self, X: Any) -> Any:
        """Put zeros in their place, so that every column keeps its position."""
        if not self.positions or np.ndim(X) != 2 or np.shape(X)[1] <= max(self.positions):
            return X
        table = pd.DataFrame(X).copy(deep=False)
        for position in self.positions:
            table.isetitem(position, np.zeros(len(table)))
        return table if isinstance(X, pd.DataFrame) else table.to_numpy()

    def notes(self, labels: pd.Index) -> list[str]:
        notes = []
        if self.subject is not None:
            name = self.subject if isinstance(self.subject, str) else labels[self.subject]
            notes.append(f"Took {name!r} as saying whose each row is.")
        if others := [labels[j] for j in self.positions if j != self.subject]:
            notes.append(f"Identifiers, left out of the graph: {list_names(others)}.")
        return notes


def _is_identifier_name(name: Any) -> bool:
    return isinstance(name, str) and names_subjects(name)


def _holds_labels(column: pd.Series) -> bool:
    if column.dtype.kind in "biuf":
        n_values, are_whole = column.nunique(), not (column.dropna() % 1).any()
        return (
            are_whole and n_values >= _FEWEST_LABELS and names_subjects(str(column.name), n_values)
        )
    # An ordered categorical holds answers on a scale.
    return column.dtype.kind == "O" and not getattr(column.dtype, "ordered", False)


def _labels_at(X: pd.DataFrame, place: int | str) -> pd.Series:
    return (
        X.index.get_level_values(place).to_series() if isinstance(place, str) else X.iloc[:, place]
    )


def with_times(context: RowContext, X: Any, longest_step: float | None = None) -> RowContext:
    """Add the times in the index, if they put the rows in one order.

    The ``longest_step`` is that of the fit, or else is learnt.
    """
    levels = range(X.index.nlevels) if isinstance(X, pd.DataFrame) else ()
    found = (_as_times(X.index.get_level_values(level)) for level in levels)
    if (times := next((each for each in found if each is not None), None)) is None:
        return context
    order = replace(context, times=times).in_time_order(np.arange(len(times)))
    steps = np.diff(times[order])
    if context.subjects is not None:
        steps = steps[np.diff(context.subjects[order]) == 0]
    if not len(steps) or not np.isfinite(times).all() or np.mean(steps == 0) > _MOST_REPEATED:
        return context
    usual = float(np.quantile(steps, _USUAL_STEPS, method="lower"))
    return replace(context, times=times, longest_step=longest_step or _LONGER * usual)


def _as_times(index: pd.Index) -> FloatArray | None:
    if index.dtype.kind in "iuf":
        is_named = isinstance(index.name, str) and names_time(index.name)
        return index.to_numpy(float, na_value=np.nan) if is_named else None
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime") or (
        index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d", na=False).all()
    ):
        index = pd.to_datetime(index, format="ISO8601", errors="coerce", utc=True)
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        seconds = index.as_unit("us").asi8 / 1e6
        return np.where(index.isna(), np.nan, seconds)
    return None
