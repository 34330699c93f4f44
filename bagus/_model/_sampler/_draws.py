"""What is kept of the chains: running means of the matrices, and some draws of the edges alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bagus._model._observations import row_precision
from bagus._model._sampler._chain import Chain
from bagus._utils._typing import FloatArray, IndexArray

# A longer chain is thinned to this many draws, so that memory does not grow with its length.
MOST_KEPT = 500
_PAIRS_AT_ONCE = 256


@dataclass(frozen=True)
class Draws:
    """The outcome of some chains of equal length. A pair i < j has the number ``i * p + j``."""

    means: dict[str, FloatArray]  # p x p, over every draw
    traces: dict[str, FloatArray]  # chains x kept draws
    partial_correlations: sparse.csr_array  # kept draws, chain after chain, x pairs
    n_draws: int  # of each chain, kept or not

    @property
    def shape(self) -> tuple[int, ...]:
        return self.traces["n_edges"].shape

    def beside(self, other: Draws) -> Draws:
        """Add the other's chains to these."""
        share = other.shape[0] / (self.shape[0] + other.shape[0])
        return Draws(
            _mixed(self.means, other.means, share),
            {name: np.concatenate([own, other.traces[name]]) for name, own in self.traces.items()},
            sparse.vstack([self.partial_correlations, other.partial_correlations], format="csr"),
            self.n_draws,
        )

    def before(self, other: Draws) -> Draws:
        """Add a later stretch of the same chains."""
        n_draws, n_rows = self.n_draws + other.n_draws, self.partial_correlations.shape[0]
        share = other.n_draws / n_draws
        both = sparse.vstack([self.partial_correlations, other.partial_correlations], format="csr")
        return Draws(
            _mixed(self.means, other.means, share),
            {name: np.hstack([own, other.traces[name]]) for name, own in self.traces.items()},
            both[np.hstack([self._rows(), n_rows + other._rows()]).ravel()],
            n_draws,
        )

    def halved(self) -> Draws:
        """Keep every second draw."""
        return replace(
            self,
            traces={name: trace[:, ::2] for name, trace in self.traces.items()},
            partial_correlations=self.partial_correlations[self._rows()[:, ::2].ravel()],
        )

    def _rows(self) -> IndexArray:
        return np.arange(self.partial_correlations.shape[0]).reshape(self.shape)

    def of_pairs(self, pairs: IndexArray) -> Iterator[FloatArray]:
        """Yield the pairs' partial correlations a few at a time, as chains x draws x pairs."""
        chosen = self.partial_correlations[:, pairs].tocsc()
        for start in range(0, max(len(pairs), 1), _PAIRS_AT_ONCE):
            block = chosen[:, start : start + _PAIRS_AT_ONCE].toarray()
            yield block.reshape(*self.shape, block.shape[1])


def _mixed(
    means: dict[str, FloatArray], others: dict[str, FloatArray], share: float
) -> dict[str, FloatArray]:
    return {name: own + share * (others[name] - own) for name, own in means.items()}


class Recorder:
    """Takes down the next ``n_draws`` states of a chain."""

    def __init__(self, chain: Chain, n_draws: int, most_kept: int) -> None:
        p = len(chain.precision)
        self._chain, self._n_draws, self._n_seen = chain, n_draws, 0
        self._stride = -(-n_draws // most_kept)
        self._sums: dict[str, FloatArray] = defaultdict(lambda: np.zeros((p, p)))
        self._traces: dict[str, list[float | FloatArray]] = defaultdict(list)
        self._pairs: list[IndexArray] = []
        self._values: list[FloatArray] = []
        chain.chances[:] = 0

    def record(self) -> None:
        chain, sums = self._chain, self._sums
        chain.state.add_to(sums["sparse_precision"], sums["partial_correlation"])
        sums["covariance"] += chain.covariance
        if (loadings := chain.rows.loadings) is not None:
            sums["covariance"] += loadings @ loadings.T
            sums["precision"] += row_precision(chain.precision, loadings)[0]
        if self._n_seen % self._stride == 0:
            pairs, values = chain.state.list_edges()
            self._pairs.append(pairs)
            self._values.append(values)
            self._traces["n_edges"].append(len(pairs))
            self._traces["strength"].append(values @ values)
            self._traces["slab_size"].append(chain.target.slab.typical_size(chain.weights))
            self._traces["log_odds"].append(chain.log_odds.copy())
        self._n_seen += 1

    def draws(self) -> Draws:
        sums = self._sums | {"edge_probability": self._chain.chances}
        sums.setdefault("precision", sums["sparse_precision"])
        starts = np.cumsum([0, *map(len, self._pairs)])
        return Draws(
            {name: (total + total.T) / (2 * self._n_draws) for name, total in sums.items()},
            {name: np.array([trace]) for name, trace in self._traces.items()},
            sparse.csr_array(
                (np.concatenate(self._values), np.concatenate(self._pairs), starts),
                shape=(len(self._pairs), self._chain.precision.size),
            ),
            self._n_draws,
        )
