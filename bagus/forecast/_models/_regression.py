"""Fitting the regression on events, holidays, days of the month and regressors.

Every series takes the same Gauss-Newton steps on prewhitened rows. A table of days has cells
enough for more flexible terms, and for cross-validation to choose among them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._data._exogenous import AlignedExogenous
from bagus.forecast._data._series import StepHistory
from bagus.forecast._models._holt_winters import day_weights
from bagus.forecast._models._prewhitening import Prewhitening
from bagus.forecast._models._pulses import FEWEST_MONTHS, FoundPulse, find_pulses
from bagus.forecast._models._ridge import FOLDS, Group, ridge_by_groups, ridge_by_t
from bagus.forecast._models._terms import (
    HARMONICS,
    Effect,
    Line,
    MonthlyCycle,
    Pulse,
    Regression,
    Spline,
    Term,
    row_waves,
)

_KNOTS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)  # quantiles
_REACH = 0.2  # of a spline that multiplies, which would otherwise grow exponentially
_ROUNDS = 3


def fit_regression(history: StepHistory | DailyHistory) -> Regression:
    """Find the effects that the history supports."""
    rows, is_daily = np.flatnonzero(history.ordinary), isinstance(history, DailyHistory)
    if is_daily and (history.aligned.dates is None or len(rows) < 2 * FOLDS):
        return Regression()
    exogenous, transform, scaled = history.aligned[rows], history.transform, history.scaled[rows]
    steady = _steady_terms(history, exogenous, scaled)
    if not steady and not (is_daily and history.exogenous.events):
        return Regression()
    known, width = ~np.isnan(scaled), scaled.shape[1]
    phases = (history.weekdays if isinstance(history, DailyHistory) else history.phases)[rows]
    columns = np.flatnonzero(known.any(axis=0))
    span = int(columns[0]), int(columns[-1]) + 1
    whiten = Prewhitening(known, phases, np.ones(len(rows)), has_drift=not is_daily)
    waves = row_waves(span, width)

    found, effect, pulsed = Regression(), np.zeros_like(scaled), np.zeros_like(scaled)
    for _ in range(_ROUNDS):
        plain = transform.with_effect(scaled, -effect)
        if is_daily:
            whiten = replace(whiten, weights=day_weights(plain, phases))
        else:
            whiten = whiten.tuned(plain)
        # Near the present effect, the values are linear in the features.
        slope = transform.effect_slope(np.nan_to_num(plain) - whiten(plain)) * known
        pulses: dict[Term, FoundPulse] = {}
        if isinstance(history, DailyHistory):
            # A day on which nothing is expected cannot show an effect that multiplies.
            sizes, sums = slope.sum(axis=1), whiten(plain + slope * pulsed).sum(axis=1)
            residuals = np.divide(sums, sizes, 0 * sums, where=sizes > 1e-6 * sizes.mean())
            monthly = MonthlyCycle() in steady and not history.has_low_counts
            weekdays = tuple(history.open_weekdays)
            search = find_pulses(exogenous, whiten, residuals, weekdays, monthly=monthly)
            pulses = {each.pulse: each for each in search}
            if not found.effects and search:
                # The days of a pulse are odd for a reason, and must count in learning it.
                struck = np.sum([each.pulse.strength(exogenous) for each in search], axis=0)
                whiten = replace(whiten, weights=np.where(struck > 0.2, 1.0, whiten.weights))
        if not (terms := [*pulses, *steady]):
            return Regression()
        features = [whiten(slope * term.features(exogenous, waves)) for term in terms]
        X, y = np.concatenate(features), whiten(plain + slope * effect)
        if is_daily:
            groups = [each for term in terms for each in _groups(term, pulses.get(term), waves)]
            solution = ridge_by_groups(X, y, whiten.weights, groups)
        else:
            solution = ridge_by_t(X, y, whiten.n_free)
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
    return found


def _steady_terms(
    history: StepHistory | DailyHistory, rows: AlignedExogenous, scaled: FloatArray
) -> list[Term]:
    """List the terms whose form needs no search."""
    seen = {name: values[~np.isnan(scaled)] for name, values in rows.regressors.items()}
    seen = {name: x for name, x in seen.items() if np.ptp(x) > 1e-9 * np.abs(x).max()}
    if isinstance(history, StepHistory):
        sources = [*([None] if history.exogenous.holidays else []), *history.exogenous.events]
        pulses = [pulse for source in sources if (pulse := Pulse(source)).strength(rows).any()]
        return [*pulses, *(Line(name, float(x.mean()), float(x.std())) for name, x in seen.items())]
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
