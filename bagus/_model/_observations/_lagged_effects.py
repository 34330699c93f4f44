"""Which columns' past predicts which: a sparse vector autoregression.

Each column keeps its own lags and the covariates, with no penalty. The other columns' lags enter
under the spike-and-slab prior, whose share of edges is learnt (empirical Bayes), and those that
stay are refitted by least squares.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bagus._model._observations._subjects import less_means, nickell_overlaps
from bagus._model._selection import RowContext, Selection
from bagus._model._sparse_regression import elimination_path, in_slab
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

# Of more lagged values than this, or than the rows can bear, the most promising are tried.
_MOST_CANDIDATES, _ROWS_PER_CANDIDATE = 60, 4
# A random walk's squared steps sum to about ten times its variance, however long it is.
_WANDERING, _SPURIOUS = 40.0, 2.0
_ROUNDS = 6
_ROUNDING = 1e-10


@dataclass(frozen=True)
class LaggedEffects:
    """``coefficients`` and ``probability`` are lags x targets x sources, with zero diagonals.

    A source's missing value is taken from its ``autocorrelation`` with the row before.
    """

    coefficients: FloatArray
    probability: FloatArray
    centre: FloatArray
    autocorrelation: FloatArray

    def __call__(self, X: FloatArray, context: RowContext) -> FloatArray:
        """Return what the other columns' past adds to each cell."""
        filled = _filled(X, context, self.centre, self.autocorrelation) - self.centre
        past = np.hstack([context.lagged(filled, lag + 1) for lag in range(len(self.coefficients))])
        return past @ np.hstack(list(self.coefficients)).T


def _filled(
    X: FloatArray, context: RowContext, centre: FloatArray, autocorrelation: FloatArray
) -> FloatArray:
    gaps = np.isnan(X)
    if not gaps.any():
        return X
    level = centre if context.subjects is None else context.subject_means(X, centre)
    expected = level + autocorrelation * np.nan_to_num(context.lagged(X, 1) - level)
    return np.where(gaps, expected, X)


@dataclass(frozen=True)
class _Equation:
    """One target's sums of products: with itself, its ``n_free`` own terms, then its candidates."""

    target: int
    terms: IndexArray  # places among all lags of all columns, and then the covariates
    n_free: int
    sums: FloatArray
    n_rows: float
    inflation: FloatArray  # of each candidate's sampling variance, by uneven errors

    def less(self, bias: FloatArray) -> _Equation:
        """Take each term's bias from its product with the target."""
        if not bias.any():
            return self
        sums = self.sums.copy()
        sums[0, 1:] = sums[1:, 0] = sums[0, 1:] - bias[self.terms]
        # The errors' sum of squares must not change by that.
        sums[0, 0] += _explained(sums) - _explained(self.sums)
        return replace(self, sums=sums)

    @cached_property
    def path(self) -> FloatArray:
        """The candidates' `elimination_path`, once the free terms are regressed out."""
        sums, free = self.sums, np.arange(1, self.n_free + 1)
        rest = np.delete(np.arange(len(sums)), free)
        left = sums[np.ix_(rest, rest)] - sums[np.ix_(rest, free)] @ _solve(sums, free, rest)
        usable = left.diagonal() > _ROUNDING * sums.diagonal()[rest]
        if not usable[0] or usable.sum() < 2:
            return np.full((1, len(self.inflation)), np.inf)
        sizes = np.sqrt(left.diagonal()[usable])
        products = left[np.ix_(usable, usable)] / np.outer(sizes, sizes)
        steps = elimination_path(products, self.n_rows - self.n_free, self.inflation[usable[1:]])
        path = np.full((len(steps), len(self.inflation)), np.inf)
        path[:, usable[1:]] = steps
        return path

    def coefficients(self, chosen: BoolArray) -> FloatArray:
        """Refit the free terms and the ``chosen`` candidates by least squares."""
        kept = np.r_[np.ones(self.n_free, dtype=bool), chosen]
        slopes = np.zeros(len(kept))
        slopes[kept] = _solve(self.sums, np.flatnonzero(kept) + 1, np.zeros(1, np.intp))[:, 0]
        return slopes


def _solve(sums: FloatArray, predictors: IndexArray, responses: IndexArray) -> FloatArray:
    """Solve the normal equations, whatever the predictors' units, and though some may repeat."""
    sizes = np.sqrt(sums.diagonal()[predictors].clip(1e-300))[:, None]
    gram = sums[np.ix_(predictors, predictors)] / sizes / sizes.T
    return np.linalg.lstsq(gram, sums[np.ix_(predictors, responses)] / sizes, 1e-12)[0] / sizes


def _explained(sums: FloatArray) -> float:
    return float(sums[0, 1:] @ _solve(sums, np.arange(1, len(sums)), np.zeros(1, np.intp))[:, 0])


@dataclass(frozen=True)
class _Design:
    """The chosen rows' cells, their ``terms`` as in `_Equation`, and their own lags' ``errors``."""

    cells: FloatArray
    terms: FloatArray
    errors: FloatArray
    weights: FloatArray
    subjects: IndexArray | None
    intercept: bool
    lags: int

    def centred(self, table: FloatArray, kept: BoolArray | slice = slice(None)) -> FloatArray:
        """Take out the mean, or each subject's, and multiply by the roots of the weights."""
        table, weights = table[kept], self.weights[kept]
        if self.subjects is not None:
            table = less_means(table, self.subjects[kept], weights)
        elif self.intercept:
            table = table - mean_of_known(table, counts=weights)
        return np.nan_to_num(table) * np.sqrt(weights)[:, None]

    def equations(self) -> list[_Equation]:
        p, lags, seen = self.cells.shape[1], self.lags, ~np.isnan(self.errors)
        cells, terms, errors = map(self.centred, (self.cells, self.terms, self.errors))
        past = terms[:, : p * lags]
        # White's variance of each product, so that two outliers in a row make no edge.
        white = (past**2 / self.weights[:, None]).T @ errors**2
        variances = np.sum(errors**2, axis=0) / (self.weights @ seen).clip(1e-300)
        usual = ((past**2).T @ seen) * variances
        inflation = np.fmax(white / usual.clip(1e-300), 1)
        # Columns that wander seem tied more often than their errors allow (Granger and Newbold).
        steps = np.sum((cells - past[:, :p]) ** 2, axis=0) / np.sum(cells**2, axis=0).clip(1e-300)
        wanders = np.exp(-len(cells) * steps / _WANDERING)
        inflation *= 1 + _SPURIOUS * np.outer(np.tile(wanders, lags), wanders)
        promise = (past.T @ errors) ** 2 / white.clip(1e-300)
        equations = []
        gram = terms.T @ terms if p * lags <= _MOST_CANDIDATES else None
        for j in np.flatnonzero(errors.any(axis=0)):
            kept = seen[:, j]
            n_rows = self.weights[kept].sum() - self._n_means(kept)
            own = np.r_[j + p * np.arange(lags), p * lags : terms.shape[1]]
            others = np.delete(np.arange(p * lags), own[:lags])
            most = int(min(_MOST_CANDIDATES, (n_rows - len(own)) // _ROWS_PER_CANDIDATE))
            others = others[np.argsort(-promise[others, j], kind="stable")[: max(most, 0)]]
            places = np.r_[own, others]
            if kept.all() and gram is not None:
                first = np.r_[cells[:, j] @ cells[:, j], (cells[:, j] @ terms)[places]]
                sums = np.block([[first], [first[1:, None], gram[np.ix_(places, places)]]])
            else:
                table = self.centred(np.c_[self.cells[:, j], self.terms[:, places]], kept)
                sums = table.T @ table
            equations.append(
                _Equation(int(j), places, len(own), sums, n_rows, inflation[others, j])
            )
        return equations

    def _n_means(self, kept: BoolArray) -> float:
        if self.subjects is None:
            return self.intercept
        sizes = np.bincount(self.subjects[kept])
        return float(np.sum(np.bincount(self.subjects[kept], self.weights[kept]) / sizes.clip(1)))

    def nickell_bias(self, coefficients: FloatArray) -> FloatArray:
        """Return the expected product of each term with each column's error, within subjects."""
        bias, p = np.zeros(coefficients.shape), len(coefficients)
        if self.subjects is None:
            return bias
        overlaps, df = nickell_overlaps(self.subjects, self.weights, self.lags)
        seen = ~np.isnan(self.errors)
        errors = self.centred(np.where(seen, self.cells - self.terms @ coefficients.T, np.nan))
        by_lag = np.hsplit(coefficients[:, : p * self.lags], self.lags)
        responses = [errors.T @ errors / df]
        for _ in overlaps.T[1:]:
            earlier = zip(by_lag, responses[::-1], strict=False)
            responses.append(np.sum([effects @ response for effects, response in earlier], axis=0))
            # Near a unit root the estimate may be explosive, and the equations have no solution.
            if np.trace(np.abs(responses[-1])) > 2 * np.trace(responses[0]):
                return bias
        bias[:, : p * self.lags] = -np.tensordot(overlaps, np.array(responses), 1).reshape(-1, p).T
        return bias


def fit_lagged_effects(
    X: FloatArray,
    errors: FloatArray,
    own: FloatArray,
    context: RowContext,
    rows: Selection,
    *,
    lags: int,
    intercept: bool,
) -> tuple[LaggedEffects | None, FloatArray]:
    """Add other columns' lags to a fit on ``own`` lags and covariates that left ``errors``.

    Also return ``own`` as it is beside them. The ``rows`` are those that have lags.
    """
    p, positions = X.shape[1], rows.positions
    centre = mean_of_known(X[positions], counts=rows.each) * intercept
    level = centre if context.subjects is None else context.subject_means(X, centre)
    now, before = (X - level)[positions], (context.lagged(X, 1) - level)[positions]
    products, squares = (mean_of_known(a, counts=rows.each) for a in (now * before, now**2))
    autocorrelation = np.clip(products / squares.clip(1e-300), -1, 1)
    filled = _filled(X, context, centre, autocorrelation) - centre
    terms = [context.lagged(filled, lag + 1) for lag in range(lags)]
    terms += [] if context.covariates is None else [context.covariates]
    design = _Design(
        X[positions] - centre,
        np.hstack(terms)[positions],
        errors[positions],
        rows.each,
        None if context.subjects is None else context.subjects[positions],
        intercept,
        lags,
    )
    places = (
        np.arange(p)[:, None],
        np.c_[
            np.arange(p)[:, None] + p * np.arange(lags),
            np.tile(np.arange(p * lags, design.terms.shape[1]), (p, 1)),
        ],
    )
    start = np.zeros((p, design.terms.shape[1]))
    start[places] = own
    coefficients, probability = _empirical_bayes(design, start)
    if not probability.any():
        return None, own
    own = coefficients[places]
    coefficients[places] = 0
    effects, chances = (
        np.array(np.hsplit(a[:, : p * lags], lags)) for a in (coefficients, probability)
    )
    return LaggedEffects(effects, chances, centre, autocorrelation), own


def _empirical_bayes(design: _Design, start: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Fit the equations and the share of edges in turn. A column with no leader keeps its start."""
    equations, p = design.equations(), len(start)
    n_pairs = p * (p - 1) * design.lags
    coefficients, n_edges = start, p
    for _ in range(_ROUNDS):
        bias, eta = design.nickell_bias(coefficients), (n_edges + 1) / (n_pairs + p + 2)
        coefficients, probability = start.copy(), np.zeros(start.shape)
        for equation in (each.less(bias[each.target]) for each in equations):
            j = equation.target
            if (chances := in_slab(equation.path, eta)).any():
                coefficients[j, equation.terms] = equation.coefficients(chances > 0)
                probability[j, equation.terms[equation.n_free :]] = chances
        before, n_edges = n_edges, int(np.count_nonzero(probability))
        if not n_edges or (n_edges == before and design.subjects is None):
            break
    return coefficients, probability
