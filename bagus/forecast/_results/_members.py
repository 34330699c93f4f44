"""The table of a forecaster's members, for its summary."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bagus._utils._typing import FloatArray
from bagus.forecast._day_ahead._model import DayAheadModel
from bagus.forecast._members._autoregression import Autoregression

_MOST_LAGS = 8


def members_table(members: Sequence[Any], weights: FloatArray) -> pd.DataFrame:
    """List each member's weight, and an autoregression's strongest lags, in steps."""
    names = [member if isinstance(member, str) else member.name for member in members]
    lags = [_lags(each) if isinstance(each, Autoregression) else "" for each in members]
    return pd.DataFrame({"weight": weights, "lags": lags}, pd.Index(names))


def members_of_days(model: DayAheadModel) -> pd.DataFrame:
    weights = model.member_weights()
    others = model.blend.autoregressions if len(weights) > 1 else ()
    return members_table(["the calendar", *others], weights)


def _lags(member: Autoregression) -> str:
    order = np.argsort(-np.abs(member.coefficients), kind="stable")[:_MOST_LAGS]
    shown = ", ".join(str(member.lags[k]) for k in sorted(order))
    more = len(member.lags) - len(order)
    return f"{shown} and {more} more" if more else shown or "none"
