"""One Markov chain: its state, and a sweep that draws every part of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import log, sqrt

import numpy as np

from bagus._kernels.sampler import (
    ColumnMoves,
    LeafMoves,
    LinkMoves,
    Mixture,
    PairMoves,
    ScaleMoves,
    SizeMoves,
    State,
)
from bagus._model._sampler._graph_prior import DISTANCES, GraphPrior, start_tree
from bagus._model._sampler._rows import Rows
from bagus._model._sampler._slab import Slab
from bagus._utils._linalg import inverse, partial_correlation
from bagus._utils._typing import FloatArray

# So small that positive definiteness hardly tilts the prior, and a well-explained variable's
# large diagonal entry is not shrunk.
_DIAGONAL_RATE = 1e-4
# Rounding error gathers in the covariance, so it is computed afresh this often.
_SWEEPS_PER_INVERSION = 20
# Moves go to the kernel in batches of about this many operations, so that Ctrl-C is seen.
_WORK_PER_CALL = 5e7

# How often each move is tried changes how fast the chain mixes, and not what it samples.
_TREE_PASSES = 6
# A class's contrast is its log odds less those of the furthest pairs. Moves of links begin at the
# first of these contrasts, and are most frequent from the second.
_LEAST_CONTRAST, _FULL_CONTRAST = 4.0, 12.0
# The graph is rich in triangles if the contrast at two steps exceeds log(p) by this much.
_CONTRAST_OF_TRIANGLES = 2.5
_SLIDES_AMONG_TRIANGLES = 3
# It has great hubs if the contrast at one step exceeds that at two by this much.
_CONTRAST_OF_HUBS = 10.0
# A trade between sizes of edge has steps with a standard deviation of this over sqrt(p).
_TRADE_STEP = 4.2


@dataclass(frozen=True)
class Target:
    """A posterior: the rows, and the prior. The diagonal entries are Exponential(tau)."""

    rows: Rows
    graph: GraphPrior
    slab: Slab
    tau: float = _DIAGONAL_RATE


class Chain:
    """``chances`` sums, over the sweeps, each column's estimates of its edges' probabilities."""

    def __init__(self, target: Target, start: FloatArray, rng: np.random.Generator) -> None:
        p, slab = len(start), target.slab
        self.target, self.rows, self._rng = target, target.rows, rng
        self.precision, self.chances = np.array(start, order="C"), np.zeros((p, p))
        self.log_odds = np.full(len(DISTANCES), target.graph.centre)
        self._mixture = Mixture(slab.sizes, slab.widths)
        self._mixture.set_weights(np.full(len(slab.sizes), 1 / len(slab.sizes)))
        self.state = State(self.precision, self._mixture, rng)
        self.state.set_covariance(inverse(start))
        # Without the noise, all variables that have no edges would hang from one false hub.
        strengths = np.abs(partial_correlation(start)) + 1e-6 * rng.random((p, p))
        self.tree = start_tree(target.graph, self.state, strengths, self.log_odds)
        self._columns, self._pairs = ColumnMoves(self.tree), PairMoves(self.tree)
        self._links, self._scales = LinkMoves(self._pairs), ScaleMoves(self.state)
        self._leaves = LeafMoves(self._pairs)
        self._sizes = SizeMoves(self._pairs, slab.concentration)
        self._scattered: Rows | None = None
        self._n_sweeps, self._share = 0, 1.0

    @property
    def weights(self) -> FloatArray:
        """The weights of the slab's sizes."""
        return self._mixture.get_weights()

    @property
    def covariance(self) -> FloatArray:
        return self.state.get_covariance()

    def sweep(
        self,
        *,
        share: float = 1.0,
        move_tree: bool = True,
        pause: Callable[[], None] = lambda: None,
    ) -> None:
        """Draw the rows' unseen parts, the prior's parameters, and the precision matrix.

        Each row counts for ``share`` of one. With less than one the weights and log odds are held,
        for a tree that has lost the graph can take very long to find it again. ``pause`` is called
        between batches of moves, and may raise to end the chain.
        """
        move_tree = move_tree and self.target.graph.spread > 0
        self.draw_rows(share)
        if share == 1:
            self.draw_prior(move_tree)
            self.trade_sizes()
        else:
            self.state.draw_components()
            self.tree.draw(_TREE_PASSES * move_tree, hold_odds=True)
        self.draw_columns(pause)
        self._scales.draw()
        self.draw_pairs(pause)
        if move_tree:
            self.move_links(pause)
        self._n_sweeps += 1
        if self._n_sweeps % _SWEEPS_PER_INVERSION == 0:
            self.state.set_covariance(inverse(self.precision))

    def draw_rows(self, share: float = 1.0) -> None:
        rows = self.rows = self.rows.draw(self.precision, self._rng)
        if rows is not self._scattered or share != self._share:
            ridge = 2 * self.target.tau * np.eye(len(self.precision))
            self.state.set_scatter(share * rows.scatter + ridge, share * rows.df)
            self._scattered, self._share = rows, share

    def draw_prior(self, move_tree: bool) -> None:
        """Draw the edges' components, the slab's weights, the tree and the log odds."""
        counts = self.state.draw_components()
        self._mixture.set_weights(self.target.slab.draw_weights(counts, self._rng))
        if self.target.graph.spread:
            self.tree.draw(_TREE_PASSES * move_tree)

    def trade_sizes(self) -> None:
        if self.target.graph.spread:
            spread = _TRADE_STEP / sqrt(max(len(self.precision), 100))
            self._sizes.draw(spread, self._contrast(2) > _LEAST_CONTRAST)

    def draw_columns(self, pause: Callable[[], None]) -> None:
        chi_squares = self._rng.chisquare(self._share * self.rows.df + 2, len(self.precision))
        for start, stop in self._batches(pause):
            if not self._columns.draw(start, stop, chi_squares, self.chances):
                raise np.linalg.LinAlgError("A column's covariance is not positive definite.")

    def draw_pairs(self, pause: Callable[[], None]) -> None:
        for start, stop in self._batches(pause):
            self._pairs.draw(start, stop, 1 + self._has_triangles())

    def move_links(self, pause: Callable[[], None]) -> None:
        share = min((self._contrast(1) - _LEAST_CONTRAST) / (_FULL_CONTRAST - _LEAST_CONTRAST), 1)
        if share > 0:
            slides = _SLIDES_AMONG_TRIANGLES if self._has_triangles() else 1
            for start, stop in self._batches(pause):
                self._links.draw(1 + int(share * (stop - start)), slides * (stop - start))
                if self._contrast(1) - self._contrast(2) > _CONTRAST_OF_HUBS:
                    self._leaves.draw(start, stop)

    def _contrast(self, distance: int) -> float:
        """No move whose frequency rests on this may change it, or the chain would not be exact."""
        return float(self.log_odds[distance] - self.log_odds[0])

    def _has_triangles(self) -> bool:
        return self._contrast(2) > log(len(self.precision)) + _CONTRAST_OF_TRIANGLES

    def _batches(self, pause: Callable[[], None]) -> Iterator[tuple[int, int]]:
        p = len(self.precision)
        size = 1 + int(_WORK_PER_CALL / p**2)
        for start in range(0, p, size):
            pause()
            yield start, min(start + size, p)
