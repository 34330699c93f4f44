"""The forecast of several days."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from bagus.forecast._call_center._planner._base import PlannerResult
from bagus.forecast._call_center._planner._fan import draw_days
from bagus.forecast._call_center._planner._forecast import Forecast
from bagus.forecast._call_center._planner._page import Section
from bagus.forecast._call_center._staffing._plan import StaffingOptions
from bagus.forecast._errors._distribution import Distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PeriodForecast(PlannerResult):
    """The joint distribution of the unknown intervals of several days.

    :meth:`IntradayForecaster.forecast_days` makes it. Its tables have a row per day and interval.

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
        distribution: Distribution,
        notes: tuple[str, ...] = (),
    ) -> None:
        self.days = tuple(days)
        self._notes = notes
        if self.days[0].date is None:
            self.dates = pd.RangeIndex(1, len(self.days) + 1, name="day")
        else:
            self.dates = pd.DatetimeIndex([day.date for day in self.days], name="date")
        rows = self._stack([pd.DataFrame(index=day._index) for day in self.days]).index
        super().__init__(distribution, rows)

    def __repr__(self) -> str:
        mean, _, lower, upper = self.total()
        head = (
            f"Forecast of {len(self.days)} days: {mean:,.1f} in all "
            f"(90% interval {lower:,.1f} to {upper:,.1f})"
        )
        table = self.daily_totals().to_string(float_format="{:,.1f}".format)
        return "\n".join([head, table, *self.notes])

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

    def _stack(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        stacked = pd.concat(tables, keys=self.dates)
        return (
            stacked.rename_axis([self.dates.name, "interval"])
            if stacked.index.nlevels == 2
            else stacked
        )
