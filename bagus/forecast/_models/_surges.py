"""Keeping the forecast of a surge, or of a slump, within the levels that have been seen.

Smoothers and autoregressions take a sudden move for a slope or a season, and carry it on.
"""

from __future__ import annotations

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._data._outliers import median_pattern
from bagus.forecast._models._autoregression import shrunk_mean
from bagus.forecast._models._smoothing import shrunk_pattern
from bagus.forecast._models._training import TrainingData

_MOST_VALUES, _FEWEST_BEFORE = 1000, 8
_SUDDEN = 4.0  # times the ninth decile of the earlier moves over as many steps
_LEAST_CHANGE = 0.2  # as a share


def bounded(data: TrainingData, forecasts: FloatArray) -> FloatArray | None:
    """Let the level go beyond its extreme only by its earlier drift; None if it has not surged."""
    takes_logs = data.transform.kind != "log" and bool(np.nanmin(data.series) > 0)
    rows = np.flatnonzero(~np.isnan(data.series))[-_MOST_VALUES:]
    values = np.log(data.series) if takes_logs else data.series
    least = np.log1p(_LEAST_CHANGE) * (takes_logs or data.transform.kind == "log")
    start, sign = _sudden_move((values - median_pattern(values, data.season))[rows], least)
    if not sign:
        return None
    ahead = np.arange(len(forecasts)) + len(values)
    pattern = shrunk_pattern(values[: rows[start] + 1], data.season, multiplies=False)[0]
    season = np.resize(pattern, ahead[-1] + 1)
    levels = values[rows] - season[rows]
    drift = max(sign * shrunk_mean(np.diff(levels[: start + 1])), 0) * (ahead - rows[-1])
    limits = sign * (np.max(sign * levels[start:]) + drift) + season[ahead]
    limits = np.exp(limits) if takes_logs else limits
    return sign * np.minimum(sign * forecasts, sign * limits)


def _sudden_move(levels: FloatArray, least: float) -> tuple[int, int]:
    """Give the place of the last value before the move, and its direction; 0 if there is none."""
    longest = min(len(levels) // 3, len(levels) - _FEWEST_BEFORE)
    best, found = _SUDDEN, (0, 0)
    if longest < 1:
        return found
    for n_steps in np.unique(np.geomspace(1, longest, 16).round().astype(int)):
        moves = levels[n_steps:] - levels[:-n_steps]
        earlier = moves[:-n_steps] - (usual := np.median(moves[:-n_steps]))
        size = abs(moves[-1] - usual) / max(
            np.quantile(np.abs(earlier), 0.9), least / _SUDDEN, 1e-300
        )
        if size > best:
            best, found = size, (len(levels) - 1 - n_steps, int(np.sign(moves[-1] - usual)))
    return found
