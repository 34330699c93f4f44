"""The summary of a fitted forecaster, with diagnostics of its residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import linalg

from bagus._utils._averages import mean_of_known
from bagus._utils._gaussian import fill_gaps
from bagus._utils._linalg import inverse
from bagus._utils._typing import FloatArray
from bagus.forecast._call_center._state import ForecasterState
from bagus.forecast._results._summary import members_table

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary

_LAGS = 5
_DOUBTFUL = 0.01  # a p-value


def summarise(
    state: ForecasterState, estimator: Any, refit_every: int | None, notes: list[str]
) -> Summary:
    """Tabulate the fit and the diagnostics of its residuals."""
    from bagus._utils._text_summary import TextSummary  # statsmodels is slow to import.

    fitted, history = state.errors, state.history
    precision = fitted.snapshots[-1].precision
    errors = (history.scaled - fitted.baseline.fitted())[history.usable]
    summary = TextSummary()
    summary.add_title("Intraday forecaster")
    summary.add_dict(
        {
            "Usable days:": f"{len(errors)} of {len(history.days)}",
            "Days kept:": str(len(history.all_days)),
            "Last day:": history.all_days.name(len(history.all_days) - 1),
            "Intervals:": str(len(precision)),
            "Transform:": history.transform.name,
            "Estimator:": "none" if history.baseline_only else type(estimator).__name__,
            "Linked pairs:": str(np.count_nonzero(np.triu(precision, 1))),
            "Next refit:": f"in {refit_every - fitted.days_since_fit} days"
            if refit_every
            else "never",
            "Day-ahead AAFE:": f"{mean_of_known(np.abs(errors), axis=None):.4g}",
            "Holidays seen:": str(np.sum(history.on_holiday & history.usable)),
            "Longest horizon:": f"{fitted.baseline.longest_horizon} open days",
        }
    )
    summary.add_df(members_table(fitted.baseline), float_format="%.2f")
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
