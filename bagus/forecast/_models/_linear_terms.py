"""The terms of a series by steps: pulses for events and holidays, and lines in the regressors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._data._exogenous import AlignedExogenous, EffectKey, SharedEffect
from bagus.forecast._data._transform import Transform
from bagus.forecast._models._shared_effects import Evidence
from bagus.forecast._models._sparse_bayes import CoefficientPrior, Likelihood, Posterior
from bagus.forecast._models._terms import (
    AFTER,
    WEAR_OUT,
    Carryover,
    Effect,
    Holiday,
    Line,
    Pulse,
    Regression,
    Term,
    YearlyCycle,
)

# The squared t statistic below which a term is dropped. For what the user named, that is Akaike's
# criterion. It is higher where many terms are tried, or where the panel has already given a size.
_CHANCE, _CHANCE_AMONG_MANY = 2.0, 5.0
_STEPS_FOR_CARRYOVER = 100
_WHOLE_ROW = np.ones((1, 1))


@dataclass(frozen=True)
class LinearTerms:
    terms: tuple[Term, ...]
    rows: AlignedExogenous
    transform: Transform

    @classmethod
    def of(
        cls,
        rows: AlignedExogenous,
        transform: Transform,
        *,
        with_holidays: bool = True,
        with_year: bool = False,
    ) -> LinearTerms:
        """List the terms that vary in these rows, or whose effect other series have shown."""
        given = rows.source
        terms: list[Term] = [*map(Pulse, given.events)]
        terms += [Line.of(name, values) for name, values in rows.regressors.items()]
        for name, adstocks in rows.adstocks.items():
            if len(adstocks) >= _STEPS_FOR_CARRYOVER:
                terms += [Carryover(name, AFTER), Carryover(name, WEAR_OUT)]
        if with_holidays:
            terms += map(Holiday, given.dates_by_holiday)
        if with_year:
            terms += [YearlyCycle((sign * k,)) for k in range(1, 5) for sign in (1, -1)]
        every = cls(tuple(terms), rows, transform)
        kept = [
            term
            for term, shared in zip(terms, every.shared, strict=True)
            if (shared and shared.mean) or np.abs(term.features(rows, _WHOLE_ROW)).max() > 0
        ]
        return replace(every, terms=tuple(kept))

    @property
    def features(self) -> FloatArray:
        """By feature and row."""
        return np.concatenate([term.features(self.rows, _WHOLE_ROW) for term in self.terms])[..., 0]

    @property
    def keys(self) -> list[EffectKey | None]:
        """Name each term as the other series of a panel would; None if it is not shared."""
        forms = [
            term.unit if isinstance(term, Pulse | Line | Carryover) else None for term in self.terms
        ]
        return [
            EffectKey(term.name, form, self.transform.is_proportional) if form else None
            for term, form in zip(self.terms, forms, strict=True)
        ]

    @property
    def shared(self) -> list[SharedEffect | None]:
        return [self.rows.source.shared.get(key) if key else None for key in self.keys]

    @property
    def prior(self) -> CoefficientPrior:
        rows, power = [], self.transform.power
        for term, shared in zip(self.terms, self.shared, strict=True):
            is_named = isinstance(term, Pulse | Line) or term == Holiday(None)
            mean, variance = shared or (0.0, 0.0)
            chance = _CHANCE if is_named and not mean else _CHANCE_AMONG_MANY
            rows.append([mean / power, variance / power**2, chance])
        return CoefficientPrior(*np.transpose(rows))

    def evidence(self, likelihood: Likelihood, means: FloatArray) -> Evidence:
        """Keep the part of the likelihood that bears on shared effects, with the others fixed."""
        (gram, moment), power = likelihood, self.transform.power
        kept = np.array([key is not None for key in self.keys])
        moment = (moment - gram[:, ~kept] @ means[~kept])[kept]
        own = Likelihood(gram[np.ix_(kept, kept)] / power**2, moment / power)
        return Evidence(tuple(key for key in self.keys if key), own)

    def regression(self, posterior: Posterior) -> Regression:
        means, covariance = posterior
        kept = (np.diag(covariance) > 0) | (means != 0)
        kept |= [isinstance(term, Pulse) or term == Holiday(None) for term in self.terms]
        effects = [Effect(self.terms[k], means[[k]]) for k in np.flatnonzero(kept)]
        return Regression(tuple(effects), covariance=covariance[np.ix_(kept, kept)])
