"""The forecaster that is fitted once and then run every day."""

from __future__ import annotations

import os
import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold

from bagus._estimators import BagusCV
from bagus._utils._arguments import check_choice, check_count
from bagus.forecast import _storage
from bagus.forecast._history._dates import as_date, as_dates
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._scale import TRANSFORMS, refuse_negative_counts
from bagus.forecast._history._tables import read_day, read_table
from bagus.forecast._intraday._prediction import predict
from bagus.forecast._intraday._state import ForecasterState, first_state, next_state
from bagus.forecast._results import _summary
from bagus.forecast._results._forecast import Forecast

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary


class IntradayForecaster(BaseEstimator):
    """Forecast the rest of a day from its start.

    A baseline forecasts each day from the days before it. A sparse precision matrix of that
    baseline's errors carries what the day has shown so far into the intervals still to come.

    Parameters
    ----------
    estimator : estimator, optional
        Anything whose ``fit(X)`` sets ``precision_``; by default a `BagusCV` whose prior is
        set for forecasting. A copy is fitted to the standardised errors.
    transform : {"auto", "sqrt", "none"}
        ``"sqrt"`` treats the values as counts and models ``sqrt(N + 1/4)``; ``"none"`` models them
        as they are. ``"auto"`` takes whole numbers for counts.
    refit_every : int or None
        After this many days taken in by :meth:`update`, the baseline is chosen and the precision
        matrix estimated afresh. None never does so.

    Attributes
    ----------
    intervals_ : Index
        The history's column labels.
    precision_ : ndarray of shape (p, p)
        The precision matrix of the baseline's errors, on the model's scale.
    next_date_ : Timestamp or None
        The day forecast by default: the unfinished one, or else the next open day.
    notes_ : tuple of str
        Whatever is unusual about the history or the fit, in plain words.

    Examples
    --------
    >>> from bagus import datasets, forecast
    >>> calls = datasets.make_call_center(60, random_state=0)
    >>> model = forecast.IntradayForecaster().fit(calls.iloc[:-1])
    >>> model.forecast(calls.iloc[-1, :10]).summary_frame().shape
    (18, 4)
    """

    def __init__(
        self, estimator: Any = None, *, transform: str = "auto", refit_every: int | None = 20
    ) -> None:
        self.estimator = estimator
        self.transform = transform
        self.refit_every = refit_every

    def fit(self, history: ArrayLike, *, exclude: Any = None) -> Self:
        """Learn from past days; the latest 365 are used.

        Parameters
        ----------
        history : DataFrame or array-like of shape (n_days, p)
            A row per day and a column per interval, with NaN where unknown. Dates are read from
            the index. An unfinished last row is set aside as the day to forecast.
        exclude : date or list of dates, optional
            Days not to learn from, past or to come.

        Returns
        -------
        IntradayForecaster
            This forecaster.
        """
        self._check_parameters()
        days, intervals = read_table(history, "history")
        excluded = as_dates(exclude, "exclude")
        self._state = first_state(days, intervals, excluded, self.transform, self._estimator())
        return self

    def update(self, days: ArrayLike, *, exclude: Any = None) -> Self:
        """Take in finished days, refitting whenever ``refit_every`` of them have gathered.

        Parameters
        ----------
        days : DataFrame, Series or array-like
            One day, or rows like those of the history. Dated rows that the model already holds
            are skipped, so the whole table may be given. Rows without dates are taken as the next
            open days. An unfinished last row is set aside as the day to forecast.
        exclude : date or list of dates, optional
            More days not to learn from.

        Returns
        -------
        IntradayForecaster
            This forecaster. If an error is raised, it is unchanged.
        """
        self._check_parameters()
        state = self._checked_state()
        new, _ = read_table(days, "days", state.intervals)
        excluded = as_dates(exclude, "exclude")
        self._state = next_state(state, new, excluded, self.refit_every, self._estimator())
        return self

    def forecast(self, so_far: ArrayLike | None = None, *, date: Any = None) -> Forecast:
        """Forecast the unknown intervals of a day.

        Parameters
        ----------
        so_far : array-like or Series, optional
            The day's first values, with NaN for gaps; empty before opening. A Series is matched
            to the intervals by its labels. By default, what the history holds of an unfinished day.
        date : date or str, optional
            The day; by default the name of ``so_far`` if that is a date, or else ``next_date_``.
            A history without dates always forecasts the day that follows it.

        Returns
        -------
        Forecast
            The distribution of each unknown interval and of their sum.
        """
        state = self._checked_state()
        if isinstance(so_far, pd.DataFrame) and len(so_far) == 1:
            so_far = so_far.iloc[0]
        if date is None and hasattr(name := getattr(so_far, "name", None), "year"):
            date = name
        when = state.next_date() if date is None else as_date(date, "date")
        day = state.known_of(when) if so_far is None else read_day(so_far, state.intervals)
        history = state.fitted.history
        if history.counts:
            refuse_negative_counts(DailyCounts(day[None], None), state.intervals, "so_far")

        dates = history.days.dates
        day_ahead = state.fitted.day_ahead.forecast(None if dates is None else when)
        prediction = predict(day_ahead, state.fitted.snapshots, day)
        notes = _summary.baseline_only_notes(history) + _summary.day_notes(
            prediction, day, state.intervals
        )
        if dates is not None and when is not None and when <= dates[-1]:
            notes.append(f"The model has seen the days up to {dates[-1]}, so this is hindsight.")
            warnings.warn(f"{notes[-1]} Fit on the days before {when}.", stacklevel=2)
        baseline = np.where(day_ahead.closed, 0.0, day_ahead.scale.back(day_ahead.centre))
        return Forecast(
            prediction,
            pd.Series(day, index=state.intervals, name="observed"),
            pd.Series(baseline, index=state.intervals, name="baseline"),
            None if when is None else pd.Timestamp(when),
            tuple(notes),
        )

    def summary(self) -> Summary:
        """Describe the fit, with diagnostics of its residuals and notes on anything doubtful.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
            Tables to print.
        """
        return _summary.summarise(self._checked_state().fitted, self._estimator(), self.refit_every)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, whole or not at all. It holds data, and no code.

        Parameters
        ----------
        path : path
            The file, under any name. It includes the days that the model remembers.
        """
        _storage.save(path, self._checked_state(), self.get_params(deep=False))

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, estimator: Any = None) -> Self:
        """Read a model written by :meth:`save`.

        Parameters
        ----------
        path : path
            The file.
        estimator : estimator, optional
            The estimator for later refits. It is needed only if the model's own was not one of
            this package or of ``sklearn.covariance`` with plain values as parameters.

        Returns
        -------
        IntradayForecaster
            A model that forecasts and updates exactly as the saved one.

        Raises
        ------
        ValueError
            If the file is damaged, is not a model, or has a newer format.
        """
        state, parameters = _storage.load(path, estimator)
        model = cls(**parameters)
        model._state = state
        return model

    @property
    def intervals_(self) -> pd.Index:
        """The history's column labels."""
        return self._checked_state().intervals

    @property
    def precision_(self) -> np.ndarray:
        """The precision matrix of the baseline's errors, on the model's scale."""
        return self._checked_state().fitted.snapshots[-1].precision.copy()

    @property
    def next_date_(self) -> pd.Timestamp | None:
        """The day forecast by default; None if the history has no dates."""
        date = self._checked_state().next_date()
        return None if date is None else pd.Timestamp(date)

    @property
    def notes_(self) -> tuple[str, ...]:
        """Whatever is unusual about the history or the fit."""
        return tuple(_summary.model_notes(self._checked_state().fitted.day_ahead))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_state")

    def _checked_state(self) -> ForecasterState:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError("This forecaster has no history yet; call fit first.")
        return self._state

    def _estimator(self) -> Any:
        if self.estimator is not None:
            return self.estimator
        # Forecasts draw on many weak links, so they want a gentler prior than a graph does. The
        # errors come standardised, and neighbouring days are alike, so folds are blocks of days.
        return BagusCV(cv=KFold(5), ratios=(1.1, 1.5, 3), tau=0.02, standardize=False)

    def _check_parameters(self) -> None:
        check_choice("transform", self.transform, TRANSFORMS)
        if self.refit_every is not None:
            check_count("refit_every", self.refit_every, 1)
        if isinstance(self.estimator, type) or not hasattr(self._estimator(), "fit"):
            raise ValueError(
                f"estimator must be an instance such as BagusCV(); got {self.estimator!r}."
            )
