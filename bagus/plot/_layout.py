"""Where to put the nodes of a graph."""

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path
from sklearn.manifold import smacof

from bagus._utils._typing import FloatArray

_GAP = 1.0
_SMALLEST_ROW = 2.0
# Enough to part nodes that have the same neighbours, as the leaves of a star do.
_JITTER = 0.05


def node_positions(strengths: FloatArray) -> FloatArray:
    """Lay out each connected part with its strong edges short, and pack the parts in rows."""
    lengths = np.divide(
        strengths.max(), strengths, out=np.zeros(strengths.shape), where=strengths > 0
    )
    if lengths.any():
        lengths /= np.median(lengths[lengths > 0])
    n_parts, part_of = connected_components(lengths, directed=False)
    parts = sorted((np.flatnonzero(part_of == k) for k in range(n_parts)), key=len, reverse=True)
    shapes = [_lay_out(lengths[np.ix_(nodes, nodes)]) for nodes in parts]
    sizes = np.array([shape.max(axis=0) + _GAP for shape in shapes])
    row_width = max(sizes[:, 0].max(), np.sqrt(sizes.prod(axis=1).sum()), _SMALLEST_ROW)

    positions = np.empty((len(lengths), 2))
    left = top = row_height = 0.0
    for nodes, shape, (width, height) in zip(parts, shapes, sizes, strict=True):
        if left + width > row_width:
            left, top, row_height = 0.0, top + row_height, 0.0
        positions[nodes] = (shape + np.array([left, top])) * [1, -1]
        left, row_height = left + width, max(row_height, height)
    return positions


def _lay_out(lengths: FloatArray) -> FloatArray:
    """Match distances on the page to paths in the graph, starting from classical scaling."""
    if len(lengths) <= 2:
        return np.eye(2, k=-1)[: len(lengths)]
    steps = shortest_path(np.ascontiguousarray(lengths))
    squares = steps**2 - (steps**2).mean(axis=0)
    values, vectors = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    start = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    start += _JITTER * np.random.default_rng(0).standard_normal(start.shape)
    positions = smacof(steps, init=start, n_init=1, eps=1e-6, normalized_stress=False)[0]
    return positions - positions.min(axis=0)
