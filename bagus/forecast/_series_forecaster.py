"""The forecaster of any regular series, and of many at once."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from bagus._utils._arguments import check_choice, check_count, check_number
from bagus._utils._messages import list_names, warn
from bagus.forecast._history._holidays import kept
from bagus.forecast._history._scale import TRANSFORMS
from bagus.forecast._results._issuing import check_horizon
from bagus.forecast._saved import _series as _storage
from bagus.forecast._series._backtest import SeriesBacktest, Windows, replay
from bagus.forecast._series._drivers import Drivers, PanelDrivers
from bagus.forecast._series._inputs import Columns, Panel, read_panel
from bagus.forecast._series._model import SeriesModel
from bagus.forecast._series._panel import Labels, about_each, run_each
from bagus.forecast._series._record import Settings
from bagus.forecast._series._result import SeriesForecast
from bagus.forecast._series._summary import summarise

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary

MOST_STEPS = 100_000


class SeriesForecaster(BaseEstimator):
    """Forecast the next steps of a regular series, or of many, with prediction intervals.

    Each series gets a blend of simple forecasters, weighted by their recent errors. Among them are
    sparse autoregressions, whose lags BAGUS's prior chooses. The step and the seasons are inferred.

    Parameters
    ----------
    season_length : int or list of int, optional
        The steps in each cycle, such as 12 or ``[24, 168]``; 1 for none. By default those of the
        clock are tested against the data, and others are searched for.
    holidays : str, holidays object or dates, optional
        As for `IntradayForecaster`.
    hours : str or dict, optional
        ``"auto"`` reads zeros as closed hours and outages, as `IntradayForecaster` does, and
        opening hours may be stated as they are there. By default a zero is a value like any other.
    transform : {"auto", "sqrt", "none"}
        The scale on which a series of many days is modelled. ``"auto"`` takes roots of whole
        numbers that are never negative.
    refit_every : int or None
        After this many days taken in by :meth:`update`, a series of many days is fitted afresh.
        Any other series is at every update. None never refits.
    id_column, time_column, value_column : str, optional
        The columns of a long table. By default they are ``unique_id``, ``ds`` and ``y``, or are
        found by their types.
    n_jobs : int, optional
        The number of joblib workers that share the series. The results do not depend on it.
    progress : bool, optional
        Whether to show a bar; by default, for long work at a terminal or in a notebook.

    Attributes
    ----------
    step_ : str or dict
        The step, such as ``"1 hour"``; of many series, by name.
    seasons_ : tuple of int, or dict
        The steps in each cycle; of many series, by name.
    errors_ : dict
        Why each series that failed did so. The others stand.
    notes_ : tuple of str
        What was inferred and learnt, in plain words.

    References
    ----------
    Gan, Narisetty and Liang (2019), Bayesian regularization for graphical models with unequal
    shrinkage.

    Assimakopoulos and Nikolopoulos (2000), The theta model: a decomposition approach to
    forecasting.

    Examples
    --------
    >>> import pandas as pd
    >>> from bagus import forecast
    >>> y = pd.Series([10, 14, 12, 8] * 6, pd.date_range("2019-01-01", periods=24, freq="QS"))
    >>> model = forecast.SeriesForecaster().fit(y)
    >>> model.step_, model.seasons_
    ('1 quarter', (4,))
    >>> model.forecast(3).summary_frame()["median"].round().tolist()
    [10.0, 14.0, 12.0]
    """

    def __init__(
        self,
        *,
        season_length: int | Sequence[int] | None = None,
        holidays: Any = None,
        hours: Any = None,
        transform: str = "auto",
        refit_every: int | None = 20,
        id_column: Any = None,
        time_column: Any = None,
        value_column: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.season_length = season_length
        self.holidays = holidays
        self.hours = hours
        self.transform = transform
        self.refit_every = refit_every
        self.id_column = id_column
        self.time_column = time_column
        self.value_column = value_column
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(
        self,
        y: Any,
        *,
        exclude: Any = None,
        events: Mapping[str, Any] | None = None,
        regressors: Any = None,
        id_column: Any = None,
        time_column: Any = None,
        value_column: Any = None,
    ) -> Self:
        """Learn from one series, or from each of many.

        Parameters
        ----------
        y : Series, sequence or table
            A Series by time, a plain sequence, a table by time with a column per series, or a
            long table; of pandas, polars or Arrow. NaN and absent times are unknown values.
        exclude : date or list of dates, optional
            Dates not to learn from.
        events : dict, optional
            The dates of each kind of event, past and to come, as in ``{"promotion": dates}``.
        regressors : dict, table or list of str, optional
            By name, a Series by time that all series share, or a table shaped like ``y``. Or one
            table with a column for each regressor, or the names of such columns of a long ``y``.
            Values for later times are kept for the forecasts.
        id_column, time_column, value_column : str, optional
            The columns of a long table, in place of the forecaster's own arguments.

        Returns
        -------
        SeriesForecaster
            This forecaster.
        """
        settings = self._settings()
        columns = self._named(Columns(id_column, time_column, value_column))
        panel, drivers = _read(y, columns, exclude, events, regressors)
        tasks = {
            name: (each, drivers.of_series(name), settings) for name, each in panel.series.items()
        }
        self._models, self.errors_ = self._each(SeriesModel.fitted, tasks, "Fitting")
        self._labels, self._columns = Labels(*panel.names, panel.period), columns
        return self

    def update(
        self,
        y: Any,
        *,
        exclude: Any = None,
        events: Mapping[str, Any] | None = None,
        regressors: Any = None,
        correct: bool = False,
    ) -> Self:
        """Take in later values. A series that is new is fitted.

        Parameters
        ----------
        y : Series, sequence or table
            As for :meth:`fit`. Values that the model already holds are skipped, so the whole
            history may be given. Values without times are the next steps, or the whole history if
            they are at least as many as those held.
        exclude, events, regressors
            More of those that :meth:`fit` takes.
        correct : bool
            Whether to accept values that differ from those held, and fit afresh. By default they
            are an error.

        Returns
        -------
        SeriesForecaster
            This forecaster. A series that fails keeps its model, and is named in ``errors_``.
        """
        models, settings = self._checked_models(), self._settings()
        panel, drivers = _read(y, self._columns, exclude, events, regressors)
        given = panel.series
        if len(given) == len(models) == 1 and None in (*given, *models):
            given = dict(zip(models, given.values(), strict=True))
        elif None in (*given, *models):
            raise ValueError(
                f"The model has {len(models):,} series and y has {len(given):,}, and one of them "
                "has no name to be matched by. Give y as it was given to fit."
            )
        tasks = {
            name: (
                models.get(name),
                rows,
                panel.labelled,
                drivers.of_series(name),
                settings,
                correct,
            )
            for name, rows in given.items()
        }
        updated, errors = self._each(_updated, tasks, "Updating")
        self._models = models | updated
        self.errors_ = {name: e for name, e in self.errors_.items() if name not in updated} | errors
        return self

    def forecast(
        self, steps: int, *, events: Mapping[str, Any] | None = None, regressors: Any = None
    ) -> SeriesForecast:
        """Forecast the steps after each series' last value.

        Parameters
        ----------
        steps : int
            How many: at most 100,000, and for a series of many days at most ten years' worth.
        events, regressors
            More of those that :meth:`fit` takes, for this forecast alone.

        Returns
        -------
        SeriesForecast
            Each step's distribution, and sums over steps and over series.
        """
        models, settings = self._checked_models(), self._settings()
        check_horizon("steps", steps, MOST_STEPS, "steps")
        drivers = PanelDrivers.of(None, events, regressors, self._columns)
        # A series whose update failed is behind the others, and would pass for being up to date.
        tasks = {
            name: (model, steps, drivers.of_series(name), settings)
            for name, model in models.items()
            if name not in self.errors_
        }
        outlooks, errors = self._each(SeriesModel.forecast, tasks, "Forecasting")
        return SeriesForecast(outlooks, self.errors_ | errors, self._labels)

    def backtest(
        self,
        y: Any,
        steps: int,
        *,
        n_windows: int = 5,
        stride: int | None = None,
        level: float = 0.9,
        exclude: Any = None,
        events: Mapping[str, Any] | None = None,
        regressors: Any = None,
    ) -> SeriesBacktest:
        """Forecast from rolling origins, each with only the values before it.

        A copy is fitted at the first origin and updated at each later one. This forecaster need
        not be fitted, and is not changed.

        Parameters
        ----------
        y : Series, sequence or table
            As for :meth:`fit`.
        steps : int
            The steps forecast from each origin. The last window ends with the series.
        n_windows : int
            The number of origins.
        stride : int, optional
            The steps between two origins; by default ``steps``.
        level : float
            The probability of the intervals that are scored.
        exclude, events, regressors
            As for :meth:`fit`. Regressors are taken as given, so actual weather makes the
            forecasts look better than they would have been.

        Returns
        -------
        SeriesBacktest
            The scores, beside those of the seasonal naive forecast.
        """
        windows = Windows(
            check_horizon("steps", steps, MOST_STEPS, "steps"),
            check_count("n_windows", n_windows, 1),
            steps if stride is None else check_count("stride", stride, 1),
            check_number("level", level, 0, 1),
        )
        settings, columns = self._settings(), self._named(getattr(self, "_columns", Columns()))
        panel, drivers = _read(y, columns, exclude, events, regressors)
        tasks = {
            name: (each, drivers.of_series(name), settings, windows)
            for name, each in panel.series.items()
        }
        replays, errors = self._each(replay, tasks, "Testing")
        return SeriesBacktest(replays, errors, Labels(*panel.names), level)

    def summary(self, series: Hashable = None) -> Summary:
        """Describe the fit: the step, the seasons, and each member's weight and lags.

        Parameters
        ----------
        series : name, optional
            Which of many series to describe; by default a row for each of the first twenty.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
            Tables to print.
        """
        models = self._checked_models()
        if series is None:
            return summarise(models, self.notes_, self._settings())
        if series not in models:
            raise ValueError(
                f"There is no series {series!r}. Choose among {list_names(list(models))}."
            )
        model = models[series]
        return summarise({series: model}, (*model.choices, *model.engine.notes), self._settings())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, whole or not at all. It holds data, and no code.

        Parameters
        ----------
        path : path
            The file, under any name. It includes the series' values.
        """
        names = dict(
            zip(("id_column", "time_column", "value_column"), self._checked_columns(), strict=True)
        )
        parameters = self.get_params() | names
        _storage.save(path, _storage.Saved(self._models, self.errors_, self._labels, parameters))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model written by :meth:`save`.

        Parameters
        ----------
        path : path
            The file.

        Returns
        -------
        SeriesForecaster
            A model that forecasts and updates exactly as the saved one.

        Raises
        ------
        ValueError
            If the file is damaged, is not a model, or has a newer format.
        """
        saved = _storage.load(path)
        model = cls(**saved.parameters)
        model._models, model.errors_, model._labels = saved[:3]
        model._columns = model._named(Columns())
        return model

    @property
    def step_(self) -> Any:
        """The step; of many series, by name."""
        return _one_or_all(
            {n: each.record.grid.describe() for n, each in self._checked_models().items()}
        )

    @property
    def seasons_(self) -> Any:
        """The steps in each cycle; of many series, by name."""
        return _one_or_all({name: each.seasons for name, each in self._checked_models().items()})

    @property
    def notes_(self) -> tuple[str, ...]:
        """What was inferred and learnt."""
        models = self._checked_models()
        notes = {name: [*each.choices, *each.engine.notes] for name, each in models.items()}
        return about_each(notes, self.errors_)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_models")

    def _times_held(self) -> dict[Hashable, pd.Index]:
        return {name: model.series.dropna().index for name, model in self._models.items()}

    def _checked_models(self) -> dict[Hashable, SeriesModel]:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError("This forecaster has no history yet; call fit first.")
        return self._models

    def _checked_columns(self) -> Columns:
        self._checked_models()
        return self._columns

    def _named(self, given: Columns) -> Columns:
        own = (self.id_column, self.time_column, self.value_column)
        return Columns(*(old if new is None else new for old, new in zip(own, given, strict=True)))

    def _each(self, work: Any, tasks: Mapping[Hashable, Any], description: str) -> Any:
        return run_each(work, tasks, description, self.n_jobs, self.progress)

    def _settings(self) -> Settings:
        self.holidays = kept(self.holidays)
        check_choice("transform", self.transform, TRANSFORMS)
        if self.refit_every is not None:
            check_count("refit_every", self.refit_every, 1)
        seasons = None
        if (given := self.season_length) is not None:
            lengths = list(given) if pd.api.types.is_list_like(given) else [given]  # type: ignore[arg-type]
            seasons = tuple(
                sorted({check_count("season_length", each, 1) for each in lengths} - {1})
            )
        return Settings(seasons, self.holidays, self.hours, self.transform, self.refit_every)


def _read(
    y: Any, columns: Columns, exclude: Any, events: Any, regressors: Any
) -> tuple[Panel, PanelDrivers]:
    panel = read_panel(y, columns)
    drivers = PanelDrivers.of(exclude, events, regressors, columns, panel)
    if columns.value is None and (
        unused := [c for c in panel.others if c not in drivers.regressors]
    ):
        warn(
            f"The columns {list_names(unused)} of y are not used. To use them, give "
            f"regressors={unused!r}; or else drop them.",
            "unused_input",
        )
    return panel, drivers


def _updated(
    model: SeriesModel | None,
    rows: pd.Series,
    labelled: bool,
    drivers: Drivers,
    settings: Settings,
    correct: bool,
) -> SeriesModel:
    if model is None:
        return SeriesModel.fitted(rows, drivers, settings)
    return model.updated(rows, labelled, drivers, settings, correct)


def _one_or_all(values: dict[Hashable, Any]) -> Any:
    return values[None] if list(values) == [None] else values
