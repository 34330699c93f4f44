"""The forecaster of any regular series, and of many at once."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from bagus._utils._arguments import check_choice, check_count, check_number
from bagus.forecast._backtest._result import SeriesBacktest
from bagus.forecast._backtest._series import Windows, backtest_panel
from bagus.forecast._call_center._history import with_hours
from bagus.forecast._data._holidays import kept
from bagus.forecast._data._levels import read_hierarchy
from bagus.forecast._data._panel import Columns
from bagus.forecast._data._panel_exogenous import read_exogenous
from bagus.forecast._data._scenario import read_scenario
from bagus.forecast._data._stamps import STAMPS, stated_stamps
from bagus.forecast._data._transform import TRANSFORMS
from bagus.forecast._engine._batch import exogenous_held, read_batch
from bagus.forecast._engine._combination import Combination
from bagus.forecast._engine._cross_learning import combinations
from bagus.forecast._engine._each_series import Workers, about_each, report_failures, run_each
from bagus.forecast._engine._horizon import MOST_STEPS, check_horizon
from bagus.forecast._engine._joint_model import JointModel
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._panel import PanelModel
from bagus.forecast._engine._series import News, SeriesModel
from bagus.forecast._errors._error_graph import FEWEST_ERRORS
from bagus.forecast._persistence import _series as _storage
from bagus.forecast._persistence._cache import REFITTED
from bagus.forecast._results._base import probabilities
from bagus.forecast._results._fit_plots import draw_components, draw_diagnostics
from bagus.forecast._results._labels import Labels, chosen_names
from bagus.forecast._results._series import SeriesForecast
from bagus.forecast._results._summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary2 import Summary

    from bagus._estimators import Bagus, SparseBagus


class SeriesForecaster(BaseEstimator):
    """Forecast the next steps of a regular series, or of many, with prediction intervals.

    Each series gets an ensemble of simple models, weighted by their recent errors. Among them are
    sparse autoregressions, whose lags BAGUS's prior chooses. The step and the seasons are inferred.
    Intermittent demand gets a model of its rate instead, and a distribution with a mass at zero.
    Its quantiles are then averaged with those of two small neural networks. One comes pretrained,
    and the other learns from all the series that are given.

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
    transform : {"auto", "sqrt", "log", "none"}
        The scale on which a series is modelled. ``"auto"`` takes the one that forecasts best, and
        goes below zero only if the series has been there. On ``"log"``,
        which needs positive values, seasons and effects multiply. On ``"none"`` effects add, and
        any forecast may be negative.
    stamps : {"start", "end"}, optional
        Whether a time labels the start of its step or the end, such as a week's last day. By
        default the name of the times tells. For weeks the data do next, and then the weekday.
    absent : {"unknown", "zero"}
        What a time with no row is. With ``"zero"``, as for a table of sales, each series runs from
        its first value to the last that any series has. NaN stays unknown.
    hierarchy : list of lists of str, optional
        The levels at which the series add up, each as some of the ``id_column``, as in
        ``[["state"], ["state", "region"]]``. The total is always a level. Every level is then
        forecast, and the series' forecasts are reconciled with them all.
    cross_learning : bool
        Whether the series of a panel learn from each other, so that each one's forecast depends on
        the rest. With ``False`` each is forecast exactly as it would be alone, which is slower.
    refit_every : int or None
        After this many days taken in by :meth:`update`, a series of many days is fitted afresh.
        Any other series is at every update. None never refits.
    id_column, time_column, value_column : str, optional
        The columns of a long table. By default they are ``unique_id``, ``ds`` and ``y``, or are
        found by their types. ``id_column`` may be a list, and a series' name is then a tuple.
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
    graph_ : Bagus or SparseBagus
        The estimator of how the series' standardised one-step errors move together.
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

    _load_notes: tuple[str, ...]
    _joint_model: JointModel | None
    _combinations: dict[Hashable, Combination] | None  # None until they are next needed

    def __init__(
        self,
        *,
        season_length: int | Sequence[int] | None = None,
        holidays: Any = None,
        hours: Any = None,
        transform: str = "auto",
        stamps: str | None = None,
        absent: str = "unknown",
        hierarchy: Sequence[Any] | None = None,
        cross_learning: bool = True,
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
        self.stamps = stamps
        self.absent = absent
        self.hierarchy = hierarchy
        self.cross_learning = cross_learning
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
            long table; of pandas, polars or Arrow. NaN is unknown, as absent times are by default.
        exclude : date or list of dates, optional
            Dates not to learn from.
        events : dict, optional
            The dates of each kind of event, past and to come, as in ``{"promotion": dates}``.
            Where the series differ, give a dict of dates by series, a table of flags by time with
            a column for each, or a long table of ids and dates.
        regressors : dict, table or list of str, optional
            By name, a Series by time that all series share, or a table shaped like ``y``. Or one
            table with a column for each regressor, or the names of such columns of a long ``y``.
            Values for later times are kept for the forecasts. A list goes with the rows of ``y``.
            Text and pandas categories get an effect for each level.
        id_column, time_column, value_column : str, optional
            The columns of a long table, in place of the forecaster's own arguments.

        Returns
        -------
        SeriesForecaster
            This forecaster.
        """
        columns = self._named(Columns(id_column, time_column, value_column))
        given = read_batch(y, exclude, events, regressors, columns, self.absent, PanelModel())
        settings = self._settings(Labels.of(given.panel))
        read_hierarchy(self.hierarchy, given.panel.names[0])
        self._panel = PanelModel().update(
            given.rows,
            given.panel.labelled,
            given.exogenous,
            settings,
            False,
            self._workers("Fitting"),
        )
        self._labels, self._columns = Labels.of(given.panel), columns
        self._load_notes, self._combinations, self._joint_model = (), None, None
        self._combined()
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
            they are at least as many as those held. The step cannot change.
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
        panel, settings = self._checked_panel(), self._settings(self._labels)
        given = read_batch(
            y, exclude, events, regressors, self._columns, self.absent, panel, self._labels.series
        )
        self._panel = panel.update(
            given.rows,
            given.panel.labelled,
            given.exogenous,
            settings,
            correct,
            self._workers("Updating"),
        )
        self._joint_model = None
        may_differ = correct or any(each is not None for each in (exclude, events, regressors))
        if self.refit_every or may_differ or self._panel.models.keys() != panel.models.keys():
            self._combinations = None
        return self

    def forecast(
        self,
        steps: int | None = None,
        *,
        until: Any = None,
        given: Any = None,
        events: Mapping[str, Any] | None = None,
        regressors: Any = None,
    ) -> SeriesForecast:
        """Forecast the steps after each series' last value.

        A series that is behind the others is forecast given what they have reported. In a
        hierarchy, the steps are counted from the last value that any series has.

        Parameters
        ----------
        steps : int, optional
            How many: at most 100,000, and for a series of many days at most ten years' worth.
        until : str, date, Period or int, optional
            In place of ``steps``, the last time to forecast. ``"2027"``, ``"2027-12"`` and a date
            reach to their own ends. A series without dates takes the number of a step.
        given : table or dict, optional
            A scenario: what some of the series will be, shaped like ``y`` or by name. NaN leaves
            a step free, and a list goes with a series' first steps. The other series follow as
            they have moved with these in the past, which is association and not cause.
        events, regressors
            More of those that :meth:`fit` takes, for this forecast alone. A list has a value for
            each step that is forecast.

        Returns
        -------
        SeriesForecast
            Each step's distribution, and sums over steps and over series.
        """
        panel = self._checked_panel()
        if (steps is None) == (until is None):
            raise ValueError(
                'Give either steps, as in forecast(12), or a time, as in until="2027".'
            )
        if steps is not None:
            check_horizon("steps", steps, MOST_STEPS, "steps")
        names, ids = list(panel.inputs), self._labels.series
        exogenous = read_exogenous(
            None, events, regressors, self._columns, names, ids, held=exogenous_held(panel)
        )
        paths = {} if given is None else read_scenario(given, self._columns, names)
        if paths and not self.cross_learning:
            raise ValueError(
                "A scenario needs the series to inform each other. Give cross_learning=True."
            )
        if not (joint := self._joint()).models:
            report_failures(panel.errors, len(names), is_fatal=True)
        found, failed = joint.forecast(steps, until, exogenous, self._combined(), paths)
        forecasts = {name: found[name] for name in names if name in found}
        errors = {x: error for x, error in (panel.errors | failed).items() if x not in found}
        pasts = {name: panel.inputs[name].values for name in forecasts}
        return SeriesForecast(forecasts, errors, self._labels, pasts)

    def fitted_values(self, level: float = 0.9) -> pd.DataFrame:
        """Forecast each step of the history from the steps before it.

        These are the forecasts of each series' own ensemble, without the networks. Its parameters
        were fitted to the whole history, which flatters it. :meth:`backtest` tests the whole.

        Parameters
        ----------
        level : float
            The probability that a value lies between ``lower`` and ``upper``.

        Returns
        -------
        DataFrame
            ``actual``, ``fitted``, ``residual``, ``lower`` and ``upper``, by time, or by series and
            time. ``fitted`` is the median, and is NaN where there is nothing to forecast from.
        """
        return self._by_time(SeriesModel.fitted_values, probabilities(level))

    def outliers(self) -> pd.DataFrame:
        """List the values that are far from what was expected, given the other series too.

        Returns
        -------
        DataFrame
            By time, or by series and time: ``actual``, ``expected``, and whether the model has
            ``ignored`` the value. It ignores a lone spike or dip that nothing explains. The others
            are far from their one-step forecasts, such as the start of a new level.
        """
        return self._by_time(
            SeriesModel.outliers, news=self._joint().news_of_the_past(for_outliers=True)
        )

    def impute(self, *, outliers: bool = False) -> Any:
        """Fill the gaps between each series' first value and its last with their expected values.

        Those allow for what the other series did at the same times.

        Parameters
        ----------
        outliers : bool
            Whether to replace the :meth:`outliers` that the model has ignored, too.

        Returns
        -------
        Series or DataFrame
            A table by time if one was given. Otherwise a Series, by time or by series and time.
        """
        news = self._joint().news_of_the_past(for_outliers=False)
        y = self._by_time(SeriesModel.impute, outliers, news=news)["y"]
        if not self._labels.is_wide:
            return y.rename(self._labels.lone_name if y.index.nlevels == 1 else "y")
        ids = list(range(y.index.nlevels - 1))
        parts = y.groupby(level=ids if ids[1:] else 0, sort=False, dropna=False)
        table = pd.concat({name: each.droplevel(ids) for name, each in parts}, axis=1, sort=True)
        return table.rename_axis(columns=self._labels.series)

    def components(self) -> pd.DataFrame:
        """Split the history into parts that add up to it, in its own units.

        The effects are the model's own. STL splits what they leave into trend and seasons.

        Returns
        -------
        DataFrame
            By time, or by series and time: ``trend``; a column for each season, such as
            ``season_12``; ``holidays``, and each event and regressor by its name;
            ``day_of_month``, if that matters; and ``remainder``, which is NaN in gaps.

        References
        ----------
        Cleveland, Cleveland, McRae and Terpenning (1990), STL: a seasonal-trend decomposition
        procedure based on loess.
        """
        table = self._by_time(SeriesModel.components)
        remainder = table.pop("remainder")
        return table.fillna(0.0).assign(remainder=remainder.to_numpy())

    def plot_components(self, series: Hashable = None) -> Figure:
        """Draw a series above each of its :meth:`components`.

        Parameters
        ----------
        series : name, optional
            Which of many series to draw; by default the first.

        Returns
        -------
        Figure
            A new figure, with a panel for each.
        """
        name, model = self._chosen(series)
        return draw_components(name, model.series.to_pandas(), model.components())

    def plot_diagnostics(self, series: Hashable = None) -> Figure:
        """Draw the :meth:`fitted_values`, and the residuals with their correlogram and histogram.

        Parameters
        ----------
        series : name, optional
            Which of many series to draw; by default the first.

        Returns
        -------
        Figure
            A new figure of four panels.
        """
        name, model = self._chosen(series)
        table = model.fitted_values(probabilities(0.9))
        return draw_diagnostics(name, table, min(model.seasons, default=1))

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
        columns = self._named(getattr(self, "_columns", Columns()))
        given = read_batch(y, exclude, events, regressors, columns, self.absent, PanelModel())
        labels, exogenous = Labels.of(given.panel), given.exogenous
        levels = read_hierarchy(self.hierarchy, labels.series)
        records, errors = backtest_panel(
            windows, given.rows, exogenous, levels, self._settings(labels), self._workers("Testing")
        )
        return SeriesBacktest(records, errors, labels, level)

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
        if series is None:
            return summarise(self._checked_panel().models, self._combined(), self.notes_)
        name, model = self._chosen(series)
        return summarise({name: model}, self._combined(), tuple(model.notes))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, whole or not at all. It holds data, and no code.

        Parameters
        ----------
        path : path
            The file, under any name. It includes the series' values.
        """
        panel = self._checked_panel()
        names = dict(zip(("id_column", "time_column", "value_column"), self._columns, strict=True))
        parameters = self.get_params() | names
        _storage.save(path, _storage.Saved(panel, self._labels, parameters, self._combined()))

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, max_bytes: int | None = None) -> Self:
        """Read a model written by :meth:`save`.

        Parameters
        ----------
        path : path
            The file.
        max_bytes : int, optional
            The most that the file may unpack to; by default 100 MiB, or 100 times its size.

        Returns
        -------
        SeriesForecaster
            A model that forecasts and updates exactly as the saved one. If another version saved
            it, it is refitted from the values in the file, and ``notes_`` says so.

        Raises
        ------
        ValueError
            If the file is damaged, is not a model, has a newer format, or unpacks to too much.
        """
        panel, labels, parameters, combined = _storage.load(
            path, max_bytes, lambda x: cls(**x)._settings(Labels())
        )
        model = cls(**parameters)
        model._panel, model._combinations, model._load_notes = panel, combined, ()
        model._labels, model._columns, model._joint_model = labels, model._named(Columns()), None
        if not panel.models:
            model._panel = panel.refitted(model._settings(labels), model._workers("Refitting"))
            model._load_notes = (REFITTED,)
        return model

    @property
    def step_(self) -> Any:
        """The step; of many series, by name."""
        models = self._checked_panel().models
        return _one_or_all({name: each.series.grid.describe() for name, each in models.items()})

    @property
    def seasons_(self) -> Any:
        """The steps in each cycle; of many series, by name."""
        return _one_or_all({x: each.seasons for x, each in self._checked_panel().models.items()})

    @property
    def errors_(self) -> dict[Hashable, str]:
        """Why each series that failed did so."""
        return dict(self._checked_panel().errors)

    @property
    def graph_(self) -> Bagus | SparseBagus:
        """The estimator of the series' errors; if their steps differ, of the commonest step's."""
        sections = self._joint().sections
        if not sections or (estimator := sections[0].graph.estimator) is None:
            raise AttributeError(
                f"graph_ needs two series that vary, with {FEWEST_ERRORS} past errors in common."
            )
        return estimator

    @property
    def notes_(self) -> tuple[str, ...]:
        """What was inferred and learnt."""
        notes = {name: each.notes for name, each in self._checked_panel().models.items()}
        return (*about_each(notes, self.errors_), *self._load_notes)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_panel")

    def _times_held(self) -> dict[Hashable, pd.Index]:
        return {name: each.values.dropna().index for name, each in self._panel.inputs.items()}

    def _checked_panel(self) -> PanelModel:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError("This forecaster has no history yet; call fit first.")
        return self._panel

    def _combined(self) -> dict[Hashable, Combination]:
        """Train the networks when they are first needed, so that a run of updates stays quick."""
        if self._combinations is None:
            settings, workers = self._settings(self._labels), self._workers("Training")
            self._combinations = combinations(self._panel.models, settings, workers)
        return self._combinations

    def _chosen(self, series: Hashable) -> tuple[Hashable, SeriesModel]:
        panel = self._checked_panel()
        name = chosen_names(None if series is None else [series], panel.models, panel.errors)[0]
        return name, panel.models[name]

    def _joint(self) -> JointModel:
        """Relate the series when that is first needed, and again if an argument has changed."""
        panel, settings = self._checked_panel(), self._settings(self._labels)
        levels, held = read_hierarchy(self.hierarchy, self._labels.series), self._joint_model
        if not held or (held.levels, held.settings.cross_learning) != (levels, self.cross_learning):
            held = JointModel.of(panel, levels, settings, self._workers("Forecasting"))
        self._joint_model = held
        return held

    def _by_time(
        self, work: Any, *arguments: Any, news: Mapping[Hashable, News] | None = None
    ) -> pd.DataFrame:
        tasks = {
            name: (model, *arguments, *([] if news is None else [news.get(name)]))
            for name, model in self._checked_panel().models.items()
        }
        tables = run_each(work, tasks, self._workers("Replaying"))[0]
        # The times keep the type that they came in, so that they match the user's own.
        given = {name: self._panel.inputs[name].values.index.dtype for name in tables}
        index = self._labels.of_steps(
            {name: tables[name].index.astype(given[name]) for name in tables}
        )
        return pd.concat(tables.values(), ignore_index=True).set_axis(index)

    def _named(self, given: Columns) -> Columns:
        own = (self.id_column, self.time_column, self.value_column)
        return Columns(*(old if new is None else new for old, new in zip(own, given, strict=True)))

    def _workers(self, description: str) -> Workers:
        return Workers(description, self.n_jobs, self.progress)

    def _settings(self, labels: Labels) -> Settings:
        self.holidays = kept(self.holidays)
        check_choice("transform", self.transform, TRANSFORMS)
        if self.stamps is not None:
            check_choice("stamps", self.stamps, STAMPS)
        if self.refit_every is not None:
            check_count("refit_every", self.refit_every, 1)
        seasons = None
        if (given := self.season_length) is not None:
            lengths = list(given) if pd.api.types.is_list_like(given) else [given]  # type: ignore[arg-type]
            seasons = tuple(
                sorted({check_count("season_length", each, 1) for each in lengths} - {1})
            )
        hours = None if self.hours is None else partial(with_hours, self.hours)
        stamps = stated_stamps(self.stamps, labels.time, labels.period)
        check_choice("cross_learning", self.cross_learning, (True, False))
        return Settings(
            seasons,
            self.holidays,
            hours,
            self.transform,
            self.refit_every,
            stamps,
            self.cross_learning,
        )


def _one_or_all(values: dict[Hashable, Any]) -> Any:
    return values[None] if list(values) == [None] else values
