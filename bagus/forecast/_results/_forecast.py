"""The forecast of one day."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bagus._utils._arguments import check_count, check_number
from bagus._utils._typing import Seed
from bagus.forecast._intraday._prediction import Prediction
from bagus.forecast._results._base import PlannerResult
from bagus.forecast._results._context import DayContext
from bagus.forecast._results._fan import draw_fan
from bagus.forecast._results._page import Section
from bagus.forecast._staffing._plan import Demand, Plan, StaffingOptions, plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes


FIGURES = ["mean", "median", "lower", "upper"]


class Forecast(PlannerResult):
    """The distribution of the unknown intervals of one day, in the units of the history.

    :meth:`IntradayForecaster.forecast` makes it.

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
        prediction: Prediction,
        observed: pd.Series,
        baseline: pd.Series,
        date: pd.Timestamp | None,
        notes: tuple[str, ...],
        context: DayContext | None = None,
    ) -> None:
        self._context = context = context or DayContext()
        self._prediction = prediction
        self._distribution = prediction.distribution
        self._intervals = observed.index[prediction.unknown]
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
            f"Forecast of {len(self._intervals)} intervals{day}: {mean:,.1f} in all "
            f"(90% interval {lower:,.1f} to {upper:,.1f})"
        )
        return "\n".join([head, *self.notes])

    def summary_frame(self, level: float = 0.9) -> pd.DataFrame:
        """Tabulate the forecast of each unknown interval.

        Parameters
        ----------
        level : float
            The probability that a value lies between ``lower`` and ``upper``.

        Returns
        -------
        DataFrame
            A row per unknown interval: ``mean``, ``median``, ``lower`` and ``upper``. All four
            are zero in closed hours.
        """
        figures = [self._distribution.quantile(share) for share in probabilities(level)]
        table = self._prediction.spread_out(np.array([self._distribution.mean(), *figures]))
        return pd.DataFrame(table.T, index=self._intervals, columns=FIGURES)

    def total(self, level: float = 0.9) -> pd.Series:
        """Forecast the sum of the unknown intervals.

        Parameters
        ----------
        level : float
            The probability that the sum lies between ``lower`` and ``upper``.

        Returns
        -------
        Series
            Its ``mean``, ``median``, ``lower`` and ``upper``. Add ``observed.sum()`` for the
            whole day.
        """
        figures = [self._distribution.total_quantile(share) for share in probabilities(level)]
        return pd.Series([self._distribution.mean().sum(), *figures], index=FIGURES, name="total")

    def simulate(self, n_samples: int = 1000, random_state: Seed = None) -> pd.DataFrame:
        """Draw joint paths from the distribution that the intervals describe.

        Parameters
        ----------
        n_samples : int
            The number of paths.
        random_state : int, Generator or None
            Seeds the draw.

        Returns
        -------
        DataFrame
            A row per path and a column per unknown interval, not rounded.
        """
        check_count("n_samples", n_samples, 1)
        paths = self._distribution.sample(n_samples, np.random.default_rng(random_state))
        return pd.DataFrame(self._prediction.spread_out(paths), columns=self._intervals)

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
            self._prediction.unknown,
            self.summary_frame(level)[["mean", "upper"]],
            lambda share: self._prediction.spread_out(self._distribution.quantile(share)),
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


def probabilities(level: float) -> tuple[float, float, float]:
    """Return the probabilities below the median, the lower bound and the upper bound."""
    check_number("level", level, 0, 1)
    return 0.5, (1 - level) / 2, (1 + level) / 2
