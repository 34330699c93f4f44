"""Finding the series whose past predicts another's, and the equation by which it does.

Candidates come from the cross-correlations of one-step errors (Haugh and Box, 1977). A follower's
equation is an autoregressive distributed lag, in error-correction form, under BAGUS's prior.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from bagus._kernels.dense import running_means
from bagus._model._sparse_regression import sparse_regression
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._models._vector_autoregression import Equation

FEWEST_ROWS = 30
_OWN_CHANGES, _ROWS_A_LAG, _LONGEST_LEAD = 3, 8, 14
_FALSE_LEADS = 0.01  # the chance that a series which follows none passes the screening
_CANDIDATES, _BLOCK = 6, 500
_CLIPPED = 3.0
_VOLATILITY_RATE, _HALF_LIFE = 0.05, 200
# What each must add to twice the log likelihood, beyond Akaike's penalty. For a level that makes
# the square of Dickey and Fuller's 5% critical value. Series that wander often seem tied by chance.
_FOR_A_LEAD, _FOR_A_LEVEL, _FOR_COINTEGRATION = 8.0, 6.2, 20.0
_WANDERING = 0.2  # the mean squared change over the variance, where the autocorrelation is 0.9
_FOLDS, _HELD_OUT_T = 4, 3.0


class Lead(NamedTuple):
    source: int
    lag: int


class Follower(NamedTuple):
    leads: tuple[Lead, ...]
    equation: Equation
    errors: FloatArray  # one step ahead, with its leaders
    rows: IndexArray  # those that it was fitted to


class _Design(NamedTuple):
    """The change of a series in the first column, and what may predict it in the others."""

    columns: FloatArray
    terms: list[tuple[int, int, bool]]  # source, lag, and whether it is a level
    weights: FloatArray  # of the rows

    @classmethod
    def of(
        cls,
        table: FloatArray,
        target: int,
        weights: FloatArray,
        leads: Sequence[Lead],
        levels: bool,
    ) -> _Design:
        n_own = min(_OWN_CHANGES, len(table) // (2 * _ROWS_A_LAG))
        terms = [(target, lag, False) for lag in range(n_own + 1)]
        terms += [(x, lag + k, False) for x, lag in leads for k in (-1, 0, 1) if lag + k]
        if levels:
            terms += [(*each, True) for each in {target: 1, **dict(leads[::-1])}.items()]
        terms = list(dict.fromkeys(terms))
        sources, lags, are_levels = np.transpose(terms)
        rows = np.arange(len(table))[:, None] - lags
        now, before = (table[np.maximum(rows - k, 0), sources] for k in (0, 1))
        return cls(np.where(are_levels, now, now - before), terms, weights)

    def misfit(self, rows: IndexArray) -> float:
        """Give minus twice the log likelihood of least squares, with Akaike's penalty."""
        products, _, sizes, n = self._moments(rows)
        gram, target = products[1:, 1:] + 1e-9 * np.eye(len(sizes) - 1), products[0, 1:]
        left = max(float(1 - target @ np.linalg.solve(gram, target)), 1e-12)
        return n * np.log(left) + 2 * len(self.terms)

    def equation(self, rows: IndexArray) -> Equation:
        (products, means, sizes, n), slopes = self._moments(rows), np.zeros(0)
        if len(sizes) > 1:
            slopes = sparse_regression(products, n, 0.5, from_zero=False) * sizes[0] / sizes[1:]
        sources, lags, are_levels = np.transpose(self.terms)
        # A change is one lag less the next. The series' own is moved to the other side.
        weights = np.r_[0.0, slopes, 1.0, -slopes * (1 - are_levels[1:])]
        used = weights != 0
        terms = np.tile(sources, 2)[used], np.r_[lags, lags + 1][used], weights[used]
        return Equation(*terms, float(means[0] - means[1:] @ slopes))

    def _moments(self, rows: IndexArray) -> tuple[FloatArray, FloatArray, FloatArray, float]:
        """Give the weighted correlations, means and deviations, and what the rows are worth."""
        weights = self.weights[rows] / self.weights[rows].sum()
        means = weights @ self.columns[rows]
        sizes = _sizes(
            centred := (self.columns[rows] - means) * np.sqrt(weights * len(rows))[:, None]
        )
        return (
            (centred / sizes).T @ (centred / sizes) / len(rows),
            means,
            sizes,
            1 / (weights @ weights),
        )


def _sizes(centred: FloatArray) -> FloatArray:
    sizes = np.sqrt(np.mean(centred**2, axis=0))
    return np.where(sizes > 0, sizes, 1.0)


def _row_weights(errors: FloatArray) -> FloatArray:
    """Count a row for less if it is old, or if the errors before it were large."""
    sizes, usual = np.abs(errors), float(mean_of_known(np.abs(errors))) or 1.0
    recent = running_means(sizes[:, None] / usual, _VOLATILITY_RATE, 1)[:-1, 0]
    ages = np.arange(len(errors))[::-1] / max(len(errors) / 3, _HALF_LIFE)
    return 0.5**ages / (np.nan_to_num(np.r_[1, recent], nan=1) + 0.3) ** 2


def _best_design(
    table: FloatArray, target: int, weights: FloatArray, leads: Sequence[Lead], rows: IndexArray
) -> tuple[float, _Design]:
    changes, levels = (_Design.of(table, target, weights, leads, each) for each in (False, True))
    leaders = table[:, list(dict(leads))]
    wandering = np.mean(np.diff(leaders, axis=0) ** 2, axis=0) < _WANDERING * leaders.var(axis=0)
    cost = _FOR_A_LEVEL + _FOR_COINTEGRATION * wandering.sum()
    misfits = changes.misfit(rows), levels.misfit(rows) + cost
    return (misfits[0], changes) if misfits[0] <= misfits[1] else (misfits[1], levels)


def own_equation(table: FloatArray, target: int, errors: FloatArray) -> Equation:
    """Fit an autoregression where there are ``errors``. With few of them, it is a random walk."""
    if len(rows := np.flatnonzero(~np.isnan(errors))[1:]) < _ROWS_A_LAG:
        return random_walk(target)
    return _best_design(table, target, _row_weights(errors), (), rows)[1].equation(rows)


def random_walk(target: int) -> Equation:
    return Equation(np.array([target]), np.array([1]), np.ones(1), 0.0)


def followers(table: FloatArray, errors: FloatArray, eligible: BoolArray) -> dict[int, Follower]:
    """``table`` has the series without seasons, effects or gaps, and ``errors`` their own."""
    columns = np.flatnonzero(eligible & (np.sum(~np.isnan(errors), axis=0) >= FEWEST_ROWS))
    if len(columns) < 2:
        return {}
    longest = min(len(table) // _ROWS_A_LAG, _LONGEST_LEAD)
    threshold = -special.ndtri(_FALSE_LEADS / 2 / (len(columns) - 1) / longest)
    found = {}
    for number, candidates in _screened(errors[:, columns], longest, threshold).items():
        leads, target = [Lead(int(columns[x]), lag) for x, lag in candidates], int(columns[number])
        if follower := _follower(table, errors, target, leads):
            found[target] = follower
    return found


def _screened(errors: FloatArray, longest: int, threshold: float) -> dict[int, list[Lead]]:
    """List the strongest leads of each series that has one beyond chance."""
    known = ~np.isnan(errors)
    scores = np.nan_to_num(errors - mean_of_known(errors))
    limits = _CLIPPED * 1.25 * np.abs(scores).sum(axis=0) / known.sum(axis=0)
    scores = np.clip(scores, -limits, limits)
    scores = (scores / (_sizes(scores) * np.sqrt(len(scores) / known.sum(axis=0)))).astype("f4")
    k, counts, found = scores.shape[1], known.sum(axis=0).astype("f4"), {}
    for targets in np.array_split(np.arange(k), -(-k // _BLOCK)):
        t = np.abs([scores[x:, targets].T @ scores[:-x] for x in range(1, longest + 1)])
        t /= np.sqrt(np.minimum.outer(counts[targets], counts))
        t[:, np.arange(len(targets)), targets] = 0
        for row in np.flatnonzero(t.max(axis=(0, 2)) > threshold):
            order = np.argsort(-t[:, row], axis=None, kind="stable")[:_CANDIDATES]
            leads = [Lead(int(x % k), int(x // k) + 1) for x in order]
            found[int(targets[row])] = [each for each in leads if each.source != targets[row]]
    return found


def _follower(
    table: FloatArray, errors: FloatArray, target: int, candidates: list[Lead]
) -> Follower | None:
    """Add leads while they pay, and then weigh them by how they predict rows that are held out."""
    own, leads = errors[:, target], list[Lead]()
    rows = np.flatnonzero(~np.isnan(own))
    rows = rows[rows > rows[0] + max(each.lag for each in candidates)]
    if len(rows) < FEWEST_ROWS:
        return None
    fit = partial(_best_design, table, target, _row_weights(own))
    best, design = _, alone = fit((), rows)
    while trials := {x: fit([*leads, x], rows) for x in candidates if x not in leads}:
        lead = min(trials, key=lambda x: trials[x][0])
        if best - trials[lead][0] < _FOR_A_LEAD:
            break
        best, design = trials[lead]
        leads.append(lead)
    if not leads or not (trust := _trust(table, target, own, (design, alone), rows)):
        return None
    led = design.equation(rows).mixed(alone.equation(rows), trust)
    return Follower(tuple(leads), led, table[:, target] - led.predict(table), rows)


def _trust(
    table: FloatArray, target: int, own: FloatArray, designs: Sequence[_Design], rows: IndexArray
) -> float:
    """Regress the series' own errors on what its leaders add, out of sample. Shrink that slope."""
    gains = np.zeros(len(own))
    for held_out in np.array_split(rows, _FOLDS):
        led, plain = (x.equation(np.setdiff1d(rows, held_out)) for x in designs)
        gains[held_out] = (led.predict(table) - plain.predict(table))[held_out]
    weighted = (gains * designs[0].weights)[rows]
    slope = weighted @ own[rows] / (weighted @ gains[rows] or 1)
    error = np.linalg.norm(weighted * (own - slope * gains)[rows]) / (weighted @ gains[rows] or 1)
    # A slope near the margin is shrunk, and a clear one within its error of 1 is taken as 1.
    kept = 1 - (_HELD_OUT_T * error / slope) ** 2 if slope > 0 else 0
    return float(np.clip((slope + error) * np.sqrt(max(kept, 0)), 0, 1))
