"""The forecasts of a cross-section as one table of times by series, and its joint errors."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._panel import all_times
from bagus.forecast._engine._cross_section import CrossSection
from bagus.forecast._engine._hierarchy import Sum
from bagus.forecast._engine._series import SingleForecast
from bagus.forecast._errors._error_graph import standardised, winsorised
from bagus.forecast._errors._factor_covariance import FactorCovariance
from bagus.forecast._errors._panel_errors import PanelErrors, Shocks
from bagus.forecast._errors._sum_variances import matched_to_scores, matched_to_sums, shared_scores

Forecasts = dict[Hashable, SingleForecast]
_NOTHING = np.zeros(0, dtype=np.intp)
_LARGEST_NEWS, _TYPO = 8.0, 0.6  # in deviations; and as a share of the larger of the two


@dataclass(frozen=True)
class Window:
    """Its first row is the first that any series lacks. It is also the series' copula."""

    section: CrossSection
    forecasts: Forecasts  # each from its own past
    given: Mapping[Hashable, FloatArray]  # by step, with NaN where a series is free
    sums: Sequence[Sum]  # of a hierarchy

    @cached_property
    def first(self) -> int:
        return int(self.section.ends[self._is_current].min(initial=len(self.section.times)))

    @cached_property
    def rows(self) -> dict[Hashable, IndexArray]:
        return {
            name: np.where(
                self._is_current[self.section.columns[name]], self._times.get_indexer(x.times), -1
            )
            for name, x in self.forecasts.items()
        }

    @cached_property
    def unknown(self) -> BoolArray:
        return self.first + np.arange(len(self._times))[:, None] >= self.section.ends

    @cached_property
    def has_news(self) -> bool:
        section = self.section
        return section.learns and not self.unknown.all() and not section.graph.is_empty

    @cached_property
    def news(self) -> FloatArray:
        """The standardised errors of the series that have reported, in the rows that any needs."""
        section, news = self.section, np.full(self.unknown.shape, np.nan)
        if self.has_news:
            scores = standardised(section.errors, section.sizes)[self.first :]
            actual, residuals = (
                section.past.actual[self.first :],
                section.past.residuals[self.first :],
            )
            limited = winsorised(scores, _LARGEST_NEWS)
            # A wild value that is several times what was expected, or a fraction, was mistyped.
            is_far = np.abs(residuals) > _TYPO * np.fmax(np.abs(actual), np.abs(actual - residuals))
            news[: len(scores)] = np.where(is_far & (limited != scores), np.nan, limited)
        return news

    @cached_property
    def given_cells(self) -> tuple[IndexArray, IndexArray]:
        rows = {x: self.rows[x][~np.isnan(each)] for x, each in self.given.items()}
        for name, own in rows.items():
            if (own < 0).any():
                raise ValueError(
                    f"The series {name!r} ends too far from the others to inform them. Bring it "
                    "up to date, or leave it out of given."
                )
        columns = [np.full(len(own), self.section.columns[name]) for name, own in rows.items()]
        return np.concatenate([_NOTHING, *rows.values()]), np.concatenate([_NOTHING, *columns])

    def errors(self, covariance: FactorCovariance) -> PanelErrors:
        shocks = Shocks(covariance, ~np.isnan(self.news))
        return PanelErrors(shocks, self.unknown, *self.section.dynamics, (_NOTHING, _NOTHING))

    def link(
        self, rows: IndexArray, columns: IndexArray, scores: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        return self._for_paths.link(rows, columns, scores, rng)

    def mean_correlation(self, columns: IndexArray) -> float | None:
        """Give that of some series' past errors, if they have enough times in common."""
        if (rows := self._scores) is None:
            return None
        rows, k = rows[:, columns], len(columns)
        return float((np.sum(rows.sum(axis=1) ** 2) - np.sum(rows**2)) / len(rows) / k / (k - 1))

    @cached_property
    def _is_current(self) -> BoolArray:
        """Mark the series that end near most others. Any other stands alone."""
        ends = self.section.ends
        middle = np.sort(ends)[len(ends) // 2]
        return (np.abs(ends - middle) <= self.section.longest_delay) & (ends > 0)

    @cached_property
    def _times(self) -> pd.Index:
        times = self.section.times[self.first - 1 :]
        ahead = [
            x.times for n, x in self.forecasts.items() if self._is_current[self.section.columns[n]]
        ]
        later = all_times([times, *ahead], times)
        return times.append(later[later > times[-1]])[1:]

    @cached_property
    def _for_paths(self) -> PanelErrors:
        graph = self.section.graph.covariance
        if self.sums:
            covariance = matched_to_sums(graph, *self._variances_of_sums())
        else:
            columns = [self.section.columns[name] for name in self.section.parts]
            covariance = matched_to_scores(graph, self._scores, columns)
        return replace(self.errors(covariance), given=self.given_cells)

    @cached_property
    def _scores(self) -> FloatArray | None:
        """The standardised errors of past forecasts at a like horizon."""
        times = self.section.times
        residuals = np.full((len(times), len(self.section.columns)), np.nan)
        for name, forecast in self.forecasts.items():
            rows = times.get_indexer(forecast.residuals.index)
            residuals[rows[rows >= 0], self.section.columns[name]] = forecast.residuals[rows >= 0]
        return shared_scores(residuals)

    def _variances_of_sums(self) -> tuple[FloatArray, FloatArray]:
        """Give the series' deviations and each sum's own variance, in units of its widest."""
        deviations = {x: each.distribution.deviation() for x, each in self.forecasts.items()}
        weights, wanted = (
            np.zeros((len(self.section.columns), len(self.sums))),
            np.zeros(len(self.sums)),
        )
        for number, (names, of_sum) in enumerate(self.sums):
            steps = [self.forecasts[name].times.get_indexer(of_sum.index) for name in names]
            own = np.array([deviations[x][k] * (k >= 0) for x, k in zip(names, steps, strict=True)])
            widest = np.where(own.any(axis=0), own.sum(axis=0), np.inf)
            weights[[self.section.columns[name] for name in names], number] = np.mean(
                own / widest, axis=1
            )
            wanted[number] = np.mean(of_sum / widest) ** 2
        return weights, wanted
