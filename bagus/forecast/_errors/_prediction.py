"""From a day-ahead forecast and the day so far to the distribution of the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import ndimage

from bagus._utils._gaussian import fill_gaps
from bagus._utils._typing import BoolArray, FloatArray
from bagus.forecast._data._outliers import lone_cells
from bagus.forecast._data._transform import Transform
from bagus.forecast._errors._calibration import calibrate, volatility
from bagus.forecast._errors._day_ahead import DayAheadForecast
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._parametric import (
    NORMAL,
    GammaPoisson,
    MultivariateT,
    tails_for,
    widest_scale,
)
from bagus.forecast._errors._precision import PrecisionSnapshot
from bagus.forecast._errors._widths import memory
from bagus.forecast._models._low_counts import NEARLY_POISSON

# In place of the conditional mean, a rival's way to fill the NaN of some days from their baselines.
Rule: TypeAlias = Callable[[Transform, FloatArray, FloatArray], FloatArray]

_DEVIATION_WHEN_REOPENED = 0.4  # of the level on the model's scale, as a share
_DF_WHEN_REOPENED = 6.0
_UNUSUAL = 0.97  # a morning is unusual if it is further from its baseline than this share


@dataclass(frozen=True)
class Prediction:
    distribution: Distribution  # of the unknown cells; the closed ones are zero
    unknown: BoolArray
    closed: BoolArray
    ignored: BoolArray  # cells that were seen but look like an outage
    mistyped: BoolArray  # and those that look like outliers
    reopened: BoolArray  # cells that are usually closed, but follow values seen today
    past_predicted: FloatArray  # the recent days' centres, from the same cells; NaN elsewhere
    unusual: bool


def predict(
    day_ahead: DayAheadForecast,
    snapshots: Sequence[PrecisionSnapshot],
    day: FloatArray,
    rule: Rule | None = None,
) -> Prediction:
    """Condition on the day so far, and calibrate on recent days cut off in the same way."""
    transform, unknown, closed = day_ahead.history.transform, np.isnan(day), day_ahead.closed
    ignored = day_ahead.history.outages(day, transform.inverse(day_ahead.centre)) & ~closed
    wanted, carried = unknown & ~closed, _carried_on(day_ahead, day)
    reopened, past, unusual = carried > 0, np.full(day_ahead.past_centres.shape, np.nan), False
    is_open, mistyped = wanted | reopened, np.zeros_like(closed)
    rest: Distribution
    if (rates := day_ahead.rates) is not None:
        rest = GammaPoisson(np.where(wanted, rates.counts, carried)[is_open], rates.shape)
        past[:, wanted] = day_ahead.past_centres[:, wanted]
    elif not is_open.any():
        rest = GammaPoisson(np.zeros(0), NEARLY_POISSON)
    else:
        own = MultivariateT(transform, np.zeros(0), _DF_WHEN_REOPENED, np.zeros((0, 0)))
        if wanted.any():
            today = np.where(closed | ignored, np.nan, day)
            mistyped = _mistyped(day_ahead, today)
            today[mistyped] = np.nan
            own, past, unusual = _conditioned(day_ahead, snapshots, today, wanted, rule)
        own = _with_reopened(own, wanted, carried) if reopened.any() else own
        df, factor = tails_for(transform, own.df)
        rest = replace(own, df=df, shape=own.shape * factor**2)
    rest = rest.take(np.where(is_open, np.cumsum(is_open) - 1, -1)[unknown])
    return Prediction(rest, unknown, closed & ~reopened, ignored, mistyped, reopened, past, unusual)


def _mistyped(day_ahead: DayAheadForecast, today: FloatArray) -> BoolArray:
    """The latest cell is never one, for it may be the start of a surge."""
    errors = day_ahead.history.transform.forward(today) - day_ahead.centre
    is_lone = lone_cells(errors[None], day_ahead.past_scaled - day_ahead.past_centres)[0]
    return is_lone & np.append(~np.isnan(today[1:]), False)


def _conditioned(
    day_ahead: DayAheadForecast,
    snapshots: Sequence[PrecisionSnapshot],
    today: FloatArray,
    wanted: BoolArray,
    rule: Rule | None,
) -> tuple[MultivariateT, FloatArray, bool]:
    transform, hidden, covariance = (
        day_ahead.history.transform,
        np.isnan(today),
        snapshots[-1].covariance,
    )
    block, scaled, spread = (
        np.ix_(wanted[hidden], wanted[hidden]),
        transform.forward(today),
        day_ahead.spread,
    )
    whole_day = MultivariateT(transform, day_ahead.centre, NORMAL, covariance)
    rest = ordinary = whole_day.condition(today)
    if spread.any():
        # A holiday or an event is less sure, so its morning moves the forecast further.
        rest = replace(whole_day, shape=covariance + spread @ spread.T).condition(today)
    centre = rest.centre[wanted[hidden]]
    if rule is not None:
        centre = rule(transform, day_ahead.centre[None], scaled[None])[0, wanted]

    past = _past_predicted(day_ahead, snapshots, hidden, rule)
    past[:, ~wanted] = np.nan
    morning = scaled - day_ahead.centre
    morning /= np.sqrt(1 + np.sum(spread**2, axis=1) / np.diag(covariance))
    mornings = np.vstack([day_ahead.past_scaled - day_ahead.past_centres, morning])
    widths = np.vstack([day_ahead.past_widths, day_ahead.width])
    volatilities = volatility((mornings / widths)[:, ~hidden])
    widths = widths[:, wanted] * volatilities[:, None]
    errors = (day_ahead.past_scaled - past)[:, wanted] / widths[:-1]
    slope = transform.slope(centre) * widths[-1]
    shape, df = calibrate(ordinary.shape[block], errors, slope, memory(day_ahead.horizon))
    shape = shape * np.outer(widths[-1], widths[-1])
    shape += (rest.shape - ordinary.shape)[block] * (df - 2) / df
    if transform.kind == "log":
        nearest = np.sqrt(np.diag(covariance)[wanted] * (df - 2) / df)
        scales = np.sqrt(np.diag(shape))
        kept = (widest := widest_scale(transform, centre, nearest)) / np.maximum(scales, widest)
        shape *= np.outer(kept, kept)
    unusual = len(volatilities) > 10 and volatilities[-1] > np.quantile(volatilities[:-1], _UNUSUAL)
    return MultivariateT(transform, centre, df, shape), past, bool(unusual)


def _past_predicted(
    day_ahead: DayAheadForecast,
    snapshots: Sequence[PrecisionSnapshot],
    hidden: BoolArray,
    rule: Rule | None,
) -> FloatArray:
    """Forecast the recent days from the same cells, each with the precision matrix of its time."""
    history, centres = day_ahead.history, day_ahead.past_centres
    if hidden.all() and day_ahead.replayed:
        return centres.copy()  # so even days before the first snapshot count
    seen, past = np.where(hidden, np.nan, day_ahead.past_scaled), np.full(centres.shape, np.nan)
    first_days = [snapshot.first_day for snapshot in snapshots]
    in_use = np.searchsorted(first_days, history.numbers[day_ahead.past_rows], "right") - 1
    for number in np.unique(in_use[in_use >= 0]):
        rows = in_use == number
        if rule is None:
            past[rows] = fill_gaps(centres[rows], snapshots[number].precision, seen[rows])
        else:
            past[rows] = rule(history.transform, centres[rows], seen[rows])
    return past


def _carried_on(day_ahead: DayAheadForecast, day: FloatArray) -> FloatArray:
    """Expect values that have come in closed hours to go on until those hours end."""
    history, rates = day_ahead.history, day_ahead.rates
    carried, stretches = np.zeros(len(day)), ndimage.label(day_ahead.closed)[0]
    shape = np.abs(history.transform.inverse(day_ahead.centre)) if rates is None else rates.counts
    shape = np.where(history.closed.all(axis=0), 0.0, shape)
    for stretch in np.unique(stretches[day_ahead.closed & (day > 0)]):
        cells = stretches == stretch
        seen = cells & ~np.isnan(day)
        # Where other days are open, their shape is followed; elsewhere the values stay level.
        own = shape if (shape[seen & (day > 0)] > 0).any() else np.ones(len(day))
        later = cells & ~seen & (np.cumsum(cells & (day > 0)) > 0)
        carried[later] = own[later] * day[seen].clip(0).sum() / own[seen].sum()
    return carried


def _with_reopened(rest: MultivariateT, wanted: BoolArray, carried: FloatArray) -> MultivariateT:
    """Add cells of which the history says nothing, with wide intervals that move together."""
    transform, is_new = rest.transform, (carried > 0)[wanted | (carried > 0)]
    centre, shape = np.zeros(len(is_new)), np.zeros((len(is_new), len(is_new)))
    centre[~is_new], centre[is_new] = rest.centre, transform.forward(carried[carried > 0])
    shape[np.ix_(~is_new, ~is_new)] = rest.shape
    common = _DEVIATION_WHEN_REOPENED * transform.effect_slope(centre[is_new])
    own = common**2 / 4
    if transform.kind == "sqrt":  # Poisson noise
        own += np.minimum(carried[carried > 0], 1) / 4
    shape[np.ix_(is_new, is_new)] = (np.outer(common, common) + np.diag(own)) / 2
    return replace(rest, centre=centre, shape=shape)
