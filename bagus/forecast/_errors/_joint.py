"""Joining forecast distributions by a normal copula: days in a row, and series side by side.

Each part's draws are only reordered, so its own distribution stays as it is (Iman and Conover,
1982).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import special

from bagus._utils._memory import memory_limit
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._errors._autocorrelation import Autocorrelation
from bagus.forecast._errors._distribution import Distribution, Selection
from bagus.forecast._errors._error_graph import error_graph
from bagus.forecast._errors._panel_errors import Shocks
from bagus.forecast._errors._sum_variances import matched_to_scores, shared_scores

_MOST_ERRORS = 2000


@dataclass(frozen=True)
class _EndToEnd(Distribution):
    parts: Sequence[Distribution]

    @cached_property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    def mean(self) -> FloatArray:
        return np.concatenate([part.mean() for part in self.parts])

    def quantile(self, probability: float) -> FloatArray:
        return np.concatenate([part.quantile(probability) for part in self.parts])


@dataclass(frozen=True)
class ConsecutiveDays(_EndToEnd):
    """Days whose totals move together."""

    autocorrelation: Autocorrelation
    smallest_batch: ClassVar[int] = 200  # ranks among fewer would link the days too loosely

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        n_drawn, paths = max(n_samples, self.smallest_batch), []
        ranks = self.autocorrelation.draw(n_drawn, rng).argsort(axis=0).argsort(axis=0)
        for day, own in zip(self.parts, ranks[:n_samples].T, strict=True):
            drawn = day.sample(n_drawn, rng)
            paths.append(drawn[np.argsort(drawn.sum(axis=1), kind="stable")[own]])
        return np.hstack(paths)

    def total(self) -> Distribution:
        unsure = [day for day in self.parts if day.mean().any() or day.quantile(0.99).any()]
        return super().total() if unsure[1:] else (unsure or self.parts)[0].total()


class Copula(Protocol):
    def link(
        self, rows: IndexArray, columns: IndexArray, scores: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Make the normal scores of these cells, a row of draws for each, move together."""


class Place(NamedTuple):
    """Where a series' values lie in a copula's table of times by series."""

    copula: Copula
    column: int
    rows: IndexArray  # -1 for a value that is not in it


@dataclass(frozen=True)
class SideBySide(_EndToEnd):
    """Series whose values move together. One that has no place is independent."""

    places: Sequence[Place | None]
    smallest_batch: ClassVar[int] = 500

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        n_drawn = max(n_samples, self.smallest_batch)
        if (needed := 24 * self.size * n_drawn) > memory_limit():
            raise MemoryError(
                f"{n_drawn:,} paths of {self.size:,} values need {needed / 2**30:,.1f} GiB of "
                "memory. Ask for fewer series or steps."
            )
        values, scores = self._sorted_draws(n_drawn, rng)
        by_copula: dict[int, tuple[Copula, list[IndexArray]]] = {}
        for first, place in zip(self._firsts, self.places, strict=False):
            if place is not None:
                steps = np.flatnonzero(place.rows >= 0)
                cells = np.array([first + steps, place.rows[steps], 0 * steps + place.column])
                by_copula.setdefault(id(place.copula), (place.copula, []))[1].append(cells)
        for copula, parts in by_copula.values():
            own, rows, columns = np.hstack(parts)
            if own.size:
                scores[own] = copula.link(rows, columns, scores[own], rng)
        for row, draws in zip(values, scores, strict=True):
            row[np.argsort(draws)] = row.copy()
        return values.T[:n_samples]

    def take(self, index: IndexArray) -> Distribution:
        """Leave out the series that have no value among these, so that they are not drawn."""
        sizes, series = np.diff(self._firsts), np.searchsorted(self._firsts, index, "right") - 1
        kept = np.unique(series[index >= 0])
        fewer = SideBySide([self.parts[x] for x in kept], [self.places[x] for x in kept])
        skipped = np.cumsum(sizes * ~np.isin(np.arange(len(sizes)), kept))
        return Selection(fewer, np.where(index >= 0, index - skipped[series], -1))

    @cached_property
    def _firsts(self) -> IndexArray:
        return np.cumsum([0, *(part.size for part in self.parts)])

    def _sorted_draws(
        self, n_drawn: int, rng: np.random.Generator
    ) -> tuple[FloatArray, np.ndarray]:
        """Give each value's draws in rising order, and the normal score that each path had."""
        normal = special.ndtri((np.arange(n_drawn) + 0.5) / n_drawn).astype(np.float32)
        values, scores = np.zeros((self.size, n_drawn)), np.empty((self.size, n_drawn), np.float32)
        stop = 0
        for part in self.parts:
            paths, rows = part.sample(n_drawn, rng).T, slice(stop, stop := stop + part.size)
            # Ties, as among counts, are broken by chance.
            jitter = 1e-9 * rng.random(paths.shape) * (np.abs(paths).max(initial=0) or 1)
            order = np.argsort(paths + jitter, axis=1)
            values[rows] = np.take_along_axis(paths, order, axis=1)
            np.put_along_axis(scores[rows], order, normal, axis=1)
        return values, scores


def sum_across(
    series: Sequence[Distribution],
    times: Sequence[IndexArray],
    n_times: int,
    residuals: Sequence[pd.Series],
) -> tuple[Distribution, bool]:
    """Add up series at each of some times. ``times`` numbers each one's values; -1 is none.

    Also tell whether their ``residuals`` have enough times in common to show how they are related.
    """
    errors = pd.concat(residuals, axis=1, sort=True).to_numpy(np.float64)[-_MOST_ERRORS:]
    scores = shared_scores(errors)
    covariance = matched_to_scores(error_graph(errors).covariance, scores, range(len(series)))
    shocks = Shocks(covariance, np.zeros((n_times, len(series)), dtype=bool))
    joint = SideBySide(series, [Place(shocks, *each) for each in enumerate(times)])
    return joint.sum(np.concatenate(times), n_times), scores is not None
