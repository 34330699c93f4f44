"""The fit of a graph without cycles, which has a closed form and starts both kinds of solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bagus._kernels.dense import forest_covariance
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import FloatArray, IndexArray


@dataclass(frozen=True)
class Forest:
    """A parent for each variable, or -1, and an ``order`` in which parents come first.

    ``to_parent`` is the sample covariance of each link, which the fit shrinks by ``slab``.
    """

    order: IndexArray
    parent: IndexArray
    to_parent: FloatArray
    diagonal: FloatArray
    slab: float

    def precision(self) -> SparseSymmetric:
        children = np.flatnonzero(self.parent >= 0)
        parents, slopes = self.parent[children], self._slopes()
        residuals = self.diagonal - slopes * slopes * self.diagonal[self.parent]
        entries = -slopes[children] / residuals[children]
        diagonal = 1 / residuals - np.bincount(parents, entries * slopes[children], len(slopes))
        return SparseSymmetric(
            diagonal, np.minimum(children, parents), np.maximum(children, parents), entries
        )

    def covariance(self, out: Any = None) -> FloatArray:
        """Return the inverse of `precision`. The rows of ``out`` may be padded."""
        out = np.empty((len(self.order),) * 2) if out is None else out
        forest_covariance(self.order, self.parent, self._slopes(), self.diagonal, out)
        return out

    def _slopes(self) -> FloatArray:
        links = self.to_parent - self.slab * np.sign(self.to_parent)
        return np.where(self.parent >= 0, links / self.diagonal[self.parent], 0)
