"""Joining forecast distributions by a normal copula: days in a row, and series side by side.

Each part's draws are only reordered, so its own distribution stays as it is (Iman and Conover,
1982).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import linalg, special

from bagus._utils._memory import memory_limit
from bagus._utils._typing import FloatArray, IndexArray
from bagus.forecast._errors._autocorrelation import Autocorrelation
from bagus.forecast._errors._distribution import Distribution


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


@dataclass(frozen=True)
class SideBySide(_EndToEnd):
    """Series whose values at each time move together."""

    times: IndexArray  # of each value, numbered from 0
    correlation: Callable[[], FloatArray]  # Only paths need it, and it takes a fit.
    smallest_batch: ClassVar[int] = 500

    def sample(self, n_samples: int, rng: np.random.Generator) -> FloatArray:
        n_drawn = max(n_samples, self.smallest_batch)
        if (needed := 16 * self.size * n_drawn) > memory_limit():
            raise MemoryError(
                f"{n_drawn:,} paths of {self.size:,} values need {needed / 2**30:,.1f} GiB of "
                "memory. Ask for fewer series or steps."
            )
        values, scores = self._sorted_draws(n_drawn, rng)
        series = np.repeat(np.arange(len(self.parts)), [part.size for part in self.parts])
        order, root, present = np.argsort(self.times, kind="stable"), np.zeros((0, 0)), series[:0]
        for rows in np.split(order, np.flatnonzero(np.diff(self.times[order])) + 1):
            if not np.array_equal(series[rows], present):
                present = series[rows]
                root = _symmetric_root(self._correlation[np.ix_(present, present)])
            ranks = np.argsort(root @ scores[rows], axis=1)
            values[rows[:, None], ranks] = values[rows]
        return values.T[:n_samples]

    @cached_property
    def _correlation(self) -> FloatArray:
        return self.correlation()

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
    correlation: FloatArray,
) -> Distribution:
    """Add up series at each of some times. ``times`` numbers each one's values; -1 is none."""
    parts = [each.take(np.flatnonzero(own >= 0)) for each, own in zip(series, times, strict=True)]
    groups = np.concatenate([own[own >= 0] for own in times])
    return SideBySide(parts, groups, lambda: correlation).sum(groups, n_times)


def _symmetric_root(correlation: FloatArray) -> FloatArray:
    """Of all roots this changes each series' own scores least, and so keeps its paths best."""
    sizes, directions = linalg.eigh(correlation)
    return (directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T).astype(np.float32)
