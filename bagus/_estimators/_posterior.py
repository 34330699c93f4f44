"""The posterior as users get it: labelled, and in their units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bagus._estimators._posterior_report import (
    DISPUTED,
    diagnose,
    doubt_about,
    make_summary,
    probability_errors,
)
from bagus._model._sampler import DISTANCES, Draws
from bagus._model._user_scale import UserScale
from bagus._utils._arguments import check_choice, check_number
from bagus._utils._extras import import_extra
from bagus._utils._linalg import embed, rescale
from bagus._utils._typing import FloatArray, IndexArray

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary


@dataclass(frozen=True)
class Variables:
    """The user's columns. The chains saw the ``varying`` ones, divided by ``scale``."""

    labels: pd.Index
    labelled: bool
    varying: IndexArray
    scale: FloatArray

    def matrix(self, values: NDArray[Any], diagonal: float) -> Any:
        return self.label(self.embed(values, diagonal))

    def embed(self, values: NDArray[Any], diagonal: float) -> NDArray[Any]:
        return embed(values, self.varying, len(self.labels), diagonal)

    def label(self, whole: NDArray[Any]) -> Any:
        return pd.DataFrame(whole, self.labels, self.labels) if self.labelled else whole

    def ends(self, pairs: IndexArray) -> dict[str, pd.Index]:
        first, second = np.divmod(pairs, len(self.varying))
        labels = self.labels[self.varying]
        return {"source": labels[first], "target": labels[second]}


class Posterior:
    """What ``sample_posterior`` returns.

    Each matrix is a DataFrame if the rows were one, and otherwise an array. A constant column
    has no edges, and a nominal variance of one.

    Attributes
    ----------
    edge_probability : matrix of shape (n_features, n_features)
        The posterior probability that each pair is an edge. The diagonal is zero.
    edge_probability_se : matrix of shape (n_features, n_features)
        The Monte Carlo standard error of each, which says how much another seed could change it.
    partial_correlation : matrix of shape (n_features, n_features)
        The posterior mean, in which a draw without the edge counts as zero.
    precision, covariance : matrix of shape (n_features, n_features)
        The posterior means for the rows, in their units. They need not be each other's inverse.
    sparse_precision : matrix of shape (n_features, n_features)
        The posterior mean for the graph. It differs from ``precision`` only under factors.
    diagnostics : DataFrame
        The ``r_hat`` and effective sample size, ``ess``, of the number of edges, of the sum of
        their squared partial correlations, and of the likely edges' partial correlations.
    converged : bool
        Whether those give no cause for a warning.
    probability_error : float
        The largest entry of ``edge_probability_se``.
    n_samples, n_chains, n_draws : int
        The numbers of rows, of chains, and of draws from each chain.

    References
    ----------
    Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Rank-normalization, folding, and
    localization: an improved R-hat for assessing convergence of MCMC.

    Geyer (1992), Practical Markov chain Monte Carlo.
    """

    def __init__(
        self,
        draws: Draws,
        variables: Variables,
        n_samples: float,
        notes: list[str],
        user_scale: UserScale | None,
    ) -> None:
        means, scale = draws.means, variables.scale
        self._draws, self._variables, self._notes = draws, variables, notes
        self.n_samples, self.n_chains, self.n_draws = n_samples, draws.shape[0], draws.n_draws
        self.edge_probability = variables.matrix(means["edge_probability"].copy(), 0)
        self.partial_correlation = variables.matrix(
            means["partial_correlation"] + np.eye(len(scale)), 1
        )
        self.sparse_precision = variables.matrix(rescale(means["sparse_precision"], 1 / scale), 1)
        covariance = variables.embed(rescale(means["covariance"], scale), 1)
        precision = variables.embed(rescale(means["precision"], 1 / scale), 1)
        if user_scale is not None:
            _, covariance, precision = user_scale(covariance, precision)
        self.covariance, self.precision = variables.label(covariance), variables.label(precision)
        self.diagnostics = diagnose(draws)
        self._doubt = doubt_about(self.diagnostics, draws.n_draws)
        self.converged = not self._doubt
        self._errors = probability_errors(draws)
        self.edge_probability_se = variables.matrix(self._errors.copy(), 0)
        self.probability_error = float(self._errors.max())

    def __repr__(self) -> str:
        return (
            f"<Posterior of {len(self._variables.labels):,} variables: {self.n_chains} x "
            f"{self.n_draws:,} draws{'' if self.converged else ', not converged'}>"
        )

    def adjacency(self, fdr: float = 0.1, *, min_probability: float = 0.0) -> Any:
        """Return the largest graph whose expected share of false edges is at most ``fdr``.

        It leaves out the pairs that the chains disagree on: those whose probability has a standard
        error above 0.1.

        Parameters
        ----------
        fdr : float
            The false-discovery rate. Pairs enter from the most probable down.
        min_probability : float
            Leave out pairs less probable than this. Without it, a graph of sure edges has room
            for some improbable ones.

        Returns
        -------
        matrix of shape (n_features, n_features)
            Symmetric, and true for an edge.
        """
        mask = np.zeros(self._draws.means["edge_probability"].shape, dtype=bool)
        mask.flat[self._select(fdr, min_probability)] = True
        return self._variables.matrix(mask | mask.T, False)

    def edges(
        self, fdr: float = 0.1, level: float = 0.9, *, min_probability: float = 0.0
    ) -> pd.DataFrame:
        """List the edges of `adjacency`, the most probable first, with credible intervals.

        Parameters
        ----------
        fdr, min_probability : float
            As in `adjacency`.
        level : float
            The probability that an interval holds the partial correlation.

        Returns
        -------
        DataFrame
            A row per edge: ``source``, ``target``, ``edge_probability``, the posterior means
            ``partial_correlation`` and ``precision``, ``lower`` and ``upper`` as in `intervals`,
            and ``edge_probability_se``.
        """
        pairs, means = self._select(fdr, min_probability), self._draws.means
        lower, upper = self._limits(pairs, level, given_edge=False)
        return pd.DataFrame(
            self._variables.ends(pairs)
            | {
                "edge_probability": means["edge_probability"].take(pairs),
                "partial_correlation": means["partial_correlation"].take(pairs),
                "lower": lower,
                "upper": upper,
                "precision": rescale(means["sparse_precision"], 1 / self._variables.scale).take(
                    pairs
                ),
                "edge_probability_se": self._errors.take(pairs),
            }
        )

    def intervals(self, level: float = 0.9, *, given_edge: bool = False) -> tuple[Any, Any]:
        """Return equal-tailed credible intervals for the partial correlations of all pairs.

        Parameters
        ----------
        level : float
            The probability that an interval holds the partial correlation.
        given_edge : bool
            By default a draw without the edge counts as zero, so a doubtful edge's interval
            reaches zero; it is stretched, if need be, to hold the mean. If true, the interval is
            for the edge's size supposing that it exists, and is NaN if no kept draw has it.

        Returns
        -------
        lower, upper : matrix of shape (n_features, n_features)
            The limits, with ones on the diagonal.
        """
        check_choice("given_edge", given_edge, (True, False))
        p, unseen = len(self._variables.varying), np.nan if given_edge else 0.0
        pairs = np.union1d(
            self._draws.partial_correlations.indices,
            np.flatnonzero(np.triu(self._draws.means["partial_correlation"])),
        )
        first, second = (self._variables.varying[end] for end in np.divmod(pairs, p))
        labels, matrices = self._variables.labels, []
        for limits in self._limits(pairs, level, given_edge):
            matrix = np.full((len(labels), len(labels)), unseen)
            matrix[first, second] = matrix[second, first] = limits
            np.fill_diagonal(matrix, 1)
            matrices.append(self._variables.label(matrix))
        return matrices[0], matrices[1]

    def summary(self, fdr: float = 0.1, level: float = 0.9) -> Summary:
        """Describe the posterior.

        Parameters
        ----------
        fdr, level : float
            As in `edges`.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
            The strongest edges, the diagnostics, and notes on anything doubtful. Print it.
        """
        notes = [self._doubt, *self._notes] if self._doubt else list(self._notes)
        if n_disputed := len(self._within_rate(fdr, 0)) - len(self._select(fdr, 0)):
            notes.append(f"Pairs left out because the chains disagree on them: {n_disputed:,}.")
        return make_summary(self, self.edges(fdr, level), fdr, level, notes)

    def to_networkx(self, fdr: float = 0.1, level: float = 0.9) -> Any:
        """Export the graph. This needs the ``networkx`` extra.

        Parameters
        ----------
        fdr, level : float
            As in `edges`.

        Returns
        -------
        networkx.Graph
            As from an estimator's ``to_networkx``, with the columns of `edges`.
        """
        networkx, edges = import_extra("networkx", "to_networkx"), self.edges(fdr, level)
        graph = networkx.empty_graph(self._variables.labels.tolist())
        edges["weight"] = edges["partial_correlation"].abs()
        graph.add_edges_from(
            (edge.pop("source"), edge.pop("target"), edge) for edge in edges.to_dict("records")
        )
        return graph

    def to_arviz(self, fdr: float = 0.1) -> Any:
        """Export the kept draws, at most 500 a chain. This needs the ``arviz`` extra.

        Parameters
        ----------
        fdr : float
            Chooses the edges, as in `adjacency`.

        Returns
        -------
        arviz.InferenceData, or from ArviZ 1 on xarray.DataTree
            Its posterior has ``partial_correlation`` by edge; ``n_edges``; ``strength``, the sum
            of all squared partial correlations; ``slab_size``, the slab's typical entry; and
            ``log_odds``, by distance on the prior's tree.
        """
        arviz = import_extra("arviz", "to_arviz")
        pairs, posterior = self._select(fdr, 0), dict(self._draws.traces)
        names = [f"{a} - {b}" for a, b in zip(*self._variables.ends(pairs).values(), strict=True)]
        if names:
            posterior["partial_correlation"] = np.dstack(list(self._draws.of_pairs(pairs)))
        return arviz.from_dict(
            # ArviZ 1 takes all the groups first, and earlier releases the posterior alone.
            posterior if arviz.__version__.startswith("0.") else {"posterior": posterior},
            coords={"edge": names, "distance": list(DISTANCES)},
            dims={"partial_correlation": ["edge"], "log_odds": ["distance"]},
        )

    def _select(self, fdr: float, min_probability: float) -> IndexArray:
        """The room that a disputed pair leaves is not given to less probable ones."""
        pairs = self._within_rate(fdr, min_probability)
        pairs = pairs[self._errors.take(pairs) <= DISPUTED]
        return pairs[self._false_shares(pairs) <= fdr]

    def _within_rate(self, fdr: float, min_probability: float) -> IndexArray:
        check_number("fdr", fdr, 0, 1)
        check_number("min_probability", min_probability, 0, 1, allow_low=True)
        probability = np.triu(self._draws.means["edge_probability"]).ravel()
        pairs = np.flatnonzero((probability > 0) & (probability >= min_probability))
        strength = np.abs(self._draws.means["partial_correlation"].take(pairs))
        pairs = pairs[np.lexsort([-strength, -probability[pairs]])]
        return pairs[self._false_shares(pairs) <= fdr]

    def _false_shares(self, pairs: IndexArray) -> FloatArray:
        """Return the expected share of false edges in each leading part of a list."""
        false = 1 - self._draws.means["edge_probability"].take(pairs)
        return np.cumsum(false) / np.arange(1, len(pairs) + 1)

    def _limits(self, pairs: IndexArray, level: float, given_edge: bool) -> FloatArray:
        """Return the lower and the upper limits, as 2 x pairs."""
        check_number("level", level, 0, 1)
        tails, blocks = [(1 - level) / 2, (1 + level) / 2], []
        for block in self._draws.of_pairs(pairs):
            table = pd.DataFrame(np.concatenate(block))
            blocks.append((table.where(table != 0) if given_edge else table).quantile(tails))
        lower, upper = np.hstack(blocks)
        if not given_edge:
            mean = self._draws.means["partial_correlation"].take(pairs)
            lower, upper = np.minimum(lower, mean), np.maximum(upper, mean)
        return np.array([lower, upper])
