"""What every estimator of a graph offers once it is fitted."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from bagus._extras import import_extra
from bagus._gaussian import fill_gaps, log_likelihood
from bagus._linalg import log_determinant
from bagus._typing import BoolArray, FloatArray
from bagus._validation import check_rows, column_labels


class GraphEstimator(BaseEstimator):
    """A subclass's ``fit`` calls `_check_training_rows` and sets the attributes below."""

    partial_correlation_: FloatArray
    adjacency_: BoolArray
    _labels: pd.Index

    def edges(self) -> pd.DataFrame:
        """List the edges, strongest first.

        Returns
        -------
        DataFrame
            A row per edge: ``source``, ``target`` and ``partial_correlation``, and from BAGUS
            also ``precision`` and ``edge_probability``. The graph has no direction.
        """
        check_is_fitted(self, "adjacency_")
        first, second = np.nonzero(np.triu(self.adjacency_, 1))
        order = np.argsort(-np.abs(self.partial_correlation_[first, second]), kind="stable")
        first, second = first[order], second[order]
        return pd.DataFrame(
            {"source": self._labels[first], "target": self._labels[second]}
            | {name: matrix[first, second] for name, matrix in self._edge_columns().items()}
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
        rows = check_rows(self, X, reset=True, allow_nan=get_tags(self).input_tags.allow_nan)
        self._labels = column_labels(X, rows.shape[1])
        return rows


class PrecisionEstimator(GraphEstimator):
    """A graph estimator that also sets the attributes below, and so defines a normal model."""

    location_: FloatArray
    precision_: FloatArray
    covariance_: FloatArray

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
        rows = self._model_rows(X)
        log_det = log_determinant(self.precision_)
        if log_det == -np.inf:
            return log_det
        return log_likelihood(self.location_, self.precision_, log_det, rows) / len(rows)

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
        rows = self._model_rows(X)
        centred = fill_gaps(self.location_, self.precision_, rows) - self.location_
        return np.sum(centred @ self.precision_ * centred, axis=1)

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

    def _model_rows(self, X: ArrayLike) -> FloatArray:
        """Return new rows in the units that the model describes."""
        check_is_fitted(self, "precision_")
        return check_rows(self, X, reset=False, allow_nan=get_tags(self).input_tags.allow_nan)
