"""The forecast of one day."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bagus._utils._arguments import check_count, check_number
from bagus._utils._typing import FloatArray, Seed
from bagus.forecast._history._intervals import interval_starts
from bagus.forecast._intraday._prediction import Prediction
from bagus.forecast._results._context import DayContext
from bagus.forecast._results._fan import draw_fan
from bagus.forecast._staffing._erlang import agents_needed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


FIGURES = ["mean", "median", "lower", "upper"]


class Forecast:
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
        self.notes = notes
        usual = baseline.to_numpy() if context.usual is None else context.usual
        self.usual = pd.Series(usual, index=observed.index, name="usual")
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

    def staffing(
        self,
        handle_time: float,
        *,
        service_level: float = 0.8,
        answer_time: float = 20.0,
        level: float = 0.9,
        interval_length: float | None = None,
    ) -> pd.DataFrame:
        """Work out by Erlang C how many agents must be taking calls in each unknown interval.

        Erlang C presumes that nobody hangs up, and the result has no allowance for breaks.

        Parameters
        ----------
        handle_time : float
            The mean seconds that a call takes, wrap-up included.
        service_level : float
            The share of calls to answer within ``answer_time``.
        answer_time : float
            In seconds.
        level : float
            As in :meth:`summary_frame`; 0.9 makes ``upper`` the 95% quantile.
        interval_length : float, optional
            In seconds. Needed only if the intervals are not labelled by time of day.

        Returns
        -------
        DataFrame
            The calls, ``mean`` and ``upper``, and the agents for each: ``agents`` and
            ``agents_upper``.
        """
        if interval_length is None:
            interval_length = self._interval_length()
        check_number("handle_time", handle_time)
        check_number("interval_length", interval_length)
        check_number("answer_time", answer_time, allow_low=True)
        check_number("service_level", service_level, 0, 1)
        calls = self.summary_frame(level)[["mean", "upper"]]
        load: FloatArray = calls.to_numpy() * handle_time / interval_length
        agents = agents_needed(load, service_level, answer_time / handle_time)
        return calls.assign(agents=agents[:, 0], agents_upper=agents[:, 1])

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

    def _interval_length(self) -> float:
        starts = interval_starts(self.observed.index)
        if starts is None or len(starts) < 2 or np.diff(starts).min() <= 0:
            raise ValueError(
                "The intervals are not labelled by time of day, so give interval_length in seconds."
            )
        return float(np.diff(starts).min())


def probabilities(level: float) -> tuple[float, float, float]:
    """Return the probabilities below the median, the lower bound and the upper bound."""
    check_number("level", level, 0, 1)
    return 0.5, (1 - level) / 2, (1 + level) / 2
