"""Cheap checks that rows are independent and normal, and the option that cures each failure."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from bagus._model._diagnostics._blocks import Blocks, as_independent
from bagus._model._diagnostics._codes import find_codes, note_on_codes
from bagus._model._diagnostics._factors import Spectrum, find_factors
from bagus._model._diagnostics._finding import Finding
from bagus._model._diagnostics._order import RowOrder, find_lead
from bagus._model._diagnostics._sample import Sample
from bagus._model._diagnostics._shape import Shapes, find_heavy_tails
from bagus._model._diagnostics._sums import has_one_total, note_on_sums
from bagus._model._diagnostics._ties import find_ties
from bagus._model._observations import tied_columns
from bagus._utils._notes import Kind, Note
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

__all__ = ["diagnose"]


def diagnose(
    X: FloatArray,
    labels: pd.Index,
    *,
    prepared: FloatArray | None = None,
    skip: Collection[Kind] = (),
    row_labels: pd.Index | None = None,
    lags: int | None = 0,
    dated: bool = False,
    subjects: IndexArray | None = None,
    ordinal: BoolArray | None = None,
    suspect_factors: bool = False,
) -> list[Note]:
    """List what is wrong with a table, the most harmful first, but for the kinds in ``skip``.

    ``prepared`` holds its rows as the model leaves them, after any ``lags``; those are None if
    the order of the rows means nothing. Only ``dated`` rows are searched for a column that leads
    another. Both tables may hold NaN.
    A large table is judged by a sample of its rows, so a lone outlier in it can be missed.
    """
    # A code such as -99 would set off the other checks too, so it is reported alone.
    if "missing_code" not in skip and (codes := find_codes(X)):
        return [note_on_codes(codes, labels)]
    rows = X if prepared is None else prepared
    row_labels = pd.RangeIndex(len(X)) if row_labels is None else row_labels
    sums = None if "dependent_columns" in skip else note_on_sums(X, labels)
    notes: list[Note | None] = []
    given = Sample.of(X, labels, row_labels)
    tied = np.zeros(len(labels), dtype=bool)
    tied[given.columns] = "ties" not in skip and tied_columns(given.with_gaps())
    ordinal = np.zeros(len(labels), dtype=bool) if ordinal is None else ordinal
    findings = [find_ties(given, (tied & ~ordinal)[given.columns])]

    if subjects is not None:
        order = np.argsort(subjects, kind="stable")
        rows, row_labels = as_independent(rows, subjects)[order], row_labels[order]
    sample = given if rows is X else Sample.of(rows, labels, row_labels)
    if not sample.is_too_small and lags is not None:
        lead = find_lead(sample) if dated and not lags else None
        notes, sample = _check_order(rows, sample, labels, lags, subjects is None)
        notes = notes if any(notes) else [lead]
    # Smooth trends nearly add up by chance, but their steps do not.
    if sums and (lags or any(note and note.kind == "trend" for note in notes)):
        sums = sums if has_one_total(X) else note_on_sums(np.diff(X, axis=0), labels)
    if not sample.is_too_small:
        findings += _check_rows(sample, (tied | ordinal)[sample.columns], skip, suspect_factors)
    ranked = sorted(filter(None, findings), key=lambda finding: -finding.harm.overall)
    notes = [sums, *notes, *(finding.note for finding in ranked if finding.harm.is_noticeable)]
    return [note for note in notes if note and note.kind not in skip]


def _check_order(
    rows: FloatArray, sample: Sample, labels: pd.Index, lags: int, may_be_stacked: bool
) -> tuple[list[Note | None], Sample]:
    """Also return what is new in each row, for dependent rows would pass for factors or skew."""
    order = RowOrder.of(sample)
    if may_be_stacked and (blocks := Blocks.of(rows, sample.columns[order.suspects()])):
        return [blocks.note(sample.row_labels)], blocks.within(rows, labels, sample.row_labels)
    return [order.trend(lags), order.serial(lags)], order.innovations()


def _check_rows(
    sample: Sample, coarse: BoolArray, skip: Collection[Kind], suspect_factors: bool
) -> list[Finding | None]:
    shapes, spectrum = Shapes.of(sample, coarse), Spectrum.of(sample)
    return [
        None if "heavy_tails" in skip else find_heavy_tails(sample, shapes, spectrum),
        shapes.skew(),
        None if "factors" in skip else find_factors(spectrum, on_suspicion=suspect_factors),
    ]
