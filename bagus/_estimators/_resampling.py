"""What a fitted estimator learns by refitting itself to resamples of its rows."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._bootstrap import Refit, refit_resamples, stability_table
from bagus._estimators._centrality import centrality_table
from bagus._utils._arguments import check_count, check_number
from bagus._utils._typing import Seed


class Resamples:
    """Gives a BAGUS estimator `stability` and `centrality`."""

    def stability(
        self,
        X: ArrayLike,
        *,
        covariates: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        n_resamples: int = 200,
        level: float = 0.9,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Refit the chosen prior to bootstrap resamples of the rows, or of the subjects.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows that the estimator was fitted to.
        covariates, sample_weight, subjects : array-like, optional
            Those that were given to ``fit``.
        n_resamples : int
            The number of resamples.
        level : float
            The coverage of the percentile intervals.
        random_state : int, Generator or None
            Seeds the resamples.
        n_jobs : int, optional
            The number of resamples fitted at once, as in joblib.
        progress : bool, optional
            Whether to show a progress bar; by default, for long work at a terminal or notebook.

        Returns
        -------
        DataFrame
            A row for each pair that is an edge in the fit or in any resample, the most stable
            first: ``source``, ``target``, ``is_edge`` and ``partial_correlation`` from the fit;
            ``stability``, the share of resamples with the edge; and ``lower`` and ``upper``,
            the interval for the partial correlation.

        References
        ----------
        Efron (1979), Bootstrap methods: another look at the jackknife.
        """
        model: Any = self
        check_number("level", level, 0, 1)
        given = X, covariates, sample_weight, subjects
        refits = _refits(model, given, n_resamples, random_state, n_jobs, progress)
        varying = np.ix_(model._varying, model._varying)
        return stability_table(
            refits,
            model.adjacency_[varying],
            model.partial_correlation_[varying],
            model._labels[model._varying],
            level,
        )

    def centrality(
        self,
        X: ArrayLike | None = None,
        *,
        covariates: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        n_resamples: int = 200,
        level: float = 0.9,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Measure how central each variable is in the graph, with intervals if given the rows.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), optional
            The rows that the estimator was fitted to. With them, each measure gets a bootstrap
            interval.
        covariates, sample_weight, subjects, n_resamples, level, random_state, n_jobs, progress
            As in `stability`.

        Returns
        -------
        DataFrame
            A row per variable: its ``degree``, the number of its edges; ``strength``, the sum of
            the sizes of their partial correlations; ``expected_influence``, that sum with the
            signs kept; and ``closeness`` and ``betweenness``, for which an edge is as long as one
            over its size. With X, each is followed by ``<name>_lower`` and ``<name>_upper``.

        References
        ----------
        Opsahl, Agneessens and Skvoretz (2010), Node centrality in weighted networks: generalizing
        degree and shortest paths.

        Robinaugh, Millner and McNally (2016), Identifying highly influential nodes in the
        complicated grief network.
        """
        model: Any = self
        check_is_fitted(model, "precision_")
        check_number("level", level, 0, 1)
        given = X, covariates, sample_weight, subjects
        if X is None and any(part is not None for part in given):
            raise ValueError("Intervals need the rows too. Pass those that were fitted, as X.")
        refits = (
            [] if X is None else _refits(model, given, n_resamples, random_state, n_jobs, progress)
        )
        graph = np.where(model.adjacency_, model.partial_correlation_, 0)
        return centrality_table(graph, refits, model._varying, model._labels, level)


def _refits(
    model: Any,
    given: tuple[Any, ...],
    n_resamples: int,
    random_state: Seed,
    n_jobs: int | None,
    progress: bool | None,
) -> list[Refit]:
    table, whole = model._observe_again(*given)
    check_count("n_resamples", n_resamples, 2)
    return refit_resamples(
        table,
        whole,
        model._options,
        model._options.prior(model.v0_, model.v1_, model.tau_),
        model._fitted.covariance.diagonal()[model._varying],
        np.random.default_rng(random_state).integers(2**63, size=n_resamples),
        n_jobs=n_jobs,
        progress=progress,
    )
