"""The prior on the graph: pairs are edges independently, given a hidden spanning tree.

Pairs one step apart on the tree, two steps apart, and further, have each their own log odds. So
the prior can learn that neighbours' neighbours are joined, as in bands and clusters, or that they
are not, as round a hub. Unlike a prior that counts triangles, this one has a known normalising
constant. The tree's own prior favours hubs: under a uniform one, the many bushy trees that roughly
cover a star would outweigh the star itself.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from bagus._kernels.sampler import Tree
from bagus._utils._typing import BoolArray, FloatArray

# The classes of pairs, in the order in which the kernel numbers them.
DISTANCES = ("further", "one step", "two steps")
_SPREAD = 2.0


@dataclass(frozen=True)
class GraphPrior:
    """A pair's odds of an edge are its own ``odds`` times exp(the log odds of its class).

    Each class's log odds are normal, with mean ``centre`` and standard deviation ``spread``.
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


class Skeleton:
    """A chain's tree and log odds. ``odds`` always holds what they imply for each pair."""

    def __init__(
        self, prior: GraphPrior, strengths: FloatArray, component: NDArray[np.int8]
    ) -> None:
        """Start at the tree of the greatest ``strengths``. ``component`` is the chain's graph."""
        self._prior, p = prior, len(component)
        tree = minimum_spanning_tree(strengths.max() + 1 - strengths)
        parent = np.maximum(breadth_first_order(tree, 0, directed=False)[1], -1, dtype=np.intc)
        self.log_odds = np.full(len(DISTANCES), prior.centre)
        self.distance, self.odds = np.empty((p, p), dtype=np.int8), np.empty((p, p))
        # Pairs with the same odds of their own are treated together. Mostly all have the same.
        levels, level = np.unique(prior.odds, return_inverse=True)
        level = level.reshape(p, p)
        self._tree = Tree(parent, self.log_odds, self.distance, self.odds, component, level, levels)

    def draw(self, rng: np.random.Generator, *, move_tree: bool) -> None:
        """Draw the tree and then the log odds, given the graph."""
        prior, p = self._prior, len(self.odds)
        if not prior.spread:
            return
        if move_tree:
            self._tree.draw_parents(int(p * rng.random()), rng.random(p))
        self._tree.draw_log_odds(prior.centre, prior.spread, rng.random((len(DISTANCES), 3)))
