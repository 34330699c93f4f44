"""How an estimator turns rows into a sample that a prior can be fitted to."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._em import Settings
from bagus._prior import Prior
from bagus._ranks import NormalScores
from bagus._sample import Sample
from bagus._scale import standardize
from bagus._typing import BoolArray, FloatArray, IndexArray


@dataclass(frozen=True)
class Recipe:
    """Everything about a fit but the data and the prior's widths.

    Folds and resamples follow it from their own rows alone.
    """

    settings: Settings
    eta: float | FloatArray
    forbidden: BoolArray | None
    threshold: float
    standardize: bool
    assume_centered: bool
    nonparanormal: bool
    ddof: int = 0

    def restrict(self, variables: IndexArray) -> Recipe:
        block = np.ix_(variables, variables)
        return replace(
            self,
            eta=self.eta[block] if isinstance(self.eta, np.ndarray) else self.eta,
            forbidden=None if self.forbidden is None else self.forbidden[block],
        )

    def prior(self, v0: float, v1: float, tau: float) -> Prior:
        return Prior(v0, v1, tau, self.eta, self.forbidden)

    def summarise(self, X: FloatArray, rows: IndexArray | None = None) -> Sample:
        sample = Sample.of(X, rows, np.zeros(X.shape[1]) if self.assume_centered else None)
        if self.ddof:
            sample.covariance[:] *= sample.n_samples / (sample.n_samples - self.ddof)
        return sample

    def on_prior_scale(self, sample: Sample) -> Sample:
        """Return the sample on the scale of the prior. The one passed in is spoilt."""
        return standardize(sample, self.forbidden) if self.standardize else sample

    def prepare_part(
        self, X: FloatArray, rows: IndexArray, spare_variances: FloatArray
    ) -> tuple[Sample, FloatArray]:
        """Return the sample of some rows on the prior's scale, and X as that sample sees it.

        A column that is constant in those rows is isolated under every prior, so any variance
        will do for it, and it gets the spare one.
        """
        if self.nonparanormal:
            X = NormalScores(X[rows])(X)
        sample = self.summarise(X, rows)
        constant = sample.covariance.diagonal() == 0
        sample.covariance[constant, constant] = spare_variances[constant]
        if sample.rows is not None:
            # Its cells count as missing, or EM would drive that variance to zero again.
            sample.rows[:, constant] = np.nan
        return self.on_prior_scale(sample), X
