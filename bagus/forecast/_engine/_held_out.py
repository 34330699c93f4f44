"""Every member's forecasts of a series' latest steps, from the steps before them."""

from __future__ import annotations

import numpy as np

from bagus.forecast._engine._combination import Combination
from bagus.forecast._engine._series import SeriesModel
from bagus.forecast._networks._averaging import HeldOut
from bagus.forecast._networks._context import Context
from bagus.forecast._networks._network import LEVELS

_FEWEST_BEFORE, _FEWEST_HELD_OUT = 8, 2


def steps_held_out(context: Context) -> int:
    return min(len(context.values) // 4, 3 * context.longest_horizon)


def held_out(
    model: SeriesModel, context: Context, combination: Combination, n_cells: int
) -> HeldOut | None:
    """Forecast the last steps at a near, a middle and a far horizon."""
    series, n_held_out = model.series, steps_held_out(context)
    cut = len(context.values) - n_held_out
    is_enough = np.sum(~np.isnan(context.values[:cut])) >= _FEWEST_BEFORE
    if not is_enough or n_held_out < _FEWEST_HELD_OUT or cut < context.first_origin:
        return None
    steps = series.numbers(series.index) - context.first
    farthest = max(min(context.longest_horizon // 4, 2 * n_held_out // 3), 1)
    regressed = model.layout.regressed(series)
    assert regressed is not None  # or it would have no context
    values, effects = regressed
    is_known, rng = ~np.isnan(values) & series.in_cycle, np.random.default_rng(0)
    rows, origins, own = [], [], []
    horizons = sorted({round(farthest**power) for power in (0.25, 0.6, 0.9)})
    for firsts, distribution in model.layout.replay(series, int(np.argmax(steps >= cut)), horizons):
        usable = np.flatnonzero(is_known & (steps[firsts] >= cut) & (steps[firsts] <= steps))
        rows.append(rng.permutation(usable)[:n_cells])
        origins.append(steps[firsts[rows[-1]]])
        own.append(distribution.take(rows[-1]).quantiles(LEVELS))
    if not (targets := np.concatenate(rows)).size:
        return None
    starts = np.concatenate(origins)
    theirs = combination.by_network(context, starts, steps[targets], effects.take(targets))
    quantiles = np.array([np.hstack(own), *theirs])
    # Forecasts overlap until they are about two horizons apart.
    n_windows = n_held_out / np.mean(steps[targets] - starts + 1) / 2
    return HeldOut(quantiles, values[targets], n_windows) if np.isfinite(quantiles).all() else None
