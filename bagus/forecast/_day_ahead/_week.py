"""Finding the week in days that have no dates, and from which holidays may have been left out.

The weekday is a hidden Markov chain that steps on by one, and now and then by more. Viterbi
training alternates the likeliest path with each weekday's mean.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, ndimage

from bagus._kernels.dense import cheapest_path
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._day_ahead._profile import day_weights, fit_profile
from bagus.forecast._history._history import History

_WEEK_LENGTHS = (5, 6, 7)
# A week, or a day that was left out, is inferred only if it cuts the day-ahead error to this share.
_GAIN_THAT_PROVES_A_WEEK = 0.95
# Minus the log probability that a day is left out, which is about one in fifty.
_COST_OF_A_SKIP = 4.0
_COST_OF_SEVERAL = 1.75  # times that of one
_MOST_SKIPS = 0.08  # as a share of the days
_PARTS_OF_A_DAY = 4
# Errors follow Student's t, so that one odd day cannot shift the inferred week.
_DF = 5.0
_STARTING_WEEKS = 4
_STARTS = 4
_ROUNDS = 5
_NO_SKIPS = np.zeros(0, dtype=np.intp)


def with_week(history: History) -> History:
    """Infer the week of a history without dates; its length is 1 if none shows."""
    if history.days.dates is not None:
        return history
    scaled = history.scale.forward(history.days.values)

    def error(week: History) -> float:
        weights = day_weights(scaled, week.seasons)
        profile = fit_profile(scaled, weights, week.seasons, week.n_seasons)
        return float(mean_of_known(np.abs(scaled - profile.fitted), axis=None))

    best = replace(history, n_seasons=1, skips=_NO_SKIPS)
    least = error(best)
    rigid = [replace(best, n_seasons=length) for length in _WEEK_LENGTHS]
    slipping = [_with_skips(week, scaled) for week in rigid if _may_slip(week)]
    # A long week that often slips can pass for a shorter one.
    slipping = [week for week in slipping if len(set(week.skips)) <= _MOST_SKIPS * len(scaled)]
    for weeks in (rigid, slipping):
        errors = [error(week) for week in weeks]
        if errors and min(errors) < _GAIN_THAT_PROVES_A_WEEK * least:
            best, least = weeks[int(np.argmin(errors))], min(errors)
    return best


def with_latest_skips(history: History) -> History:
    """Trace the weekdays again, now that another day has come."""
    if history.days.dates is not None or history.n_seasons == 1 or not _may_slip(history):
        return history
    features = _features(history.scale.forward(history.days.values), history.n_seasons)
    costs = _costs(features, history.seasons, history.n_seasons, slice(None))
    # A week that has never slipped gets the benefit of the doubt.
    cost_of_a_skip = _COST_OF_A_SKIP * (1 if history.skips.size else 3)
    return _on_path(history, _likeliest_path(costs, cost_of_a_skip)[0])


def _may_slip(history: History) -> bool:
    return history.reads_silence and len(history.days) >= 6 * history.n_seasons


def _with_skips(history: History, scaled: FloatArray) -> History:
    length, n_days = history.n_seasons, len(scaled)
    features, span, paths = _features(scaled, length), _STARTING_WEEKS * length, []
    for start in np.linspace(0, n_days - span, _STARTS).astype(int):
        path, rows = history.seasons, slice(start, start + span)
        for _ in range(_ROUNDS):
            before = path
            path, cost = _likeliest_path(_costs(features, path, length, rows), _COST_OF_A_SKIP)
            if rows == slice(None) and np.array_equal(path, before):
                break
            rows = slice(None)
        paths.append((cost, path))
    return _on_path(history, min(paths, key=lambda each: each[0])[1])


def _on_path(history: History, path: IndexArray) -> History:
    numbers = np.arange(history.n_forgotten + 1, history.n_days)
    return replace(history, skips=np.repeat(numbers, (np.diff(path) - 1) % history.n_seasons))


def _features(scaled: FloatArray, length: int) -> FloatArray:
    """Average the parts of each day, less their level in the weeks around it."""
    deviations = np.nan_to_num(scaled - mean_of_known(scaled))
    parts = np.array_split(deviations, min(_PARTS_OF_A_DAY, scaled.shape[1]), axis=1)
    means = np.column_stack([part.mean(axis=1) for part in parts])
    weekly = ndimage.uniform_filter1d(means, length, axis=0, mode="reflect")
    # At either end the nearest whole week stands in, or a weekday would count twice.
    weekly = weekly[np.clip(np.arange(len(means)), length // 2, len(means) - (length + 1) // 2)]
    features = means - ndimage.median_filter(weekly, (length, 1), mode="nearest")
    return features / (features.std() or 1.0)


def _costs(features: FloatArray, path: IndexArray, length: int, rows: slice) -> FloatArray:
    """Give minus the log density of each day as each weekday, fitted to some rows of a path."""
    days, seasons, k = features[rows], path[rows], features.shape[1]
    members = np.eye(length)[seasons].T
    means = members @ days / np.maximum(members.sum(axis=1, keepdims=True), 1)
    errors = days - means[seasons]
    factor = linalg.cholesky(errors.T @ errors / len(errors) + 1e-4 * np.eye(k), lower=True)
    distances = np.sum(((features[:, None] - means) @ linalg.inv(factor).T) ** 2, axis=2)
    return (_DF + k) / 2 * np.log1p(distances / (_DF - 2)) + np.log(np.diag(factor)).sum()


def _likeliest_path(costs: FloatArray, cost_of_a_skip: float) -> tuple[IndexArray, float]:
    length = costs.shape[1]
    skipped = (np.subtract.outer(np.arange(length), np.arange(length)) - 1) % length
    return cheapest_path(costs, cost_of_a_skip * np.minimum(skipped, _COST_OF_SEVERAL))
