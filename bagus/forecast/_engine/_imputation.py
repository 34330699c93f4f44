"""Filling a series' gaps from the forecasts into them, and from the value that follows."""

import numpy as np
import pandas as pd

from bagus._utils._typing import FloatArray
from bagus.forecast._models._prewhitening import Prewhitening


def filled(values: FloatArray, forecasts: FloatArray, season: int) -> FloatArray:
    """Bend each gap's forecasts towards the next value, as far as an error tends to last.

    For a random walk that is the straight line between the two sides, which is the Brownian bridge.
    """
    rows, steps = np.flatnonzero(~np.isnan(values)), np.arange(len(values))
    known, phases = np.ones((len(rows), 1), dtype=bool), rows % season * (len(rows) > 2 * season)
    whiten = Prewhitening(known, phases, np.ones(len(rows)), has_drift=True)
    rate = whiten.tuned(values[rows, None]).level_rate
    forecasts = pd.Series(forecasts).bfill().ffill().to_numpy()
    places = np.searchsorted(rows, steps)
    after, before = rows[np.minimum(places, len(rows) - 1)], rows[np.maximum(places - 1, 0)]
    # The Kalman smoother's gain in the local level model for which that rate is the best.
    lasting = rate + rate**2 * (steps - before - 1)
    gains = lasting / (1 + rate**2 * np.maximum(after - before - 1, 0)) * (places < len(rows))
    estimates = forecasts + gains.clip(0, 1) * (values - forecasts)[after]
    floor = 0 if values[rows].min() >= 0 else -np.inf
    return np.where(np.isnan(values), np.maximum(estimates, floor), values)
