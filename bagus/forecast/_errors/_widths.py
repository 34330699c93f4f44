"""How much larger than usual a day's errors are likely to be, before it starts."""

import numpy as np
from scipy import ndimage

from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._data._days import weekday_medians
from bagus.forecast._models._holt_winters import ratio, smoothed_before

_NEIGHBOURHOOD = 0.08  # as a share of the day
_CHANCE = 1.5  # weekdays must differ by this many times what chance gives, for any of it to count
_NARROWEST = 0.25
# The share of a day's variance that is predicted from the last few days' errors.
_RECENT_SHARE = 0.35
_RECENT_RATE = 0.5
_LARGEST_DAY = 9.0  # times the median day's variance
_LEAST_GROWTH, _GROWTH_BEYOND = 0.02, 0.25  # powers of the horizon
_GROWTH_WITH_OVERLAP = 2.5
_DAYS_OF_NO_OVERLAP, _LONGEST_MEMORY = 7, 4


def by_weekday(errors: FloatArray, weekdays: IndexArray, n_weekdays: int) -> FloatArray:
    """Give each weekday a width in each interval, relative to that of all days."""
    # An odd day is judged against its own weekday, or a noisy weekday would be all odd days.
    daily = np.sqrt(mean_of_known(errors**2, axis=1))[:, None]
    largest = np.sqrt(_LARGEST_DAY) * weekday_medians(daily, weekdays)
    errors = errors * np.divide(largest, daily, out=np.ones_like(daily), where=daily > largest)
    average, known = mean_of_known(np.abs(errors)), ~np.isnan(errors)
    sizes = np.divide(
        np.abs(errors), average, out=np.ones(errors.shape), where=known & (average > 0)
    )
    sizes = ndimage.gaussian_filter1d(sizes - 1, _NEIGHBOURHOOD * len(average))
    members = np.eye(n_weekdays)[weekdays].T
    counts = members.sum(axis=1, keepdims=True)
    means = ratio(members @ sizes, counts)
    n_present = np.count_nonzero(counts)
    chance = _CHANCE * np.mean((sizes - means[weekdays]) ** 2) * n_present
    seen = np.sum(counts * means**2) / len(average)
    if seen <= chance or len(errors) < 3 * n_present:
        return np.ones(means.shape)
    return np.maximum(1 + (1 - chance / seen) * means * counts / (counts + 1), _NARROWEST)


def by_volatility(errors: FloatArray, horizon: int) -> FloatArray:
    """Give each of these days, and one to come, a factor: volatility clusters, as in GARCH.

    A day's factor rests on the errors that were known ``horizon`` days before it.
    """
    average = mean_of_known(np.abs(errors))
    variances = mean_of_known((errors / np.where(average > 0, average, np.nan)) ** 2, axis=1)
    if not variances.any():
        return np.ones(len(errors) + 1)
    variances = np.minimum(variances, _LARGEST_DAY * np.median(variances[variances > 0]))
    excess = smoothed_before((variances / variances.mean() - 1)[:, None], _RECENT_RATE)[:, 0]
    known = np.r_[np.maximum(np.arange(len(errors)) - horizon + 1, 0), -1]
    return np.sqrt(1 + _RECENT_SHARE * excess[known])


def memory(horizon: int) -> float:
    """Tell how many times more days it takes to judge errors at a horizon, as they overlap."""
    return float(np.clip(horizon / _DAYS_OF_NO_OVERLAP, 1, _LONGEST_MEMORY))


def by_horizon(horizon: int, longest: int, near: FloatArray, far: FloatArray) -> float:
    """Widen for what past errors at a horizon do not show.

    ``near`` and ``far`` are the days' mean errors, a day ahead and at the horizon. As far as they
    have grown, the level wanders. They then overlap, so they are fewer than they seem, and any
    drift was fitted to them. Beyond the longest horizon that the history shows, errors are presumed
    to go on growing slowly.
    """
    wandering = max(1 - np.sum(near**2) / np.sum(far**2), 0) ** 2 if far.any() else 0.0
    overlap = wandering * min(horizon, longest) / max(len(far), 1)
    growth = horizon**_LEAST_GROWTH * max(horizon / longest, 1) ** _GROWTH_BEYOND
    return float(growth * (1 + _GROWTH_WITH_OVERLAP * overlap))
