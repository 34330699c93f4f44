"""The result of a backtest of one series, or of many."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bagus.forecast._backtest import _metrics
from bagus.forecast._backtest._series import NAIVE, OURS, SeriesRecords
from bagus.forecast._engine._each_series import about_each
from bagus.forecast._results._labels import Labels
from bagus.forecast._results._plots import BLUE, OPACITIES, draw_band, draw_each, draw_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNSCALED = "Its past repeats itself exactly, so there is no error to scale by."


class SeriesBacktest:
    """Forecasts from past origins, and what then happened.

    :meth:`SeriesForecaster.backtest` makes it.

    Attributes
    ----------
    level : float
        The probability of the intervals that are scored.
    errors : dict
        Why each series that is absent from the results could not be tested.
    notes : tuple of str
        The same in sentences, and which series have no scaled scores.

    References
    ----------
    Hyndman and Koehler (2006), Another look at measures of forecast accuracy.

    Gneiting and Raftery (2007), Strictly proper scoring rules, prediction, and estimation.
    """

    def __init__(
        self,
        records: Mapping[Hashable, SeriesRecords],
        errors: Mapping[Hashable, str],
        labels: Labels,
        level: float,
    ) -> None:
        self._records, self._labels = dict(records), labels
        self.level, self.errors = level, dict(errors)
        notes = {
            x: [_UNSCALED] if np.isnan(each.units).any() else [] for x, each in records.items()
        }
        self.notes = about_each(notes, errors)

    def __repr__(self) -> str:
        table = self.table().to_string(float_format="{:,.3f}".format)
        return "\n".join([f"Backtest with {100 * self.level:g}% intervals", table, *self.notes])

    def table(self) -> pd.DataFrame:
        """Score each method; of many series, as the mean over them.

        Returns
        -------
        DataFrame
            A row per method, with these columns:

            - ``mase``: the median's mean absolute error, over that of repeating the shortest
              season before the origin;
            - ``interval_score``: the interval's width plus a penalty for each miss, scaled alike;
            - ``coverage``: the share of values inside their intervals;
            - ``mae``: the median's mean absolute error, in the series' units.

        References
        ----------
        Hyndman and Koehler (2006), Another look at measures of forecast accuracy.

        Gneiting and Raftery (2007), Strictly proper scoring rules, prediction, and estimation.
        """
        return self.by_series().groupby("method", sort=False).mean()

    def by_series(self) -> pd.DataFrame:
        """Score each method on each series.

        Returns
        -------
        DataFrame
            The columns of :meth:`table`, by series and method.
        """
        return self._labels.stacked({x: self._scores(each) for x, each in self._records.items()})

    def predictions(self) -> pd.DataFrame:
        """List every forecast beside the value that came.

        Returns
        -------
        DataFrame
            ``median``, ``lower``, ``upper`` and ``actual``, by series if there are many, and by
            method, origin and time.
        """
        tables = {name: self._predictions(each) for name, each in self._records.items()}
        return self._labels.stacked(tables)

    def plot(self, *, series: Any = None, ax: Axes | None = None) -> Any:
        """Draw each window's forecast and its interval over the values that came.

        Parameters
        ----------
        series : name or list of names, optional
            Which of many series to draw; by default the first six, or on ``ax`` the first.
        ax : Axes, optional
            Where to draw one series; by default a new figure.

        Returns
        -------
        Axes or ndarray of Axes
            The axes drawn on.
        """
        return draw_each(partial(_draw, self.level), self._records, self.errors, series, ax)

    def _scores(self, records: SeriesRecords) -> pd.DataFrame:
        rows = {
            method: {
                "mase": _metrics.mean_absolute_error(record, records.units),
                "interval_score": _metrics.interval_score(record, self.level, records.units),
                "coverage": _metrics.coverage(record)[0],
                "mae": _metrics.mean_absolute_error(record),
            }
            for method, record in records.by_method.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def _predictions(self, records: SeriesRecords) -> pd.DataFrame:
        times, targets = self._labels.of_times(records.values.index), records.targets
        origins = times[targets[:, 0] - 1].repeat(targets.shape[1])
        index = pd.MultiIndex.from_arrays(
            [origins, times[targets.ravel()]], names=["origin", "time"]
        )
        tables = {}
        for method, record in records.by_method.items():
            columns = {"median": record.median, "lower": record.lower[0], "upper": record.upper[0]}
            columns["actual"] = record.actual
            tables[method] = pd.DataFrame({key: x.ravel() for key, x in columns.items()}, index)
        return pd.concat(tables, names=["method"])


def _draw(level: float, records: SeriesRecords, ax: Axes) -> None:
    draw_line(ax, records.values, color="0.15", lw=1, label="actual")
    ours, naive = records.by_method[OURS], records.by_method[NAIVE]
    for row, targets in enumerate(records.targets):
        times = records.values.index[targets]
        names = [None] * 3 if row else ["forecast (median)", NAIVE, f"{100 * level:g}% interval"]
        draw_line(ax, pd.Series(ours.median[row], times), color=BLUE, lw=1.6, label=names[0])
        draw_line(ax, pd.Series(naive.median[row], times), color="#e69f00", lw=0.8, label=names[1])
        draw_band(ax, times, ours.lower[0, row], ours.upper[0, row], OPACITIES[0], names[2])
