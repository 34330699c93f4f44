"""The errors of a panel's forecasts, as a vector autoregression whose shocks lie on a graph.

They are jointly normal, so a nowcast and a scenario are both the paper's conditional mean. Arrays
are by row of time and by series, and then by draw.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from bagus._utils._memory import memory_limit
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._errors._factor_covariance import FactorCovariance, patterns
from bagus.forecast._models._vector_autoregression import VectorAutoregression

_VALUES_AT_ONCE, _VALUES_DRAWN = 2_000_000, 10_000_000
_FEWEST_DRAWS, _MOST_DRAWS = 50, 4000
_NUGGET = 1e-8


@dataclass(frozen=True)
class Shocks:
    """Those of each row, given the series that have been ``seen`` in it."""

    covariance: FactorCovariance
    seen: BoolArray

    def correlate(self, normals: FloatArray) -> FloatArray:
        return self._by_row("correlate", normals)

    def times(self, vectors: FloatArray) -> FloatArray:
        return self._by_row("times", vectors)

    def link(
        self, rows: IndexArray, columns: IndexArray, scores: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        normals = rng.standard_normal((*self.seen.shape, scores.shape[1]))
        normals[rows, columns] = scores
        return self.correlate(normals)[rows, columns]

    @cached_property
    def _blocks(self) -> list[tuple[tuple[np.ndarray, ...], FactorCovariance]]:
        return [
            (np.ix_(rows, ~seen), self.covariance.given(seen))
            for seen, rows in patterns(self.seen)
            if not seen.all()
        ]

    def _by_row(self, method: str, vectors: FloatArray) -> FloatArray:
        results = np.zeros(vectors.shape)
        for cells, covariance in self._blocks:
            block = vectors[cells].swapaxes(0, 1)
            product = getattr(covariance, method)(block.reshape(len(block), -1))
            results[cells] = product.reshape(block.shape).swapaxes(0, 1)
        return results


@dataclass(frozen=True)
class Dynamics:
    autoregression: VectorAutoregression
    sizes: FloatArray  # of each series' shocks

    def respond(self, shocks: FloatArray, unknown: BoolArray) -> FloatArray:
        return self.autoregression.respond(self.sizes[:, None] * shocks, unknown)


@dataclass(frozen=True)
class PanelErrors:
    shocks: Shocks
    unknown: BoolArray
    alone: Dynamics  # each series from its own past
    together: Dynamics  # with the leading series; the same object if there are none
    given: tuple[IndexArray, IndexArray]  # the rows and the columns that a scenario fixes

    def effects_of_given(self, departures: FloatArray) -> dict[int, FloatArray]:
        """Give the mean errors that each given series' departures from its forecast imply."""
        weights, columns = self._weights(departures), self.given[1]
        return {
            int(x): self._with_given[..., columns == x] @ weights[columns == x]
            for x in np.unique(columns)
        }

    def narrowing(self) -> FloatArray:
        """Give each error's deviation over that of its series alone, from the same seeded draws."""
        rng, squares = np.random.default_rng(0), np.zeros((2, *self.unknown.shape))
        n_draws = int(np.clip(_VALUES_DRAWN // self.unknown.size, _FEWEST_DRAWS, _MOST_DRAWS))
        unseen = Shocks(self.shocks.covariance, np.zeros_like(self.unknown))
        for batch in self._batches(n_draws):
            normals = rng.standard_normal((*self.unknown.shape, len(batch)))
            free = unseen.correlate(normals)
            shocks = self.shocks.correlate(normals) if self.shocks.seen.any() else free
            alone = self.alone.respond(free, self.unknown)
            together = self.together.respond(shocks, self.unknown)
            squares += [np.sum(x**2, axis=2) for x in (alone, self._conditioned(together))]
        ratios = np.divide(squares[1], squares[0], np.ones_like(squares[0]), where=squares[0] > 0)
        return np.sqrt(np.minimum(ratios, 1))

    def link(
        self, rows: IndexArray, columns: IndexArray, scores: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Correlate the series' own paths at each time, and pass the leaders' on to the others."""
        is_drawn = np.zeros_like(self.unknown)
        is_drawn[rows, columns] = True
        is_drawn[self.given] = False
        own, linked = is_drawn[rows, columns], np.empty_like(scores)
        for batch in self._batches(scores.shape[1]):
            normals = np.zeros((*self.unknown.shape, len(batch)))
            if (is_drawn != self.unknown).any():  # The other series still pass on what they share.
                errors = self.alone.respond(rng.standard_normal(normals.shape), self.unknown)
                normals = errors / self._deviations
            normals[rows[own], columns[own]] = scores[np.ix_(own, batch)]
            normals = self.shocks.correlate(normals)
            if self.together is not self.alone or self.given[0].size:
                errors = normals * self._deviations * self.unknown[..., None]
                shocks = self.alone.autoregression.shocks_of(errors) / self.alone.sizes[:, None]
                normals = self._conditioned(self.together.respond(shocks, self.unknown))
            linked[:, batch] = normals[rows, columns]
        return linked

    def _batches(self, n_draws: int) -> Iterator[IndexArray]:
        n_batches = min(-(-n_draws * self.unknown.size // _VALUES_AT_ONCE), n_draws)
        return iter(np.array_split(np.arange(n_draws), n_batches))

    @cached_property
    def _deviations(self) -> FloatArray:
        """Those of each series' errors alone, from its impulse response."""
        first = np.diff(self.unknown, axis=0, prepend=False)[..., None]
        squares = np.cumsum(self.alone.respond(1.0 * first, self.unknown) ** 2, axis=0)
        return np.sqrt(np.where(squares > 0, squares, 1))

    @cached_property
    def _with_given(self) -> FloatArray:
        """The covariance of every error with each that is given."""
        n_given, together = len(self.given[0]), self.together
        if (needed := 6 * 8 * self.unknown.size * n_given) > memory_limit():
            raise MemoryError(
                f"A scenario of {n_given:,} values for these series needs {needed / 2**30:,.1f} "
                "GiB of memory. Give fewer values, or forecast fewer steps."
            )
        weights = np.zeros((*self.unknown.shape, n_given))
        weights[*self.given, np.arange(n_given)] = 1
        weights = together.autoregression.respond_backwards(weights, self.unknown)
        return together.respond(self.shocks.times(together.sizes[:, None] * weights), self.unknown)

    def _weights(self, departures: FloatArray) -> FloatArray:
        among = self._with_given[self.given]
        sizes = np.sqrt(np.diag(among))
        factor = linalg.cho_factor(among / np.outer(sizes, sizes) + _NUGGET * np.eye(len(sizes)))
        return (linalg.cho_solve(factor, (departures.T / sizes).T).T / sizes).T

    def _conditioned(self, errors: FloatArray) -> FloatArray:
        """Matheron's rule: take from each draw what its given cells explain."""
        if not self.given[0].size:
            return errors
        return errors - np.tensordot(self._with_given, self._weights(errors[self.given]), 1)
