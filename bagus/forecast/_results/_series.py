"""The forecast of the next steps of one series, or of many."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bagus._utils._messages import list_names
from bagus._utils._typing import FloatArray
from bagus.forecast._engine._each_series import about_each
from bagus.forecast._engine._series import SingleForecast
from bagus.forecast._errors._cross_correlation import cross_correlation
from bagus.forecast._errors._distribution import Distribution
from bagus.forecast._errors._joint import SideBySide, sum_across
from bagus.forecast._results._base import FIGURES, ForecastResult, figures_of
from bagus.forecast._results._labels import Labels, chosen_names
from bagus.forecast._results._plots import draw_each, draw_forecast
from bagus.forecast._results._totals import totals_among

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
    ) -> None:
        index = labels.of_steps({name: each.times for name, each in forecasts.items()})
        super().__init__(_joint_distribution(list(forecasts.values()), index), index)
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
        self, series: Iterable[Hashable] | None = None, *, independent: bool = False
    ) -> SeriesForecast:
        """Forecast the sum of series, allowing for how their errors have moved together.

        Parameters
        ----------
        series : list, optional
            The names of those to add up. By default all, but for any that is a total of others.
        independent : bool
            Whether to take their errors as unrelated, to see what that would do to the intervals.

        Returns
        -------
        SeriesForecast
            The forecast of one series, at the times that all of them are forecast for.

        Raises
        ------
        ValueError
            If one of them has no forecast, so that the sum would be too small.
        """
        names, notes = chosen_names(series, self._forecasts, self.errors), []
        if series is None and self.errors:
            name, error = next(iter(self.errors.items()))
            raise ValueError(
                f"The sum would lack {list_names(list(self.errors))}. For {name!r}: {error} To add "
                "up the others, name them: aggregate(forecast.total().index)."
            )
        if series is None and (totals := totals_among({x: self._pasts[x] for x in names})):
            names = [name for name in names if name not in totals]
            notes.append(f"Left out, as totals of other series: {list_names(totals)}.")
        forecasts = [self._forecasts[name] for name in names]
        whole = forecasts[0] if len(forecasts) == 1 else _sum_of(forecasts, independent)
        whole = whole._replace(notes=(*whole.notes, *notes))
        return SeriesForecast({None: whole}, {}, self._labels, {None: whole.recent})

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


def _joint_distribution(forecasts: Sequence[SingleForecast], index: pd.Index) -> Distribution:
    if len(forecasts) == 1:
        return forecasts[0].distribution
    times = pd.factorize(index.get_level_values(-1))[0]
    parts = [each.distribution for each in forecasts]
    return SideBySide(parts, times, partial(_correlation, forecasts))


def _correlation(forecasts: Sequence[SingleForecast]) -> FloatArray:
    if len({each.step for each in forecasts}) > 1:  # Their errors are of different spans of time.
        return np.eye(len(forecasts))
    return cross_correlation([each.residuals for each in forecasts]).matrix


def _sum_of(forecasts: Sequence[SingleForecast], independent: bool) -> SingleForecast:
    times, k = _common_times(forecasts), len(forecasts)
    correlation, how = np.eye(k), "are taken to err independently"
    if not independent:
        correlation, is_estimated = cross_correlation([each.residuals for each in forecasts])
        mean = (correlation.sum() - k) / (k * (k - 1))
        how = f"have errors whose mean correlation is {mean:.2f}, which the intervals allow for"
        if not is_estimated:
            how = "share too few past errors to show more, so they are taken to err as one"
    notes = [f"This is the sum of {k:,} series. They {how}."]
    if len(times) < max(len(each.times) for each in forecasts):
        notes.append(f"They end at different times, so only {len(times):,} steps are common.")
    steps = [times.get_indexer(each.times) for each in forecasts]
    whole = sum_across([each.distribution for each in forecasts], steps, len(times), correlation)
    recent = pd.concat([each.recent for each in forecasts], axis=1, sort=True)
    recent = recent.sum(axis=1, skipna=False)
    return SingleForecast(times, forecasts[0].step, whole, recent, pd.Series(), tuple(notes))


def _common_times(forecasts: Sequence[SingleForecast]) -> pd.Index:
    times = reduce(pd.Index.intersection, (each.times for each in forecasts))
    if len({each.step for each in forecasts}) > 1 or not len(times):
        starts = list(dict.fromkeys(str(each.times[0]) for each in forecasts))
        raise ValueError(
            "The series have different steps, or no time to come in common: their forecasts start "
            f"at {list_names(starts)}. Give them one step and one last time, or name those that "
            "have."
        )
    return times
