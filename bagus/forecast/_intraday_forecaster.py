"""The forecaster that is fitted once and then run every day."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from bagus._utils._arguments import check_choice, check_count
from bagus.forecast._call_center._planner._days import PlannedDay, day_to_forecast
from bagus.forecast._call_center._planner._forecast import Forecast
from bagus.forecast._call_center._planner._period import PeriodForecast
from bagus.forecast._call_center._service import Service
from bagus.forecast._call_center._state import Annotations, ForecasterState, first_state, next_state
from bagus.forecast._call_center._summary import summarise
from bagus.forecast._call_center._tables import read_days, read_table
from bagus.forecast._data._daily_history import MOST_DAYS
from bagus.forecast._data._holidays import kept
from bagus.forecast._data._transform import TRANSFORMS
from bagus.forecast._engine._horizon import check_horizon
from bagus.forecast._engine._notes import model_notes
from bagus.forecast._errors._precision import default_estimator
from bagus.forecast._persistence import _intraday as _storage

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary


class IntradayForecaster(BaseEstimator):
    """Forecast the rest of a day from its start, and the days ahead.

    A baseline forecasts each day from the days before it. A sparse precision matrix of that
    baseline's errors carries what the day has shown so far into the intervals still to come.

    Parameters
    ----------
    estimator : estimator, optional
        Anything whose ``fit(X)`` sets ``precision_``; by default a `BagusCV` whose prior is
        set for forecasting. A copy is fitted to the standardised errors.
    transform : {"auto", "sqrt", "log", "none"}
        ``"sqrt"`` treats the values as counts and models ``sqrt(N + 1/4)``; ``"none"`` models them
        as they are. ``"auto"`` takes whole numbers for counts. ``"log"`` needs positive values.
    refit_every : int or None
        After this many days taken in by :meth:`update`, the baseline's weights and the precision
        matrix are estimated afresh. None never does so.
    holidays : str, holidays object or dates, optional
        A country and perhaps a region, such as ``"US"`` or ``"AU-VIC"``; a calendar from the
        package ``holidays``; a list of dates; or a dict from dates to names.
    hours : str or dict, optional
        The opening hours, such as ``"08:00-18:00"``, ``"Mon-Fri 08:00-18:00; Sat 09:00-13:00"``
        or ``{"Mon-Fri": "08:00-18:00"}``. By default they are inferred from the history.

    Attributes
    ----------
    intervals_ : Index
        The history's column labels.
    precision_ : ndarray of shape (p, p)
        The precision matrix of the baseline's errors, on the model's scale.
    next_date_ : Timestamp or None
        The day forecast by default: the unfinished one, or else the next open day.
    patience_ : float or None
        The mean seconds that callers will wait, if :func:`read_arrivals` estimated that.
    notes_ : tuple of str
        Whatever is unusual about the history or the fit, in plain words.

    References
    ----------
    Gan, Narisetty and Liang (2019), Bayesian regularization for graphical models with unequal
    shrinkage.

    Winters (1960), Forecasting sales by exponentially weighted moving averages.

    Examples
    --------
    >>> from bagus import datasets, forecast
    >>> calls = datasets.make_call_center(60, random_state=0)
    >>> model = forecast.IntradayForecaster().fit(calls.iloc[:-1])
    >>> model.forecast(calls.iloc[-1, :10]).summary_frame().shape
    (18, 4)
    """

    _load_notes: tuple[str, ...]

    def __init__(
        self,
        estimator: Any = None,
        *,
        transform: str = "auto",
        refit_every: int | None = 20,
        holidays: Any = None,
        hours: Any = None,
    ) -> None:
        self.estimator = estimator
        self.transform = transform
        self.refit_every = refit_every
        self.holidays = holidays
        self.hours = hours

    def fit(
        self,
        history: ArrayLike,
        *,
        exclude: Any = None,
        events: Mapping[str, Any] | None = None,
        regressors: Mapping[str, Any] | None = None,
        last_interval: str | None = None,
        handle_times: ArrayLike | None = None,
    ) -> Self:
        """Learn from past days. Holidays and other effects use all, and the rest the latest 365.

        Parameters
        ----------
        history : DataFrame or array-like of shape (n_days, p)
            A row per day and a column per interval, with NaN where unknown. Dates are read from
            the index. An unfinished last row is set aside as the day to forecast.
        exclude : date or list of dates, optional
            Days not to learn from, past or to come.
        events : dict, optional
            The dates of each kind of event, past and to come, as in ``{"mailing": dates}``. Its
            effect and how that fades are learnt.
        regressors : dict, optional
            By name, a table shaped like the history or a Series by date. Values for later dates
            are kept for the forecasts.
        last_interval : {"running", "complete"}, optional
            Whether the last row's last value is still being counted. By default it is set aside
            if it is far too low, and so are zeros that pad the row.
        handle_times : DataFrame or array-like, optional
            The mean seconds that calls took, in a table shaped like the history. By default those
            that :func:`read_arrivals` kept with it, if any. They are forecast for staffing.

        Returns
        -------
        IntradayForecaster
            This forecaster.
        """
        self._check_parameters()
        table = read_table(history, "history", last_interval)
        annotations = Annotations(exclude, self.holidays, self.hours, events, regressors)
        service = Service.of(history, table, handle_times)
        state = first_state(table, self.transform, annotations, self._estimator())
        self._state, self._load_notes = replace(state, service=service), ()
        return self

    def update(
        self,
        days: ArrayLike,
        *,
        exclude: Any = None,
        events: Mapping[str, Any] | None = None,
        regressors: Mapping[str, Any] | None = None,
        last_interval: str | None = None,
        correct: bool = False,
        handle_times: ArrayLike | None = None,
    ) -> Self:
        """Take in finished days, refitting whenever ``refit_every`` of them have gathered.

        Parameters
        ----------
        days : DataFrame, Series or array-like
            One day, or rows like those of the history. Rows that the model already holds are
            skipped, so the whole table may be given. Other rows without dates are taken as the
            next open days. An unfinished last row is set aside as the day to forecast.
        exclude : date or list of dates, optional
            More days not to learn from.
        events : dict, optional
            More dates of events. One among the days already held makes the model fit afresh.
        regressors : dict, optional
            More values, which replace any held for the same dates. A new name, or a new value on
            a day already held, makes the model fit afresh.
        last_interval : {"running", "complete"}, optional
            As for :meth:`fit`.
        correct : bool
            Whether to accept days that differ from those held, and fit afresh. By default they
            are an error.
        handle_times : DataFrame, Series or array-like, optional
            As for :meth:`fit`, of these days.

        Returns
        -------
        IntradayForecaster
            This forecaster. If an error is raised, it is unchanged.
        """
        self._check_parameters()
        state = self._checked_state()
        is_dated, intervals = state.history.days.dates is not None, state.history.intervals
        table = read_days(days, "days", intervals, last_interval, needs_dates=is_dated)
        annotations = Annotations(exclude, self.holidays, self.hours, events, regressors)
        service = Service.of(days, table, handle_times)
        state = next_state(state, table, annotations, correct, self.refit_every, self._estimator())
        if table.days.dates is None:  # The rows end with the model's latest day.
            held = state.given_days
            numbers = np.arange(len(held)) if held.dates is None else held.dates.astype(np.intp)
            service = service.renumbered(numbers[-len(table.days) :], len(table.days))
        self._state = replace(state, service=state.service.updated(service))
        return self

    def forecast(
        self,
        so_far: ArrayLike | None = None,
        *,
        date: Any = None,
        events: Mapping[str, Any] | None = None,
        regressors: Mapping[str, Any] | None = None,
        last_interval: str | None = None,
    ) -> Forecast:
        """Forecast the unknown intervals of a day.

        Parameters
        ----------
        so_far : array-like or Series, optional
            The day's first values, with NaN for gaps; empty before opening. A Series is matched
            to the intervals by its labels. By default, what the history holds of an unfinished day.
        date : date or str, optional
            The day; by default the date that ``so_far`` carries in its name or its time stamps, or
            else ``next_date_``. A day that the model holds is forecast by a fit to the days before
            it. A history without dates always forecasts the day that follows it.
        events : dict, optional
            More dates of events, for this forecast alone.
        regressors : dict, optional
            The regressors' values for the day, unless the model already holds them.
        last_interval : {"running", "complete"}, optional
            Whether the last value so far is still being counted. By default it is set aside, with
            a note, if it is far too low, and so are zeros that pad the day.

        Returns
        -------
        Forecast
            The distribution of each unknown interval and of their sum.
        """
        return self._day(so_far, date, events, regressors, last_interval).forecast()

    def forecast_days(
        self,
        n: int,
        so_far: ArrayLike | None = None,
        *,
        date: Any = None,
        events: Mapping[str, Any] | None = None,
        regressors: Mapping[str, Any] | None = None,
        last_interval: str | None = None,
    ) -> PeriodForecast:
        """Forecast several days together, starting with the one that :meth:`forecast` gives.

        Parameters
        ----------
        n : int
            The number of calendar days, closed ones included; of rows, if there are no dates.
            It is at most 3,660, which is ten years.
        so_far, date, last_interval
            As for :meth:`forecast`, of the first day.
        events, regressors
            As for :meth:`forecast`, of all the days.

        Returns
        -------
        PeriodForecast
            Each day's forecast, and totals by day and for the whole period.
        """
        check_horizon("n", n, MOST_DAYS, "days")
        return self._day(so_far, date, events, regressors, last_interval).period(n)

    def summary(self) -> Summary:
        """Describe the fit, with diagnostics of its residuals and notes on anything doubtful.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
            Tables to print.
        """
        return summarise(self._checked_state(), self._estimator(), self.refit_every, [*self.notes_])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, whole or not at all. It holds data, and no code.

        Parameters
        ----------
        path : path
            The file, under any name. It includes all the days that the model was given.
        """
        _storage.save(path, self._checked_state(), self.get_params(deep=False))

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, estimator: Any = None, max_bytes: int | None = None
    ) -> Self:
        """Read a model written by :meth:`save`.

        Parameters
        ----------
        path : path
            The file.
        estimator : estimator, optional
            The estimator for later refits. It is needed only if the model's own was not one of
            this package or of ``sklearn.covariance`` with plain values as parameters.
        max_bytes : int, optional
            The most that the file may unpack to; by default 100 MiB, or 100 times its size.

        Returns
        -------
        IntradayForecaster
            A model that forecasts and updates exactly as the saved one. If another version saved
            it, it is refitted from the history in the file, and ``notes_`` says so.

        Raises
        ------
        ValueError
            If the file is damaged, is not a model, has a newer format, or unpacks to too much.
        """
        state, parameters, notes = _storage.load(path, estimator, max_bytes)
        model = cls(**parameters)
        model._state, model._load_notes = state, notes
        return model

    @property
    def intervals_(self) -> pd.Index:
        """The history's column labels."""
        return self._checked_state().history.intervals

    @property
    def precision_(self) -> np.ndarray:
        """The precision matrix of the baseline's errors, on the model's scale."""
        return self._checked_state().errors.snapshots[-1].precision.copy()

    @property
    def next_date_(self) -> pd.Timestamp | None:
        """The day forecast by default; None if the history has no dates."""
        date = self._checked_state().next_date()
        return None if date is None else pd.Timestamp(date)

    @property
    def patience_(self) -> float | None:
        """The mean seconds that callers will wait, if the history came with an estimate."""
        return self._checked_state().service.patience

    @property
    def notes_(self) -> tuple[str, ...]:
        """Whatever is unusual about the history or the fit."""
        return (*model_notes(self._checked_state().errors.baseline), *self._load_notes)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_state")

    def _times_held(self) -> dict[Hashable, pd.Index]:
        days = self._state.given_days
        return {None: pd.RangeIndex(len(days)) if days.dates is None else pd.Index(days.dates)}

    def _day(
        self, so_far: Any, date: Any, events: Any, regressors: Any, last_interval: str | None
    ) -> PlannedDay:
        state, annotations = (
            self._checked_state(),
            Annotations(events=events, regressors=regressors),
        )
        return day_to_forecast(state, so_far, date, annotations, last_interval, self._estimator())

    def _checked_state(self) -> ForecasterState:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError("This forecaster has no history yet; call fit first.")
        return self._state

    def _estimator(self) -> Any:
        return default_estimator() if self.estimator is None else self.estimator

    def _check_parameters(self) -> None:
        self.holidays = kept(self.holidays)
        check_choice("transform", self.transform, TRANSFORMS)
        if self.refit_every is not None:
            check_count("refit_every", self.refit_every, 1)
        if isinstance(self.estimator, type) or not hasattr(self._estimator(), "fit"):
            raise ValueError(
                f"estimator must be an instance such as BagusCV(); got {self.estimator!r}."
            )
