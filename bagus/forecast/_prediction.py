"""From a day's outlook and its values so far to the distribution of the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import linalg

from bagus._gaussian import fill_gaps
from bagus._typing import BoolArray, FloatArray
from bagus.forecast._calibration import calibrate, restlessness
from bagus.forecast._dependence import Vintage
from bagus.forecast._distribution import GammaPoisson, StudentT
from bagus.forecast._opening import mean_of_known, outages
from bagus.forecast._record import Outlook
from bagus.forecast._scale import Scale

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
    outlook: Outlook, vintages: Sequence[Vintage], day: FloatArray, rule: Rule = conditional_rule
) -> Prediction:
    """Condition on the day so far, and calibrate on recent days cut off in the same way."""
    scale, unknown = outlook.scale, np.isnan(day)
    wanted = unknown & ~outlook.closed
    # With no call at all so far the day may well be a holiday, so those zeros are believed.
    ignored = outages(day[None], outlook.expected_calls[None])[0] & np.nan_to_num(day).any()
    ignored &= ~outlook.closed
    if outlook.sparse or not wanted.any():
        return Prediction(_plain_counts(outlook, wanted), unknown, outlook.closed, ignored)

    hidden = unknown | outlook.closed | ignored
    precision = vintages[-1].precision
    today = np.where(hidden, np.nan, scale.forward(day))
    centre = rule(scale, precision, outlook.centre[None], today[None])[0, wanted]

    errors = np.full(outlook.past_scaled.shape, np.nan)
    in_use = np.searchsorted([v.first_day for v in vintages], outlook.past_numbers, "right") - 1
    for number in np.unique(in_use[in_use >= 0]):
        rows = in_use == number
        past = outlook.past_scaled[rows]
        errors[rows] = past - rule(
            scale,
            vintages[number].precision,
            outlook.past_centres[rows],
            np.where(hidden, np.nan, past),
        )

    covariance = _inverse(precision[np.ix_(hidden, hidden)])[np.ix_(wanted[hidden], wanted[hidden])]
    mornings = np.vstack([outlook.past_scaled - outlook.past_centres, today - outlook.centre])
    unrest = restlessness(mornings[:, ~hidden])[:, None]
    factor, freedom = calibrate(covariance, errors[:, wanted] / unrest[:-1], scale.slope(centre))
    factor *= unrest[-1]
    return Prediction(StudentT(scale, centre, factor, freedom), unknown, outlook.closed, ignored)


def _inverse(matrix: FloatArray) -> FloatArray:
    lower = linalg.lapack.dpotri(linalg.cholesky(matrix, lower=True), lower=True)[0]
    return lower + np.tril(lower, -1).T


def _plain_counts(outlook: Outlook, wanted: BoolArray) -> GammaPoisson:
    """Use each interval's recent mean, and as much variation between days as their totals show."""
    counts = outlook.scale.back(outlook.past_scaled[:, wanted])
    rates = mean_of_known(counts)
    totals = np.where(np.isnan(counts), rates, counts).sum(axis=1)
    excess = totals.var(ddof=1) - totals.mean() if len(totals) > 1 else 0.0
    shape = totals.mean() ** 2 / excess if excess > 0 and rates.any() else _NEARLY_POISSON
    return GammaPoisson(rates, min(shape, _NEARLY_POISSON))
