"""Which rows of a table a fit uses, and what is known of them besides their cells."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bagus._model._statistics import nonempty_rows
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_FEWEST_PEOPLE, _ROWS_OF_A_BATCH = 10, 20


@dataclass(frozen=True)
class Selection:
    """Some rows, and how many times each one counts. With no ``counts`` each counts once."""

    positions: IndexArray
    counts: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def each(self) -> FloatArray:
        return np.ones(len(self)) if self.counts is None else self.counts

    @property
    def total(self) -> float:
        return len(self) if self.counts is None else float(self.counts.sum())

    def where(self, kept: BoolArray | IndexArray) -> Selection:
        return Selection(self.positions[kept], None if self.counts is None else self.counts[kept])

    def recounted(self, counts: FloatArray | IndexArray) -> Selection:
        """Give the rows these counts, and leave out those whose count is zero."""
        return Selection(self.positions, counts.astype(float)).where(counts > 0)

    def among(self, positions: IndexArray) -> Selection:
        return self.where(np.isin(self.positions, positions))

    def nonempty(self, X: FloatArray) -> Selection:
        """Leave out the rows that have no value."""
        filled = nonempty_rows(X, self.positions)
        return self if len(filled) == len(self) else self.among(filled)

    def is_all_of(self, X: FloatArray) -> bool:
        return np.array_equal(self.positions, np.arange(len(X)))

    def cells(self, X: FloatArray) -> FloatArray:
        """Return the rows, with no copy if they are all of X."""
        return X if self.is_all_of(X) else X[self.positions]


@dataclass(frozen=True)
class RowContext:
    """For each row of a table: its covariates, its sample weight, and its subject's number.

    Rows that have ``times`` follow each other in that order, unless more than ``longest_step``
    lies between them. Others follow each other as they stand.
    """

    covariates: FloatArray | None = None
    weights: FloatArray | None = None
    subjects: IndexArray | None = None
    times: FloatArray | None = None
    longest_step: float = np.inf

    @cached_property
    def repeats(self) -> FloatArray | None:
        """The weights if all are whole, for they then stand for so many rows."""
        return None if self.weights is None or (self.weights % 1).any() else self.weights

    def all_rows(self, X: FloatArray) -> Selection:
        rows = Selection(np.arange(len(X)))
        return rows if self.weights is None else rows.recounted(self.weights)

    def people(self, rows: Selection) -> IndexArray | None:
        """Number the rows' subjects from 0, if folds and resamples must keep each one whole.

        A few large batches are too few to deal out, and lose nothing by being split.
        """
        if self.subjects is None:
            return None
        people = np.unique(self.subjects[rows.positions], return_inverse=True)[1]
        n_people = people.max() + 1
        are_batches = n_people < _FEWEST_PEOPLE and len(rows) >= _ROWS_OF_A_BATCH * n_people
        return None if are_batches or n_people == 1 else people

    def resample(self, rows: Selection, rng: np.random.Generator) -> Selection:
        """Draw with replacement as many `people` as there are, or else as many rows."""
        if (people := self.people(rows)) is not None:
            n = people.max() + 1
            draws = np.bincount(rng.integers(n, size=n), minlength=n)
            return rows.recounted(rows.each * draws[people])
        if self.repeats is not None:
            return rows.recounted(rng.multinomial(int(rows.total), rows.each / rows.total))
        return rows.where(rng.integers(len(rows), size=len(rows)))

    def with_time_as_covariate(self, n_rows: int) -> RowContext:
        """Put it last. Rows that have no times get NaN."""
        times = np.full(n_rows, np.nan) if self.times is None else self.times
        given = [] if self.covariates is None else [self.covariates]
        return replace(self, covariates=np.column_stack([*given, times]))

    def subject_means(self, X: FloatArray, otherwise: FloatArray) -> FloatArray:
        """Give each row its subject's means, and ``otherwise`` where it has no value."""
        means = pd.DataFrame(X).groupby(self.subjects).transform("mean").to_numpy()
        return np.where(np.isnan(means), otherwise, means)

    def in_time_order(self, positions: IndexArray) -> IndexArray:
        """Return what sorts those rows by their subjects, and then in time."""
        keys = [key[positions] for key in (self.times, self.subjects) if key is not None]
        return np.lexsort([positions, *keys])

    def earlier(self, n_rows: int, lag: int) -> IndexArray:
        """Return where the same subject's row ``lag`` before each one is, or -1 if it has none."""
        order, earlier = self.in_time_order(np.arange(n_rows)), np.full(n_rows, -1)
        is_first = np.zeros(n_rows, dtype=bool)
        if self.subjects is not None:
            is_first[1:] = np.diff(self.subjects[order]) != 0
        if self.times is not None:
            is_first[1:] |= np.diff(self.times[order]) > self.longest_step
        runs, n_before = np.cumsum(is_first), max(n_rows - lag, 0)
        earlier[order[lag:]] = np.where(runs[:n_before] == runs[lag:], order[:n_before], -1)
        return earlier

    def lagged(self, X: FloatArray, lag: int) -> FloatArray:
        """Return each row's `earlier` one, or NaN."""
        earlier = self.earlier(len(X), lag)
        lagged = X[earlier]
        lagged[earlier < 0] = np.nan
        return lagged
