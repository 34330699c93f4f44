"""From a day-ahead forecast and the day so far to the distribution of the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bagus._utils._averages import mean_of_known
from bagus._utils._gaussian import fill_gaps
from bagus._utils._linalg import inverse
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._day_ahead._model import DayAheadForecast
from bagus.forecast._history._opening import outages
from bagus.forecast._history._scale import Scale
from bagus.forecast._intraday._calibration import calibrate, volatility
from bagus.forecast._intraday._distribution import GammaPoisson, StudentT
from bagus.forecast._intraday._precision import PrecisionSnapshot

# Fills the NaN of some days, given the scale, a precision matrix and those days' baselines.
Rule: TypeAlias = Callable[[Scale, FloatArray, FloatArray, FloatArray], FloatArray]

_NEARLY_POISSON = 1e4  # a gamma shape at which the common factor hardly varies


@dataclass(frozen=True)
class Prediction:
    """The distribution of the unknown cells that are open; the unknown closed ones are zero."""

    distribution: StudentT | GammaPoisson
    unknown: BoolArray
    closed: BoolArray
    ignored: BoolArray  # cells that were seen but look like an outage

    def spread_out(self, values: FloatArray) -> FloatArray:
        """Put zeros for the closed cells among figures for the open ones."""
        result = np.zeros((*values.shape[:-1], int(self.unknown.sum())))
        result[..., ~self.closed[self.unknown]] = values
        return result


def conditional_rule(
    scale: Scale, precision: FloatArray, centres: FloatArray, scaled: FloatArray
) -> FloatArray:
    """Fill with the Gaussian conditional mean."""
    return fill_gaps(centres, precision, scaled)


def predict(
    day_ahead: DayAheadForecast,
    snapshots: Sequence[PrecisionSnapshot],
    day: FloatArray,
    rule: Rule = conditional_rule,
) -> Prediction:
    """Condition on the day so far, and calibrate on recent days cut off in the same way."""
    scale, unknown = day_ahead.scale, np.isnan(day)
    wanted = unknown & ~day_ahead.closed
    # With no call at all so far the day may well be a holiday, so those zeros are believed.
    ignored = outages(day[None], day_ahead.expected_calls[None])[0] & np.nan_to_num(day).any()
    ignored &= ~day_ahead.closed
    if day_ahead.sparse or not wanted.any():
        return Prediction(_baseline_counts(day_ahead, wanted), unknown, day_ahead.closed, ignored)

    hidden = unknown | day_ahead.closed | ignored
    precision = snapshots[-1].precision
    today = np.where(hidden, np.nan, scale.forward(day))
    centre = rule(scale, precision, day_ahead.centre[None], today[None])[0, wanted]

    errors = np.full(day_ahead.past_scaled.shape, np.nan)
    in_use = np.searchsorted([v.first_day for v in snapshots], day_ahead.past_numbers, "right") - 1
    for number in np.unique(in_use[in_use >= 0]):
        rows = in_use == number
        past = day_ahead.past_scaled[rows]
        errors[rows] = past - rule(
            scale,
            snapshots[number].precision,
            day_ahead.past_centres[rows],
            np.where(hidden, np.nan, past),
        )

    covariance = inverse(precision[np.ix_(hidden, hidden)])[np.ix_(wanted[hidden], wanted[hidden])]
    mornings = np.vstack([day_ahead.past_scaled - day_ahead.past_centres, today - day_ahead.centre])
    volatilities = volatility(mornings[:, ~hidden])[:, None]
    factor, df = calibrate(covariance, errors[:, wanted] / volatilities[:-1], scale.slope(centre))
    factor *= volatilities[-1]
    return Prediction(StudentT(scale, centre, factor, df), unknown, day_ahead.closed, ignored)


def _baseline_counts(day_ahead: DayAheadForecast, wanted: BoolArray) -> GammaPoisson:
    """Use each interval's recent mean, and as much variation between days as their totals show."""
    counts = day_ahead.scale.back(day_ahead.past_scaled[:, wanted])
    rates = mean_of_known(counts)
    totals = np.where(np.isnan(counts), rates, counts).sum(axis=1)
    excess = totals.var(ddof=1) - totals.mean() if len(totals) > 1 else 0.0
    shape = totals.mean() ** 2 / excess if excess > 0 and rates.any() else _NEARLY_POISSON
    return GammaPoisson(rates, min(shape, _NEARLY_POISSON))
