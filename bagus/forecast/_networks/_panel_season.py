"""The season that the series of a panel have in common, which a young one cannot see alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._networks._context import Context
from bagus.forecast._networks._filters import known_or_zero, seasonal_index, trailing_mean

_MOST_STEPS = 50_000  # Series that ended longer ago have no say.
_RATE = 0.25
_LARGEST_RATIO = 12.0


@dataclass(frozen=True)
class PanelSeason:
    """Seasonal factors in logs, by step. Each rests on the steps up to its own."""

    logs: FloatArray = field(default_factory=lambda: np.zeros(1))
    first: int = 0
    period: int = 1

    @classmethod
    def of(cls, contexts: Sequence[Context]) -> PanelSeason:
        """Average the series' ratios to their moving means, over the commonest season."""
        periods = [(x, _longest_seen(x)) for x in contexts if x.has_floor]
        counts = Counter(period for _, period in periods if period > 1)
        if not counts:
            return cls()
        period = counts.most_common(1)[0][0]
        chosen = [x for x, own in periods if own == period]
        stop = max(x.first + len(x.values) for x in chosen)
        first = max(min(x.first for x in chosen), stop - _MOST_STEPS)
        sums, counts_by_step = np.zeros((2, stop - first))
        for each in chosen:
            means, steps = trailing_mean(each.values, period), np.arange(len(each.values))
            kept = (each.values * means >= 0) & (means > 1e-9 * np.nanmax(each.values))
            kept &= steps >= max(period - 1, first - each.first)
            rows = steps[kept] + each.first - first
            sums[rows] += np.minimum(each.values[kept] / means[kept], _LARGEST_RATIO)
            counts_by_step[rows] += 1
        ratios = sums / np.where(counts_by_step > 0, counts_by_step, np.nan)
        index = seasonal_index(np.log(np.maximum(ratios, 1 / _LARGEST_RATIO)), period, _RATE)
        assert index.factors is not None
        return cls(known_or_zero(index.table * index.factors), first, period)

    def over(self, first: int, n_steps: int) -> FloatArray:
        """Give the factors from a step on. Beyond the last, its cycle is repeated."""
        rows, last = first - self.first + np.arange(n_steps), len(self.logs) - 1
        rows = np.minimum(rows, last - (last - rows) % self.period)
        return np.where(rows >= 0, self.logs[np.maximum(rows, 0)], 0)


def _longest_seen(context: Context) -> int:
    return max((x for x in context.seasons if 3 * x <= len(context.values)), default=1)
