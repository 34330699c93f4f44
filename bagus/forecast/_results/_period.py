"""The forecast of several days."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bagus._utils._arguments import check_count
from bagus._utils._typing import FloatArray, Seed
from bagus.forecast._results._base import PlannerResult
from bagus.forecast._results._fan import draw_days
from bagus.forecast._results._forecast import FIGURES, Forecast, probabilities
from bagus.forecast._results._page import Section
from bagus.forecast._staffing._plan import StaffingOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PATHS_FOR_TOTALS = 4000


class PeriodForecast(PlannerResult):
    """The joint distribution of the unknown intervals of several days.

    :meth:`IntradayForecaster.forecast_days` makes it.

    Attributes
    ----------
    days : tuple of Forecast
        Each day's own forecast, in order.
    dates : Index
        The days' dates, or 1, 2, ... if the history has none.
    notes : tuple of str
        Whatever is unusual about this forecast, in plain words.
    """

    def __init__(
        self,
        days: Sequence[Forecast],
        draw: Callable[[int, np.random.Generator], FloatArray],
        notes: tuple[str, ...] = (),
    ) -> None:
        self.days = tuple(days)
        self._notes = notes
        self._draw = draw  # joint paths, (n, days, p); what it puts in known cells is not read
        self._unknown = np.array([day.observed.isna() for day in self.days])
        if self.days[0].date is None:
            self.dates = pd.RangeIndex(1, len(self.days) + 1, name="day")
        else:
            self.dates = pd.DatetimeIndex([day.date for day in self.days], name="date")

    def __repr__(self) -> str:
        mean, _, lower, upper = self.total()
        head = (
            f"Forecast of {len(self.days)} days: {mean:,.1f} in all "
            f"(90% interval {lower:,.1f} to {upper:,.1f})"
        )
        table = self.daily_totals().to_string(float_format="{:,.1f}".format)
        return "\n".join([head, table, *self.notes])

    def summary_frame(self, level: float = 0.9) -> pd.DataFrame:
        """Tabulate the forecast of each unknown interval.

        Parameters
        ----------
        level : float
            The probability that a value lies between ``lower`` and ``upper``.

        Returns
        -------
        DataFrame
            A row per day and interval: ``mean``, ``median``, ``lower`` and ``upper``.
        """
        return self._stack([day.summary_frame(level) for day in self.days])

    def daily_totals(self, level: float = 0.9) -> pd.DataFrame:
        """Forecast the sum of each day's unknown intervals.

        Parameters
        ----------
        level : float
            The probability that a day's sum lies between ``lower`` and ``upper``.

        Returns
        -------
        DataFrame
            A row per day, as :meth:`Forecast.total` gives it. A day that has begun counts only
            what is still to come.
        """
        return pd.DataFrame([day.total(level) for day in self.days]).set_axis(self.dates)

    def total(self, level: float = 0.9) -> pd.Series:
        """Forecast the sum over the whole period, from paths in which the days move together.

        Parameters
        ----------
        level : float
            The probability that the sum lies between ``lower`` and ``upper``.

        Returns
        -------
        Series
            Its ``mean``, ``median``, ``lower`` and ``upper``, without what has been observed.
        """
        daily = self.daily_totals(level)
        if np.count_nonzero(daily.any(axis=1)) <= 1:  # so that the two tables agree to the digit
            return daily.sum().rename("total")
        figures = np.quantile(self._totals, probabilities(level), method="hazen")
        return pd.Series([daily["mean"].sum(), *figures], index=FIGURES, name="total")

    def simulate(self, n_samples: int = 1000, random_state: Seed = None) -> pd.DataFrame:
        """Draw joint paths through all the days.

        Parameters
        ----------
        n_samples : int
            The number of paths.
        random_state : int, Generator or None
            Seeds the draw.

        Returns
        -------
        DataFrame
            A row per path and a column per row of :meth:`summary_frame`, not rounded.
        """
        check_count("n_samples", n_samples, 1)
        paths = self._draw(n_samples, np.random.default_rng(random_state))
        return pd.DataFrame(paths[:, self._unknown], columns=self.summary_frame().index)

    def plot(self, level: float = 0.9, *, ax: Axes | None = None) -> Axes:
        """Draw the days side by side, each with its fan.

        Parameters
        ----------
        level : float
            The probability of the outer band.
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Axes
            The axes drawn on.
        """
        return draw_days(self.days, level, ax)

    def _staffing(self, options: StaffingOptions, level: float) -> pd.DataFrame:
        return self._stack([day._staffing(options, level) for day in self.days])

    def _for_planner(self) -> PeriodForecast:
        filled = self.days[0]._context.without_gaps
        return self if filled is None else filled(len(self.days))

    def _section(self) -> Section:
        # A page leads with the first day that has anything to show.
        return Section(next((d for d in self.days if d.baseline.any()), self.days[0]), self)

    @cached_property
    def _totals(self) -> FloatArray:
        rng = np.random.default_rng(0)
        # In batches, because a year of five-minute intervals would fill the memory.
        batch = int(np.clip(2_000_000 // self._unknown.size, 50, _PATHS_FOR_TOTALS))
        batches = (self._draw(batch, rng) for _ in range(-(-_PATHS_FOR_TOTALS // batch)))
        return np.concatenate([paths[:, self._unknown].sum(axis=1) for paths in batches])

    def _stack(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        stacked = pd.concat(tables, keys=self.dates)
        return (
            stacked.rename_axis([self.dates.name, "interval"])
            if stacked.index.nlevels == 2
            else stacked
        )
