"""Averaging the members' quantiles (Vincentization), with weights learnt by quantile loss.

The members are a series' own ensemble, the pretrained network and the panel's network. Arrays of
their quantiles are by member, level and cell.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._networks._network import LEVELS

MEMBERS = ("own ensemble", "pretrained network", "panel network")
_PARTS = 12
_GRID = np.array([x for x in product(range(_PARTS + 1), repeat=3) if sum(x) == _PARTS]) / _PARTS
_STRETCHES: FloatArray = np.exp(0.05 * np.arange(-8.0, 13))
_MANY_SERIES = 30
_USUAL_STRETCH = 1.05  # The networks are a little too sure of real series.
_MOST_FAVOURED = 1.5
# The ridges that hold the weights and the stretches near their priors, in windows of evidence.
_PANEL_RIDGE, _OWN_RIDGE, _STRETCH_RIDGE = 5.0, 6.0, 8.0
_LOSS_A_SPREAD = 2.0  # roughly, when a forecast is calibrated
_SCORED = slice(1, -1)


class HeldOut(NamedTuple):
    """One series' forecasts of values that no member was fitted to."""

    quantiles: FloatArray
    actual: FloatArray
    n_windows: float  # how many independent forecasts they are worth


def are_whole(quantiles: FloatArray) -> bool:
    """If those of a series' own ensemble are whole numbers, the average is rounded."""
    return not (quantiles % 1).any()


def cell_weights(weights: FloatArray, quantiles: FloatArray) -> FloatArray:
    """Favour, in each cell, the members that are surer of it. ``weights`` may be a stack."""
    spreads = quantiles.std(axis=1)
    factors = np.minimum(spreads[0] / np.maximum(spreads, 1e-300), _MOST_FAVOURED)
    factors[0] = 1
    odds = weights[..., None] * factors
    odds[..., 0, :] += ~odds.any(axis=-2)
    return odds / odds.sum(axis=-2, keepdims=True)


def stretched(quantiles: FloatArray, lower: FloatArray, upper: FloatArray) -> FloatArray:
    """Scale the distances below and above the median, which is the middle row."""
    median = quantiles[len(quantiles) // 2]
    return median + (quantiles - median) * np.where(quantiles < median, lower, upper)


def prior_weights(is_sparse: bool, has_network: bool, n_series: int) -> FloatArray:
    """Quantiles tell little of the mean of sparse demand, unless many series have taught them."""
    is_taught = not is_sparse or n_series >= _MANY_SERIES
    odds = np.array([1, not is_sparse, has_network and is_taught], dtype=np.float64)
    return odds / odds.sum()


def learn_weights(
    trials: Sequence[HeldOut], is_sparse: bool, has_network: bool
) -> tuple[FloatArray, list[FloatArray], tuple[float, float]]:
    """Give the panel's weights, each series' own, and the stretches that calibrate them."""
    prior = prior_weights(is_sparse, has_network, len(trials))
    if not trials:
        return prior, [], (1.0, 1.0)
    grid = _GRID if has_network else _GRID[_GRID[:, 2] == 0]
    losses = [_loss(_average(grid, x), x).sum(axis=1) for x in trials]
    # A unit that rested on the outcomes would make the loss improper, and favour narrow intervals.
    units = [_LOSS_A_SPREAD * x.quantiles.std(axis=1).mean() or np.inf for x in trials]
    # The series of a panel meet the same shocks, so each further one tells less.
    counts = np.array([x.n_windows / unit for x, unit in zip(trials, units, strict=True)])
    pooled = counts / np.sqrt(len(trials))

    def best(loss: FloatArray, centre: FloatArray, ridge: float) -> FloatArray:
        return grid[np.argmin(loss + ridge * np.sum((grid - centre) ** 2, axis=1))]

    panel = best(pooled @ losses, prior, _PANEL_RIDGE)
    own = [panel]
    if len(trials) > 1:
        own = [best(n * x, panel, _OWN_RIDGE) for n, x in zip(counts, losses, strict=True)]
    by_stretch = np.zeros((len(_STRETCHES), len(LEVELS[_SCORED])))
    for count, weights, trial in zip(pooled, own, trials, strict=True):
        sizes = _STRETCHES[:, None, None]
        by_stretch += count * _loss(stretched(_average(weights, trial), sizes, sizes), trial)
    penalty = _STRETCH_RIDGE * np.log(_STRETCHES / (1 if is_sparse else _USUAL_STRETCH)) ** 2 / 2
    lower, upper = (
        float(_STRETCHES[np.argmin(by_stretch[:, side].sum(axis=1) + penalty)])
        for side in (LEVELS[_SCORED] < 0.5, LEVELS[_SCORED] > 0.5)
    )
    return panel, own, (lower, upper)


def _average(weights: FloatArray, trial: HeldOut) -> FloatArray:
    return np.einsum("...mc,mlc->...lc", cell_weights(weights, trial.quantiles), trial.quantiles)


def _loss(quantiles: FloatArray, trial: HeldOut) -> FloatArray:
    """Give the mean quantile loss at each level."""
    quantiles = np.rint(quantiles) if are_whole(trial.quantiles[0]) else quantiles
    errors = trial.actual - quantiles[..., _SCORED, :]
    return np.mean(errors * (LEVELS[_SCORED, None] - (errors < 0)), axis=-1)
