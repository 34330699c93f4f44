"""Joint paths through several days, whose errors move together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray
from bagus.forecast._day_ahead._model import DayAheadModel
from bagus.forecast._intraday._prediction import Prediction
from bagus.forecast._members._linkage import Linkage

# Past errors are compared at up to this many leads.
_MOST_LEADS = 10
_FEWEST_PATHS = 200  # ranks among fewer would link the days too loosely


@dataclass(frozen=True)
class JointPaths:
    """Each day's own distribution, and a normal copula for the days' totals."""

    predictions: Sequence[Prediction]
    linkage: Linkage

    def __call__(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        """Draw paths by day and interval, with zeros in closed and known cells."""
        n_drawn, n_days = max(n_samples, _FEWEST_PATHS), len(self.predictions)
        shocks = self.linkage.shocks(n_drawn, rng)
        ranks = shocks.argsort(axis=0).argsort(axis=0)[:n_samples]
        paths = np.zeros((n_samples, n_days, len(self.predictions[0].unknown)))
        for day, prediction in enumerate(self.predictions):
            drawn = prediction.distribution.sample(n_drawn, rng)
            # Reordering a day's draws leaves its distribution as it is.
            drawn = drawn[np.argsort(drawn.sum(axis=1), kind="stable")[ranks[:, day]]]
            paths[:, day, prediction.unknown] = prediction.spread_out(drawn)
        return paths


def day_linkage(model: DayAheadModel, leads: Sequence[int]) -> Linkage:
    """Correlate the errors of days forecast together."""
    history = model.history
    rows = history.usable & ~history.on_holiday
    n_leads = min(max(leads) - min(leads) + 1, _MOST_LEADS, model.longest_lead + 1)
    errors = []
    for step in range(n_leads):
        daily = mean_of_known((history.scaled - model.fitted(min(leads) + step))[rows], axis=1)
        limit = 4 * np.median(np.abs(daily))
        daily = np.clip(daily, -limit, limit)[step : len(daily) - n_leads + step + 1]
        errors.append(daily / (np.linalg.norm(daily) or 1.0))
    return Linkage.fitted_to(
        np.array(errors) @ np.array(errors).T, np.array(leads, dtype=np.float64)
    )
