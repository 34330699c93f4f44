"""All that is known of a day before it starts, and how the errors of days move together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._daily_history import DailyHistory
from bagus.forecast._errors import _widths
from bagus.forecast._errors._autocorrelation import Autocorrelation
from bagus.forecast._errors._by_day import DailyErrors
from bagus.forecast._errors._precision import CALIBRATION_DAYS
from bagus.forecast._models._daily_baseline import DailyBaseline, DayBaseline
from bagus.forecast._models._special_days import SpecialDay
from bagus.forecast._models._terms import Pulse
from bagus.forecast._models._training import OWN_HORIZONS

_FELT = 0.1  # the share of an event's effect that must be left for it to be named
_DECAY_OF_A_NEW_EVENT, _DEVIATION_OF_A_NEW_EVENT = 0.5, 0.15
_MOST_COMPARED = 10  # horizons, to fit the autocorrelation


class Rates(NamedTuple):
    """The mean count of each interval, and the shape of a gamma factor that they share."""

    counts: FloatArray
    usual: FloatArray  # without holidays, events and regressors
    shape: float


@dataclass(frozen=True)
class DayAheadForecast:
    """It lacks only the precision matrix. Its figures are on the model's scale."""

    history: DailyHistory
    centre: FloatArray
    usual: FloatArray  # the same without holidays, events and regressors
    closed: BoolArray
    width: FloatArray  # of the errors on such a day, relative to the average
    spread: FloatArray  # columns whose outer products add to the covariance; first a level shift's
    replayed: bool  # whether the past centres are fitted ones, made with no precision matrix
    past_rows: IndexArray  # the recent days, on which intervals are calibrated
    past_centres: FloatArray
    past_widths: FloatArray
    rates: Rates | None  # if the counts are too low for anything else
    weekday: int
    horizon: int  # in open days; 1 for the next
    special: SpecialDay | None
    events: tuple[str, ...]

    @property
    def past_scaled(self) -> FloatArray:
        return self.history.scaled[self.past_rows]


def day_ahead(
    errors: DailyErrors[Any], date: np.datetime64 | None, ahead: int = 1
) -> DayAheadForecast:
    """Forecast a date or, if there are no dates, the day so many rows ahead."""
    baseline, history = errors.baseline, errors.baseline.history
    day, weekday = baseline.on(date, ahead), history.weekday_of(date, ahead)
    closed = history.closed_on(date, ahead)
    is_later = day.horizon > 1 and not closed.all()
    if is_later:
        # A later day is calibrated on the errors of forecasts made as long before.
        rows = baseline.cells[0][-round(2 * CALIBRATION_DAYS * _widths.memory(day.horizon)) :]
        centres = baseline.fitted(day.horizon)[rows]
    else:
        centres = errors.stored_forecasts
        rows = np.arange(len(history.days))[-len(centres) :]
    rows, centres = rows[kept := history.ordinary[rows]], centres[kept]

    widths = errors.weekday_widths[np.r_[history.weekdays[rows], weekday]]
    if day.horizon <= OWN_HORIZONS:  # Further ahead, the latest days say nothing.
        residuals = (history.scaled[rows] - centres) / widths[:-1]
        widths *= _widths.by_volatility(residuals, day.horizon)[:, None]
    if is_later:
        near, far = (baseline.daily_errors(each) for each in (1, day.horizon))
        widths[-1] *= _widths.by_horizon(day.horizon, baseline.longest_horizon, near, far)

    events, deviation = _events_on(baseline, date)
    spread = [baseline.level_shifts.spread(day.level_shift)]
    spread.append(deviation * history.transform.effect_slope(day.centre))
    return DayAheadForecast(
        history,
        day.centre,
        day.usual,
        closed,
        widths[-1],
        np.column_stack([*spread, day.special.spread] if day.special else spread),
        day.horizon > 1,
        rows,
        centres,
        widths[:-1],
        _rates(baseline, weekday, day),
        weekday,
        day.horizon,
        day.special,
        events,
    )


def _rates(baseline: DailyBaseline, weekday: int, day: DayBaseline) -> Rates | None:
    """Give low counts their usual rates, times whatever effects move the day's centre."""
    if (model := baseline.low_counts) is None:
        return None
    history, usual = baseline.history, model.levels[-1] * model.profiles[weekday]
    moved, unmoved = (
        history.transform.effect_slope(each)[~history.closed[weekday]].sum()
        for each in (day.centre, day.usual)
    )
    return Rates(usual * (moved / unmoved if unmoved > 0 else 1.0), usual, model.shape)


def _events_on(
    baseline: DailyBaseline, date: np.datetime64 | None
) -> tuple[tuple[str, ...], float]:
    """Name the events that bear on a date, and give the standard deviation of their effect."""
    if date is None or baseline.history.days.dates is None:
        return (), 0.0
    exogenous, names, variance = baseline.history.exogenous, [], 0.0
    pulses: dict[Any, tuple[Pulse, float]] = {
        name: (Pulse(name, decay=_DECAY_OF_A_NEW_EVENT), _DEVIATION_OF_A_NEW_EVENT)
        for name in exogenous.events
    }
    pulses |= {
        key: (x, effect.deviation) for key, (x, effect) in baseline.regression.pulses.items()
    }
    for source, (pulse, deviation) in pulses.items():
        strength = pulse.strength(exogenous.on_days(np.array([date])))[0]
        variance += (strength * deviation) ** 2
        if isinstance(source, str) and (strength >= _FELT or date in exogenous.events[source]):
            names.append(source)
    return tuple(names), float(np.sqrt(variance))


def autocorrelation_of_days(baseline: DailyBaseline, horizons: Sequence[int]) -> Autocorrelation:
    """Correlate the mean errors of days that were forecast together."""
    first, last = min(horizons), min(max(horizons), min(horizons) + baseline.longest_horizon)
    compared = np.unique(np.linspace(first, last, _MOST_COMPARED).round().astype(int))
    errors = []
    for horizon in compared.tolist():
        daily = baseline.daily_errors(horizon)
        errors.append(daily[horizon - first : len(daily) - last + horizon])
    sizes = np.linalg.norm(errors, axis=1)
    even = np.array(errors) / np.where(sizes > 0, sizes, 1)[:, None]
    return Autocorrelation.fitted_to(even @ even.T, 1.0 * compared, sizes, 1.0 * np.array(horizons))
