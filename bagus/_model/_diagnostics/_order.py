"""Checks on the order of the rows: trends, and dependence on the row before."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bagus._model._diagnostics._finding import LEVEL, count_of, discoveries, finding, worst_first
from bagus._model._diagnostics._sample import Sample
from bagus._utils._notes import Note, Option
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

# Weaker dependence than this, in one column or on average, does a graph no harm.
_LEAST_OWN, _LEAST_MEAN = 0.2, 0.1
# A random walk's n (1 - autocorrelation) is below the first 5 times in 6, and the second 99 in 100.
_USUAL_WALK, _ANY_WALK = 8.5, 20.0
_PERSISTENT = 0.96
# Dependence in more than this share of the columns is taken to be in all.
_THE_RULE = 0.25
# The share of a column's variance that a straight line must explain to count as a trend.
_LEAST_SLOPE_SHARE = 0.2


@dataclass(frozen=True)
class RowOrder:
    """Each column's lag-one ``autocorrelation``, and if it is ``dependent`` or ``trending``."""

    sample: Sample
    autocorrelation: FloatArray
    dependent: BoolArray
    trending: BoolArray

    @classmethod
    def of(cls, sample: Sample) -> RowOrder:
        autocorrelation, dependent = _autocorrelation(sample)
        trending = _slopes(sample, autocorrelation)
        if dependent.any():
            trending |= _wanders(sample, autocorrelation, dependent)
        return cls(sample, autocorrelation, dependent, trending)

    def suspects(self) -> IndexArray:
        """Return the columns that depend on the order, the strongest first, or all if many do."""
        marked = self.dependent | self.trending
        order = np.argsort(-self.autocorrelation, kind="stable")
        return order if marked.mean() > _THE_RULE else order[marked[order]]

    def trend(self, lags: int) -> Note | None:
        if not self.trending.any():
            return None
        return finding(
            "trend",
            f"Trends: the level drifts from the first row to the last in "
            f"{self._evidence(self.trending)}. Columns that drift look related even if they are "
            "not, so their edges may be spurious.",
            "Fit the differences between rows (for prices, the returns), drop a column that only "
            "counts the rows, or set {option}.",
            Option("lags", lags + 1),
        )

    def serial(self, lags: int) -> Note | None:
        marked = self.dependent & ~self.trending
        # A few among many trending columns would only repeat that note.
        if marked.sum() <= self.trending.sum() / 10:
            return None
        return finding(
            "serial",
            f"Serial dependence: a row depends on the one before it in {self._evidence(marked)}. "
            "Such rows hold less evidence than their number suggests, which adds false edges.",
            "If they are in time order, set {option}. If they are grouped by person or batch, give "
            "those as subjects=.",
            Option("lags", lags + 1),
        )

    def innovations(self) -> Sample:
        """Return the part of each row that the row before does not predict."""
        sample, marked = self.sample, self.dependent | self.trending
        if not marked.any():
            return sample
        # Where dependence is the rule, the columns that fell short of significance have it too.
        slopes = np.where(marked | (marked.mean() > _THE_RULE), self.autocorrelation, 0)
        later = np.flatnonzero(np.diff(sample.positions) == 1) + 1
        values = sample.with_gaps()
        cells = values[later] - np.where(slopes == 0, 0, slopes * values[later - 1])
        return Sample.standardised(
            cells, sample.labels, sample.columns, sample.positions[later], sample.row_labels
        )

    def _evidence(self, marked: BoolArray) -> str:
        names = worst_first(self.sample.labels, marked, np.abs(self.autocorrelation))
        typical = np.quantile(self.autocorrelation[marked], 0.5, method="nearest")
        return (
            f"{count_of(marked.sum(), 'column')} ({names}), where neighbouring rows typically "
            f"have a correlation of {typical:.2f}"
        )


def find_lead(sample: Sample) -> Note | None:
    """Test each column against every other's last value, by White's errors and Bonferroni."""
    later = np.flatnonzero(np.diff(sample.positions) == 1) + 1
    now, before = sample.values[later], sample.values[later - 1]
    z_scores = np.abs(before.T @ now) / np.sqrt((before**2).T @ now**2).clip(1e-300)
    np.fill_diagonal(z_scores, 0)
    if z_scores.max() < -ndtri(LEVEL / 2 / z_scores.size):
        return None
    leader, follower = sample.labels[list(np.unravel_index(z_scores.argmax(), z_scores.shape))]
    return finding(
        "serial",
        f"Serial dependence: {follower!r} depends on {leader!r} in the row before. Columns that "
        "follow one leader look joined to each other.",
        "Set {option}.",
        Option("lags", 1),
    )


def _autocorrelation(sample: Sample) -> tuple[FloatArray, BoolArray]:
    """Return the lag-one autocorrelations, and mark those that are significant and matter."""
    values, seen = sample.values, sample.seen
    adjacent = (np.diff(sample.positions) == 1).astype(float)
    products, squares = values[1:] * values[:-1], values**2
    if seen is None:
        pairs = np.full(values.shape[1], adjacent.sum())
        energy = (np.append(adjacent, 0) + np.append(0, adjacent)) @ squares
    else:
        both = seen[1:] & seen[:-1]
        pairs, energy = adjacent @ both, adjacent @ ((squares[1:] + squares[:-1]) * both)
    # Burg's estimate, which stays within [-1, 1] and is near 1 for a smooth column of any length.
    autocorrelation = 2 * (adjacent @ products) / np.maximum(energy, 1e-300)
    unbiased = autocorrelation + 1 / sample.counts
    by_row = adjacent * (products.sum(axis=1) + np.sum(pairs / sample.counts) / adjacent.sum())

    # Two outliers side by side are no evidence, so large products widen the standard error.
    products *= products
    spread = adjacent @ products / np.maximum(pairs, 1) / (1 + 2 * autocorrelation**2)
    z_scores = unbiased * np.sqrt(pairs / np.maximum(spread, 1))
    dependent = discoveries(z_scores) & (np.abs(autocorrelation) > _LEAST_OWN)

    # Summing within rows first makes this test hold however the columns are correlated.
    pooled = abs(by_row.sum()) > -ndtri(LEVEL / 2) * np.linalg.norm(by_row)
    if pooled and abs(unbiased.mean()) > _LEAST_MEAN:
        along = np.sign(unbiased.mean()) * z_scores
        dependent |= (along >= min(2, np.median(along))) & (np.abs(unbiased) > _LEAST_MEAN)
    return autocorrelation, dependent


def _slopes(sample: Sample, autocorrelation: FloatArray) -> BoolArray:
    """Mark the columns that follow a straight line, allowing for dependence about that line."""
    time = sample.positions - sample.positions.mean()
    if sample.seen is None:
        spread = time @ time
    else:
        spread = time**2 @ sample.seen - (time @ sample.seen) ** 2 / sample.counts
    share = np.minimum((time @ sample.values) ** 2 / (spread * sample.counts), 1 - 1e-12)
    # What is left about a fitted line looks less dependent than it is.
    left = np.clip((autocorrelation - share) / (1 - share), 0, 1)
    left = np.minimum(left * (1 + 12 / sample.counts), 1)
    effective = (sample.counts - 3) * (1 - left) / (1 + left)
    significant = discoveries(np.sqrt(-effective * np.log1p(-share)))
    return significant & (share > _LEAST_SLOPE_SHARE)


def _wanders(sample: Sample, autocorrelation: FloatArray, dependent: BoolArray) -> BoolArray:
    """Mark the columns that cannot be told from a random walk, as in Sargan and Bhargava's test."""
    reversion = sample.n_rows * (1 - autocorrelation)
    walks = dependent & (reversion < _ANY_WALK)
    # Among many stationary columns a few pass by chance, so a minority needs stronger evidence.
    if np.median(reversion[dependent]) < _USUAL_WALK:
        return walks
    return walks & (autocorrelation > _PERSISTENT)
