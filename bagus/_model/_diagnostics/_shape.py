"""Checks on the shape of the distribution: skewed columns, heavy tails and outlying rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import betainccinv, ndtri

from bagus._model._diagnostics._factors import Spectrum
from bagus._model._diagnostics._finding import (
    LEVEL,
    Finding,
    count_of,
    discoveries,
    finding,
    worst_first,
)
from bagus._model._diagnostics._harm import Harm
from bagus._model._diagnostics._sample import Sample
from bagus._model._observations import NormalScores
from bagus._utils._notes import Option
from bagus._utils._typing import BoolArray, FloatArray

_QUANTILES = (np.arange(20) + 0.5) / 20
# The standard error of the log ratio of the tails, times the root of n. It is about 1.7 for
# normal values, and this for Student's t with 3 degrees of freedom, which must not pass for skew.
_TAIL_RATIO_ERROR = 2.4
_LEAST_TAIL_RATIO = 1.6
_LARGEST_TAIL_RATIO = 100.0
# A row this many times beyond the limit may be an error, and is named whatever its harm.
_GROSS = 2.0
# Mahalanobis distances cost too much beyond this many columns.
_MOST_WHITENED = 128


@dataclass(frozen=True)
class Shapes:
    """The log of each column's upper tail over its lower, and whether that makes it ``skewed``.

    The shape of a ``coarse`` column is that of its few levels, and is not judged.
    """

    sample: Sample
    log_tail_ratio: FloatArray
    skewed: BoolArray
    coarse: BoolArray

    @classmethod
    def of(cls, sample: Sample, coarse: BoolArray) -> Shapes:
        # Quantiles, as one outlier decides a third moment; their averages, as values may be tied.
        ordered = np.array(sample.with_gaps().T, order="C")
        ordered.sort()
        places = (sample.counts[:, None] * _QUANTILES - 1e-9).astype(int)
        places[:, 10:] = sample.counts[:, None] - 1 - places[:, 9::-1]
        quantiles = np.take_along_axis(ordered, places, axis=1)
        two_valued = ((quantiles == quantiles[:, :1]) | (quantiles == quantiles[:, -1:])).all(1)
        coarse = coarse | two_valued
        centre = quantiles[:, 5:15].mean(axis=1)
        upper, lower = quantiles[:, -2:].mean(axis=1) - centre, centre - quantiles[:, :2].mean(1)
        floor = (upper + lower) / _LARGEST_TAIL_RATIO + 1e-9
        log_ratio = np.log(np.maximum(upper, floor) / np.maximum(lower, floor)) * ~coarse
        skewed = discoveries(log_ratio * np.sqrt(sample.counts) / _TAIL_RATIO_ERROR)
        skewed &= np.abs(log_ratio) > np.log(_LEAST_TAIL_RATIO)
        return cls(sample, log_ratio, skewed, coarse)

    def skew(self) -> Finding | None:
        if not self.skewed.any():
            return None
        sizes = np.abs(self.log_tail_ratio)
        note = finding(
            "skew",
            f"Skew: in {count_of(self.skewed.sum(), 'column')} "
            f"({worst_first(self.sample.labels, self.skewed, sizes)}) one tail is typically "
            f"{np.exp(np.median(sizes[self.skewed])):.1f} times as long as the other. That bends "
            "the relations between columns, which hides edges and adds false ones.",
            "Take logarithms, or use ranks with {option}.",
            Option("nonparanormal", True),
        )
        values, mended = self.sample.values, self.sample.values.copy()
        cells = self.sample.with_gaps()[:, self.skewed]
        mended[:, self.skewed] = np.nan_to_num(NormalScores(cells)(cells))
        return Finding(note, Harm.of_change(values, mended))


def find_heavy_tails(sample: Sample, shapes: Shapes, spectrum: Spectrum) -> Finding | None:
    """Look for rows further out than any of so many normal rows should be."""
    judged = ~(shapes.skewed | shapes.coarse)
    if shapes.skewed.sum() >= judged.sum():  # Then the long tails are the skew's.
        return None
    values = sample.values if judged.all() else sample.values[:, judged]
    squares = values**2
    excess = np.maximum(
        _cell_excess(squares, sample.counts[judged]), _row_excess(sample, values, squares, spectrum)
    )
    outlying = excess > 1
    if not outlying.any():
        return None
    names = worst_first(sample.row_labels[sample.positions], outlying, excess)
    row, column = np.unravel_index(np.argmax(squares * outlying[:, None]), squares.shape)
    note = finding(
        "heavy_tails",
        f"Heavy tails or outliers: {count_of(outlying.sum(), 'row')} of the {len(values):,} "
        f"checked ({names}) {'lies' if outlying.sum() == 1 else 'lie'} further out than normal "
        f"rows would, by up to {abs(values[row, column]):.1f} standard deviations in the column "
        f"{sample.labels[judged].tolist()[column]!r}. A few such rows can make or hide an edge.",
        "Check them for errors, or give them less weight with {option}.",
        Option("heavy_tails", True),
    )
    without = (values - values[~outlying].mean(axis=0)) * ~outlying[:, None]
    harm = Harm.of_change(values, without)
    # Rows whose size varies add to the variance of every correlation, though few of them stand out.
    p = values.shape[1]
    products = np.mean(squares.sum(axis=1) ** 2 - np.sum(squares**2, axis=1))
    if_normal = p * (p - 1) + 2 * max(spectrum.sum_of_squares - len(judged), 0)
    noise = float(np.sqrt(max(products / max(if_normal, 1) - 1, 0)))
    worst = np.inf if excess.max() > _GROSS else max(harm.worst, noise)
    return Finding(note, Harm(max(harm.overall, noise), worst))


def _cell_excess(squares: FloatArray, counts: FloatArray) -> FloatArray:
    """Return each row's largest square, over the limit that Grubbs's test sets."""
    sizes, which = np.unique(counts, return_inverse=True)
    limits = (sizes - 1) * betainccinv(0.5, sizes / 2 - 1, LEVEL / counts.sum())
    return (squares / limits[which]).max(axis=1)


def _row_excess(
    sample: Sample, values: FloatArray, squares: FloatArray, spectrum: Spectrum
) -> FloatArray:
    """Return each row's squared distance from the mean, over the limit for normal rows."""
    n, p = values.shape
    z = -ndtri(LEVEL / n)
    # A weighted sum of chi-squares has a normal part, and an exponential one from its top weight.
    limit = p + z * np.sqrt(2 * spectrum.sum_of_squares) + z**2 * spectrum.eigenvalues[0]
    excess = squares.sum(axis=1) / limit
    if sample.seen is not None or p > min(n / 2, _MOST_WHITENED):
        return excess
    # Wilks's test also finds the rows that are ordinary but for breaking a correlation.
    scatter = values.T @ values + 1e-8 * n * np.eye(p)
    inverse_root, _ = linalg.lapack.dtrtri(np.linalg.cholesky(scatter), lower=True)
    whitened = values @ inverse_root.T
    leverage = np.einsum("ij,ij->i", whitened, whitened) * n / (n - 1)
    limit = betainccinv(p / 2, (n - p - 1) / 2, LEVEL / n)
    # As odds, a leverage is the row's squared distance from the others.
    return np.maximum(excess, leverage / np.maximum(1 - leverage, 1e-12) * (1 - limit) / limit)
