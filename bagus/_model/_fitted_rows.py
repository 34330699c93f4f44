"""A fitted model of a table's rows, as it is applied to any rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bagus._model._observations import (
    Noise,
    ObservationModel,
    Preparation,
    Prepared,
    RowDistribution,
)
from bagus._model._selection import RowContext, Selection
from bagus._model._user_scale import UserScale
from bagus._utils._linalg import inverse, log_determinant
from bagus._utils._typing import BoolArray, FloatArray


@dataclass(frozen=True)
class FittedRows:
    """The ``preparation`` of the rows, and the distribution of what it leaves, less its ``noise``.

    A row that lacks its lags, or is its subject's only one, has the ``marginal`` distribution.
    """

    preparation: Preparation
    noise: Noise | None
    constant: BoolArray
    location: FloatArray
    covariance: FloatArray
    precision: FloatArray
    df: float = np.inf
    marginal: UserScale | None = None

    @classmethod
    def unfitted(cls, model: ObservationModel) -> FittedRows:
        statistics, nothing = model.statistics, np.empty((0, 0))
        rest = statistics.constant_columns(), statistics.location, nothing, nothing
        if isinstance(model, Prepared):
            return cls(model.preparation, model.noise, *rest)
        return cls(Preparation(), None, *rest)

    def with_marginal(self, X: FloatArray, context: RowContext) -> FittedRows:
        if not (self.preparation.lags or self.preparation.trend) and context.subjects is None:
            return self
        rows = context.all_rows(X)
        measured, prepared = self.preparation.measured(X), self.preparation(X, context, rows)[0]
        scale = UserScale.between(
            rows.cells(measured), rows.cells(prepared), rows.each, centred=False
        )
        return replace(self, marginal=scale)

    def distribution(self) -> RowDistribution:
        """Return that of a prepared row."""
        return self._seen(self.location, self.covariance, self.precision)

    def marginal_distribution(self) -> RowDistribution:
        """Return that of a measured row, of whose past and subject nothing is known."""
        if self.marginal is None:
            return self.distribution()
        location, covariance = self.marginal.moments(self.covariance)
        return self._seen(location, covariance, inverse(covariance))

    def log_likelihood(
        self,
        X: FloatArray,
        context: RowContext,
        counted: BoolArray,
        *,
        with_marginal: bool,
        with_jacobian: bool,
    ) -> tuple[float, Selection]:
        """Return the summed log density of the ``counted`` columns, and the rows that it is of."""
        everything = context.all_rows(X)
        prepared, rows = self.preparation(X, context, everything)
        prepared = prepared if counted.all() else np.where(counted, prepared, np.nan)
        parts = [(prepared, rows.nonempty(prepared), self.distribution)]
        if with_marginal:
            measured = np.where(counted, self.preparation.measured(X), np.nan)
            others = everything.where(~np.isin(everything.positions, parts[0][1].positions))
            parts.append((measured, others.nonempty(measured), self.marginal_distribution))
        total, measure = 0.0, self.preparation.measure
        for table, some, distribution in parts:
            if len(some):
                total += distribution().log_likelihood(cells := some.cells(table), some.each)
                if with_jacobian and measure is not None:
                    slopes = measure.log_slopes(some.cells(X))
                    total += some.each @ np.sum(slopes, axis=1, where=~np.isnan(cells))
        positions = np.concatenate([some.positions for _, some, _ in parts])
        return float(total), Selection(
            positions, np.concatenate([some.each for _, some, _ in parts])
        )

    def _seen(
        self, location: FloatArray, covariance: FloatArray, precision: FloatArray
    ) -> RowDistribution:
        if self.noise is None:
            return RowDistribution(location, precision, log_determinant(precision), self.df)
        seen = self.noise.seen_precision(covariance)
        return RowDistribution(location, *seen, self.df, self.noise.n_hidden)
