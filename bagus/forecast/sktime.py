"""`SeriesForecaster` as a forecaster of sktime, which is an extra."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bagus._utils._extras import import_extra
from bagus.forecast._series_forecaster import SeriesForecaster

import_extra("sktime", "bagus.forecast.sktime")

from sktime.forecasting.base import BaseForecaster  # noqa: E402

__all__ = ["BagusForecaster"]


@dataclass(frozen=True)
class _Calendar:
    """It hides a holidays object, which sktime would clone as a plain dict, and so empty."""

    holidays: Any

    def __iter__(self) -> Iterator[Any]:
        yield self.holidays


class BagusForecaster(BaseForecaster):
    """Forecast by `SeriesForecaster` within sktime's pipelines, ``evaluate`` and tuning.

    It gives medians, intervals and quantiles for steps after the cutoff. The columns of ``X`` are
    regressors, whose values must be known for every step up to the last one forecast.

    Parameters
    ----------
    season_length : int or list of int, optional
        As for `SeriesForecaster`.
    holidays : str, holidays object or dates, optional
        As for `SeriesForecaster`.
    refit_every : int or None
        As for `SeriesForecaster`.
    stamps : {"start", "end"}, optional
        As for `SeriesForecaster`.

    Attributes
    ----------
    model_ : SeriesForecaster
        The fitted forecaster, with its ``summary()`` and ``notes_``.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from bagus.forecast.sktime import BagusForecaster
    >>> BagusForecaster().fit(load_airline()).predict_interval([1, 2, 3], coverage=0.8).shape
    (3, 2)
    """

    _tags: ClassVar = {
        "authors": "the bagus developers",
        "maintainers": "the bagus developers",
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:non_contiguous_X": False,
        "capability:insample": False,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:missing_values": True,
        "capability:update": True,
        "requires-fh-in-fit": False,
    }

    def __init__(
        self,
        season_length: Any = None,
        holidays: Any = None,
        refit_every: int | None = 20,
        stamps: str | None = None,
    ) -> None:
        self.season_length = season_length
        self.holidays = _Calendar(holidays) if hasattr(holidays, "expand") else holidays
        self.refit_every = refit_every
        self.stamps = stamps
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None = None, fh: Any = None) -> Self:
        self.model_ = SeriesForecaster(**self.get_params(deep=False)).fit(y, regressors=_by_name(X))
        self._seen, self._known = y, X
        return self

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        # sktime may move its cutoff back, and what lies beyond that must then be forgotten.
        goes_back = y.index[-1] < self._seen.index[-1]
        seen = y.combine_first(self._seen)[lambda rows: rows.index <= y.index[-1]].rename(y.name)
        known = self._known if X is None or self._known is None else X.combine_first(self._known)
        if goes_back:
            return self._fit(seen, known)
        self.model_.set_params(refit_every=self.refit_every if update_params else None)
        self.model_.update(y, regressors=_by_name(known), correct=True)
        self._seen, self._known = seen, known
        return self

    def _predict(self, fh: Any, X: pd.DataFrame | None = None) -> pd.Series:
        (median,) = self._quantiles(fh, X, [0.5]).T
        return pd.Series(median, fh.to_absolute_index(self.cutoff), name=self._seen.name)

    def _predict_quantiles(
        self, fh: Any, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame(
            self._quantiles(fh, X, alpha), fh.to_absolute_index(self.cutoff), columns
        )

    def _quantiles(self, fh: Any, X: pd.DataFrame | None, shares: list[float]) -> np.ndarray:
        wanted = fh.to_absolute_index(self.cutoff)
        # The model counts from its last value, so its steps are matched to sktime's by their times.
        regressors = None if self._known is None else _by_name(X)
        table = self.model_.forecast(until=wanted.max(), regressors=regressors).quantiles(shares)
        return table.reindex(wanted).to_numpy()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Give the arguments with which sktime's checks make instances.

        Parameters
        ----------
        parameter_set : str
            Ignored.

        Returns
        -------
        list of dict
            Each is the keyword arguments of one instance.
        """
        return [{}, {"season_length": 3, "refit_every": None}]


def _by_name(X: pd.DataFrame | None) -> dict[str, pd.Series] | None:
    return None if X is None else {str(name): column for name, column in X.items()}
