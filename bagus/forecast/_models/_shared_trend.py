"""The trend of a panel of intermittent series, such as spare parts that go out of use.

One series has too few sales to show a trend. Together they show how far their forecasts were out.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bagus._utils._typing import FloatArray

FEWEST_SERIES = 30
_DAMPING = 0.5  # since what moved all the series together may not go on
_CHANCE = 4.0  # the squared t statistic below which there is no trend


class PastBias(NamedTuple):
    """What one series sold lately, and what had been forecast at a near horizon and a far one."""

    step: str
    horizons: tuple[int, int]
    sold: FloatArray
    forecast: FloatArray


@dataclass(frozen=True)
class SharedTrend:
    horizons: tuple[float, ...] = (1.0,)
    log_factors: tuple[float, ...] = (0.0,)

    def factors(self, horizons: FloatArray) -> FloatArray:
        return np.exp(np.interp(horizons, self.horizons, self.log_factors))


def shared_trends(biases: Sequence[PastBias]) -> dict[str, SharedTrend]:
    """Give one for each step that has series enough."""
    by_step = {step: [x for x in biases if x.step == step] for step in {x.step for x in biases}}
    return {step: _trend(own) for step, own in by_step.items() if len(own) >= FEWEST_SERIES}


def _trend(biases: Sequence[PastBias]) -> SharedTrend:
    """Shrink a ratio estimator by its standard error."""
    sold, forecast = np.array([[x.sold, x.forecast] for x in biases]).swapaxes(0, 1)
    totals = forecast.sum(axis=0)
    if not (totals * sold.sum(axis=0)).all():
        return SharedTrend()
    ratios = sold.sum(axis=0) / totals
    variances = np.sum((sold / ratios - forecast) ** 2, axis=0) / totals**2
    logs = np.log(ratios)
    kept = np.maximum(1 - _CHANCE * variances / np.maximum(logs**2, 1e-300), 0)
    horizons = np.median([x.horizons for x in biases], axis=0)
    return SharedTrend(tuple(horizons.tolist()), tuple((_DAMPING * kept * logs).tolist()))
