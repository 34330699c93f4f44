"""Forecasts from rolling origins, scored beside the seasonal naive forecast."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bagus._time._grid import on_a_grid
from bagus._utils._averages import mean_of_known
from bagus._utils._typing import FloatArray
from bagus.forecast._history._tables import as_floats
from bagus.forecast._results._forecast import probabilities
from bagus.forecast._series._drivers import Drivers
from bagus.forecast._series._model import FEWEST_VALUES, SeriesModel
from bagus.forecast._series._panel import Labels, about_each
from bagus.forecast._series._record import Settings

OURS, NAIVE = "BAGUS", "seasonal naive"
_SCORES = ["mase", "interval_score", "coverage", "mae"]


@dataclass(frozen=True)
class Windows:
    """Forecasts of ``steps``, from origins ``stride`` apart. The last ends with the series."""

    steps: int
    count: int
    stride: int
    level: float


def replay(
    series: pd.Series, drivers: Drivers, settings: Settings, windows: Windows
) -> pd.DataFrame:
    """Fit at the first origin and update at each later one, as a job in service would."""
    grid, values = on_a_grid(series.index, as_floats(series, "It"))
    places = np.flatnonzero(grid.has(np.arange(len(values))))
    series = pd.Series(values[places], grid.times(places))
    origins = len(series) - windows.steps - windows.stride * np.arange(windows.count)[::-1]
    if origins[0] < FEWEST_VALUES:
        raise ValueError(
            f"It has {len(series):,} steps, and {windows.count} windows take the last "
            f"{len(series) - origins[0]:,}. Ask for fewer windows or steps."
        )
    model = SeriesModel.fitted(series.iloc[: origins[0]], drivers, settings)
    tables: list[pd.DataFrame] = []
    shares = probabilities(windows.level)
    for origin in origins:
        past, actual = series.iloc[:origin], series.iloc[origin : origin + windows.steps]
        if tables:
            model = model.updated(past, True, Drivers(), settings, correct=False)
        # The model counts from its last value, which a gap may have put before the origin.
        own = model.record
        reach = own.grid.following(len(own.values), places[origin + windows.steps - 1] + 1)
        steps = int(own.grid.times(reach).searchsorted(actual.index[-1], "right"))
        outlook = model.forecast(steps, Drivers(), settings)
        ours = pd.DataFrame(np.transpose([outlook.law.quantile(x) for x in shares]), outlook.times)
        season = min((s for s in model.seasons if s < len(past.dropna())), default=1)
        naive, unit = _seasonal_naive(past.to_numpy(), season, windows.steps, shares)
        for method, figures in ((OURS, ours.reindex(actual.index).to_numpy()), (NAIVE, naive)):
            table = pd.DataFrame(figures, columns=["median", "lower", "upper"])
            keys = {"method": method, "origin": past.index[-1], "time": actual.index}
            tables.append(table.assign(**keys, actual=actual.to_numpy(), unit=unit))
    return pd.concat(tables, ignore_index=True)


def _seasonal_naive(
    past: FloatArray, season: int, steps: int, shares: tuple[float, ...]
) -> tuple[FloatArray, float]:
    """Repeat the last cycle, with normal intervals. Also give its mean error in the past."""
    changes = past[season:] - past[:-season]
    cycles = pd.DataFrame(np.append(np.full(-len(past) % season, np.nan), past).reshape(-1, season))
    latest = cycles.ffill().iloc[-1].ffill().bfill().to_numpy()
    spread = np.sqrt(mean_of_known(changes**2) * (np.arange(steps) // season + 1))
    figures = np.resize(latest, steps)[:, None] + np.outer(spread, special.ndtri(shares))
    floor = -np.inf if (past < 0).any() else 0.0
    return np.maximum(figures, floor), float(mean_of_known(np.abs(changes))) or np.nan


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
        replays: Mapping[Hashable, pd.DataFrame],
        errors: Mapping[Hashable, str],
        labels: Labels,
        level: float,
    ) -> None:
        self._replays, self._labels = dict(replays), labels
        self.level, self.errors = level, dict(errors)
        unscaled = "Its past repeats itself exactly, so there is no error to scale by."
        notes = {
            name: [unscaled] * bool(each["unit"].isna().any()) for name, each in replays.items()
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
        return self._stacked([self._scores(each) for each in self._replays.values()])

    def predictions(self) -> pd.DataFrame:
        """List every forecast beside the value that came.

        Returns
        -------
        DataFrame
            ``median``, ``lower``, ``upper`` and ``actual``, by series if there are many, and by
            method, origin and time.
        """
        keys = ["method", "origin", "time"]
        return self._stacked(
            [each.drop(columns="unit").set_index(keys) for each in self._replays.values()]
        )

    def _scores(self, rows: pd.DataFrame) -> pd.DataFrame:
        # Both methods are scored on the same steps.
        rows = rows[rows["median"].notna().groupby([rows["origin"], rows["time"]]).transform("all")]
        rows = rows[rows["actual"].notna()]
        actual, lower, upper = rows["actual"], rows["lower"], rows["upper"]
        error, missed = (rows["median"] - actual).abs(), (actual - actual.clip(lower, upper)).abs()
        interval = upper - lower + 2 / (1 - self.level) * missed
        columns = [error / rows["unit"], interval / rows["unit"], missed == 0, error]
        return pd.concat(columns, axis=1, keys=_SCORES).groupby(rows["method"], sort=False).mean()

    def _stacked(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        if list(self._replays) == [None]:
            return tables[0]
        return pd.concat(
            tables, keys=self._labels.of_series(self._replays), names=[self._labels.series]
        )
