"""Joint paths through several days, whose errors move together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray
from bagus.forecast._day_ahead._model import DayAheadModel
from bagus.forecast._intraday._prediction import Prediction

_MOST_LEADS = 10  # whose errors are compared
_GRID = np.linspace(0, 0.95, 20)
_FEWEST_PATHS = 200  # ranks among fewer would link the days too loosely


@dataclass(frozen=True)
class JointPaths:
    """Each day's own distribution, and a normal copula for the days' totals."""

    predictions: Sequence[Prediction]
    correlation: FloatArray

    def __call__(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        """Draw paths by day and interval, with zeros in closed and known cells."""
        n_drawn, n_days = max(n_samples, _FEWEST_PATHS), len(self.predictions)
        shocks = rng.standard_normal((n_drawn, n_days)) @ np.linalg.cholesky(self.correlation).T
        ranks = shocks.argsort(axis=0).argsort(axis=0)[:n_samples]
        paths = np.zeros((n_samples, n_days, len(self.predictions[0].unknown)))
        for day, prediction in enumerate(self.predictions):
            drawn = prediction.distribution.sample(n_drawn, rng)
            # Reordering a day's draws leaves its distribution as it is.
            drawn = drawn[np.argsort(drawn.sum(axis=1), kind="stable")[ranks[:, day]]]
            paths[:, day, prediction.unknown] = prediction.spread_out(drawn)
        return paths


def day_correlation(model: DayAheadModel, leads: Sequence[int]) -> FloatArray:
    """Correlate the errors of days forecast together: a part that lasts, and a part that fades."""
    history = model.history
    rows = history.usable & ~history.on_holiday
    n_leads = min(max(leads) - min(leads) + 1, _MOST_LEADS, model.longest_lead + 1)
    errors = []
    for step in range(n_leads):
        daily = mean_of_known((history.scaled - model.fitted(min(leads) + step))[rows], axis=1)
        limit = 4 * np.median(np.abs(daily))
        daily = np.clip(daily, -limit, limit)[step : len(daily) - n_leads + step + 1]
        errors.append(daily / (np.linalg.norm(daily) or 1.0))
    seen = np.array(errors) @ np.array(errors).T
    lags = np.abs(np.subtract.outer(np.arange(n_leads), np.arange(n_leads)))
    lasting, fading = _GRID[:, None, None, None], _GRID[:, None, None]
    misfits = np.sum((lasting + (1 - lasting) * fading**lags - seen) ** 2, axis=(2, 3))
    lasts, fades = _GRID[list(np.unravel_index(misfits.argmin(), misfits.shape))]
    # A closed day shares its lead with the next open one, but is another day.
    lags = np.abs(np.subtract.outer(leads, leads))
    return 0.999 * (lasts + (1 - lasts) * fades**lags) + 0.001 * np.eye(len(leads))
