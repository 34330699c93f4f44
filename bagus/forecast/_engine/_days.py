"""Days to forecast, each given what has been seen of it and of an earlier day that has begun."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._data._days import Days
from bagus.forecast._errors._by_day import DailyErrors
from bagus.forecast._errors._day_ahead import DayAheadForecast, autocorrelation_of_days, day_ahead
from bagus.forecast._errors._joint import ConsecutiveDays
from bagus.forecast._errors._precision import PrecisionSnapshot
from bagus.forecast._errors._prediction import Prediction, predict
from bagus.forecast._models._daily_baseline import DailyBaseline


@dataclass(frozen=True)
class Day:
    errors: DailyErrors[PrecisionSnapshot]
    date: np.datetime64 | None
    values: FloatArray  # NaN where unknown
    ahead: int = 1  # its place after the history, which counts if that has no dates
    begun: Day | None = None  # an earlier day that the history does not hold yet

    @cached_property
    def day_ahead(self) -> DayAheadForecast:
        forecast = day_ahead(self.errors, self.date, self.ahead)
        baseline = self.begun.baseline_at_its_end if self.begun else None
        if baseline is None or forecast.closed.all():
            return forecast
        # Today's values so far move the forecast, but its intervals keep their width.
        nearer = baseline.on(self.date, self.ahead - 1)
        return replace(forecast, centre=nearer.centre, usual=nearer.usual)

    @cached_property
    def prediction(self) -> Prediction:
        return predict(self.day_ahead, self.errors.snapshots, self.values)

    @property
    def known_effects(self) -> FloatArray:
        """Give each unknown cell's effect, holiday shift, and share of ordinary variance."""
        ahead, baseline, date = self.day_ahead, self.errors.baseline, self.date
        exogenous, rows = baseline.history.exogenous, np.zeros((3, len(self.values)))
        if date is not None and baseline.regression.effects:
            rows[0] = baseline.effect_at(exogenous.on_days(np.array([date])))[0]
        if ahead.special:
            rows[1] = ahead.special.shift
        # A network would take a working Saturday for a weekend. It can see a level shift itself.
        if date is None or date not in exogenous.workdays:
            ordinary = np.diag(self.errors.snapshots[-1].covariance)
            of_effects = np.sum(ahead.spread[:, 1:] ** 2, axis=1)
            rows[2] = ~ahead.closed * ordinary / (ordinary + of_effects + 1e-300)
        return rows[:, self.prediction.unknown]

    @property
    def medians(self) -> FloatArray:
        """The whole day, with medians where it is unknown."""
        values = self.values.copy()
        values[self.prediction.unknown] = self.prediction.distribution.quantile(0.5)
        return values

    @cached_property
    def baseline_at_its_end(self) -> DailyBaseline | None:
        """Append this day as it is expected to end, if what it has shown can be used."""
        history = self.errors.history
        if np.isnan(self.values).all() or history.baseline_only:
            return None
        day = Days(self.medians[None], None if self.date is None else np.array([self.date]))
        return replace(self.errors.baseline, history=history.append(day))


def joint_distribution(days: Sequence[Day]) -> ConsecutiveDays:
    """Give the distribution of the unknown cells of all the days, end to end."""
    horizons = [day.day_ahead.horizon for day in days]
    autocorrelation = autocorrelation_of_days(days[0].errors.baseline, horizons)
    return ConsecutiveDays([day.prediction.distribution for day in days], autocorrelation)
