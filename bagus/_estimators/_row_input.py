"""From what a user gives, to fit or later, to checked rows and what is known of each."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._base import PrecisionEstimator
from bagus._estimators._cleaning import Cleaning
from bagus._estimators._column_kinds import check_parts, with_categories_numbered
from bagus._estimators._covariates import CovariateCoding
from bagus._estimators._row_context import (
    check_subjects,
    check_weights,
    doubt_about_weights,
    scale_of_weights,
)
from bagus._estimators._row_labels import Identifiers, with_times
from bagus._estimators._training_data import TrainingRows
from bagus._estimators._validation import check_rows
from bagus._model._selection import RowContext
from bagus._utils._frames import as_pandas_together
from bagus._utils._notes import Kind
from bagus._utils._typing import FloatArray


class RowInput(PrecisionEstimator):
    """It learns how to read the training rows, and reads later ones in the same way."""

    ordinal: Any
    compositional: bool | None
    adapt: bool
    spectral_bound: float | None
    _given: set[str]  # which of sample_weight and subjects the fit had
    _coding: CovariateCoding | None
    _cleaning: Cleaning
    _weight_scale = 1.0
    _longest_step = np.inf  # it is finite if the training rows were dated
    # False where the rows are not a user's own, so that cures and advice would mean nothing.
    _checks_rows = True

    @property
    def _adapts(self) -> bool:
        return self.adapt and self._checks_rows

    @property
    def _is_within(self) -> bool:
        return "subjects" in self._given or self._cleaning.identifiers.subject is not None

    def _training_rows(
        self,
        X: ArrayLike,
        covariates: Any,
        sample_weight: Any,
        subjects: Any,
        *,
        cleaning: Cleaning | None = None,
    ) -> TrainingRows:
        X, covariates, sample_weight, subjects = as_pandas_together(
            X, covariates, sample_weight, subjects
        )
        is_new = cleaning is None and self._adapts
        cleaning = cleaning or Cleaning()
        if is_new:
            cleaning = Cleaning(Identifiers.of(X, seek_subject=subjects is None))
        numbers = with_categories_numbered(cleaning.identifiers.blanked(X), self.ordinal)
        rows = self._check_training_rows(numbers)
        self._coding = None if covariates is None else CovariateCoding.of(covariates)
        given = {"sample_weight": sample_weight, "subjects": subjects}
        self._given = {name for name, value in given.items() if value is not None}
        self._cleaning, self._weight_scale = cleaning, 1.0
        context = self._context(X, len(rows), covariates, sample_weight, subjects)
        if is_new:
            # A total would take the precision matrix beyond any bound.
            sums = not self.compositional and self.spectral_bound is None
            counted = context.all_rows(rows).cells(rows)
            self._cleaning = cleaning.learnt_from(counted, self._labels, sums=sums)
        self._notes += self._cleaning.notes(self._labels)
        if context.weights is not None:
            context = replace(context, weights=self._counting_rows(context.weights, rows))
        context = with_times(context, X) if self._adapts else context
        self._longest_step = context.longest_step
        return self._table(X, rows, context)

    def _checked_rows(
        self, X: ArrayLike, covariates: Any, sample_weight: Any, subjects: Any
    ) -> TrainingRows:
        """Check rows that are given after the fit."""
        check_is_fitted(self, "precision_")
        X, covariates, sample_weight, subjects = as_pandas_together(
            X, covariates, sample_weight, subjects
        )
        numbers = with_categories_numbered(self._cleaning.identifiers.blanked(X), self.ordinal)
        rows = check_rows(self, numbers, reset=False, allow_nan=True)
        self._check_given("subjects", subjects)
        context = self._context(X, len(rows), covariates, sample_weight, subjects)
        if np.isfinite(self._longest_step):
            context = with_times(context, X, self._longest_step)
        table = self._table(X, rows, context)
        if self.compositional:
            check_parts(table.rows, self._labels)
        return table

    def _table(self, X: ArrayLike, rows: FloatArray, context: RowContext) -> TrainingRows:
        given, index = self._cleaning.codes(rows), X.index if isinstance(X, pd.DataFrame) else None
        return TrainingRows(self._cleaning.for_graph(given), given, context, index)

    def _context(
        self, X: ArrayLike, n_rows: int, covariates: Any, sample_weight: Any, subjects: Any
    ) -> RowContext:
        weights = check_weights(sample_weight, X, n_rows)
        subjects = self._cleaning.identifiers.subjects(X) if subjects is None else subjects
        return RowContext(
            self._coded(covariates, X, n_rows),
            None if weights is None else weights * self._weight_scale,
            check_subjects(subjects, X, n_rows),
        )

    def _stated_context(self, context: RowContext) -> RowContext:
        """Leave out the subjects that were found in a column."""
        return context if "subjects" in self._given else replace(context, subjects=None)

    def _counting_rows(self, weights: FloatArray, rows: FloatArray) -> FloatArray:
        self._weight_scale = scale_of_weights(weights, rows) if self._adapts else 1.0
        weights = weights * self._weight_scale
        if (doubt := doubt_about_weights(weights)) and not self._adapts:
            self._warn(doubt, doubt.kind)
        if self._weight_scale != 1:
            self._notes.append(
                "The weights are taken as a survey's, and scaled to the "
                f"{weights.sum():,.0f} rows that they are worth."
            )
        return weights

    def _settled_kinds(self) -> set[Kind]:
        """Name the faults that the cleaning has dealt with."""
        kinds: set[Kind] = {"missing_code"} if self._adapts else set()
        return kinds | {"dependent_columns"} if self._cleaning.has_no_sums else kinds

    def _check_given(self, name: str, value: Any) -> None:
        if value is None and name in self._given:
            raise ValueError(f"The fit had {name}. Pass those of these rows as {name}=.")
        if value is not None and name not in self._given:
            raise ValueError(f"The fit had no {name}. Leave that out, or fit with it.")

    def _coded(self, covariates: Any, X: ArrayLike, n_rows: int) -> FloatArray | None:
        if self._coding is None:
            if covariates is not None:
                raise ValueError("The fit had no covariates. Leave them out, or fit with them.")
            return None
        if covariates is None:
            raise ValueError("The fit had covariates. Pass those of these rows as covariates=.")
        return self._coding.encode(covariates, X, n_rows)
