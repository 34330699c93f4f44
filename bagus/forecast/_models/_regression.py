"""Fitting the regression of a series by steps, in Gauss-Newton steps on prewhitened rows."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._data._series import StepHistory
from bagus.forecast._models._linear_terms import LinearTerms
from bagus.forecast._models._prewhitening import Prewhitening
from bagus.forecast._models._shared_effects import Evidence
from bagus.forecast._models._sparse_bayes import Likelihood, sparse_bayes
from bagus.forecast._models._terms import Line, Regression

_MOST_ROUNDS, _SETTLED = 10, 0.01
_CLEARLY_BETTER = 2.0  # in log-likelihood


class RegressionFit(NamedTuple):
    regression: Regression
    evidence: Evidence | None
    errors: FloatArray  # of each known value from those before it, on the model's scale


def fit_regression(history: StepHistory) -> RegressionFit:
    """Find the effects that the history, or its panel, supports."""
    rows = np.flatnonzero(history.ordinary)
    scaled, terms = history.scaled[rows], LinearTerms.of(history.aligned[rows], history.transform)
    known = np.ones(scaled.shape, dtype=bool)
    whiten = Prewhitening(known, history.phases[rows], np.ones(len(rows)), has_drift=True)
    if not terms.terms:
        return RegressionFit(Regression(), None, whiten.tuned(scaled)(scaled)[:, 0])
    if history.series.grid.describe() == "1 week":
        whiten = whiten.with_smooth_season(scaled)
    fit = _fit(terms, scaled, whiten)
    # A positive regressor, such as a price, has a constant elasticity unless a line fits better.
    bent = [x.term for x in fit.regression.effects if isinstance(x.term, Line) and x.term.is_log]
    if bent and fit.errors.any():
        lines = [replace(x, is_log=False) if x in bent else x for x in terms.terms]
        other = _fit(replace(terms, terms=tuple(lines)), scaled, whiten)
        ratio = np.sum(other.errors**2) / np.sum(fit.errors**2)
        margin = _CLEARLY_BETTER if history.transform.is_proportional else -_CLEARLY_BETTER
        return other if ratio < np.exp(-2 * margin / len(rows)) else fit
    return fit


def _fit(terms: LinearTerms, scaled: FloatArray, whiten: Prewhitening) -> RegressionFit:
    transform, features, prior = terms.transform, terms.features[..., None], terms.prior
    # A feature that only repeats the season would be judged by how the level happened to move.
    means, is_distinct = prior.means, whiten(features).any(axis=1, keepdims=True)
    for _ in range(_MOST_ROUNDS):
        plain = transform.with_effect(scaled, -np.tensordot(means, features, 1))
        whiten = whiten.tuned(plain)
        errors = whiten(plain)
        # Near the present effect, the values are linear in the features.
        X = whiten(transform.effect_slope(plain - errors) * features * is_distinct)[..., 0]
        likelihood = _likelihood(X, errors[:, 0] + means @ X, whiten.n_free)
        posterior = sparse_bayes(likelihood, prior)
        change = np.abs((posterior.means - means) @ features[..., 0]).max()
        # A whole step overshoots a large effect that multiplies.
        means = means + (posterior.means - means) / (max(change, 1) if transform.multiplies else 1)
        if change < _SETTLED:
            break
    effect = np.tensordot(means, features, 1)
    plain = transform.with_effect(scaled, -effect)
    errors = scaled - transform.with_effect(plain - whiten(plain), effect)
    regression = terms.regression(posterior._replace(means=means))
    return RegressionFit(regression, terms.evidence(likelihood, means), errors[:, 0])


def _likelihood(X: FloatArray, y: FloatArray, n_free: int) -> Likelihood:
    """Take for the noise what least squares leaves. Too few rows say nothing."""
    units = np.linalg.norm(X, axis=1, keepdims=True)
    even = (X / np.where(units > 0, units, 1)).T
    slopes, _, rank, _ = np.linalg.lstsq(even, y, rcond=1e-7)
    if n_free - rank < 2 or not y.any():
        return Likelihood(np.zeros((len(X), len(X))), np.zeros(len(X)))
    noise = max(float(np.sum((y - even @ slopes) ** 2) / (n_free - rank)), 1e-9 * float(y @ y))
    return Likelihood(X @ X.T / noise, X @ y / noise)
