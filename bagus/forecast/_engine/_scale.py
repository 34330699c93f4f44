"""Choosing the scale on which a series is modelled, and whether its effects multiply or add."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bagus._time._clocks import DAY
from bagus._utils._averages import mean_of_known
from bagus.forecast._data._folding import undated_day
from bagus.forecast._data._series import StepHistory, TimeSeries
from bagus.forecast._data._transform import Transform
from bagus.forecast._models._regression import RegressionFit, fit_regression

STEPS_COMPARED = 4000
_STEPS_SCORED, _DAYS_SCORED = 200, 365
_FEWEST_TO_CHOOSE, _FEWEST_WITH_EFFECTS = 16, 10
_MARGIN = 1.5  # in log score, by which another scale must beat the usual one
_DF = 6.0
_ROUNDS = 3


def usual_transform(series: TimeSeries, seasons: tuple[int, ...], option: str) -> Transform:
    """Give the transform that was asked for, or the one that the data must beat."""
    grid, values = series.grid, series.included
    is_short = grid.unit == "second" and grid.size <= DAY if grid.is_dated else undated_day(seasons)
    if option == "none":
        return Transform("none", multiplies=False, floor=-np.inf)
    if option == "auto" and (not is_short or (values < 0).any()):
        return Transform("none")
    transform = Transform.chosen(option, values)
    if option != "auto":  # Even an outlier is refused if the stated scale lacks it.
        values = replace(series, outliers=()).included
    if (undefined := transform.undefined_at(values)).any():
        time, value = grid.times(series.index[undefined][:1])[0], values[undefined][0]
        if option == "sqrt":
            raise ValueError(f'It is negative at {time}, so it has no root. Use transform="none".')
        other = "none" if (values < 0).any() else "sqrt"
        raise ValueError(f'It is {value:g} at {time}, which has no log. Use transform="{other}".')
    return transform


def best_transform(history: StepHistory) -> Transform:
    """Forecast each value from those before it on each scale, and compare the log scores."""
    usual, values, others = history.chosen_transform, history.series.included, []
    has_effects = history.exogenous.has_events_or_regressors
    fewest = _FEWEST_WITH_EFFECTS if has_effects else _FEWEST_TO_CHOOSE
    if np.sum(~np.isnan(values)) < fewest or (values < 0).any():
        return usual
    if not (values == 0).any():
        others.append(Transform.chosen("log", values))
    if has_effects:
        others.append(Transform("none", multiplies=False))
    if not others:
        return usual
    histories = [replace(history, chosen_transform=each) for each in (usual, *others)]
    scores = np.array([_log_score(each, fit_regression(each)) for each in histories])
    # Counts within a day have Poisson noise, so it takes whole days' evidence to leave the root.
    scores[0] += _MARGIN * (max(history.series.grid.per_day, 1) if usual.kind == "sqrt" else 1)
    return histories[int(scores.argmax())].chosen_transform


def _log_score(history: StepHistory, fit: RegressionFit) -> float:
    """Score the errors by Student's t, in the series' own units."""
    # How the errors grew with the level long ago says little of the next ones.
    n_scored = max(_STEPS_SCORED, 4 * history.n_phases, _DAYS_SCORED * history.series.grid.per_day)
    recent = slice(max(len(fit.errors) - n_scored, 1), None)
    errors, scaled = fit.errors[recent], history.scaled[history.ordinary, 0][recent]
    if mean_of_known(np.abs(errors)) <= 1e-9 * np.abs(scaled).max():
        return np.inf
    # Each time of day has its own size of error on any scale, if there are days enough.
    phases = history.phases[history.ordinary][recent] % max(history.series.grid.per_day, 1)
    phases = phases * (len(errors) > 20 * phases.max())
    counts, weights = np.maximum(np.bincount(phases), 1), np.ones(len(errors))
    for _ in range(_ROUNDS):
        variances = np.bincount(phases, weights * errors**2) / counts
        variances = np.maximum(variances, 1e-4 * variances.mean())[phases]
        weights = (_DF + 1) / (_DF + errors**2 / variances)
    densities = -np.log(variances) / 2 - (_DF + 1) / 2 * np.log1p(errors**2 / variances / _DF)
    return float(np.sum(densities - np.log(history.transform.slope(scaled))))
