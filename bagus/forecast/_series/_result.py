"""The forecast of the next steps of one series, or of many."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bagus._utils._arguments import check_count
from bagus._utils._messages import list_names, warn
from bagus._utils._typing import FloatArray, IndexArray, Seed
from bagus.forecast._results._dependence import correlation_of, linked_paths
from bagus.forecast._results._forecast import FIGURES, probabilities
from bagus.forecast._series._laws import DrawnLaw, Law, Outlook
from bagus.forecast._series._panel import Labels, about_each
from bagus.forecast._series._plots import draw_outlooks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PATHS, _FEWEST_PATHS, _VALUES_DRAWN = 4000, 1000, 20_000_000


class SeriesForecast:
    """The distribution of the next steps of each series, in its own units.

    :meth:`SeriesForecaster.forecast` makes it.

    Attributes
    ----------
    notes : tuple of str
        The step and the seasons that were chosen, and whatever is unusual, in plain words.
    errors : dict
        Why each series that is absent from the results could not be forecast.
    """

    def __init__(
        self, outlooks: Mapping[Hashable, Outlook], errors: Mapping[Hashable, str], labels: Labels
    ) -> None:
        self._outlooks, self._labels = dict(outlooks), labels
        self.errors = dict(errors)
        self.notes = about_each({name: each.notes for name, each in outlooks.items()}, errors)

    def __repr__(self) -> str:
        steps = len(next(iter(self._outlooks.values())).times)
        what = "" if self._is_one else f" of {len(self._outlooks):,} series"
        table = self.summary_frame().to_string(max_rows=10)
        return "\n".join(
            [f"Forecast of {steps:,} steps{what}, with 90% intervals", table, *self.notes]
        )

    def summary_frame(self, level: float = 0.9) -> pd.DataFrame:
        """Tabulate the forecast of each step.

        Parameters
        ----------
        level : float
            The probability that a value lies between ``lower`` and ``upper``.

        Returns
        -------
        DataFrame
            ``mean``, ``median``, ``lower`` and ``upper``, by time, or by series and time.
        """
        shares = probabilities(level)
        laws = [each.law for each in self._outlooks.values()]
        figures = np.hstack([[law.mean(), *map(law.quantile, shares)] for law in laws])
        return pd.DataFrame(figures.T, index=self._index, columns=FIGURES)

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
        rows = [_total(each.law, probabilities(level)) for each in self._outlooks.values()]
        if self._is_one:
            return pd.Series(rows[0], index=FIGURES, name="total")
        return pd.DataFrame(rows, self._labels.of_series(self._outlooks), FIGURES)

    def simulate(self, n_samples: int = 1000, random_state: Seed = None) -> pd.DataFrame:
        """Draw joint paths. Series that end at the same time move together as their errors did.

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
        rng, outlooks = np.random.default_rng(random_state), list(self._outlooks.values())
        draws, times = [each.law.sample for each in outlooks], outlooks[0].times
        is_linked = len(outlooks) > 1 and all(each.times.equals(times) for each in outlooks)
        if is_linked and (correlation := _correlation(outlooks)) is not None:
            paths = list(linked_paths(draws, correlation, n_samples, len(times), rng))
        else:
            paths = [draw(n_samples, rng) for draw in draws]
        return pd.DataFrame(np.hstack(paths), columns=self._index)

    def aggregate(
        self, series: Iterable[Hashable] | None = None, *, independent: bool = False
    ) -> SeriesForecast:
        """Forecast the sum of series, allowing for how their errors have moved together.

        Parameters
        ----------
        series : list, optional
            The names of those to add up; by default all.
        independent : bool
            Whether to take their errors as unrelated, to see what that would do to the intervals.

        Returns
        -------
        SeriesForecast
            The forecast of one series, at the times that all of them are forecast for.
        """
        outlooks = self._chosen(series)
        if len(outlooks) == 1:
            return SeriesForecast({None: outlooks[0]}, {}, self._labels)
        times = _common_times(outlooks)
        steps = [each.times.get_indexer(times) for each in outlooks]
        k, rng = len(outlooks), np.random.default_rng(0)
        correlation = np.eye(k) if independent else _correlation(outlooks)
        if correlation is None:
            correlation = np.ones((k, k))
            how = "share too few past errors to show more, so they are taken to err as one"
        elif independent:
            how = "are taken to err independently"
        else:
            mean = (correlation.sum() - k) / (k * (k - 1))
            how = f"have errors whose mean correlation is {mean:.2f}, which the intervals allow for"
        notes = [f"This is the sum of {k:,} series. They {how}."]
        if len(times) < len(outlooks[0].times):
            notes.append(f"They end at different times, so only {len(times):,} steps are common.")
        if series is None and self.errors:
            notes.append(f"The sum lacks the series that failed: {list_names(list(self.errors))}.")
            warn(notes[-1], "failed_series")

        draws = [partial(_draw, each.law, own) for each, own in zip(outlooks, steps, strict=True)]
        n_paths = int(np.clip(_VALUES_DRAWN // (k * len(times)), _FEWEST_PATHS, _PATHS))
        paths = linked_paths(draws, correlation, n_paths, len(times), rng).sum(axis=0)
        means = np.sum([each.law.mean()[own] for each, own in zip(outlooks, steps, strict=True)], 0)
        recent = pd.concat([each.recent for each in outlooks], axis=1, sort=True)
        outlook = Outlook(
            times,
            outlooks[0].step,
            DrawnLaw(means, paths),
            recent.sum(axis=1, skipna=False),
            pd.Series(),
            tuple(notes),
        )
        return SeriesForecast({None: outlook}, {}, self._labels)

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
        names = self._names(series)
        shown = names[: 1 if ax is not None else 6 if series is None else None]
        return draw_outlooks({name: self._outlooks[name] for name in shown}, len(names), level, ax)

    @property
    def _is_one(self) -> bool:
        return list(self._outlooks) == [None]

    @property
    def _index(self) -> pd.Index:
        return self._labels.of_steps({name: each.times for name, each in self._outlooks.items()})

    def _names(self, series: Any) -> list[Hashable]:
        if series is None:
            return list(self._outlooks)
        is_one = isinstance(series, str) or not isinstance(series, Iterable)
        is_one = is_one or (isinstance(series, tuple) and series in self._outlooks)
        names = list(dict.fromkeys([series] if is_one else series))
        for name in names:
            if name in self.errors:
                raise ValueError(f"The series {name!r} failed. {self.errors[name]}")
            if name not in self._outlooks:
                known = list_names(list(self._outlooks))
                raise ValueError(f"There is no series {name!r}. Choose among {known}.")
        if not names:
            raise ValueError("series is empty. Name at least one, or leave it out.")
        return names

    def _chosen(self, series: Any) -> list[Outlook]:
        return [self._outlooks[name] for name in self._names(series)]


def _total(law: Law, shares: tuple[float, float, float]) -> list[float]:
    means, rng = law.mean(), np.random.default_rng(0)
    if len(means) == 1:  # so that the two tables agree to the digit
        return [means[0], *(law.quantile(share)[0] for share in shares)]
    # In batches, because years of short steps would fill the memory.
    batch = int(np.clip(_VALUES_DRAWN // 4 // len(means), 50, _PATHS))
    totals = [law.sample(batch, rng).sum(axis=1) for _ in range(-(-_PATHS // batch))]
    return [means.sum(), *np.quantile(totals, shares, method="hazen")]


def _draw(law: Law, steps: IndexArray, n_samples: int, rng: np.random.Generator) -> FloatArray:
    return law.sample(n_samples, rng)[:, steps]


def _common_times(outlooks: list[Outlook]) -> pd.Index:
    spans = [each.times[:2] for each in outlooks]
    times = reduce(pd.Index.intersection, (each.times for each in outlooks))
    if len({each.step for each in outlooks}) > 1 or not len(times):
        raise ValueError(
            "The series have different steps, or no time to come in common: their forecasts start "
            f"at {list_names(list({str(span[0]): 0 for span in spans}))}. Give them one step and "
            "one last time, or name those that have."
        )
    return times


def _correlation(outlooks: list[Outlook]) -> FloatArray | None:
    return correlation_of(pd.concat([each.errors for each in outlooks], axis=1, sort=True))
