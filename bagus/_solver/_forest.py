"""The fit of a graph without cycles, which has a closed form and starts both kinds of solver."""

from dataclasses import dataclass

import numpy as np

from bagus._kernels.dense import fit_forest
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
        diagonal, entries = fit_forest(self.parent, self.to_parent, self.diagonal, self.slab)
        (children,) = (self.parent >= 0).nonzero()
        parents = self.parent[children]
        pairs = np.minimum(children, parents), np.maximum(children, parents)
        return SparseSymmetric(diagonal, *pairs, entries[children])
