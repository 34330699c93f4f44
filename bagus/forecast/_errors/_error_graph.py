"""How the errors of many series move together: BAGUS with factors, tuned on held-out times."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from bagus._estimators import Bagus, SparseBagus
from bagus._kernels.dense import decaying_sums
from bagus._model._default_prior import LEAST_RATIO, spike_beyond_chance
from bagus._model._prior import spike_width
from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._messages import collecting_warnings
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._errors._factor_covariance import FactorCovariance

FEWEST_ERRORS = 12
MOST_DENSE = 500  # series; more go to the sparse solver
_STRENGTHS, _FACTORS = (4.0, 2.0, 1.0, 0.5, 0.25), (1, 2, 4, 8, 16)
_RATIO, _RIDGE = 5.0, 0.005
_MARGIN = 1.15  # on a sparse fit's spike, whose slab would make an edge of any pair that passed
_ROUGH: dict[str, Any] = {"standardize": False, "tol": 0.01, "max_iter": 30}
_FOLDS, _CLEAR_GAIN = 4, 2.0  # the latter in standard errors
_DECAY, _PRIOR_SIZES, _CLIPPED = 0.99, 20, 4.0
_DF = 30  # Times count as under Student's t, so that a few wild ones do not set the graph.
_ROWS_A_COMPONENT = 20  # More components would learn the seasons that the ensembles have missed.
_PRIOR_ERRORS = 5  # the weight of the usual loading, for a series with gaps


class ErrorGraph(NamedTuple):
    covariance: FactorCovariance
    estimator: Bagus | SparseBagus | None  # None if too few times are shared to fit one

    @property
    def is_empty(self) -> bool:
        loadings, precision = self.covariance.loadings, self.covariance.precision
        return not loadings.any() and precision.nnz == len(loadings)


def error_sizes(errors: FloatArray) -> FloatArray:
    """Give each error's expected size, from those around it; zero if a series has none."""
    usual, known = mean_of_known(np.abs(errors)), 1.0 * ~np.isnan(errors)
    sizes = np.nan_to_num(np.minimum(np.abs(errors), 2 * _CLIPPED * usual))
    local = (_two_sided(sizes) + _PRIOR_SIZES * usual) / (_two_sided(known) + _PRIOR_SIZES)
    local *= np.sqrt(np.pi / 2)  # from a normal error's mean size to its deviation
    return local * np.sqrt(mean_of_known(winsorised(standardised(errors, local)) ** 2))


def _two_sided(rows: FloatArray) -> FloatArray:
    """Sum the rows around each, with weights that fade."""
    before, after = (decaying_sums(x[None].copy(), _DECAY, 1)[0, 1:] for x in (rows, rows[::-1]))
    return before + after[::-1] - rows


def standardised(errors: FloatArray, sizes: FloatArray) -> FloatArray:
    return errors / np.where(sizes > 0, sizes, np.nan)


def winsorised(scores: FloatArray, limit: float = _CLIPPED) -> FloatArray:
    """Limit what one series can say, but let through a shock that most of a row shares."""
    usual = np.fmax(median_of_known(np.abs(scores), axis=1), 1)
    limits = limit * np.where(np.sum(~np.isnan(scores), axis=1) > 2, usual, 1)[:, None]
    return np.clip(scores, -limits, limits)


def error_graph(errors: FloatArray, names: pd.Index | None = None) -> ErrorGraph:
    """Fit to errors by time and series. The covariance is of the errors over their sizes."""
    rows, known = training_rows(errors)
    if len(rows) < FEWEST_ERRORS or rows.any(axis=0).sum() < 2:
        return ErrorGraph(FactorCovariance.identity(errors.shape[1]), None)
    return fit_graph(rows, *_tuned(rows, known), names=names)


def training_rows(errors: FloatArray) -> tuple[FloatArray, BoolArray]:
    rows, known = complete_rows(standardised(errors, error_sizes(errors)))
    return unit_columns(rows / np.sqrt(_DF + np.sum(rows**2, axis=1, keepdims=True))), known


def complete_rows(scores: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Keep the times that most series have. Fill their gaps by a regression on the row's mean.

    The seeded noise that is added keeps the filled cells from overstating the correlations.
    """
    known = ~np.isnan(scores)
    kept = known.sum(axis=1) > max(known.any(axis=0).sum() / 2, 1)
    scores, known = np.nan_to_num(winsorised(scores[kept])), known[kept]
    if not known.all():
        others = scores.sum(axis=1, keepdims=True) - scores
        others /= np.maximum(known.sum(axis=1, keepdims=True) - known, 1)
        products, squares = (others * scores).sum(axis=0), (others**2 * known).sum(axis=0)
        prior = _PRIOR_ERRORS * np.mean(others**2) + 1e-300
        slopes = (products + prior * products.sum() / (squares.sum() or 1)) / (squares + prior)
        left = np.sqrt(np.maximum(1 - np.mean((slopes * others) ** 2, axis=0), 0.01))
        noise = np.random.default_rng(0).standard_normal(scores.shape)
        scores = np.where(known, scores, (slopes * others + left * noise) * known.any(axis=0))
    return unit_columns(scores), known


def unit_columns(rows: FloatArray) -> FloatArray:
    sizes = np.sqrt(mean_of_known(rows**2))
    return rows / np.where(sizes > 0, sizes, 1)


def fit_graph(
    rows: FloatArray,
    n_factors: int,
    strength: float,
    *,
    ridge: float = _RIDGE,
    names: pd.Index | None = None,
) -> ErrorGraph:
    """Fit to complete rows of unit size. A dense fit's spike is ``strength`` noise levels."""
    n, k = rows.shape
    v0, tau = spike_width(strength, n, k), ridge * n / 2
    estimator: Bagus | SparseBagus
    with collecting_warnings([]):  # Twin series, or a rough fit, do a forecast no harm.
        if k <= MOST_DENSE:
            estimator = Bagus(v0, _RATIO * v0, tau=tau, n_factors=n_factors, **_ROUGH)
            estimator.fit_covariance(pd.DataFrame(rows.T @ rows / n, names, names), n)
            loadings = np.asarray(estimator.loadings_)
        else:
            loadings, left = _principal_components(rows, n_factors)
            estimator = _sparse_fit(pd.DataFrame(left, columns=names), tau)
    precision = sparse.csc_array(estimator.sparse_precision_)
    return ErrorGraph(FactorCovariance(loadings, precision), estimator)


def _principal_components(rows: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """Give the loadings, less what noise alone would add to them, and the rows that they leave."""
    n, k = rows.shape
    if not count:
        return np.zeros((k, 0)), rows
    scores, sizes, directions = randomized_svd(rows, count, random_state=0)
    left = rows - scores * sizes @ directions
    variances = np.maximum(sizes**2 - np.sum(left**2) / (n - count), 0) / n
    return directions.T * np.sqrt(variances), left * np.sqrt(n / (n - count))


def _sparse_fit(rows: pd.DataFrame, tau: float) -> SparseBagus:
    """Take the widest spike that few pairs pass by chance, and whose graph fits in memory."""
    variances = np.mean(rows.to_numpy() ** 2, axis=0) + _RIDGE
    v0 = spike_beyond_chance(1.0, len(rows), variances) / _MARGIN
    options: dict[str, Any] = _ROUGH | {"assume_centered": True, "adapt": False, "progress": False}
    while True:
        try:
            return SparseBagus(v0, LEAST_RATIO * v0, tau=tau, **options).fit(rows)
        except MemoryError:
            if (v0 := v0 / 1.5) * len(rows) < 0.1:  # No pair is left that could fill it.
                raise


def _tuned(rows: FloatArray, known: BoolArray) -> tuple[int, float]:
    """Choose the factors and the prior under which half the series best predict the other half.

    Unless that clearly beats no prediction, the choice is the prior that leaves no edges.
    """
    (n, k), rng = rows.shape, np.random.default_rng(0)
    folds = np.array_split(np.arange(n), _FOLDS)
    halves = [rng.permutation(k) < k / 2 for _ in range(2 * _FOLDS)]

    @cache
    def gains(n_factors: int, strength: float) -> FloatArray:
        by_time = np.zeros(n)
        for number, fold in enumerate(folds):
            covariance = _rough_fit(np.delete(rows, fold, axis=0), n_factors, strength)
            for seen in (x for half in halves[number::_FOLDS] for x in (half, ~half)):
                misses = rows[fold] - covariance.filled(np.where(seen, rows[fold], np.nan))
                by_time[fold] += (np.abs(rows[fold]) - np.abs(misses)) * known[fold] @ ~seen
        return by_time

    def is_clear(by_time: FloatArray) -> bool:
        return bool(by_time.sum() > _CLEAR_GAIN * by_time.std() * np.sqrt(n))

    n_factors, strength, is_dense = 0, _STRENGTHS[1], k <= MOST_DENSE
    for weaker in _STRENGTHS[2:] if is_dense else ():
        if gains(0, weaker).sum() <= gains(0, strength).sum():
            break
        strength = weaker
    # A factor can hide edges, so it must earn its place. What it leaves may want a stronger prior.
    most = min(k, n) / 4 if is_dense else n / _ROWS_A_COMPONENT
    for count in (each for each in _FACTORS if each <= most):
        strengths = {strength, min(2 * strength, _STRENGTHS[1])}
        best = max(sorted(strengths), key=lambda x: gains(count, x).sum())
        if not is_clear(gains(count, best) - gains(n_factors, strength)):
            break
        n_factors, strength = count, best
    return (n_factors, strength) if is_clear(gains(n_factors, strength)) else (0, _STRENGTHS[0])


def _rough_fit(rows: FloatArray, n_factors: int, strength: float) -> FactorCovariance:
    """With many series, the factors are tried with no graph beside them."""
    if rows.shape[1] <= MOST_DENSE:
        return fit_graph(rows, n_factors, strength).covariance
    loadings, left = _principal_components(rows, n_factors)
    precisions = 1 / (np.mean(left**2, axis=0) + _RIDGE)
    return FactorCovariance(loadings, sparse.csc_array(sparse.diags(precisions)))
