"""How central each variable is in a graph of partial correlations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from bagus._estimators._bootstrap import Refit
from bagus._utils._typing import FloatArray, IndexArray


def centrality_table(
    graph: FloatArray, refits: Sequence[Refit], varying: IndexArray, labels: pd.Index, level: float
) -> pd.DataFrame:
    """Measure the fitted graph, and add intervals if there are refits of the varying columns."""
    fitted = measures(graph)
    draws = [measures(_graph_of(refit, varying, len(graph))) for refit in refits]
    columns = {}
    for name, values in fitted.items():
        columns[name] = values
        if draws:
            resampled = np.array([draw[name] for draw in draws])
            lower, middle, upper = np.quantile(
                resampled, [(1 - level) / 2, 0.5, (1 + level) / 2], 0
            )
            # A resample adds chance edges to those of its sample, so only the spread is used.
            least = -np.inf if name == "expected_influence" else 0
            columns[f"{name}_lower"] = np.maximum(values + lower - middle, least)
            columns[f"{name}_upper"] = values + upper - middle
    return pd.DataFrame(columns, labels.rename("variable"))


def _graph_of(refit: Refit, varying: IndexArray, p: int) -> FloatArray:
    first, second = (varying[end] for end in np.divmod(refit.edges, len(varying)))
    graph = np.zeros((p, p))
    graph[first, second] = graph[second, first] = refit.partial_correlations.loc[refit.edges]
    return graph


def measures(graph: FloatArray) -> dict[str, FloatArray]:
    """Take a matrix of the edges' partial correlations, which is zero elsewhere."""
    lengths = sparse.csr_array(np.abs(graph))
    lengths.data = 1 / lengths.data
    distances, before = dijkstra(lengths, return_predecessors=True)
    return {
        "degree": np.count_nonzero(graph, axis=1),
        "strength": np.abs(graph).sum(axis=1),
        "expected_influence": graph.sum(axis=1),
        "closeness": _closeness(distances),
        "betweenness": _betweenness(before),
    }


def _closeness(distances: FloatArray) -> FloatArray:
    """Return one over the mean distance to the others in reach, times the share that are."""
    in_reach = np.isfinite(distances)
    others, total = in_reach.sum(axis=1) - 1, distances.sum(axis=1, where=in_reach)
    return others**2 / np.where(others > 0, total * (len(distances) - 1), 1)


def _betweenness(before: IndexArray) -> FloatArray:
    """Count the pairs whose shortest path passes through each node, walking all back at once."""
    sources, nodes = np.nonzero(np.triu(before >= 0))
    counts = np.zeros(len(before))
    while len(nodes):
        nodes = before[sources, nodes]
        sources, nodes = sources[nodes != sources], nodes[nodes != sources]
        counts += np.bincount(nodes, minlength=len(before))
    return counts
