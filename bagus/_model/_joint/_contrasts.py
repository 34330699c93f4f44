"""Each group's own estimate of a pair's partial correlation, unshrunk, and a test that they agree.

The fitted entries cannot be compared, for the prior has drawn them together.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from bagus._model._observations import ObservationModel
from bagus._utils._linalg import embed, rescale
from bagus._utils._typing import FloatArray, IndexArray

# A pair is conditioned on its strongest neighbours: at most this many, and one for so many rows.
_MOST_NEIGHBOURS = 40
_ROWS_PER_NEIGHBOUR = 3
_RIDGE = 1e-9
_PAIRS_PER_BATCH = 512
# This weight makes all the pairs that are not edges count about as much as all the edges.
_WEIGHT_OF_OTHERS = 1 / 3


@dataclass(frozen=True)
class GroupMoments:
    """A group's correlations on all the variables. One that it lacks is never observed."""

    correlation: FloatArray
    n_samples: float
    observed_share: FloatArray

    @classmethod
    def of(cls, observations: ObservationModel, variables: IndexArray, p: int) -> GroupMoments:
        share = np.zeros(p)
        covariance, share[variables] = observations.unshrunk()
        correlation = rescale(covariance, 1 / np.sqrt(covariance.diagonal()))
        return cls(embed(correlation, variables, p, 1), observations.statistics.n_samples, share)


@dataclass(frozen=True)
class Contrasts:
    """Fisher's ``z`` of the partial correlations, groups x pairs, and its inverse variance."""

    z: FloatArray
    information: FloatArray

    @classmethod
    def of(
        cls, groups: Sequence[GroupMoments], strengths: FloatArray, pairs: IndexArray
    ) -> Contrasts:
        """Condition each of the pairs, a row each, on its neighbours in the graph of strengths."""
        fewest_rows = min(group.n_samples for group in groups)
        most = min(_MOST_NEIGHBOURS, max(int(fewest_rows) // _ROWS_PER_NEIGHBOUR, 1))
        z, information = np.zeros((2, len(groups), len(pairs)))
        for start in range(0, len(pairs), _PAIRS_PER_BATCH):
            batch = slice(start, start + _PAIRS_PER_BATCH)
            members, used = _neighbourhoods(strengths, pairs[batch], most)
            for k, group in enumerate(groups):
                z[k, batch] = np.arctanh(_partial_correlations(group.correlation, members, used))
                rows = group.n_samples * group.observed_share[pairs[batch]].prod(axis=1)
                information[k, batch] = np.maximum(rows - (used.sum(axis=1) - 2) - 3, 0)
        return cls(z, information)

    def disagreement(self) -> tuple[FloatArray, IndexArray]:
        """Return Cochran's statistic, and its degrees of freedom, over the groups with evidence."""
        mean, _ = self._pooled()
        statistic = np.sum(self.information * (self.z - mean) ** 2, axis=0)
        return statistic, np.maximum(np.count_nonzero(self.information, axis=0) - 1, 0)

    def p_values(self) -> FloatArray:
        """Do Cochran's test that a pair has the same value in all groups that can measure it."""
        statistic, df = self.disagreement()
        return np.where(df > 0, chdtrc(np.maximum(df, 1), statistic), 1)

    def widened(self, factors: FloatArray) -> Contrasts:
        """Multiply each pair's variances by its factor."""
        return Contrasts(self.z, self.information / factors)

    def q_values(self, p_values: FloatArray, p: int) -> FloatArray:
        """Adjust the tests of some edges among p variables, by weighted Benjamini-Hochberg.

        A pair is likelier to be an edge where the groups differ on it by chance, so all the other
        pairs must count as tested too. Each has a weight that grows with its mean over the groups,
        which says nothing of their disagreement. So pairs that are plainly absent cost little.
        """
        n_pairs = p * (p - 1) // 2
        least = _WEIGHT_OF_OTHERS * len(p_values) / n_pairs
        mean, information = self._pooled()
        evidence = information * mean**2 / 2
        weights = np.exp(np.minimum(np.log(least) + evidence, 0))
        # The mean of that weight for an absent pair, whose evidence is half a chi-square.
        full_at = np.sqrt(-2 * np.log(least))
        of_other = least * full_at * np.sqrt(2 / np.pi) + 2 * ndtr(-full_at)
        all_weights = weights.sum() + (n_pairs - len(p_values)) * of_other
        order = np.argsort(p_values / weights)
        bounds = (p_values / weights)[order] * all_weights / np.arange(1, len(order) + 1)
        return np.minimum.accumulate(bounds[::-1])[::-1].clip(max=1)[np.argsort(order)]

    def _pooled(self) -> tuple[FloatArray, FloatArray]:
        """Return each pair's mean over the groups, and the information in that."""
        total = np.maximum(self.information.sum(axis=0), _RIDGE)
        return np.sum(self.information * self.z, axis=0) / total, total


def _neighbourhoods(
    strengths: FloatArray, pairs: IndexArray, most: int
) -> tuple[IndexArray, IndexArray]:
    """List each pair's neighbours and then the pair, padded to one length, and mark those used."""
    nearness = np.maximum(strengths[pairs[:, 0]], strengths[pairs[:, 1]])
    np.put_along_axis(nearness, pairs, 0, axis=1)
    width = min(most, np.count_nonzero(nearness, axis=1).max())
    neighbours = np.argpartition(-nearness, width, axis=1)[:, :width]
    used = np.take_along_axis(nearness, neighbours, axis=1) > 0
    return np.hstack([neighbours, pairs]), np.hstack([used, np.ones(pairs.shape, dtype=bool)])


def _partial_correlations(
    correlation: FloatArray, members: IndexArray, used: IndexArray
) -> FloatArray:
    blocks = correlation[members[:, :, None], members[:, None, :]]
    blocks *= used[:, :, None] & used[:, None, :]
    diagonal = np.arange(members.shape[1])
    blocks[:, diagonal, diagonal] = 1 + _RIDGE
    last_row = np.linalg.cholesky(blocks)[:, -1]
    return last_row[:, -2] / np.hypot(last_row[:, -2], last_row[:, -1])
