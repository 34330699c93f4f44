"""What a solver returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bagus._utils._sparse import Symmetric, dense
from bagus._utils._typing import FloatArray, IndexArray


class _DenseWhenRead:
    """A field that may be given a sparse matrix, or a function that makes the dense one.

    Getting the memory for a p x p matrix can take as long as a sweep, and many are never read.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: Any = None) -> FloatArray:
        if instance is None:
            # A dataclass takes this error to mean that the field has no default.
            raise AttributeError(self.name)
        fields = vars(instance)
        if callable(given := fields[self.name]):
            given = fields[self.name] = given()
        return dense(given)

    def __set__(self, instance: Any, value: Symmetric | Callable[[], FloatArray]) -> None:
        vars(instance)[self.name] = value


@dataclass(frozen=True)
class Solution:
    """A precision matrix and how well it solves its problem.

    ``covariance`` is its true inverse, unless ``kkt_residual`` is NaN, as after an inexact fit.
    If ``precision`` then has no exact zeros, they are in ``sparse_iterate``, which need not be
    definite. ``multiplier`` is that of the spectral bound, once the bound has been met.
    """

    precision: _DenseWhenRead = _DenseWhenRead()
    covariance: _DenseWhenRead = _DenseWhenRead()
    log_determinant: float  # type: ignore[misc]
    n_iter: int  # type: ignore[misc]
    converged: bool  # type: ignore[misc]
    kkt_residual: float  # type: ignore[misc]
    multiplier: FloatArray | None = None
    sparse_iterate: Symmetric | None = None

    @property
    def stored_precision(self) -> Symmetric:
        """The precision matrix as the solver left it, for code that takes either form."""
        return vars(self)["precision"]

    @property
    def graph(self) -> Symmetric:
        """The matrix to read the graph from, likewise."""
        return self.stored_precision if self.sparse_iterate is None else self.sparse_iterate

    @property
    def sparse(self) -> FloatArray:
        """The same as an array."""
        return dense(self.graph)

    def restrict(self, variables: IndexArray) -> Solution:
        """Return a block of the matrices, as a start for that block's problem."""
        block = np.ix_(variables, variables)
        return replace(
            self,
            precision=self.precision[block],
            covariance=self.covariance[block],
            multiplier=None if self.multiplier is None else self.multiplier[block],
            sparse_iterate=self.sparse[block],
        )
