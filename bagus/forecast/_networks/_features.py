"""What a network is told at an origin: some simple forecasts, and how each has fared lately.

Every feature is free of units, and rests only on the steps before its origin. The pretrained
network depends on their order and meaning, so after any change run `tools/pretrain.py`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._networks._context import Context
from bagus.forecast._networks._filters import (
    Cycle,
    known_or_zero,
    lagged,
    seasonal_index,
    smoothed,
    trailing_mean,
)
from bagus.forecast._networks._panel_season import PanelSeason

# The first features are candidates for the forecast, and the next for a trend to add to it.
N_FORECASTS, N_TRENDS = 49, 8
_N_ADJUSTED = 6  # of the seasonal patterns are departures from a level, and the rest are values
_FARTHEST = 60.0  # units of error
_DAMPING = 0.8
_GROWTH = 0.3  # the power of the horizon in a unit of error
_RESOLUTION = 64  # Rounding keeps a change of units from altering the course of training.


class Rows(NamedTuple):
    """A network forecasts ``(value - base) / unit``, on the context's scale."""

    features: NDArray[np.float16]
    base: FloatArray
    unit: FloatArray


def squashed(values: FloatArray) -> FloatArray:
    """Keep values near zero as they are, and take the logs of large ones."""
    return 2 * np.arcsinh(values / 2)


class Features:
    """The filters of a whole series, which `rows` reads at any origins."""

    def __init__(self, context: Context, panel: PanelSeason) -> None:
        self._context, values, (short, long) = context, context.scaled, context.seasons
        steps, self._rate = np.arange(len(values)), 1 / (2 * short + 12)
        self._means = trailing_mean(values, short), trailing_mean(values, long)
        # How much a small proportional change moves the values on their scale.
        size = smoothed(np.abs(values), self._rate / 2)
        self._elasticity = {"log": 1 + 0 * size, "sqrt": size / 2, "none": size}[context.scale]
        self._tiny = 1e-6 * np.nanmean(self._elasticity)
        self._cycles = _cycles(values, context.seasons, self._means)
        # It starts a cycle early, so that a young series can read every phase.
        self._shared = panel.over(context.first - panel.period, len(values) + panel.period)
        remainders = values[:, None] - self._patterns(np.maximum(steps - 1, 0), steps)
        remainders[0, _N_ADJUSTED:] = np.nan
        rates = 0.9, 0.3, min(0.07, 0.7 / short)
        self._levels = np.stack([smoothed(remainders, each) for each in rates], axis=1)
        self._describe(remainders)

    def _patterns(self, last: IndexArray, targets: IndexArray) -> FloatArray:
        """Give each seasonal pattern's forecast, without its level."""
        quick, slow, long, alone, *values = (each.at(last, targets) for each in self._cycles)
        period, (short_season, long_season) = self._shared.period, self._context.seasons
        shared = self._shared.at(last + period, targets + period) * self._context.has_floor
        both = long + slow * (long_season > short_season)
        values[-1] += slow * (_width(short_season, long_season) >= short_season > 1)
        shared *= known_or_zero(self._elasticity[last])
        return np.array([0 * quick, quick, slow, both, alone, shared, *values]).T

    def _describe(self, remainders: FloatArray) -> None:
        """Work out the size of the errors, the slopes, and what rests on the origin alone."""
        context, levels, rate, tiny = self._context, self._levels, self._rate, self._tiny
        (short, long), n_seen = context.seasons, np.cumsum(~np.isnan(context.values))
        far, adjusted = max(short, 4), remainders[:, :_N_ADJUSTED]
        errors = np.abs(remainders[:, None] - lagged(levels, 1))
        near_errors = smoothed(errors, rate)
        far_errors = smoothed(np.abs(remainders - lagged(levels[:, 1], far)), rate / 2)

        # The base forecast leans on the patterns that have done best.
        own = far_errors[:, :_N_ADJUSTED] + tiny
        weights = known_or_zero(own.min(axis=1, keepdims=True) / own) ** 6
        weights[:, -1] += 1e-3  # Until any has been tried, it is the panel's.
        self._weights = weights = weights / weights.sum(axis=1, keepdims=True)

        def mixed(table: FloatArray) -> FloatArray:
            return np.einsum("tp,tp->t", table[:, :_N_ADJUSTED], weights)

        series, level, error = mixed(adjusted), mixed(levels[:, 1]), mixed(errors[:, 1])
        change, miss = mixed(adjusted - lagged(adjusted, 1)), series - lagged(level, 1)
        lately = mixed(near_errors[:, 1])
        before, ever = smoothed(error, rate / 6), smoothed(error, 0)
        prior = 0.01 * self._elasticity / (1 + n_seen) ** 2
        self._units = units = known_or_zero((lately + before) / 2 + 0.02 * ever + prior) + tiny
        mean_changes = [each - lagged(each, 1) for each in self._means]
        slopes = [smoothed(change, each) for each in (0.3, 0.1, 0.02)]
        slopes += [smoothed(mean_changes[0], 0.5 / short), smoothed(mean_changes[1], 0.1 / long)]
        self._slopes = known_or_zero(np.transpose(slopes))
        self._reversions = np.transpose([smoothed(series, x) - level for x in (0.01, 0.002)])

        zeros = np.where(np.isnan(context.values), np.nan, context.values == 0)
        self._by_phase = [
            *(
                _climatology(np.maximum(x * remainders[:, -1], 0), long, _width(short, long))
                for x in (1, -1)
            ),
            *(Cycle(smoothed(x, 0.2, y), y) for x in (error, zeros) for y in context.seasons),
        ]
        sizes = np.column_stack(
            [
                near_errors.reshape(len(error), -1),
                far_errors,
                smoothed(np.abs(remainders[:, _N_ADJUSTED:]), rate / 2),
                smoothed(error, 0.3),
                np.sqrt(smoothed(error**2, rate / 2)),
                before,
                smoothed(np.abs(change), rate),
            ]
        )
        moves = np.column_stack(
            [
                *(lagged(series, lag) - level for lag in range(6)),
                *(lagged(self._means[0], far * k) - self._means[0] for k in (1, 2, 3)),
                self._slopes * [3, 5, 8, 5, 10],
            ]
        )
        rises, misses = (each / (np.abs(each) + tiny) for each in (change, miss))
        self._sizes, self._moves = sizes, moves
        self._others = np.column_stack(
            [
                2 * smoothed(np.c_[rises, misses, rises * lagged(rises, 1)], rate / 2),
                (smoothed(miss * error, rate / 2) / units**2).clip(-3, 3),
                *(each.factors for each in self._cycles[:4] if each.factors is not None),
                np.log1p(n_seen) / 3 - 1,
                *(2 * smoothed(zeros, each) for each in (0.4, 0.1, 0.02)),
                np.log1p(_steps_since(context.values != 0)) / 2,
                np.log1p(_steps_since(~np.isnan(context.values))),
                np.log(units / (self._elasticity + tiny) + 1e-4).clip(max=3) / 2 + 1,
                context.effects,
            ]
        )

    def rows(self, origins: IndexArray, horizons: IndexArray, effects: FloatArray) -> Rows:
        """An origin is the first step that is unseen. ``effects`` are those at the targets."""
        context, last, (short, long) = self._context, origins - 1, self._context.seasons
        targets, size, values = last + horizons, self._units[last, None], context.scaled
        patterns, unit = self._patterns(last, targets), size * horizons[:, None] ** _GROWTH
        forecasts = patterns[:, None] + self._levels[last]
        base = np.sum(forecasts[:, 1, :_N_ADJUSTED] * self._weights[last], axis=1, keepdims=True)
        earlier = [
            Cycle(values, season).at(last - k * season, targets)
            for season, k in ((short, 1), (short, 2), (long, 1))
        ]
        floor = np.maximum(-base, -20 * unit) * (context.scale == "sqrt")
        slopes = self._slopes[last]
        candidates = [
            np.c_[forecasts.reshape(len(last), -1), patterns[:, _N_ADJUSTED:], *earlier] - base,
            np.c_[self._reversions[last], 0 * base, floor],
            slopes[:, :2] * (1 - _DAMPING ** horizons[:, None]) / (1 - _DAMPING),
            np.c_[slopes * horizons[:, None], 0 * base],
        ]
        by_phase = np.transpose([each.at(last, targets) for each in self._by_phase])
        constants = [context.scale == "none", context.scale == "sqrt", np.log(short) / 2]
        features = np.column_stack(
            [
                squashed((np.hstack(candidates) / unit).clip(-_FARTHEST, _FARTHEST)),
                np.log(np.c_[self._sizes[last], by_phase[:, :-2]] / size + 0.02).clip(max=5),
                squashed((self._moves[last] / size).clip(-_FARTHEST, _FARTHEST)),
                self._others[last],
                2 * by_phase[:, -2:],
                np.c_[
                    np.log(horizons) / 2 - 0.7, 1 / horizons, np.minimum(horizons / short, 3) / 2
                ],
                np.isnan(patterns[:, [_N_ADJUSTED, -1]]),
                np.tile([*constants, np.log(long / short) / 2], (len(last), 1)),
                np.c_[effects, patterns[:, _N_ADJUSTED - 1] != 0],
            ]
        )
        rounded = np.rint(_RESOLUTION * known_or_zero(features).clip(-30, 30)) / _RESOLUTION
        return Rows(rounded.astype(np.float16), base[:, 0], unit[:, 0])


def _width(short: int, long: int) -> int:
    """Give how many phases of the long season share an estimate. A year is smoother than a week."""
    return long // 16 | 1 if long > 7 * short or long == short else 3


def _cycles(
    values: FloatArray, seasons: tuple[int, int], means: tuple[FloatArray, FloatArray]
) -> list[Cycle]:
    """Give four seasonal indices, then each season's last cycle, recent mean and long-run mean."""
    (short, long), steps, width = seasons, np.arange(len(values)), _width(*seasons)
    quick, slow = (seasonal_index(values - means[0], short, rate) for rate in (0.3, 0.08))
    departures = values - means[1]
    rest = departures - slow.at(np.maximum(steps - 1, 0), steps) * (long > short)
    cycles = [quick, slow, seasonal_index(rest, long, 0.2, width)]
    cycles.append(seasonal_index(departures, long, 0.2))
    cycles += [Cycle(smoothed(values, x, season), season) for season in seasons for x in (1, 0.25)]
    return [*cycles, _climatology(values, short, 1), _climatology(values, long, width)]


def _climatology(values: FloatArray, season: int, width: int) -> Cycle:
    """Average each phase over many cycles, and with its neighbours."""
    return Cycle(trailing_mean(smoothed(values, 0.02, season), width), season, width // 2)


def _steps_since(happened: NDArray[np.bool_]) -> IndexArray:
    steps = np.arange(len(happened))
    return steps - np.maximum.accumulate(np.where(happened, steps, 0))
