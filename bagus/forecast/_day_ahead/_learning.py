"""Learning the effects of events, days of the month and regressors, and dropping useless ones.

The baseline would absorb whatever lasts a few days. So the days and the features alike lose their
weekday's mean and their recent level first, and what is left of one is regressed on the other.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from bagus._utils._averages import MAD_TO_DEVIATION, median_of_known
from bagus._utils._typing import FloatArray
from bagus.forecast._day_ahead._effects import (
    HARMONICS,
    Effect,
    Effects,
    MonthlyCycle,
    Pulse,
    Response,
    Term,
    day_waves,
    days_of_the_month,
    open_span,
)
from bagus.forecast._day_ahead._profile import day_weights, ratio, smoothed_before
from bagus.forecast._history._history import History

_LEVEL_RATE = 0.25
_DELAYS, _DECAYS = range(4), (0.0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9)
_EVERY_DAY = (True,) * 7
_COST_OF_A_DELAY, _COST_OF_A_DECAY = 6.0, 2.0  # in squared standard errors
# The squared t statistic that an event with no effect reaches by chance, at its best shape.
_CHANCE = 3.0
_MONTHS_THAT_PROVE = 3
# This is high because some thirty days of the month are tested.
_T_THAT_PROVES = 3.5
_MOST_DAYS_OF_THE_MONTH = 4
_KNOTS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)  # quantiles
# Penalties as multiples of a feature's mean size; the first leaves a group out.
_PENALTIES = (1e9, 3.0, 1.0, 0.3, 0.1, 0.02, 0.003)
_FOLDS = 8
_ROUNDS = 3


class _Group(NamedTuple):
    """Consecutive features that share a penalty."""

    size: int
    penalty: float | None = None  # None leaves it to cross-validation
    proof: float = 1.0  # the standard errors by which the group must then gain


@dataclass(frozen=True)
class _Days:
    """The ordinary days of a history, each with its weight."""

    history: History
    rows: Any
    weights: FloatArray

    @cached_property
    def dates(self) -> Any:
        return self.history.days[self.rows].dates

    def surprises(self, values: FloatArray) -> FloatArray:
        """Take from each day its weekday's mean, and the level of the days before it."""
        known = ~np.isnan(self.history.scaled[self.rows]) if values.shape[-1] > 1 else True
        weight = self.weights[:, None] * known
        seasons = self.history.seasons[self.rows]
        members = np.eye(7)[seasons].T
        values = np.nan_to_num(values)
        values = values - ratio(members @ (weight * values), members @ weight)[..., seasons, :]
        sums, counts = (smoothed_before(x, _LEVEL_RATE) for x in (weight * values, weight))
        return (values - (sums / (counts + 0.05))[..., :-1, :]) * known


def learn_effects(history: History) -> Effects:
    """Find the effects that the history supports."""
    rows = np.flatnonzero(history.usable & ~history.on_holiday)
    if history.days.dates is None or len(rows) < 2 * _FOLDS:
        return Effects()
    calendar, scale, scaled = history.calendar, history.scale, history.scaled[rows]
    seasons, span = history.seasons[rows], open_span(~np.isnan(scaled))
    waves = day_waves(span, scaled.shape[1])
    days = _Days(history, rows, day_weights(scaled, seasons))
    responses = [_response(days, name) for name in calendar.regressors]
    steady: list[Term] = [response for response in responses if response is not None]
    if np.ptp(days.dates).astype(int) >= 29 * _MONTHS_THAT_PROVE:
        steady.append(MonthlyCycle())
    if not steady and not calendar.events:
        return Effects()

    found, exponent, pulsed = Effects(), np.zeros_like(scaled), np.zeros_like(scaled)
    for _ in range(_ROUNDS):
        plain = scale.amplify(scaled, -exponent)
        days = replace(days, weights=day_weights(plain, seasons))
        # One Gauss-Newton step: near the present exponent, an effect is linear in its features.
        slope = scale.gain(np.nan_to_num(plain) - days.surprises(plain)) * ~np.isnan(scaled)
        sizes = np.maximum(slope.sum(axis=1), 1e-300)
        pulses = _pulses(days, np.sum(days.surprises(plain + slope * pulsed), axis=1) / sizes)
        terms = [*pulses, *steady]
        if not terms:
            return Effects()
        # The days of a pulse are odd for a reason, and must count in learning it.
        struck = sum(pulse.strength(calendar, days.dates) for pulse in pulses)
        if not found.effects:
            days = replace(days, weights=np.where(np.asarray(struck) > 0.2, 1.0, days.weights))
        features = [term.features(calendar, days.dates, waves) for term in terms]
        coefficients = _regress(
            [days.surprises(slope * each) for each in features],
            days.surprises(plain + slope * exponent),
            days.weights,
            [group for term in terms for group in _groups(term, pulses)],
        )
        effects = [
            Effect(term, each, pulses[term][1] if isinstance(term, Pulse) else 0.0)
            for term, each in zip(terms, coefficients, strict=True)
            if each.any() or isinstance(term, Pulse)
        ]
        found = Effects(tuple(effects), span)
        if not effects:
            break
        parts = found.exponents(calendar, days.dates, scaled.shape[1])
        exponent, pulsed = parts.sum(axis=0), parts[: len(pulses)].sum(axis=0)
    return found


def _response(days: _Days, name: str) -> Response | None:
    values = days.history.calendar.regressors[name].filled_on(days.dates)
    seen = values[~np.isnan(days.history.scaled[days.rows])]
    knots = np.unique(np.quantile(seen, _KNOTS))
    if np.ptp(knots) <= 1e-9 * np.abs(knots).max():
        return None
    response = Response(name, tuple(knots.tolist()), ())
    return replace(response, means=tuple(response.pieces(seen[None]).mean(axis=(1, 2)).tolist()))


def _pulses(days: _Days, surprises: FloatArray) -> dict[Pulse, tuple[float, float]]:
    """Shape a pulse for each event, and for each day of the month that stands out.

    ``surprises`` are the days' relative errors. Each pulse comes with a penalty and its doubt.
    """
    calendar, pulses = days.history.calendar, {}
    for name in calendar.events:
        if (best := _best_pulse(days, surprises, name)) is not None:
            pulses[best[0]], surprises = best[1], best[2]
    weekdays = tuple(days.history.open_seasons)
    if np.ptp(days.dates).astype(int) < 29 * _MONTHS_THAT_PROVE or days.history.sparse:
        return pulses
    struck = days_of_the_month(days.dates, weekdays)
    for _ in range(_MOST_DAYS_OF_THE_MONTH):
        noise = _deviation(surprises)
        proofs = {day: _proof(surprises[rows], noise) for day, rows in struck.items()}
        day = max(proofs, key=proofs.__getitem__)
        if proofs[day] < _T_THAT_PROVES or (best := _best_pulse(days, surprises, day)) is None:
            break
        pulses[best[0]], surprises = best[1], best[2]
        del struck[day]
    return pulses


def _deviation(surprises: FloatArray) -> float:
    """Estimate the standard deviation so that a few odd days add little to it."""
    limit = 3 * MAD_TO_DEVIATION * np.median(np.abs(surprises))
    return max(float(np.sqrt(np.mean(np.clip(surprises, -limit, limit) ** 2))), 1e-6)


def _proof(surprises: FloatArray, noise: float) -> float:
    """Give a t statistic that one or two odd days cannot make large."""
    if len(surprises) < _MONTHS_THAT_PROVE:
        return 0.0
    ordered = np.sort(surprises * np.sign(median_of_known(surprises)))
    capped = np.minimum(ordered, ordered[(len(ordered) - 1) // 3] + noise / 2)
    return float(capped.mean() * np.sqrt(len(ordered)) / noise)


def _best_pulse(
    days: _Days, surprises: FloatArray, source: str | int
) -> tuple[Pulse, tuple[float, float], FloatArray] | None:
    """Search the delays and decays; return the best, its penalty and doubt, and what it leaves."""
    calendar, named = days.history.calendar, isinstance(source, str)
    clocks = dict.fromkeys([tuple(days.history.open_seasons), _EVERY_DAY])
    shapes = product(_DELAYS if named else [0], _DECAYS, clocks)
    candidates = [Pulse(source, *shape) for shape in shapes]
    strengths = np.array([pulse.strength(calendar, days.dates) for pulse in candidates])
    if strengths[0].max() < 1:
        return None
    # Odd days away from the pulse must not sway it, while its own days may be as odd as they like.
    felt = np.maximum(days.weights, strengths.max(axis=0) > 0.85)
    features = days.surprises(strengths[..., None])[..., 0]
    sizes = np.maximum(features**2 @ felt, 1e-12)
    heights = features @ (felt * surprises) / sizes
    left = surprises - heights[:, None] * features
    noise = min(map(_deviation, left))
    costs = [
        _COST_OF_A_DELAY * (c.delay > 0) + _COST_OF_A_DECAY * (c.decay > 0) for c in candidates
    ]
    proofs = heights**2 * sizes / noise**2
    best = int(np.argmax(proofs - costs))
    penalty = min(_CHANCE / max(proofs[best] - _CHANCE, 1e-9), _PENALTIES[0])
    peaks = left[best, strengths[best] >= 1]
    scatter = (np.sum(peaks**2 - noise**2) + (heights[best] / 2) ** 2) / (len(peaks) + 1)
    doubt = np.sqrt(max(scatter, 0) + noise**2 / max(sizes[best], 1))
    return candidates[best], (penalty, float(doubt)), left[best]


def _groups(term: Term, pulses: dict[Pulse, tuple[float, float]]) -> list[_Group]:
    if isinstance(term, Pulse):
        return [_Group(1, penalty=pulses[term][0]), _Group(3)]
    if isinstance(term, Response):
        k = len(term.means)
        return [_Group(k), _Group(k), _Group(3 * k)]
    # Nobody asked for a monthly cycle, so it needs more proof.
    return [_Group(2 * HARMONICS, proof=2.0)]


def _regress(
    features: list[FloatArray],
    target: FloatArray,
    weights: FloatArray,
    groups: list[_Group],
) -> list[FloatArray]:
    """Fit a ridge regression whose penalties are chosen group by group, on blocks of days."""
    root = np.sqrt(weights)[:, None]
    X, y = np.concatenate(features) * root, target * root
    by_day = X.transpose(1, 0, 2)
    grams, moments = by_day @ by_day.transpose(0, 2, 1), np.einsum("dkp,dp->dk", by_day, y)
    folds = np.arange(len(y)) * _FOLDS // len(y)
    gram, moment = grams.sum(axis=0), moments.sum(axis=0)
    members = np.eye(_FOLDS)[folds].T
    other_grams, other_moments = gram - np.tensordot(members, grams, 1), moment - members @ moments
    counts, settled, proofs = zip(*groups, strict=True)
    sizes = np.array([part.mean() for part in np.split(np.diag(gram), np.cumsum(counts)[:-1])])
    sizes = np.maximum(sizes, 1e-12 * max(sizes) or 1.0)
    squares = np.sum(y**2, axis=1)

    def losses(penalties: list[float]) -> FloatArray:
        ridge = np.diag(np.repeat(sizes * penalties, counts))
        fits = np.linalg.solve(other_grams + ridge, other_moments[..., None])[folds]
        change = np.sum(fits * (grams @ fits - 2 * moments[..., None]), axis=(1, 2))
        return np.sqrt(np.maximum(squares + change, 0))

    penalties = [_PENALTIES[0] if penalty is None else penalty for penalty in settled]
    free = [group for group, penalty in enumerate(settled) if penalty is None]
    for group in free * 2:
        tried = [losses([*penalties[:group], x, *penalties[group + 1 :]]) for x in _PENALTIES]
        best = int(np.argmin(np.sum(tried, axis=1)))
        gains = tried[0] - tried[best]
        proved = gains.sum() > proofs[group] * np.sqrt(len(gains)) * gains.std()
        penalties[group] = _PENALTIES[best if proved else 0]
    kept = np.repeat(np.array(penalties) < _PENALTIES[0], counts)
    solution = np.zeros(len(kept))
    ridge = np.diag(np.repeat(sizes * penalties, counts))
    solution[kept] = np.linalg.solve((gram + ridge)[np.ix_(kept, kept)], moment[kept])
    return np.split(solution, np.cumsum([len(each) for each in features])[:-1])
