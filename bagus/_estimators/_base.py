"""The one base of all estimators: it validates, sets constant columns aside, and labels."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._validation import check_rows, column_labels
from bagus._model._observations import RowDistribution
from bagus._model._statistics import nonempty_rows
from bagus._utils._extras import import_extra
from bagus._utils._frames import as_pandas
from bagus._utils._linalg import embed, log_determinant
from bagus._utils._messages import list_names, warn
from bagus._utils._notes import Kind, Note
from bagus._utils._sparse import entries_at
from bagus._utils._typing import BoolArray, FloatArray

NOTHING_TO_SCORE = (
    "X has no value to score. With lags, give the rows before them too, and with subjects at least "
    "two rows of one."
)


class GraphEstimator(BaseEstimator):
    """A ``fit`` calls `_check_training_rows` and `_set_aside`, and sets those below."""

    partial_correlation_: FloatArray
    adjacency_: BoolArray
    _labels: pd.Index
    _notes: list[str]
    _constant_column_role = "an isolated node"

    def edges(self) -> pd.DataFrame:
        """List the edges, strongest first.

        Returns
        -------
        DataFrame
            A row per edge: ``source``, ``target`` and ``partial_correlation``, and from BAGUS
            also ``precision`` and ``edge_probability``. The graph has no direction. That last
            column is the slab's weight at the fitted value; ``sample_posterior`` gives
            calibrated probabilities.
        """
        check_is_fitted(self, "adjacency_")
        first, second = self.adjacency_.nonzero()
        first, second = first[first < second], second[first < second]
        strengths = np.abs(entries_at(self.partial_correlation_, first, second))
        order = np.argsort(-strengths, kind="stable")
        first, second = first[order], second[order]
        return pd.DataFrame(
            {"source": self._labels[first], "target": self._labels[second]}
            | {name: entries_at(of, first, second) for name, of in self._edge_columns().items()}
        )

    def to_networkx(self) -> Any:
        """Export the graph. This needs the ``networkx`` extra.

        Returns
        -------
        networkx.Graph
            A node per variable. An edge has the columns of `edges` as attributes, and as its
            ``weight`` the size of its partial correlation.
        """
        graph = import_extra("networkx", "to_networkx").Graph()
        edges = self.edges()
        graph.add_nodes_from(self._labels.tolist())
        for edge in edges.assign(weight=edges["partial_correlation"].abs()).to_dict("records"):
            graph.add_edge(edge.pop("source"), edge.pop("target"), **edge)
        return graph

    def _edge_columns(self) -> dict[str, FloatArray]:
        return {"partial_correlation": self.partial_correlation_}

    def _check_training_rows(self, X: ArrayLike) -> FloatArray:
        X = as_pandas(X)
        rows = check_rows(self, X, reset=True, allow_nan=get_tags(self).input_tags.allow_nan)
        self._start_fit(X)
        return rows

    def _start_fit(self, table: ArrayLike) -> None:
        self._labels = column_labels(table, self.n_features_in_)
        self._notes = []

    def _set_aside(self, constant: BoolArray, aside: ArrayLike = (), after: str = "") -> None:
        """Set ``_varying``, the positions that the fit is about. Those ``aside`` get no warning."""
        if constant.all():
            raise ValueError("Every column is constant, so there is no covariance to estimate.")
        if (unasked := constant & ~np.isin(np.arange(len(constant)), aside)).any():
            self._warn(
                f"Constant columns: {list_names(self._labels[unasked])}{after}. Each is left as "
                f"{self._constant_column_role}.",
                "constant_columns",
            )
        self._varying = np.flatnonzero(~constant)

    def _warn_of_duplicates(self, pairs: list[tuple[int, int]]) -> None:
        """Name pairs of varying columns that are proportional."""
        if pairs:
            labels = self._labels[self._varying].tolist()
            named = list_names([(labels[i], labels[j]) for i, j in pairs])
            self._warn(
                f"Duplicate columns, the same but for their units: {named}. Only the prior keeps "
                "their precision finite, and their other edges are shared. Drop one.",
                "duplicate_columns",
            )

    def _varying_columns(self, rows: FloatArray) -> FloatArray:
        return rows if len(self._varying) == rows.shape[1] else rows[:, self._varying]

    def _embed(self, matrix: NDArray[Any], diagonal: float) -> NDArray[Any]:
        """Give a matrix on the varying columns a row and column for each constant one."""
        return embed(matrix, self._varying, self.n_features_in_, diagonal)

    def _warn(self, message: str, kind: Kind) -> None:
        self._notes.append(message)
        warn(message, kind)

    def _note_fault(self, finding: Note) -> None:
        """Keep what a check of the rows found. Only what ruins a graph is also a warning."""
        if finding.kind in ("missing_code", "dependent_columns", "blocks", "trend"):
            self._warn(finding, finding.kind)
        else:
            self._notes.append(finding)


class PrecisionEstimator(GraphEstimator):
    """A graph estimator that also sets the attributes below, and so defines a normal model."""

    location_: FloatArray
    precision_: FloatArray
    covariance_: FloatArray
    _constant_column_role = "an isolated node, with a nominal variance"

    def score(self, X: ArrayLike, y: None = None) -> float:
        """Return the mean log-likelihood of the rows under the fitted normal model.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows to score. A row with NaN counts by the cells that it has.
        y : None
            Ignored.

        Returns
        -------
        float
            Higher is better. It is minus infinity if ``precision_`` is not positive definite.
        """
        rows = self._new_rows(X)
        if not len(rows := rows[nonempty_rows(rows)]):
            raise ValueError(NOTHING_TO_SCORE)
        if (log_det := log_determinant(self.precision_)) == -np.inf:
            return -np.inf
        distribution = RowDistribution(self.location_, self.precision_, log_det)
        return distribution.log_likelihood(rows, np.ones(len(rows))) / len(rows)

    def mahalanobis(self, X: ArrayLike) -> FloatArray:
        """Return each row's squared Mahalanobis distance from ``location_``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows to measure. A row with NaN counts by the cells that it has.

        Returns
        -------
        ndarray of shape (n_samples,)
            The squared distances.
        """
        return self._distances(self._new_rows(X), self.precision_)

    def get_precision(self) -> FloatArray:
        """Return ``precision_``, as scikit-learn's covariance estimators do.

        Returns
        -------
        ndarray of shape (n_features, n_features)
            The precision matrix.
        """
        check_is_fitted(self, "precision_")
        return self.precision_

    def error_norm(
        self,
        comp_cov: ArrayLike,
        norm: str = "frobenius",
        scaling: bool = True,
        squared: bool = True,
    ) -> float:
        """Measure ``covariance_`` against another matrix, as scikit-learn's estimators do.

        Parameters
        ----------
        comp_cov : array-like of shape (n_features, n_features)
            The covariance to compare with.
        norm : {"frobenius", "spectral"}
            The norm of the difference.
        scaling : bool
            Whether to divide the squared norm by the number of features.
        squared : bool
            Whether to return the square.

        Returns
        -------
        float
            The error.
        """
        check_is_fitted(self, "covariance_")
        return float(EmpiricalCovariance.error_norm(self, comp_cov, norm, scaling, squared))

    def _distances(self, rows: FloatArray, precision: FloatArray) -> FloatArray:
        distances = RowDistribution(self.location_, precision, np.nan).distances(rows)
        return np.where(np.isnan(rows).all(axis=1), np.nan, distances)

    def _new_rows(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self, "precision_")
        return check_rows(self, X, reset=False, allow_nan=get_tags(self).input_tags.allow_nan)
