"""A series with too few cycles for a calendar of days, such as a monthly one.

It has the same autoregressions and the same weights, with Theta and damped smoothing in the
calendar's place. Its intervals come from its errors at each lead, replayed from past origins.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._history._scale import Scale
from bagus.forecast._members._autoregression import Autoregression, fit_autoregressions
from bagus.forecast._members._linkage import Linkage
from bagus.forecast._members._smoothing import Smoother, fit_smoothers
from bagus.forecast._members._weights import recent_weights
from bagus.forecast._results._members import members_table
from bagus.forecast._series import _effects
from bagus.forecast._series._effects import Effect
from bagus.forecast._series._laws import Law, StepsLaw
from bagus.forecast._series._record import Record, Settings

_MOST_VALUES = 50_000
_VALUES_FOR_LAGS = 36
_MOST_ORIGINS, _MOST_LINKED = 120, 24
# The members' prior odds. Those with more parameters get less, as errors in sample flatter them.
_ODDS, _ODDS_OF_LAGS = {"Theta": 2.0, "damped smoothing": 1.0}, 0.4
_DF = 6.0
# Errors in sample are too small, so they are widened as if this many parameters had been fitted.
_FITTED = 18.0
_LEVEL = 0.9  # at which the intervals match the past errors


@dataclass(frozen=True)
class BySteps:
    first: int  # of the record's places, that from which the members run
    season: int
    effects: tuple[Effect, ...]
    models: tuple[Smoother | Autoregression, ...]
    counts = False

    @classmethod
    def fitted(cls, record: Record, seasons: tuple[int, ...], settings: Settings) -> BySteps:
        first = max(len(record.places) - _MOST_VALUES, 0)
        places, values = record.places[first:], record.included[first:]
        _effects.check_regressors(record, places[~np.isnan(values)])
        # A weak season is shrunk by the smoothers themselves, so the clock's is always offered.
        offered = seasons or (record.grid.clock_seasons if settings.seasons is None else ())
        season = min((each for each in offered if 2 * each <= len(values)), default=1)
        effects = _effects.learn_effects(
            values, _effects.features(record, settings, places), season
        )
        plain = values - _shift(effects, record, settings, places)
        models: tuple[Smoother | Autoregression, ...] = fit_smoothers(plain, season)
        if np.sum(~np.isnan(values)) >= _VALUES_FOR_LAGS:
            models += fit_autoregressions(plain, sorted({*seasons, season} - {1}))
        return cls(first, season, effects, models)

    def following(self, record: Record, settings: Settings) -> BySteps | None:
        """A fit is quick, so it is made afresh at each update, unless refits are turned off."""
        learnt = {effect[:2] for effect in self.effects}
        is_same = learnt == set(_effects.features(record, settings, record.places))
        return self if settings.refit_every is None and is_same else None

    def forecast(
        self, record: Record, places: IndexArray, settings: Settings
    ) -> tuple[Law, pd.Series, tuple[str, ...]]:
        """Give the law of those places, past errors by place, and notes."""
        past = record.places[self.first :]
        shift = _shift(self.effects, record, settings, np.append(past, places))
        values = record.included[self.first :]
        replay = _Replay(self, values - shift[: len(past)])
        ahead = [run.forecasts(np.array([len(past)]), 0, len(places))[0] for run in replay.runs]
        centre = replay.weights @ np.array(ahead) + shift[len(past) :]

        # Where a season multiplies, so do the errors.
        grows = isinstance(first := self.models[0], Smoother) and first.multiplies
        least = 0.1 * np.nanmean(np.abs(values)) or 1.0
        sizes, own = np.ones_like(replay.errors), np.ones_like(centre)
        if grows:
            sizes = np.sqrt(np.maximum(replay.forecasts + shift[replay.targets], least))
            own = np.sqrt(np.maximum(centre, least))
        errors = replay.errors / sizes
        spread = own * _spread_by_lead(errors, len(places), np.sum(~np.isnan(values)))
        scale = Scale(False, -np.inf if (values < 0).any() else 0.0)
        law = StepsLaw(scale, centre, spread, _DF, _linkage(errors, len(places)))
        lead = min(len(places) // 2, errors.shape[1] - 1)
        notes = [
            f"The history shows the errors of forecasts up to {errors.shape[1]:,} step(s) ahead. "
            "Beyond that the interval is a guess, and may be too narrow."
        ]
        by_place = pd.Series(-errors[:, lead], past[replay.targets[:, lead]]).dropna()
        return law, by_place, tuple(notes * (len(places) > errors.shape[1]))

    def members(self, record: Record, settings: Settings) -> pd.DataFrame:
        shift = _shift(self.effects, record, settings, record.places[self.first :])
        return members_table(
            self.models, _Replay(self, record.included[self.first :] - shift).weights
        )

    @property
    def notes(self) -> list[str]:
        return _effects.effect_notes(self.effects)


def _shift(
    effects: tuple[Effect, ...], record: Record, settings: Settings, places: IndexArray
) -> Any:
    columns = _effects.features(record, settings, places) if effects else {}
    parts = (
        size * (columns[kind, name] - _usual(record, kind, name))
        for kind, name, size in effects
        if size
    )
    return sum(parts, np.zeros(len(places)))


def _usual(record: Record, kind: str, name: str) -> float:
    """A regressor counts from its first value, so that the series keeps about its own level."""
    if kind != "regressor":
        return 0.0
    values = record.drivers.regressor_at(name, record.grid, record.places)
    return float(values[~np.isnan(values)][0])


class _Replay:
    """The blend's forecasts and errors from past origins, by lead, and the members' weights now."""

    def __init__(self, model: BySteps, series: FloatArray) -> None:
        n = len(series)
        n_leads = max(min(n // 3, max(3 * model.season, 36)), 1)
        start = max(min(model.season, n // 4), 1)
        # A long cycle's origins are spread out, so that they cover several cycles.
        stride = max(min(model.season // 8, (n - start) // _MOST_ORIGINS), 1)
        origins = np.arange(n - 1, start - 1, -stride)[:_MOST_ORIGINS][::-1]
        self.runs = [each.on(series) for each in model.models]
        forecasts = np.array([run.forecasts(origins, 0, n_leads) for run in self.runs])
        forecasts = np.where(np.isnan(forecasts), forecasts[0], forecasts)
        targets = origins[:, None] + np.arange(n_leads)
        self.targets = np.minimum(targets, n - 1)
        errors = forecasts - np.where(targets < n, series[self.targets], np.nan)
        near, ones = max(model.season, 6), np.ones(len(origins))
        odds = np.array([_ODDS.get(each.name, _ODDS_OF_LAGS) for each in model.models])
        self.weights = recent_weights(errors[:, :, :near], ones, odds, _MOST_ORIGINS / 3)[-1]
        self.forecasts, self.errors = (
            np.tensordot(self.weights, x, 1) for x in (forecasts, errors)
        )


def _spread_by_lead(errors: FloatArray, steps: int, n_values: int) -> FloatArray:
    """Fit the variance as noise, a random walk and a doubt of the slope, which never shrink."""
    recency = 0.5 ** (np.arange(len(errors))[::-1, None] / (_MOST_ORIGINS / 3)) * ~np.isnan(errors)
    counts = recency.sum(axis=0)
    variances = np.nansum(recency * errors**2, axis=0) / np.maximum(counts, 1e-9)
    if not variances.any():
        return np.zeros(steps)
    powers = np.arange(1.0, max(steps, len(counts)) + 1)[:, None] ** np.arange(3)
    unit = variances.max()
    weights = np.sqrt(counts / powers[: len(counts), 1]) / np.maximum(variances / unit, 1e-6)
    parts = optimize.nnls(powers[: len(counts)] * weights[:, None], variances / unit * weights)[0]
    spread = np.sqrt(unit * powers @ parts)
    seen = np.abs(errors / spread[: len(counts)])
    reach = np.quantile(seen[~np.isnan(seen)], _LEVEL) / special.stdtrit(_DF, (1 + _LEVEL) / 2)
    # Errors from one history overlap, so its spread at a lead is itself in doubt.
    doubt = 1 + (_FITTED + powers[:steps, 1].clip(max=len(counts))) / n_values
    return spread[:steps] * (reach + np.sqrt(1 - 2 / _DF)) / 2 * doubt


def _linkage(errors: FloatArray, steps: int) -> Linkage:
    leads = np.arange(steps)
    stride = max(min(steps, errors.shape[1]) // _MOST_LINKED, 1)
    own = errors[:, :steps:stride]
    own = own / np.maximum(np.sqrt(mean_of_known(own**2)), 1e-300)
    known, own = ~np.isnan(own) * 1.0, np.nan_to_num(own)
    seen = own.T @ own / np.maximum(known.T @ known, 1)
    return Linkage.fitted_to(seen.clip(-1, 1), leads / stride)
