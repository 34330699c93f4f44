"""What every forecast offers: one distribution, with a label for each of its values."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bagus._utils._arguments import check_count, check_number
from bagus._utils._typing import FloatArray, Seed
from bagus.forecast._errors._distribution import Distribution

FIGURES = ["mean", "median", "lower", "upper"]


def probabilities(level: float) -> tuple[float, float, float]:
    """Give the probabilities below the median, the lower bound and the upper bound."""
    check_number("level", level, 0, 1)
    return 0.5, (1 - level) / 2, (1 + level) / 2


def figures_of(distribution: Distribution, level: float) -> FloatArray:
    """Give a row of `FIGURES` for each value."""
    return np.transpose([distribution.mean(), *map(distribution.quantile, probabilities(level))])


class ForecastResult:
    """Its tables and its paths all come from the one distribution, so they agree."""

    def __init__(self, distribution: Distribution, index: pd.Index) -> None:
        self._distribution, self._index = distribution, index

    def summary_frame(self, level: float = 0.9) -> pd.DataFrame:
        """Tabulate the forecast of each step or unknown interval.

        Parameters
        ----------
        level : float
            The probability that a value lies between ``lower`` and ``upper``.

        Returns
        -------
        DataFrame
            ``mean``, ``median``, ``lower`` and ``upper``. All four are zero in closed hours.
        """
        return pd.DataFrame(figures_of(self._distribution, level), self._index, FIGURES)

    def quantiles(self, probabilities: ArrayLike = (0.1, 0.5, 0.9)) -> pd.DataFrame:
        """Tabulate any quantiles of each step or unknown interval.

        Parameters
        ----------
        probabilities : float or list of float
            Each is above 0 and below 1.

        Returns
        -------
        DataFrame
            The rows of :meth:`summary_frame`, and a column for each probability.
        """
        given = np.ravel(probabilities).tolist()
        shares = [check_number("probabilities", share, 0, 1) for share in given]
        figures = [self._distribution.quantile(share) for share in shares]
        return pd.DataFrame(
            np.reshape(figures, (len(shares), len(self._index))).T, self._index, shares
        )

    def total(self, level: float = 0.9) -> Any:
        """Forecast the sum of the rows of :meth:`summary_frame`, which move together.

        Parameters
        ----------
        level : float
            The probability that the sum lies between ``lower`` and ``upper``.

        Returns
        -------
        Series
            Its ``mean``, ``median``, ``lower`` and ``upper``, without what has been observed.
        """
        return pd.Series(figures_of(self._total, level)[0], FIGURES, name="total")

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
            A row per path and a column per row of :meth:`summary_frame`, not rounded.
        """
        check_count("n_samples", n_samples, 1)
        paths = self._distribution.sample(n_samples, np.random.default_rng(random_state))
        return pd.DataFrame(paths, columns=self._index)

    @cached_property
    def _total(self) -> Distribution:
        return self._distribution.total()
