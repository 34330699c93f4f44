"""Drawing a network's training examples from a series: an origin, a horizon and what came."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bagus._utils._typing import BoolArray, IndexArray
from bagus.forecast._networks._context import Context
from bagus.forecast._networks._features import Features, squashed
from bagus.forecast._networks._panel_season import PanelSeason


class Examples(NamedTuple):
    features: NDArray[np.float16]
    targets: NDArray[np.float16]  # squashed, in units of error
    at_floor: BoolArray
    ages: IndexArray  # the steps of the series that come after each target

    @classmethod
    def joined(cls, parts: Iterable[Examples]) -> Examples:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: BoolArray | IndexArray) -> Examples:
        return Examples._make(each[rows] for each in self)


def draw_examples(
    context: Context, panel: PanelSeason, n_examples: int, rng: np.random.Generator
) -> Examples:
    """Near horizons are drawn the more often. The context must go on beyond its first origin."""
    n, first = len(context.values), context.first_origin
    longest = min(context.longest_horizon, n - first)
    offset = np.sqrt(context.longest_horizon) / 2  # The density is 1 / (offset + horizon).
    horizons = 1 + (offset * ((1 + longest / offset) ** rng.random(n_examples) - 1)).astype(np.intp)
    targets = rng.integers(first + horizons - 1, n)
    known = ~np.isnan(context.values[targets])
    targets, horizons = targets[known], horizons[known]
    if not known.any():
        targets, horizons = np.array([first - 1]), np.array([1])
    rows = Features(context, panel).rows(targets - horizons + 1, horizons, context.effects[targets])
    errors = np.rint(256 * squashed((context.scaled[targets] - rows.base) / rows.unit)) / 256
    at_floor = (context.values[targets] == 0) & context.has_floor
    examples = Examples(rows.features, errors.astype(np.float16), at_floor, n - 1 - targets)
    return examples.take(np.arange(known.sum()))
