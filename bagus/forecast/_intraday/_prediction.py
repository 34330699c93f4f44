"""From a day-ahead forecast and the day so far to the distribution of the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import linalg, ndimage

from bagus._utils._gaussian import fill_gaps
from bagus._utils._linalg import inverse
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._day_ahead._low_counts import NEARLY_POISSON
from bagus.forecast._day_ahead._model import DayAheadForecast
from bagus.forecast._history._opening import outages
from bagus.forecast._history._scale import Scale
from bagus.forecast._intraday._calibration import calibrate, volatility
from bagus.forecast._intraday._distribution import GammaPoisson, StudentT
from bagus.forecast._intraday._precision import PrecisionSnapshot

# Fills the NaN of some days, given the scale, a precision matrix and those days' baselines.
Rule: TypeAlias = Callable[[Scale, FloatArray, FloatArray, FloatArray], FloatArray]

_DOUBT_WHEN_REOPENED = 0.4  # of the level on the model's scale, as a share
_UNUSUAL = 0.97  # a morning is unusual if it is further from its baseline than this share


@dataclass(frozen=True)
class Prediction:
    """The distribution of the unknown cells that are open; the unknown closed ones are zero."""

    distribution: StudentT | GammaPoisson
    unknown: BoolArray
    closed: BoolArray
    ignored: BoolArray  # cells that were seen but look like an outage
    reopened: BoolArray  # cells that are usually closed, but follow calls seen today
    past_predicted: FloatArray  # the recent days' centres, from the same cells; NaN elsewhere
    unusual: bool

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
    scale, unknown, closed = day_ahead.scale, np.isnan(day), day_ahead.closed
    wanted = unknown & ~closed
    # With no call at all so far the day may well be a holiday, so those zeros are believed.
    ignored = outages(day[None], day_ahead.expected_calls[None])[0] & np.nan_to_num(day).any()
    ignored &= ~closed
    carried = _carried_on(day_ahead, day)
    reopened, past, unusual = carried > 0, np.full(day_ahead.past_scaled.shape, np.nan), False
    law: StudentT | GammaPoisson
    if (rates := day_ahead.rates) is not None:
        law = GammaPoisson(np.where(wanted, rates.calls, carried)[wanted | reopened], rates.shape)
        past[:, wanted] = day_ahead.past_centres[:, wanted]
    elif not (wanted | reopened).any():
        law = GammaPoisson(np.zeros(0), NEARLY_POISSON)
    else:
        law = StudentT(scale, np.zeros(0), np.zeros((0, 0)), 6.0)
        if wanted.any():
            today = np.where(unknown | closed | ignored, np.nan, scale.forward(day))
            law, past, unusual = _conditioned(day_ahead, snapshots, today, wanted, rule)
        if reopened.any():
            law = _with_reopened(law, wanted, carried)
    return Prediction(law, unknown, closed & ~reopened, ignored, reopened, past, unusual)


def _conditioned(
    day_ahead: DayAheadForecast,
    snapshots: Sequence[PrecisionSnapshot],
    today: FloatArray,
    wanted: BoolArray,
    rule: Rule,
) -> tuple[StudentT, FloatArray, bool]:
    scale, hidden, precision = day_ahead.scale, np.isnan(today), snapshots[-1].precision

    def left_over(precision: FloatArray) -> FloatArray:
        return inverse(precision[np.ix_(hidden, hidden)])[np.ix_(wanted[hidden], wanted[hidden])]

    covariance, added, surprise = left_over(precision), None, today - day_ahead.centre
    if (spread := day_ahead.spread).any():
        # A holiday or an event is less sure, so its morning moves the forecast further.
        ordinary = inverse(precision)
        precision = inverse(ordinary + spread @ spread.T)
        added = left_over(precision) - covariance
        surprise = surprise / np.sqrt(1 + np.sum(spread**2, axis=1) / np.diag(ordinary))
    centre = rule(scale, precision, day_ahead.centre[None], today[None])[0, wanted]

    past = np.full(day_ahead.past_scaled.shape, np.nan)
    in_use = np.searchsorted([v.first_day for v in snapshots], day_ahead.past_numbers, "right") - 1
    for number in np.unique(in_use[in_use >= 0]):
        rows = in_use == number
        past[rows] = rule(
            scale,
            snapshots[number].precision,
            day_ahead.past_centres[rows],
            np.where(hidden, np.nan, day_ahead.past_scaled[rows]),
        )
    if hidden.all() and day_ahead.replayed:
        past = day_ahead.past_centres.copy()  # so even days before the first snapshot count
    past[:, ~wanted] = np.nan

    widths = np.vstack([day_ahead.past_widths, day_ahead.width])
    mornings = np.vstack([day_ahead.past_scaled - day_ahead.past_centres, surprise])
    volatilities = volatility((mornings / widths)[:, ~hidden])
    widths = widths[:, wanted] * volatilities[:, None]
    errors = (day_ahead.past_scaled - past)[:, wanted] / widths[:-1]
    factor, df = calibrate(covariance, errors, scale.slope(centre) * widths[-1])
    factor *= widths[-1][:, None]
    if added is not None:
        sizes, directions = linalg.eigh(factor @ factor.T + added * (df - 2) / df)
        factor = directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T
    unusual = len(volatilities) > 10 and volatilities[-1] > np.quantile(volatilities[:-1], _UNUSUAL)
    return StudentT(scale, centre, factor, df), past, bool(unusual)


def _carried_on(day_ahead: DayAheadForecast, day: FloatArray) -> FloatArray:
    """Expect calls that have come in closed hours to go on until those hours end."""
    carried, stretches = np.zeros(len(day)), ndimage.label(day_ahead.closed)[0]
    shape = np.abs(day_ahead.scale.back(day_ahead.centre)) * day_ahead.ever_open
    if day_ahead.rates is not None:
        shape = day_ahead.rates.calls * day_ahead.ever_open
    for stretch in np.unique(stretches[day_ahead.closed & (day > 0)]):
        cells = stretches == stretch
        seen = cells & ~np.isnan(day)
        # Where other days are open, their shape is followed; elsewhere the calls stay level.
        own = shape if (shape[seen & (day > 0)] > 0).any() else np.ones(len(day))
        later = cells & ~seen & (np.cumsum(cells & (day > 0)) > 0)
        carried[later] = own[later] * day[seen].clip(0).sum() / own[seen].sum()
    return carried


def _with_reopened(law: StudentT, wanted: BoolArray, carried: FloatArray) -> StudentT:
    """Add cells of which the history says nothing, with wide intervals that move together."""
    scale, is_new = law.scale, (carried > 0)[wanted | (carried > 0)]
    centre, factor = np.zeros(len(is_new)), np.zeros((len(is_new), len(is_new)))
    centre[~is_new], centre[is_new] = law.centre, scale.forward(carried[carried > 0])
    factor[np.ix_(~is_new, ~is_new)] = law.factor
    common = _DOUBT_WHEN_REOPENED * scale.gain(centre[is_new])
    own = common**2 / 4 + scale.counts * np.minimum(carried[carried > 0], 1) / 4
    factor[np.ix_(is_new, is_new)] = linalg.cholesky(
        (np.outer(common, common) + np.diag(own)) / 2, lower=True
    )
    return replace(law, centre=centre, factor=factor)
