"""The forecast of the next steps of one series, or of many."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bagus._utils._messages import list_names
from bagus.forecast._data._levels import groups_at, read_level
from bagus.forecast._data._matching import as_list
from bagus.forecast._data._totals import totals_among
from bagus.forecast._engine._each_series import about_each
from bagus.forecast._engine._series import SingleForecast
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._joint import SideBySide
from bagus.forecast._results._base import FIGURES, ForecastResult, figures_of
from bagus.forecast._results._labels import Labels, chosen_names
from bagus.forecast._results._plots import draw_each, draw_forecast
from bagus.forecast._results._sums import sums_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SeriesForecast(ForecastResult):
    """The distribution of the next steps of each series, in its own units.

    :meth:`SeriesForecaster.forecast` makes it. Its tables are by time, or by series and time.

    Attributes
    ----------
    notes : tuple of str
        The step and the seasons that were chosen, and whatever is unusual, in plain words.
    errors : dict
        Why each series that is absent from the results could not be forecast.
    """

    def __init__(
        self,
        forecasts: Mapping[Hashable, SingleForecast],
        errors: Mapping[Hashable, str],
        labels: Labels,
        pasts: Mapping[Hashable, pd.Series],
        joint: Distribution | None = None,
    ) -> None:
        index = labels.of_steps({name: each.times for name, each in forecasts.items()})
        super().__init__(joint or _side_by_side(list(forecasts.values())), index)
        self._forecasts, self._labels, self._pasts = dict(forecasts), labels, pasts
        self.errors = dict(errors)
        self.notes = about_each({name: each.notes for name, each in forecasts.items()}, errors)

    def __repr__(self) -> str:
        steps = max(len(each.times) for each in self._forecasts.values())
        what = "" if self._is_one else f" of {len(self._forecasts):,} series"
        table = self.summary_frame().to_string(max_rows=10)
        return "\n".join(
            [f"Forecast of {steps:,} steps{what}, with 90% intervals", table, *self.notes]
        )

    def total(self, level: float = 0.9) -> Any:
        """Forecast the sum over the steps, from paths in which the steps move together.

        Parameters
        ----------
        level : float
            The probability that the sum lies between ``lower`` and ``upper``.

        Returns
        -------
        Series or DataFrame
            Its ``mean``, ``median``, ``lower`` and ``upper``; of many series, a row for each.
        """
        if self._is_one:
            return super().total(level)
        rows = [figures_of(x.distribution.total(), level)[0] for x in self._forecasts.values()]
        return pd.DataFrame(rows, self._labels.of_series(self._forecasts), FIGURES)

    def aggregate(
        self, series: Iterable[Hashable] | None = None, *, by: Any = None, independent: bool = False
    ) -> SeriesForecast:
        """Forecast the sum of series, allowing for how their errors have moved together.

        Parameters
        ----------
        series : list, optional
            The names of those to add up. By default all, but for any that is a total of others.
        by : str or list of str, optional
            Some of the columns that name the series. Each of their values then gets a sum.
        independent : bool
            Whether to take their errors as unrelated, to see what that would do to the intervals.

        Returns
        -------
        SeriesForecast
            Each sum's forecast, at the times that all of its series are forecast for.

        Raises
        ------
        ValueError
            If one of them has no forecast, so that the sum would be too small.
        """
        level = () if by is None else read_level(by, self._labels.series, "by")
        names, notes = chosen_names(series, self._forecasts, self.errors), []
        if series is None and self.errors:
            name, error = next(iter(self.errors.items()))
            raise ValueError(
                f"The sum would lack {list_names(list(self.errors))}. For {name!r}: {error} To add "
                "up the others, name them: aggregate(forecast.total().index)."
            )
        if series is None and (
            totals := totals_among({x: self._pasts[x] for x in names if x in self._pasts})
        ):
            names = [name for name in names if name not in totals]
            notes.append(f"Left out, as totals of other series: {list_names(totals)}.")
        sums: dict[Hashable, SingleForecast]
        if len(names) == 1 and not level:
            sums, joint = {None: self._forecasts[names[0]]._replace(place=None)}, None
        else:
            groups = groups_at(level, names)
            sums, joint = sums_of(self._forecasts, self._distribution, groups, independent)
        ids = [as_list(self._labels.series)[place] for place in level]
        labels = replace(self._labels, series=ids if ids[1:] else ids[0] if ids else "series")
        sums = {key: each._replace(notes=(*each.notes, *notes)) for key, each in sums.items()}
        return SeriesForecast(sums, {}, labels, {}, joint)

    def contributions(self) -> pd.DataFrame:
        """Tell how far each series of a scenario has moved each mean.

        This is association and not cause: it is how the series have moved together in the past.

        Returns
        -------
        DataFrame
            The rows of :meth:`summary_frame`, and a column for each series in ``given``. A row
            adds up to the change from the forecast with nothing given.
        """
        parts = {
            name: (each.contributions or {}, np.zeros(len(each.times)))
            for name, each in self._forecasts.items()
        }
        if not (given := list(dict.fromkeys(x for own, _ in parts.values() for x in own))):
            raise ValueError("This forecast has no scenario. Make one with forecast(given=...).")
        columns = [np.hstack([own.get(x, zeros) for own, zeros in parts.values()]) for x in given]
        return pd.DataFrame(
            np.transpose(columns), self._index, pd.Index(given, tupleize_cols=False)
        )

    def plot(self, level: float = 0.9, *, series: Any = None, ax: Axes | None = None) -> Any:
        """Draw the latest values, with a fan for the steps to come.

        Parameters
        ----------
        level : float
            The probability of the outer band.
        series : name or list of names, optional
            Which of many series to draw; by default the first six, or on ``ax`` the first.
        ax : Axes, optional
            Where to draw one series; by default a new figure.

        Returns
        -------
        Axes or ndarray of Axes
            The axes drawn on.
        """
        return draw_each(partial(draw_forecast, level), self._forecasts, self.errors, series, ax)

    @property
    def _is_one(self) -> bool:
        return list(self._forecasts) == [None]


def _side_by_side(forecasts: Sequence[SingleForecast]) -> Distribution:
    if len(forecasts) == 1 and forecasts[0].place is None:
        return forecasts[0].distribution
    return SideBySide([x.distribution for x in forecasts], [x.place for x in forecasts])
