"""One Markov chain: its state, and a sweep that draws every part of it once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bagus._kernels.sampler import Gibbs
from bagus._model._sampler._graph_prior import GraphPrior, Skeleton
from bagus._model._sampler._rows import Rows
from bagus._model._sampler._slab import Slab
from bagus._utils._linalg import inverse, partial_correlation
from bagus._utils._typing import FloatArray

# So small that positive definiteness hardly tilts the prior, and a well-explained variable's
# large diagonal entry is not shrunk.
_DIAGONAL_RATE = 1e-4
# Rounding error gathers in the covariance, so it is computed afresh this often.
_SWEEPS_PER_INVERSION = 10
# Columns go to the kernel in batches of about this many operations, so that Ctrl-C is seen.
_WORK_PER_CALL = 2e7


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
        p = len(start)
        self.slab, self.rows, self._rng = target.slab, target.rows, rng
        self.precision, self.covariance = np.array(start, order="C"), inverse(start)
        self.component = np.where((start != 0) & (target.graph.odds > 0), 0, -1).astype(np.int8)
        self.chances = np.zeros((p, p))
        self.skeleton = Skeleton(target.graph, np.abs(partial_correlation(start)), self.component)
        means, variances = self.slab.components()
        self.weights = np.full(len(means), 1 / len(means))
        self._gibbs = Gibbs(
            self.precision,
            self.covariance,
            self.component,
            self.skeleton.odds,
            means,
            variances,
            rng,
        )
        self._gibbs.set_weights(self.weights)
        self._ridge = 2 * target.tau * np.eye(p)
        self._batch = 1 + int(_WORK_PER_CALL / p**2)
        self._n_sweeps = 0

    def sweep(self, *, move_tree: bool = True, pause: Callable[[], None] = lambda: None) -> None:
        """Draw the rows' unseen parts, the prior's parameters, and the precision matrix.

        ``pause`` is called between batches of columns, and may raise to end the chain.
        """
        gibbs, rng, p = self._gibbs, self._rng, len(self.precision)
        self.rows = self.rows.draw(self.precision, rng)
        gibbs.set_scatter(self.rows.scatter + self._ridge)
        self.weights = self.slab.draw_weights(gibbs.draw_components(), rng)
        gibbs.set_weights(self.weights)
        self.skeleton.draw(rng, move_tree=move_tree)

        for_columns, second = rng.chisquare(self.rows.df + 2, (2, p))
        first = rng.chisquare(self.rows.df + 3, p)
        for start in range(0, p, self._batch):
            pause()
            stop = min(start + self._batch, p)
            if not gibbs.draw_columns(start, stop, for_columns, self.chances):
                raise np.linalg.LinAlgError("A column's covariance is not positive definite.")
            gibbs.draw_blocks(start, stop, first, second)
        self._n_sweeps += 1
        if self._n_sweeps % _SWEEPS_PER_INVERSION == 0:
            self.covariance[:] = inverse(self.precision)
