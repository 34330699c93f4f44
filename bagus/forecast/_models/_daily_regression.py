"""Fitting the regression of a table of days, to all its years.

It takes Gauss-Newton steps on prewhitened rows, as that of a series by steps does. But a table has
cells enough for more flexible terms, and for cross-validation to choose among them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._exogenous import AlignedExogenous
from bagus.forecast._models._holt_winters import day_weights
from bagus.forecast._models._linear_terms import LinearTerms
from bagus.forecast._models._prewhitening import Prewhitening
from bagus.forecast._models._pulses import FEWEST_MONTHS, FoundPulse, find_pulses
from bagus.forecast._models._ridge import FOLDS, Group, ridge_by_groups
from bagus.forecast._models._terms import (
    HARMONICS,
    Effect,
    MonthlyCycle,
    Pulse,
    Regression,
    Spline,
    Term,
    row_waves,
)
from bagus.forecast._models._yearly_cycle import fit_yearly_cycle

_KNOTS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)  # quantiles
_REACH = 0.2  # of a spline that multiplies, which would otherwise grow exponentially
_ROUNDS = 3


def fit_daily_regression(history: DailyHistory) -> Regression:
    """Start from what the panel has shown, add the series' own effects, and then its year."""
    history = history.whole()
    if history.aligned.dates is None:
        return Regression()
    transform, width, rows = history.transform, history.scaled.shape[1], history.ordinary
    columns = np.flatnonzero(~np.isnan(history.scaled[rows]).all(axis=0))
    found = Regression(_shared(history), (int(columns[0]), int(columns[-1]) + 1))

    def plain() -> FloatArray:
        return transform.with_effect(history.scaled, -found.total(history.aligned, width))

    if rows.sum() < 2 * FOLDS:
        return found
    found = replace(found, effects=found.effects + _own_effects(history, plain(), found.span))
    if not history.has_low_counts and (year := fit_yearly_cycle(history, plain())):
        found = replace(found, effects=(*found.effects, year))
    return found


def _shared(history: DailyHistory) -> tuple[Effect, ...]:
    """Give the panel's mean effects, towards which the series' own are thus shrunk."""
    terms = LinearTerms.of(history.aligned, history.transform, with_holidays=False)
    power, effects = history.transform.power, []
    for term, shared in zip(terms.terms, terms.shared, strict=True):
        if shared and shared.mean:
            # Only an effect that the series has not had is as unsure as the series differ.
            is_new = not term.features(history.aligned, np.ones((1, 1))).any()
            deviation = is_new * shared.variance**0.5 / power
            effects.append(Effect(term, np.array([shared.mean / power]), deviation, is_shared=True))
    return tuple(effects)


def _own_effects(
    history: DailyHistory, days: FloatArray, span: tuple[int, int]
) -> tuple[Effect, ...]:
    rows, transform = np.flatnonzero(history.ordinary), history.transform
    exogenous, scaled, weekdays = history.aligned[rows], days[rows], history.weekdays[rows]
    steady = _steady_terms(history, exogenous, scaled)
    if not steady and not history.exogenous.events:
        return ()
    known, width = ~np.isnan(scaled), scaled.shape[1]
    whiten = Prewhitening(known, weekdays, np.ones(len(rows)), has_drift=False)
    waves, is_open = row_waves(span, width), tuple(history.open_weekdays)
    monthly = MonthlyCycle() in steady and not history.has_low_counts

    found, effect, pulsed = Regression(), np.zeros_like(scaled), np.zeros_like(scaled)
    for _ in range(_ROUNDS):
        plain = transform.with_effect(scaled, -effect)
        whiten = replace(whiten, weights=day_weights(plain, weekdays))
        # Near the present effect, the values are linear in the features.
        slope = transform.effect_slope(np.nan_to_num(plain) - whiten(plain)) * known
        # A day on which nothing is expected cannot show an effect that multiplies.
        sizes, sums = slope.sum(axis=1), whiten(plain + slope * pulsed).sum(axis=1)
        residuals = np.divide(sums, sizes, 0 * sums, where=sizes > 1e-6 * sizes.mean())
        search = find_pulses(exogenous, whiten, residuals, is_open, monthly=monthly)
        pulses: dict[Term, FoundPulse] = {each.pulse: each for each in search}
        if not found.effects and search:
            # The days of a pulse are odd for a reason, and must count in learning it.
            struck = np.sum([each.pulse.strength(exogenous) for each in search], axis=0)
            whiten = replace(whiten, weights=np.where(struck > 0.2, 1.0, whiten.weights))
        if not (terms := [*pulses, *steady]):
            return ()
        features = [whiten(slope * term.features(exogenous, waves)) for term in terms]
        X, y = np.concatenate(features), whiten(plain + slope * effect)
        groups = [each for term in terms for each in _groups(term, pulses.get(term), waves)]
        solution = ridge_by_groups(X, y, whiten.weights, groups)
        by_term = np.split(solution, np.cumsum([len(each) for each in features])[:-1])
        effects = [
            Effect(term, each, pulses[term].deviation if term in pulses else 0.0)
            for term, each in zip(terms, by_term, strict=True)
            if each.any() or isinstance(term, Pulse)
        ]
        found = Regression(tuple(effects), span)
        if not effects:
            break
        parts = np.array(found.parts(exogenous, width))
        effect, pulsed = parts.sum(axis=0), parts[: len(pulses)].sum(axis=0)
    return found.effects


def _steady_terms(history: DailyHistory, rows: AlignedExogenous, scaled: FloatArray) -> list[Term]:
    """List the terms whose form needs no search."""
    seen = {name: values[~np.isnan(scaled)] for name, values in rows.regressors.items()}
    seen = {name: x for name, x in seen.items() if np.ptp(x) > 1e-9 * np.abs(x).max()}
    reach = _REACH if history.transform.is_proportional else np.inf
    splines = [_spline(name, values, reach) for name, values in seen.items()]
    has_months = np.ptp(rows.dates).astype(int) >= 29 * FEWEST_MONTHS
    return [*splines, MonthlyCycle()] if has_months else [*splines]


def _spline(name: str, seen: FloatArray, reach: float) -> Spline:
    spline = Spline(name, tuple(np.unique(np.quantile(seen, _KNOTS)).tolist()), reach)
    return replace(spline, means=tuple(spline.pieces(seen[None]).mean(axis=(1, 2)).tolist()))


def _groups(term: Term, found: FoundPulse | None, waves: FloatArray) -> list[Group]:
    n_within = len(waves) - 1
    if found:
        groups = [Group(1, found.penalty), Group(n_within)]
    elif isinstance(term, Spline):
        k = len(term.means)
        groups = [Group(k), Group(k if n_within else 0), Group(k * n_within)]
    else:  # Nobody asked for a monthly cycle, so it needs more evidence.
        groups = [Group(2 * HARMONICS, least_t=2.0)]
    return [group for group in groups if group.size]
