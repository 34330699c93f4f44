"""Sparse symmetric matrices, as a diagonal and a list of pairs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from bagus._kernels.dense import nonzero_above_diagonal
from bagus._utils._linalg import filled
from bagus._utils._typing import BoolArray, FloatArray, IndexArray


@dataclass(frozen=True)
class SparseSymmetric:
    """``entries`` stand at ``rows`` and ``columns``, above the diagonal, and mirrored below."""

    diagonal: FloatArray
    rows: IndexArray
    columns: IndexArray
    entries: FloatArray

    @classmethod
    def of(cls, matrix: Symmetric) -> SparseSymmetric:
        if isinstance(matrix, SparseSymmetric):
            return matrix
        rows, columns = nonzero_above_diagonal(np.ascontiguousarray(matrix))
        return cls(matrix.diagonal().copy(), rows, columns, matrix[rows, columns])

    @classmethod
    def of_diagonal(cls, diagonal: FloatArray) -> SparseSymmetric:
        return cls(diagonal, np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))

    def __len__(self) -> int:
        return len(self.diagonal)

    def keep(self, kept: BoolArray) -> SparseSymmetric:
        return SparseSymmetric(
            self.diagonal, self.rows[kept], self.columns[kept], self.entries[kept]
        )

    def with_zeros_at(self, rows: IndexArray, columns: IndexArray) -> SparseSymmetric:
        """Make room for more entries, at pairs that are not yet listed."""
        return SparseSymmetric(
            self.diagonal,
            np.concatenate([self.rows, rows]),
            np.concatenate([self.columns, columns]),
            np.concatenate([self.entries, np.zeros(len(rows))]),
        )

    def rescale(self, factors: FloatArray) -> SparseSymmetric:
        """Return ``matrix * outer(factors, factors)``."""
        entries = self.entries * (factors[self.rows] * factors[self.columns])
        return SparseSymmetric(
            self.diagonal * (factors * factors), self.rows, self.columns, entries
        )

    def embed(self, variables: IndexArray, p: int, diagonal: float) -> SparseSymmetric:
        """Place this matrix on some variables, in rising order, within a diagonal one on all p."""
        whole = np.full(p, float(diagonal))
        whole[variables] = self.diagonal
        return SparseSymmetric(whole, variables[self.rows], variables[self.columns], self.entries)

    def trace_with(self, matrix: FloatArray) -> float:
        """Return the trace of the product with a dense symmetric matrix."""
        off_diagonal = matrix[self.rows, self.columns] @ self.entries
        return float(matrix.diagonal() @ self.diagonal + 2 * off_diagonal)

    def quadratic_form(self, vector: FloatArray) -> float:
        off_diagonal = (vector[self.rows] * vector[self.columns]) @ self.entries
        return float((vector * vector) @ self.diagonal + 2 * off_diagonal)

    @cached_property
    def _dense(self) -> FloatArray:
        return self.to_dense()

    def to_dense(self) -> FloatArray:
        matrix = filled(len(self), 0)
        matrix.flat[:: len(self) + 1] = self.diagonal
        matrix[self.rows, self.columns] = matrix[self.columns, self.rows] = self.entries
        return matrix

    def to_csr(self) -> sparse.csr_array:
        """Return the whole matrix, with no stored zeros."""
        own = np.arange(len(self))
        # Several routines of SciPy and scikit-learn take only 32-bit indices.
        rows = np.concatenate([own, self.rows, self.columns], dtype=np.int32)
        columns = np.concatenate([own, self.columns, self.rows], dtype=np.int32)
        values = np.concatenate([self.diagonal, self.entries, self.entries])
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(self),) * 2)
        matrix.eliminate_zeros()
        return matrix


Symmetric: TypeAlias = FloatArray | SparseSymmetric


def dense(matrix: Symmetric) -> FloatArray:
    """Return either form as an array, which is made only once."""
    return matrix._dense if isinstance(matrix, SparseSymmetric) else matrix


def entries_at(matrix: Any, rows: IndexArray, columns: IndexArray) -> FloatArray:
    """Return ``matrix[rows, columns]`` as a vector, whether the matrix is dense or sparse."""
    return matrix[rows, columns] if len(rows) else np.empty(0)


def neighbour_lists(p: int, rows: IndexArray, columns: IndexArray) -> tuple[IndexArray, IndexArray]:
    """Return ``starts`` and ``others``: j is paired with ``others[starts[j]:starts[j + 1]]``."""
    ends = np.concatenate([rows, columns])
    starts = np.concatenate([[0], np.cumsum(np.bincount(ends, minlength=p))])
    return starts, np.concatenate([columns, rows])[np.argsort(ends)]
