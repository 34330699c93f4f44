"""Where joint EM starts.

An edge too weak for any one group stays at zero if it starts there, whatever the groups could show
together. So every pair that a generous fit suggests is let in, in each group that does not seem to
lack it. EM then removes those that cannot hold their place.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bagus._model._em import SolverOptions, WorkingData, run_em
from bagus._model._joint._contrasts import Contrasts, GroupMoments
from bagus._model._joint._sharing import Sharing
from bagus._model._observations import observe_covariance
from bagus._model._prior import Prior, noise_level, spike_width
from bagus._model._scale import scale_by_pilot_fit
from bagus._solver import Solution, weighted_glasso
from bagus._utils._linalg import rescale
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

# Strengths of the prior: a generous one for suggestions, and a strict one for learning from them.
_POOLED_STRENGTH, _STRICT_STRENGTH, _OWN_STRENGTH = 1.15, 1.7, 1.4
_RATIO = 20
# As on the path of a single group.
TAU = 1.8
_OPTIONS = SolverOptions(tol=1e-2, max_iter=20, inexact=True)
# The lasso weight of a pair that is let in, in units of the noise level.
_ADMITTED_WEIGHT = 0.03
# The shares are well known from this many pairs, spread evenly from the weakest to the strongest.
_MOST_PAIRS = 600


@dataclass(frozen=True)
class Groups:
    """Each group's data, with the places of its ``variables`` among all ``p``."""

    data: Sequence[WorkingData]
    variables: Sequence[IndexArray]
    p: int
    forbidden: BoolArray | None

    @classmethod
    def of(
        cls, data: Sequence[WorkingData], columns: Sequence[IndexArray], forbidden: BoolArray | None
    ) -> Groups:
        """Number the variables afresh, from each group's ``columns`` of the table."""
        used = np.unique(np.concatenate(columns))
        return cls(
            data,
            [np.searchsorted(used, own) for own in columns],
            len(used),
            None if forbidden is None else forbidden[np.ix_(used, used)],
        )

    def moments(self) -> list[GroupMoments]:
        return [
            GroupMoments.of(data.observations, variables, self.p)
            for data, variables in zip(self.data, self.variables, strict=True)
        ]

    def learn_sharing(self) -> Sharing:
        # Pairs that one group alone suggests are left out, for its chance edges would look private.
        moments = self.moments()
        strengths = _suggest(self._pool(moments), _STRICT_STRENGTH, self.forbidden)
        pairs = np.argwhere(np.triu(strengths))
        pairs = pairs[np.argsort(strengths[tuple(pairs.T)])[:: 1 + len(pairs) // _MOST_PAIRS]]
        return Sharing.learn(Contrasts.of(moments, strengths, pairs))

    def starts(self, sharing: Sharing, *, with_own: bool) -> list[Solution]:
        """Let in what the pooled rows suggest, and ``with_own`` what any one group does."""
        moments = self.moments()
        strengths = _suggest(self._pool(moments), _POOLED_STRENGTH, self.forbidden)
        blocks = [np.ix_(variables, variables) for variables in self.variables]
        if with_own:
            for k, block in enumerate(blocks):
                own = _suggest(self.data[k], _OWN_STRENGTH, self.forbidden_in(k))
                strengths[block] = np.maximum(strengths[block], own)
        pairs = np.argwhere(np.triu(strengths))
        presence = sharing.presence(Contrasts.of(moments, strengths, pairs))
        starts = []
        for data, block, chances in zip(self.data, blocks, presence, strict=True):
            admitted = np.zeros((self.p, self.p), dtype=bool)
            admitted[tuple(pairs[chances >= 0.5].T)] = True
            starts.append(_fit_admitted(data, (admitted | admitted.T)[block]))
        return starts

    def forbidden_in(self, k: int) -> BoolArray | None:
        block = np.ix_(self.variables[k], self.variables[k])
        return None if self.forbidden is None else self.forbidden[block]

    def _pool(self, moments: Sequence[GroupMoments]) -> WorkingData:
        """Average the correlations, so that the groups' units do not matter."""
        n = sum(group.n_samples for group in moments)
        pooled = np.zeros((self.p, self.p))
        for group in moments:
            pooled += group.n_samples / n * group.correlation
        return scale_by_pilot_fit(observe_covariance(pooled, n), self.forbidden)


def _suggest(data: WorkingData, strength: float, forbidden: BoolArray | None) -> FloatArray:
    """Return the sizes of the partial correlations of a quick fit's edges, and zero elsewhere."""
    n, p = data.statistics.n_effective, data.statistics.n_features
    v0 = spike_width(strength, n, p)
    prior = Prior(v0, _RATIO * v0, TAU, forbidden=forbidden)
    precision = run_em(data, prior, _OPTIONS).solution.sparse
    sizes = np.abs(rescale(precision, 1 / np.sqrt(precision.diagonal())))
    return (sizes + sizes.T) / 2 * prior.nonzero_pairs(precision).edges(0.5).mask(p)


def _fit_admitted(data: WorkingData, admitted: BoolArray) -> Solution:
    statistics = data.statistics
    n, p = statistics.n_samples, statistics.n_features
    weights = np.where(admitted, _ADMITTED_WEIGHT * noise_level(n, p), np.inf)
    covariance = statistics.covariance + 2 * TAU / n * np.eye(p)
    return weighted_glasso(covariance, weights, tol=1e-3, max_iter=100)
