"""A problem for the sparse solver whose covariance is computed from the rows as it is needed."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bagus._kernels.sparse import BLOCK_WIDTH, ViolatorSearch
from bagus._solver._forest import Forest
from bagus._solver._sparse._problem import SparseProblem, UniformWeights
from bagus._solver._sparse._screening import Correlations, Jobs
from bagus._utils._typing import FloatArray, IndexArray


@dataclass(frozen=True)
class RowCovariance:
    """The correlations times ``outer(roots, roots)``."""

    correlations: Correlations
    roots: FloatArray
    jobs: Jobs

    def __sizeof__(self) -> int:
        return sys.getsizeof(self.correlations)

    def at(self, rows: IndexArray, columns: IndexArray) -> FloatArray:
        return self.correlations.at(rows, columns) * (self.roots[rows] * self.roots[columns])

    def compare(self, search: ViolatorSearch, first: int) -> None:
        known, roots = self.correlations, self.roots
        if not search.compare_screened(
            known.units,
            roots,
            known.starts,
            known.listed,
            known.values,
            known.rounding,
            known.bound,
        ):
            block = slice(first, first + BLOCK_WIDTH)
            search.compare(known.units @ (known.units[block].T * roots[block]) * roots[:, None])

    def map(self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> Iterable[Any]:
        return self.jobs.run(function, tasks, "Pairs tested")


def problem_from_rows(
    correlations: Correlations,
    variances: FloatArray,
    weights: UniformWeights,
    *,
    ridge: float,
    forbidden: tuple[IndexArray, ...],
    jobs: Jobs,
) -> SparseProblem:
    emp_cov, diagonal = RowCovariance(correlations, np.sqrt(variances), jobs), variances + ridge
    forest = partial(_grow_forest, emp_cov, diagonal, weights, forbidden)
    return SparseProblem(emp_cov, diagonal, weights, forest, forbidden)


def _grow_forest(
    emp_cov: RowCovariance,
    diagonal: FloatArray,
    weights: UniformWeights,
    forbidden: tuple[IndexArray, ...],
) -> Forest:
    """Do what `grow_forest` does, among the listed pairs."""
    p = len(diagonal)
    rows, columns, values = emp_cov.correlations.listed_pairs()
    sizes = np.abs(values) * emp_cov.roots[rows] * emp_cov.roots[columns]
    links = np.flatnonzero(sizes > weights.at_zero)
    banned = np.minimum(*forbidden) * p + np.maximum(*forbidden)
    links = links[~np.isin(rows[links] * p + columns[links], banned)]
    rows, columns = rows[links], columns[links]
    toll = min(np.sqrt(weights.spike * weights.slab), weights.at_zero)
    strengths = (sizes[links] - toll) / np.sqrt(diagonal[rows] * diagonal[columns])
    # One more node, joined to all by the worst of links, becomes the parent of each tree's root.
    costs = np.concatenate([2 - strengths, np.full(p, 3.0)])
    ends = np.r_[rows, :p].astype(np.intc), np.r_[columns, np.full(p, p)].astype(np.intc)
    tree = csgraph.minimum_spanning_tree(sparse.csr_array((costs, ends), shape=(p + 1, p + 1)))
    order, parent = csgraph.breadth_first_order(tree, p, directed=False)
    parent = np.where(parent[:p] == p, -1, parent[:p]).astype(np.intp)
    to_parent = emp_cov.at(np.arange(p), parent)
    return Forest(order[1:].astype(np.intp), parent, to_parent, diagonal, weights.slab)
