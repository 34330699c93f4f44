"""Cheap checks that rows are independent and normal, and the option that cures each failure."""

from collections.abc import Collection

import pandas as pd

from bagus._model._diagnostics._factors import Spectrum, find_factors
from bagus._model._diagnostics._order import RowOrder
from bagus._model._diagnostics._sample import Sample
from bagus._model._diagnostics._shape import Shapes, find_heavy_tails
from bagus._utils._notes import Kind, Note
from bagus._utils._typing import FloatArray

__all__ = ["diagnose"]


def diagnose(
    rows: FloatArray,
    labels: pd.Index,
    *,
    skip: Collection[Kind] = (),
    row_labels: pd.Index | None = None,
    lags: int = 0,
) -> list[Note]:
    """List what is wrong with the rows, which may hold NaN, but for the kinds in ``skip``.

    ``lags`` have already been taken out of the rows.
    A large table is judged by a sample of its rows, so a lone outlier in it can be missed.
    """
    sample = Sample.of(rows, labels, row_labels)
    if sample.is_too_small:
        return []
    order = RowOrder.of(sample)
    findings = [order.trend(lags), order.serial(lags)]
    # Dependent rows would pass for factors or skew, so the rest is asked of what is new in each.
    sample = order.innovations()
    if not sample.is_too_small:
        shapes, spectrum = Shapes.of(sample), Spectrum.of(sample)
        if "heavy_tails" not in skip:
            findings.append(find_heavy_tails(sample, shapes, spectrum))
        findings.append(shapes.skew())
        if "factors" not in skip:
            findings.append(find_factors(spectrum))
    return [finding for finding in findings if finding and finding.kind not in skip]
