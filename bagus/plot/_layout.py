"""Where to put the nodes of a graph."""

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path
from sklearn.manifold import smacof

from bagus._typing import BoolArray, FloatArray

_GAP = 1.0
_SMALLEST_ROW = 2.0
# Enough to part nodes that have the same neighbours, as the leaves of a star do.
_JITTER = 0.05


def node_positions(adjacency: BoolArray) -> FloatArray:
    """Lay out each connected part with edges of about unit length, and pack the parts in rows."""
    n_parts, part_of = connected_components(adjacency, directed=False)
    parts = sorted((np.flatnonzero(part_of == k) for k in range(n_parts)), key=len, reverse=True)
    shapes = [_lay_out(adjacency[np.ix_(nodes, nodes)]) for nodes in parts]
    sizes = np.array([shape.max(axis=0) + _GAP for shape in shapes])
    row_width = max(sizes[:, 0].max(), np.sqrt(sizes.prod(axis=1).sum()), _SMALLEST_ROW)

    positions = np.empty((len(adjacency), 2))
    left = top = row_height = 0.0
    for nodes, shape, (width, height) in zip(parts, shapes, sizes, strict=True):
        if left + width > row_width:
            left, top, row_height = 0.0, top + row_height, 0.0
        positions[nodes] = (shape + np.array([left, top])) * [1, -1]
        left, row_height = left + width, max(row_height, height)
    return positions


def _lay_out(adjacency: BoolArray) -> FloatArray:
    """Match distances on the page to steps in the graph, starting from classical scaling."""
    if len(adjacency) <= 2:
        return np.eye(2, k=-1)[: len(adjacency)]
    steps = shortest_path(np.ascontiguousarray(adjacency), unweighted=True)
    squares = steps**2 - (steps**2).mean(axis=0)
    values, vectors = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    start = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    start += _JITTER * np.random.default_rng(0).standard_normal(start.shape)
    positions = smacof(steps, init=start, n_init=1, eps=1e-6, normalized_stress=False)[0]
    return positions - positions.min(axis=0)
