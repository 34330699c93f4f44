"""Putting a fitted forecaster and its forecasts into words and tables."""

from __future__ import annotations

import calendar
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import linalg

from bagus._utils._averages import mean_of_known
from bagus._utils._gaussian import fill_gaps
from bagus._utils._linalg import inverse
from bagus._utils._typing import FloatArray
from bagus.forecast._day_ahead._model import DayAheadModel
from bagus.forecast._history._history import FEWEST_DAYS_FOR_A_GRAPH, History
from bagus.forecast._history._intervals import interval_name
from bagus.forecast._intraday._fitted import FittedForecaster
from bagus.forecast._intraday._precision import PrecisionSnapshot
from bagus.forecast._intraday._prediction import Prediction

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary

_UNUSUAL_WEIGHT = 0.25
_MOST_NAMED = 6
_LAGS = 5
_DOUBTFUL = 0.01  # a p-value


def baseline_only_notes(history: History) -> list[str]:
    """Say so if the forecast is the baseline alone."""
    if history.sparse:
        return [
            "This is a plain baseline forecast, from each interval's recent mean: with under one "
            "call an interval, the day so far says too little. Longer intervals would help."
        ]
    if history.short:
        return [
            f"This is a plain baseline forecast: the history has {history.usable.sum()} usable "
            f"days, and learning from the day so far needs {FEWEST_DAYS_FOR_A_GRAPH}."
        ]
    return []


def model_notes(model: DayAheadModel) -> list[str]:
    """Say what was closed and what was discounted."""
    history = model.history
    notes = baseline_only_notes(history)
    if history.days.dates is not None:
        closed = [calendar.day_name[season] for season in range(7) if history.closed[season].all()]
        if closed:
            notes.append(f"Taken as closed: {_listed(closed)}.")
    silent = (
        np.isnan(history.scaled) & ~history.closed[history.seasons] & (history.days.values == 0)
    )
    odd = np.flatnonzero((model.weights < _UNUSUAL_WEIGHT) | silent.any(axis=1))
    if odd.size and not history.sparse:
        names = _listed([history.days.name(row) for row in odd[::-1].tolist()])
        notes.append(f"Discounted in whole or in part, as holidays or outages: {names}.")
    return notes


def day_notes(prediction: Prediction, day: FloatArray, intervals: pd.Index) -> list[str]:
    """Say what was made of a day's odd cells."""
    notes = []
    if prediction.closed.all():
        notes.append("The history shows this day of the week as closed, so the forecast is zero.")
    for cells, remark in (
        (prediction.closed & (np.abs(day) > 0), "Not used, because usually closed"),
        (prediction.ignored, "Not used, because their zeros look like an outage"),
    ):
        if cells.any():
            notes.append(f"{remark}: {_listed([interval_name(i) for i in intervals[cells]])}.")
    return notes


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def summarise(
    fitted: FittedForecaster[PrecisionSnapshot], estimator: Any, refit_every: int | None
) -> Summary:
    """Tabulate the fit and the diagnostics of its residuals."""
    from bagus._utils._text_summary import TextSummary  # statsmodels is slow to import.

    history, parameters = fitted.history, fitted.day_ahead.parameters
    precision = fitted.snapshots[-1].precision
    errors = (history.scaled - fitted.day_ahead.profile.fitted)[history.usable]
    summary = TextSummary()
    summary.add_title("Intraday forecaster")
    summary.add_dict(
        {
            "Usable days:": f"{len(errors)} of {len(history.days)}",
            "Last day:": history.days.name(len(history.days) - 1),
            "Intervals:": str(len(precision)),
            "Scale:": "sqrt(N + 1/4)" if history.counts else "as given",
            "Estimator:": "none" if history.baseline_only else type(estimator).__name__,
            "Linked pairs:": str(np.count_nonzero(np.triu(precision, 1))),
            "Next refit:": f"in {refit_every - fitted.days_since_fit} days"
            if refit_every
            else "never",
            "Day-ahead AAFE:": f"{mean_of_known(np.abs(errors), axis=None):.4g}",
            "Weekday weight:": f"{parameters.weekday_weight * (history.n_seasons > 1):g}",
            "Weekday rate:": f"{parameters.weekday_rate:g}",
            "Level rate:": f"{parameters.level_rate:g}",
            "Persistence:": f"{parameters.persistence:g}",
            "Smoothing:": f"{parameters.smoothing:.2g} intervals",
        }
    )
    notes = model_notes(fitted.day_ahead)
    if not history.baseline_only and np.nanstd(errors) > 0:
        table = _diagnostics(errors, precision)
        summary.add_df(table, float_format="%.3f")
        notes += [
            remark
            for remark, p_value in zip(_REMARKS, table["p-value"], strict=True)
            if p_value < _DOUBTFUL
        ]
    for number, note in enumerate(notes, start=1):
        summary.add_text(f"[{number}] {note}")
    return summary


_REMARKS = (
    "One day's error predicts the next day's: the baseline lags behind changes of level.",
    "Residuals of neighbouring intervals are correlated: the precision matrix misses some of it.",
    "The residuals are not normal. Intervals allow for that, but trust extreme levels less.",
)


def _diagnostics(errors: FloatArray, precision: FloatArray) -> pd.DataFrame:
    """Test the days' mean errors, and the errors left in each interval given the earlier ones."""
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.stats.stattools import jarque_bera

    filled = fill_gaps(np.zeros(len(precision)), precision, errors)
    factor = linalg.cholesky(inverse(precision), lower=True)
    residuals = linalg.solve_triangular(factor, filled.T, lower=True).T[~np.isnan(errors)]
    rows = {
        "Ljung-Box, day to day": acorr_ljungbox(mean_of_known(errors, axis=1), [_LAGS]).iloc[0],
        "Ljung-Box, within the day": acorr_ljungbox(residuals, [_LAGS]).iloc[0],
        "Jarque-Bera": jarque_bera(residuals)[:2],
    }
    return pd.DataFrame(
        map(list, rows.values()), index=list(rows), columns=["statistic", "p-value"]
    )
