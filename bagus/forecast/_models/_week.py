"""Finding the week in days that have no dates."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from bagus._utils._averages import mean_of_known
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._models._holt_winters import day_weights, fit_profile

_WEEK_LENGTHS = (5, 6, 7)
# A week, or a day that was left out, is inferred only if it cuts the day-ahead error to this share.
_GAIN_THAT_PROVES_A_WEEK = 0.95

History = TypeVar("History", bound=DailyHistory)


def with_week(history: History) -> History:
    """Infer the week of a history without dates; its length is 1 if none shows."""
    if history.days.dates is not None:
        return history
    scaled = history.transform.forward(history.days.values)

    def error(week: History) -> float:
        weights = day_weights(scaled, week.weekdays)
        profile = fit_profile(scaled, weights, week.weekdays, week.n_weekdays)
        return float(mean_of_known(np.abs(scaled - profile.fitted), axis=None))

    best = replace(history, n_weekdays=1, skips=history.skips[:0])
    least = error(best)
    rigid = [replace(best, n_weekdays=length) for length in _WEEK_LENGTHS]
    slipping = [week for each in rigid if (week := each.with_skips(afresh=True))]
    for weeks in (rigid, slipping):
        errors = [error(week) for week in weeks]
        if errors and min(errors) < _GAIN_THAT_PROVES_A_WEEK * least:
            best, least = weeks[int(np.argmin(errors))], min(errors)
    return best
