"""What EM may ask of the data, whatever is assumed about their rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from bagus._model._observations._distribution import RowDistribution
from bagus._model._selection import Selection
from bagus._model._statistics import SufficientStatistics
from bagus._utils._sparse import Symmetric
from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class RowParameters:
    """What a model has learnt besides the graph, in the user's units. None where it has none."""

    loadings: FloatArray | None = None  # variables x factors
    row_weights: FloatArray | None = None  # of the usable rows
    lag_coefficients: FloatArray | None = None  # variables x lags
    covariate_coefficients: FloatArray | None = None  # variables x covariates


class ObservationModel(ABC):
    """Some rows of a table, and how they relate to the normal variables that the graph joins.

    It never changes: each step returns a new one. Methods that take the table ``X`` take it in
    the user's units. Everything else is on the working scale of ``statistics``.
    """

    @property
    @abstractmethod
    def statistics(self) -> SufficientStatistics:
        """The expected moments, given the last precision matrix that the E-step saw."""

    @abstractmethod
    def expected_under(self, precision: FloatArray) -> ObservationModel:
        """Do the E-step."""

    @property
    @abstractmethod
    def has_latent_variables(self) -> bool:
        """Whether an E-step can change the statistics."""

    def settling_at(self, tol: float) -> ObservationModel:
        """Let dear parts of the E-step rest for good, once they move the moments by less."""
        return self

    def at_rest(self) -> ObservationModel:
        """Hold those parts as they are, whatever is asked later."""
        return self

    @property
    def has_hidden_level(self) -> bool:
        """Whether the rows say nothing in one direction, so that the prior alone settles it."""
        return False

    def distribution(self, precision: Symmetric, log_det: float) -> RowDistribution:
        """Return the distribution of a row when the graph has this precision matrix."""
        return RowDistribution(self.statistics.location, precision, log_det)

    @abstractmethod
    def log_likelihood(self, distribution: RowDistribution) -> float:
        """Return the mean log density of a row."""

    def scatter_about(self, location: FloatArray) -> FloatArray | None:
        """Return the rows' mean outer product, if a normal density needs no more of them."""
        return None

    def constraint_cost(self, distribution: RowDistribution) -> float:
        """Return what a constraint on the E-step adds to the objective that EM lowers."""
        return 0.0

    @abstractmethod
    def observed_share(self) -> FloatArray:
        """Return the share of each column's cells that enter the likelihood."""

    @abstractmethod
    def held_out(self, X: FloatArray, rows: Selection) -> ObservationModel:
        """Return other rows as this model sees them, on its scale, to be scored."""

    @abstractmethod
    def divided_by(self, divisors: FloatArray) -> ObservationModel:
        """Change the working scale."""

    @abstractmethod
    def duplicate_pairs(self) -> list[tuple[int, int]]:
        """Return the pairs of columns that are the same but for their units."""

    def unshrunk(self) -> tuple[FloatArray, FloatArray]:
        """Return the covariance with as little of the graph in it as may be, for tests of pairs.

        Also return the share of a complete and exact column's evidence that each one has.
        """
        return self.statistics.covariance, self.observed_share()

    def scores_evidence(self, precision: Symmetric) -> FloatArray | None:
        """Return the fitted partial correlations of ordinal columns' scores, in standard errors."""
        return None

    def parameters(self) -> RowParameters:
        return RowParameters()

    def notes(self) -> list[str]:
        """Say what a reader of the summary should know about this model."""
        return []
