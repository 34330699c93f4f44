"""The season that the series of a panel have in common, which a young one cannot see alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._networks._context import Context
from bagus.forecast._networks._filters import (
    Cycle,
    known_or_zero,
    lagged,
    smoothed,
    strength,
    trailing_mean,
)

_MOST_STEPS = 50_000  # Series that ended longer ago have no say.
_RATE = 0.25
_FEWEST_CYCLES = 1.5
_LARGEST_RATIO = 12.0


@dataclass(frozen=True)
class PanelSeason:
    """Seasonal factors in logs, and how far they had come true, as these stood at each step."""

    logs: FloatArray = field(default_factory=lambda: np.zeros(1))
    strengths: FloatArray = field(default_factory=lambda: np.zeros(1))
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
            means[:period] = means[period - 1]  # The first cycle is read only after it has ended.
            kept = (each.values >= 0) & (means > 1e-9 * np.nanmax(each.values))
            kept &= steps >= first - each.first
            rows = steps[kept] + each.first - first
            sums[rows] += np.minimum(each.values[kept] / means[kept], _LARGEST_RATIO)
            counts_by_step[rows] += 1
        ratios = sums / np.where(counts_by_step > 0, counts_by_step, np.nan)
        logs = np.log(np.maximum(ratios, 1 / _LARGEST_RATIO))
        table = smoothed(logs, _RATE, period)
        return cls(
            known_or_zero(table), strength(logs, lagged(table, period), period), first, period
        )

    def over(self, first: int, n_steps: int) -> Cycle:
        """Give the steps from one on. Beyond the last that it holds, its cycle is repeated."""
        rows, last = first - self.first + np.arange(n_steps), len(self.logs) - 1
        strengths = np.where(rows >= 0, self.strengths[rows.clip(0, last)], 0)
        rows = np.minimum(rows, last - (last - rows) % self.period)
        return Cycle(self.logs[np.maximum(rows, 0)], self.period, 0, strengths)


def _longest_seen(context: Context) -> int:
    return max((x for x in context.seasons if _FEWEST_CYCLES * x <= len(context.values)), default=1)
