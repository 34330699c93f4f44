"""Normal scores: of the ranks for skewed columns, and of the levels for ordinal ones."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from bagus._model._observations._ordinal import Levels
from bagus._utils._typing import BoolArray, FloatArray

# Smooth scores have this many knots times the cube root of the rows, as a histogram has bins, and
# leave this many rows beyond each of the last.
_KNOTS, _IN_A_TAIL = 1.3, 4
_FEWEST_TO_SMOOTH = 20
_FAR = 50.0  # beyond any range, and short of overflow


class NormalScores:
    """Maps columns to a standard normal, through their distribution in the training rows.

    The ``ordinal`` columns get the scores of their `Levels`. The others get those of their ranks
    if ``ranked``, and otherwise stay as they are.

    The ``smooth`` columns get them at a few knots only, with tails that grow as a logarithm does.
    That map has a slope everywhere, so the columns themselves have a density. It is kept only for
    a column that it describes better than a normal distribution does, by Akaike's criterion.
    """

    def __init__(
        self,
        X: FloatArray,
        counts: FloatArray | None = None,
        ordinal: BoolArray | None = None,
        ranked: bool = True,
        smooth: BoolArray | None = None,
    ) -> None:
        self.knots: dict[int, tuple[FloatArray, FloatArray]] = {}
        self.smooth_knots: dict[int, tuple[FloatArray, FloatArray]] = {}
        self._ranges: dict[int, FloatArray] = {}
        self.levels: dict[int, Levels] = {}
        for j, column in enumerate(X.T):
            is_ordinal = ordinal is not None and ordinal[j]
            if not (is_ordinal or ranked or (smooth is not None and smooth[j])):
                continue
            seen = ~np.isnan(column)
            values, which = np.unique(column[seen], return_inverse=True)
            totals = np.bincount(which, None if counts is None else counts[seen]).astype(float)
            scores = ndtri((np.cumsum(totals) - (totals - 1) / 2) / (totals.sum() + 1))
            if not (is_ordinal or ranked):
                if (knots := _smooth_knots(values, scores, totals)) is not None:
                    self.smooth_knots[j], self._ranges[j] = knots, values[[0, -1]]
            elif not len(values):
                self.knots[j] = np.zeros(1), np.zeros(1)
            elif is_ordinal:
                self.levels[j] = Levels.of(totals)
                self.knots[j] = values, self.levels[j].scores
            else:
                self.knots[j] = values, scores

    def __call__(self, X: FloatArray) -> FloatArray:
        """Interpolate between the knots. Beyond them only smooth scores move. NaN stays NaN."""
        scores = np.array(X, order="C")
        for j, knots in self.knots.items():
            scores[:, j] = np.interp(X[:, j], *knots)
        for j, knots in self.smooth_knots.items():
            scores[:, j] = _smooth_scores(X[:, j], *knots)[0]
        scores[np.isnan(X)] = np.nan
        return scores

    def log_slopes(self, X: FloatArray) -> FloatArray:
        """Return the log of the smooth scores' derivative in each cell, and zero for the others."""
        slopes = np.zeros(X.shape)
        for j, knots in self.smooth_knots.items():
            slopes[:, j] = _smooth_scores(X[:, j], *knots)[1]
        return slopes

    def inverse(self, scores: FloatArray, X: FloatArray) -> FloatArray:
        """Return the values that have these scores, within those of the training rows or of X."""
        values = scores.copy()
        for j, (at, of) in (self.knots | self.smooth_knots).items():
            values[:, j] = np.interp(scores[:, j], of, at)
        for j, (at, of) in self.smooth_knots.items():
            beyond, slopes = (
                scores[:, j] - scores[:, j].clip(of[0], of[-1]),
                np.diff(of) / np.diff(at),
            )
            steps = np.sinh(beyond.clip(-_FAR, _FAR)) / np.where(beyond < 0, slopes[0], slopes[-1])
            seen = np.r_[self._ranges[j], X[:, j]]
            values[:, j] = np.clip(values[:, j] + steps, np.nanmin(seen), np.nanmax(seen))
        return values


def _smooth_scores(x: FloatArray, at: FloatArray, of: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the scores, and the logs of their derivatives."""
    slopes = (np.diff(of) / np.diff(at))[np.searchsorted(at[1:-1], x)]
    beyond = slopes * (x - x.clip(at[0], at[-1]))
    return np.interp(x, at, of) + np.arcsinh(beyond), np.log(slopes / np.hypot(1, beyond))


def _smooth_knots(
    values: FloatArray, scores: FloatArray, totals: FloatArray
) -> tuple[FloatArray, FloatArray] | None:
    if (n := totals.sum()) < _FEWEST_TO_SMOOTH:
        return None
    wanted = np.linspace(1, -1, round(_KNOTS * n ** (1 / 3))) * ndtri(_IN_A_TAIL / n)
    places = np.unique(np.interp(wanted, scores, np.arange(len(scores))).round().astype(np.intp))
    if len(places) < 3:
        return None
    knots = values[places], scores[places]
    smoothed, log_slopes = _smooth_scores(values, *knots)
    variances = [np.cov(a, aweights=totals, bias=True) for a in (values, smoothed)]
    gain = totals @ log_slopes + n / 2 * np.log(variances[0] / variances[1])
    return knots if gain > len(places) - 2 else None
