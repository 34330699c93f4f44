"""The forecast of one day."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from bagus.forecast._call_center._planner._base import PlannerResult
from bagus.forecast._call_center._planner._context import DayContext
from bagus.forecast._call_center._planner._fan import draw_fan
from bagus.forecast._call_center._planner._page import Section
from bagus.forecast._call_center._staffing._plan import Demand, Plan, StaffingOptions, plan
from bagus.forecast._errors._distribution import Distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Forecast(PlannerResult):
    """The distribution of the unknown intervals of one day, in the units of the history.

    :meth:`IntradayForecaster.forecast` makes it. Its tables have a row per unknown interval, and
    ``total() + observed.sum()`` is the whole day.

    Attributes
    ----------
    date : Timestamp or None
        The day, if the history has dates.
    observed : Series
        The whole day as far as it is known, with NaN for the intervals that are forecast.
    baseline : Series
        What was expected of each interval before the day began.
    usual : Series
        This day of the week as it has lately been, with no holiday, event or regressor.
    handle_time : Series or None
        The mean seconds that a call is expected to take in each interval, if the history had them.
    holiday : str or None
        The name of the day's holiday.
    events : tuple of str
        The named events that bear on the day.
    unusual : bool
        Whether the day so far is further from its baseline than nearly all days before it.
    notes : tuple of str
        Whatever is unusual about this forecast, in plain words.
    """

    def __init__(
        self,
        distribution: Distribution,
        observed: pd.Series,
        baseline: pd.Series,
        date: pd.Timestamp | None,
        notes: tuple[str, ...],
        context: DayContext | None = None,
    ) -> None:
        self._context = context = context or DayContext()
        self._unknown = observed.isna().to_numpy()
        super().__init__(distribution, observed.index[self._unknown])
        self.observed = observed
        self.baseline = baseline
        self.date = date
        self._notes = notes
        usual = baseline.to_numpy() if context.usual is None else context.usual
        self.usual = pd.Series(usual, index=observed.index, name="usual")
        self.handle_time = context.handle_time
        self.holiday = context.holiday
        self.events = context.events
        self.unusual = context.unusual

    def __repr__(self) -> str:
        day = "" if self.date is None else f" on {self.date:%Y-%m-%d}"
        mean, _, lower, upper = self.total()
        head = (
            f"Forecast of {len(self._index)} intervals{day}: {mean:,.1f} in all "
            f"(90% interval {lower:,.1f} to {upper:,.1f})"
        )
        return "\n".join([head, *self.notes])

    def plot(self, level: float = 0.9, *, ax: Axes | None = None) -> Axes:
        """Draw the day so far, with a fan for the rest.

        Parameters
        ----------
        level : float
            The probability of the outer band.
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Axes
            The axes drawn on. Interval number ``i`` of the day is at ``x = i``.
        """
        return draw_fan(self, level, ax)

    def _plan(self, options: StaffingOptions, level: float) -> Plan:
        demand = Demand(
            self.observed.index,
            self._unknown,
            self.summary_frame(level)[["mean", "upper"]],
            self._distribution.quantile,
            self._context.lengths,
        )
        return plan(demand, options.completed(self.handle_time, self._context.patience))

    def _for_planner(self) -> Forecast:
        return self if (filled := self._context.without_gaps) is None else filled(None)

    def _staffing(self, options: StaffingOptions, level: float) -> pd.DataFrame:
        return self._plan(options, level).table

    def _section(self) -> Section:
        try:
            week = self._context.week() if self._context.week else None
        except ValueError as error:  # such as a regressor that stops short of the week's end
            return Section(self, notes=(f"The week ahead is left out. {error}",))
        return Section(self, week)
