"""A covariance matrix of a few factors and a sparse precision matrix, which is never formed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, splu

from bagus._utils._typing import BoolArray, FloatArray, IndexArray


@dataclass(frozen=True)
class FactorCovariance:
    """``loadings @ loadings.T`` plus the inverse of ``precision``. Vectors are columns."""

    loadings: FloatArray
    precision: sparse.csc_array

    @classmethod
    def identity(cls, size: int) -> FactorCovariance:
        return cls(np.zeros((size, 0)), sparse.csc_array(sparse.identity(size)))

    def with_factors(self, loadings: FloatArray) -> FactorCovariance:
        return replace(self, loadings=np.column_stack([self.loadings, loadings]))

    def times(self, vectors: FloatArray) -> FloatArray:
        return self._factorised().solve(vectors) + self.loadings @ (self.loadings.T @ vectors)

    def solve(self, vectors: FloatArray) -> FloatArray:
        """Multiply by the inverse, by Woodbury's identity."""
        return self.precision @ vectors - (taken := self._taken()) @ (taken.T @ vectors)

    def partial_variances(self) -> FloatArray:
        """Give each variable's variance, given all the others."""
        return 1 / (self.precision.diagonal() - np.sum(self._taken() ** 2, axis=1))

    def correlate(self, normals: FloatArray) -> FloatArray:
        """Multiply by a root that is near the identity, so each variable keeps most of its own."""
        lu = self._factorised()
        root = sparse.csr_array(lu.L.multiply(np.sqrt(lu.U.diagonal())))[lu.perm_r][:, lu.perm_r]
        directions, sizes, _ = np.linalg.svd(root.T @ self.loadings, full_matrices=False)
        stretched = directions * (np.hypot(1, sizes) - 1) @ (directions.T @ normals)
        return lu.solve(root @ (normals + stretched))

    def given(self, seen: BoolArray) -> FactorCovariance:
        """Give the covariance of the other variables, from their block of the precision matrix."""
        unseen, weighted = np.flatnonzero(~seen), self.precision @ self.loadings
        block = FactorCovariance(self.loadings[unseen], self.precision[unseen][:, unseen])
        loadings = block._factorised().solve(weighted[unseen])
        of_factors = self.loadings.T @ weighted - weighted[unseen].T @ loadings
        return replace(block, loadings=_over_root(loadings, of_factors))

    def filled(self, rows: FloatArray) -> FloatArray:
        """Replace each NaN by its mean given the rest of its row: the paper's forecast."""
        filled = np.nan_to_num(rows)
        pulls = self.solve(filled.T)
        for seen, own in patterns(~np.isnan(rows)):
            if seen.any() and not seen.all():
                filled[np.ix_(own, ~seen)] = -self.given(seen).times(pulls[np.ix_(~seen, own)]).T
        return filled

    def _taken(self) -> FloatArray:
        weighted = self.precision @ self.loadings
        return _over_root(weighted, self.loadings.T @ weighted)

    def _factorised(self) -> SuperLU:
        """With no pivoting and one ordering of rows and columns, LU is Cholesky's factorisation."""
        return splu(
            self.precision, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )


def _over_root(columns: FloatArray, matrix: FloatArray) -> FloatArray:
    """Give X such that ``X @ X.T`` is ``columns @ inv(I + matrix) @ columns.T``."""
    if not matrix.size:
        return columns
    factor = linalg.cholesky(np.eye(len(matrix)) + matrix, lower=True)
    return linalg.solve_triangular(factor, columns.T, lower=True).T


def patterns(mask: BoolArray) -> Iterator[tuple[BoolArray, IndexArray]]:
    """Give each distinct row of a mask, with the numbers of the rows that are like it."""
    alike: dict[bytes, list[int]] = {}
    for number, row in enumerate(mask):
        alike.setdefault(row.tobytes(), []).append(number)
    return ((mask[rows[0]], np.array(rows)) for rows in alike.values())
