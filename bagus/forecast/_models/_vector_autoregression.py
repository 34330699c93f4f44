"""A sparse vector autoregression, run over a table in which some cells are already known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_STEPS_TRIED = 1000
_MOST_GROWTH = 30  # over the last three quarters of those steps; a quadratic trend gives 16


class Equation(NamedTuple):
    """A series' next value: the constant, plus a coefficient times each source at its lag."""

    sources: IndexArray
    lags: IndexArray
    coefficients: FloatArray
    constant: float

    def predict(self, table: FloatArray) -> FloatArray:
        rows = np.maximum(np.arange(len(table))[:, None] - self.lags, 0)
        return table[rows, self.sources] @ self.coefficients + self.constant

    def mixed(self, other: Equation, share: float) -> Equation:
        return Equation(
            np.r_[self.sources, other.sources],
            np.r_[self.lags, other.lags],
            np.r_[share * self.coefficients, (1 - share) * other.coefficients],
            share * self.constant + (1 - share) * other.constant,
        )


@dataclass(frozen=True)
class VectorAutoregression:
    targets: IndexArray
    sources: IndexArray
    lags: IndexArray
    coefficients: FloatArray
    constants: FloatArray

    @classmethod
    def of(cls, equations: Sequence[Equation]) -> VectorAutoregression:
        sources, lags, coefficients, constants = zip(*equations, strict=True)
        targets = np.repeat(np.arange(len(equations)), [len(each) for each in lags])
        terms = np.concatenate(sources), np.concatenate(lags), np.concatenate(coefficients)
        return cls(targets, *terms, np.array(constants))

    @cached_property
    def order(self) -> int:
        return int(self.lags.max(initial=1))

    def forecast(self, table: FloatArray, unknown: BoolArray) -> FloatArray:
        """Fill the ``unknown`` cells, which are among the table's last rows."""
        rows = np.maximum(np.arange(-self.order - len(unknown), 0) + len(table), 0)
        return self._run(table[rows], unknown, np.broadcast_to(self.constants, unknown.shape))

    def respond(self, shocks: FloatArray, unknown: BoolArray) -> FloatArray:
        """Give the errors that some shocks cause, by row and series. Known cells have none."""
        table = np.zeros((self.order + len(shocks), *shocks.shape[1:]), shocks.dtype)
        return self._run(table, unknown, shocks)

    def respond_backwards(self, weights: FloatArray, unknown: BoolArray) -> FloatArray:
        """Apply the transpose of :meth:`respond`: each shock's weight in a sum of errors."""
        transposed = replace(self, targets=self.sources, sources=self.targets)
        return transposed.respond(weights[::-1], unknown[::-1])[::-1]

    def shocks_of(self, errors: FloatArray) -> FloatArray:
        """Undo :meth:`respond`."""
        table = np.concatenate([np.zeros((self.order, *errors.shape[1:]), errors.dtype), errors])
        return errors - np.array([self._next(table, row) for row in range(len(errors))])

    def explosive(self) -> BoolArray:
        """Mark the series whose response to a shock grows exponentially."""
        shocks = np.zeros((_STEPS_TRIED, len(self.constants)))
        shocks[0] = np.random.default_rng(0).normal(size=len(self.constants))
        with np.errstate(all="ignore"):
            sizes = np.abs(self.respond(shocks, np.ones(shocks.shape, dtype=bool)))
            limits = _MOST_GROWTH * sizes[: _STEPS_TRIED // 4].max(axis=0)
            return ~(sizes.max(axis=0) < limits)

    @cached_property
    def _companion(self) -> sparse.csr_array:
        """The coefficients on the latest rows, laid end to end with the oldest first."""
        k = len(self.constants)
        cells = self.targets, (self.order - self.lags) * k + self.sources
        return sparse.csr_array((self.coefficients, cells), (k, self.order * k))

    def _next(self, table: FloatArray, first: int) -> FloatArray:
        return self._companion @ table[first : first + self.order].reshape(-1, *table.shape[2:])

    def _run(self, table: FloatArray, unknown: BoolArray, shocks: FloatArray) -> FloatArray:
        for row, cells in enumerate(unknown):
            table[self.order + row, cells] = (self._next(table, row) + shocks[row])[cells]
        return table[self.order :]
