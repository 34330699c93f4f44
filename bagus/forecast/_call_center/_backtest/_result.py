"""The result of a backtest."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from bagus.forecast._backtest import _metrics
from bagus.forecast._backtest._loop import Record
from bagus.forecast._call_center._backtest import _plots
from bagus.forecast._data._transform import Transform

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CURVE_LEVELS = (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99)


class Replay(NamedTuple):
    """One method's forecasts of the test days. Levels are the chosen one, then the curve's."""

    cells: Record
    totals: Record


class Backtest:
    """What each method would have forecast on the test days. :func:`backtest` makes it.

    Attributes
    ----------
    actual : DataFrame
        The test days after the cut-off, with NaN in unknown and closed cells.
    days : Index
        The test days: dates, or row numbers.
    cutoff : label
        The first interval that was forecast.
    level : float
        The probability of the intervals whose coverage is tabulated.
    handle_time : DataFrame or None
        If the history came with handle times, the errors of their forecast before each test day,
        beside those of each interval's mean so far. Both are shares of the seconds of work.
    notes : tuple of str
        Whatever is unusual about this backtest, in plain words.
    """

    def __init__(
        self,
        actual: pd.DataFrame,
        replays: dict[str, Replay],
        transform: Transform,
        horizon: int,
        level: float,
        notes: tuple[str, ...],
        handle_time: pd.DataFrame | None = None,
    ) -> None:
        self.handle_time = handle_time
        self.actual = actual
        self.days = actual.index
        self.cutoff = actual.columns[0]
        self.level = level
        self.notes = notes
        self._replays = replays
        self._transform, self._horizon = transform, horizon

    def __repr__(self) -> str:
        table = self.table().to_string(float_format="{:.3f}".format)
        head = f"Backtest of {len(self.days)} days from interval {self.cutoff}"
        return "\n".join([head, table, *self.notes])

    def predictions(self, method: str | None = None) -> pd.DataFrame:
        """Return a method's median forecasts.

        Parameters
        ----------
        method : str, optional
            A row label of :meth:`table`; by default the first.

        Returns
        -------
        DataFrame
            Shaped like ``actual``.
        """
        method = next(iter(self._replays)) if method is None else method
        if method not in self._replays:
            raise ValueError(f"method must be one of {', '.join(self._replays)}; got {method!r}.")
        median = self._replays[method].cells.median
        return pd.DataFrame(median, self.days, self.actual.columns, copy=True)

    def by_interval(self) -> pd.DataFrame:
        """Return the AAFE of each interval.

        Returns
        -------
        DataFrame
            A row per interval after the cut-off and a column per method.
        """
        return pd.DataFrame({name: self._losses(name).mean() for name in self._replays})

    def table(self) -> pd.DataFrame:
        """Compare the methods.

        Returns
        -------
        DataFrame
            A row per method, the forecaster's own first, with these columns:

            - ``aafe``: the median's mean absolute error on the model's scale (roots, for counts);
            - ``mae``, ``rmse``: the errors of the median and of the mean, in calls;
            - ``total_mae``: the mean absolute error of the rest-of-day total, in calls;
            - ``coverage``, ``total_coverage``: the shares of cells and totals in their intervals;
            - ``dm_statistic``, ``dm_pvalue``: the Diebold-Mariano test of the daily AAFE against
              the first row's. A positive statistic means that the first row did better. It allows
              for the overlap of forecasts made ``lead`` days ahead, and is NaN if the days are few.
        """
        daily = {name: self._losses(name).mean(axis=1).to_numpy() for name in self._replays}
        # A day is one observation, because the errors within it are far from independent.
        rows, reference = {}, next(iter(daily.values()))
        for name, replay in self._replays.items():
            errors = replay.cells.actual - replay.cells.mean
            cells, totals = self._coverage(name).iloc[0]
            statistic, p_value = _metrics.diebold_mariano(daily[name], reference, self._horizon)
            rows[name] = {
                "aafe": np.nanmean(self._losses(name)),
                "mae": _metrics.mean_absolute_error(replay.cells),
                "rmse": _metrics.root_mean_squared_error(replay.cells),
                "total_mae": np.abs(np.nansum(errors, axis=1)).mean(),
                "coverage": cells,
                "total_coverage": totals,
                "dm_statistic": statistic,
                "dm_pvalue": p_value,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def plot_intervals(self, ax: Axes | None = None) -> Axes:
        """Draw each method's AAFE by interval.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Axes
            The axes drawn on.
        """
        return _plots.draw_intervals(self.by_interval(), ax)

    def plot_methods(self, ax: Axes | None = None) -> Axes:
        """Draw each method's AAFE as a bar.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Axes
            The axes drawn on.
        """
        return _plots.draw_methods(self.table()["aafe"], ax)

    def plot_calibration(self, ax: Axes | None = None) -> Axes:
        """Draw how often the forecaster's intervals held the truth, against their level.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Axes
            The axes drawn on.
        """
        return _plots.draw_calibration(self._coverage(next(iter(self._replays))).iloc[1:], ax)

    def plot(self) -> Figure:
        """Draw the error by interval, the error by method and the calibration in one figure.

        Returns
        -------
        Figure
            A new figure of three panels.
        """
        figure, (top, left, right) = _plots.three_panels()
        self.plot_intervals(top)
        self.plot_methods(left)
        self.plot_calibration(right)
        return figure

    def _losses(self, method: str) -> pd.DataFrame:
        record, forward = self._replays[method].cells, self._transform.forward
        losses = np.abs(forward(record.actual) - forward(record.median))
        return pd.DataFrame(losses, self.days, self.actual.columns)

    def _coverage(self, method: str) -> pd.DataFrame:
        intervals, totals = map(_metrics.coverage, self._replays[method])
        shares = {"intervals": intervals, "totals": totals}
        return pd.DataFrame(shares, index=[self.level, *CURVE_LEVELS])
