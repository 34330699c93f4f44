"""The prior on the graph: pairs are edges independently, given a hidden spanning tree.

Pairs one, two and three steps apart on the tree, and further, have each their own log odds. So the
prior can learn that edges close triangles, as in bands and clusters, or squares, as in a grid, or
neither, as round a hub. Unlike a prior that counts triangles, this one has a known normalising
constant. The tree's own prior favours hubs: under a uniform one, the many bushy trees that roughly
cover a star would outweigh the star itself.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from bagus._kernels.sampler import State, Tree
from bagus._utils._typing import BoolArray, FloatArray

# The classes of pairs, in the order in which the kernel numbers them.
DISTANCES = ("further", "one step", "two steps", "three steps")
_SPREAD = 2.0
# Squares need strong evidence. With the full spread, a small grid's posterior splits into states
# with squares and without, and the chains seldom cross between them.
_SHARES_OF_SPREAD = np.array([1, 1, 1, 0.5])


@dataclass(frozen=True)
class GraphPrior:
    """A pair's odds of an edge are its own ``odds`` times exp(the log odds of its class).

    Each class's log odds are normal, with mean ``centre`` and standard deviation ``spread``, or
    half of that at three steps.
    """

    odds: FloatArray
    centre: float
    spread: float

    @classmethod
    def of(
        cls, p: int, eta: float | FloatArray, forbidden: BoolArray | None, *, learn: bool
    ) -> GraphPrior:
        odds = eta / (1 - eta) * (1 - np.eye(p))
        if forbidden is not None:
            odds[forbidden] = 0
        return cls(odds, -float(np.log(p)), _SPREAD) if learn else cls(odds, 0.0, 0.0)

    @cached_property
    def levels(self) -> tuple[NDArray[np.intc], FloatArray, FloatArray]:
        """Each pair's place among the distinct odds, those odds, and how many pairs have each."""
        upper = np.triu_indices(len(self.odds), 1)
        levels, places, counts = np.unique(self.odds[upper], False, True, True)
        level = np.zeros(self.odds.shape, np.intc)
        level[upper] = level.T[upper] = places
        if not len(levels):  # A single variable has no pairs.
            levels, counts = np.zeros(1), np.zeros(1, np.intp)
        return level, levels, counts.astype(float)


def start_tree(
    prior: GraphPrior, state: State, strengths: FloatArray, log_odds: FloatArray
) -> Tree:
    """Start at the tree of the greatest ``strengths``. It changes ``log_odds`` in place."""
    tree = minimum_spanning_tree(strengths.max() + 1 - strengths)
    parent = np.maximum(breadth_first_order(tree, 0, directed=False)[1], -1, dtype=np.intc)
    spreads = prior.spread * _SHARES_OF_SPREAD
    return Tree(state, parent, log_odds, *prior.levels, prior.centre, spreads)
