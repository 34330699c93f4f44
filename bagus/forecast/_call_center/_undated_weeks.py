"""Finding where days that have no dates leave a weekday out, as they do on a holiday.

The weekday is a hidden Markov chain that steps on by one, and now and then by more. Viterbi
training alternates the likeliest path with each weekday's mean.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import linalg, ndimage

from bagus._kernels.dense import cheapest_path
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._daily_history import DailyHistory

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

History = TypeVar("History", bound=DailyHistory)


def find_skips(history: History, *, afresh: bool) -> History | None:
    """Trace the weekdays ``afresh``, or from those known; None if the rows cannot show any skip."""
    length = history.n_weekdays
    if history.days.dates is not None or length == 1 or len(history.days) < 6 * length:
        return None
    features = _features(history.transform.forward(history.days.values), length)
    if not afresh:
        costs = _costs(features, history.weekdays, length, slice(None))
        # A week that has never slipped needs more evidence.
        cost_of_a_skip = _COST_OF_A_SKIP * (1 if history.skips.size else 3)
        return _on_path(history, _likeliest_path(costs, cost_of_a_skip)[0])
    span, paths = _STARTING_WEEKS * length, []
    for start in np.linspace(0, len(features) - span, _STARTS).astype(int):
        path, rows = history.weekdays, slice(start, start + span)
        for _ in range(_ROUNDS):
            before = path
            path, cost = _likeliest_path(_costs(features, path, length, rows), _COST_OF_A_SKIP)
            if rows == slice(None) and np.array_equal(path, before):
                break
            rows = slice(None)
        paths.append((cost, path))
    found = _on_path(history, min(paths, key=lambda each: each[0])[1])
    # A long week that often slips can pass for a shorter one.
    return found if len(set(found.skips)) <= _MOST_SKIPS * len(features) else None


def _on_path(history: History, path: IndexArray) -> History:
    n_skipped = (np.diff(path) - 1) % history.n_weekdays
    return replace(history, skips=np.repeat(history.numbers[1:], n_skipped))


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
    days, weekdays, k = features[rows], path[rows], features.shape[1]
    members = np.eye(length)[weekdays].T
    means = members @ days / np.maximum(members.sum(axis=1, keepdims=True), 1)
    errors = days - means[weekdays]
    factor = linalg.cholesky(errors.T @ errors / len(errors) + 1e-4 * np.eye(k), lower=True)
    distances = np.sum(((features[:, None] - means) @ linalg.inv(factor).T) ** 2, axis=2)
    return (_DF + k) / 2 * np.log1p(distances / (_DF - 2)) + np.log(np.diag(factor)).sum()


def _likeliest_path(costs: FloatArray, cost_of_a_skip: float) -> tuple[IndexArray, float]:
    length = costs.shape[1]
    skipped = (np.subtract.outer(np.arange(length), np.arange(length)) - 1) % length
    return cheapest_path(costs, cost_of_a_skip * np.minimum(skipped, _COST_OF_SEVERAL))
