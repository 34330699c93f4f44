"""Combining a series' own forecast with those of the networks."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import interpolate, special

from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._series import TimeSeries
from bagus.forecast._engine._effects import Effects
from bagus.forecast._engine._layouts import Layout, Outcome
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._tabulated import SCORES, Tabulated
from bagus.forecast._networks._averaging import are_whole, cell_weights, stretched
from bagus.forecast._networks._context import Context
from bagus.forecast._networks._features import Features
from bagus.forecast._networks._network import LEVELS, Network, pretrained
from bagus.forecast._networks._panel_season import PanelSeason

_MOST_STEPS, _MOST_CYCLES = 6000, 6  # A network sees the more of these.
_SAME_SEASON = 0.05
_ROWS_OF_LEVELS = np.searchsorted(SCORES, special.ndtri(LEVELS) - 1e-9)
# Quantiles are linear in the normal score between the levels, and beyond them.
_TO_SCORES = interpolate.make_interp_spline(special.ndtri(LEVELS), np.eye(len(LEVELS)), 1)(SCORES)


def seasons_for_networks(found: tuple[int, ...], clock: list[int]) -> tuple[int, int]:
    """Take two: the shortest that was found, then the clock's, which the networks can judge."""
    own = [next((x for x in clock if abs(x / each - 1) < _SAME_SEASON), each) for each in found]
    seasons = sorted([*dict.fromkeys([*own[:1], *clock[-2:], *own])][:2]) or [1]
    return seasons[0], seasons[-1]


def context_of(series: TimeSeries, layout: Layout, seasons: tuple[int, int]) -> Context | None:
    """Lay the values without their effects on the wall clock; None if no network suits them."""
    if (regressed := layout.regressed(series)) is None:
        return None
    values, effects = regressed
    numbers, kept = series.numbers(series.index), series.in_cycle & ~np.isnan(values)
    kept &= numbers > numbers[-1] - max(_MOST_STEPS, _MOST_CYCLES * seasons[1])
    if not kept.any():
        return None
    first = numbers[kept].min()
    spaced, linked = np.full(numbers.max() + 1 - first, np.nan), np.zeros(numbers.max() + 1 - first)
    spaced[numbers[kept] - first] = effects.taken_out(values)[kept]
    linked[numbers[kept] - first] = effects.linked[kept]
    has_floor = effects.transform.floor == 0 and bool(np.nanmin(spaced) >= 0)
    context = Context(spaced, linked, int(first), seasons, series.grid.per_day, has_floor)
    return context if context.first_origin <= len(spaced) else None


@dataclass(frozen=True)
class Combination:
    """What one series needs of all that its panel has learnt."""

    seasons: tuple[int, int]
    weights: tuple[float, ...]  # of its own ensemble, and of the two networks
    stretches: tuple[float, float] = (1.0, 1.0)  # below the median, and above it
    network: Network | None = None  # the panel's
    panel_season: PanelSeason = field(default_factory=PanelSeason)

    def by_network(
        self, context: Context, origins: IndexArray, targets: IndexArray, effects: Effects
    ) -> FloatArray:
        """Give the quantiles by network, level and target. Steps count from the context's first."""
        features = Features(context, self.panel_season)
        rows = features.rows(origins, targets - origins + 1, effects.linked)
        first = pretrained().quantiles(rows.features)
        second = self.network.quantiles(rows.features) if self.network else first
        errors = np.array([first.T, second.T])
        return effects.put_back(context.unscaled(rows.base + rows.unit * errors))

    def forecast(
        self, series: TimeSeries, layout: Layout, index: IndexArray, own: Outcome
    ) -> Distribution:
        context = context_of(series, layout, self.seasons) if any(self.weights[1:]) else None
        if context is None:
            return own.distribution
        n, targets = len(context.values), series.numbers(index) - context.first
        # The networks fade out over the second half of the horizons that they were trained for.
        fading = np.clip(2 - 2 * (targets - n + 1) / context.longest_horizon, 0, 1)
        trust = own.ordinary * fading * (targets >= n) * series.is_in_cycle(index)
        if not (cells := np.flatnonzero(trust > 0)).size:
            return own.distribution
        theirs = self.by_network(
            context, np.full(len(cells), n), targets[cells], own.effects.take(cells)
        )
        ours = own.distribution.take(cells).quantiles(special.ndtr(SCORES))
        weights = cell_weights(np.array(self.weights), np.array([ours[_ROWS_OF_LEVELS], *theirs]))
        weights, floor = weights[1:] * trust[cells], own.effects.transform.floor
        if not (kept := weights.any(axis=0)).any():
            return own.distribution
        gaps = np.maximum(_TO_SCORES @ theirs, floor) - ours
        table = ours + np.einsum("mc,mlc->lc", weights, gaps)
        table = stretched(table, *(each ** trust[cells] for each in self.stretches))
        if floor == 0:
            # Neither a stretch nor an average may give what no member would: a zero for a series
            # that has had none, or an amount smaller than any that it has had.
            table = np.maximum(table, np.minimum(ours[0], theirs.min(axis=(0, 1))).clip(0))
            values = series.included
            if (values == 0).any():
                table[table < np.min(values, where=values > 0, initial=np.inf) / 2] = 0
        table = np.rint(table) if (is_whole := are_whole(ours)) else table
        return Tabulated(own.distribution, cells[kept], table[:, kept], is_whole)
