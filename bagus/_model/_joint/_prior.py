"""The hierarchical prior of Gan, Yang, Narisetty and Liang (2019), with room for private edges.

A pair is common, or not, for all the groups at once. Given that, each group's entry is in the slab
with one probability if the pair is common and with a smaller one if it is not. Given the other
groups' matrices, one group's prior is therefore an ordinary `Prior` with a matrix for ``eta``.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from bagus._model._prior import Prior
from bagus._utils._linalg import embed
from bagus._utils._typing import FloatArray, IndexArray


@dataclass(frozen=True)
class GroupPrior:
    """``private`` holds for a pair that is not common; for one that is, eta is ``eta_common``.

    ``variables`` places the group's columns among those of all the groups.
    """

    private: Prior
    eta_common: float
    variables: IndexArray

    def evidence(self, precision: FloatArray, p: int) -> FloatArray:
        """Return the log of how much likelier each entry is if its pair is common."""
        prior = self.private

        def at(sizes: FloatArray) -> FloatArray:
            slab_over_spike = np.log(prior.v0 / prior.v1) + prior.rate * sizes
            common, private = (
                np.logaddexp(np.log(eta) + slab_over_spike, np.log1p(-eta))
                for eta in (self.eta_common, prior.eta)
            )
            return common - private

        evidence, nonzero = np.full(precision.shape, at(np.zeros(1))[0]), precision != 0
        evidence[nonzero] = at(np.abs(precision[nonzero]))
        # An inexact solution need not be symmetric.
        return embed((evidence + evidence.T) / 2, self.variables, p, 0)

    def given(self, log_odds_common: FloatArray) -> Prior:
        """Return the prior of this group when the others put these odds on each pair."""
        if len(self.variables) < len(log_odds_common):
            log_odds_common = log_odds_common[np.ix_(self.variables, self.variables)]
        least = self.private.eta
        return replace(self.private, eta=least + (self.eta_common - least) * expit(log_odds_common))


@dataclass(frozen=True)
class JointPrior:
    """The groups' priors on ``p`` variables, each pair of which is common with chance ``eta``."""

    groups: Sequence[GroupPrior]
    eta: float
    p: int

    def log_odds_common(self, precisions: Sequence[FloatArray]) -> FloatArray:
        """Do the E-step for the pairs."""
        log_odds = np.full((self.p, self.p), logit(self.eta))
        for group, precision in zip(self.groups, precisions, strict=True):
            log_odds += group.evidence(precision, self.p)
        return log_odds

    def coupling(self, precisions: Sequence[FloatArray]) -> float:
        """Return what sharing adds to the sum of the penalties of the groups' private priors."""
        log_odds = self.log_odds_common(precisions)[np.triu_indices(self.p, 1)]
        return -float(np.sum(np.log1p(-self.eta) + np.logaddexp(0, log_odds)))
