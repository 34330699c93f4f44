"""The rows as a chain sees them: a scatter matrix, drawn afresh if anything in them is unseen."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import linalg

from bagus._model._observations import Noise, row_precision
from bagus._utils._gaussian import fill_gaps
from bagus._utils._linalg import inverse
from bagus._utils._typing import FloatArray

_MOST_CELLS = 20_000_000
_ROUNDING = 1e-10


@dataclass(frozen=True)
class CompleteRows:
    """Normal rows with no gaps. Their mean is integrated out, which ``df`` allows for."""

    scatter: FloatArray
    df: float
    loadings = None

    def draw(self, precision: FloatArray, rng: np.random.Generator) -> CompleteRows:
        return self


@dataclass(frozen=True)
class LatentRows:
    """Rows ``location + (loadings @ z + e) / sqrt(weight)``, whose e have the graph's precision.

    Scores z and loadings are standard normal, weights are Gamma(tail_df / 2, rate tail_df / 2),
    and the location has a flat prior unless it is known to be zero. ``scatter`` is that of e.
    A row may be seen through ``noise``, and enters the scatter as many times as it ``counts``.
    """

    cells: FloatArray
    counts: FloatArray
    noise: Noise | None
    df: float
    assume_centered: bool
    tail_df: float
    location: FloatArray
    weights: FloatArray
    loadings: FloatArray | None
    scatter: FloatArray

    def draw(self, precision: FloatArray, rng: np.random.Generator) -> LatentRows:
        """Draw all that is unseen. The scores come last, and are integrated out until then."""
        n, p = self.cells.shape
        marginal = (
            precision if self.loadings is None else row_precision(precision, self.loadings)[0]
        )
        seen, level_known, n_hidden = marginal, marginal, 0
        if self.noise is not None:
            covariance, n_hidden = inverse(marginal), self.noise.n_hidden
            seen = self.noise.seen_precision(covariance)[0]
            level_known = inverse(covariance + self.noise.covariance) if n_hidden else seen
        root = linalg.cholesky(level_known, check_finite=False)
        rows = self._draw_gaps(seen, root, rng)
        weights, location, loadings = self.weights, self.location, self.loadings
        if np.isfinite(self.tail_df):
            distances = np.einsum("ij,ij->i", (rows - location) @ seen, rows - location)
            weights = rng.chisquare(self.tail_df + p - n_hidden, n) / (self.tail_df + distances)
        if not self.assume_centered:
            total = self.counts @ weights
            location = (self.counts * weights) @ rows / total
            location += _draw_normal(root, 1, rng)[0] / np.sqrt(total)
        errors = (rows - location) * np.sqrt(weights)[:, None]
        if self.noise is not None:
            errors = _draw_without_noise(errors, covariance, seen, rng)
        roots = np.sqrt(self.counts)[:, None]
        if loadings is not None:
            scores = _draw_scores(errors, precision, loadings, rng)
            loadings = _draw_loadings(errors * roots, precision, scores * roots, rng)
            errors -= scores @ loadings.T
        errors *= roots
        return replace(
            self, location=location, weights=weights, loadings=loadings, scatter=errors.T @ errors
        )

    def _draw_gaps(
        self, precision: FloatArray, root: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Draw whole rows, and move their gaps by the regression on what the seen cells differ."""
        incomplete = np.isnan(self.cells).any(axis=1)
        if not incomplete.any():
            return self.cells
        rows = self.cells.copy()
        noise = _draw_normal(root, incomplete.sum(), rng) / np.sqrt(self.weights[incomplete, None])
        rows[incomplete] = noise + fill_gaps(self.location, precision, rows[incomplete] - noise)
        return rows


Rows: TypeAlias = CompleteRows | LatentRows


def model_rows(
    cells: FloatArray,
    counts: FloatArray,
    *,
    assume_centered: bool,
    n_covariates: int,
    tail_df: float,
    weights: FloatArray,
    loadings: FloatArray | None,
    noise: Noise | None,
) -> Rows:
    """Model rows about their fitted location. The chain starts at the weights and loadings."""
    df, p = counts.sum() - n_covariates, cells.shape[1]
    if loadings is None and noise is None and np.isinf(tail_df) and not np.isnan(cells).any():
        weighted = cells * np.sqrt(counts)[:, None]
        return CompleteRows(weighted.T @ weighted, df - (not assume_centered))
    # Each row that one stands for has unseen parts of its own. Whole counts make that exact.
    copies = np.ceil(counts).astype(np.int64)
    if copies.sum() * p > max(_MOST_CELLS, 2 * cells.size):
        raise ValueError(
            f"The weights stand for {counts.sum():,.0f} rows, which are too many to draw the "
            "unseen parts of each. Use stability(), or scale them if they are a survey's."
        )
    cells, counts, weights = (a.repeat(copies, 0) for a in (cells, counts / copies, weights))
    start = np.zeros(p), weights, loadings, np.empty((0, 0))
    return LatentRows(cells, counts, noise, df, assume_centered, tail_df, *start)


def _draw_without_noise(
    rows: FloatArray, covariance: FloatArray, seen_precision: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Draw the rows of that covariance which lie behind those seen."""
    gain = seen_precision @ covariance
    sizes, axes = np.linalg.eigh(covariance - covariance @ gain)
    unknown = sizes > _ROUNDING
    root = axes[:, unknown] * np.sqrt(sizes[unknown])
    return rows @ gain + rng.standard_normal((len(rows), unknown.sum())) @ root.T


def _draw_normal(root: FloatArray, n: int, rng: np.random.Generator) -> FloatArray:
    """Draw n rows whose precision is ``root.T @ root``."""
    return linalg.solve_triangular(
        root, rng.standard_normal((n, len(root))).T, check_finite=False
    ).T


def _draw_regression(
    precision: FloatArray, linear: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Draw rows with that precision, and the means ``linear @ inverse(precision)``."""
    root = linalg.cholesky(precision, check_finite=False)
    means = linalg.cho_solve((root, False), linear.T, check_finite=False).T
    return means + _draw_normal(root, len(linear), rng)


def _draw_scores(
    rows: FloatArray, precision: FloatArray, loadings: FloatArray, rng: np.random.Generator
) -> FloatArray:
    pulled = precision @ loadings
    return _draw_regression(np.eye(loadings.shape[1]) + loadings.T @ pulled, rows @ pulled, rng)


def _draw_loadings(
    rows: FloatArray, precision: FloatArray, scores: FloatArray, rng: np.random.Generator
) -> FloatArray:
    # Along the scores' principal axes the factors' loadings are independent of each other.
    squares, axes = np.linalg.eigh(scores.T @ scores)
    linear, identity = (scores @ axes).T @ rows @ precision, np.eye(len(precision))
    rotated = [
        _draw_regression(square * precision + identity, pull[None], rng)
        for square, pull in zip(squares, linear, strict=True)
    ]
    return (axes @ np.vstack(rotated)).T
