"""Each group's own estimate of a pair's partial correlation, unshrunk, and a test that they agree.

The fitted entries cannot be compared, for the prior has drawn them together.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from bagus._model._observations import ObservationModel
from bagus._utils._linalg import embed, rescale
from bagus._utils._typing import FloatArray, IndexArray

# A pair is conditioned on its strongest neighbours: at most this many, and one for so many rows.
_MOST_NEIGHBOURS = 40
_ROWS_PER_NEIGHBOUR = 3
_RIDGE = 1e-9
_PAIRS_PER_BATCH = 512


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

    def p_values(self) -> FloatArray:
        """Do Cochran's test that a pair has the same value in all groups that can measure it."""
        total = np.maximum(self.information.sum(axis=0), _RIDGE)
        mean = np.sum(self.information * self.z, axis=0) / total
        statistic = np.sum(self.information * (self.z - mean) ** 2, axis=0)
        df = np.count_nonzero(self.information, axis=0) - 1
        return np.where(df > 0, chdtrc(np.maximum(df, 1), statistic), 1)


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
